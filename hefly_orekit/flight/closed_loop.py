"""The closed loop: estimate, command, burn and fly, cycle after cycle. It is the same under every law."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hefly_orekit.control.kalman import Estimate
from hefly_orekit.control.law import LARGEST_BURN_M_S, Assignment, CyclePlan, Law
from hefly_orekit.control.noise import Noise, execute
from hefly_orekit.control.settings import LawSettings
from hefly_orekit.control.thruster import CommandLog, in_order, timed
from hefly_orekit.design.formation import DeputyDesign
from hefly_orekit.engine.threads import stop_if_cancelled
from hefly_orekit.errors import RunError, concerning, warn
from hefly_orekit.flight.navigation import Navigator
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import ANOMALY, Array, E
from hefly_orekit.orbits.trajectories import (
    Burn,
    BurnTable,
    Propagator,
    Trajectory,
    Waypoint,
    burns_within,
    coast,
    total_cost_m_s,
    when,
)

ACQUIRED_WITHIN_M = 50.0
# A box binds from then on, or at the latest after this many horizons.
ACQUIRING_CYCLES = 3


class Cycle(NamedTuple):
    start_s: float
    end_s: float
    burn_count: int
    cost_m_s: float
    skipped: int  # planned burns that were too small to make
    lower_bound_m_s: float | None = None
    has_new_plan: bool = True


@dataclass(frozen=True)
class Keeping:
    """What one deputy did."""

    cycles: list[Cycle]
    # For a deputy with an orbit of its own: `miss_m` at the epoch, then at the end of each cycle.
    misses_m: list[float]
    burns: BurnTable  # as flown, with those that were fixed beforehand
    commands: CommandLog


@dataclass(frozen=True)
class Reality:
    """What a law never sees."""

    propagator: Propagator
    start: Waypoint
    noise: Noise | None = None
    navigator: Navigator | None = None
    coasted: Trajectory | None = None  # its flight up to the first control epoch, where that has been flown already


def fly_closed_loop(law: Law, deputies: Sequence["FlyingDeputy"]) -> None:
    """The law's deputies, from the epoch to the end."""
    epochs_s = [*law.epochs_s().tolist(), law.chief.end_s]
    for deputy in deputies:
        with concerning(deputy.assignment.subject):
            if len(epochs_s) == 1 and law.acts:
                warn("the run ends before the chief's first perigee, so the law never acts.")
            deputy.coast_until(epochs_s[0])
    now_s = epochs_s[0]
    while now_s < law.chief.end_s:
        stop_if_cancelled()
        end_s = epochs_s[bisect_right(epochs_s, now_s)]
        plans = law.command([deputy.estimate() for deputy in deputies], end_s, [d.is_acquiring for d in deputies])
        now_s = end_s = plans[0].end_s or end_s
        for deputy, plan in zip(deputies, plans, strict=True):
            with concerning(deputy.assignment.subject):
                deputy.fly(plan, end_s)


class FlyingDeputy:
    """One deputy as it really flies: its sensor, its thruster, and the record of what it did."""

    def __init__(self, assignment: Assignment, design: DeputyDesign, reality: Reality, tracks_miss: bool) -> None:
        """`tracks_miss` is for one whose arrival is told from how far off it is, and is not set beforehand."""
        self.assignment, self.design, self.reality, self._tracks_miss = assignment, design, reality, tracks_miss
        self.start = self._here = reality.start
        # Each command, and in the same place what became of it.
        self._commanded, self._flown = list(design.burns), self._executed(design.burns)
        self._fixed = in_order(self._flown)
        self._cycles, self._misses_m = list[Cycle](), list[float]()
        self._legs: list[Trajectory] = []

    def coast_until(self, first_s: float) -> None:
        """Up to the first control epoch."""
        reality, design = self.reality, self.design
        self._note_miss()
        if first_s:
            leg = reality.coasted or coast(
                reality.propagator, self.start, first_s, self.assignment.advance, self._fixed
            )
            self._go_on(leg, burns_within(design.burns, 0.0, first_s, design.spacecraft))

    @property
    def is_acquiring(self) -> bool:
        is_early = self.design.seeks_shape and len(self._cycles) < ACQUIRING_CYCLES
        return is_early and all(miss > ACQUIRED_WITHIN_M for miss in self._misses_m[1:])

    @property
    def keeping(self) -> Keeping:
        commands = CommandLog.of(self._commanded, self._flown)
        return Keeping(self._cycles, self._misses_m, BurnTable.of(in_order(self._flown)), commands)

    def take_trajectory(self) -> Trajectory:
        """Once, at the end: the legs are let go, or every step would be held twice."""
        legs, self._legs = self._legs, []
        return legs[0].followed_by(legs[1:])

    def estimate(self) -> Estimate:
        """Without a filter it is a fix, or the truth, and has no covariance."""
        navigator = self.reality.navigator
        waypoint = navigator.read(self._here) if navigator else self._here
        return (
            navigator.kalman.estimate
            if navigator and navigator.kalman
            else Estimate(waypoint, np.zeros(2), np.zeros((0, 0)))
        )

    def fly(self, plan: CyclePlan, end_s: float) -> None:
        assignment, cycles = self.assignment, self._cycles
        if plan.start:
            self.start = self._here = plan.start
        start, spacecraft, noise = self._here, self.design.spacecraft, self.reality.noise

        made, skipped = assignment.settings.made_and_skipped(plan.times_s, plan.burns_m_s, end_s)
        order = [k for k in plan.times_s.argsort().tolist() if made[k]]
        asked = [Burn(float(plan.times_s[k]), plan.kinds[k], plan.burns_m_s[k]) for k in order]
        fixed = burns_within(self.design.burns, start.t_s, end_s, spacecraft)
        commanded = timed(asked, fixed, spacecraft, start, end_s)
        if any(burn.cost_m_s < wanted.cost_m_s for burn, wanted in zip(commanded, asked, strict=True)):
            warn("its thruster has no time for all that the law asks, so some burns were cut short.")
        executed = self._executed(commanded, noise.execution(len(plan.kinds))[order] if noise else None)
        burns = in_order(executed)
        _check_sizes(asked, assignment)

        counts = len(burns), total_cost_m_s(burns), int(skipped.sum())
        cycles.append(Cycle(start.t_s, end_s, *counts, plan.lower_bound_m_s, plan.is_new))
        self._commanded += commanded
        self._flown += executed
        flown = in_order(burns, burns_within(self._fixed, start.t_s, end_s, spacecraft))
        self._go_on(self.reality.propagator.fly(start, end_s, flown), in_order(commanded, fixed))
        assignment.advance(end_s - start.t_s)
        self._note_miss()

    def _executed(self, commanded: Sequence[Burn], errors: Array | None = None) -> list[Burn]:
        """The thruster burns for as long as it is told, so an error of size is one of thrust."""
        if not (self.reality.noise and commanded):
            return list(commanded)
        errors = self.reality.noise.execution(len(commanded)) if errors is None else errors
        flown = execute(np.array([burn.delta_v_m_s for burn in commanded]), errors)
        return [replace(burn, delta_v_m_s=vector) for burn, vector in zip(commanded, flown, strict=True)]

    def _go_on(self, leg: Trajectory, commanded: Sequence[Burn]) -> None:
        if self.reality.navigator and leg.end.t_s < self.assignment.chief.end_s:
            self.reality.navigator.follow(self._here.t_s, leg, commanded)
        self._legs.append(leg)
        self._here = leg.end

    def _note_miss(self) -> None:
        if self._tracks_miss:
            assignment, error = self.assignment, self.assignment.error(self._here)
            self._misses_m.append(float(miss_m(assignment.chief, assignment.settings, self._here.t_s, error)))


def _check_sizes(burns: Sequence[Burn], assignment: Assignment) -> None:
    for burn in burns:
        if burn.cost_m_s > LARGEST_BURN_M_S:
            raise RunError(
                f"law = '{assignment.settings.name}' asks for {burn.cost_m_s:.0f} m/s at "
                f"{when(assignment.calendar, burn.t_s)}, and holds only up to {LARGEST_BURN_M_S:g}: it is too "
                "far off, or has too little room to burn."
            )


def miss_m(chief: ChiefFlight, settings: LawSettings, t_s: float, error: Array) -> Array:
    """The largest deviation that an error of the mean elements makes, anywhere round the orbit; for one or many."""
    orbit = np.tile(chief.grid.mean_at(np.array(t_s)), (37, 1))
    orbit[:, ANOMALY] = kepler.mean_anomalies_rad(orbit[0, E], 36)
    deviations = rtn.apply(rtn.position_matrix(orbit), error[..., None, :])
    return np.asarray(settings.held_distance(deviations).max(axis=-1))
