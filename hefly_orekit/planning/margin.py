"""The margin for errors on a distance between two satellites."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.reference import PlannedPath


@dataclass(frozen=True)
class Margin:
    sigmas: float = 0.0

    def metres(self, parts: Iterable[tuple[PlannedPath, Array, Array]]) -> Array | float:
        """Each part is a satellite's path, some times, and the gradients of the distance by its shift at those."""
        variances_m2: Array | float = 0.0
        for path, t_s, gradients in parts if self.sigmas else ():
            if path.satellite.uncertainty and len(t_s):
                variances_m2 += path.satellite.uncertainty.variances(path, t_s, gradients)
        return self.sigmas * np.sqrt(variances_m2)
