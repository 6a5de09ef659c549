"""Formations about a near-circular chief, in terms of the eccentricity and inclination vectors."""

import cmath
import math

import numpy as np

from hefly_orekit.errors import InputError
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.elements import MeanElements, Offsets, mean_to_si, require_finite
from hefly_orekit.orbits.equinoctial import classical_to_equinoctial, equinoctial_to_classical

MAX_ECCENTRICITY = 0.02
# Nearer the equator than this, a turn of the node is no small angle.
_EQUATORIAL_RAD = math.radians(2)


def e_i_vectors(
    chief: MeanElements,
    a_de_km: float = 0.0,
    de_phase_deg: float = 0.0,
    a_di_km: float = 0.0,
    di_phase_deg: float = 0.0,
    distance_km: float = 0.0,
) -> Offsets:
    """A formation given by its relative eccentricity and inclination vectors, for a chief with e up to 0.02.

    δe = (δ(e cos ω), δ(e sin ω)), δi = (δi, δΩ sin i) and δλ = δ(ω + M) + δΩ cos i. At the argument of latitude u, the
    deputy is at −a δe cos(u − φ) radially, a δλ + 2 a δe sin(u − φ) in track, and a δi sin(u − θ) across it. With the
    two vectors parallel, the radial and cross-track distances never vanish together.

    Args:
        chief: The chief's `MeanElements`.
        a_de_km: a |δe|, the radial amplitude, in km.
        de_phase_deg: φ, in degrees from the vector's first part towards its second.
        a_di_km: a |δi|, the cross-track amplitude, in km.
        di_phase_deg: θ, likewise.
        distance_km: a δλ, the mean distance ahead, in km.

    Returns:
        The deputy's `Offsets` at the epoch. A scenario's `shape = "e-i-vectors"` holds the vectors, not these.

    Raises:
        InputError: The chief's e is over 0.02, or an amplitude is negative.
        TypeError: The elements are not mean.

    Source:
        S. D'Amico and O. Montenbruck, "Proximity Operations of Formation-Flying Spacecraft Using an
        Eccentricity/Inclination Vector Separation".

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(6892.9, 0.00117, 97.44, 30, 90, 0)
        >>> motion = hf.relative_motion(chief, hf.e_i_vectors(chief, 0.3, 90, 0.5, 90))
        >>> round(float(motion["radial_km"].max()), 2), round(float(motion["cross_track_km"].max()), 2)
        (0.3, 0.5)
    """
    a, e, i, raan, argp, anomaly = (elements := mean_to_si(chief)).tolist()
    require_finite(a_de_km=a_de_km, de_phase_deg=de_phase_deg, a_di_km=a_di_km, di_phase_deg=di_phase_deg)
    require_finite(distance_km=distance_km)
    if e > MAX_ECCENTRICITY:
        raise InputError(
            f"e/i vectors and the projected circle are for a chief with e up to {MAX_ECCENTRICITY}, and this one has "
            f"e = {e:.4g}. Use shape = 'wheel' (hf.wheel)."
        )
    if min(a_de_km, a_di_km) < 0:
        raise InputError(
            f"a_de_km = {a_de_km:g} and a_di_km = {a_di_km:g} may not be negative: turn the phase by 180°."
        )
    de = cmath.rect(a_de_km * 1e3 / a, math.radians(de_phase_deg))
    di, dlongitude = cmath.rect(a_di_km * 1e3 / a, math.radians(di_phase_deg)), distance_km * 1e3 / a
    if math.pi - i < _EQUATORIAL_RAD and di:
        raise InputError(f"an inclination vector needs a chief with i_deg up to 178, and this one has {chief.i_deg:g}.")
    if i < _EQUATORIAL_RAD:
        dk, dh = de * cmath.rect(1, raan), di * cmath.rect(0.5, raan)
        held = np.array([0, dk.real, dk.imag, dh.real, dh.imag, dlongitude])
        deputy = equinoctial_to_classical(classical_to_equinoctial(elements) + held)
    else:
        draan, (own_e, own_argp) = di.imag and di.imag / math.sin(i), cmath.polar(cmath.rect(e, argp) + de)
        latitude = argp + anomaly + dlongitude - draan * math.cos(i)
        deputy = np.array([a, own_e, i + di.real, raan + draan, own_argp, latitude - own_argp])
    return Offsets.from_si(kepler.element_difference(deputy, elements))


def projected_circle(chief: MeanElements, radius_km: float, phase_deg: float = 0.0) -> Offsets:
    """A deputy that circles a near-circular chief as seen from above, at one distance in the horizontal plane.

    At the argument of latitude u it is at (ρ/2) sin(u + α) radially, ρ cos(u + α) in track and ρ sin(u + α) across it.

    Args:
        chief: The chief's `MeanElements`, with e up to 0.02.
        radius_km: ρ, in km.
        phase_deg: α, in degrees from +in-track towards +cross-track, as the chief crosses the equator northwards.

    Returns:
        The deputy's `Offsets` at the epoch.

    Raises:
        InputError: The chief's e is over 0.02, or the radius is not positive.
        TypeError: The elements are not mean.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(7000, 0, 50, 30, 0, 0)
        >>> motion = hf.relative_motion(chief, hf.projected_circle(chief, radius_km=1), model="keplerian")
        >>> sorted(set((motion["in_track_km"] ** 2 + motion["cross_track_km"] ** 2).round(2)))
        [1.0]
    """
    require_finite(radius_km=radius_km, phase_deg=phase_deg)
    if radius_km <= 0:
        raise InputError(f"radius_km = {radius_km:g} must be greater than 0.")
    return e_i_vectors(chief, radius_km / 2, -90 - phase_deg, radius_km, -phase_deg)
