"""How near the satellites come to each other."""

import math
from dataclasses import dataclass
from heapq import nsmallest
from itertools import combinations
from typing import Any

from hefly_orekit.errors import warn
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.ranges import Approach, Pair, Pass, Path, closest_of
from hefly_orekit.orbits.trajectories import Calendar, Track, when

# Without a keep-out, a pair is too close inside this share of its largest range.
_CLOSE_SHARE = 0.01
MOST_PASSES_LISTED = 100_000


@dataclass(frozen=True)
class Ranges:
    closest: Approach  # of any pair
    from_chief_m: list[tuple[float, float]]  # each deputy's least and greatest
    passes: list[Pass]  # inside the keep-out, in order of time
    entries: int | None  # how many there are; None without a keep-out


def measure_ranges(paths: list[Path], grid_s: Array, keep_out_km: float | None, calendar: Calendar) -> Ranges:
    """Of every pair, with a warning for each that comes too close. The chief's path is the first."""
    closest, from_chief_m, entries, least_m = [], [], 0, math.inf
    listed: list[Pass] = []
    for first, second in combinations(paths, 2):
        pair = Pair(first, second, grid_s)
        largest_m = float(pair.sampled_m.max())
        radius_m = keep_out_km * 1e3 if keep_out_km else _CLOSE_SHARE * largest_m
        if first is not paths[0] and pair.floor_m > max(radius_m, least_m):
            continue
        if first is paths[0]:
            nearest, farthest_m = pair.extremes()
            from_chief_m.append((nearest.distance_m, farthest_m))
        else:
            nearest = pair.closest()
        closest.append(nearest)
        least_m = min(least_m, nearest.distance_m)
        if nearest.distance_m > radius_m:
            continue
        passes = pair.passes(radius_m)
        limit = f"1% of their largest range, {largest_m / 1e3:.3g} km"
        _warn(nearest, passes, f"keep_out_km = {keep_out_km:g}" if keep_out_km else limit, calendar)
        if keep_out_km:
            entries += len(passes)
            listed += passes
            if len(listed) > 2 * MOST_PASSES_LISTED:
                listed = _nearest(listed)
    if entries > MOST_PASSES_LISTED:
        warn(f"Of {entries} passes inside the keep-out, the summary lists the nearest {MOST_PASSES_LISTED}.")
    listed = sorted(_nearest(listed), key=lambda found: found.t_s)
    return Ranges(min(closest, key=_distance_m), from_chief_m, listed, entries if keep_out_km else None)


@dataclass(frozen=True)
class _Sideways:
    """A track's radial and cross-track parts from the chief, with their rates."""

    track: Track
    chief: Track

    def states(self, t_s: Array) -> Array:
        return rtn.inertial_to_relative(self.chief.states(t_s), self.track.states(t_s)) * [1, 0, 1, 1, 0, 1]


def least_sideways(paths: list[Path], grid_s: Array) -> list[Approach]:
    """Each deputy's least radial and cross-track separation from the chief, then the least between any two of them.

    On a near-circular orbit the place along the track is soon in doubt, so this is what keeps a pair apart.
    """
    flat = [Path.on(grid_s, path.name, _Sideways(path.track, paths[0].track)) for path in paths]
    between = closest_of(Pair(*pair, grid_s) for pair in combinations(flat[1:], 2))
    return [Pair(flat[0], own, grid_s).closest() for own in flat[1:]] + ([between] if between else [])


def _distance_m(approach: Approach) -> float:
    return approach.distance_m


def _nearest(passes: list[Pass]) -> list[Pass]:
    return nsmallest(MOST_PASSES_LISTED, passes, key=_distance_m)


def _warn(closest: Approach, passes: list[Pass], limit: str, calendar: Calendar) -> None:
    count = f" They are inside it {len(passes)} times." if len(passes) > 1 else ""
    warn(f"Close approach: {describe(closest, calendar)}, inside {limit}.{count}")
    # After a separation the start is the nearest, and would hide every return.
    if len(passes) > 1 and passes[0].entry_s == 0 and closest.t_s <= passes[0].exit_s:
        back = describe(min(passes[1:], key=_distance_m), calendar)
        warn(f"Close approach after parting: {back}, inside {limit}.")


def describe(approach: Approach, calendar: Calendar) -> str:
    first, second = approach.between
    return f"'{first}' and '{second}' come within {approach.distance_m / 1e3:.3f} km at {when(calendar, approach.t_s)}"


def approach_figures(approach: Approach, calendar: Calendar) -> dict[str, Any]:
    figures = {
        "distance_km": approach.distance_m / 1e3,
        "time_utc": calendar.label(approach.t_s),
        "t_s": approach.t_s,
        "between": list(approach.between),
    }
    return figures | (
        {"entry_t_s": approach.entry_s, "exit_t_s": approach.exit_s} if isinstance(approach, Pass) else {}
    )
