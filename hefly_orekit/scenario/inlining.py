"""Replace each file in a scenario by the state that it gives at the epoch."""

from datetime import datetime
from pathlib import Path
from typing import Any

from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.forces import ExtraForces
from hefly_orekit.engine.frames import Epoch, date_to_datetime
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import InputError, concerning, warn
from hefly_orekit.formats.reading import read_orbit_file
from hefly_orekit.formats.sources import ElementSet, Ephemeris, SingleState
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.orbits.elements import StateVector
from hefly_orekit.orbits.trajectories import Spacecraft, Waypoint
from hefly_orekit.scenario.dynamics_model import build_model
from hefly_orekit.scenario.formation_keys import Dynamics
from hefly_orekit.scenario.satellites import Satellite, orbit_keys
from hefly_orekit.scenario.scenario import MAX_DURATION_DAYS, Scenario

STALE_DAYS = 3


def scenario_epoch(scenario: Scenario) -> Epoch:
    assert scenario.epoch, "the files are inlined first"
    return Epoch(scenario.epoch, physical_data(scenario.dynamics.orekit_data))


def inline_files(scenario: Scenario, extra_forces: ExtraForces = ()) -> Scenario:
    """The same scenario, with an epoch and with no need of any orbit file."""
    keys = scenario.given_keys()
    from_element_sets = set()
    for satellite, table in zip((scenario.chief, *scenario.deputies), (keys["chief"], *keys["deputies"]), strict=True):
        if satellite.file is not None:
            state, keys["epoch"], is_element_set = read_state(
                satellite.file,
                satellite.object,
                keys.get("epoch"),
                satellite.spacecraft(),
                scenario.dynamics,
                extra_forces,
            )
            _put_state(table, state)
            if is_element_set:
                from_element_sets.add(satellite.name)

    def is_coarse(deputy: Satellite) -> bool:
        return deputy.orbit_form not in (None, "relative") and bool(
            {deputy.name, scenario.chief.name} & from_element_sets
        )

    if any(map(is_coarse, scenario.deputies)):
        warn(
            "Element sets (TLE, OMM) are too coarse for a close pair: each is good to kilometres, so the relative "
            "orbit taken from them, and the first burns that follow, are only indicative."
        )
    return Scenario(**keys)


def _put_state(table: dict[str, Any], state: StateVector) -> None:
    del table["file"]
    table.pop("object", None)
    table.pop("fit_orbits", None)
    table |= orbit_keys(state)


def read_state(
    path: Path,
    wanted: str | None,
    moment: datetime | None,
    spacecraft: Spacecraft,
    dynamics: Dynamics,
    extra_forces: ExtraForces = (),
) -> tuple[StateVector, datetime, bool]:
    """The state at `moment` or else at the file's epoch; that epoch; and whether it came from an element set."""
    data = physical_data(dynamics.orekit_data)
    with concerning(f"file = '{path.name if path.is_file() else path}'"):
        source = read_orbit_file(path, wanted, moment, data)
        epoch = Epoch(moment or date_to_datetime(source.date, data), data)
        age_days = abs(source.date.durationFrom(epoch.date)) / DAY_S
        if not isinstance(source, Ephemeris) and age_days > STALE_DAYS:
            gap = f"its epoch is {age_days:.1f} days from the scenario's"
            if isinstance(source, SingleState) and age_days > MAX_DURATION_DAYS:
                raise InputError(f"{gap}, and at most {MAX_DURATION_DAYS} are allowed.")
            warn(f"{gap}, and an orbit that is carried so far loses accuracy.")
        t_s, state = source.state_near(epoch)
        StateVector.from_si(state).to_osculating()
        if t_s:
            model = build_model(dynamics, epoch, extra_forces)
            model.check_span(min(t_s, 0), max(t_s, 0))
            start = Waypoint(t_s, state, spacecraft.mass_kg)
            state = in_threads(lambda _: model.propagator(spacecraft, start.state).fly(start, 0.0), [0])[0].end.state
    return StateVector.from_si(state), epoch.moment, isinstance(source, ElementSet)
