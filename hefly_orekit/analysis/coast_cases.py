"""The ways in which a pair's burns can stop, and the closest approach of each on a fleet's dynamics."""

import heapq
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hefly_orekit.analysis.approaches import Ranges
from hefly_orekit.analysis.coasts import Fleet, Satellite, Stopped
from hefly_orekit.analysis.partings import parting_of, times_between
from hefly_orekit.analysis.swept_range import least_swept
from hefly_orekit.errors import warn
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.ranges import Approach, Pair

Two = tuple[Satellite, Satellite]

_JUST_AFTER_S, _SHORTEST_S = 1e-5, 1e-4
# The worst time to stop within a burn is sought to the larger of these.
_ACCURACY_M, _ACCURACY_SHARE = 0.05, 1e-4
_MOST_HALVINGS = 400


@dataclass(frozen=True)
class Stops:
    """One of a pair stops, or both do: at each impulse, and at any time in each span of thrust.

    A stop between two burns needs no case. Its coast is the one that misses the second, and it is followed less far.
    """

    pair: Two
    who: tuple[Satellite, ...]
    spans_s: Array  # the first and the last time of each case, in order; the same for an impulse

    @classmethod
    def of(cls, pair: Two, who: tuple[Satellite, ...], coast_s: float) -> "Stops":
        parts_s = np.vstack([satellite.spans_s for satellite in who])
        impulses_s, edges_s = np.unique(parts_s[parts_s[:, 0] == parts_s[:, 1], 0]), np.unique(parts_s)
        gaps_s = np.column_stack([edges_s[:-1] + _JUST_AFTER_S * np.isin(edges_s[:-1], impulses_s), edges_s[1:]])
        is_thrusting = np.any([satellite.parts_made(gaps_s.mean(axis=1)) % 1 > 0 for satellite in who], axis=0)
        is_thrusting &= gaps_s[:, 1] - gaps_s[:, 0] > _JUST_AFTER_S
        spans_s = np.vstack([np.column_stack([impulses_s, impulses_s]), gaps_s[is_thrusting]])
        for satellite in who:  # if it would miss nothing, the case is one of the other's alone
            spans_s = spans_s[satellite.parts_made(spans_s[:, 0]) < satellite.parts_made(spans_s[:, 1] + coast_s)]
        return cls(pair, who, spans_s[spans_s[:, 0].argsort(kind="stable")])


class Case(NamedTuple):
    floor_m: float  # the least that the screen allows
    first_s: float
    last_s: float
    pair: Two
    who: tuple[Satellite, ...]


class Outcome(NamedTuple):
    approach: Approach
    stop_s: float
    who: tuple[Satellite, ...]  # none where no burn is missed


class _Coast(NamedTuple):
    tracks: tuple[Stopped, Stopped]
    from_s: float  # when its range begins to count
    until_s: float


class CaseFlight:
    """`flown` says whether the pair starts inside the keep-out. Only ranges under the cap are sought.

    The worst time to stop within a burn is sought to `accuracy_share` of the range, where that is coarser than usual.
    """

    def __init__(self, case: Case, fleet: Fleet, flown: Ranges, cap_m: float, accuracy_share: float) -> None:
        self._case, self._fleet, self._names = case, fleet, (case.pair[0].name, case.pair[1].name)
        self._parting_m, self._parting = flown.parting_m, flown.partings.get(self._names)
        self._coasts: dict[float, _Coast] = {}
        self._worst: Outcome | None = None
        self._cap_m, self._accuracy_share = cap_m, max(accuracy_share, _ACCURACY_SHARE)

    def worst(self) -> Outcome | None:
        """Within a burn, by branch and bound on the time of the stop."""
        first_s, last_s = self._case.first_s, self._case.last_s
        self._fly(first_s)
        spans = [(0.0, first_s, last_s)] if last_s > first_s else []
        for _ in range(_MOST_HALVINGS):
            wanted_m = self._cap_m - max(_ACCURACY_M, self._accuracy_share * self._cap_m)
            if not spans or spans[0][0] >= wanted_m:
                return self._worst
            _, first_s, last_s = heapq.heappop(spans)
            for span in self._halves(first_s, last_s, wanted_m):
                heapq.heappush(spans, span)
        warn(
            f"The search for the worst time to cut off a burn did not close: '{self._names[0]}' and "
            f"'{self._names[1]}' may come nearer than the figure of passive safety."
        )
        return self._worst

    def _halves(self, first_s: float, last_s: float, cap_m: float) -> list[tuple[float, float, float]]:
        """Those that may hold a range under the cap. The coast from the middle shows how the family of coasts bends."""
        stops_s = first_s, (first_s + last_s) / 2, last_s
        coasts = [self._fly(stop_s) for stop_s in stops_s]
        from_s = min(own.from_s for own in coasts)
        until_s = min(last_s + self._fleet.coast_s, *(track.lasts_until_s for own in coasts for track in own.tracks))
        if from_s >= until_s or last_s - first_s < _SHORTEST_S:
            return []
        t_s = self._times_s(from_s, until_s)
        paths = np.array([own.tracks[1].states(t_s) - own.tracks[0].states(t_s) for own in coasts])
        # A half bends by a quarter of what the whole does; twice that is allowed.
        bends_m = rtn.lengths((paths[1] - (paths[0] + paths[2]) / 2)[:, :3]) / 2
        margins_m = np.tile(np.maximum(bends_m[1:], bends_m[:-1]), (2, 1))
        least = least_swept(t_s, paths[:2], paths[1:], margins_m, cap_m)
        halves = [(float(least.range_m[k]), *span_s) for k, span_s in enumerate(pairwise(stops_s))]
        if (nearest := min(halves))[0] < cap_m:
            self._fly(float(np.interp(least.share[least.range_m.argmin()], [0, 1], nearest[1:])))
        return [half for half in halves if half[0] < cap_m]

    def _times_s(self, from_s: float, until_s: float) -> Array:
        """Twice as fine as the grid, and on both sides of each burn's edges, so that a cubic holds between them."""
        t_s = times_between(self._fleet.grid_s, from_s, until_s)
        edges_s = np.concatenate([satellite.spans_s.ravel() for satellite in self._case.pair])
        more_s = np.concatenate([(t_s[1:] + t_s[:-1]) / 2, edges_s - _SHORTEST_S, edges_s + _SHORTEST_S])
        return np.union1d(t_s, more_s[(more_s > from_s) & (more_s < until_s)])

    def _fly(self, stop_s: float) -> _Coast:
        if stop_s not in self._coasts:
            case, fleet = self._case, self._fleet
            first, second = (fleet.stopped(own, stop_s if own in case.who else np.inf) for own in case.pair)
            until_s = min(stop_s + fleet.coast_s, first.lasts_until_s, second.lasts_until_s)
            from_s = self._counts_from_s(first, second, stop_s, until_s)
            self._coasts[stop_s] = _Coast((first, second), from_s, until_s)
            if from_s < until_s:
                t_s = times_between(fleet.grid_s, from_s, until_s)
                pair = Pair(first.path(t_s), second.path(t_s), t_s)
                if pair.sampled_m.min() < self._cap_m or pair.passes(self._cap_m):
                    self._worst = Outcome(pair.closest(), stop_s, case.who)
                    self._cap_m = self._worst.approach.distance_m
        return self._coasts[stop_s]

    def _counts_from_s(self, first: Stopped, second: Stopped, stop_s: float, until_s: float) -> float:
        """A pair that is still parting counts from its own way out. If it finds none, from when it should have left."""
        if not self._parting or stop_s >= self._parting.counts_from_s:
            return stop_s
        t_s = times_between(self._fleet.grid_s, 0.0, until_s)
        own = parting_of(first, second, t_s, Pair(first.path(t_s), second.path(t_s), t_s).passes(self._parting_m))
        if own and own.counts_from_s >= until_s:
            return np.inf
        return max(stop_s, own.counts_from_s if own else self._parting.left_s)
