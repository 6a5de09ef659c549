"""The kinds of target."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits.chief_clock import Samples
from hefly_orekit.orbits.constants import Array, E, Mask


@dataclass(frozen=True)
class MeanOffsets:
    """The chief's mean elements at each instant plus fixed offsets, made osculating."""

    offsets: Array

    def mean_elements(self, t_s: Array, chief_mean: Array) -> Array:
        mean: Array = chief_mean + self.offsets
        # A near-circular chief's e can fall below −δe. The same ellipse then has its perigee on the other side.
        flipped = mean[:, E] < 0
        mean[flipped] = mean[flipped] * [1, -1, 1, 1, 1, 1] + [0, 0, 0, 0, np.pi, np.pi]
        return mean

    def at(self, chief: Samples) -> Samples:
        mean = self.mean_elements(chief.t_s, chief.mean)
        return Samples(chief.t_s, chief.theory.mean_to_states(mean), mean, chief.theory)

    def binds(self, t_s: Array) -> Mask:
        return np.ones(len(t_s), bool)
