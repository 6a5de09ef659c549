"""A tetrahedron's quality: the mean of each pass through its region must be enough.

A plan rides this limit, where a tangent plane alone would promise too much. So each pass has a concave quadratic model
of its mean, which is a rotated cone.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hefly_orekit.design.quality import quality_of, quality_slopes
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Cones, Constraint
from hefly_orekit.planning.constraints.size import is_near_its_size
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import Paths
from hefly_orekit.planning.region_passes import RegionPasses

_UNIT = 0.25  # of quality: a violation is counted in these
_STEP = 1e-3  # of the side, for the curvature's differences
_LEAST_SIZE_QUALITY = 0.2  # below this a pass is modelled at the size that is asked for, since Qs soon has no slope
# In quality for a move by a whole side, squared. It keeps a step short where the quality has no curvature of its own.
_LEAST_CURVATURE = 0.3
_LEAST_REWARD = 1e-4  # where no fuel is spent, it still chooses the free starts


@dataclass(frozen=True)
class Quality(Constraint):
    passes: RegionPasses
    least: float
    box_m: float  # under errors a penalty must outweigh the box's
    penalty: float | None = None
    alarm_s: float = np.inf  # under errors: until when a violation raises the alarm
    give: float = 0.0  # and how far under the least a new plan may go

    is_convex, couples_at_once = False, True

    def __post_init__(self) -> None:
        object.__setattr__(self, "satellites", self.passes.satellites)

    @property
    def requirement(self) -> str:
        return f"min_quality = {self.least:g}"

    def failure(self, t_s: float) -> str:
        return "its tetrahedron's quality is hardest to keep"

    def until(self, horizon_s: float) -> Self:
        return replace(self, passes=self.passes[self.passes.t_s[:, -1] <= horizon_s])

    def linearise(self, paths: Paths) -> Cones:
        passes = self.passes
        if not len(passes.t_s):
            return Cones(np.zeros(0), np.zeros((0, 1)))
        corners_m, limits_m = passes.corners_m(paths), passes.limits_m[:, None]
        found = quality_of(corners_m, limits_m)
        sizes = np.sum(passes.weights * found.mean_side_km, axis=1) / passes.sides_m
        is_sized = np.sum(passes.weights * found.size_quality, axis=1) > _LEAST_SIZE_QUALITY
        is_sized &= ~passes.is_settling | is_near_its_size(sizes)
        scales = np.where(is_sized, 1, 1 / sizes)
        scaled_m = scales[:, None, None, None] * corners_m

        qualities, slopes, *_ = quality_slopes(scaled_m, limits_m)
        slopes *= passes.weights[..., None, None]
        means = np.sum(passes.weights * qualities, axis=1) + np.sum(slopes * (corners_m - scaled_m), axis=(1, 2, 3))
        if all(paths[name].is_flown for name in self.satellites) and is_sized.all():
            means = self._flown_means(paths)
        roots = self._curvature_roots(scaled_m) / np.sqrt(_UNIT)
        centres_z = (scales[:, None, None] - 1) * passes.corners_z(paths)
        return passes.cones(paths, (means - self.least + self.give) / _UNIT, slopes / _UNIT, roots, centres_z)

    def _flown_means(self, paths: Paths) -> Array:
        t_s, (_, spans_s, passes) = self.passes.judged_s(paths), self.passes.judged
        first, *others = (paths[name].states(t_s)[:, :3] for name in self.satellites)
        qualities = quality_of(np.stack(others, axis=1) - first[:, None], self.passes.limits_m[passes]).quality
        return np.asarray(np.bincount(passes, qualities * spans_s) / np.bincount(passes, spans_s))

    def _curvature_roots(self, corners_m: Array) -> Array:
        """R for each pass, such that a change δ of the corners' z takes about ‖R δ‖² off the linear model's mean."""
        passes, sides_m = self.passes, self.passes.sides_m[:, None, None, None]
        steps_m = _STEP * sides_m[..., None] * np.eye(9).reshape(9, 3, 3)
        limits_m = passes.limits_m[:, None, None]
        ahead, behind = (quality_slopes(corners_m[:, :, None] + sign * steps_m, limits_m)[1] for sign in (1, -1))
        hessians = (ahead - behind).reshape(*corners_m.shape[:2], 9, 9) / (2 * _STEP * sides_m)
        # Qs is flat between its inner limits and steep beyond, so a step must be warned of an edge before it is there.
        _, _, mean_m, slopes = quality_slopes(corners_m, limits_m[:, 0])
        least_m, low_m, high_m, most_m = passes.limits_m.T[..., None]
        edges = np.where(
            (mean_m > low_m) & (mean_m < high_m), 1 / np.minimum(mean_m - least_m, most_m - mean_m) ** 2, 0
        )
        slopes = slopes.reshape(*mean_m.shape, 9)
        of_edges = edges[..., None, None] * slopes[..., None] * slopes[..., None, :]
        curvatures, axes = np.linalg.eigh(of_edges - (hessians + hessians.swapaxes(2, 3)) / 4)
        curvatures = np.maximum(curvatures, _LEAST_CURVATURE / sides_m[..., 0] ** 2) * passes.weights[..., None]
        return np.asarray(np.sqrt(curvatures)[..., None] * axes.swapaxes(2, 3))

    def under_errors(self, now_s: float, options: Options) -> Self | None:
        t_s, period_s = self.passes.t_s, self.passes.chief.period_s
        passes = self.passes[(t_s[:, 0] > now_s) & (t_s[:, -1] < now_s + options.horizon_orbits * period_s)]
        if not len(passes.t_s):
            return None
        penalty = options.box_penalty * max(_UNIT * passes.sides_m.max() / self.box_m, 1)
        alarm_s, give = now_s + options.alarm_orbits * period_s, options.quality_under_errors
        return replace(self, passes=passes, penalty=penalty, alarm_s=alarm_s, give=give / 2)

    def violation(self, paths: Paths, cones: Cones | None = None) -> float:
        """Under errors, only where it raises the alarm: in the next few orbits, and by twice what a new plan may."""
        if not self.penalty:
            return super().violation(paths, cones)
        soon = self.until(self.alarm_s).passes
        if not len(soon.t_s):
            return 0.0
        means = np.sum(soon.weights * quality_of(soon.corners_m(paths), soon.limits_m[:, None]).quality, axis=1)
        return max(self.least - 2 * self.give - float(means.min()), 0.0) / _UNIT


class HigherQuality(Constraint):
    """Among plans of about equal fuel, the one of higher quality: a small penalty on all that one pass lacks."""

    is_convex, is_preference = False, True

    def __init__(self, passes: RegionPasses, share: float, penalty: float = _LEAST_REWARD) -> None:
        """`share` is of the run that the pass stands for."""
        self._quality, self._share = Quality(passes, 1.0, 0.0), share
        self.satellites, self.penalty = passes.satellites, penalty

    @property
    def requirement(self) -> str:
        return "a higher quality"

    def linearise(self, paths: Paths) -> Cones:
        return self._quality.linearise(paths)

    def violation(self, paths: Paths, cones: Cones | None = None) -> float:
        return 0.0

    def weighed_against(self, cost: float, options: Options) -> Self:
        penalty = max(options.quality_worth * _UNIT * self._share * cost, _LEAST_REWARD)
        return type(self)(self._quality.passes, self._share, penalty)

    def under_errors(self, now_s: float, options: Options) -> None:
        """The nominal plan has had its say."""
