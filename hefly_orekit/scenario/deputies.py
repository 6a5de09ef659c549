"""The scenario's `[[deputies]]` tables."""

from typing import Any, Self

from pydantic import Field, model_validator

from hefly_orekit.errors import InputError
from hefly_orekit.scenario.key_validation import Vector, Whole
from hefly_orekit.scenario.satellites import Satellite
from hefly_orekit.scenario.shape_keys import ShapeKeys

MAX_DEPUTIES = 200


class Deputy(ShapeKeys, Satellite):
    """A shape, an orbit, or both. In code, `orbit=` takes elements or a state vector, and `offsets=` a design."""

    relative_position_km: Vector | None = Field(None, description="An orbit, in the chief's RTN axes.")
    relative_velocity_m_s: Vector | None = Field(None, description="As seen in those rotating axes.")
    count: Whole = Field(
        1, ge=1, le=MAX_DEPUTIES, description="That many on the wheel, evenly phased, named `NAME-1` to `NAME-N`."
    )
    trim: bool = Field(False, description="Take the δa with the least uncontrolled in-plane drift.")

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        self.check_shape()
        if self.shape is None and self.orbit_form is None:
            raise InputError(f"'{self.name}' has neither a shape nor an orbit. Give one, or both.")
        if self.count > 1 and ("phase_deg" not in self.shape_values() or self.orbit_form):
            raise InputError(f"count = {self.count} is only for a wheel with no orbit of its own.")
        return self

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
        return super().filled_keys() | self.shape_values()
