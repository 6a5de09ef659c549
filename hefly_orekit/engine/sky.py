"""Where something in the sky is, for a line of sight to it."""

from collections.abc import Callable

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.constants import DAY_S, Array

_STARS_M = 1e20


def beacon(toward: str | tuple[float, float], epoch: Epoch, end_s: float) -> Callable[[Array], Array]:
    """The geometric GCRF position of the Sun, or of a point far off at a right ascension and declination in degrees."""
    if not isinstance(toward, str):
        ra, dec = np.radians(toward)
        position_m = _STARS_M * np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
        return lambda t_s: np.tile(position_m, (len(t_s), 1))
    t_s, data = np.linspace(0, end_s, int(end_s / DAY_S) + 4), epoch.data
    with java_errors(
        InputError, f"toward = 'sun' needs the Sun's ephemeris, and that of {data} does not cover the run"
    ):
        positions_m = [data.bodies["Sun"][0].getPosition(epoch.date_at(t), data.gcrf).toArray() for t in t_s]
    from scipy.interpolate import CubicSpline  # slow to import

    spline = CubicSpline(t_s, np.array(positions_m))
    return lambda times_s: np.asarray(spline(times_s), float)
