"""The δa and δi that keep J2 from pulling a formation apart, for a given δe."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hefly_orekit.design.geometry import describe
from hefly_orekit.errors import InputError, warn
from hefly_orekit.orbits.constants import ANOMALY, EARTH_RADIUS_M, INC, J2, RAAN, A, Array
from hefly_orekit.orbits.elements import MeanElements, Offsets, mean_to_si
from hefly_orekit.orbits.secular import angle_rates_rad_s, rate_jacobian

_MAX_DI_DEG = 1.0
_MAX_SWING_PER_SIZE = 5
# What is left of a zero δe after sin(180°).
_NEGLIGIBLE_DE = 1e-15


def in_plane_invariant(chief: MeanElements, offsets: Offsets, *, exact: bool = False) -> Offsets:
    """Set the δa and δi at which J2 leaves a design's in-plane motion as it is, at any eccentricity.

    The condition is δṀ = 0 and δω̇ + δΩ̇ cos i = 0. To first order, δa = 0 and
    δi = (2 − 3 sin²i) e δe / ((1 − e²) sin 2i). The cross-track motion still drifts. It warns where δi swings the
    deputy across track by over five times the shape's size.

    Args:
        chief: The chief's `MeanElements`.
        offsets: The shape. Its own δa and δi are replaced, with a warning if it has any.
        exact: Find the root of the rate equations themselves, not of their linear form.

    Returns:
        The `Offsets`, with δa and δi set.

    Raises:
        InputError: δi would pass 1°, as it does near i = 0°, 90° and 180°, or δe takes e outside 0 to 1.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 15 to 20.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> offsets = hf.in_plane_invariant(chief, hf.wheel(chief, radius_km=10, phase_deg=135))
        >>> offsets.da_km, round(offsets.di_deg, 5)
        (0.0, 0.01135)
    """
    _, e, i = mean_to_si(chief)[:3]

    def linear() -> tuple[float, float]:
        return 0.0, (2 - 3 * math.sin(i) ** 2) * e * offsets.de / ((1 - e**2) * math.sin(2 * i))

    rates_to_match = np.array([[0, 0, 1], [math.cos(i), 1, 0]])
    return _impose("in-plane", (0, 90, 180), chief, offsets, linear, rates_to_match if exact else None)


def mean_latitude_invariant(chief: MeanElements, offsets: Offsets, *, exact: bool = False) -> Offsets:
    """Set the δa and δi of Schaub and Alfriend's condition, δΩ̇ = 0 and δω̇ + δṀ = 0, which suits a near-circular chief.

    With η = √(1 − e²) and δη = η(e + δe) − η(e), to first order δi = −4 δη / (η tan i) and
    δa = 2a J2 (Re/a)² (4 + 3η)(1 + 5 cos²i) δη / (4η⁵). The perigees still part, so about an eccentric chief the shape
    drifts: use `in_plane_invariant` there.

    Args:
        chief: The chief's `MeanElements`.
        offsets: The shape. Its own δa and δi are replaced, with a warning if it has any.
        exact: Find the root of the rate equations themselves, not of their linear form.

    Returns:
        The `Offsets`, with δa and δi set.

    Raises:
        InputError: δi would pass 1°, as it does near i = 0° and 180°, or δe takes e outside 0 to 1.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 5 and 6, which state the condition and not its solution.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(7153, 0.05, 48, 0, 30, 0)
        >>> offsets = hf.mean_latitude_invariant(chief, hf.Offsets(de=1e-4))
        >>> round(offsets.da_km, 6), round(offsets.di_deg, 6)
        (-0.000352, 0.001035)
    """
    a, e, i = mean_to_si(chief)[:3]

    def linear() -> tuple[float, float]:
        eta = math.sqrt(1 - e**2)
        deta = math.sqrt(1 - (e + offsets.de) ** 2) - eta
        da = 2 * a * J2 * (EARTH_RADIUS_M / a) ** 2 * (4 + 3 * eta) * (1 + 5 * math.cos(i) ** 2) / (4 * eta**5) * deta
        return da, -4 * deta / (eta * math.tan(i))

    rates_to_match = np.array([[1.0, 0, 0], [0, 1, 1]])
    return _impose("mean-latitude", (0, 180), chief, offsets, linear, rates_to_match if exact else None)


def without_anomaly_drift(chief: MeanElements, offsets: Offsets, j2: float = J2) -> Offsets:
    """The offsets with the δa at which δM does not drift."""
    root = _match_rates(mean_to_si(chief), replace(offsets, da_km=0).to_si(), np.eye(3)[[ANOMALY - RAAN]], [A], j2)
    return replace(offsets, da_km=float(root[A]) / 1e3)


def _impose(
    name: str,
    singular_deg: tuple[int, ...],
    chief: MeanElements,
    offsets: Offsets,
    linear: Callable[[], tuple[float, float]],
    rates_to_match: Array | None,
) -> Offsets:
    if offsets.da_km or offsets.di_deg:
        warn(f"invariance = '{name}' replaces the da_km and di_deg that were given.")
    if abs(offsets.de) < _NEGLIGIBLE_DE:
        return replace(offsets, da_km=0.0, di_deg=0.0)
    if not 0 <= chief.e + offsets.de < 1:
        raise InputError(f"de = {offsets.de:g} takes the deputy's e outside 0 to 1.")

    singular = f"singular at i_deg = {', '.join(map(str, singular_deg))}"
    if min(abs(chief.i_deg - angle) for angle in singular_deg) < 1e-6:
        raise InputError(f"invariance = '{name}' is {singular}, and the chief has i_deg = {chief.i_deg:g}.")
    designed = offsets.to_si()
    designed[[A, INC]] = linear()
    if rates_to_match is not None and abs(math.degrees(designed[INC])) <= _MAX_DI_DEG:
        designed = _match_rates(chief.to_si(), designed, rates_to_match, [A, INC], J2)
    di_deg = math.degrees(designed[INC])
    if not (abs(di_deg) <= _MAX_DI_DEG and 0 <= chief.i_deg + di_deg <= 180):
        raise InputError(
            f"invariance = '{name}' needs di_deg = {di_deg:.3g} at i_deg = {chief.i_deg:g}, and at most "
            f"{_MAX_DI_DEG:g} is allowed: the condition is {singular}. Take a smaller formation, or no invariance."
        )

    swing_km = describe(chief, Offsets(di_deg=di_deg)).cross_track_km
    size_km = describe(chief, offsets).in_plane_size_km
    if swing_km > _MAX_SWING_PER_SIZE * size_km:
        warn(
            f"invariance = '{name}' swings the deputy {swing_km:.0f} km across track, more than "
            f"{_MAX_SWING_PER_SIZE} times the shape's {size_km:.3g} km: the condition is {singular}."
        )
    return replace(offsets, da_km=float(designed[A]) / 1e3, di_deg=di_deg)


def _match_rates(chief: Array, guess: Array, combinations: Array, free: list[int], j2: float) -> Array:
    """Newton's method on the free offsets, until these combinations of (Ω̇, ω̇, Ṁ) equal the chief's."""
    offsets = guess.copy()
    for _ in range(30):
        mismatch = combinations @ (angle_rates_rad_s(chief + offsets, j2) - angle_rates_rad_s(chief, j2))
        step = np.linalg.solve(combinations @ rate_jacobian(chief + offsets, j2)[:, free], mismatch)
        offsets[free] -= step
        if np.all(np.abs(step) < np.where(np.array(free) == A, 1e-6, 1e-10)):
            return offsets
    raise InputError("the rate equations have no root near the linear condition. Set exact = false.")
