"""First-order secular J2 motion of mean elements: the paper's equations 1 to 3. With j2 = 0 it is Keplerian."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits.constants import DAY_S, EARTH_RADIUS_M, J2, MU_M3_S2, RAAN, Array
from hefly_orekit.orbits.elements import MeanElements, Offsets, mean_to_si
from hefly_orekit.orbits.kepler import columns

J2_OF_MODEL = {"secular-j2": J2, "keplerian": 0.0}


@dataclass(frozen=True)
class SecularRates:
    raan_deg_day: float
    argp_deg_day: float
    mean_anomaly_deg_day: float


def secular_rates(elements: MeanElements) -> SecularRates:
    """How fast J2 turns the node and the perigee, and the whole rate of the mean anomaly.

    With k = ¾ n J2 (Re/p)²: Ω̇ = −2k cos i, ω̇ = k (4 − 5 sin²i) and Ṁ = n − k √(1 − e²) (3 sin²i − 2).

    Args:
        elements: The orbit's `MeanElements`.

    Returns:
        An object with `raan_deg_day`, `argp_deg_day` and `mean_anomaly_deg_day`, in degrees a day.

    Raises:
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 1 to 3.

    Example:
        >>> import hefly_orekit as hf
        >>> sun_synchronous = hf.MeanElements(7078, 0.001, 98.19, 0, 0, 0)
        >>> round(hf.secular_rates(sun_synchronous).raan_deg_day * 365.25)
        360
    """
    return SecularRates(*(np.degrees(angle_rates_rad_s(mean_to_si(elements))) * DAY_S).tolist())


def differential_rates(chief: MeanElements, offsets: Offsets) -> SecularRates:
    """The deputy's secular J2 rates minus the chief's: what pulls a formation apart. They are not linearised.

    Args:
        chief: The chief's `MeanElements`.
        offsets: The deputy's `Offsets`.

    Returns:
        An object with `raan_deg_day`, `argp_deg_day` and `mean_anomaly_deg_day`, in degrees a day.

    Raises:
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 1 to 3.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> round(hf.differential_rates(chief, hf.Offsets(da_km=1)).mean_anomaly_deg_day, 4)
        -0.0408
    """
    elements = mean_to_si(chief)
    difference = angle_rates_rad_s(elements + offsets.to_si()) - angle_rates_rad_s(elements)
    return SecularRates(*(np.degrees(difference) * DAY_S).tolist())


def angle_rates_rad_s(elements: Array, j2: float = J2) -> Array:
    """The rates of Ω, ω and M."""
    a, e, i = columns(elements[..., :RAAN])
    n = np.sqrt(MU_M3_S2 / a**3)
    k = 0.75 * n * j2 * (EARTH_RADIUS_M / (a * (1 - e**2))) ** 2
    sin2_i = np.sin(i) ** 2
    return np.stack([-2 * k * np.cos(i), k * (4 - 5 * sin2_i), n - k * np.sqrt(1 - e**2) * (3 * sin2_i - 2)], axis=-1)


def advance(elements: Array, elapsed_s: Array | float, j2: float = J2) -> Array:
    turned = angle_rates_rad_s(elements, j2) * np.asarray(elapsed_s)[..., None]
    return np.asarray(elements + np.concatenate([np.zeros_like(turned), turned], axis=-1))


def rate_jacobian(elements: Array, j2: float = J2) -> Array:
    """∂(rates of Ω, ω, M) / ∂(a, e, i), by complex steps, which are exact to rounding."""
    step = 1e-30
    stepped = elements[..., None, :RAAN] + 1j * step * np.eye(3)
    return np.asarray(angle_rates_rad_s(stepped, j2).imag.swapaxes(-1, -2) / step)


def transition_matrix(elements: Array, elapsed_s: Array | float, j2: float = J2) -> Array:
    """Φ, which carries small element offsets over the elapsed time."""
    drift = rate_jacobian(elements, j2) * np.asarray(elapsed_s)[..., None, None]
    matrix = np.zeros((*drift.shape[:-2], 6, 6)) + np.eye(6)
    matrix[..., RAAN:, :RAAN] = drift
    return matrix
