"""The keep-out as cuts: where a pair comes near, their separation along its present direction must be enough."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.control.linear_model import Response
from hefly_orekit.control.planner.program import Limits
from hefly_orekit.control.planner.search import peaks
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.ranges import Approach, Pair, Path
from hefly_orekit.orbits.trajectories import Track

# A pair that starts inside may not close to less than this share of its first range.
_PARTING_SHARE = 0.8


@dataclass(frozen=True)
class Obstacle:
    name: str
    track: Track
    radius_m: float
    # A pair that starts inside the radius has until then to leave it. 0 for one that starts outside.
    leave_by_s: float = 0.0


@dataclass(frozen=True)
class Breach(Approach):
    needed_m: float


def breaches(own: Path, other: Path, obstacle: Obstacle, grid_s: Array, margin: float = 1.0) -> list[Breach]:
    """The nearest point of each pass inside `margin` times the radius, and the other dips of a long one."""
    pair, radius_m = Pair(other, own, grid_s), obstacle.radius_m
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
                needed_m = _PARTING_SHARE * min(float(pair.sampled_m[0]), radius_m)
            # No burn can change the very start.
            if distance_m < margin * needed_m and (t_s > grid_s[0] or not (is_parting or grid_s[0])):
                found.append(Breach(distance_m, t_s, pair.names, needed_m))
    return found


def cuts(
    found: list[Breach], predicted: Track, rehearsed: Track, other: Track, response: Response, margin: float
) -> Limits:
    """In metres. The directions are the predicted path's, and the offsets the rehearsal's."""
    t_s = np.array([breach.t_s for breach in found])
    others = other.states(t_s)
    apart = predicted.states(t_s) - others
    # A pass through the very centre has no direction: any that is across its motion will do.
    aside = np.cross(apart[:, 3:], rtn.axes(others).sum(axis=1)) + 1e-12 * others[:, :3]
    direction = apart[:, :3] + 1e-4 * aside / rtn.lengths(aside)[:, None]
    direction = (direction / rtn.lengths(direction)[:, None])[:, None]
    needed_m = margin * np.array([[breach.needed_m] for breach in found])
    offsets = rtn.apply(direction, (rehearsed.states(t_s) - others)[:, :3]) - needed_m
    return Limits(t_s, direction @ response.at(t_s)[:, :3], offsets)
