"""The scenario's `[chief]` and `[[deputies]]` tables."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hefly_orekit.errors import InputError
from hefly_orekit.mission.tables import Name, Number, Table, Vector, Whole, spelt_loosely
from hefly_orekit.orbits.elements import MeanElements, Offsets, OsculatingElements, StateVector
from hefly_orekit.orbits.flight import Spacecraft

MAX_DEPUTIES = 200

ELEMENT_KEYS = tuple(field.name for field in fields(MeanElements))
OFFSET_KEYS = tuple(field.name for field in fields(Offsets))
# Each way to give an orbit, with the keys that it needs.
ORBIT_FORMS = {
    "elements": ("elements", *ELEMENT_KEYS),
    "vector": ("position_km", "velocity_km_s"),
    "file": ("file",),
    "relative": ("relative_position_km", "relative_velocity_m_s"),
}
WHEELS = ("wheel", "time-centered-wheel", "chao-wheel")
Shape = Literal[
    "wheel", "time-centered-wheel", "chao-wheel", "boomerang", "in-track", "offset-circle", "cross-track", "elements"
]
Orbit = MeanElements | OsculatingElements | StateVector


def orbit_keys(orbit: Orbit) -> dict[str, Any]:
    """The keys that give this orbit in a scenario."""
    if isinstance(orbit, StateVector):
        return asdict(orbit)
    return {"elements": "mean" if isinstance(orbit, MeanElements) else "osculating", **asdict(orbit)}


class Satellite(Table):
    name: Name = Field(description="Unique in the formation. The chief's is `chief` if not given.")
    elements: Annotated[Literal["mean", "osculating"], spelt_loosely()] | None = Field(
        None, description="Which kind the next six are; always stated with them."
    )
    a_km: Number | None = Field(None, description="Semi-major axis.")
    e: Number | None = Field(None, description="Eccentricity, below 1.")
    i_deg: Number | None = Field(None, description="Inclination, 0 to 180.")
    raan_deg: Number | None = Field(None, description="Right ascension of the ascending node.")
    argp_deg: Number | None = Field(None, description="Argument of perigee.")
    mean_anomaly_deg: Number | None = Field(None, description="Mean anomaly at the epoch.")
    position_km: Vector | None = Field(None, description="With `velocity_km_s`, the state at the epoch.")
    velocity_km_s: Vector | None = Field(None, description="In ITRF it is relative to the turning Earth.")
    frame: Annotated[Literal["GCRF", "EME2000", "TOD", "TEME", "ITRF"], spelt_loosely(str.upper)] = Field(
        "GCRF", description="Of osculating elements and vectors. Elements in ITRF refer to its axes at the epoch."
    )
    file: Path | None = Field(None, description="A TLE, OMM, OPM or OEM; a path from the scenario's folder.")
    object: Name | None = Field(None, description="A name or catalogue number, where the file holds several.")
    mass_kg: Number = Field(500.0, gt=0, description="At the epoch.")
    isp_s: Number = Field(220.0, gt=0, description="Specific impulse.")
    drag_area_m2: Number = Field(4.0, ge=0, description="For `drag`.")
    drag_coefficient: Number = Field(2.2, ge=0, description="For `drag`.")
    solar_area_m2: Number = Field(4.0, ge=0, description="For `radiation_pressure`.")
    reflectivity: Number = Field(1.3, ge=0, le=3, description="Cr, for `radiation_pressure`: 1 absorbs all light.")

    @model_validator(mode="before")
    @classmethod
    def _unpack_objects(cls, given: Any) -> Any:
        """In code, `orbit=` and `offsets=` stand for their keys."""
        keys = {"orbit": given} if isinstance(given, Orbit) else given
        if not isinstance(keys, dict):
            return keys
        keys = dict(keys)
        if isinstance(keys.get("orbit"), Orbit):
            keys |= orbit_keys(keys.pop("orbit"))
        if isinstance(keys.get("offsets"), Offsets):
            keys |= {"shape": "elements", **asdict(keys.pop("offsets"))}
        return keys

    @model_validator(mode="after")
    def _check_orbit(self) -> Self:
        given = {form: self._given(keys) for form, keys in ORBIT_FORMS.items() if self._given(keys)}
        if len(given) > 1:
            raise InputError(f"{' and '.join(keys[0] for keys in given.values())} each give an orbit. Keep one.")
        for form, keys in given.items():
            if missing := [key for key in ORBIT_FORMS[form] if key not in keys]:
                hint = " Say whether the elements are 'mean' or 'osculating'." if "elements" in missing else ""
                raise InputError(f"{', '.join(missing)} must be given with {keys[-1]}.{hint}")
        if self.object is not None and self.file is None:
            raise InputError(f"object = '{self.object}' picks from a file, and no file is given.")
        if self.frame != "GCRF" and not self.takes_frame:
            raise InputError(
                f"frame = '{self.frame}' is only for osculating elements or position_km. Mean elements refer to the "
                "true equator of the epoch, and a file states its own frame."
            )
        if self.elements:
            self.given_elements()
        return self

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key, None) is not None]

    @property
    def orbit_form(self) -> str | None:
        return next((form for form, keys in ORBIT_FORMS.items() if self._given(keys)), None)

    @property
    def takes_frame(self) -> bool:
        return self.elements == "osculating" or self.position_km is not None

    def given_elements(self) -> MeanElements | OsculatingElements:
        kind = MeanElements if self.elements == "mean" else OsculatingElements
        return kind(*(getattr(self, key) for key in ELEMENT_KEYS))

    def spacecraft(self) -> Spacecraft:
        return Spacecraft(*(getattr(self, field.name) for field in fields(Spacecraft)))

    def filled_keys(self) -> dict[str, Any]:
        """With every default that applies."""
        return self.model_dump(exclude_none=True, exclude=None if self.takes_frame else {"frame"})


class Chief(Satellite):
    """The satellite that the others keep station on. In code, `orbit=` takes elements or a state vector."""

    name: Name = "chief"

    @model_validator(mode="after")
    def _needs_orbit(self) -> Self:
        if self.orbit_form is None:
            raise InputError("the orbit is missing. Give elements, position_km and velocity_km_s, or a file.")
        return self


class Deputy(Satellite):
    """A shape, an orbit, or both. In code, `orbit=` takes elements or a state vector, and `offsets=` a design."""

    relative_position_km: Vector | None = Field(None, description="An orbit, in the chief's RTN axes.")
    relative_velocity_m_s: Vector | None = Field(None, description="As seen in those rotating axes.")
    shape: Annotated[Shape, spelt_loosely()] | None = Field(None, description="Required unless an orbit is given.")
    radius_km: Number | None = Field(None, gt=0, description="A wheel's radial amplitude.")
    phase_deg: Number | None = Field(None, description="A wheel's phase, 0 if not given: α, or β for `chao-wheel`.")
    count: Whole = Field(
        1, ge=1, le=MAX_DEPUTIES, description="That many on the wheel, evenly phased, named `NAME-1` to `NAME-N`."
    )
    distance_km: Number | None = Field(
        None, description="A boomerang's range at the apses, or a line's or circle's largest; negative to mirror it."
    )
    da_km: Number | None = Field(None, description="Mean offsets for `elements`; any that is not given is 0.")
    de: Number | None = Field(None, description="See `da_km`.")
    di_deg: Number | None = Field(None, description="See `da_km`.")
    draan_deg: Number | None = Field(None, description="See `da_km`.")
    dargp_deg: Number | None = Field(None, description="See `da_km`.")
    dmean_anomaly_deg: Number | None = Field(None, description="See `da_km`.")
    invariance: Annotated[Literal["none", "in-plane", "mean-latitude"], spelt_loosely()] = Field(
        "none", description="The condition that sets δa and δi."
    )
    exact: bool = Field(False, description="Solve the rate equations, not their linear form.")
    cross_track_km: Number | None = Field(None, ge=0, description="The largest cross-track excursion, made with δΩ.")
    trim: bool = Field(False, description="Take the δa with the least uncontrolled in-plane drift.")

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        given = self._given(("radius_km", "phase_deg", "distance_km", *OFFSET_KEYS))
        if self.shape is None:
            given += [key for key in ("invariance", "cross_track_km", "count") if key in self.changed_keys()]
            if given:
                raise InputError(f"{given[0]} needs a shape, and none is given.")
            if self.orbit_form is None:
                raise InputError(f"'{self.name}' has neither a shape nor an orbit. Give one, or both.")
            return self
        keys = self._shape_keys()
        if foreign := [key for key in given if key not in keys]:
            raise InputError(f"{foreign[0]} is not for shape = '{self.shape}', which takes {', '.join(keys)}.")
        if self.shape != "elements" and keys[0] not in given:
            raise InputError(f"shape = '{self.shape}' needs {keys[0]}.")
        if self.distance_km == 0:
            raise InputError("distance_km = 0 puts the deputy on the chief.")
        if self.count > 1 and (self.shape not in WHEELS or self.orbit_form):
            raise InputError(f"count = {self.count} is only for a wheel with no orbit of its own.")
        return self

    def _shape_keys(self) -> tuple[str, ...]:
        if self.shape in WHEELS:
            return ("radius_km", "phase_deg")
        return OFFSET_KEYS if self.shape == "elements" else ("distance_km",)

    def members(self) -> list["Deputy"]:
        """One table for each satellite that `count` makes."""
        if self.count == 1:
            return [self]
        first_deg, step_deg = self.phase_deg or 0.0, 360 / self.count
        return [
            self.model_copy(update={"name": f"{self.name}-{k + 1}", "phase_deg": first_deg + k * step_deg, "count": 1})
            for k in range(self.count)
        ]

    def filled_keys(self) -> dict[str, Any]:
        keys = super().filled_keys()
        return keys | {key: keys.get(key, 0.0) for key in self._shape_keys() if self.shape}
