"""Fly a designed formation: the chief first, since it is everyone's clock, then each deputy under its law."""

from dataclasses import dataclass
from functools import cached_property

from hefly_orekit.control.law import Assignment, LawSettings, NoLaw
from hefly_orekit.control.laws import LAWS, plans_ahead
from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.control.noise import ErrorSizes, Noise
from hefly_orekit.control.target import Target
from hefly_orekit.design.formation import DeputyDesign, Formation
from hefly_orekit.engine.threads import in_threads, one_job
from hefly_orekit.errors import concerning
from hefly_orekit.flight.chief import clock_chief
from hefly_orekit.flight.closed_loop import ClosedLoop, Keeping
from hefly_orekit.flight.coordination import Coordinator
from hefly_orekit.flight.linearisation import FLIGHTS, linearise
from hefly_orekit.flight.targets import target_of
from hefly_orekit.flight.trim import TRIM_FLIGHTS, trimmed
from hefly_orekit.orbits.chief_clock import ChiefFlight, Samples
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.equinoctial import Coordinates
from hefly_orekit.orbits.progress import Advance, Progress, tally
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
class Stage:
    """What all the deputies of a flight share."""

    formation: Formation
    model: Model
    settings: LawSettings
    chief: ChiefFlight
    has_errors: bool
    advance: Advance

    @cached_property
    def linear_model(self) -> LinearModel:
        """About the chief."""
        formation, chief = self.formation, self.chief
        coordinates = Coordinates.near(formation.chief_start.state)
        return linearise(self.model, formation.chief, chief.trajectory, chief.fine_times_s, coordinates, self.advance)

    def assignment(self, design: DeputyDesign, state: Array) -> Assignment:
        settings, model = self.settings, self.model
        return Assignment(
            design.name,
            settings,
            self.chief,
            target_of(design.course, self.formation.elements, model.theory.j2, plans_ahead(settings.name)),
            design.course.transfers_s,
            settings.start == "best" and design.own_start is None,
            model.propagator(design.spacecraft, state),
            lambda: self.linear_model,
            model.epoch,
            self.has_errors,
            self.advance,
        )


@dataclass(frozen=True)
class Flight:
    stage: Stage
    deputies: list[DeputyFlight]
    trajectories: list[Trajectory]  # the chief's first

    @property
    def chief(self) -> ChiefFlight:
        return self.stage.chief

    @property
    def fleet(self) -> list[Spacecraft]:
        return [self.stage.formation.chief, *(deputy.design.spacecraft for deputy in self.deputies)]


def fly_formation(
    formation: Formation,
    model: Model,
    settings: LawSettings,
    errors: ErrorSizes | None = None,
    progress: Progress | None = None,
) -> Flight:
    law, designs = LAWS.get(settings.name), list(formation.deputies)
    flights = sum(1 + TRIM_FLIGHTS * design.trim + (law.effort if law else 0) for design in designs)
    advance = tally(progress, (1 + FLIGHTS * plans_ahead(settings.name) + flights) * formation.end_s)

    def fly_chief(spacecraft: Spacecraft) -> Trajectory:
        start = formation.chief_start
        return coast(model.propagator(spacecraft, start.state), start, formation.end_s, advance)

    (flown,) = in_threads(fly_chief, [formation.chief])
    chief = clock_chief(flown, formation.elements.to_si(), model.theory)
    stage = Stage(formation, model, settings, chief, errors is not None, advance)
    _ = chief.grid  # on all cores, before the deputies share it

    def start_loop(index: int) -> ClosedLoop:
        """And fly it to its end, unless it must keep in step with the others."""
        design = designs[index]
        with concerning(f"deputy '{design.name}'"):
            if design.trim:
                design = trimmed(design, formation.elements, chief, model, advance)
            mass_kg = design.spacecraft.mass_kg
            start = design.own_start or start_on(formation.elements + design.course.offsets, mass_kg, model.theory)
            assignment = stage.assignment(design, start.state)
            noise = Noise(errors, errors.seed, index) if errors else None
            loop = ClosedLoop((law or NoLaw)(assignment), design, start, noise)
            _ = assignment.goal
            while not (loop.is_over or loop.law.plans_ahead):
                loop.look()
                loop.fly()
        return loop

    with one_job():
        loops = in_threads(start_loop, range(len(designs)))
        if plans_ahead(settings.name):
            _ = stage.linear_model
            Coordinator(loops, chief, formation.chief.name, settings.keep_out_m).fly()
    deputies, trajectories = zip(*in_threads(_outcome, loops), strict=True)
    return Flight(stage, list(deputies), [flown, *trajectories])


def _outcome(loop: ClosedLoop) -> tuple[DeputyFlight, Trajectory]:
    assignment, trajectory = loop.law.assignment, loop.take_trajectory()
    path = Path.on(assignment.chief.grid.t_s, assignment.name, trajectory)
    propellant_kg = loop.start.mass_kg - trajectory.end.mass_kg
    return DeputyFlight(loop.design, assignment.target, assignment.goal, path, loop.keeping, propellant_kg), trajectory
