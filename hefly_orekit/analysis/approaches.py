"""The true least and greatest range between two trajectories, found between the samples of a grid."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.rtn import lengths
from hefly_orekit.orbits.trajectories import Path

_ACCURACY_M = 1e-3
# A range that hardly varies keeps every interval in the running, so then less is asked.
_MANY_INTERVALS, _COARSE_ACCURACY_M = 100_000, 0.5
_MAX_REFINEMENTS = 40


@dataclass(frozen=True)
class Approach:
    distance_m: float
    t_s: float
    between: tuple[str, str]


def closest_approach(first: Path, second: Path, grid_s: Array) -> Approach:
    return Approach(*_extreme(first, second, grid_s, sense=1), (first.name, second.name))


def largest_range_m(first: Path, second: Path, grid_s: Array) -> float:
    return _extreme(first, second, grid_s, sense=-1)[0]


def chord_distance(start: Array, end: Array) -> Array:
    """How near the straight segments pass to the origin."""
    along = end - start
    fraction = np.clip(-_dot(start, along) / np.maximum(_dot(along, along), np.finfo(float).tiny), 0, 1)
    return lengths(start + fraction[..., None] * along)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...k,...k->...", first, second))


def _extreme(first: Path, second: Path, grid_s: Array, sense: int) -> tuple[float, float]:
    """Branch and bound: halve every interval in which the path could still beat the best range found.

    The path strays from an interval's chord by about |Δv| Δt / 8, or by |Δv| Δt / 4 at a burn; twice that is allowed.
    """
    relative = second.states - first.states
    best = int(np.argmin(sense * lengths(relative[:, :3])))
    best_m, best_s = float(lengths(relative[best, :3])), float(grid_s[best])
    start_s, end_s, start, end = grid_s[:-1], grid_s[1:], relative[:-1], relative[1:]
    for _ in range(_MAX_REFINEMENTS):
        accuracy_m = _ACCURACY_M if len(start_s) < _MANY_INTERVALS else _COARSE_ACCURACY_M
        span_s = (end_s - start_s)[:, None]
        chord = end[:, :3] - start[:, :3]
        stray_m = (lengths(start[:, 3:] * span_s - chord) + lengths(end[:, 3:] * span_s - chord)) / 2
        if sense > 0:
            could_beat = chord_distance(start[:, :3], end[:, :3]) - stray_m < best_m - accuracy_m
        else:
            could_beat = np.maximum(lengths(start[:, :3]), lengths(end[:, :3])) + stray_m > best_m + accuracy_m
        if not could_beat.any():
            break
        start_s, end_s, start, end = (part[could_beat] for part in (start_s, end_s, start, end))
        middle_s = (start_s + end_s) / 2
        middle = second.trajectory.states(middle_s) - first.trajectory.states(middle_s)
        ranges_m = lengths(middle[:, :3])
        best = int(np.argmin(sense * ranges_m))
        if sense * ranges_m[best] < sense * best_m:
            best_m, best_s = float(ranges_m[best]), float(middle_s[best])
        start_s, end_s = np.concatenate([start_s, middle_s]), np.concatenate([middle_s, end_s])
        start, end = np.concatenate([start, middle]), np.concatenate([middle, end])
    return best_m, best_s
