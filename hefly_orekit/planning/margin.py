"""The margin for errors on a distance between two satellites."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.covariance import CovarianceAnalysis
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import PlannedPath
from hefly_orekit.planning.uncertainty import analysis_along


@dataclass(frozen=True, eq=False)
class Margin:
    """So many σ of the distance. In flight, each satellite brings its own uncertainty.

    The nominal plan has none yet, so for the satellites in `with_errors` it is analysed along their references.
    """

    sigmas: float = 0.0
    with_errors: Mapping[str, Assignment] = field(default_factory=dict)
    options: Options = field(default_factory=Options)

    def metres(self, parts: Iterable[tuple[PlannedPath, Array, Array]]) -> Array | float:
        """Each part is a satellite's path, some times, and the gradients of the distance by its shift at those."""
        variances_m2: Array | float = 0.0
        for path, t_s, gradients in parts if self.sigmas else ():
            if len(t_s) and (source := path.satellite.uncertainty or self._analysis(path)):
                variances_m2 += source.variances(path, t_s, gradients)
        return self.sigmas * np.sqrt(variances_m2)

    def _analysis(self, path: PlannedPath) -> CovarianceAnalysis | None:
        reference, assignment = path.reference, self.with_errors.get(path.satellite.name)
        if assignment and CovarianceAnalysis not in reference.memo:
            flown = replace(path, burns_m_s=reference.burns_m_s)
            reference.memo[CovarianceAnalysis] = analysis_along(flown, assignment, self.options)
        return reference.memo.get(CovarianceAnalysis)
