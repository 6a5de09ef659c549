"""Navigation and execution errors. A deputy's draws depend on the seed and on its place in the formation alone."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.rtn import lengths


@dataclass(frozen=True)
class ErrorSizes:
    """The scenario's `[errors]`, each 1σ."""

    position_m: float = 0.0
    velocity_mm_s: float = 0.0
    burn_scale: float = 0.0
    burn_pointing_deg: float = 0.0
    seed: int = 0


class Noise:
    """Drawing many at once gives the same numbers as drawing them in turn."""

    def __init__(self, errors: ErrorSizes, seed: int, deputy_index: int) -> None:
        self._errors = errors
        self._navigation, self._execution = (np.random.default_rng([seed, deputy_index, k]) for k in range(2))

    def navigation(self, *shape: int) -> Array:
        """Errors to add to a GCRF state."""
        sigmas = np.repeat([self._errors.position_m, self._errors.velocity_mm_s / 1e3], 3)
        return self._navigation.normal(0, sigmas, (*shape, 6))

    def execution(self, *shape: int) -> Array:
        """For `execute`: an error of size, and three angles."""
        sigmas = [self._errors.burn_scale, *[np.radians(self._errors.burn_pointing_deg)] * 3]
        return self._execution.normal(0, sigmas, (*shape, 4))


def execute(commanded: Array, errors: Array) -> Array:
    """The burns as they fly: scaled, and tipped by the part of the angles that is across them."""
    size = lengths(commanded)[..., None]
    along = commanded / np.where(size > 0, size, 1)
    tip = errors[..., 1:] - along * np.sum(errors[..., 1:] * along, axis=-1, keepdims=True)
    angle = lengths(tip)[..., None]
    return np.asarray((1 + errors[..., :1]) * (commanded * np.cos(angle) + size * tip * np.sinc(angle / np.pi)))
