"""The planned law under errors: it flies the plan that was made without them, and plans again only when it must.

A flight under errors stays within a box or two of that plan's own, so the linear model about it needs no rehearsal.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from hefly_orekit.control.cones import NoPlanError, StalledError
from hefly_orekit.control.kalman import Belief, burn_noises, onward_matrices
from hefly_orekit.control.law import Assignment, CyclePlan, Law
from hefly_orekit.control.linear_model import ShiftedTrack, Shifts
from hefly_orekit.control.planner.keep_out import KeepOut, Obstacle
from hefly_orekit.control.planner.program import Limits, Program
from hefly_orekit.control.planner.rehearsal import KIND, Rehearsal
from hefly_orekit.control.planner.search import Correction, peaks
from hefly_orekit.control.planner.stretch import Stretch
from hefly_orekit.errors import warn
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Waypoint

# Of the box: plans aim at the first, and one that is foreseen to pass the second within a few orbits is made again.
AIM_UNDER_ERRORS, _ALARM = 0.8, 0.95
_LOOK_ORBITS = 4
_ATTEMPTS, _STIFFNESS = 4, 0.03
# Of the pair's doubt, added to the keep-out: when to plan again, and what to plan for.
_ALARM_SIGMAS, _AIM_SIGMAS = 3.5, 5.0
# The same for the box, of which no doubt takes more than the rest of the last.
_BOX_SIGMAS, _LEAST_ROOM = (2.5, 3.5), 0.5
_ON_TARGET = 0.05  # of the box
_NEXT_LOOK_ORBITS = 1.25  # with the time that a mend needs to take hold


@dataclass(frozen=True)
class NominalPlan:
    """One window's, without errors."""

    stretch: Stretch
    rehearsal: Rehearsal
    until_s: float
    lower_bound_m_s: float

    @cached_property
    def program(self) -> Program:
        return self.stretch.cautious(self.stretch.program(self.rehearsal))

    @cached_property
    def balls(self) -> Limits:
        balls = self.stretch.balls(self.rehearsal.track, on_target=_ON_TARGET)
        return balls[balls.t_s.argsort(kind="stable")]


class CorrectingLaw(Law):
    burn_kinds = (KIND,)
    plans_ahead = True

    def __init__(self, assignment: Assignment, plans: Sequence[NominalPlan], pushes: Array | None) -> None:
        super().__init__(assignment)
        assert assignment.errors
        self._plans, self._errors, self._whole_pushes = plans, assignment.errors, pushes
        self._pushes: Array | None = None
        self._nominal, self._planned_m_s = plans[0], plans[0].program.rehearsed_m_s
        self._shifts, self._is_new = Shifts.none(), False

    def starts_s(self) -> Array:
        return np.unique(np.concatenate([plan.stretch.joints_s for plan in self._plans]))[:-1]

    def foresee(self, belief: Belief) -> None:
        """Where the burns that are still planned would take the estimate."""
        now_s, self._belief = belief.waypoint.t_s, belief
        nominal = next(plan for plan in self._plans if now_s < plan.until_s)
        self._is_new = now_s == nominal.stretch.joints_s[0]
        self._meant = Shifts.none() if self._is_new else self._shifts
        if self._is_new:
            self._nominal, self._planned_m_s = nominal, nominal.program.rehearsed_m_s
            if self._whole_pushes is not None:
                self._pushes = nominal.stretch.model.adopted(self._whole_pushes, self.assignment.linear_model())
        model, program, now = nominal.stretch.model, nominal.program, np.array([now_s])
        self._is_ahead = program.node_s > now_s
        self._planned_m_s = self._planned_m_s * self._is_ahead[:, None]
        off = model.coordinates.difference(belief.waypoint.state, nominal.rehearsal.track.states(now))
        self._shifts = Shifts(now[:0], model.carried_back(now, off))
        self._shifts += program.shifts_by(self._planned_m_s - program.rehearsed_m_s * self._is_ahead[:, None])
        if self._pushes is not None:
            t_s = model.t_s[model.t_s >= now_s]
            pushed = self._pushes[-len(t_s) :] @ belief.areas
            self._shifts += Shifts(t_s[1:], pushed - pushed[0])

    @property
    def intended(self) -> ShiftedTrack:
        return ShiftedTrack(self._nominal.rehearsal.track, self._nominal.stretch.watch.response, self._shifts)

    @property
    def meant(self) -> ShiftedTrack:
        """What it intended before its last look."""
        return replace(self.intended, shifts=self._meant)

    def spread(self, t_s: Array) -> Array:
        """The covariance of its position at later times."""
        responses = self._nominal.stretch.watch.response.at(t_s)[:, :3]
        return np.asarray(responses @ self._doubt(t_s) @ responses.swapaxes(1, 2))

    def _doubt(self, t_s: Array) -> Array:
        """The covariance of the shift at later times: the filter's, and that of the burns not yet mended by then."""
        now_s, program, stretch = self._belief.waypoint.t_s, self._nominal.program, self._nominal.stretch
        model, period_s = stretch.model, self.chief.period_s
        # What the filter does not know now stands for what it will not know at the last look before each time.
        lags_s = np.ceil(np.maximum(t_s - now_s - _NEXT_LOOK_ORBITS * period_s, 0) / period_s) * period_s
        sights = np.linalg.solve(model.carrier(t_s), onward_matrices(model, self._pushes, now_s, t_s - lags_s))
        doubt = sights @ self._belief.covariance @ sights.swapaxes(1, 2)

        (made,) = np.nonzero(self._planned_m_s.any(axis=1) & (program.node_s < t_s.max(initial=0)))
        effects, burn_s, vectors_m_s = program.effects[made], program.node_s[made], self._planned_m_s[made]
        if fixed := [burn for burn in self.assignment.propagator.fixed if now_s <= burn.t_s <= t_s.max(initial=0)]:
            fixed_s = np.array([burn.t_s for burn in fixed])
            kicks = model.coordinates.burn_matrix(self._nominal.rehearsal.track.states(fixed_s))
            effects = np.concatenate([effects, np.linalg.solve(model.carrier(fixed_s), kicks)])
            burn_s, vectors_m_s = np.append(burn_s, fixed_s), np.vstack([vectors_m_s, *(b.delta_v_m_s for b in fixed)])
        # A burn that fails is a fault for passive safety to judge: no margin could cover it.
        noises = burn_noises(replace(self._errors, burn_failure=0.0), effects, vectors_m_s)[:, :6, :6]
        counts = (burn_s < t_s[:, None]) & (t_s[:, None] <= stretch.mended_s(burn_s))
        return np.asarray(doubt + np.tensordot(counts, noises, 1))

    def _room(self, balls: Limits, sigmas: float) -> Array:
        """The share of each that is left, once so many σ are set aside in the direction that the deputy lies."""
        values = balls.values(self._shifts)
        outward = rtn.apply(balls.matrices.swapaxes(1, 2), values / np.maximum(rtn.lengths(values), 1e-9)[:, None])
        doubts = np.sqrt(np.maximum(np.einsum("nj,njk,nk->n", outward, self._doubt(balls.t_s), outward), 0))
        return np.asarray(np.maximum(1 - sigmas * doubts, _LEAST_ROOM))

    def _is_alarming(self, balls: Limits, slack: float) -> bool:
        sizes = rtn.lengths(balls.values(self._shifts))
        if not len(highest := peaks(sizes, _LEAST_ROOM)):
            return False
        return bool((sizes[highest] > slack + np.minimum(self._room(balls[highest], _BOX_SIGMAS[0]), _ALARM)).any())

    def review(self, obstacles: Sequence[Obstacle], *, as_meant: bool = False) -> bool:
        """Plan again if the next few orbits would pass the alarm, or come near the keep-out. Says whether it did.

        A new plan passes each obstacle on the side that the foreseen path does; or `as_meant`, that `meant` does.
        """
        balls = self._nominal.balls
        soon = balls[np.arange(*balls.t_s.searchsorted(self._look_s, side="right"))]
        # The margin was that of the old plan's burns, so a new plan is looked at in its turn.
        for attempt in range(_ATTEMPTS):
            if (attempt < 2 and self._is_alarming(soon, 0.05 * attempt)) or not self.is_clear(obstacles):
                guide = self._meant if as_meant and not attempt else self._shifts
                self._replan(obstacles, _STIFFNESS * 4**attempt, guide)
            else:
                return attempt > 0
        return True

    @property
    def _look_s(self) -> tuple[float, float]:
        now_s = self._belief.waypoint.t_s
        return now_s, now_s + _LOOK_ORBITS * self.chief.period_s

    def is_clear(self, obstacles: Sequence[Obstacle]) -> bool:
        """For the next few orbits, with a margin for doubt."""
        (now_s, look_s), t_s = self._look_s, self._nominal.stretch.model.t_s
        alarmed = [replace(obstacle, sigmas=_ALARM_SIGMAS) for obstacle in obstacles]
        keep_out = KeepOut(self.assignment.name, alarmed, t_s[(t_s >= now_s) & (t_s <= look_s)])
        return not keep_out.breaches(self.intended)

    def undoing(self) -> Callable[[], None]:
        """A function that brings back the plan as it is now."""
        kept = self._planned_m_s, self._shifts, self._is_new

        def undo() -> None:
            self._planned_m_s, self._shifts, self._is_new = kept

        return undo

    def _replan(self, obstacles: Sequence[Obstacle], stiffness: float, guide: Shifts) -> None:
        nominal, now_s, stretch = self._nominal, self._belief.waypoint.t_s, self._nominal.stretch
        first, grid_s = (
            nominal.balls.t_s.searchsorted(now_s, side="right"),
            stretch.model.t_s[stretch.model.t_s >= now_s],
        )
        balls = nominal.balls[np.arange(first, len(nominal.balls))]
        # It is dear to get back to the aim at once, and there is no need.
        radii = np.where(balls.t_s < now_s + self.chief.period_s, _ALARM - 0.01, AIM_UNDER_ERRORS)
        (soon,) = np.nonzero(balls.t_s <= now_s + _LOOK_ORBITS * self.chief.period_s)
        radii[soon] = np.minimum(radii[soon], self._room(balls[soon], _BOX_SIGMAS[1]) - 0.01)
        scales = AIM_UNDER_ERRORS / radii[:, None]
        balls = Limits(balls.t_s, balls.matrices * scales[..., None], balls.offsets * scales)
        caps_m_s = np.where(self._is_ahead, nominal.program.caps_m_s, 0.0)
        program = replace(nominal.program, caps_m_s=caps_m_s, rehearsed_m_s=self._planned_m_s, gaps=self._shifts)
        keep_out = KeepOut(self.assignment.name, [replace(o, sigmas=_AIM_SIGMAS) for o in obstacles], grid_s)
        cuts_for = partial(keep_out.cuts, nominal.rehearsal.track, stretch.watch.response)
        correction = Correction(program, balls, cuts_for, AIM_UNDER_ERRORS, self.settings.min_burn_m_s)
        try:
            solution = correction.corrected(
                np.flatnonzero(program.node_s < now_s + 1.01 * self.chief.period_s), stiffness, guide
            )
        except (StalledError, NoPlanError):
            warn("the solver stalled on a new plan, so the old one was flown for another orbit.")
            return
        self._planned_m_s = np.zeros_like(self._planned_m_s)
        self._planned_m_s[solution.nodes] = solution.burns_m_s * (solution.sizes_m_s > 1e-6 * program.unit_m_s)[:, None]
        self._shifts, self._is_new = solution.shifts, True

    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        nominal = self._nominal
        (due,) = np.nonzero(self._planned_m_s.any(axis=1) & (nominal.program.node_s < end_s))
        bound_m_s = nominal.lower_bound_m_s if seen.t_s == nominal.stretch.joints_s[0] else None
        return CyclePlan(
            nominal.program.node_s[due], (KIND,) * len(due), self._planned_m_s[due], bound_m_s, self._is_new
        )
