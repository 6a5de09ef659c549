"""Offsets that give a relative orbit its shape. Each holds wherever the chief is at the epoch."""

import math

from hefly_orekit.design.geometry import cross_track_extent_m
from hefly_orekit.errors import InputError, warn
from hefly_orekit.orbits.elements import MeanElements, Offsets, mean_to_si, require_finite

# Chao's wheel is off its centre by about e times its radius.
_CHAO_MAX_E = 0.02
# The other wheels turn the perigee by up to D/(ae) radians, and are misshapen by about half of that.
_WHEEL_WARN_RAD, _WHEEL_REFUSE_RAD = 0.02, 0.5


def wheel(chief: MeanElements, radius_km: float, phase_deg: float = 0.0) -> Offsets:
    """Sengupta and Vadali's wheel round an eccentric chief, centred in space: radial ±D, in-track ±2D.

    δe = −D sin α / a, δM = D η cos α / (ae) and δω = −D cos α / (ae), with η = √(1 − e²). It warns where D is over 2%
    of a·e, which misshapes it: `chao_wheel` is for a near-circular chief.

    Args:
        chief: The chief's `MeanElements`.
        radius_km: D, the radial amplitude, in km.
        phase_deg: α, in degrees from +in-track towards +radial, at the chief's perigee.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: D is not positive, or is over half of a·e.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 36 to 38.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> motion = hf.relative_motion(chief, hf.wheel(chief, radius_km=10, phase_deg=0))
        >>> round(motion["radial_km"].max()), round(motion["in_track_km"].max())
        (10, 20)
    """
    return _eccentric_wheel(chief, radius_km, phase_deg, time_centered=False)


def time_centered_wheel(chief: MeanElements, radius_km: float, phase_deg: float = 0.0) -> Offsets:
    """The `wheel`, moved along the track so that its in-track offset has zero mean over time.

    δe and δM are the wheel's, and δω = −2 D (1 − e²) cos α / (ae (2 + e²)).

    Args:
        chief: The chief's `MeanElements`.
        radius_km: D, the radial amplitude, in km.
        phase_deg: α, in degrees, as for `wheel`.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: D is not positive, or is over half of a·e.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equation 94.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> round(hf.describe(chief, hf.time_centered_wheel(chief, radius_km=10)).center_km, 1)
        8.6
    """
    return _eccentric_wheel(chief, radius_km, phase_deg, time_centered=True)


def _eccentric_wheel(chief: MeanElements, radius_km: float, phase_deg: float, *, time_centered: bool) -> Offsets:
    _check_wheel(chief, radius_km, phase_deg)
    a, e, alpha = chief.a_km, chief.e, math.radians(phase_deg)
    if radius_km > _WHEEL_WARN_RAD * a * e:
        remedy = "Use shape = 'chao-wheel' (hf.chao_wheel)" if e <= _CHAO_MAX_E else "Take a smaller radius_km"
        message = (
            f"a wheel needs radius_km well under the chief's a·e, and {radius_km:g} against {a * e:.4g} km at "
            f"e = {e:g} misshapes it. {remedy}."
        )
        if radius_km > _WHEEL_REFUSE_RAD * a * e:
            raise InputError(message)
        warn(message)
    turn_deg = math.degrees(radius_km * math.cos(alpha) / (a * e))
    return Offsets(
        de=-radius_km * math.sin(alpha) / a,
        dargp_deg=-turn_deg * (2 * (1 - e**2) / (2 + e**2) if time_centered else 1),
        dmean_anomaly_deg=turn_deg * math.sqrt(1 - e**2),
    )


def chao_wheel(chief: MeanElements, radius_km: float, phase_deg: float = 0.0, *, original: bool = False) -> Offsets:
    """Chao's wheel for a near-circular chief, as the paper corrects it. It warns above e = 0.02.

    δω = −δM = atan2(D sin β, ae − D cos β), and the deputy's eccentricity is √(e² + (D/a)² − 2e (D/a) cos β).

    Args:
        chief: The chief's `MeanElements`.
        radius_km: D, the radial amplitude, in km.
        phase_deg: β, in degrees from +radial towards −in-track. It matches `wheel` at α = β + 90°.
        original: Take Chao's arcsine instead, which is wrong where D cos β > ae.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: D is not positive.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 32 to 35; Chao's own are 21 to 25.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(7153, 0.001, 48, 0, 30, 0)
        >>> round(hf.describe(chief, hf.chao_wheel(chief, radius_km=2, phase_deg=45)).phase_deg)
        135
    """
    _check_wheel(chief, radius_km, phase_deg)
    if chief.e > _CHAO_MAX_E:
        warn(
            f"Chao's wheel is for a near-circular chief (e up to {_CHAO_MAX_E}), and at e = {chief.e:g} it has the "
            "wrong size and centre. Use shape = 'wheel' (hf.wheel)."
        )
    size, beta = radius_km / chief.a_km, math.radians(phase_deg)
    along_perigee, across_perigee = chief.e - size * math.cos(beta), size * math.sin(beta)
    turn_deg = math.degrees(math.atan2(across_perigee, abs(along_perigee) if original else along_perigee))
    return Offsets(
        de=math.hypot(along_perigee, across_perigee) - chief.e, dargp_deg=turn_deg, dmean_anomaly_deg=-turn_deg
    )


def boomerang(chief: MeanElements, distance_km: float) -> Offsets:
    """The perch that is as far ahead at both apses, and nearer between them: δω = y / (2a), δM = √(1 − e²) δω.

    Args:
        chief: The chief's `MeanElements`.
        distance_km: y, the in-track offset at the apses, in km; negative for behind.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: The distance is not a finite number.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 95 and 96.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> ahead_km = hf.relative_motion(chief, hf.boomerang(chief, 10))["in_track_km"]
        >>> print(round(ahead_km.min(), 1), round(ahead_km.max(), 1))
        6.9 10.0
    """
    turn_deg = _angle_deg(chief, distance_km) / 2
    return Offsets(dargp_deg=turn_deg, dmean_anomaly_deg=turn_deg * math.sqrt(1 - chief.e**2))


def in_track(chief: MeanElements, distance_km: float) -> Offsets:
    """A line along the track, from a turn of the perigee alone: δω = y / (a (1 + e)).

    Args:
        chief: The chief's `MeanElements`.
        distance_km: y, how far ahead it is at apogee, its farthest, in km; negative for behind.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: The distance is not a finite number.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 8 to 10.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> ahead_km = hf.relative_motion(chief, hf.in_track(chief, 10))["in_track_km"]
        >>> print(round(ahead_km.min(), 1), round(ahead_km.max(), 1))
        1.6 10.0
    """
    return Offsets(dargp_deg=_angle_deg(chief, distance_km) / (1 + chief.e))


def offset_circle(chief: MeanElements, distance_km: float) -> Offsets:
    """A circle ahead of the chief, from a lead on the same orbit: δM = (y / a) √((1 − e) / (1 + e)).

    Args:
        chief: The chief's `MeanElements`.
        distance_km: y, how far ahead it is at perigee, its farthest, in km; negative for behind.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: The distance is not a finite number.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equation 98, for the ratio of its farthest to its nearest.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> ahead_km = hf.relative_motion(chief, hf.offset_circle(chief, 10))["in_track_km"]
        >>> print(round(ahead_km.min(), 1), round(ahead_km.max(), 1))
        1.6 10.0
    """
    return Offsets(dmean_anomaly_deg=_angle_deg(chief, distance_km) * math.sqrt((1 - chief.e) / (1 + chief.e)))


def cross_track(chief: MeanElements, distance_km: float) -> Offsets:
    """A line across the track, from δΩ with δω = −δΩ cos i. It passes through the chief twice an orbit.

    Args:
        chief: The chief's `MeanElements`.
        distance_km: The line's far end, in km. Its sign is that of δΩ.

    Returns:
        The deputy's `Offsets`.

    Raises:
        InputError: The chief is equatorial, or the distance is not a finite number.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 11 to 14.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> round(hf.relative_motion(chief, hf.cross_track(chief, 10))["cross_track_km"].abs().max())
        10
    """
    angle_deg = _angle_deg(chief, distance_km)
    per_radian_m = _extent_per_node_radian_m(chief)
    return _node_turn(chief, angle_deg * chief.a_km * 1e3 / per_radian_m)


def given_offsets(
    chief: MeanElements,
    da_km: float = 0.0,
    de: float = 0.0,
    di_deg: float = 0.0,
    draan_deg: float = 0.0,
    dargp_deg: float = 0.0,
    dmean_anomaly_deg: float = 0.0,
) -> Offsets:
    """The shape that is whatever its keys say, about any chief."""
    return Offsets(da_km, de, di_deg, draan_deg, dargp_deg, dmean_anomaly_deg)


def with_cross_track(chief: MeanElements, offsets: Offsets, cross_track_km: float) -> Offsets:
    """Add cross-track motion to a design, with a positive δΩ and δω = −δΩ cos i, which leave its in-plane motion alone.

    Apply it after any invariance condition, whose δi also moves the deputy across track.

    Args:
        chief: The chief's `MeanElements`.
        offsets: The design so far.
        cross_track_km: The largest cross-track excursion wanted, in km.

    Returns:
        The `Offsets`, with δΩ and δω added.

    Raises:
        InputError: The design already swings farther than that, or the chief is equatorial.
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equation 14.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> geometry = hf.describe(chief, hf.with_cross_track(chief, hf.wheel(chief, 10), 15))
        >>> round(geometry.radius_km), round(geometry.cross_track_km)
        (10, 15)
    """
    from scipy.optimize import brentq  # slow to import

    require_finite(cross_track_km=cross_track_km)
    elements = mean_to_si(chief)

    def excess_km(draan_deg: float) -> float:
        return cross_track_extent_m(elements, (offsets + _node_turn(chief, draan_deg)).to_si()) / 1e3 - cross_track_km

    if excess_km(0) > 0:
        raise InputError(
            f"cross_track_km = {cross_track_km:g} is less than the {excess_km(0) + cross_track_km:.4g} km that the "
            f"design already has (di_deg = {offsets.di_deg:.4g}). Ask for at least that."
        )
    if excess_km(0) == 0:
        return offsets
    ample_deg = math.degrees(3e3 * cross_track_km / _extent_per_node_radian_m(chief))
    return offsets + _node_turn(chief, brentq(excess_km, 0, ample_deg, xtol=1e-15))


def _node_turn(chief: MeanElements, draan_deg: float) -> Offsets:
    """A turn of the node that leaves the in-plane motion as it is."""
    return Offsets(draan_deg=draan_deg, dargp_deg=-draan_deg * math.cos(math.radians(chief.i_deg)))


def _extent_per_node_radian_m(chief: MeanElements) -> float:
    if math.sin(math.radians(chief.i_deg)) < 1e-3:
        raise InputError(
            f"at i_deg = {chief.i_deg:g} a turn of the node gives no cross-track motion. Use shape = 'elements' with "
            "di_deg."
        )
    return cross_track_extent_m(chief.to_si(), Offsets(draan_deg=math.degrees(1)).to_si())


def _angle_deg(chief: MeanElements, distance_km: float) -> float:
    """The distance, as an angle at the radius a."""
    require_finite(distance_km=distance_km)
    return math.degrees(distance_km * 1e3 / mean_to_si(chief)[0])


def _check_wheel(chief: MeanElements, radius_km: float, phase_deg: float) -> None:
    mean_to_si(chief)
    require_finite(radius_km=radius_km, phase_deg=phase_deg)
    if radius_km <= 0:
        raise InputError(f"radius_km = {radius_km:g} must be greater than 0.")
