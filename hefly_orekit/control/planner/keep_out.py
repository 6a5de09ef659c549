"""The keep-out as cuts: where a pair comes near, their separation along its present direction must be enough."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.linear_model import Response, ShiftedTrack, Shifts
from hefly_orekit.control.planner.program import Limits
from hefly_orekit.control.planner.search import peaks
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.ranges import Approach, Pair, Path
from hefly_orekit.orbits.trajectories import Track

# Of the radius: a predicted pass inside the first is moved out to the second.
_CUT_INSIDE, _CUT_TO = 1.004, 1.01
# A pair that starts inside may not close to less than this share of its first range.
_PARTING_SHARE = 0.8
_REACTION_S = 60.0  # in which no burn could yet prevent that


@dataclass(frozen=True)
class Obstacle:
    name: str
    track: Track
    radius_m: float
    # A pair that starts inside the radius has until then to leave it. 0 for one that starts outside.
    leave_by_s: float = 0.0
    binds_at_start: bool = False
    # The covariance of the pair's relative position at any times, and how many σ of it are added to the radius.
    spread: Callable[[Array], Array] | None = None
    sigmas: float = 0.0


@dataclass(frozen=True)
class Breach(Approach):
    needed_m: float


def breaches(own: Path, other: Path, obstacle: Obstacle, grid_s: Array, margin: float = 1.0) -> list[Breach]:
    """The nearest point of each pass inside `margin` times the radius, and the other dips of a long one."""
    pair, radius_m, spread = Pair(other, own, grid_s), obstacle.radius_m, obstacle.spread
    if spread:
        return _doubtful_dips(pair, own, other, obstacle, grid_s, margin)
    dips = peaks(-pair.sampled_m, -margin * radius_m)
    found = []
    for stay in pair.passes(margin * radius_m):
        within = dips[(grid_s[dips] >= stay.entry_s) & (grid_s[dips] <= stay.exit_s)]
        points = {stay.t_s: stay.distance_m}
        if len(within) > 1:
            points |= dict(zip(grid_s[within].tolist(), pair.sampled_m[within].tolist(), strict=True))
        is_parting = stay.entry_s == grid_s[0] < obstacle.leave_by_s
        if is_parting and stay.exit_s > obstacle.leave_by_s:
            points[obstacle.leave_by_s] = float(np.interp(obstacle.leave_by_s, grid_s, pair.sampled_m))
        for t_s, distance_m in points.items():
            needed_m = radius_m
            if is_parting and t_s < obstacle.leave_by_s:
                needed_m = _PARTING_SHARE * min(float(pair.sampled_m[0]), radius_m) * (t_s > grid_s[0] + _REACTION_S)
            # Only a free start can change the very first range.
            if distance_m < margin * needed_m and (t_s > grid_s[0] or obstacle.binds_at_start):
                found.append(Breach(distance_m, t_s, pair.names, needed_m))
    return found


def _doubtful_dips(
    pair: Pair, own: Path, other: Path, obstacle: Obstacle, grid_s: Array, margin: float
) -> list[Breach]:
    """The same, with a radius that is larger where, and in the direction that, the pair's place is in doubt."""
    assert obstacle.spread
    found = breaches(own, other, replace(obstacle, spread=None), grid_s, margin)
    dips = peaks(-pair.sampled_m, -np.inf)
    dips = dips[(grid_s[dips] > max(obstacle.leave_by_s, grid_s[0]))]
    # Each dip's own nearest point, on the chord of its motion.
    apart = (own.states - other.states)[dips]
    wait_s = -np.sum(apart[:, :3] * apart[:, 3:], axis=1) / np.maximum(rtn.lengths(apart[:, 3:]) ** 2, 1e-30)
    t_s = np.clip(grid_s[dips] + wait_s, grid_s[dips - 1], grid_s[np.minimum(dips + 1, len(grid_s) - 1)])
    apart_m = (own.track.states(t_s) - other.track.states(t_s))[:, :3]
    distances_m = np.maximum(rtn.lengths(apart_m), 1e-9)
    sigmas_m = np.sqrt(np.einsum("nj,njk,nk->n", apart_m, obstacle.spread(t_s), apart_m)) / distances_m
    needs_m = obstacle.radius_m + obstacle.sigmas * sigmas_m
    near = np.flatnonzero(distances_m < margin * needs_m)
    return found + [Breach(float(distances_m[k]), float(t_s[k]), pair.names, float(needs_m[k])) for k in near]


class KeepOut:
    """One deputy's obstacles, over one grid of times."""

    def __init__(self, name: str, obstacles: Sequence[Obstacle], grid_s: Array) -> None:
        self._name, self._grid_s = name, grid_s
        self._obstacles = [(obstacle, Path.on(grid_s, obstacle.name, obstacle.track)) for obstacle in obstacles]

    def breaches(self, track: Track, margin: float = 1.0) -> list[Breach]:
        if not self._obstacles:
            return []
        own = Path.on(self._grid_s, self._name, track)
        return [
            found for obstacle, path in self._obstacles for found in breaches(own, path, obstacle, self._grid_s, margin)
        ]

    def cuts(self, rehearsed: Track, response: Response, shifts: Shifts, guide: Shifts, share: float) -> Limits:
        """Where the shifted path is inside this share of a radius. Each faces the way that the guide's path lies."""
        limits = Limits.none(1)
        found = self.breaches(ShiftedTrack(rehearsed, response, shifts), _CUT_INSIDE * share)
        for obstacle, _ in self._obstacles:
            if not (own := [breach for breach in found if breach.between[0] == obstacle.name]):
                continue
            t_s = np.array([breach.t_s for breach in own])
            others = obstacle.track.states(t_s)
            apart = ShiftedTrack(rehearsed, response, guide).states(t_s) - others
            # A pass through the very centre has no direction: any that is across its motion will do.
            aside = np.cross(apart[:, 3:], rtn.axes(others).sum(axis=1)) + 1e-12 * others[:, :3]
            facing = apart[:, :3] + 1e-4 * aside / rtn.lengths(aside)[:, None]
            facing = (facing / rtn.lengths(facing)[:, None])[:, None] / obstacle.radius_m
            needed = _CUT_TO * share * np.array([[breach.needed_m] for breach in own]) / obstacle.radius_m
            offsets = rtn.apply(facing, (rehearsed.states(t_s) - others)[:, :3]) - needed
            limits += Limits(t_s, facing @ response.at(t_s)[:, :3], offsets)
        return limits
