"""Design a scenario and fly it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from hefly_orekit.engine.forces import ExtraForces
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import InputError, concerning, warn
from hefly_orekit.flight.chief import ChiefFlight, clock_chief, coast
from hefly_orekit.flight.closed_loop import DeputyFlight, fly_deputy
from hefly_orekit.flight.formation_design import Formation, design_formation
from hefly_orekit.flight.noise import Noise
from hefly_orekit.flight.planners import check_controllable
from hefly_orekit.flight.trim import TRIM_FLIGHTS, trimmed
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.progress import Progress, tally
from hefly_orekit.orbits.trajectories import Model, Path, Spacecraft, Trajectory
from hefly_orekit.scenario.dynamics_model import build_model
from hefly_orekit.scenario.inlining import inline_files, scenario_epoch
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.scenario.unused_keys import warn_of_ignored_keys

MAX_SATELLITE_ORBITS = 150_000
MAX_SAMPLES = 12_000_000


@dataclass(frozen=True)
class Flight:
    scenario: Scenario  # with its files inlined
    epoch: Epoch
    model: Model
    elements: MeanElements  # the chief's, at the epoch
    chief: ChiefFlight
    deputies: list[DeputyFlight]

    def satellites(self) -> list[tuple[Spacecraft, Trajectory]]:
        """The chief first."""
        chief = (self.scenario.chief.spacecraft(), self.chief.trajectory)
        return [chief, *((deputy.design.spacecraft, deputy.trajectory) for deputy in self.deputies)]

    @cached_property
    def paths(self) -> list[Path]:
        """Every satellite on the chief's grid."""
        return [Path(craft.name, flown, flown.states(self.chief.grid.t_s)) for craft, flown in self.satellites()]


def fly(scenario: Scenario, extra_forces: ExtraForces = (), progress: Progress | None = None) -> Flight:
    if extra_forces:
        _check_extra_forces(scenario, extra_forces)
    scenario = inline_files(scenario, extra_forces)
    warn_of_ignored_keys(scenario)
    epoch, end_s = scenario_epoch(scenario), scenario.duration_days * DAY_S
    model = build_model(scenario.dynamics, epoch, extra_forces)
    formation = design_formation(scenario, epoch, model.theory)
    check_controllable(scenario, formation.chief)
    _check_size(scenario, formation)
    coast_s = scenario.safety.coast_orbits * formation.chief.period_s if scenario.safety.keep_out_km else 0
    model.check_span(0, end_s + coast_s)

    flights = 1 + sum(1 + TRIM_FLIGHTS * design.table.trim for design in formation.deputies)
    advance = tally(progress, flights * end_s)

    def fly_chief(spacecraft: Spacecraft) -> Trajectory:
        return coast(model.propagator(spacecraft, formation.chief_start.state), formation.chief_start, end_s, advance)

    (flown,) = in_threads(fly_chief, [scenario.chief.spacecraft()])
    chief = clock_chief(flown, formation.chief.to_si(), model.theory)
    _ = chief.grid  # on all cores, before the deputies share it

    def keep(index: int) -> DeputyFlight:
        design = formation.deputies[index]
        with concerning(f"deputy '{design.table.name}'"):
            if design.table.trim:
                design = trimmed(design, formation.chief, chief, model, advance)
            noise = Noise(scenario.errors, scenario.errors.seed, index) if scenario.errors.any else None
            return fly_deputy(scenario, epoch, model, chief, design, noise, advance)

    return Flight(scenario, epoch, model, formation.chief, chief, in_threads(keep, range(len(formation.deputies))))


def _check_extra_forces(scenario: Scenario, extra_forces: ExtraForces) -> None:
    names = [satellite.name for satellite in (scenario.chief, *scenario.members())]
    for name in extra_forces if isinstance(extra_forces, Mapping) else ():
        if name not in names:
            raise InputError(f"extra_forces names '{name}', and the satellites are {', '.join(names)}.")
    warn("This flight had extra force models, which its scenario does not record: the file alone will not repeat it.")


def _check_size(scenario: Scenario, formation: Formation) -> None:
    satellites = 1 + len(formation.deputies)
    orbits = satellites * scenario.duration_days * DAY_S / formation.chief.period_s
    asked = f"duration_days = {scenario.duration_days:g} with {satellites} satellites"
    if orbits > MAX_SATELLITE_ORBITS:
        raise InputError(f"{asked} makes {orbits:.0f} orbits in all, and the limit is {MAX_SATELLITE_ORBITS}.")
    per_orbit = scenario.output.samples_per_orbit
    if orbits * per_orbit > MAX_SAMPLES:
        raise InputError(
            f"{asked} and samples_per_orbit = {per_orbit} makes {orbits * per_orbit:.0f} samples, and the limit is "
            f"{MAX_SAMPLES}."
        )
