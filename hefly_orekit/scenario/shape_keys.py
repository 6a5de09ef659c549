"""The keys that give a shape."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from hefly_orekit.design.catalogue import CONDITIONS, SHAPES, shape_keys
from hefly_orekit.design.shapes import with_cross_track
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.scenario.key_validation import Number, Table, spelt_loosely

if TYPE_CHECKING:
    ShapeName = str
else:
    ShapeName = Literal[tuple(SHAPES)]

_EVERY_SHAPES_KEYS = tuple(dict.fromkeys(key for name in SHAPES for key in shape_keys(name)))


class ShapeKeys(Table):
    shape: Annotated[ShapeName, spelt_loosely()] | None = Field(None, description="Required unless an orbit is given.")
    radius_km: Number | None = Field(None, gt=0, description="A wheel's radial amplitude.")
    phase_deg: Number | None = Field(None, description="A wheel's phase, 0 if not given: α, or β for `chao-wheel`.")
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

    def check_shape(self) -> None:
        given = [key for key in _EVERY_SHAPES_KEYS if getattr(self, key) is not None]
        if self.shape is None:
            given += [key for key in ("invariance", "cross_track_km", "count") if key in self.changed_keys()]
            if given:
                raise InputError(f"{given[0]} needs a shape, and none is given.")
            return
        values = self.shape_values()
        if foreign := [key for key in given if key not in values]:
            raise InputError(f"{foreign[0]} is not for shape = '{self.shape}', which takes {', '.join(values)}.")
        if missing := [key for key, value in values.items() if value is None]:
            raise InputError(f"shape = '{self.shape}' needs {missing[0]}.")
        if self.distance_km == 0:
            raise InputError("distance_km = 0 puts the deputy on the chief.")

    def shape_values(self) -> dict[str, Any]:
        """The keys that its shape takes, with their defaults filled in."""
        defaults = shape_keys(self.shape) if self.shape else {}
        return {key: default if getattr(self, key) is None else getattr(self, key) for key, default in defaults.items()}

    def shape_offsets(self, chief: MeanElements) -> Offsets:
        """The shape, then the condition, then the cross-track motion."""
        assert self.shape
        offsets = SHAPES[self.shape](chief, **self.shape_values())
        if self.invariance != "none":
            offsets = CONDITIONS[self.invariance](chief, offsets, exact=self.exact)
        if self.cross_track_km is not None:
            offsets = with_cross_track(chief, offsets, self.cross_track_km)
        chief + offsets  # refuses a design that is no orbit
        return offsets
