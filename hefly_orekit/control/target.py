"""What a deputy is asked to follow."""

from typing import Protocol

from hefly_orekit.orbits.chief_clock import Samples
from hefly_orekit.orbits.constants import Array, Mask


class Target(Protocol):
    """Where a deputy should be at any time, and whether its box binds then."""

    @property
    def edges_s(self) -> Array:
        """When its box begins or ceases to bind."""

    def mean_elements(self, t_s: Array, chief_mean: Array) -> Array:
        """NaN where the chief's alone do not give them."""

    def at(self, chief: Samples) -> Samples: ...

    def binds(self, t_s: Array) -> Mask: ...
