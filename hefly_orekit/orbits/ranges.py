"""The range between two paths: its true least and greatest, and its passes inside a radius, found between samples."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.orbits.rtn import lengths
from hefly_orekit.orbits.trajectories import Track

_ACCURACY_M = 1e-3
# A range that hardly varies keeps every interval in the running, so then less is asked.
_MANY_INTERVALS, _COARSE_ACCURACY_M = 100_000, 0.5
_MAX_REFINEMENTS = 30
# With few intervals the calls cost more than the samples, so each is cut into more parts at once.
_FEW_INTERVALS, _MANY_PARTS = 64, 8


@dataclass(frozen=True)
class Path:
    """A named track, with its states on a grid."""

    name: str
    track: Track
    states: Array

    @classmethod
    def on(cls, grid_s: Array, name: str, track: Track) -> Self:
        return cls(name, track, track.states(grid_s))


@dataclass(frozen=True)
class Approach:
    distance_m: float
    t_s: float
    between: tuple[str, str]


@dataclass(frozen=True)
class Pass(Approach):
    """The nearest point of one stay inside a radius. The grid's ends cut a stay short."""

    entry_s: float
    exit_s: float


def chord_distance(start: Array, end: Array) -> Array:
    """How near the straight segments pass to the origin."""
    along = end - start
    fraction = np.clip(-_dot(start, along) / np.maximum(_dot(along, along), np.finfo(float).tiny), 0, 1)
    return lengths(start + fraction[..., None] * along)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...k,...k->...", first, second))


@dataclass(frozen=True)
class _Intervals:
    """Each has two times and two relative states, and bounds on the range between them."""

    start_s: Array
    ends: Array  # first or last, interval, state
    span_s: Array
    least_m: Array
    most_m: Array

    @classmethod
    def between(cls, t_s: Array, relative: Array) -> Self:
        """Along the last axis of the times.

        The path strays from a chord by about |Δv| Δt / 8, or by |Δv| Δt / 4 at a burn; twice that is allowed.
        """
        ends = np.stack([relative[..., :-1, :], relative[..., 1:, :]]).reshape(2, -1, 6)
        span_s, (start, end) = np.diff(t_s).ravel(), ends[..., :3]
        stray_m = lengths(ends[..., 3:] * span_s[:, None] - (end - start)).mean(axis=0)
        most_m = lengths(ends[..., :3]).max(axis=0) + stray_m
        return cls(t_s[..., :-1].ravel(), ends, span_s, chord_distance(start, end) - stray_m, most_m)


class Pair:
    """Two paths on one grid. Each search is a branch and bound, which cuts up the intervals that could still matter."""

    def __init__(self, first: Path, second: Path, grid_s: Array) -> None:
        self.names = first.name, second.name
        self._tracks, self._grid_s = (first.track, second.track), grid_s
        self._relative = second.states - first.states
        self.sampled_m = lengths(self._relative[:, :3])

    @cached_property
    def floor_m(self) -> float:
        """A quick and loose bound on the least range, so that most pairs of a large formation need no search."""
        speeds_m_s = lengths(self._relative[:, 3:])
        reaches_m = np.maximum(speeds_m_s[1:], speeds_m_s[:-1]) * np.diff(self._grid_s)
        return float((np.minimum(self.sampled_m[1:], self.sampled_m[:-1]) - reaches_m).min(initial=np.inf))

    @cached_property
    def _intervals(self) -> _Intervals:
        return _Intervals.between(self._grid_s, self._relative)

    def closest(self) -> Approach:
        t_s, ranges_m = self._search(lambda found, _, known_m, within_m: found.least_m < known_m.min() - within_m)
        return Approach(float(ranges_m.min()), float(t_s[ranges_m.argmin()]), self.names)

    def largest_m(self) -> float:
        return float(self._search(lambda found, _, known_m, within_m: found.most_m > known_m.max() + within_m)[1].max())

    def passes(self, radius_m: float) -> list[Pass]:
        """In order of time."""

        def matters(found: _Intervals, t_s: Array, known_m: Array, within_m: float) -> Mask:
            end_ranges_m = lengths(found.ends[..., :3])
            nearer_m, farther_m = end_ranges_m.min(axis=0), end_ranges_m.max(axis=0)
            crosses = (found.least_m < radius_m - within_m) & (found.most_m > radius_m + within_m)
            # Each stay's own nearest point so far, which only an interval with an end inside it can improve.
            stay = np.cumsum(known_m >= radius_m)
            nearest_m = np.full(stay[-1] + 1, np.inf)
            np.minimum.at(nearest_m, stay, known_m)
            own_m = nearest_m[stay[np.minimum(t_s.searchsorted(found.start_s), len(t_s) - 1)]]
            is_long = (farther_m - nearer_m > within_m) | (found.most_m - found.least_m > within_m)
            return np.asarray((crosses & is_long) | ((nearer_m < radius_m) & (found.least_m < own_m - within_m)))

        if self.floor_m >= radius_m or self._intervals.least_m.min() >= radius_m:
            return []
        t_s, ranges_m = self._search(matters, in_order=True)
        edges = np.flatnonzero(np.diff(np.pad(ranges_m < radius_m, 1)))

        def crossing_s(inside: int, outside: int) -> float:
            if not 0 <= outside < len(t_s):
                return float(t_s[inside])
            return float(np.interp(radius_m, ranges_m[[inside, outside]], t_s[[inside, outside]]))

        found = []
        for first, after in edges.reshape(-1, 2).tolist():
            k = first + int(ranges_m[first:after].argmin())
            limits_s = crossing_s(first, first - 1), crossing_s(after - 1, after)
            found.append(Pass(float(ranges_m[k]), float(t_s[k]), self.names, *limits_s))
        return found

    def _search(
        self, matters: Callable[[_Intervals, Array, Array, float], Mask], in_order: bool = False
    ) -> tuple[Array, Array]:
        """Every time that was sampled, and the range then."""
        intervals, t_s, ranges_m = self._intervals, self._grid_s, self.sampled_m
        for refinement in range(_MAX_REFINEMENTS):
            is_crowded = refinement and len(intervals.start_s) > _MANY_INTERVALS
            chosen = matters(intervals, t_s, ranges_m, _COARSE_ACCURACY_M if is_crowded else _ACCURACY_M)
            if not chosen.any():
                break
            parts = _MANY_PARTS if chosen.sum() <= _FEW_INTERVALS else 2
            cuts_s = intervals.start_s[chosen, None] + intervals.span_s[chosen, None] * np.linspace(0, 1, parts + 1)
            inner_s = cuts_s[:, 1:-1].ravel()
            inner = self._tracks[1].states(inner_s) - self._tracks[0].states(inner_s)
            t_s, ranges_m = np.append(t_s, inner_s), np.append(ranges_m, lengths(inner[:, :3]))
            if in_order:
                order = t_s.argsort(kind="stable")
                t_s, ranges_m = t_s[order], ranges_m[order]
            start, end = intervals.ends[:, chosen, None]
            intervals = _Intervals.between(cuts_s, np.concatenate([start, inner.reshape(len(start), -1, 6), end], 1))
        return t_s, ranges_m


def closest_of(pairs: Iterable[Pair]) -> Approach | None:
    """The closest approach of any."""
    best = None
    for pair in pairs:
        if best is None or pair.floor_m < best.distance_m:
            found = pair.closest()
            best = found if best is None or found.distance_m < best.distance_m else best
    return best
