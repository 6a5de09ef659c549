"""The scenario's `[[deputies]]` tables."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hefly_orekit.errors import InputError
from hefly_orekit.orbits.elements import Offsets
from hefly_orekit.scenario.key_validation import Number, Vector, Whole, spelt_loosely
from hefly_orekit.scenario.satellites import Satellite

MAX_DEPUTIES = 200

OFFSET_KEYS = tuple(field.name for field in fields(Offsets))
WHEELS = ("wheel", "time-centered-wheel", "chao-wheel")
Shape = Literal[
    "wheel", "time-centered-wheel", "chao-wheel", "boomerang", "in-track", "offset-circle", "cross-track", "elements"
]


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
