"""Fly a designed formation: the chief first, since it is everyone's clock, then each deputy under its law."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hefly_orekit.control.kalman import KalmanFilter, fix_times_s
from hefly_orekit.control.law import Assignment, Law, LawSettings, NoLaw
from hefly_orekit.control.laws import LAWS, plans_ahead
from hefly_orekit.control.laws.planned import PlannedLaw
from hefly_orekit.control.linear_dynamics import LinearPropagator, Nominal
from hefly_orekit.control.noise import ErrorSizes, Noise
from hefly_orekit.control.planner.correcting import CorrectingLaw
from hefly_orekit.control.planner.memory import hand_back_memory
from hefly_orekit.control.target import Target
from hefly_orekit.control.thruster import Commanded
from hefly_orekit.design.formation import DeputyDesign, Formation
from hefly_orekit.engine.threads import in_threads, one_job
from hefly_orekit.errors import HeflyError, InputError, collect_warnings, concerning, warn
from hefly_orekit.flight.closed_loop import ClosedLoop, Keeping, Reality
from hefly_orekit.flight.coordination import Coordinator, fly_correcting
from hefly_orekit.flight.linearisation import AREAS, FLIGHTS
from hefly_orekit.flight.navigation import Looks, Navigator
from hefly_orekit.flight.stage import Stage, known_start, set_stage
from hefly_orekit.flight.tetrahedra import redesign_shortfall
from hefly_orekit.flight.trim import TRIM_FLIGHTS, trimmed
from hefly_orekit.orbits.chief_clock import ChiefFlight, Samples
from hefly_orekit.orbits.progress import Progress, tally
from hefly_orekit.orbits.ranges import Path
from hefly_orekit.orbits.trajectories import Burn, Model, Propagator, Spacecraft, Trajectory, Waypoint

_MORE_DESIGNS, _MORE_QUALITY = 2, 0.01


@dataclass(frozen=True)
class DeputyFlight:
    """As either Monte Carlo engine can give it. The goal and the path are on the chief's grid."""

    design: DeputyDesign  # after any trim, and with its true areas
    target: Target
    goal: Samples
    path: Path
    keeping: Keeping
    propellant_kg: float
    looks: Looks | None = None

    @property
    def name(self) -> str:
        return self.design.name

    @cached_property
    def burns(self) -> list[Burn]:
        return self.keeping.burns.rows()


@dataclass(frozen=True)
class Flight:
    stage: Stage
    deputies: list[DeputyFlight]
    trajectories: list[Trajectory]  # the chief's first
    laws: list[Law]
    starts: list[Waypoint]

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
    law, is_planned = LAWS.get(settings.name), plans_ahead(settings.name)
    errors = errors if law else None
    each = 1 + (law.effort if law else 0) + (is_planned and errors is not None)
    flights = 1 + FLIGHTS * (is_planned or _is_filtered(settings, errors))
    flights += sum(each + TRIM_FLIGHTS * design.trim for design in formation.deputies)
    stage = set_stage(formation, model, settings, errors, tally(progress, flights * formation.end_s))
    if errors is None:
        return fly_nominal(stage)
    nominal = fly_nominal(stage) if is_planned else None
    return fly_draw(nominal.stage if nominal else stage, errors, nominal)


def fly_nominal(stage: Stage) -> Flight:
    """Without errors. The flight's own stage is the one that was flown.

    The planner does not look at a tetrahedron's quality. Where a transfer or the box takes that too low, the
    tetrahedron is designed for more, and flown again.
    """

    def attempt(extra_quality: float) -> tuple[float, Flight, list[str]]:
        with collect_warnings() as warnings:
            again = extra_quality and replace(stage, formation=stage.redesigned(extra_quality), advance=lambda _: None)
            flight = _fly_as_designed(again or stage)
        tracks = {deputy.name: deputy.path.track for deputy in flight.deputies}
        return redesign_shortfall(flight.stage.formation, stage.chief, tracks), flight, warnings

    best, extra_quality = attempt(0.0), 0.0
    for _ in range(_MORE_DESIGNS):
        if best[0] > 0:
            extra_quality += best[0] + _MORE_QUALITY
            with suppress(HeflyError):  # no plan is found for it, and the flight in hand is sound
                best = min(best, attempt(extra_quality), key=lambda found: found[0])
    _, flight, warnings = best
    for message in warnings:
        warn(message)
    return replace(flight, stage=replace(flight.stage, advance=stage.advance))


def _fly_as_designed(stage: Stage) -> Flight:
    settings = stage.settings

    def start_loop(design: DeputyDesign) -> ClosedLoop:
        with concerning(f"deputy '{design.name}'"):
            design, assignment, start = _prepared(stage, design)
            law = LAWS.get(settings.name, NoLaw)(assignment)
            loop = ClosedLoop(
                law, design, Reality(assignment.propagator.plain, start), stage.coasted.pop(design.name, None)
            )
            return loop if law.plans_ahead else _to_the_end(loop)

    with one_job():
        loops = in_threads(start_loop, stage.formation.deputies)
        if plans_ahead(settings.name):
            _ = stage.linear_model
            Coordinator(loops, stage.chief, stage.formation.chief.name, settings.keep_out_m).fly()
    flight = _flight(stage, loops)
    if plans_ahead(settings.name):
        hand_back_memory()
    return flight


def fly_draw(stage: Stage, errors: ErrorSizes, nominal: Flight | None, linear: Sequence[Nominal] = ()) -> Flight:
    """One draw of the errors. The planned law starts from the nominal flight.

    With `linear`, that flight for each deputy, the dynamics are the linear model's about it.
    """
    settings, model, is_filtered = stage.settings, stage.model, _is_filtered(stage.settings, errors)
    fix_s = fix_times_s(stage.chief, errors) if is_filtered else np.zeros(0)
    if is_filtered:
        _ = stage.linear_model
        if not len(fix_s):
            raise InputError(
                f"fix_below_km = {errors.fix_below_km:g} leaves no fix in the whole run: the chief is never so low."
            )

    def start_loop(index: int) -> ClosedLoop:
        with concerning(f"deputy '{stage.formation.deputies[index].name}'"):
            if nominal:
                design, assignment, start = (
                    nominal.deputies[index].design,
                    nominal.laws[index].assignment,
                    nominal.starts[index],
                )
            else:
                design, assignment, start = _prepared(stage, stage.formation.deputies[index])
            noise, spacecraft = Noise(errors, errors.seed, index), design.spacecraft
            pushes = stage.pushes(design, assignment) if errors.area_scale and (is_filtered or linear) else None
            areas = {
                area: getattr(spacecraft, area) * (1 + off)
                for area, off in zip(AREAS, noise.areas.tolist(), strict=True)
            }
            known: Propagator
            true: Propagator
            if linear:
                known = LinearPropagator(spacecraft, linear[index], model.theory)
                pushed = None if pushes is None else pushes @ noise.areas
                true = replace(known, spacecraft=replace(spacecraft, **areas), pushed=pushed)
            else:
                known, true = (model.propagator(own, start.state) for own in (spacecraft, replace(spacecraft, **areas)))
            assignment = replace(assignment, propagator=Commanded(known, design.burns))

            true_start = replace(start, state=start.state + noise.start, mean=None) if noise.start.any() else start
            kalman = KalmanFilter(errors, stage.linear_model, pushes, known, start) if is_filtered else None
            reality = Reality(true, true_start, noise, Navigator(noise, kalman, fix_s, true_start))
            if nominal and isinstance(planned := nominal.laws[index], PlannedLaw):
                return ClosedLoop(CorrectingLaw(assignment, planned.plans, pushes), design, reality)
            return _to_the_end(ClosedLoop(LAWS[settings.name](assignment), design, reality))

    with one_job():
        loops = in_threads(start_loop, range(len(stage.formation.deputies)))
        if plans_ahead(settings.name):
            fly_correcting(loops, stage.chief, stage.formation.chief.name, settings.keep_out_m)
    return _flight(stage, loops)


def _is_filtered(settings: LawSettings, errors: ErrorSizes | None) -> bool:
    return errors is not None and (errors.filter == "kalman" or plans_ahead(settings.name))


def _prepared(stage: Stage, design: DeputyDesign) -> tuple[DeputyDesign, Assignment, Waypoint]:
    elements, model = stage.formation.elements, stage.model
    if design.trim:
        design = trimmed(design, elements, stage.chief, model, stage.advance)
    assignment, start = stage.assignment(design), known_start(design, elements, model)
    return design, assignment, start or Waypoint(0.0, assignment.goal.states[0], design.spacecraft.mass_kg)


def _to_the_end(loop: ClosedLoop) -> ClosedLoop:
    while not loop.is_over:
        loop.look()
        loop.fly()
    return loop


def _flight(stage: Stage, loops: list[ClosedLoop]) -> Flight:
    def outcome(loop: ClosedLoop) -> tuple[DeputyFlight, Trajectory]:
        assignment, trajectory, navigator = loop.law.assignment, loop.take_trajectory(), loop.reality.navigator
        return DeputyFlight(
            replace(loop.design, spacecraft=loop.reality.propagator.spacecraft),
            assignment.target,
            assignment.goal,
            Path.on(stage.chief.grid.t_s, assignment.name, trajectory),
            loop.keeping,
            loop.start.mass_kg - trajectory.end.mass_kg,
            navigator.looks(stage.linear_model) if navigator and navigator.kalman else None,
        ), trajectory

    deputies, trajectories = zip(*in_threads(outcome, loops), strict=True)
    laws, starts = [loop.law for loop in loops], [loop.start for loop in loops]
    return Flight(stage, list(deputies), [stage.chief.trajectory, *trajectories], laws, starts)
