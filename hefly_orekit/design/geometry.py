"""The inverse of the shapes: the size, phase and centre of any offsets."""

import math
from dataclasses import dataclass

from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import MeanElements, Offsets, mean_to_si


@dataclass(frozen=True)
class Geometry:
    """A relative orbit in Sengupta and Vadali's terms, from `describe`: to first order, without the drift from δa.

    Attributes:
        radius_km: Q1, the radial amplitude, in km.
        phase_deg: α0, from 0 to 360 degrees, as `wheel` takes it.
        q2_km: Q2, the in-track bias, in km.
        center_km: The in-track offset midway between its values at the two apses, in km.
        cross_track_km: The largest cross-track excursion, in km.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> round(hf.describe(chief, hf.boomerang(chief, 10)).center_km)
        10
    """

    radius_km: float
    phase_deg: float
    q2_km: float
    center_km: float
    cross_track_km: float

    @property
    def in_plane_size_km(self) -> float:
        """A wheel's radius, or a perch's distance, in km: the larger of `radius_km` and the size of `center_km`."""
        return max(self.radius_km, abs(self.center_km))


def describe(chief: MeanElements, offsets: Offsets) -> Geometry:
    """The size, phase and centre of any offsets: the inverse of the shapes.

    With η = √(1 − e²): Q1 = a √(δe² + e² δM² / η²), Q2 = a η² (δω + δΩ cos i + δM / η³) and tan α0 = −η δe / (e δM).
    Below e = 0.02 the deputy's perigee may be far from the chief's, so there Q1 and α0 come from the difference of the
    eccentricity vectors, which is the same to first order.

    Args:
        chief: The chief's `MeanElements`.
        offsets: The deputy's `Offsets`.

    Returns:
        A `Geometry`.

    Raises:
        TypeError: The elements are not mean.

    Source:
        "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations",
        equations 82 to 84.

    Example:
        >>> import hefly_orekit as hf
        >>> chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
        >>> geometry = hf.describe(chief, hf.wheel(chief, radius_km=10, phase_deg=135))
        >>> round(geometry.radius_km), round(geometry.phase_deg)
        (10, 135)
    """
    elements = mean_to_si(chief)
    a, e, i = chief.a_km, chief.e, elements[2]
    _, de, _, draan, dargp, danomaly = offsets.to_si().tolist()
    eta, turn = math.sqrt(1 - e**2), dargp + draan * math.cos(i)
    if e > 0.02:
        sine, cosine = -de, e * danomaly / eta
    else:
        sine, cosine = e - (e + de) * math.cos(danomaly), (e + de) * math.sin(danomaly) / eta
    return Geometry(
        radius_km=a * math.hypot(sine, cosine),
        phase_deg=math.degrees(math.atan2(sine, cosine)) % 360 % 360,
        q2_km=a * eta**2 * (turn + danomaly / eta**3),
        center_km=a * (turn + danomaly / eta),
        cross_track_km=cross_track_extent_m(elements, offsets.to_si()) / 1e3,
    )


def cross_track_extent_m(chief: Array, offsets: Array) -> float:
    """The largest |r (δi sin θ − δΩ sin i cos θ)|: how far the chief's ellipse reaches along one direction."""
    a, e, i, _, argp, _ = chief.tolist()
    di, node = offsets[2], offsets[3] * math.sin(i)
    along_perigee = di * math.sin(argp) - node * math.cos(argp)
    across_perigee = di * math.cos(argp) + node * math.sin(argp)
    return float(a * (e * abs(along_perigee) + math.hypot(along_perigee, math.sqrt(1 - e**2) * across_perigee)))
