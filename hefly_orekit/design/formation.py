"""A designed formation: all that its flight needs to know of the satellites."""

import math
from dataclasses import dataclass

from hefly_orekit.orbits.elements import MeanElements, Offsets
from hefly_orekit.orbits.trajectories import Burn, Spacecraft, Waypoint


@dataclass(frozen=True)
class Change:
    leave_s: float
    arrive_s: float
    offsets: Offsets


@dataclass(frozen=True)
class Course:
    """What a deputy should hold, and from when."""

    offsets: Offsets
    arrive_s: float = 0.0
    changes: tuple[Change, ...] = ()

    @property
    def transfers_s(self) -> list[tuple[float, float]]:
        """The spans in which no box binds. That of an acquisition has no beginning."""
        acquisition = [(-math.inf, self.arrive_s)] if self.arrive_s else []
        return acquisition + [(change.leave_s, change.arrive_s) for change in self.changes]


@dataclass(frozen=True)
class DeputyDesign:
    spacecraft: Spacecraft
    course: Course
    size_km: float
    own_start: Waypoint | None  # None for one that starts on its design
    has_shape: bool
    trim: bool
    burns: tuple[Burn, ...] = ()  # fixed beforehand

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
    chief_burns: tuple[Burn, ...] = ()
