"""The least distance against the time at which burns stop: the worst case of each interval of the run."""

from typing import NamedTuple

import numpy as np

from hefly_orekit.analysis.coast_cases import Case, CaseFlight, Stops, Two
from hefly_orekit.analysis.coast_screen import Screen
from hefly_orekit.analysis.coasts import Satellite
from hefly_orekit.analysis.partings import times_between
from hefly_orekit.analysis.passive_safety import PassiveSafety
from hefly_orekit.analysis.swept_range import least_by_step
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.ranges import chord_distance

_INTERVALS = 100
# Every pair is tried at every interval's end, so a crowded formation has fewer.
_CROWD, _CROWDED_INTERVALS = 8, 25
# Of a distance: how much nearer a case must be to count, and how closely the worst stop within a burn is sought.
_NEARER_SHARE, _ACCURACY_SHARE = 0.001, 0.01


class Worst(NamedTuple):
    """Of the stops in one interval."""

    distance_m: float  # infinite where no range counts yet
    between: tuple[str, str]
    who: tuple[Satellite, ...]  # those of the pair that stop; none where no missed burn brings any pair nearer


def coast_profile(found: PassiveSafety) -> tuple[Array, list[Worst]]:
    """The edges of the intervals, and the worst of each.

    The coasts are those of the linear model, where the search had one. The worst of all is the search's own.
    """
    profile = _Profile(found)
    (approach, stop_s, who), worsts = found.worst, profile.worsts()
    worsts = [own._replace(distance_m=max(own.distance_m, approach.distance_m)) for own in worsts]
    worsts[int(profile.interval(np.array(stop_s)))] = Worst(approach.distance_m, approach.between, who)
    return profile.edges_s, worsts


class _Profile:
    def __init__(self, found: PassiveSafety) -> None:
        self._search = search = found.search
        self._fleet = fleet = search.screen.fleet if search.screen else search.fleet
        self._screen = search.screen and Screen(search.screen.fleet, is_strict=False)
        count = _INTERVALS if len(fleet.satellites) <= _CROWD else _CROWDED_INTERVALS
        # On the grid, so that no part of a burn lies across one.
        self.edges_s = np.unique(fleet.grid_s[fleet.grid_s.searchsorted(np.linspace(0, fleet.end_s, count + 1))])
        self._worsts = [Worst(np.inf, ("", ""), ())] * (len(self.edges_s) - 1)

    def interval(self, stop_s: Array) -> Array:
        return np.asarray(np.minimum(self.edges_s.searchsorted(stop_s, side="right"), len(self._worsts)) - 1)

    @property
    def _least_m(self) -> Array:
        return np.array([own.distance_m for own in self._worsts])

    def worsts(self) -> list[Worst]:
        floors_m = self._search.flown_floors_m
        pairs = sorted(floors_m, key=floors_m.__getitem__)
        cap_m = np.inf
        for pair in pairs:
            if floors_m[pair] < cap_m:
                self._as_flown(pair)
                cap_m = self._least_m.max()
        waiting: list[list[Case]] = [[] for _ in self._worsts]
        reaches_m = {own: self._reach_m(own) for own in self._fleet.satellites}
        for pair in pairs:
            if floors_m[pair] - reaches_m[pair[0]] - reaches_m[pair[1]] < cap_m:
                for who in (pair[:1], pair[1:], pair):
                    for k, case in self._cases(pair, who) if all(own.burns for own in who) else ():
                        waiting[k].append(case)
        for k, cases in enumerate(waiting):
            for case in sorted(cases, key=lambda case: (case.floor_m, len(case.who))):
                if case.floor_m < (cap_m := (1 - _NEARER_SHARE) * self._worsts[k].distance_m):
                    flight = CaseFlight(case, self._fleet, self._search.flown, cap_m, _ACCURACY_SHARE)
                    if outcome := flight.worst():
                        self._worsts[k] = Worst(outcome.approach.distance_m, outcome.approach.between, case.who)
        return self._worsts

    def _reach_m(self, satellite: Satellite) -> float:
        return self._screen.reach_m(satellite) if self._screen else np.inf if satellite.burns else 0.0

    def _as_flown(self, pair: Two) -> None:
        """A pair flies on as it did if some other satellite stops, or one that has no burn to miss."""
        fleet, (first, second) = self._fleet, pair
        parting = self._search.flown.partings.get((first.name, second.name))
        from_s, until_s = parting.counts_from_s if parting else 0.0, min(first.until_s, second.until_s)
        if from_s >= until_s:
            return
        ends_s = self.edges_s[1:] + (0.0 if self._must_stop(pair) else fleet.coast_s)
        on_grid_s, off_grid_s = times_between(fleet.grid_s, from_s, until_s), ends_s.clip(from_s, until_s)
        t_s, order = np.unique(np.append(on_grid_s, off_grid_s), return_index=True)
        firsts, seconds = (
            np.vstack([fleet.stopped(own, np.inf).path(on_grid_s).states, own.track.states(off_grid_s)]) for own in pair
        )
        steps_m = least_by_step(t_s, (seconds - firsts)[order])
        for k, (start, end) in enumerate(
            zip(t_s.searchsorted(self.edges_s[:-1]), t_s.searchsorted(ends_s), strict=True)
        ):
            if (least_m := steps_m[start:end].min(initial=np.inf)) < self._worsts[k].distance_m:
                self._worsts[k] = Worst(float(least_m), (first.name, second.name), ())

    def _must_stop(self, pair: Two) -> bool:
        """Whether every case stops a thruster of this pair's."""
        return len(self._fleet.satellites) == 2 and all(own.burns for own in pair)

    def _cases(self, pair: Two, who: tuple[Satellite, ...]) -> list[tuple[int, Case]]:
        """With their intervals: a stop at each burn, and one at each end, whose coast is followed farthest."""
        at_burns_s, ends_s = Stops.of(pair, who, self._fleet.coast_s).spans_s, self.edges_s[1:]
        misses = [own.parts_made(ends_s) < own.parts_made(ends_s + self._fleet.coast_s) for own in who]
        (ends,) = (np.all(misses, axis=0) | self._must_stop(pair)).nonzero()
        spans_s = np.vstack([at_burns_s, ends_s[ends, None].repeat(2, axis=1)])
        order = spans_s[:, 0].argsort(kind="stable")
        stops, intervals = Stops(pair, who, spans_s[order]), np.append(self.interval(at_burns_s[:, 0]), ends)[order]
        caps_m = (1 - _NEARER_SHARE) * self._least_m[intervals]
        if self._screen:
            floors_m = self._screen.floors_m(stops, self._search.flown_floors_m[pair], caps_m)
        else:
            floors_m = np.array(
                [0.0 if last > first else self._on_chords_m(stops, first) for first, last in stops.spans_s]
            )
        is_open = floors_m < caps_m
        found = zip(
            intervals[is_open].tolist(), floors_m[is_open].tolist(), stops.spans_s[is_open].tolist(), strict=True
        )
        return [(k, Case(floor_m, first_s, last_s, pair, who)) for k, floor_m, (first_s, last_s) in found]

    def _on_chords_m(self, stops: Stops, stop_s: float) -> float:
        """With no linear model there are few coasts, and they are flown. This is about the least range of one."""
        fleet = self._fleet
        first, second = (fleet.stopped(own, stop_s if own in stops.who else np.inf) for own in stops.pair)
        until_s = min(stop_s + fleet.coast_s, first.lasts_until_s, second.lasts_until_s)
        span = slice(*fleet.grid_s.searchsorted([stop_s, until_s]))
        apart = second.on_grid(span)[:, :3] - first.on_grid(span)[:, :3]
        return float(chord_distance(apart[:-1], apart[1:]).min()) if len(apart) > 1 else 0.0
