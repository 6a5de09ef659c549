"""The closed loop: see, plan, burn and fly, cycle after cycle. Each deputy has its own."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.law import LARGEST_BURN_M_S, Assignment, CyclePlan, Law, NoLaw
from hefly_orekit.control.noise import Noise, execute
from hefly_orekit.design.formation import DeputyDesign
from hefly_orekit.errors import RunError, warn
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import ANOMALY, Array, E
from hefly_orekit.orbits.trajectories import Burn, Trajectory, Waypoint, coast, when

ACQUIRED_WITHIN_M = 50.0
# A box binds from then on, or at the latest after this many horizons.
ACQUIRING_CYCLES = 3


@dataclass(frozen=True)
class Cycle:
    start_s: float
    end_s: float
    burns: list[Burn]
    skipped: int  # planned burns that were too small to make
    lower_bound_m_s: float | None = None
    is_planned_anew: bool = True


@dataclass(frozen=True)
class Keeping:
    """What a law did with one deputy."""

    cycles: list[Cycle]
    # For a deputy with an orbit of its own: `miss_m` at the epoch, then at the end of each cycle.
    misses_m: list[float]

    @property
    def burns(self) -> list[Burn]:
        return [burn for cycle in self.cycles for burn in cycle.burns]


class ClosedLoop:
    """One deputy under its law. `look` and `fly` take turns until `is_over`."""

    def __init__(self, law: Law, design: DeputyDesign, start: Waypoint, noise: Noise | None) -> None:
        self.law, self.design, self._noise, self._assignment = law, design, noise, law.assignment
        self._ends_s = deque([*law.starts_s().tolist(), law.chief.end_s])
        if len(self._ends_s) == 1 and not isinstance(law, NoLaw):
            warn("the run ends before the chief's first perigee, so the law never acts.")
        self.start = self.seen = self._here = start
        self.keeping = Keeping([], [])
        self._legs: list[Trajectory] = []
        self._note_miss()
        if first_s := self._ends_s.popleft():
            self._legs.append(coast(self._assignment.propagator, start, first_s, self._assignment.advance))
            self._here = self._legs[0].end

    @property
    def is_over(self) -> bool:
        return not self._ends_s

    def take_trajectory(self) -> Trajectory:
        """Once, at the end: the legs are let go, or every step would be held twice."""
        legs, self._legs = self._legs, []
        return legs[0].followed_by(legs[1:])

    def look(self) -> None:
        here = self._here
        self.seen = replace(here, state=here.state + self._noise.navigation(), mean=None) if self._noise else here

    def fly(self) -> None:
        assignment, cycles, end_s = self._assignment, self.keeping.cycles, self._ends_s.popleft()
        early = self.design.seeks_shape and len(cycles) < ACQUIRING_CYCLES
        acquiring = early and all(miss > ACQUIRED_WITHIN_M for miss in self.keeping.misses_m[1:])
        plan = self.law.plan(self.seen, end_s, acquiring)
        if plan.start:
            self.start = self._here = plan.start
        burns, skipped = _flown_burns(plan, end_s, assignment, self._noise)
        cycles.append(Cycle(self._here.t_s, end_s, burns, skipped, plan.lower_bound_m_s, plan.is_new))
        self._legs.append(assignment.propagator.fly(self._here, end_s, burns))
        assignment.advance(end_s - self._here.t_s)
        self._here = self._legs[-1].end
        self._note_miss()

    def _note_miss(self) -> None:
        if self.design.own_start and not (self.law.plans_ahead or isinstance(self.law, NoLaw)):
            error = self._assignment.error(self._here)
            self.keeping.misses_m.append(float(miss_m(self._assignment, self._here.t_s, error)))


def _flown_burns(plan: CyclePlan, end_s: float, assignment: Assignment, noise: Noise | None) -> tuple[list[Burn], int]:
    """And how many were skipped."""
    flown = execute(plan.burns_m_s, noise.execution(len(plan.kinds))) if noise else plan.burns_m_s
    made, skipped = assignment.settings.made_and_skipped(plan.times_s, plan.burns_m_s, end_s)
    burns = [Burn(float(plan.times_s[k]), plan.kinds[k], flown[k]) for k in plan.times_s.argsort() if made[k]]
    for burn in burns:
        if burn.cost_m_s > LARGEST_BURN_M_S:
            raise RunError(
                f"law = '{assignment.settings.name}' asks for {burn.cost_m_s:.0f} m/s at "
                f"{when(assignment.calendar, burn.t_s)}, and holds only up to {LARGEST_BURN_M_S:g}: the deputy is too "
                "far off, or has too little room to burn."
            )
    return burns, int(skipped.sum())


def miss_m(assignment: Assignment, t_s: float, error: Array) -> Array:
    """The largest deviation that an error of the mean elements makes, anywhere round the orbit; for one or many."""
    orbit = np.tile(assignment.chief.grid.mean_at(np.array(t_s)), (37, 1))
    orbit[:, ANOMALY] = kepler.mean_anomalies_rad(orbit[0, E], 36)
    deviations = rtn.apply(rtn.position_matrix(orbit), error[..., None, :])
    return np.asarray(assignment.settings.held_distance(deviations).max(axis=-1))
