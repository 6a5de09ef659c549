"""The product's drag against satkit's, under either solar time. A test and a benchmark share it."""

import math

import satkit

import hefly_orekit as hf
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.forces import ATMOSPHERE_CEILING_M
from hefly_orekit.engine.jvm import implement, java, orekit
from tests.satkit_oracle import satkit_flight
from tests.support import distance, scenario, states_m


def mean_time_drag():
    """The default satellite's drag, with a Sun that stands over Greenwich at each noon of UTC."""
    data, vector = physical_data(), java("org.hipparchus.geometry.euclidean.threed.Vector3D")

    def position(date, frame):
        longitude_rad = math.pi * (1 - date.getComponents(data.utc).getTime().getSecondsInUTCDay() / 43200)
        return data.earth_frame.getStaticTransformTo(frame, date).transformVector(
            vector(1.5e11, vector(longitude_rad, 0.0))
        )

    earth = orekit("bodies.OneAxisEllipsoid")(6378137.0, 1 / 298.257223563, data.earth_frame)
    sun, air = implement("utils.ExtendedPositionProvider", getPosition=position), java("hefly.Air")
    atmosphere = air(air.steadyWeather(150.0, 4.0), sun, earth, data.utc, ATMOSPHERE_CEILING_M)
    return orekit("forces.drag.DragForce")(atmosphere, orekit("forces.drag.IsotropicDrag")(4.0, 2.2))


def drag_gaps(epoch, argp_deg, days=2):
    """How far drag moves a transfer orbit in satkit, in m; the product's gaps from that, as shares, as it is and with
    mean solar time."""
    chief, perch = hf.OsculatingElements(24400, 0.7263, 27, 30, argp_deg, 180), {"shape": "in-track", "distance_km": 1}
    plain = scenario(days=days, epoch=epoch, chief=chief, deputies=[{"name": "one", **perch}])
    flights = [
        hf.simulate(plain),
        hf.simulate(plain.with_changes({"dynamics.drag": True, "dynamics.ap": 4})),
        hf.simulate(plain, extra_forces={"chief": [mean_time_drag()]}),
    ]
    free, *dragged = (states_m(flight, "chief") for flight in flights)
    ends = [
        satkit_flight(free[0], plain.epoch, 0, days * 86400, body, use_spaceweather=False, rel_error=1e-13)
        for body in (None, satkit.satproperties(cdaoverm=4 * 2.2 / 500))
    ]
    theirs = ends[1] - ends[0]
    return distance(theirs, 0), *(distance(path[-1] - free[-1], theirs) / distance(theirs, 0) for path in dragged)
