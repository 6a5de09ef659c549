"""From the scenario's tables to a formation: where each satellite starts, and what each deputy should hold."""

from hefly_orekit.control.laws import LAWS
from hefly_orekit.design.formation import DeputyDesign, Formation
from hefly_orekit.design.geometry import describe
from hefly_orekit.design.invariance import without_anomaly_drift
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.errors import concerning, warn
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.orbits.secular import J2_OF_MODEL
from hefly_orekit.orbits.trajectories import Theory, Waypoint
from hefly_orekit.scenario.deputies import Deputy
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.scenario.shape_keys import ShapeKeys
from hefly_orekit.scenario.starts import start_on_orbit


def design_formation(scenario: Scenario, epoch: Epoch, theory: Theory) -> Formation:
    """For a scenario whose files are inlined."""
    law = scenario.control.law
    with concerning("chief"):
        chief_start, chief = start_on_orbit(scenario.chief, epoch, theory)
    deputies = []
    for table in scenario.members():
        with concerning(f"deputy '{table.name}'"):
            deputies.append(_design_deputy(table, chief, chief_start, epoch, theory))
    if law in LAWS:
        LAWS[law].check_chief(law, chief)
    else:
        for table in scenario.deputies:
            _warn_of_free_flight(table, scenario.dynamics.model)
    return Formation(scenario.chief.spacecraft(), chief_start, chief, deputies, scenario.duration_days * DAY_S)


def _warn_of_free_flight(table: Deputy, model: str) -> None:
    if table.invariance != "none" and not table.trim and model not in J2_OF_MODEL:
        warn(
            f"deputy '{table.name}' is invariant but flies numerically with neither trim nor control, so it can "
            "drift more than a plain one. Set trim = true, or a control law."
        )
    if table.shape and table.orbit_form:
        warn(f"deputy '{table.name}' starts on its own orbit, and law = 'none' does not bring it to its shape.")


def _design_deputy(
    table: Deputy, chief: MeanElements, chief_start: Waypoint, epoch: Epoch, theory: Theory
) -> DeputyDesign:
    start, own = start_on_orbit(table, epoch, theory, chief_start.state) if table.orbit_form else (None, chief)
    offsets = table.shape_offsets(chief) if table.shape else without_anomaly_drift(chief, own - chief, theory.j2)
    size_km = _size_km(table, chief, offsets)
    return DeputyDesign(table.spacecraft(), offsets, size_km, start, table.shape is not None, table.trim)


def _size_km(table: ShapeKeys, chief: MeanElements, offsets: Offsets) -> float:
    geometry = describe(chief, offsets)
    given_km = table.radius_km or abs(table.distance_km or 0)
    return given_km or max(geometry.in_plane_size_km, geometry.cross_track_km, abs(offsets.da_km))
