"""The relative motion of a design under Keplerian or secular-J2 dynamics, in numpy alone."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hefly_orekit.errors import InputError
from hefly_orekit.orbits import kepler, rtn, secular
from hefly_orekit.orbits.constants import ANOMALY, Array
from hefly_orekit.orbits.elements import MeanElements, Offsets, mean_to_si, require_finite

if TYPE_CHECKING:
    import pandas as pd


def relative_motion(
    chief: MeanElements,
    offsets: Offsets,
    *,
    orbits: float = 1,
    model: str = "secular-j2",
    linear: bool = False,
    samples_per_orbit: int = 72,
    t_s: ArrayLike | None = None,
) -> "pd.DataFrame":
    """Where a design puts the deputy, seen from the chief, with no control. It starts no JVM.

    Args:
        chief: The chief's `MeanElements`.
        offsets: The deputy's `Offsets`, at the epoch.
        orbits: How many of the chief's orbits to follow.
        model: "secular-j2" or "keplerian". `simulate` flies the others.
        linear: Give the motion to first order in the offsets, to compare with.
        samples_per_orbit: How many even steps of the chief's eccentric anomaly make an orbit.
        t_s: Times of your own, in seconds from the epoch, in place of `orbits` and `samples_per_orbit`.

    Returns:
        A table of `t_s`, `radial_km`, `in_track_km` and `cross_track_km`, which `plot_relative_motion` draws.

    Raises:
        InputError: The model is neither, a count is not positive, or δe takes e outside 0 to 1.
        TypeError: The elements are not mean.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> hf.relative_motion(chief, hf.boomerang(chief, 10), model="keplerian", samples_per_orbit=2).round(1).abs()
               t_s  radial_km  in_track_km  cross_track_km
        0      0.0        0.0         10.0             0.0
        1  21540.1        0.0         10.0             0.0
        2  43080.2        0.0         10.0             0.0
    """
    import pandas as pd  # slow to import

    if model not in secular.J2_OF_MODEL:
        raise InputError(f"model = '{model}' is not 'secular-j2' or 'keplerian'. hf.simulate flies the others.")
    j2, elements = secular.J2_OF_MODEL[model], mean_to_si(chief)
    times_s = _even_times_s(elements, j2, orbits, samples_per_orbit) if t_s is None else np.array(t_s, float, ndmin=1)
    track = secular.advance(elements, times_s, j2)
    if linear:
        drifted = secular.transition_matrix(elements, times_s, j2) @ offsets.to_si()
        position_m = rtn.apply(rtn.position_matrix(track), drifted)
    else:
        deputy = elements + offsets.to_si()
        if not 0 <= deputy[1] < 1:
            raise InputError(f"de = {offsets.de:g} takes the deputy's e outside 0 to 1.")
        states = [kepler.elements_to_states(path) for path in (track, secular.advance(deputy, times_s, j2))]
        position_m = rtn.relative_position(*states)
    return pd.DataFrame(np.column_stack([times_s, position_m / 1e3]), columns=["t_s", *rtn.POSITION_COLUMNS])


def _even_times_s(chief: Array, j2: float, orbits: float, samples_per_orbit: int) -> Array:
    require_finite(orbits=orbits, samples_per_orbit=samples_per_orbit)
    if orbits <= 0 or samples_per_orbit < 1:
        raise InputError(f"orbits = {orbits:g} and samples_per_orbit = {samples_per_orbit} must be positive.")
    e = float(chief[1])
    start, end = kepler.mean_to_eccentric(chief[ANOMALY] + np.array([0, 2 * np.pi * orbits]), e)
    anomalies = kepler.eccentric_to_mean(np.linspace(start, end, max(round(orbits * samples_per_orbit), 1) + 1), e)
    return np.asarray((anomalies - anomalies[0]) / secular.angle_rates_rad_s(chief, j2)[2])
