"""Fly a designed formation: the chief first, since it is everyone's clock, then each deputy under its law."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from hefly_orekit.control.law import Assignment, LawSettings
from hefly_orekit.control.laws import LAWS
from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.control.noise import ErrorSizes, Noise
from hefly_orekit.control.target import Target
from hefly_orekit.design.formation import DeputyDesign, Formation
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import concerning
from hefly_orekit.flight.chief import clock_chief
from hefly_orekit.flight.closed_loop import Keeping, keep
from hefly_orekit.flight.linearisation import linearise
from hefly_orekit.flight.targets import MeanOffsets
from hefly_orekit.flight.trim import TRIM_FLIGHTS, trimmed
from hefly_orekit.orbits.chief_clock import ChiefFlight, Samples
from hefly_orekit.orbits.equinoctial import Coordinates
from hefly_orekit.orbits.progress import Progress, tally
from hefly_orekit.orbits.ranges import Path
from hefly_orekit.orbits.trajectories import Burn, Model, Spacecraft, Trajectory, coast, start_on


@dataclass(frozen=True)
class DeputyFlight:
    """As either Monte Carlo engine can give it. The goal and the path are on the chief's grid."""

    design: DeputyDesign  # after any trim
    target: Target
    goal: Samples
    path: Path
    keeping: Keeping
    propellant_kg: float

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def burns(self) -> list[Burn]:
        return self.keeping.burns


@dataclass(frozen=True)
class Flight:
    formation: Formation
    model: Model
    settings: LawSettings
    chief: ChiefFlight
    deputies: list[DeputyFlight]
    trajectories: list[Trajectory]  # the chief's first
    linear_model: Callable[[], LinearModel]  # about the chief; it is flown when it is first asked for

    @property
    def fleet(self) -> list[Spacecraft]:
        return [self.formation.chief, *(deputy.design.spacecraft for deputy in self.deputies)]

    @property
    def chief_path(self) -> Path:
        return Path(self.formation.chief.name, self.chief.trajectory, self.chief.grid.states)


def fly_formation(
    formation: Formation,
    model: Model,
    settings: LawSettings,
    errors: ErrorSizes | None = None,
    progress: Progress | None = None,
) -> Flight:
    flights = 1 + sum(1 + TRIM_FLIGHTS * design.trim for design in formation.deputies)
    advance = tally(progress, flights * formation.end_s)

    def fly_chief(spacecraft: Spacecraft) -> Trajectory:
        start = formation.chief_start
        return coast(model.propagator(spacecraft, start.state), start, formation.end_s, advance)

    (flown,) = in_threads(fly_chief, [formation.chief])
    chief = clock_chief(flown, formation.elements.to_si(), model.theory)
    _ = chief.grid  # on all cores, before the deputies share it

    @cache
    def linear_model() -> LinearModel:
        coordinates = Coordinates.near(formation.chief_start.state)
        return linearise(model, formation.chief, flown, chief.fine_times_s, coordinates)

    def fly_deputy(index: int) -> tuple[DeputyFlight, Trajectory]:
        design = formation.deputies[index]
        with concerning(f"deputy '{design.name}'"):
            if design.trim:
                design = trimmed(design, formation.elements, chief, model, advance)
            target, spacecraft = MeanOffsets(design.offsets.to_si()), design.spacecraft
            start = design.own_start or start_on(formation.elements + design.offsets, spacecraft.mass_kg, model.theory)
            propagator, goal = model.propagator(spacecraft, start.state), target.at(chief.grid)
            if settings.name in LAWS:
                law = LAWS[settings.name](Assignment(settings, chief, goal, propagator, model.epoch, bool(errors)))
                noise = Noise(errors, errors.seed, index) if errors else None
                trajectory, keeping = keep(law, design, start, noise, advance)
            else:
                trajectory, keeping = coast(propagator, start, chief.end_s, advance), Keeping([], [])
        path = Path.on(chief.grid.t_s, design.name, trajectory)
        return DeputyFlight(design, target, goal, path, keeping, start.mass_kg - trajectory.end.mass_kg), trajectory

    deputies, trajectories = zip(*in_threads(fly_deputy, range(len(formation.deputies))), strict=True)
    return Flight(formation, model, settings, chief, list(deputies), [flown, *trajectories], linear_model)
