"""A deputy's deviation from its target, in boxes, at the times of a constraint grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hefly_orekit.control.deviation import box_matrices
from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import Samples
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.planning.constraints.base import Cones, Term
from hefly_orekit.planning.reference import Paths, Reference

# Farther than this many of the box's longest semi-axes, a deviation is taken in elements: the orbit curves away.
_STRAIGHT_BOXES = 3


class _Geometry(NamedTuple):
    target: Array  # its states
    to_boxes: Array  # from a position
    z_to_boxes: Array
    to_held: Array  # from a position to its parts along the held axes


@dataclass(frozen=True, eq=False)
class TargetGrid:
    """A deputy's target at some times, which are a constraint grid."""

    assignment: Assignment
    t_s: Array
    held_axes: Mask  # of the chief's RTN axes
    follows_sight_line: bool = True  # or the box stays on those axes

    @cached_property
    def _about_fixed_chief(self) -> _Geometry:
        assignment, grid = self.assignment, self.assignment.chief.grid
        place = np.minimum(grid.t_s.searchsorted(self.t_s), len(grid.t_s) - 1)
        chief, goal = (
            Samples(self.t_s, own.states[place], own.mean[place], own.theory) for own in (grid, assignment.goal)
        )
        if (is_new := grid.t_s[place] != self.t_s).any():
            samples = assignment.chief.at(self.t_s[is_new])
            for known, new in ((chief, samples), (goal, assignment.target.at(samples))):
                known.states[is_new], known.mean[is_new] = new.states, new.mean
        return self._geometry(chief, goal)

    def _geometry(self, chief: Samples, goal: Samples) -> _Geometry:
        settings, coordinates = self.assignment.settings, self.assignment.linear_model().coordinates
        to_boxes = box_matrices(settings, chief, goal if self.follows_sight_line else None, self.held_axes)
        z_to_boxes = to_boxes @ coordinates.state_matrix(goal.states)[:, :3]
        return _Geometry(goal.states, to_boxes, z_to_boxes, chief.axes[:, self.held_axes])

    def about(self, paths: Paths) -> _Geometry:
        """The target follows a chief that makes planned burns."""
        assignment, chief = self.assignment, paths[self.assignment.chief_name]
        if chief.satellite.is_fixed:
            return self._about_fixed_chief
        if self not in (memo := chief.reference.memo):
            samples = replace(assignment.chief, trajectory=chief.reference.track).at(self.t_s)
            memo[self] = self._geometry(samples, assignment.target.at(samples))
        return memo[self]  # type: ignore[no-any-return]

    def terms(self, paths: Paths, z_to_boxes: Array | None = None) -> tuple[Term, ...]:
        """The deputy's, and that of a chief that makes planned burns. By default they are about the target."""
        z_to_boxes = self.about(paths).z_to_boxes if z_to_boxes is None else z_to_boxes
        to_cones, found = np.pad(z_to_boxes, ((0, 0), (1, 0), (0, 0))), []
        for name, sign in ((self.assignment.name, 1), (self.assignment.chief_name, -1)):
            if not paths[name].satellite.is_fixed:
                found.append(Term(name, self.t_s, sign * to_cones @ paths[name].reference.model.stm(self.t_s)))
        return tuple(found)

    def cones(self, paths: Paths) -> Cones:
        """Of radius 1, about the references."""
        reference = paths[self.assignment.name].reference
        if (key := (self, paths[self.assignment.chief_name].reference)) not in reference.memo:
            deviations, z_to_boxes = self._deviations(reference, self.about(paths))
            reference.memo[key] = Cones(self.t_s, np.insert(deviations, 0, 1.0, axis=1), self.terms(paths, z_to_boxes))
        return reference.memo[key]  # type: ignore[no-any-return]

    def _deviations(self, reference: Reference, geometry: _Geometry) -> tuple[Array, Array]:
        """In boxes, and their derivatives by z."""
        settings, coordinates = self.assignment.settings, reference.model.coordinates
        (target, to_boxes, z_to_boxes, to_held), states = geometry, reference.track.states(self.t_s)
        apart_m = (states - target)[:, :3]
        deviations = rtn.apply(to_boxes, apart_m)
        far = rtn.lengths(rtn.apply(to_held, apart_m)) > _STRAIGHT_BOXES * settings.semi_axes_m.max()
        deviations[far] = rtn.apply(z_to_boxes[far], coordinates.difference(states[far], target[far]))
        if not settings.is_spherical:  # far along a loose axis, the orbit's curve is large on a tight one
            z_to_boxes = np.where(far[:, None, None], z_to_boxes, to_boxes @ coordinates.state_matrix(states)[:, :3])
        return deviations, z_to_boxes
