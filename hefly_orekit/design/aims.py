"""What a shape asks of a deputy, before the chief has flown. `flight/targets.py` makes each kind a target."""

from collections.abc import Callable
from dataclasses import dataclass

from hefly_orekit.errors import InputError
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.orbits.trajectories import Track


@dataclass(frozen=True)
class HeldOffsets:
    offsets: Offsets
    as_vectors: bool = False  # the differences of the e and i vectors are held, against J2's turn of the perigee


@dataclass(frozen=True)
class SightLine:
    distance_m: float
    arc_s: float
    toward: str | tuple[float, float]
    beacon: Callable[[Array], Array] | None = None  # the GCRF position of what it points at, once that is looked up


@dataclass(frozen=True)
class Corner:
    """Of a tetrahedron."""

    side_m: float
    track: Track | None = None  # its coasting path, once that is designed
    chief_track: Track | None = None  # that it was designed beside, if the chief has since left that


Aim = HeldOffsets | SightLine | Corner


def sight_line(
    chief: MeanElements, distance_km: float, arc_hours: float, toward: str | tuple[float, float] = "sun"
) -> SightLine:
    if arc_hours * 3600 > chief.period_s:
        raise InputError(
            f"arc_hours = {arc_hours:g} is longer than the chief's orbit, {chief.period_s / 3600:.2f} hours."
        )
    return SightLine(distance_km * 1e3, arc_hours * 3600, toward)


def tetrahedron(chief: MeanElements, side_km: float) -> Corner:
    return Corner(side_km * 1e3)
