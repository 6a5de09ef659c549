"""The planned law: the whole run is planned at once, or a long one in overlapping windows, and the plan is flown."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from hefly_orekit.control.cones import NoPlanError, StalledError
from hefly_orekit.control.law import Assignment, CyclePlan, Law
from hefly_orekit.control.planner.correcting import AIM_UNDER_ERRORS, NominalPlan
from hefly_orekit.control.planner.keep_out import Obstacle
from hefly_orekit.control.planner.refusals import NotFoundError
from hefly_orekit.control.planner.rehearsal import KIND, Rehearsal
from hefly_orekit.control.planner.stretch import Stretch
from hefly_orekit.control.planner.window import Window
from hefly_orekit.errors import RunError
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.trajectories import MOMENT_S, Waypoint, when

# A run of up to the sum is planned in one piece. The overlap keeps a window from ending on its box's edge, heading out.
WINDOW_ORBITS, OVERLAP_ORBITS = 300, 40
# A window ends sooner where a metre grows into more than this, as under strong drag. 340 orbits usually give 3,200.
_LARGEST_GROWTH, _FEWEST_ORBITS = 6000.0, 4
_STEPS = 6  # that a window's planning usually takes


class PlannedLaw(Law):
    keys = (*Law.keys, "box_km", "no_burn_below_km", "no_burn_above_km", "max_burn_m_s", "start", "finish")
    burn_kinds = (KIND,)
    modules = ("scipy.sparse",)
    plans_ahead = True
    effort = 12

    def __init__(self, assignment: Assignment) -> None:
        super().__init__(assignment)
        self._joints_s = np.append(self.starts_s(), self.chief.end_s)
        self._window: Window | None = None
        self.until_s, self._ticks = 0.0, 0
        self._price: Array | None = None
        self._seen: Waypoint | None = None
        self.intention: Rehearsal | None = None
        self.plans: list[NominalPlan] = []  # for a flight under errors to start from

    @classmethod
    def check_chief(cls, name: str, chief: MeanElements) -> None:
        """It serves any orbit."""

    def starts_s(self) -> Array:
        """At the apogees, where a difference of osculating elements is calmest."""
        apogees_s = np.setdiff1d(self.chief.sample_times_s(2), self.chief.perigees_s)
        return np.append(0.0, apogees_s[(apogees_s > 2 * MOMENT_S) & (apogees_s < self.chief.end_s - 2 * MOMENT_S)])

    @property
    def horizon_s(self) -> float:
        """Where its present plan ends."""
        assert self.intention
        return self.intention.track.end.t_s

    def prepare(self, seen: Waypoint, obstacles: Sequence[Obstacle]) -> None:
        """Plan the next window, which is to be flown up to `until_s`."""
        first = int(self._joints_s.searchsorted(seen.t_s))
        cut, last = self._window_ends(first)
        self._seen, self.until_s, self._ticks = seen, float(self._joints_s[cut]), 0
        self._window = self.intention = None  # or two would be held at once
        self._window = Window(Stretch(self.assignment, self._joints_s[first : last + 1]), self._tick)
        self.replan(obstacles)
        while self._ticks < _STEPS:
            self._tick()

    def _window_ends(self, first: int) -> tuple[int, int]:
        """The joint until which a window's plan is flown, and that until which it looks. The same for every deputy."""
        left = len(self._joints_s) - 1 - first
        windows = max(math.ceil((left - OVERLAP_ORBITS) / WINDOW_ORBITS), 1)
        cut = (left - OVERLAP_ORBITS) // windows if windows > 1 else left
        carriers = self.assignment.linear_model().carrier(self._joints_s[first : first + cut + OVERLAP_ORBITS + 1])
        (beyond,) = np.nonzero(np.abs(carriers @ np.linalg.inv(carriers[0])).max(axis=(1, 2)) > _LARGEST_GROWTH)
        if not len(beyond) or (reach := max(int(beyond[0]) - 1, _FEWEST_ORBITS)) >= len(carriers) - 1:
            return first + cut, first + len(carriers) - 1
        return first + reach - min(reach // 3, OVERLAP_ORBITS), first + reach

    def replan(self, obstacles: Sequence[Obstacle]) -> None:
        """The present window again. If that is refused, the plan stays as it was."""
        assert self._window and self._seen
        try:
            plan = partial(
                self._window.plan, self._seen, obstacles, self.assignment.may_choose_start and self._seen.t_s == 0
            )
            if self.assignment.errors:
                with suppress(NotFoundError):  # then with no room for errors, rather than not at all
                    self.intention = plan(AIM_UNDER_ERRORS)
                    return
            self.intention = plan()
        except (StalledError, NoPlanError) as stall:  # with its slacks the program always has an answer
            raise RunError(
                f"the solver stalled ({stall}) on the plan from {when(self.assignment.calendar, self._seen.t_s)}, "
                "though a plan may well exist. Try a slightly different box_km."
            ) from None

    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        assert self.intention and self._window and self._seen
        burns = [burn for burn in self.intention.burns if seen.t_s < burn.t_s < end_s]
        bound_m_s, is_new = None, seen.t_s == self._seen.t_s
        if is_new:
            try:
                bound = self._window.bound(self.intention)
                bound_m_s, self._price = bound.part(self.until_s, self._price, OVERLAP_ORBITS // 2)
            except (StalledError, NoPlanError):
                bound_m_s = math.nan
            if self.assignment.errors:
                self.plans.append(NominalPlan(self._window.stretch, self.intention, self.until_s, bound_m_s))
        if end_s == self.chief.end_s:
            self._window = None  # a study keeps its laws, and this is most of their memory
        return CyclePlan(
            np.array([burn.t_s for burn in burns]),
            (KIND,) * len(burns),
            np.reshape([burn.delta_v_m_s for burn in burns], (-1, 3)),
            bound_m_s,
            is_new,
            self.intention.start if seen.t_s == 0 and self.assignment.may_choose_start else None,
        )

    def _tick(self) -> None:
        self._ticks += 1
        if self._seen and self._ticks <= _STEPS:
            self.assignment.advance((self.until_s - self._seen.t_s) * self.effort / _STEPS)
