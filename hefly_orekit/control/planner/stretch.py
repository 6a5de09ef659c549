"""One stretch of one deputy's run, posed as the planner's program: where it may burn, and what it must keep."""

from dataclasses import replace
from functools import partial

import numpy as np

from hefly_orekit.control.kalman import fix_times_s
from hefly_orekit.control.law import Assignment
from hefly_orekit.control.planner import nodes
from hefly_orekit.control.planner.program import Limits, Program
from hefly_orekit.control.planner.rehearsal import KIND, Rehearsal
from hefly_orekit.control.planner.watch import Watch
from hefly_orekit.orbits.chief_clock import GRID_PER_ORBIT
from hefly_orekit.orbits.constants import A, Array, Indices
from hefly_orekit.orbits.trajectories import Burn, Track

NODES_PER_ORBIT = 24
ON_TARGET = 0.003  # of the box
# Of the program's unit: the size of burn that a node's effect is averaged for, until it has one of its own.
_USUAL_BURN = 0.03
_ERROR_PER_BURN = 0.13  # of the box, 1σ
# A stretch is touchy where a metre of another element changes a by this much, as perigee height does in thick air.
_TOUCHY = 3.0
_FEW_ORBITS = 30  # for which close nodes cost little
_GAUSS_PLACES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


class Stretch:
    def __init__(self, assignment: Assignment, joints_s: Array) -> None:
        """It is flown in legs between `joints_s`, and no burn crosses one."""
        settings, chief = assignment.settings, assignment.chief
        assert settings.box_m
        self.assignment, self.joints_s, self.box_m = assignment, joints_s, settings.box_m
        self.model = assignment.linear_model().between(joints_s[0], joints_s[-1])
        self.scales = np.array([1, 1, settings.holds_cross_track]) / self.box_m
        self.ends_on_target = settings.finish == "on-target" and joints_s[-1] == chief.end_s
        edges_s = assignment.target.edges_s
        self._edges_s = edges_s[(edges_s > joints_s[0]) & (edges_s <= joints_s[-1])]
        is_rest = np.isin(self._edges_s, assignment.transfers_s)
        is_intermittent = len(self._edges_s) > is_rest.sum()
        self._rests_s = [t_s for t_s in self._edges_s[is_rest].tolist() if _is_natural(assignment, t_s)]
        # A deputy strays while it repeats its chief's burn with another thrust.
        during_s = np.ravel([np.linspace(burn.start_s, burn.end_s, 9) for burn in assignment.propagator.fixed])
        during_s = during_s[(during_s >= joints_s[0]) & (during_s <= joints_s[-1])]
        self.watch = Watch.at(np.unique([*self.model.t_s, *self._edges_s, *during_s]), assignment, self.model)
        self._fix_s = fix_times_s(chief, assignment.errors) if assignment.errors else np.zeros(0)
        self.is_touchy = bool(np.abs(self.model.carrier(joints_s[1:-1])[:, A, A + 1 :]).max(initial=0) > _TOUCHY)
        self.is_dense = is_intermittent or (self.is_touchy and len(joints_s) < _FEW_ORBITS)
        self._place_nodes(GRID_PER_ORBIT if self.is_dense else NODES_PER_ORBIT)

    def linearise_about(self, rehearsal: Rehearsal) -> None:
        """In place of the chief's model, for a deputy whose drag or whose distance makes its dynamics unlike."""
        self.model = self.assignment.own_linear_model(rehearsal.track, self.model.t_s, rehearsal.burns)
        self.watch = Watch.at(self.watch.t_s, self.assignment, self.model)

    def make_dense(self) -> None:
        """Between the nodes the path sags, and a small box needs them closer."""
        self.is_dense = True
        self._place_nodes(GRID_PER_ORBIT)

    def _place_nodes(self, per_orbit: int) -> None:
        assignment, joints_s, watch = self.assignment, self.joints_s, self.watch
        even_s = nodes.even_times_s(assignment.chief, per_orbit, joints_s[0], joints_s[-1])
        heights_s = nodes.height_edges_s(watch.t_s, watch.goal, assignment.settings, 3 * self.box_m + 10e3)
        edges_s = np.concatenate([heights_s, self._edges_s, joints_s[-1:]])
        busy_s = np.reshape([(burn.start_s, burn.end_s) for burn in assignment.propagator.fixed], (-1, 2))
        self.nodes = nodes.place_nodes(even_s, joints_s, edges_s, busy_s, assignment.propagator.spacecraft)
        self._marks_s = np.concatenate([even_s, self._edges_s])

    def burns(self, chosen: Indices, vectors_m_s: Array) -> list[Burn]:
        return [
            Burn(t_s, KIND, vector) for t_s, vector in zip(self.nodes.t_s[chosen].tolist(), vectors_m_s, strict=True)
        ]

    def program(self, rehearsal: Rehearsal, free_start: bool = False) -> Program:
        track, gaps = rehearsal.track, rehearsal.gaps(self.model)
        node_s, settings, spacecraft = self.nodes.t_s, self.assignment.settings, self.assignment.propagator.spacecraft
        unit_m_s, model = self.box_m * 2 * np.pi / self.assignment.chief.period_s, self.model
        rehearsed_m_s = np.zeros((len(node_s), 3))
        for burn in rehearsal.burns:  # after `make_dense` a burn may lie a little off the nearest node
            rehearsed_m_s[np.abs(node_s - burn.t_s).argmin()] += burn.delta_v_m_s
        states, carriers = track.states(node_s), model.carrier(node_s)
        caps_m_s, room_m = np.full(len(node_s), settings.max_burn_m_s), nodes.height_room_m(states, settings)
        if spacecraft.thrust_n:
            caps_m_s = np.minimum(caps_m_s, self.nodes.rooms_s * spacecraft.thrust_n / spacecraft.mass_kg)
            sizes_m_s = np.where(
                rehearsed_m_s.any(axis=1), np.linalg.norm(rehearsed_m_s, axis=1), _USUAL_BURN * unit_m_s
            )
            durations_s = spacecraft.burn_duration_s(np.minimum(sizes_m_s, caps_m_s), spacecraft.mass_kg)
            t_s = (node_s[:, None] + durations_s[:, None] * _GAUSS_PLACES / 2).ravel()
            effects = np.linalg.solve(model.carrier(t_s), model.coordinates.burn_matrix(track.states(t_s)))
            kicks = carriers @ np.einsum("g,ngjk->njk", _GAUSS_WEIGHTS / 2, effects.reshape(len(node_s), -1, 6, 3))
        else:
            kicks = model.coordinates.burn_matrix(states)
        caps_m_s = np.where((room_m > 0) & (caps_m_s > 1.005 * settings.min_burn_m_s), 0.9999 * caps_m_s, 0.0)
        at_nodes = node_s, carriers, kicks, np.asarray(np.linalg.solve(carriers, kicks), float)
        return Program(model, self.box_m, unit_m_s, *at_nodes, caps_m_s, rehearsed_m_s, gaps, free_start)

    def mended_s(self, burn_s: Array) -> Array:
        """When a burn's error has been seen in a fix, planned for at the next joint, and begun to be undone."""
        seen_s = np.append(self._fix_s, np.inf)[self._fix_s.searchsorted(burn_s)]
        planned_s = np.append(self.joints_s, np.inf)[self.joints_s.searchsorted(seen_s)]
        return np.asarray(np.minimum(planned_s + self.assignment.chief.period_s / 4, self.joints_s[-1]))

    def cautious(self, program: Program) -> Program:
        """With each burn in the box so small that its error takes the deputy little way before it is mended."""
        errors, chief, node_s = self.assignment.errors, self.assignment.chief, program.node_s
        if not errors or not (share := max(errors.burn_scale, np.radians(errors.burn_pointing_deg))):
            return program
        mended_s = self.mended_s(node_s)
        # A drift is at its largest at a perigee.
        perigees_s = np.append(0.0, chief.perigees_s)
        perigee_s = np.maximum(perigees_s[perigees_s.searchsorted(mended_s, side="right") - 1], node_s)
        gains_s = [
            np.linalg.norm(self.watch.response.at(t_s)[:, :3] @ program.effects, axis=(1, 2))
            for t_s in (mended_s, perigee_s)
        ]
        caps_m_s = _ERROR_PER_BURN * self.box_m / (share * np.maximum(np.max(gains_s, axis=0), 1e-9))
        caps_m_s = np.maximum(caps_m_s, 1.5 * self.assignment.settings.min_burn_m_s)
        binds = self.assignment.target.binds(node_s)
        return replace(program, caps_m_s=np.where(binds, np.minimum(program.caps_m_s, caps_m_s), program.caps_m_s))

    def balls(self, track: Track, free_start: bool = False, on_target: float = ON_TARGET) -> Limits:
        """About a flight. Those of the box come first, one for each time of the watch at which it binds."""
        watch, scales = self.watch, self.scales
        coast = partial(watch.coast, span_s=self.assignment.chief.period_s, rehearsed=track, model=self.model)
        balls = watch.box(track.states(watch.t_s), self.model, scales)
        # A transfer starts from rest and comes to rest, or a part of its cost would be counted as keeping.
        for t_s in self._rests_s:
            balls += coast(t_s, scales=scales)
        if self.ends_on_target:
            balls += coast(watch.t_s[-1], scales=scales / on_target)
        if free_start and not self.assignment.settings.holds_cross_track:
            balls += coast(0.0, scales=np.array([0, 0, 1 / self.box_m]))
            first = Watch.at(watch.t_s[:1], self.assignment, self.model)
            balls += first.box(track.states(first.t_s), self.model, np.full(3, 1 / self.box_m))
        return balls

    def at_nodes(self, balls: Limits) -> Limits:
        """Few enough to be solved with every node at once."""
        return balls if self.is_dense else balls[np.flatnonzero(np.isin(balls.t_s.round(2), self._marks_s.round(2)))]


def _is_natural(assignment: Assignment, t_s: float) -> bool:
    """Whether the target is an orbit then, on which a deputy can be at rest. A sight line is not."""
    return bool(np.isfinite(assignment.target.at(assignment.chief.at(np.array([t_s]))).mean).all())
