"""What the closed loop asks of a law, and the paper's laws in that form."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hefly_orekit.control import paper_laws
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.errors import InputError
from hefly_orekit.flight.chief import ChiefFlight, to_milliseconds
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.trajectories import Propagator, Waypoint
from hefly_orekit.scenario.scenario import Scenario

MIN_ECCENTRICITY = 0.01
MIN_INCLINATION_DEG = 0.1
# Burns come this long after a cycle's start, a sample or another burn, so that none shares their instant.
MOMENT_S = 1.0


@dataclass(frozen=True)
class CyclePlan:
    times_s: Array
    kinds: tuple[str, ...]
    burns_m_s: Array
    lower_bound_m_s: float | None = None


def check_controllable(scenario: Scenario, chief: MeanElements) -> None:
    law = scenario.control.law
    if law != "none" and chief.e < MIN_ECCENTRICITY:
        raise InputError(
            f"law = '{law}' needs a chief with e ≥ {MIN_ECCENTRICITY}, and this one is near-circular, with mean "
            f"e = {chief.e:.4g}: offsets of classical elements cannot be held there. Use law = 'none'."
        )
    if law != "none" and not MIN_INCLINATION_DEG <= chief.i_deg <= 180 - MIN_INCLINATION_DEG:
        raise InputError(
            f"law = '{law}' needs a chief with i_deg from {MIN_INCLINATION_DEG} to {180 - MIN_INCLINATION_DEG}, not "
            f"{chief.i_deg:.4g}: an equatorial orbit has no node to hold."
        )


@dataclass(frozen=True)
class Planner(ABC):
    scenario: Scenario
    epoch: Epoch
    chief: ChiefFlight
    propagator: Propagator
    offsets: Array
    target_positions: Array  # on the chief's grid

    def starts_s(self) -> Array:
        """When each cycle starts. The last ends with the run."""
        return self.chief.perigees_s[self.chief.perigees_s < self.chief.end_s - 2 * MOMENT_S]

    @abstractmethod
    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        """The burns of one cycle, from the state that the deputy believes it has."""

    def error(self, deputy: Waypoint) -> Array:
        """The target's mean elements minus the deputy's, at a time of the chief's grid."""
        grid = self.chief.grid
        actual = self.chief.theory.states_to_mean(deputy.state)
        return kepler.element_difference(grid.mean[grid.t_s.searchsorted(deputy.t_s)] + self.offsets, actual)


class PaperPlanner(Planner):
    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        times_s, burns = plan_paper_cycle(self.scenario, self.chief, seen.t_s, end_s, self.error(seen))
        return CyclePlan(times_s, paper_laws.KINDS, burns)


def plan_paper_cycle(
    scenario: Scenario, chief: ChiefFlight, start_s: float, end_s: float, error: Array
) -> tuple[Array, Array]:
    """The times and vectors of the three burns, for one error or for many."""
    control, grid = scenario.control, chief.grid
    anomalies, burns = paper_laws.plan_cycle(
        grid.mean[grid.t_s.searchsorted(start_s)],
        error,
        modified=control.law == "modified",
        hold_cross_track=control.holds_cross_track,
    )
    times_s = chief.time_at(chief.anomaly_at(start_s) + anomalies) + MOMENT_S
    if end_s < chief.end_s:  # a burn just before the next perigee still belongs to this cycle
        times_s = np.minimum(times_s, end_s - MOMENT_S)
    perigee_s, apogee_s, across_s = kepler.columns(times_s)
    crowded = (abs(across_s - perigee_s) < MOMENT_S) | (abs(across_s - apogee_s) < MOMENT_S)
    times_s[..., 2] += 2 * MOMENT_S * crowded
    return to_milliseconds(times_s), burns
