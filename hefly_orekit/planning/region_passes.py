"""A tetrahedron's passes through its region of interest, and how its corners there answer to their shifts."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hefly_orekit.control.law import Assignment
from hefly_orekit.design.quality import orbit_means
from hefly_orekit.design.region import region_samples_s
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import Array, Indices, Mask
from hefly_orekit.planning.constraints.base import Cones, Term
from hefly_orekit.planning.reference import Paths, PlannedPath

# A pass has this many samples, in parts. A satellite's shift in the middle of a part stands for the whole part's.
_PARTS, _PER_PART = 4, 4
_SETTLING_PASSES = 4  # after an arrival, in which its size is held, so that it arrives at rest
_SAMPLES = _PARTS * _PER_PART
_MIDDLE = (_SAMPLES + _PER_PART) // 2


class _Corner(NamedTuple):
    coordinates: Array  # of its reference: pass, sample, z
    stms: Array
    responses: Array  # of its position to its z in the middle of the pass


@dataclass(frozen=True, eq=False)
class RegionPasses:
    satellites: tuple[str, ...]  # the first corner, from which the others are measured, and those three
    chief: ChiefFlight
    t_s: Array  # pass, sample
    weights: Array  # the share of its pass that each sample stands for
    sides_m: Array  # that is asked for, in each pass
    limits_m: Array
    is_settling: Mask  # the first few passes at each size
    # The finer samples on which a flight is judged, their weights, and the pass of each.
    judged: tuple[Array, Array, Indices]
    numbers: Indices  # of the passes, among those of the whole
    whole: Self | None = None  # that these were chosen from, for which the references are sampled once

    @classmethod
    def within(cls, assignment: Assignment, shooting_s: Array) -> Self:
        """Those that count towards the worst orbit, and lie wholly in the span."""
        rules, chief = assignment.tetrahedron, assignment.chief
        assert rules
        all_s, spans_s = region_samples_s(chief, rules.beyond_m)
        orbits, found = chief.perigees_s.searchsorted(all_s), list[tuple[Indices, float, bool]]()
        for side_m, from_s, to_s in rules.stages:
            if len(held := np.flatnonzero((all_s >= from_s) & (all_s <= to_s))):
                counted = orbit_means(spans_s[held], spans_s[held], orbits[held])[0]
                found += [(held[orbits[held] == k], side_m, k in counted[:_SETTLING_PASSES]) for k in counted]
        found = [own for own in found if shooting_s[0] < all_s[own[0][0]] and all_s[own[0][-1]] < shooting_s[-1]]

        t_s, weights = np.zeros((2, len(found), _SAMPLES))
        for k, (samples, _, _) in enumerate(found):
            edges_s = np.append(all_s[samples] - spans_s[samples] / 2, all_s[samples[-1]] + spans_s[samples[-1]] / 2)
            # A flight may have a defect at a shooting node, so no part crosses one.
            inside_s = shooting_s[(shooting_s > edges_s[0]) & (shooting_s < edges_s[-1])]
            middle = np.interp(inside_s[0], edges_s, np.arange(len(edges_s))) if len(inside_s) else len(samples) / 2
            places = np.interp(np.linspace(0, 2, _SAMPLES + 1), [0, 1, 2], [0, middle, len(samples)])
            edges_s = np.interp(places, np.arange(len(edges_s)), edges_s)
            t_s[k], weights[k] = (edges_s[1:] + edges_s[:-1]) / 2, np.diff(edges_s) / np.ptp(edges_s)
        sides_m = np.array([own[1] for own in found])
        limits_m = np.reshape([rules.limits_for_m(side_m) for side_m in sides_m], (-1, 4))
        judged = np.concatenate([np.zeros(0, np.intp), *(own[0] for own in found)])
        passes = np.repeat(np.arange(len(found)), [len(own[0]) for own in found])
        is_settling = np.array([own[2] for own in found], bool)
        return cls(
            rules.names,
            chief,
            t_s,
            weights,
            sides_m,
            limits_m,
            is_settling,
            (all_s[judged], spans_s[judged], passes),
            np.arange(len(found)),
        )

    def __getitem__(self, chosen: Mask) -> Self:
        t_s, spans_s, passes = self.judged
        judged = t_s[chosen[passes]], spans_s[chosen[passes]], np.cumsum(chosen)[passes[chosen[passes]]] - 1
        each = {
            key: getattr(self, key)[chosen]
            for key in ("t_s", "weights", "sides_m", "limits_m", "is_settling", "numbers")
        }
        return replace(self, judged=judged, whole=self.whole or self, **each)

    def judged_s(self, paths: Paths) -> Array:
        """The finer samples' times. A chief that burns comes to each pass a little early or late."""
        (t_s, _, passes), chief = self.judged, paths[self.satellites[0]]
        if chief.satellite.is_fixed:
            return t_s
        middles_s, model = self.t_s[:, _MIDDLE], chief.reference.model
        ahead_m = model.coordinates.difference(chief.states(middles_s), self.chief.trajectory.states(middles_s))[:, -1]
        early_s = ahead_m / model.coordinates.scale_m[-1] * self.chief.period_s / (2 * np.pi)
        return np.asarray(np.clip(t_s - early_s[passes], *model.t_s[[0, -1]]))

    def corners_m(self, paths: Paths) -> Array:
        """The other three from the first: pass, sample, corner, axis."""
        first, *others = (
            paths[name].reference.model.coordinates.to_states(self._coordinates(paths[name]))[..., :3]
            for name in self.satellites
        )
        return np.stack(others, axis=2) - first[:, :, None]

    def corners_z(self, paths: Paths) -> Array:
        """The same in the middle of each pass, as differences of coordinates: pass, corner, z."""
        first, *others = (self._coordinates(paths[name])[:, _MIDDLE] for name in self.satellites)
        return paths[self.satellites[0]].reference.model.coordinates.wrapped(np.stack(others, axis=1) - first[:, None])

    def cones(self, paths: Paths, rooms: Array, slopes: Array, roots: Array, centres_z: Array | float = 0.0) -> Cones:
        """That a concave quadratic is not negative in any pass: room + slope · δ − Σ ‖root (δ − centre)‖².

        δ is the change of `corners_m` from the paths, and the sum is over the samples. A centre is a change of
        `corners_z`. It is a rotated cone: q ≥ ‖r‖² is (q + 1) / 2 ≥ ‖((q − 1) / 2, r)‖.
        """
        count, responses = len(rooms), self._corner(paths[self.satellites[0]]).responses
        by_z = (roots.reshape(count, _SAMPLES, 27, 3) @ responses).reshape(count, -1, 18)
        roots_z = np.reshape(np.linalg.qr(by_z, mode="r"), (count, 18, 3, 6))
        off_centre = -np.sum(roots_z * (np.zeros((count, 3, 6)) + centres_z)[:, None], axis=(2, 3))
        offsets, terms = np.column_stack([(rooms + 1) / 2, (rooms - 1) / 2, off_centre]), []
        for number, name in enumerate(self.satellites):
            if (path := paths[name]).satellite.is_fixed:
                continue
            corner, signs = self._corner(path), np.eye(4, 3, -1)[number] - (number == 0)
            by_sample = np.einsum("nkx,nkxz->nkz", signs @ slopes, corner.responses) / 2
            by_part = by_sample.reshape(count, _PARTS, 1, _PER_PART, 6).sum(axis=3)
            for part, sample in enumerate(range(_PER_PART // 2, _SAMPLES, _PER_PART)):
                rows = [by_part[:, part], by_part[:, part], signs @ roots_z / _PARTS]
                terms.append(Term(name, self.t_s[:, sample], np.hstack(rows) @ corner.stms[:, _MIDDLE]))
                offsets -= rtn.apply(terms[-1].matrices, path.shifts.at(terms[-1].t_s))
        return Cones(self.t_s[:, -1], offsets, tuple(terms))

    def _coordinates(self, path: PlannedPath) -> Array:
        corner = self._corner(path)
        return np.asarray(corner.coordinates + rtn.apply(corner.stms, path.shifts.at(self.t_s)))

    def _corner(self, path: PlannedPath) -> _Corner:
        reference, model, whole = path.reference, path.reference.model, self.whole or self
        if whole not in reference.memo:
            states, stms = reference.track.states(whole.t_s.ravel()), model.stm(whole.t_s)
            to_positions = model.coordinates.state_matrix(states)[:, :3].reshape(*whole.t_s.shape, 3, 6)
            responses = to_positions @ stms @ np.linalg.inv(stms[:, _MIDDLE])[:, None]
            reference.memo[whole] = model.coordinates.of(states).reshape(*whole.t_s.shape, 6), stms, responses
        return _Corner(*(own[self.numbers] for own in reference.memo[whole]))
