"""Plan one stretch of a run: solve, thin the plan, rehearse it, and mend it until the rehearsal keeps every limit."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hefly_orekit.control.deviation import bound_deviation_m, suspect_times_s
from hefly_orekit.control.law import LARGEST_BURN_M_S
from hefly_orekit.control.linear_model import ShiftedTrack, Shifts
from hefly_orekit.control.planner import nodes, refusals
from hefly_orekit.control.planner.bound import Optimum, WindowBound
from hefly_orekit.control.planner.keep_out import KeepOut, Obstacle
from hefly_orekit.control.planner.program import QUICK_TOLERANCE, Limits, Program, Solution, Terms
from hefly_orekit.control.planner.rehearsal import Rehearsal, rehearse
from hefly_orekit.control.planner.search import SLACK, Search, peaks
from hefly_orekit.control.planner.stretch import Stretch
from hefly_orekit.control.planner.watch import Watch
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Track, Waypoint

# Plans aim at this share of the box, and the flight may pass the box by the second, or at last by the third.
_AIM, _KEPT, _KEPT_AT_LAST = 0.996, 1.0, 1.015
# On a touchy stretch a mend misses by many times what it moves. So the plan leaves room, and mends move it least.
_TOUCHY_AIM, _TOUCHY_MEND_AIM, _TOUCHY_STIFFNESS = 0.8, 0.92, 100.0
_WIDENINGS = (1.25, 1.6, 2, 3, 5, 10, 30)
_LINEARISATIONS, _MENDS, _PATIENT_MENDS = 5, 14, 5
# In boxes of z. A rehearsal leaps where it strays so far, and the optimum is solved again if it lies so far from one.
_STRAY, _FAR = 2.0, 6.0
# Of the box. An optimum whose rehearsal follows it so well, as a near one usually does, need not be solved again.
_FOLLOWED = 0.15
# Nearer than this share of a, the linear model needs no second look.
_LINEAR_SHARE = 1e-4
# A round that leaves more than this share of the last one's miss shows that the chief's linear model will not do.
_SLOW = 0.3
_LEAD_ORBITS = 6  # that a mend is given, to undo a miss


class Window:
    def __init__(self, stretch: Stretch, tick: Callable[[], None]) -> None:
        """`tick` is told of each large step."""
        self.stretch, self._tick = stretch, tick
        self._assignment, self._settings = stretch.assignment, stretch.assignment.settings
        self._joints_s, self._box_m = stretch.joints_s, stretch.box_m
        self._free_start = self._has_own_model = False
        self._optimum: Optimum | None = None

    def plan(self, start: Waypoint, obstacles: Sequence[Obstacle], free_start: bool, share: float = 1.0) -> Rehearsal:
        """One that keeps this share of the box; with less than the whole, the rest is room for errors.

        Raises `InputError` where no plan exists, and `refusals.NotFoundError` where none is found.
        """
        self._free_start, self._optimum = free_start, None
        rehearsal = self._coast(start)
        keep_out = KeepOut(self._assignment.name, obstacles, self.stretch.model.t_s)
        if self._is_kept(rehearsal, keep_out, share * _KEPT):
            return rehearsal
        if self._assignment.can_coast:  # a burn between transfers would save a little fuel, and cost a day of science
            with suppress(refusals.NotFoundError):
                return self._improved(rehearsal, keep_out, share, in_transfers=True)
        return self._improved(rehearsal, keep_out, share)

    def _improved(self, rehearsal: Rehearsal, keep_out: KeepOut, share: float, in_transfers: bool = False) -> Rehearsal:
        last_reach_m = np.inf
        for attempt in range(_LINEARISATIONS):
            program, balls, optimum, refusal = self._solve_freely(rehearsal)
            self._tick()
            reach_m = np.abs(rtn.apply(program.carriers, optimum.shifts.at(program.node_s))).max(initial=0)
            is_near = reach_m < max(_FAR * self._box_m, _LINEAR_SHARE * self.stretch.model.coordinates.scale_m[-1])
            if is_near or attempt == _LINEARISATIONS - 1:
                break
            # So far from the rehearsal, the orbit's curvature alone can seem to break the box.
            if refusal and optimum.sizes_m_s.max(initial=0) > LARGEST_BURN_M_S:
                break
            foreseen = balls.values(optimum.shifts)
            rehearsal = self._rehearse(rehearsal, optimum)
            if not refusal and rehearsal.is_whole:
                balls = self._balls(rehearsal.track)
                if rtn.lengths(balls.offsets - foreseen).max(initial=0) < _FOLLOWED:
                    program, optimum = self._program(rehearsal), replace(optimum, shifts=Shifts.none())
                    break
            if reach_m > _SLOW * last_reach_m and not self._has_own_model:
                return self._on_own_model(rehearsal, keep_out, share, in_transfers)
            last_reach_m = reach_m
        if refusal and not is_near and attempt == _LINEARISATIONS - 1:  # the model never settled, so it proves nothing
            raise refusals.unfollowed(self._assignment, balls.t_s[rtn.lengths(balls.offsets).argmax()])
        if refusal:
            raise refusal

        self._optimum, last_excess = Optimum(optimum, rehearsal.track), np.inf
        for mend in range(_MENDS):
            if in_transfers:
                binds = self._assignment.target.binds(program.node_s)
                program = replace(program, caps_m_s=np.where(binds, 0.0, program.caps_m_s))
            cuts_for = partial(keep_out.cuts, rehearsal.track, self.stretch.watch.response)
            is_rough = mend > 0 and self._has_own_model
            settled_s = self._settled_s(rehearsal, keep_out, balls, share) if is_rough else -np.inf
            for aim, stiffness in self._tries(mend, share):
                posed, limits = _from(settled_s, program, balls, aim, share)
                posed = posed if share == 1 else self.stretch.cautious(posed)
                search = Search(posed, limits, cuts_for, aim, self._settings.min_burn_m_s)
                solution = search.mended(stiffness) if mend else search.few_burns(optimum)
                if solution.slack <= SLACK:
                    break
            self._tick()
            # A little slack may be the linear model's own error, which a rehearsal removes.
            if solution.slack > (0.3 if mend < 2 else 0.015):
                break
            rehearsal = self._rehearse(rehearsal, solution, settled_s)
            if self._is_kept(rehearsal, keep_out, share * (_KEPT if mend < _PATIENT_MENDS else _KEPT_AT_LAST)):
                return rehearsal
            if self.stretch.is_touchy and not self._has_own_model:
                self._take_own_model(rehearsal)
                self._optimum = Optimum(self._solve_freely(rehearsal)[2], rehearsal.track)
            program, balls = self._program(rehearsal), self._balls(rehearsal.track)
            excess = rtn.lengths(balls.offsets[: self.stretch.watch.binds.sum()]).max(initial=0) - share
            is_slow = not rehearsal.is_whole or excess > max(_SLOW * last_excess, 0.1)
            if mend and is_slow and not self._has_own_model:
                return self._on_own_model(rehearsal, keep_out, share, in_transfers)
            last_excess = excess
        if solution.slack <= SLACK:
            raise refusals.unfollowed(self._assignment, balls.t_s[rtn.lengths(balls.offsets).argmax()])

        def would_do(widening: float) -> bool:
            wider = Search(program, balls, cuts_for, widening, self._settings.min_burn_m_s)
            return wider.few_burns(optimum).slack <= SLACK

        near = keep_out.breaches(ShiftedTrack(rehearsal.track, self.stretch.watch.response, solution.shifts), 1.1)
        worst_s = balls.t_s[rtn.lengths(balls.values(solution.shifts)).argmax()] if len(balls) else 0.0
        raise refusals.unkept(self._assignment, near, worst_s, lambda: next(filter(would_do, _WIDENINGS), None))

    def _tries(self, mend: int, share: float) -> Iterator[tuple[float, float]]:
        """The share of the box to aim at, and the stiffness of a mend: in turn, until a plan keeps that."""
        if self.stretch.is_touchy:
            yield share * (_TOUCHY_MEND_AIM if mend else _TOUCHY_AIM), _TOUCHY_STIFFNESS
        yield share * (_AIM - 2e-3 * mend), 0.02 * 2**mend

    def _on_own_model(self, rehearsal: Rehearsal, keep_out: KeepOut, share: float, in_transfers: bool) -> Rehearsal:
        self._take_own_model(rehearsal)
        return self._improved(rehearsal, keep_out, share, in_transfers)

    def _take_own_model(self, rehearsal: Rehearsal) -> None:
        self._has_own_model = True
        self.stretch.linearise_about(rehearsal)

    def bound(self, flown: Rehearsal) -> WindowBound:
        return WindowBound(self.stretch, flown, self._optimum, self._free_start)

    def _solve_freely(self, rehearsal: Rehearsal) -> tuple[Program, Limits, Solution, InputError | None]:
        """The optimum; or where there is none, the plan that needs the box least widened, and why it is refused."""
        balls = self._balls(rehearsal.track)
        while True:
            program = self._program(rehearsal)
            is_dense = self.stretch.is_dense
            terms = Terms(program.allowed, self.stretch.at_nodes(balls), tolerance=QUICK_TOLERANCE)
            optimum = program.solve(terms)
            if optimum.slack <= SLACK and (is_dense or rtn.lengths(balls.values(optimum.shifts)).max(initial=0) < 1.5):
                return program, balls, optimum, None
            if is_dense:
                widest = program.solve(replace(terms, weights=1e-5, slack_cost=1.0, one_slack=True))
                if widest.slack > SLACK:
                    refusal = refusals.impossible(
                        self._assignment, program, terms.balls, widest, self.stretch.ends_on_target
                    )
                    return program, balls, widest, refusal
                return program, balls, program.solve(replace(terms, slack_cost=1e6)), None
            self.stretch.make_dense()

    def _program(self, rehearsal: Rehearsal) -> Program:
        return self.stretch.program(rehearsal, self._free_start)

    def _balls(self, track: Track) -> Limits:
        return self.stretch.balls(track, self._free_start)

    def _coast(self, start: Waypoint) -> Rehearsal:
        """With no burns. Where it strays from a box that binds, it leaps to the target."""
        place = self.stretch.watch.t_s.searchsorted(self._joints_s)
        to_box = self.stretch.scales[:, None] * self.stretch.watch.axes[place] @ self.stretch.watch.responses[place, :3]
        to_box = (
            to_box
            @ np.linalg.inv(self.stretch.model.carrier(self._joints_s))
            * self.stretch.watch.binds[place, None, None]
        )

        def strays(joint: int, gap: Array) -> bool:
            return bool(np.linalg.norm(to_box[joint] @ gap) > _STRAY / 2)

        propagator = self._assignment.propagator
        return rehearse(
            propagator, start, [], self._joints_s, self.stretch.watch.goal[place], strays, self.stretch.model
        )

    def _settled_s(self, rehearsal: Rehearsal, keep_out: KeepOut, balls: Limits, share: float) -> float:
        """Until when the rehearsal is right, and is left as it is.

        Under strong drag a metre of perigee height is kilometres along the track some months on. No linear model
        follows that to the box's edge, so a mend that touches every burn misses by as much again.
        """
        missed_s = balls.t_s[rtn.lengths(balls.offsets) > share * _KEPT]
        if not len(missed_s) or keep_out.breaches(rehearsal.track):
            return -np.inf
        lead = np.clip(len(self._joints_s) // 6, 2, _LEAD_ORBITS)
        joint = self._joints_s.searchsorted(min(missed_s.min(), *rehearsal.leaps_s, np.inf)) - lead
        return float(self._joints_s[joint]) if joint > 0 else -np.inf

    def _rehearse(self, last: Rehearsal, solution: Solution, settled_s: float = -np.inf) -> Rehearsal:
        model, joints_s, start = self.stretch.model, self._joints_s, last.start
        changes = rtn.apply(model.carrier(joints_s), solution.shifts.at(joints_s))
        expected = model.coordinates.moved(last.track.states(joints_s), changes)
        if self._free_start and settled_s < start.t_s:
            start = replace(start, state=expected[0], mean=None)
        least_m_s = max(1e-6 * solution.sizes_m_s.max(initial=0), 2e-9)
        is_made = solution.sizes_m_s > least_m_s
        burns = self.stretch.burns(solution.nodes[is_made], solution.burns_m_s[is_made])
        refusals.check_sizes(self._assignment, burns)
        burns = [*(burn for burn in last.burns if burn.t_s < settled_s), *burns]

        def strays(_: int, gap: Array) -> bool:
            return bool(np.abs(gap).max() > _STRAY * self._box_m)

        rehearsal = rehearse(self._assignment.propagator, start, burns, joints_s, expected, strays, model)
        self._tick()
        return rehearsal

    def _is_kept(self, rehearsal: Rehearsal, keep_out: KeepOut, share: float) -> bool:
        track, settings, assignment = rehearsal.track, self._settings, self._assignment
        if not rehearsal.is_whole:
            return False
        burn_s, sizes = np.array([burn.t_s for burn in rehearsal.burns]), rtn.lengths(self._balls(track).offsets)
        in_box, at_rest = np.split(sizes, [self.stretch.watch.binds.sum()])
        # A few metres from the target, the model's own error is a large share of the limit.
        if in_box.max(initial=0) > share or at_rest.max(initial=0) > (3 if self.stretch.ends_on_target else 1.05):
            return False
        if any(burn.cost_m_s < settings.min_burn_m_s for burn in rehearsal.burns):
            return False
        half_s = (
            assignment.propagator.spacecraft.burn_duration_s(
                np.array([b.cost_m_s for b in rehearsal.burns]), rehearsal.start.mass_kg
            )
            / 2
        )
        if (
            nodes.height_room_m(track.states(np.append(burn_s - half_s, burn_s + half_s)), settings) < 0
        ).any() or keep_out.breaches(track):
            return False
        sampled = np.zeros(len(self.stretch.watch.t_s))
        sampled[self.stretch.watch.binds] = in_box
        between_s = suspect_times_s(self.stretch.watch.t_s, sampled, burn_s)
        between = bound_deviation_m(settings, assignment.chief, assignment.target, track, between_s) / self._box_m
        if len(outside := peaks(between, share)):
            self.stretch.watch += Watch.at(between_s[outside], assignment, self.stretch.model)
        return not len(outside)


def _from(settled_s: float, program: Program, balls: Limits, aim: float, share: float) -> tuple[Program, Limits]:
    """What is left to plan after that time. Limits just after it are out of reach, and need only stay as they are."""
    if settled_s == -np.inf:
        return program, balls
    is_open, later = program.node_s >= settled_s, balls[np.flatnonzero(balls.t_s >= settled_s)]
    sizes = rtn.lengths(later.offsets)
    is_soon = later.t_s < later.t_s[sizes > share * _KEPT].min()
    scales = np.where(is_soon, aim / np.maximum(sizes, aim), 1.0)[:, None]
    left = replace(
        program,
        caps_m_s=np.where(is_open, program.caps_m_s, 0.0),
        rehearsed_m_s=program.rehearsed_m_s * is_open[:, None],
        free_start=False,
    )
    return left, Limits(later.t_s, later.matrices * scales[..., None], later.offsets * scales)
