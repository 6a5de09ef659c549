"""A trust region on the clock. The nodes, the constraint grids and the STM are laid out on one flight of the chief's,
and serve only while it stays near its place on that flight."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits.chief_clock import GRID_PER_ORBIT, ChiefFlight
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Cones, Constraint, Term
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import Paths

_LONGITUDE = slice(5, 6)  # of z


def largest_drift_rad(chief: ChiefFlight, options: Options) -> float:
    """Of the chief's mean longitude. The grid's steps of mean anomaly are shortest at the perigee."""
    return float(options.clock_steps * (1 - chief.knots_e.max()) * 2 * np.pi / GRID_PER_ORBIT)


@dataclass(frozen=True)
class ClockDrift(Constraint):
    satellites: tuple[str, ...]  # the chief alone
    t_s: Array
    states: Array  # of that flight, at those times
    largest_rad: float

    @property
    def requirement(self) -> str:
        return f"the chief within {np.degrees(self.largest_rad):.2g}° of its place on its orbit"

    def linearise(self, paths: Paths) -> Cones:
        reference, t_s = paths[self.satellites[0]].reference, self.t_s
        coordinates = reference.model.coordinates
        largest_m = self.largest_rad * coordinates.scale_m[-1]
        drifts = coordinates.difference(reference.track.states(t_s), self.states)[:, _LONGITUDE] / largest_m
        matrices = np.pad(reference.model.stm(t_s)[:, _LONGITUDE] / largest_m, ((0, 0), (1, 0), (0, 0)))
        return Cones(t_s, np.insert(drifts, 0, 1.0, axis=1), (Term(self.satellites[0], t_s, matrices),))

    def under_errors(self, now_s: float, options: Options) -> None:
        """The errors move it little, and no fuel should go on that."""
