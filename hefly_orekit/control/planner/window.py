"""Plan one stretch of a run: solve, thin the plan, rehearse it, and mend it until the rehearsal keeps every limit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hefly_orekit.control.deviation import bound_deviation_m, suspect_times_s
from hefly_orekit.control.law import LARGEST_BURN_M_S
from hefly_orekit.control.linear_model import ShiftedTrack
from hefly_orekit.control.planner import nodes, refusals
from hefly_orekit.control.planner.keep_out import KeepOut, Obstacle
from hefly_orekit.control.planner.program import Limits, Program, Solution, Terms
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
_WIDENINGS = (1.25, 1.6, 2, 3, 5, 10, 30)
_LINEARISATIONS, _MENDS, _PATIENT_MENDS = 5, 14, 5
# In boxes of z. A rehearsal leaps where it strays so far, and the optimum is solved again if it lies so far from one.
_STRAY, _FAR = 2.0, 6.0
# Nearer than this share of a, the linear model needs no second look.
_LINEAR_SHARE = 1e-4
_QUICK_TOLERANCE = 1e-6
_LEAD_ORBITS = 6  # that a mend is given, to undo a miss


class Window:
    def __init__(self, stretch: Stretch, tick: Callable[[], None]) -> None:
        """`tick` is told of each large step."""
        self.stretch, self._tick = stretch, tick
        self._assignment, self._settings = stretch.assignment, stretch.assignment.settings
        self._joints_s, self._box_m = stretch.joints_s, stretch.box_m
        self._free_start = self._has_own_model = False
        self.optimum: Solution | None = None  # with no regard to the number of burns or the keep-out

    def plan(self, start: Waypoint, obstacles: Sequence[Obstacle], free_start: bool, share: float = 1.0) -> Rehearsal:
        """One that keeps this share of the box; with less than the whole, the rest is room for errors.

        Raises `InputError` where no plan exists, and `refusals.NotFoundError` where none is found.
        """
        self._free_start, self.optimum = free_start, None
        rehearsal = self._coast(start)
        keep_out = KeepOut(self._assignment.name, obstacles, self.stretch.model.t_s)
        if self._is_kept(rehearsal, keep_out, share * _KEPT):
            return rehearsal
        if self._assignment.can_coast:  # a burn between transfers would save a little fuel, and cost a day of science
            with suppress(refusals.NotFoundError):
                return self._improved(rehearsal, keep_out, share, in_transfers=True)
        return self._improved(rehearsal, keep_out, share)

    def _improved(self, rehearsal: Rehearsal, keep_out: KeepOut, share: float, in_transfers: bool = False) -> Rehearsal:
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
            rehearsal = self._rehearse(rehearsal, optimum)
        if refusal and not is_near and attempt == _LINEARISATIONS - 1:  # the model never settled, so it proves nothing
            raise refusals.unfollowed(self._assignment, balls.t_s[rtn.lengths(balls.offsets).argmax()])
        if refusal:
            raise refusal

        self.optimum, last_excess, settled_s = optimum, np.inf, -np.inf
        for mend in range(_MENDS):
            if in_transfers:
                binds = self._assignment.target.binds(program.node_s)
                program = replace(program, caps_m_s=np.where(binds, 0.0, program.caps_m_s))
            cuts_for = partial(keep_out.cuts, rehearsal.track, self.stretch.watch.response)
            aim, posed, limits = share * (_AIM - 2e-3 * mend), program, balls
            if mend and self._has_own_model:
                settled_s = self._settled_s(rehearsal, keep_out, balls, share)
                posed, limits = _from(settled_s, program, balls, aim, share)
            posed = posed if share == 1 else self.stretch.cautious(posed)
            search = Search(posed, limits, cuts_for, aim, self._settings.min_burn_m_s)
            solution = search.mended(0.02 * 2**mend) if mend else search.few_burns(self.optimum)
            self._tick()
            # A little slack may be the linear model's own error, which a rehearsal removes.
            if solution.slack > (0.3 if mend < 2 else 0.015):
                break
            rehearsal = self._rehearse(rehearsal, solution, settled_s)
            if self._is_kept(rehearsal, keep_out, share * (_KEPT if mend < _PATIENT_MENDS else _KEPT_AT_LAST)):
                return rehearsal
            program, balls = self._program(rehearsal), self._balls(rehearsal.track)
            excess = rtn.lengths(balls.offsets[: self.stretch.watch.binds.sum()]).max(initial=0) - share
            is_slow = not rehearsal.is_whole or excess > max(0.3 * last_excess, 0.1)
            if mend and is_slow and not self._has_own_model:
                self._has_own_model = True
                self.stretch.linearise_about(rehearsal)
                return self._improved(rehearsal, keep_out, share, in_transfers)
            last_excess = excess
        if solution.slack <= SLACK:
            raise refusals.unfollowed(self._assignment, balls.t_s[rtn.lengths(balls.offsets).argmax()])

        def would_do(widening: float) -> bool:
            wider = Search(program, balls, cuts_for, widening, self._settings.min_burn_m_s)
            return wider.few_burns(optimum).slack <= SLACK

        near = keep_out.breaches(ShiftedTrack(rehearsal.track, self.stretch.watch.response, solution.shifts), 1.1)
        worst_s = balls.t_s[rtn.lengths(balls.values(solution.shifts)).argmax()] if len(balls) else 0.0
        raise refusals.unkept(self._assignment, near, worst_s, lambda: next(filter(would_do, _WIDENINGS), None))

    def bound(self, rehearsal: Rehearsal, until_s: float, price: Array | None) -> tuple[float, Array | None]:
        """This window's part of the run's lower bound, and the price of z that it hands on to the next.

        Each part may start where it likes, but pays the price of that. The prices cancel in any real plan, so the parts
        add up to a bound whatever they are; with those of the overlap's optimum, to a tight one.
        """
        is_last, optimum = until_s == self._joints_s[-1], self.optimum
        cost_m_s = sum(burn.cost_m_s for burn in rehearsal.burns)
        if is_last and price is None and (optimum is None or optimum.value_m_s <= cost_m_s):
            return (optimum.value_m_s if optimum else 0.0), None
        program, until = self._program(rehearsal), np.array([until_s])
        balls = self.stretch.at_nodes(self._balls(rehearsal.track))
        end_price = None if is_last or optimum is None else optimum.prices.at(until)[0]
        allowed = program.allowed[program.node_s[program.allowed] < until_s]
        farthest_m = rtn.lengths(
            (rehearsal.track.states(self.stretch.watch.t_s) - self.stretch.watch.goal)[:, :3]
        ).max()
        terms = Terms(
            allowed,
            balls[np.flatnonzero(balls.t_s <= until_s)],
            start_reach_m=10 * max(self._box_m, farthest_m) if self._joints_s[0] else 0.0,
            start_price=price,
            end_price=end_price,
            tolerance=_QUICK_TOLERANCE,
        )
        # The burns after the cut are the next part's to undo.
        own_m_s = program.rehearsed_m_s * (program.node_s < until_s)[:, None]
        value_m_s = replace(program, rehearsed_m_s=own_m_s).solve(terms).value_m_s
        return value_m_s, None if end_price is None else np.linalg.solve(
            self.stretch.model.carrier(until)[0].T, end_price
        )

    def _solve_freely(self, rehearsal: Rehearsal) -> tuple[Program, Limits, Solution, InputError | None]:
        """The optimum; or where there is none, the plan that needs the box least widened, and why it is refused."""
        balls = self._balls(rehearsal.track)
        while True:
            program = self._program(rehearsal)
            is_dense = self.stretch.is_dense
            terms = Terms(program.allowed, self.stretch.at_nodes(balls), tolerance=_QUICK_TOLERANCE)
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
        return self.stretch.program(rehearsal.track, rehearsal.burns, rehearsal.gaps, self._free_start)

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
        joint = self._joints_s.searchsorted(min(missed_s.min(), *rehearsal.gaps.t_s, np.inf)) - _LEAD_ORBITS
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
