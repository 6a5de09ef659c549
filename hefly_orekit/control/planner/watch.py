"""The times at which a plan is held against its target, and the box as limits there."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hefly_orekit.control.law import Assignment
from hefly_orekit.control.linear_model import LinearModel, Response
from hefly_orekit.control.planner.program import Limits
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.orbits.trajectories import Track

# Farther than this many boxes, a deviation is taken in elements: the orbit curves away from a straight line.
_STRAIGHT_BOXES = 3
_COAST_SAMPLES = 36


@dataclass(frozen=True)
class Watch:
    t_s: Array
    axes: Array  # the chief's
    goal: Array  # the target's states
    binds: Mask
    responses: Array

    @classmethod
    def at(cls, t_s: Array, assignment: Assignment, model: LinearModel) -> Self:
        grid = assignment.chief.grid
        place = np.minimum(grid.t_s.searchsorted(t_s), len(grid.t_s) - 1)
        axes, goal = grid.axes[place], assignment.goal.states[place]
        if (is_new := grid.t_s[place] != t_s).any():
            chief = assignment.chief.at(t_s[is_new])
            axes[is_new], goal[is_new] = chief.axes, assignment.target.at(chief).states
        responses = model.coordinates.state_matrix(goal) @ model.carrier(t_s)
        return cls(t_s, axes, goal, assignment.target.binds(t_s), responses)

    def __add__(self, other: Self) -> Self:
        _, order = np.unique(np.append(self.t_s, other.t_s), return_index=True)
        return type(self)(*(np.concatenate([vars(self)[key], part])[order] for key, part in vars(other).items()))

    @property
    def response(self) -> Response:
        return Response(self.t_s, self.responses)

    def box(self, states: Array, model: LinearModel, scales: Array) -> Limits:
        """For a rehearsal with these states. `scales` is 1 / box for each RTN axis that is held, and else 0."""
        t_s, goal, responses = self.t_s[self.binds], self.goal[self.binds], self.responses[self.binds, :3]
        to_box, states = scales[:, None] * self.axes[self.binds], states[self.binds]
        off_target = (states - goal)[:, :3]
        far = rtn.lengths(rtn.apply(to_box, off_target)) > _STRAIGHT_BOXES
        shifts = model.carried_back(t_s[far], model.coordinates.difference(states[far], goal[far]))
        off_target[far] = rtn.apply(responses[far], shifts)
        return Limits(t_s, to_box @ responses, rtn.apply(to_box, off_target))

    def coast(self, t_s: float, span_s: float, rehearsed: Track, model: LinearModel, scales: Array) -> Limits:
        """That the error at one of the watch's times, left alone for the span, would stay in the box."""
        start_s = max(min(t_s, self.t_s[-1] - span_s), self.t_s[0])
        (during,) = np.nonzero((self.t_s >= start_s) & (self.t_s <= start_s + span_s))
        during = during[:: max(len(during) // _COAST_SAMPLES, 1)]
        then = np.array([t_s])
        error = model.coordinates.difference(rehearsed.states(then), self.goal[self.t_s.searchsorted(then)])
        matrices = scales[:, None] * self.axes[during] @ self.responses[during, :3]
        return Limits(then.repeat(len(during)), matrices, matrices @ model.carried_back(then, error)[0])
