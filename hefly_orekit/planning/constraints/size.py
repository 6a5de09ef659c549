"""A tetrahedron starts at, or arrives at, about its `side_km`. Quality alone lets it stop short."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hefly_orekit.design.quality import quality_slopes
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.planning.constraints.base import Cones, Constraint
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import Paths
from hefly_orekit.planning.region_passes import RegionPasses

_TOLERANCE = 0.05  # of the side
_CURVATURE = 1 / 3  # a side that turns grows by half the square of its angle, and each corner ends three of the six


def is_near_its_size(sizes: Array) -> Mask:
    """Of mean sides, in units of `side_km`. One that is not is modelled as if it had been scaled to it."""
    return np.abs(sizes - 1) <= 2 * _TOLERANCE


@dataclass(frozen=True)
class Size(Constraint):
    passes: RegionPasses  # the first few of each size
    sign: int  # 1 for the largest that it may be, and -1 for the least

    is_convex = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "satellites", self.passes.satellites)

    @property
    def requirement(self) -> str:
        return f"side_km = {' and '.join(f'{side_m / 1e3:g}' for side_m in dict.fromkeys(self.passes.sides_m))}"

    def failure(self, t_s: float) -> str:
        return "its tetrahedron cannot reach that size in time"

    def until(self, horizon_s: float) -> Self:
        return replace(self, passes=self.passes[self.passes.t_s[:, -1] <= horizon_s])

    def linearise(self, paths: Paths) -> Cones:
        passes = self.passes
        if not len(passes.t_s):
            return Cones(np.zeros(0), np.zeros((0, 1)))
        _, _, sides_m, slopes = quality_slopes(passes.corners_m(paths), passes.limits_m[:, None])
        weights = passes.weights / passes.sides_m[:, None]
        sizes = np.sum(weights * sides_m, axis=1)
        rooms = _TOLERANCE - self.sign * (sizes - 1)
        # The size is linear in a change of scale, however large.
        scales = np.where(is_near_its_size(sizes), 1, 1 / sizes)
        centres_z = (scales[:, None, None] - 1) * passes.corners_z(paths)
        roots = np.sqrt(_CURVATURE * weights / passes.sides_m[:, None])[..., None, None] * np.eye(9)
        return passes.cones(paths, rooms, -self.sign * weights[..., None, None] * slopes, roots, centres_z)

    def under_errors(self, now_s: float, options: Options) -> None:
        """The box about the planned path keeps it."""
