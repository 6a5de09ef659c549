"""The scenario's `[tetrahedron]` table."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from hefly_orekit.design.formation import TetrahedronRules
from hefly_orekit.design.quality import check_size_limits
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.scenario.deputies import Deputy
from hefly_orekit.scenario.key_validation import Name, Number, Table

_REGION_SHARE = 0.75  # of the apogee's radius


class Tetrahedron(Table):
    """The scenario's `[tetrahedron]` table: how four satellites are judged, and when they are designed again.

    Example:
        >>> import hefly_orekit as hf
        >>> tetrahedron = hf.Tetrahedron(beyond_km=57403, size_limits_km=[4, 6, 18, 25])
    """

    beyond_km: Number | None = Field(
        None, gt=0, description="The region: where the chief is farther from the Earth's centre. Else 0.75 of apogee."
    )
    size_limits_km: tuple[Number, ...] | None = Field(
        None,
        description="Four mean sides: quality is 0 outside the outer two, and whole between the inner. Else MMS's.",
    )
    side_km: Number | None = Field(
        None, gt=0, description="For four that are only measured: the side that sets the limits. Else their own mean."
    )
    satellites: tuple[Name, ...] | None = Field(None, description="Which four are measured, where there are more.")
    min_quality: Number = Field(
        0.8, ge=0, le=0.95, description="For `planned`: it is designed again before an orbit's mean falls below this."
    )
    transfer_orbits: Number = Field(
        2.0, ge=0.5, le=20, description="For `planned`: the time for a move to a new design."
    )

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.size_limits_km is not None:
            check_size_limits(self.size_limits_km)
        return self


def measured_names(table: Tetrahedron | None, chief: str, deputies: Sequence[Deputy]) -> tuple[str, ...]:
    """The four satellites of the tetrahedron, or none. Refuses any other number."""
    everyone = (chief, *(deputy.name for deputy in deputies))
    corners = [deputy for deputy in deputies if deputy.shape == "tetrahedron"]
    if corners:
        if len(corners) != 3 or len({bool(corner.orbit_form) for corner in corners}) > 1:
            raise InputError(
                f"{len(corners)} deputies have shape = 'tetrahedron'. Give one table with no orbit, which makes all "
                "three, or three tables that each have an orbit."
            )
        if len({(corner.side_km, corner.arrive_days, corner.changes) for corner in corners}) > 1:
            raise InputError("the three corners of a tetrahedron need the same side_km, arrive_days and changes.")
        if table and (table.satellites or table.side_km):
            raise InputError("tetrahedron: satellites and side_km are not for one that is designed, which has its own.")
        return (chief, *(corner.name for corner in corners))
    if table is None:
        return ()
    names = table.satellites or everyone
    if len(set(names)) != 4 or len(names) != 4 or not set(names) <= set(everyone):
        raise InputError(
            f"tetrahedron: it takes four satellites, and the scenario has {', '.join(everyone)}."
            + " Name four of them in satellites." * (len(everyone) >= 4)
        )
    return names


def tetrahedron_rules(
    table: Tetrahedron | None, chief_name: str, chief: MeanElements, deputies: Sequence[Deputy]
) -> TetrahedronRules | None:
    if not (names := measured_names(table, chief_name, deputies)):
        return None
    table, apogee_km = table or Tetrahedron(), chief.a_km * (1 + chief.e)
    if table.beyond_km and table.beyond_km >= apogee_km:
        raise InputError(
            f"tetrahedron: beyond_km = {table.beyond_km:g} is outside the chief's apogee, {apogee_km:.0f} km from the "
            "Earth's centre, so there is no region."
        )
    side_km = next((deputy.side_km for deputy in deputies if deputy.shape == "tetrahedron"), table.side_km)
    return TetrahedronRules(
        names,
        1e3 * (table.beyond_km or _REGION_SHARE * apogee_km),
        side_km and side_km * 1e3,
        table.size_limits_km and tuple(1e3 * limit_km for limit_km in table.size_limits_km),
        table.min_quality,
        table.transfer_orbits,
    )
