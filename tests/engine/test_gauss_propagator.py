"""The rates from Gauss's equations, against those from Orekit's Jacobian."""

import numpy as np
import pytest

from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.jvm import java, orekit, pv_to_state
from hefly_orekit.orbits.constants import MU_M3_S2


def stock(integrator):
    attitude = orekit("attitudes.FrameAlignedProvider")(physical_data().gcrf)
    return orekit("propagation.numerical.NumericalPropagator")(integrator, attitude)


def flown(name, a_km, e, i_deg, thrust_n):
    """The state and mass after an hour's thrust, in fixed steps so that the rates alone can differ."""
    gcrf, date = physical_data().gcrf, orekit("time.AbsoluteDate").ARBITRARY_EPOCH
    angle_type = orekit("orbits.PositionAngleType")
    elements = a_km * 1e3, e, np.radians(i_deg), 1.0, 2.0, -0.5
    orbit = orekit("orbits.KeplerianOrbit")(*elements, angle_type.ECCENTRIC, gcrf, date, MU_M3_S2)
    propagator = name(java("org.hipparchus.ode.nonstiff.ClassicalRungeKuttaIntegrator")(60.0))
    propagator.setOrbitType(orekit("orbits.OrbitType").EQUINOCTIAL)
    propagator.setPositionAngleType(angle_type.ECCENTRIC)
    direction = java("org.hipparchus.geometry.euclidean.threed.Vector3D")(0.48, -0.6, 0.64)
    burn = orekit("forces.maneuvers.ConstantThrustManeuver")(date.shiftedBy(90.0), 3600.0, thrust_n, 300.0, direction)
    propagator.addForceModel(burn)
    propagator.setInitialState(orekit("propagation.SpacecraftState")(orbit))
    end = propagator.propagate(date.shiftedBy(4000.0))
    return pv_to_state(end.getPVCoordinates()), end.getMass()


@pytest.mark.parametrize("orbit", [(26561, 0.72, 63.4), (7000, 0.0, 0.0), (7000, 0.001, 98), (2e5, 0.96, 170)])
def test_a_thrust_is_flown_as_by_orekits_own_propagator(orbit):
    (state, mass_kg), (expected, expected_kg) = (flown(k, *orbit, 5.0) for k in (java("hefly.GaussPropagator"), stock))
    assert np.linalg.norm((expected - flown(stock, *orbit, 1e-9)[0])[:3]) > 1e3
    np.testing.assert_allclose(state[:3], expected[:3], rtol=0, atol=1e-5)
    np.testing.assert_allclose(state[3:], expected[3:], rtol=0, atol=1e-8)
    assert mass_kg == pytest.approx(expected_kg, abs=1e-9)
