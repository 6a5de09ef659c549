"""Design: where each satellite starts, and the offsets that each deputy should hold."""

from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.design import invariance, shapes
from hefly_orekit.design.geometry import describe
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.errors import concerning, warn
from hefly_orekit.mission.satellites import OFFSET_KEYS, Deputy, Satellite
from hefly_orekit.mission.scenario import Scenario
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import MeanElements, Offsets, StateVector
from hefly_orekit.orbits.flight import Spacecraft, Theory, Waypoint
from hefly_orekit.orbits.secular import J2_OF_MODEL

_WHEELS = {"wheel": shapes.wheel, "time-centered-wheel": shapes.time_centered_wheel, "chao-wheel": shapes.chao_wheel}
_PERCHES = {
    "boomerang": shapes.boomerang,
    "in-track": shapes.in_track,
    "offset-circle": shapes.offset_circle,
    "cross-track": shapes.cross_track,
}
_CONDITIONS = {"in-plane": invariance.in_plane_invariant, "mean-latitude": invariance.mean_latitude_invariant}


@dataclass(frozen=True)
class DeputyDesign:
    table: Deputy
    offsets: Offsets
    size_km: float
    start: Waypoint

    @property
    def spacecraft(self) -> Spacecraft:
        return self.table.spacecraft()

    @property
    def acquires(self) -> bool:
        """Whether it starts away from its shape."""
        return self.table.shape is not None and self.table.orbit_form is not None

    def with_offsets(self, offsets: Offsets, chief: MeanElements, theory: Theory) -> "DeputyDesign":
        start = self.start if self.table.orbit_form else start_on(chief + offsets, self.table, theory)
        return replace(self, offsets=offsets, start=start)


@dataclass(frozen=True)
class Formation:
    chief: MeanElements
    chief_start: Waypoint
    deputies: list[DeputyDesign]


def design_formation(scenario: Scenario, epoch: Epoch, theory: Theory) -> Formation:
    """For a scenario whose files are inlined."""
    with concerning("chief"):
        chief_start, chief = _start_on_orbit(scenario.chief, epoch, theory)
    deputies = []
    for table in scenario.members():
        with concerning(f"deputy '{table.name}'"):
            deputies.append(_design_deputy(table, chief, chief_start, epoch, theory))
    flies_free = scenario.control.law == "none"
    for table in scenario.deputies:
        if flies_free and table.invariance != "none" and not table.trim and scenario.dynamics.model not in J2_OF_MODEL:
            warn(
                f"deputy '{table.name}' is invariant but flies numerically with neither trim nor control, so it can "
                "drift more than a plain one. Set trim = true, or a control law."
            )
        if flies_free and table.shape and table.orbit_form:
            warn(f"deputy '{table.name}' starts on its own orbit, and law = 'none' does not bring it to its shape.")
    return Formation(chief, chief_start, deputies)


def start_on(elements: MeanElements, satellite: Satellite, theory: Theory) -> Waypoint:
    return Waypoint(0.0, theory.mean_to_states(elements.to_si()), satellite.mass_kg, elements.to_si())


def _design_deputy(
    table: Deputy, chief: MeanElements, chief_start: Waypoint, epoch: Epoch, theory: Theory
) -> DeputyDesign:
    if table.orbit_form is None:
        offsets = _shape_offsets(table, chief)
        start = start_on(chief + offsets, table, theory)
    else:
        start, elements = _start_on_orbit(table, epoch, theory, chief_start.state)
        own = elements - chief
        offsets = (
            _shape_offsets(table, chief) if table.shape else invariance.without_anomaly_drift(chief, own, theory.j2)
        )
    geometry = describe(chief, offsets)
    size_km = table.radius_km or abs(table.distance_km or 0)
    size_km = size_km or max(geometry.in_plane_size_km, geometry.cross_track_km, abs(offsets.da_km))
    return DeputyDesign(table, offsets, size_km, start)


def _shape_offsets(table: Deputy, chief: MeanElements) -> Offsets:
    if table.shape in _WHEELS and table.radius_km:
        offsets = _WHEELS[table.shape](chief, table.radius_km, table.phase_deg or 0.0)
    elif table.shape in _PERCHES and table.distance_km:
        offsets = _PERCHES[table.shape](chief, table.distance_km)
    else:
        offsets = Offsets(*(getattr(table, key) or 0.0 for key in OFFSET_KEYS))
    if table.invariance != "none":
        offsets = _CONDITIONS[table.invariance](chief, offsets, exact=table.exact)
    if table.cross_track_km is not None:
        offsets = shapes.with_cross_track(chief, offsets, table.cross_track_km)
    chief + offsets  # refuses a design that is no orbit
    return offsets


def _start_on_orbit(
    satellite: Satellite, epoch: Epoch, theory: Theory, chief_state: Array | None = None
) -> tuple[Waypoint, MeanElements]:
    if satellite.elements:
        elements = satellite.given_elements()
        if isinstance(elements, MeanElements):
            return start_on(elements, satellite, theory), elements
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
