"""Drift of a relative orbit, between one whole orbit and the last."""

import numpy as np

from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Track

_POINTS_PER_ORBIT = 720


def compared_times_s(chief: ChiefFlight, from_s: float = 0.0) -> Array | None:
    """Two rows: equal fractions of the time of the first whole orbit from then on, and of the last's."""
    perigees_s = chief.perigees_s[chief.perigees_s >= from_s]
    if len(perigees_s) < 3:
        return None
    fractions = kepler.mean_anomalies_rad(chief.knots_e[0], _POINTS_PER_ORBIT) / (2 * np.pi)
    return np.array([start_s + fractions * (end_s - start_s) for start_s, end_s in (perigees_s[:2], perigees_s[-2:])])


def shift_m(chief: ChiefFlight, deputy: Track, times_s: Array) -> Array:
    """The relative positions of the last orbit, less those of the first."""
    positions = rtn.relative_position(chief.trajectory.states(times_s.ravel()), deputy.states(times_s.ravel()))
    first, last = np.split(positions, 2)
    return last - first
