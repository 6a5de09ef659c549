"""Where a satellite with an orbit of its own starts."""

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.mean_theory import RETROGRADE_LIMIT_DEG
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import ANOMALY, Array
from hefly_orekit.orbits.elements import MeanElements, StateVector
from hefly_orekit.orbits.trajectories import Theory, Waypoint, start_on
from hefly_orekit.scenario.deputies import Deputy
from hefly_orekit.scenario.satellites import Satellite

_PROBES = 360


def start_on_orbit(
    satellite: Satellite, epoch: Epoch, theory: Theory, chief_state: Array | None = None
) -> tuple[Waypoint, MeanElements]:
    """Its first waypoint and its mean elements. `chief_state` is for a deputy that is given relative to the chief."""
    start, elements = _start(satellite, epoch, theory, chief_state)
    if elements.i_deg > RETROGRADE_LIMIT_DEG:
        # The theory may fail on a part of this orbit only: refuse it now, and not on the way.
        around = np.tile(elements.to_si(), (_PROBES + 1, 1))
        around[:, ANOMALY] = kepler.mean_anomalies_rad(elements.e, _PROBES)
        theory.states_to_mean(theory.mean_to_states(around))
    return start, elements


def _start(
    satellite: Satellite, epoch: Epoch, theory: Theory, chief_state: Array | None
) -> tuple[Waypoint, MeanElements]:
    if satellite.elements:
        elements = satellite.given_elements()
        if isinstance(elements, MeanElements):
            return start_on(elements, satellite.mass_kg, theory), elements
        state = epoch.to_gcrf(kepler.elements_to_states(elements.to_si()), satellite.frame, turning=False)
    elif satellite.position_km and satellite.velocity_km_s:
        state = epoch.to_gcrf(StateVector(satellite.position_km, satellite.velocity_km_s).to_si(), satellite.frame)
    else:
        assert isinstance(satellite, Deputy) and chief_state is not None
        relative = np.append(np.array(satellite.relative_position_km) * 1e3, np.array(satellite.relative_velocity_m_s))
        state = rtn.relative_to_inertial(chief_state, relative)
    StateVector.from_si(state).to_osculating()  # refuses a state that is no orbit
    mean = theory.states_to_mean(state)
    return Waypoint(0.0, state, satellite.mass_kg, mean), MeanElements.from_si(mean)
