"""What every propagator takes and gives. Times are SI seconds from the epoch, and states are GCRF."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import STANDARD_GRAVITY_M_S2, A, Array
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.progress import Advance

# Below this height a satellite has re-entered.
REENTRY_HEIGHT_M = 100e3
DEFAULT_TOLERANCE_M = 0.3
# Burns come this long after a cycle's start, a sample or another burn, so that none shares their instant.
MOMENT_S = 1.0
_ORBITS_PER_LEG = 10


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
        return math.hypot(*self.delta_v_m_s.tolist())


def total_cost_m_s(burns: Iterable[Burn]) -> float:
    return math.fsum(burn.cost_m_s for burn in burns)


@dataclass(frozen=True)
class Waypoint:
    t_s: float
    state: Array
    mass_kg: float
    # Where known: a state alone loses the node of an equatorial orbit and the perigee of a circular one.
    mean: Array | None = None


class Track(Protocol):
    """A path that answers at any time in its span. At a burn's instant it gives the state after."""

    def states(self, t_s: Array) -> Array: ...


class Trajectory(Track, Protocol):
    """A path that a propagator flew."""

    @property
    def end(self) -> Waypoint: ...

    def mean_elements(self, t_s: Array) -> Array: ...

    def followed_by(self, legs: Sequence[Self]) -> Self: ...


class Propagator(Protocol):
    """Flies one satellite, on one thread."""

    def fly(self, start: Waypoint, end_s: float, burns: Sequence[Burn] = ()) -> Trajectory: ...


class Theory(Protocol):
    """A meaning of mean elements."""

    @property
    def j2(self) -> float: ...

    def mean_to_states(self, elements: Array) -> Array: ...

    def states_to_mean(self, states: Array) -> Array: ...


class Calendar(Protocol):
    def label(self, t_s: float) -> str:
        """UTC in ISO 8601."""


class Model(Protocol):
    """The dynamics of a scenario."""

    @property
    def epoch(self) -> Calendar: ...

    @property
    def theory(self) -> Theory: ...

    def check_span(self, start_s: float, end_s: float) -> None: ...

    def propagator(self, spacecraft: Spacecraft, state: Array) -> Propagator: ...


def start_on(elements: MeanElements, mass_kg: float, theory: Theory) -> Waypoint:
    return Waypoint(0.0, theory.mean_to_states(elements.to_si()), mass_kg, elements.to_si())


def coast(propagator: Propagator, start: Waypoint, end_s: float, advance: Advance = lambda _: None) -> Trajectory:
    """In legs, to show progress."""
    leg_s = _ORBITS_PER_LEG * kepler.period_s(kepler.states_to_elements(start.state)[A])
    legs = []
    for leg_end_s in np.linspace(start.t_s, end_s, int((end_s - start.t_s) / leg_s) + 2)[1:].tolist():
        legs.append(propagator.fly(start, leg_end_s))
        advance(leg_end_s - start.t_s)
        start = legs[-1].end
    return legs[0].followed_by(legs[1:])


def when(calendar: Calendar, t_s: float) -> str:
    """To the second, for a message."""
    return f"{calendar.label(t_s)[:19]}Z"
