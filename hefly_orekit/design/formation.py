"""A designed formation: all that its flight needs to know of the satellites."""

from dataclasses import dataclass

from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.orbits.trajectories import Spacecraft, Waypoint


@dataclass(frozen=True)
class DeputyDesign:
    spacecraft: Spacecraft
    offsets: Offsets
    size_km: float
    own_start: Waypoint | None  # None for one that starts on its design
    has_shape: bool
    trim: bool

    @property
    def name(self) -> str:
        return self.spacecraft.name

    @property
    def seeks_shape(self) -> bool:
        """Whether it starts on an orbit of its own, and has another shape to reach."""
        return self.has_shape and self.own_start is not None


@dataclass(frozen=True)
class Formation:
    chief: Spacecraft
    chief_start: Waypoint
    elements: MeanElements  # the chief's, at the epoch
    deputies: list[DeputyDesign]
    end_s: float
