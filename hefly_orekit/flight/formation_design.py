"""Design: where each satellite starts, and the offsets that each deputy should hold."""

from dataclasses import dataclass, replace

from hefly_orekit.design import invariance, shapes
from hefly_orekit.design.geometry import describe
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.errors import concerning, warn
from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.orbits.secular import J2_OF_MODEL
from hefly_orekit.orbits.trajectories import Spacecraft, Theory, Waypoint, start_on
from hefly_orekit.scenario.deputies import OFFSET_KEYS, Deputy
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.scenario.starts import start_on_orbit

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
        start = self.start if self.table.orbit_form else start_on(chief + offsets, self.table.mass_kg, theory)
        return replace(self, offsets=offsets, start=start)


@dataclass(frozen=True)
class Formation:
    chief: MeanElements
    chief_start: Waypoint
    deputies: list[DeputyDesign]


def design_formation(scenario: Scenario, epoch: Epoch, theory: Theory) -> Formation:
    """For a scenario whose files are inlined."""
    with concerning("chief"):
        chief_start, chief = start_on_orbit(scenario.chief, epoch, theory)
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


def _design_deputy(
    table: Deputy, chief: MeanElements, chief_start: Waypoint, epoch: Epoch, theory: Theory
) -> DeputyDesign:
    if table.orbit_form is None:
        offsets = _shape_offsets(table, chief)
        start = start_on(chief + offsets, table.mass_kg, theory)
    else:
        start, elements = start_on_orbit(table, epoch, theory, chief_start.state)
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
