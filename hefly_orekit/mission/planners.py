"""Each law's cycles, and what it asks of the engine before it plans one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from hefly_orekit.control import paper_laws
from hefly_orekit.control.convex import NoPlanError
from hefly_orekit.control.optimal import Horizon, plan_horizon
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.errors import InputError, warn
from hefly_orekit.mission.chief import ChiefFlight, to_milliseconds
from hefly_orekit.mission.scenario import Scenario
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, Array
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.flight import Propagator, Waypoint

MIN_ECCENTRICITY = 0.01
MIN_INCLINATION_DEG = 0.1
# Burns come this long after a cycle's start, a sample or another burn, so that none shares their instant.
MOMENT_S = 1.0
_BURN_TIMES_PER_GRID_STEP = 4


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


class OptimalPlanner(Planner):
    def starts_s(self) -> Array:
        """Each horizon has its whole orbits, perigee to perigee, and the first also the part before them.

        A remainder of less than an orbit joins the last: removing an error in a sliver of an orbit is very dear.
        """
        orbits = self.scenario.control.horizon_orbits
        ends_s = self.chief.perigees_s[orbits::orbits]
        whole_orbit_left = self.chief.anomaly_at(self.chief.end_s) - self.chief.anomaly_at(ends_s) > 2 * np.pi - 1e-4
        return np.concatenate([[0.0], ends_s[whole_orbit_left]])

    def plan(self, seen: Waypoint, end_s: float, acquiring: bool) -> CyclePlan:
        control, grid = self.scenario.control, self.chief.grid
        span = slice(grid.t_s.searchsorted(seen.t_s), grid.t_s.searchsorted(end_s) + 1)
        grid_s = grid.t_s[span]
        coast = self.propagator.fly(seen, end_s)
        steps = np.arange(0, len(grid_s) - 1, 1 / _BURN_TIMES_PER_GRID_STEP)
        times_s = np.unique(np.floor(np.interp(steps, np.arange(len(grid_s)), grid_s))) + 2.5 * MOMENT_S
        times_s = times_s[times_s < end_s - MOMENT_S]

        allowed, box = np.ones(len(times_s), bool), None
        if control.no_burn_below_km or control.box_km:
            deviation_m = rtn.apply(grid.axes[span], coast.states(grid_s)[:, :3] - self.target_positions[span])
            if control.box_km and not acquiring:
                box = CubicSpline(grid_s, deviation_m)(times_s), control.box_km * 1e3
            if control.no_burn_below_km:
                # Its own burns move the deputy, by about as much as the deviation that they remove.
                margin_m = 2 * rtn.lengths(deviation_m).max() + 100
                heights_m = rtn.lengths(coast.states(times_s)[:, :3]) - EARTH_RADIUS_M
                allowed = heights_m - margin_m >= control.no_burn_below_km * 1e3

        horizon = Horizon(times_s, grid.mean_at(times_s) + self.offsets, end_s, allowed, self.chief.theory.j2)
        return self._solve(horizon, self.error(coast.end), box, seen.t_s)

    def _solve(self, horizon: Horizon, error: Array, box: tuple[Array, float] | None, start_s: float) -> CyclePlan:
        control = self.scenario.control
        try:
            plan = plan_horizon(horizon, error, hold_cross_track=control.holds_cross_track, box=box)
        except NoPlanError:
            when = f"the horizon from {self.epoch.label(start_s)[:19]}Z"
            if box is None:
                raise InputError(
                    f"no burns can remove the error in {when}: no_burn_below_km = {control.no_burn_below_km:g} leaves "
                    "too little of it to burn in. Lower it, or lengthen the horizon or the run."
                ) from None
            unboxed = self._solve(horizon, error, None, start_s)
            if not (self.scenario.errors.any or control.min_burn_mm_s):
                raise InputError(
                    f"no burns can keep box_km = {control.box_km:g} in {when}. Widen the box"
                    + (", or lower no_burn_below_km." if control.no_burn_below_km else ".")
                ) from None
            warn(
                f"errors or skipped burns took it where no burns can keep box_km = {control.box_km:g}. Those horizons "
                "were planned without the box."
            )
            return unboxed
        return CyclePlan(horizon.times_s[plan.indices], ("optimal",) * len(plan.indices), plan.burns, plan.lower_bound)


PLANNERS: dict[str, type[PaperPlanner | OptimalPlanner]] = {
    "schaub-alfriend": PaperPlanner,
    "modified": PaperPlanner,
    "optimal": OptimalPlanner,
}
