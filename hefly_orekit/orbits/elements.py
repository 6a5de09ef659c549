"""The orbit types that users see. Their names carry units; `to_si` and `from_si` are the edge."""

import math
from dataclasses import asdict, astuple, dataclass
from numbers import Real
from typing import Self

import numpy as np

from hefly_orekit.errors import InputError
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, RAAN, Array

TO_SI: Array = np.array([1e3, 1.0, *[math.pi / 180] * 4])
# Beyond the Earth's sphere of influence, an orbit is no longer about the Earth.
MAX_APOGEE_KM = 925_000


def require_finite(**values: object) -> None:
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} = {value!r} is not a finite number.")


def elements_from_si(elements: Array) -> Array:
    """In km and degrees, the last three angles from 0 to 360."""
    converted = elements / TO_SI
    # Twice: the remainder of a tiny negative angle rounds to 360.
    converted[..., RAAN:] = converted[..., RAAN:] % 360 % 360
    return converted


@dataclass(frozen=True)
class _Elements:
    a_km: float
    e: float
    i_deg: float
    raan_deg: float
    argp_deg: float
    mean_anomaly_deg: float

    def __post_init__(self) -> None:
        require_finite(**asdict(self))
        if not 0 <= self.e < 1:
            raise InputError(f"e = {self.e:g} is not an ellipse: it must be at least 0 and less than 1.")
        if not 0 <= self.i_deg <= 180:
            raise InputError(f"i_deg = {self.i_deg:g} must be from 0 to 180.")
        if self.perigee_height_km <= 0:
            raise InputError(
                f"a_km = {self.a_km:g} and e = {self.e:g} put the perigee {-self.perigee_height_km:.1f} km under the "
                f"surface: a_km · (1 − e) must exceed {EARTH_RADIUS_M / 1e3:.1f}."
            )
        if self.a_km * (1 + self.e) > MAX_APOGEE_KM:
            raise InputError(
                f"a_km = {self.a_km:g} and e = {self.e:g} put the apogee outside the Earth's sphere of influence: "
                f"a_km · (1 + e) must be at most {MAX_APOGEE_KM}."
            )

    @property
    def perigee_height_km(self) -> float:
        """Above the equatorial radius."""
        return self.a_km * (1 - self.e) - EARTH_RADIUS_M / 1e3

    @property
    def period_s(self) -> float:
        return kepler.period_s(self.a_km * 1e3)

    def to_si(self) -> Array:
        return np.array(astuple(self), dtype=float) * TO_SI

    @classmethod
    def from_si(cls, elements: Array) -> Self:
        return cls(*elements_from_si(elements).tolist())


@dataclass(frozen=True)
class Offsets:
    """A deputy's mean elements minus the chief's."""

    da_km: float = 0.0
    de: float = 0.0
    di_deg: float = 0.0
    draan_deg: float = 0.0
    dargp_deg: float = 0.0
    dmean_anomaly_deg: float = 0.0

    def __post_init__(self) -> None:
        require_finite(**asdict(self))

    def __add__(self, other: "Offsets") -> "Offsets":
        if not isinstance(other, Offsets):
            return NotImplemented
        return Offsets(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    def to_si(self) -> Array:
        return np.array(astuple(self), dtype=float) * TO_SI

    @classmethod
    def from_si(cls, offsets: Array) -> Self:
        return cls(*(offsets / TO_SI + 0.0).tolist())


@dataclass(frozen=True)
class MeanElements(_Elements):
    """Elements with J2's periodic terms removed, on the true equator and equinox of the epoch."""

    def __add__(self, offsets: Offsets) -> "MeanElements":
        if not isinstance(offsets, Offsets):
            return NotImplemented
        return MeanElements(*(mine + offset for mine, offset in zip(astuple(self), astuple(offsets), strict=True)))

    def __sub__(self, chief: "MeanElements") -> Offsets:
        if not isinstance(chief, MeanElements):
            return NotImplemented
        return Offsets.from_si(kepler.element_difference(self.to_si(), chief.to_si()))


@dataclass(frozen=True)
class OsculatingElements(_Elements):
    """The two-body elements of a GCRF state."""

    def to_state(self) -> "StateVector":
        return StateVector.from_si(kepler.elements_to_states(self.to_si()))


@dataclass(frozen=True)
class StateVector:
    """A position and a velocity in GCRF."""

    position_km: tuple[float, float, float]
    velocity_km_s: tuple[float, float, float]

    def __post_init__(self) -> None:
        for name, vector in asdict(self).items():
            if np.shape(vector) != (3,):
                raise InputError(f"{name} = {vector!r} must be three numbers.")
            require_finite(**{f"{name}[{axis}]": value for axis, value in enumerate(vector)})
            object.__setattr__(self, name, tuple(map(float, vector)))

    def to_osculating(self) -> OsculatingElements:
        if not kepler.is_bound(self.to_si()):
            raise InputError(
                f"position_km = {list(self.position_km)} and velocity_km_s = {list(self.velocity_km_s)} are not on an "
                "ellipse about the Earth (e ≥ 1). Check their units."
            )
        return OsculatingElements.from_si(kepler.states_to_elements(self.to_si()))

    def to_si(self) -> Array:
        return np.array([*self.position_km, *self.velocity_km_s]) * 1e3

    @classmethod
    def from_si(cls, state: Array) -> Self:
        x, y, z, vx, vy, vz = (state / 1e3).tolist()
        return cls((x, y, z), (vx, vy, vz))


def mean_to_si(elements: MeanElements) -> Array:
    """`to_si` for public functions: osculating elements would give a plausible wrong answer."""
    if not isinstance(elements, MeanElements):
        raise TypeError(f"MeanElements are needed, not {type(elements).__name__}. hf.to_mean converts an orbit.")
    return elements.to_si()
