"""A run's lower bound, as the sum of a part from each window.

Each part may start where it likes, but pays a price for that, and the part before is paid the same. The prices cancel
in any real plan, so the parts add up to a bound whatever they are; with those of the optimum, to a tight one.
"""

from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.planner.program import QUICK_TOLERANCE, Solution, Terms
from hefly_orekit.control.planner.rehearsal import Rehearsal
from hefly_orekit.control.planner.stretch import Stretch
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Track, total_cost_m_s


@dataclass(frozen=True)
class Optimum:
    """With no regard to the number of burns or the keep-out."""

    solution: Solution
    track: Track  # that its shifts are from


@dataclass(frozen=True)
class WindowBound:
    stretch: Stretch
    flown: Rehearsal
    optimum: Optimum | None  # None where the deputy can coast
    free_start: bool

    def part(self, until_s: float, price: Array | None, bridge_orbits: int) -> tuple[float, Array | None]:
        """From the window's start, at this price of z. Gives the part in m/s, and the price that it hands on.

        The optimum is its own part's bound at its own prices. So only a bridge from the price given to those is solved.
        """
        joints_s, optimum = self.stretch.joints_s, self.optimum
        end_price = self._price(until_s)
        handed_on: Array | None = None
        if end_price is not None:
            handed_on = np.asarray(np.linalg.solve(self.stretch.model.carrier(np.array(until_s)).T, end_price))
        if optimum and optimum.solution.value_m_s > total_cost_m_s(self.flown.burns):  # it was solved too far from here
            return self._solved_m_s(until_s, price), handed_on
        if joints_s[0] == 0 and until_s == joints_s[-1]:
            return (optimum.solution.value_m_s if optimum else 0.0), None
        if joints_s[0] == 0:
            return self._optimum_m_s(until_s), handed_on
        bridge_s = min(float(joints_s[: bridge_orbits + 1][-1]), until_s)
        return self._solved_m_s(bridge_s, price) + self._optimum_m_s(until_s) - self._optimum_m_s(bridge_s), handed_on

    def _price(self, t_s: float) -> Array | None:
        """Of a shift then."""
        if self.optimum is None or t_s == self.stretch.joints_s[-1]:
            return None
        return np.asarray(self.optimum.solution.prices.at(np.array(t_s)))

    def _optimum_m_s(self, until_s: float) -> float:
        """Its burns so far, and the price of where they leave it, from the flown path."""
        if self.optimum is None:
            return 0.0
        solution, model, until = self.optimum.solution, self.stretch.model, np.array([until_s])
        spent_m_s = float(solution.sizes_m_s[self.stretch.nodes.t_s[solution.nodes] < until_s].sum())
        if (price := self._price(until_s)) is None:
            return spent_m_s
        apart = model.coordinates.difference(self.optimum.track.states(until), self.flown.track.states(until))
        return spent_m_s + float(price @ (solution.shifts.at(until) + model.carried_back(until, apart))[0])

    def _solved_m_s(self, until_s: float, start_price: Array | None) -> float:
        stretch, track = self.stretch, self.flown.track
        program = stretch.program(self.flown, self.free_start)
        balls = stretch.at_nodes(stretch.balls(track, self.free_start))
        farthest_m = rtn.lengths((track.states(stretch.watch.t_s) - stretch.watch.goal)[:, :3]).max()
        terms = Terms(
            program.allowed[program.node_s[program.allowed] < until_s],
            balls[np.flatnonzero(balls.t_s <= until_s)],
            start_reach_m=10 * max(stretch.box_m, farthest_m) if stretch.joints_s[0] else 0.0,
            start_price=start_price,
            end_price=self._price(until_s),
            tolerance=QUICK_TOLERANCE,
        )
        # The burns after it are the next part's to undo.
        own_m_s = program.rehearsed_m_s * (program.node_s < until_s)[:, None]
        return replace(program, rehearsed_m_s=own_m_s).solve(terms).value_m_s
