"""Where a satellite with an orbit of its own starts."""

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import MeanElements, StateVector
from hefly_orekit.orbits.trajectories import Theory, Waypoint, start_on
from hefly_orekit.scenario.deputies import Deputy
from hefly_orekit.scenario.satellites import Satellite


def start_on_orbit(
    satellite: Satellite, epoch: Epoch, theory: Theory, chief_state: Array | None = None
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
