"""What the closed loop asks of a law, and what it gives one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.control.noise import ErrorSizes
from hefly_orekit.control.target import Target
from hefly_orekit.control.thruster import Commanded
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight, Samples
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.theory_faults import in_flight
from hefly_orekit.orbits.trajectories import MOMENT_S, Burn, Calendar, Track, Waypoint

# Offsets of classical elements can be held only where the perigee and the node are well defined.
MIN_ECCENTRICITY = 0.01
MIN_INCLINATION_DEG = 0.1
# What the laws make of rounding errors.
NEGLIGIBLE_BURN_M_S = 1e-9
# The laws are linear in the burn; one this large means that they have lost the deputy.
LARGEST_BURN_M_S = 300.0


@dataclass(frozen=True)
class LawSettings:
    """The scenario's `[control]` and its keep-out, in SI units."""

    name: str
    holds_cross_track: bool = True
    horizon_orbits: int = 1
    box_m: float | None = None
    min_burn_m_s: float = 0.0
    no_burn_below_m: float = 0.0
    no_burn_above_m: float = math.inf
    max_burn_m_s: float = math.inf
    start: str = "design"
    finish: str = "in-box"
    keep_out_m: float | None = None

    def held_distance(self, deviation: Array) -> Array:
        """The length of RTN deviations, in the axes that the law holds."""
        return rtn.lengths(deviation if self.holds_cross_track else deviation[..., :2])

    def made_and_skipped(self, times_s: Array, commanded: Array, end_s: float) -> tuple[Mask, Mask]:
        """Of the planned burns before the end: those that fly, and those too small for the thruster."""
        sizes_m_s = rtn.lengths(commanded)
        due = (times_s < end_s - MOMENT_S / 2) & (sizes_m_s >= NEGLIGIBLE_BURN_M_S)
        return due & (sizes_m_s >= self.min_burn_m_s), due & (sizes_m_s < self.min_burn_m_s)


@dataclass(frozen=True)
class Assignment:
    """All that a law knows of its deputy, but the state that it is shown each cycle."""

    name: str
    settings: LawSettings
    chief: ChiefFlight
    target: Target
    goal: Samples  # the target, on the chief's grid
    transfers_s: list[tuple[float, float]]  # when it leaves for a new shape, and when it must be there
    may_choose_start: bool
    can_coast: bool  # its target is a path with no burns, so only its transfers need any
    propagator: Commanded  # for predictions
    linear_model: Callable[[], LinearModel]  # about the chief
    own_linear_model: Callable[[Track, Array, Sequence[Burn]], LinearModel]  # about a flight of its own, at some times
    calendar: Calendar
    errors: ErrorSizes | None
    advance: Advance

    def error(self, deputy: Waypoint) -> Array:
        """The target's mean elements minus the deputy's, at a time of the chief's grid."""
        with in_flight(self.name, self.calendar, deputy.t_s):
            actual = self.chief.theory.states_to_mean(deputy.state)
        return kepler.element_difference(self.goal.mean[self.goal.index(deputy.t_s)], actual)


@dataclass(frozen=True)
class CyclePlan:
    times_s: Array
    kinds: tuple[str, ...]
    burns_m_s: Array
    lower_bound_m_s: float | None = None
    is_new: bool = True  # or a part of a plan that was made earlier
    start: Waypoint | None = None  # where the law would have the launch put the deputy


class Law(ABC):
    """One deputy's law. The class's attributes tell the scenario and the summary about it."""

    keys: ClassVar[tuple[str, ...]] = ("hold", "min_burn_mm_s")  # of [control], those that it heeds
    burn_kinds: ClassVar[tuple[str, ...]]
    # Such a law keeps its box and the keep-out, on the linear model, and arrives at a shape when it is told to.
    plans_ahead: ClassVar[bool] = False
    # Slow to import, so left until the law is used; but threads that import parts of scipy at once can deadlock.
    modules: ClassVar[tuple[str, ...]] = ()
    effort: ClassVar[int] = 0  # of its planning, in flights of the whole run, as it reports it to `advance`

    def __init__(self, assignment: Assignment) -> None:
        self.assignment, self.settings, self.chief = assignment, assignment.settings, assignment.chief

    @classmethod
    def check_chief(cls, name: str, chief: MeanElements) -> None:
        """Refuse an orbit that the law cannot serve."""
        if chief.e < MIN_ECCENTRICITY:
            raise InputError(
                f"law = '{name}' needs a chief with e ≥ {MIN_ECCENTRICITY}, and this one is near-circular, with mean "
                f"e = {chief.e:.4g}: offsets of classical elements cannot be held there. Use law = 'planned'."
            )
        if not MIN_INCLINATION_DEG <= chief.i_deg <= 180 - MIN_INCLINATION_DEG:
            raise InputError(
                f"law = '{name}' needs a chief with i_deg from {MIN_INCLINATION_DEG} to {180 - MIN_INCLINATION_DEG}, "
                f"not {chief.i_deg:.4g}: an equatorial orbit has no node to hold. Use law = 'planned'."
            )

    def starts_s(self) -> Array:
        """When each cycle starts. The last ends with the run."""
        return self.chief.perigees_s[self.chief.perigees_s < self.chief.end_s - 2 * MOMENT_S]

    @abstractmethod
    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        """The burns of one cycle, from the state that the deputy believes it has."""


class NoLaw(Law):
    """The deputy coasts."""

    def starts_s(self) -> Array:
        return np.zeros(0)

    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        return CyclePlan(np.zeros(0), (), np.zeros((0, 3)))
