"""A deputy's deviation from its target, in boxes, at the times of a constraint grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Cones, Term
from hefly_orekit.planning.reference import Paths

# Farther than this many boxes, a deviation is taken in elements: the orbit curves away from a straight line.
_STRAIGHT_BOXES = 3


class _Geometry(NamedTuple):
    target: Array  # its states
    to_boxes: Array  # from a position
    z_to_boxes: Array


@dataclass(frozen=True, eq=False)
class TargetGrid:
    """A deputy's target at some times, which are a constraint grid."""

    assignment: Assignment
    t_s: Array
    scales: Array  # 1 / box for each of the chief's RTN axes that is held, and else 0

    @cached_property
    def _about_fixed_chief(self) -> _Geometry:
        assignment, grid = self.assignment, self.assignment.chief.grid
        place = np.minimum(grid.t_s.searchsorted(self.t_s), len(grid.t_s) - 1)
        chief, target = grid.states[place], assignment.goal.states[place]
        if (is_new := grid.t_s[place] != self.t_s).any():
            samples = assignment.chief.at(self.t_s[is_new])
            chief[is_new], target[is_new] = samples.states, assignment.target.at(samples).states
        return self._geometry(chief, target)

    def _geometry(self, chief: Array, target: Array) -> _Geometry:
        to_boxes, coordinates = self.scales[:, None] * rtn.axes(chief), self.assignment.linear_model().coordinates
        return _Geometry(target, to_boxes, to_boxes @ coordinates.state_matrix(target)[:, :3])

    def about(self, paths: Paths) -> _Geometry:
        """The target follows a chief that makes planned burns."""
        assignment, chief = self.assignment, paths[self.assignment.chief_name]
        if chief.satellite.is_fixed:
            return self._about_fixed_chief
        if self not in (memo := chief.reference.memo):
            samples = replace(assignment.chief, trajectory=chief.reference.track).at(self.t_s)
            memo[self] = self._geometry(samples.states, assignment.target.at(samples).states)
        return memo[self]  # type: ignore[no-any-return]

    def terms(self, paths: Paths) -> tuple[Term, ...]:
        """The deputy's, and that of a chief that makes planned burns."""
        to_cones, found = np.pad(self.about(paths).z_to_boxes, ((0, 0), (1, 0), (0, 0))), []
        for name, sign in ((self.assignment.name, 1), (self.assignment.chief_name, -1)):
            if not paths[name].satellite.is_fixed:
                found.append(Term(name, self.t_s, sign * to_cones @ paths[name].reference.model.stm(self.t_s)))
        return tuple(found)

    def cones(self, paths: Paths) -> Cones:
        """Of radius 1, about the references."""
        reference, (target, to_boxes, z_to_boxes) = paths[self.assignment.name].reference, self.about(paths)
        if (key := (self, paths[self.assignment.chief_name].reference)) not in reference.memo:
            states = reference.track.states(self.t_s)
            deviations = rtn.apply(to_boxes, (states - target)[:, :3])
            far = rtn.lengths(deviations) > _STRAIGHT_BOXES
            deviations[far] = rtn.apply(
                z_to_boxes[far], reference.model.coordinates.difference(states[far], target[far])
            )
            reference.memo[key] = Cones(self.t_s, np.insert(deviations, 0, 1.0, axis=1), self.terms(paths))
        return reference.memo[key]  # type: ignore[no-any-return]
