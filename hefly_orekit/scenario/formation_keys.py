"""The scenario's tables that hold for the whole formation."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from hefly_orekit.control.law import LawSettings
from hefly_orekit.control.laws import LAWS
from hefly_orekit.control.noise import ErrorSizes
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.trajectories import DEFAULT_TOLERANCE_M

if TYPE_CHECKING:
    LawName = str
else:
    LawName = Literal[("none", *LAWS)]
from hefly_orekit.scenario.key_validation import Number, Table, Whole, spelt_loosely


class Dynamics(Table):
    model: Annotated[Literal["full", "numerical-j2", "secular-j2", "keplerian"], spelt_loosely()] = Field(
        "full", description="The first two fly on Orekit. The forces below are for `full`."
    )
    gravity_degree: Whole = Field(12, ge=0, le=70, description="Of EGM2008.")
    gravity_order: Whole = Field(12, ge=0, le=70, description="At most the degree, to which the default is cut.")
    sun: bool = Field(True, description="The Sun's gravity, from DE440.")
    moon: bool = Field(True, description="The Moon's gravity, from DE440.")
    drag: bool = Field(False, description="NRLMSISE-00, up to 3500 km.")
    radiation_pressure: bool = Field(False, description="On a sphere, with the Earth's umbra and penumbra.")
    f107: Number = Field(150.0, ge=50, le=400, description="Steady solar flux for drag, in solar flux units.")
    ap: Number = Field(15.0, ge=0, le=400, description="Steady geomagnetic index for drag.")
    orekit_data: Path | None = Field(
        None, description="A folder or zip that replaces the packaged data, and `f107` and `ap` if it has weather."
    )
    tolerance_m: Number = Field(
        DEFAULT_TOLERANCE_M, ge=1e-9, le=100, description="The integrator's; it sets the length of the steps too."
    )
    mean_theory: Annotated[Literal["brouwer-lyddane", "dsst", "brouwer-lyddane-stock"], spelt_loosely()] = Field(
        "brouwer-lyddane", description="The meaning of mean elements in the two Orekit models."
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.gravity_order > self.gravity_degree and "gravity_order" in self.changed_keys():
            raise InputError(f"gravity_order = {self.gravity_order} exceeds gravity_degree = {self.gravity_degree}.")
        return self

    @property
    def flown_order(self) -> int:
        return min(self.gravity_order, self.gravity_degree)


class Control(Table):
    law: Annotated[LawName, spelt_loosely()] = Field("none", description="How the deputies are kept.")
    hold: Annotated[Literal["all", "in-plane"], spelt_loosely()] = Field(
        "all", description="`in-plane` lets the cross-track motion drift."
    )
    horizon_orbits: Whole = Field(1, ge=1, le=100, description="For `optimal`: the orbits that one plan covers.")
    box_km: Number | None = Field(None, gt=0, description="For `optimal`: the largest deviation that a plan allows.")
    min_burn_mm_s: Number = Field(0.0, ge=0, description="A smaller burn is not made, and its error carries over.")
    no_burn_below_km: Number = Field(0.0, ge=0, description="For `optimal`: a height above the equatorial radius.")

    @property
    def holds_cross_track(self) -> bool:
        return self.hold == "all" or self.law == "none"

    @property
    def heeded_keys(self) -> tuple[str, ...]:
        return ("law", *LAWS[self.law].keys) if self.law in LAWS else ("law",)

    def to_si(self) -> LawSettings:
        """With the keys that its law ignores left at their defaults."""
        heeded = Control(**{key: getattr(self, key) for key in self.heeded_keys})
        return LawSettings(
            self.law,
            self.holds_cross_track,
            heeded.horizon_orbits,
            heeded.box_km and heeded.box_km * 1e3,
            heeded.min_burn_mm_s / 1e3,
            heeded.no_burn_below_km * 1e3,
        )


class Safety(Table):
    keep_out_km: Number | None = Field(
        None, gt=0, description="Warn of any closer approach, and ask what follows if a deputy stops burning."
    )
    coast_orbits: Number = Field(10.0, gt=0, le=1000, description="How long that deputy is followed.")


class Errors(Table):
    position_m: Number = Field(0.0, ge=0, le=1e4, description="Relative navigation error, 1σ an axis.")
    velocity_mm_s: Number = Field(0.0, ge=0, le=1e4, description="The same, on the inertial velocity.")
    burn_scale: Number = Field(0.0, ge=0, le=0.5, description="Error of a burn's size, 1σ, as a fraction: 0.02 is 2%.")
    burn_pointing_deg: Number = Field(0.0, ge=0, le=45, description="1σ about each of the two axes across a burn.")
    seed: Whole = Field(0, ge=0, lt=2**63, description="The same seed draws the same errors.")

    @property
    def any(self) -> bool:
        return any(key != "seed" for key in self.changed_keys())

    def sizes(self) -> ErrorSizes | None:
        return ErrorSizes(**self.model_dump()) if self.any else None


class Output(Table):
    samples_per_orbit: Whole = Field(72, ge=1, le=10_000, description="Evenly spaced in the chief's eccentric anomaly.")
