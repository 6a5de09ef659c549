"""Plan one stretch of a run: solve, thin the plan, rehearse it, and mend it until the rehearsal keeps every limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hefly_orekit.control.deviation import bound_deviation_m, suspect_times_s
from hefly_orekit.control.law import LARGEST_BURN_M_S, Assignment
from hefly_orekit.control.linear_model import ShiftedTrack
from hefly_orekit.control.planner import nodes, refusals
from hefly_orekit.control.planner.keep_out import KeepOut, Obstacle
from hefly_orekit.control.planner.program import Limits, Program, Solution, Terms
from hefly_orekit.control.planner.rehearsal import KIND, Rehearsal, rehearse
from hefly_orekit.control.planner.search import SLACK, Search, peaks
from hefly_orekit.control.planner.watch import Watch
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import GRID_PER_ORBIT
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Burn, Track, Waypoint

NODES_PER_ORBIT = 24
# Plans aim at this share of the box, and the flight may pass the box by the second, or at last by the third.
_AIM, _KEPT, _KEPT_AT_LAST = 0.996, 1.0, 1.015
_ON_TARGET = 0.003  # of the box
_WIDENINGS = (1.25, 1.6, 2, 3, 5, 10, 30)
_LINEARISATIONS, _MENDS, _PATIENT_MENDS = 5, 14, 5
# In boxes of z. A rehearsal leaps where it strays so far, and the optimum is solved again if it lies so far from one.
_STRAY, _FAR = 2.0, 6.0
# Nearer than this share of a, the linear model needs no second look.
_LINEAR_SHARE = 1e-4
_QUICK_TOLERANCE = 1e-6


class Window:
    def __init__(self, assignment: Assignment, joints_s: Array, tick: Callable[[], None]) -> None:
        """Rehearsals are flown in legs between `joints_s`, as the real flight is. `tick` is told of each large step."""
        settings, chief = assignment.settings, assignment.chief
        assert settings.box_m
        self._assignment, self._settings, self._joints_s, self._tick = assignment, settings, joints_s, tick
        self._box_m, self._model = settings.box_m, assignment.linear_model().between(joints_s[0], joints_s[-1])
        self._scales = np.array([1, 1, settings.holds_cross_track]) / self._box_m
        self._transfer_edges_s = [t_s for t_s in np.ravel(assignment.transfers_s) if joints_s[0] < t_s <= joints_s[-1]]
        self._ends_on_target = settings.finish == "on-target" and joints_s[-1] == chief.end_s
        self._watch = watch = Watch.at(np.union1d(self._model.t_s, self._transfer_edges_s), assignment, self._model)
        heights_s = nodes.height_edges_s(watch.t_s, watch.goal, settings, 3 * self._box_m + 10e3)
        self._edges_s = np.concatenate([heights_s, self._transfer_edges_s, joints_s[-1:]])
        self._node_s = nodes.node_times_s(chief, NODES_PER_ORBIT, joints_s, self._edges_s)
        self._free_start = False
        self.optimum: Solution | None = None  # with no regard to the number of burns or the keep-out

    def plan(self, start: Waypoint, obstacles: Sequence[Obstacle], free_start: bool) -> Rehearsal:
        """Raises `InputError` where no plan exists, and `refusals.NotFoundError` where none is found."""
        self._free_start, self.optimum = free_start, None
        rehearsal = self._coast(start)
        keep_out = KeepOut(self._assignment.name, obstacles, self._model.t_s)
        if self._is_kept(rehearsal, keep_out, _KEPT):
            return rehearsal

        for attempt in range(_LINEARISATIONS):
            program, balls, optimum, refusal = self._solve_freely(rehearsal)
            self._tick()
            reach_m = np.abs(rtn.apply(program.carriers, optimum.shifts.at(program.node_s))).max(initial=0)
            is_near = reach_m < max(_FAR * self._box_m, _LINEAR_SHARE * self._model.coordinates.scale_m[-1])
            if is_near or attempt == _LINEARISATIONS - 1:
                break
            # So far from the rehearsal, the orbit's curvature alone can seem to break the box.
            if refusal and optimum.sizes_m_s.max(initial=0) > LARGEST_BURN_M_S:
                break
            rehearsal = self._rehearse(rehearsal, optimum)
        if refusal:
            raise refusal

        self.optimum = optimum
        for mend in range(_MENDS):
            cuts_for = partial(keep_out.cuts, rehearsal.track, self._watch.response)
            search = Search(program, balls, cuts_for, _AIM - 2e-3 * mend, self._settings.min_burn_m_s)
            solution = search.mended(0.02 * 2**mend) if mend else search.few_burns(self.optimum)
            self._tick()
            if (
                solution.slack > SLACK
                and (mend >= 2 or solution.slack > 0.3)
                and (solution.slack > 0.015 or mend == _MENDS - 1)
            ):
                break
            rehearsal = self._rehearse(rehearsal, solution)
            if self._is_kept(rehearsal, keep_out, _KEPT if mend < _PATIENT_MENDS else _KEPT_AT_LAST):
                return rehearsal
            program, balls = self._program(rehearsal), self._balls(rehearsal.track)
        if solution.slack <= SLACK:
            raise refusals.unfollowed(self._assignment, balls.t_s[rtn.lengths(balls.offsets).argmax()])

        def would_do(widening: float) -> bool:
            wider = Search(program, balls, cuts_for, widening, self._settings.min_burn_m_s)
            return wider.few_burns(optimum).slack <= SLACK

        near = keep_out.breaches(ShiftedTrack(rehearsal.track, self._watch.response, solution.shifts), 1.1)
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
        balls = self._at_nodes(self._balls(rehearsal.track))
        end_price = None if is_last or optimum is None else optimum.prices.at(until)[0]
        allowed = program.allowed[program.node_s[program.allowed] < until_s]
        farthest_m = rtn.lengths((rehearsal.track.states(self._watch.t_s) - self._watch.goal)[:, :3]).max()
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
        return value_m_s, None if end_price is None else np.linalg.solve(self._model.carrier(until)[0].T, end_price)

    def _solve_freely(self, rehearsal: Rehearsal) -> tuple[Program, Limits, Solution, InputError | None]:
        """The optimum; or where there is none, the plan that needs the box least widened, and why it is refused."""
        balls = self._balls(rehearsal.track)
        while True:
            program = self._program(rehearsal)
            is_dense = len(self._node_s) > len(self._model.t_s) / 1.5
            terms = Terms(program.allowed, balls if is_dense else self._at_nodes(balls), tolerance=_QUICK_TOLERANCE)
            optimum = program.solve(terms)
            # Between the nodes the path sags, and a small box needs them closer.
            if optimum.slack <= SLACK and (is_dense or rtn.lengths(balls.values(optimum.shifts)).max(initial=0) < 1.5):
                return program, balls, optimum, None
            if is_dense:
                widest = program.solve(replace(terms, weights=1e-5, slack_cost=1.0, one_slack=True))
                if widest.slack > SLACK:
                    refusal = refusals.impossible(self._assignment, program, terms.balls, widest, self._ends_on_target)
                    return program, balls, widest, refusal
                return program, balls, program.solve(replace(terms, slack_cost=1e6)), None
            denser_s = nodes.node_times_s(self._assignment.chief, GRID_PER_ORBIT, self._joints_s, self._edges_s)
            is_new = np.abs(denser_s - np.append(self._node_s, np.inf)[self._node_s.searchsorted(denser_s - 1)]) > 1
            self._node_s = np.union1d(self._node_s, denser_s[is_new])

    def _at_nodes(self, balls: Limits) -> Limits:
        """Those at the nodes, and at the edges, where the coasts' limits are."""
        marks_s = np.union1d(self._node_s - 1, self._joints_s[[0, -1]])
        return balls[np.flatnonzero(np.isin(balls.t_s.round(2), np.append(marks_s, self._transfer_edges_s).round(2)))]

    def _program(self, rehearsal: Rehearsal) -> Program:
        node_s, chief = self._node_s, self._assignment.chief
        states, rehearsed_m_s = rehearsal.track.states(node_s), np.zeros((len(node_s), 3))
        for burn in rehearsal.burns:
            rehearsed_m_s[node_s.searchsorted(burn.t_s)] = burn.delta_v_m_s
        caps_m_s = np.where(nodes.height_room_m(states, self._settings) > 0, self._settings.max_burn_m_s * 0.99999, 0.0)
        return Program(
            self._model,
            self._box_m,
            self._box_m * 2 * np.pi / chief.period_s,
            node_s,
            self._model.carrier(node_s),
            self._model.coordinates.burn_matrix(states),
            caps_m_s,
            rehearsed_m_s,
            rehearsal.gaps,
            self._free_start,
        )

    def _balls(self, track: Track) -> Limits:
        watch, scales = self._watch, self._scales
        coast = partial(watch.coast, span_s=self._assignment.chief.period_s, rehearsed=track, model=self._model)
        balls = watch.box(track.states(watch.t_s), self._model, scales)
        # A transfer starts from rest and comes to rest, or a part of its cost would be counted as keeping.
        for t_s in self._transfer_edges_s:
            balls += coast(t_s, scales=scales)
        if self._ends_on_target:
            balls += coast(watch.t_s[-1], scales=scales / _ON_TARGET)
        if self._free_start and not self._settings.holds_cross_track:
            balls += coast(0.0, scales=np.array([0, 0, 1 / self._box_m]))
            first = Watch.at(watch.t_s[:1], self._assignment, self._model)
            balls += first.box(track.states(first.t_s), self._model, np.full(3, 1 / self._box_m))
        return balls

    def _coast(self, start: Waypoint) -> Rehearsal:
        """With no burns. Where it strays from a box that binds, it leaps to the target."""
        place = self._watch.t_s.searchsorted(self._joints_s)
        to_box = self._scales[:, None] * self._watch.axes[place] @ self._watch.responses[place, :3]
        to_box = to_box @ np.linalg.inv(self._model.carrier(self._joints_s)) * self._watch.binds[place, None, None]

        def strays(joint: int, gap: Array) -> bool:
            return bool(np.linalg.norm(to_box[joint] @ gap) > _STRAY / 2)

        propagator = self._assignment.propagator
        return rehearse(propagator, start, [], self._joints_s, self._watch.goal[place], strays, self._model)

    def _rehearse(self, last: Rehearsal, solution: Solution) -> Rehearsal:
        model, joints_s, start = self._model, self._joints_s, last.start
        changes = rtn.apply(model.carrier(joints_s), solution.shifts.at(joints_s))
        expected = model.coordinates.moved(last.track.states(joints_s), changes)
        if self._free_start:
            start = replace(start, state=expected[0], mean=None)
        least_m_s = max(1e-6 * solution.sizes_m_s.max(initial=0), 2e-9)
        burns = [
            Burn(float(self._node_s[node]), KIND, burn)
            for node, burn, size_m_s in zip(solution.nodes, solution.burns_m_s, solution.sizes_m_s, strict=True)
            if size_m_s > least_m_s
        ]
        refusals.check_sizes(self._assignment, burns)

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
        in_box, at_rest = np.split(sizes, [self._watch.binds.sum()])
        # A few metres from the target, the model's own error is a large share of the limit.
        if in_box.max(initial=0) > share or at_rest.max(initial=0) > (3 if self._ends_on_target else 1.05):
            return False
        if any(burn.cost_m_s < settings.min_burn_m_s for burn in rehearsal.burns):
            return False
        if (nodes.height_room_m(track.states(burn_s), settings) < 0).any() or keep_out.breaches(track):
            return False
        sampled = np.zeros(len(self._watch.t_s))
        sampled[self._watch.binds] = in_box
        between_s = suspect_times_s(self._watch.t_s, sampled, burn_s)
        between = bound_deviation_m(settings, assignment.chief, assignment.target, track, between_s) / self._box_m
        if len(outside := peaks(between, share)):
            self._watch += Watch.at(between_s[outside], assignment, self._model)
        return not len(outside)
