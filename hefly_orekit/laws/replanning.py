"""The planned law under errors: it flies the plan that was made without them, and plans again only when it must."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.cones import NoPlanError, StalledError
from hefly_orekit.control.kalman import Estimate
from hefly_orekit.control.law import Assignment, CyclePlan, Law, SolverHistory, in_turn
from hefly_orekit.errors import warn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import when
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.planner import Plan, plan
from hefly_orekit.planning.problem import Problem
from hefly_orekit.planning.reference import KIND, PlannedPath
from hefly_orekit.planning.uncertainty import Latency, Uncertainty


@dataclass(frozen=True)
class Window:
    """A span of the run, and its plan without errors."""

    problem: Problem
    plan: Plan
    bounds_m_s: Mapping[str, float]  # each satellite's part of the lower bound, where it has one of its own

    def cycle_plan(self, path: PlannedPath, now_s: float, end_s: float) -> CyclePlan:
        """A path's burns in one cycle. The window's first cycle carries its part of the lower bound."""
        node_s, is_first = path.reference.nodes.t_s, now_s == self.problem.shooting_s[0]
        (due,) = np.nonzero(path.burns_m_s.any(axis=1) & (node_s > now_s) & (node_s < end_s))
        bound_m_s = self.bounds_m_s.get(path.satellite.name) if is_first else None
        return CyclePlan(node_s[due], (KIND,) * len(due), path.burns_m_s[due], bound_m_s, is_first)


class ReplanningLaw(Law):
    def __init__(
        self,
        assignments: Sequence[Assignment],
        epochs_s: Array,
        windows: list[Window],
        nominal: SolverHistory,
        options: Options,
    ) -> None:
        super().__init__(assignments)
        self._epochs_s, self._windows, self._options = epochs_s, windows, options
        self.history: SolverHistory = replace(nominal, iterations=list(nominal.iterations))
        self._plan = windows[0].plan
        self._given_up: set[tuple[str, ...]] = set()

    def epochs_s(self) -> Array:
        return self._epochs_s

    def command(self, estimates: Sequence[Estimate], end_s: float, acquiring: Sequence[bool]) -> list[CyclePlan]:
        now_s = estimates[0].waypoint.t_s
        window = next(window for window in self._windows if now_s < window.problem.commit_s)
        if now_s == window.problem.shooting_s[0]:
            self._begin(window)
        try:
            self._plan = plan(self._problem_from(estimates, window.problem), self._plan, self._options)
        except (StalledError, NoPlanError):
            self._plan = replace(self._plan, iterations=[], converged=False, unmet=[])
            warn("the solver stalled on a new plan, so the old one was flown for another orbit.")
        self.history.iterations += [row._asdict() for row in self._plan.iterations]
        self.history.converged &= self._plan.converged
        self._warn_of_unmet(now_s)
        replanned = {name for row in self._plan.iterations for name in row.satellites}
        plans = [window.cycle_plan(self._plan.paths[own.name], now_s, end_s) for own in self.assignments]
        return [
            replace(found, is_new=found.is_new or own.name in replanned)
            for own, found in zip(self.assignments, plans, strict=True)
        ]

    def _begin(self, window: Window) -> None:
        self._plan, self._area_shifts = window.plan, dict[str, Array]()
        self._latency = Latency(self.assignments[0], window.problem.shooting_s, self._options)
        for own in self.assignments:
            if own.area_shifts is not None:
                model = window.plan.paths[own.name].reference.model
                self._area_shifts[own.name] = model.adopted(own.area_shifts, own.linear_model())

    def _problem_from(self, estimates: Sequence[Estimate], nominal: Problem) -> Problem:
        """What is left of the window. It stays so near the nominal plan that the STM about that will do."""
        satellites, now_s = {own.name: own for own in nominal.satellites}, estimates[0].waypoint.t_s
        for own, estimate in zip(self.assignments, estimates, strict=True):
            uncertainty = Uncertainty(own, estimate, self._latency, self._area_shifts.get(own.name))
            satellites[own.name] = replace(
                satellites[own.name], start=estimate.waypoint, free_start=False, uncertainty=uncertainty
            )
        constraints = [found for own in nominal.constraints if (found := own.under_errors(now_s, self._options))]
        return replace(
            nominal,
            satellites=list(satellites.values()),
            constraints=constraints,
            shooting_s=nominal.shooting_s[nominal.shooting_s >= now_s],
            is_linear=True,
            map=in_turn,
            on_iteration=lambda _: None,
        )

    def _warn_of_unmet(self, now_s: float) -> None:
        """Once for each constraint."""
        for constraint, _ in self._plan.unmet:
            if (key := (*constraint.satellites, constraint.requirement)) not in self._given_up:
                self._given_up.add(key)
                own = next(own for own in self.assignments if own.name == constraint.satellites[-1])
                warn(
                    f"{own.subject}: the new plan of {when(own.calendar, now_s)} does not keep "
                    f"{constraint.requirement}. Under errors a limit that cannot be kept, or only at great cost, "
                    "becomes a penalty, so that the flight can go on."
                )
