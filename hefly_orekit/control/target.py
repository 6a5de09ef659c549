"""What a deputy is asked to follow."""

from typing import Protocol

from hefly_orekit.orbits.chief_clock import Samples
from hefly_orekit.orbits.constants import Array, Mask


class Target(Protocol):
    """Where a deputy should be at any time, and whether its box binds then."""

    def mean_elements(self, t_s: Array, chief_mean: Array) -> Array: ...

    def at(self, chief: Samples) -> Samples: ...

    def binds(self, t_s: Array) -> Mask: ...
