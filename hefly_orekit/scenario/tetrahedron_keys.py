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
    """The scenario's `[tetrahedron]` table: how four satellites are judged, and how good they must be kept.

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
        0.8, ge=0, le=0.95, description="`planned` keeps each orbit's mean in the region at least this high."
    )
    transfer_orbits: Number = Field(
        2.0, ge=0.5, le=20, description="For `planned` with no windows: how long each group of its burns may take."
    )

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.size_limits_km is not None:
            check_size_limits(self.size_limits_km)
        return self


def measured_names(table: Tetrahedron | None, chief: str, deputies: Sequence[Deputy]) -> dict[str, tuple[str, ...]]:
    """The four satellites of each tetrahedron, by its name. Refuses any other number."""
    if designed := _designed(deputies):
        if table and (table.satellites or table.side_km):
            raise InputError("tetrahedron: satellites and side_km are not for one that is designed, which has its own.")
        return {name: (chief, *(corner.name for corner in corners)) for name, corners in designed.items()}
    if table is None:
        return {}
    everyone = (chief, *(member.name for deputy in deputies for member in deputy.members()))
    names = table.satellites or everyone
    if len(set(names)) != 4 or len(names) != 4 or not set(names) <= set(everyone):
        raise InputError(
            f"tetrahedron: it takes four satellites, and the scenario has {', '.join(everyone)}."
            + " Name four of them in satellites." * (len(everyone) >= 4)
        )
    return {"tetrahedron": names}


def _designed(deputies: Sequence[Deputy]) -> dict[str, list[Deputy]]:
    """The three corners for each `side_km`. A tetrahedron takes the name of its first table."""
    by_side: dict[float | None, list[Deputy]] = {}
    for deputy in deputies:
        if deputy.shape == "tetrahedron":
            by_side.setdefault(deputy.side_km, []).append(deputy)
    designed = {}
    for side_km, tables in by_side.items():
        designed[tables[0].name] = corners = [member for table in tables for member in table.members()]
        if len(corners) != 3:
            raise InputError(
                f"{len(corners)} {'deputy has' if len(corners) == 1 else 'deputies have'} shape = 'tetrahedron' with "
                f"side_km = {side_km:g}. For each side_km, give one table with no orbit, which makes all three, or "
                "three tables that each have an orbit and the same side_km."
            )
        if len({(corner.arrive_days, corner.changes) for corner in corners}) > 1:
            raise InputError("the three corners of a tetrahedron need the same side_km, arrive_days and changes.")
    return designed


def tetrahedron_rules(
    table: Tetrahedron | None, chief_name: str, chief: MeanElements, deputies: Sequence[Deputy]
) -> list[TetrahedronRules]:
    """Any `size_limits_km` are the first's, and are scaled for the others."""
    if not (names := measured_names(table, chief_name, deputies)):
        return []
    table, apogee_km = table or Tetrahedron(), chief.a_km * (1 + chief.e)
    if table.beyond_km and table.beyond_km >= apogee_km:
        raise InputError(
            f"tetrahedron: beyond_km = {table.beyond_km:g} is outside the chief's apogee, {apogee_km:.0f} km from the "
            "Earth's centre, so there is no region."
        )
    sides_km = [corners[0].side_km for corners in _designed(deputies).values()] or [table.side_km]
    return [
        TetrahedronRules(
            name,
            satellites,
            1e3 * (table.beyond_km or _REGION_SHARE * apogee_km),
            side_km and side_km * 1e3,
            table.size_limits_km
            and tuple(1e3 * km * (side_km or 1) / (sides_km[0] or 1) for km in table.size_limits_km),
            table.min_quality,
            table.transfer_orbits,
        )
        for (name, satellites), side_km in zip(names.items(), sides_km, strict=True)
    ]
