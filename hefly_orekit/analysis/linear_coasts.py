"""Coasts on the linear model: the flown path, less the effect of the burns that are missed."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.analysis.coasts import Fleet, Satellite
from hefly_orekit.analysis.partings import times_between
from hefly_orekit.control.linear_model import LinearModel, Response
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, Array
from hefly_orekit.orbits.trajectories import REENTRY_HEIGHT_M, Track


class LinearFleet(Fleet):
    """`response` is about the chief, on the fleet's grid."""

    def __init__(
        self, satellites: list[Satellite], end_s: float, coast_s: float, linear: LinearModel, response: Response
    ) -> None:
        super().__init__(satellites, end_s, coast_s)
        self.linear, self.response = linear, response
        # The shift made before each part of a satellite's burns, and after the last.
        self._sums = {own: linear.flown_shifts(own.track, own.parts).sums for own in satellites if own.burns}

    def shifts(self, satellite: Satellite, parts: Array) -> Array:
        """What so many parts of its burns have made, with the fraction of the next."""
        sums = self._sums[satellite]
        whole = np.minimum(parts.astype(int), len(sums) - 2)
        return np.asarray(sums[whole] + (parts - whole)[:, None] * (sums[whole + 1] - sums[whole]))

    def _coast(self, satellite: Satellite, from_s: float, until_s: float) -> tuple[Track, float]:
        adrift = _Adrift(self, satellite, self.shifts(satellite, satellite.parts_made(np.array([from_s]))))
        t_s = times_between(self.grid_s, from_s, until_s)
        with np.errstate(invalid="ignore"):
            is_aloft = rtn.lengths(adrift.states(t_s)[:, :3]) > EARTH_RADIUS_M + REENTRY_HEIGHT_M
        return adrift, until_s if is_aloft.all() else float(t_s[max(is_aloft.argmin() - 1, 0)])


@dataclass(frozen=True)
class _Adrift:
    """The change is added in elements, so that a long drift follows the orbit's curve."""

    fleet: LinearFleet
    satellite: Satellite
    kept: Array  # the shift of the burns that it made

    def states(self, t_s: Array) -> Array:
        linear, satellite = self.fleet.linear, self.satellite
        missed = self.fleet.shifts(satellite, satellite.parts_flown(t_s)) - self.kept
        return linear.coordinates.moved(satellite.track.states(t_s), -rtn.apply(linear.stm(t_s), missed))
