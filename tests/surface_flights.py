"""Flights with drag and sunlight, against themselves in shorter steps. Tests and a benchmark share them."""

from dataclasses import replace
from datetime import datetime

import numpy as np

import hefly_orekit as hf
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.orbits.trajectories import Spacecraft, Waypoint
from hefly_orekit.scenario.dynamics_model import build_model
from tests.support import distance

CRAFT = Spacecraft("chief", 500.0, 220.0, 4.0, 2.2, 4.0, 1.3)
UNLIKE = Spacecraft("light", 200.0, 220.0, 3.0, 2.2, 4.0, 1.5)
# Each with the month of 2020 on whose tenth day it starts.
CASES = {
    "transfer, 300 km": (hf.OsculatingElements(24400, 0.7263, 10, 0, 100, 180), 1),
    "transfer, 200 km": (hf.OsculatingElements(24400, 0.7305, 27, 30, 200, 180), 1),
    "transfer, 160 km": (hf.OsculatingElements(24400, 0.7322, 7, 50, 20, 180), 3),
    "molniya, 400 km": (hf.OsculatingElements(26561, 0.745, 63.4, 130, 270, 0), 2),
    "proba-3": (hf.OsculatingElements(36943, 0.811, 59, 140, 188, 10), 4),
    "e = 0.9, 250 km": (hf.OsculatingElements(66300, 0.9, 28, 50, 100, 180), 2),
    "grazing the shadow": (hf.OsculatingElements(42164, 0.001, 0.5, 0, 0, 0), 2),  # an eclipse season begins
}


def start_and_model(case, **dynamics):
    orbit, month = case
    epoch = Epoch(datetime(2020, month, 10), physical_data())
    model = build_model(hf.Dynamics(**{"drag": True, "radiation_pressure": True} | dynamics), epoch)
    return Waypoint(0.0, hf.to_state(orbit, epoch.moment).to_si(), CRAFT.mass_kg), model


def orekits_own(force):
    """The plain model that one of ours stands for."""
    if isinstance(force, orekit("forces.drag.DragForce")):
        return orekit("forces.drag.DragForce")(force.getAtmosphere(), force.getSpacecraft())
    (shadow,) = force.getOccultingBodies()
    return orekit("forces.radiation.SolarRadiationPressure")(
        shadow.getOcculted(), shadow.getOcculting(), force.getRadiationSensitiveSpacecraft()
    )


def month_errors_m(case, tight_m=1e-4, **dynamics):
    """The largest errors of position and of relative position, in the last three days of thirty."""
    orbit, month = case
    beside = replace(orbit, e=orbit.e + 2e-4, i_deg=orbit.i_deg + 0.01, argp_deg=orbit.argp_deg + 0.01), month
    t_s = np.linspace(27, 30, 4000) * 86400

    def flown(own_case, craft, **tolerance):
        start, model = start_and_model(own_case, **dynamics, **tolerance)
        return model.propagator(craft, start.state).fly(replace(start, mass_kg=craft.mass_kg), t_s[-1]).states(t_s)

    errors = [flown(*one) - flown(*one, tolerance_m=tight_m) for one in ((case, CRAFT), (beside, UNLIKE))]
    return distance(np.array(errors), 0).max(), distance(*errors).max()


def neighbour_noise_m(case, **dynamics):
    """How far from a smooth curve nine starts end after three days, that are in a line and 10 m apart."""
    start, model = start_and_model(case, **dynamics)
    propagator, places = model.propagator(CRAFT, start.state), np.arange(-4, 5)
    starts = [replace(start, state=start.state + 10 * place * np.eye(6)[0]) for place in places]
    ends = np.array([propagator.fly(one, 3 * 86400.0).end.state[:3] for one in starts])
    ends -= ends[4]
    return distance(ends, np.vander(places, 5) @ np.polyfit(places, ends, 4)).max()
