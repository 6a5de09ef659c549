"""What every propagator takes and gives. Times are SI seconds from the epoch, and states are GCRF."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from hefly_orekit.orbits.constants import STANDARD_GRAVITY_M_S2, Array
from hefly_orekit.orbits.elements import MeanElements

# Below this height a satellite has re-entered.
REENTRY_HEIGHT_M = 100e3
DEFAULT_TOLERANCE_M = 0.3


@dataclass(frozen=True)
class Spacecraft:
    name: str
    mass_kg: float
    isp_s: float
    drag_area_m2: float
    drag_coefficient: float
    solar_area_m2: float
    reflectivity: float

    def mass_share_left(self, delta_v_m_s: float) -> float:
        """The rocket equation."""
        return math.exp(-delta_v_m_s / (self.isp_s * STANDARD_GRAVITY_M_S2))


@dataclass(frozen=True)
class Burn:
    t_s: float
    kind: str
    delta_v_m_s: Array  # in the burning satellite's own RTN axes

    @property
    def cost_m_s(self) -> float:
        return math.hypot(*self.delta_v_m_s)


def total_cost_m_s(burns: Iterable[Burn]) -> float:
    return math.fsum(burn.cost_m_s for burn in burns)


@dataclass(frozen=True)
class Waypoint:
    t_s: float
    state: Array
    mass_kg: float
    # Where known: a state alone loses the node of an equatorial orbit and the perigee of a circular one.
    mean: Array | None = None


class Trajectory(Protocol):
    """A flown path, which answers at any time in its span. At a burn's instant it gives the state after."""

    @property
    def end(self) -> Waypoint: ...

    def states(self, t_s: Array) -> Array: ...

    def mean_elements(self, t_s: Array) -> Array: ...

    def followed_by(self, legs: Sequence[Self]) -> Self: ...


@dataclass(frozen=True)
class Path:
    """A named trajectory, with its states on the grid."""

    name: str
    trajectory: Trajectory
    states: Array


class Propagator(Protocol):
    """Flies one satellite, on one thread."""

    def fly(self, start: Waypoint, end_s: float, burns: Sequence[Burn] = ()) -> Trajectory: ...


class Theory(Protocol):
    """A meaning of mean elements."""

    @property
    def j2(self) -> float: ...

    def mean_to_states(self, elements: Array) -> Array: ...

    def states_to_mean(self, states: Array) -> Array: ...


class Model(Protocol):
    """The dynamics of a scenario."""

    @property
    def theory(self) -> Theory: ...

    def check_span(self, start_s: float, end_s: float) -> None: ...

    def propagator(self, spacecraft: Spacecraft, state: Array) -> Propagator: ...


def start_on(elements: MeanElements, mass_kg: float, theory: Theory) -> Waypoint:
    return Waypoint(0.0, theory.mean_to_states(elements.to_si()), mass_kg, elements.to_si())
