"""From the program's optimum, which smears its burns over equal orbits, to a plan of few."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hefly_orekit.control.linear_model import Shifts
from hefly_orekit.control.planner.program import Limits, Program, Solution, Terms
from hefly_orekit.orbits.constants import Array, Indices
from hefly_orekit.orbits.rtn import lengths

# Of a limit: what a solve may pass it by, between the times that it was shown.
SLACK = 1e-3
_MOST_SOLVES = 40
_REWEIGHTINGS = 4
_JITTER = 0.02
# Of the largest burn.
_NEGLIGIBLE = 1e-3
# What all the burns that are dropped after reweighting may together add to the cost.
_PRUNING_SHARE = 0.01
_PRUNING_FAILURES = 3
_FLOOR_MARGIN = 1.001
# The keep-out is blown up to its size in these steps, so that the path slides off it on the cheapest side.
_GROWTH = (0.2, 0.4, 0.6, 0.8, 1.0)
_TURNS = 8


def peaks(values: Array, above: float) -> Indices:
    chosen = values > above
    chosen[1:] &= values[1:] >= values[:-1]
    chosen[:-1] &= values[:-1] > values[1:]
    return np.flatnonzero(chosen)


class Search:
    """Solves on some nodes, showing the solver only the limits that matter, and adding those that it breaks."""

    def __init__(
        self,
        program: Program,
        balls: Limits,
        cuts_for: Callable[[Shifts, Shifts, float], Limits],
        radius: float,
        min_burn_m_s: float,
    ) -> None:
        """`cuts_for` is `KeepOut.cuts`, about the program's rehearsal."""
        self._program, self._balls, self._cuts_for = program, balls, cuts_for
        self._radius, self._min_burn_m_s = radius, min_burn_m_s
        self._shown, self._cuts = peaks(lengths(balls.offsets), 0.8), Limits.none(1)
        self._guide, self._share = Shifts.none(), 1.0
        self._floors_m_s = np.zeros_like(program.rehearsed_m_s)

    def few_burns(self, optimum: Solution) -> Solution:
        self._shown = peaks(lengths(self._balls.values(optimum.shifts)), 0.8)
        primers = self._program.primers(optimum)
        solution, self._guide = optimum, optimum.shifts
        if len(self._cuts_for(optimum.shifts, self._guide, 1.0)):
            solution = self._round_the_keep_out(peaks(primers, 0.9))
            primers = self._program.primers(solution)
        sizes_m_s = np.zeros(len(primers))
        sizes_m_s[solution.nodes] = solution.sizes_m_s
        is_used = sizes_m_s > _NEGLIGIBLE * sizes_m_s.max(initial=0)
        nodes = np.union1d(np.flatnonzero(is_used & (primers > 0.5)), peaks(primers, 0.7))
        if not self._program.caps_m_s[is_used].all():  # the optimum had nodes that this plan may not use
            solution = self._cheapest(nodes)
            nodes, sizes_m_s[:] = solution.nodes, 0
            sizes_m_s[nodes] = solution.sizes_m_s
        jitter = 1 + _JITTER * np.random.default_rng(0).standard_normal(len(primers))
        for _ in range(_REWEIGHTINGS if sizes_m_s.any() else 0):
            weights = (sizes_m_s[nodes] / sizes_m_s.max() + _NEGLIGIBLE) ** -0.3 * jitter[nodes]
            solution = self._solve(nodes, weights=weights)
            sizes_m_s[:], sizes_m_s[nodes] = 0, solution.sizes_m_s + np.finfo(float).tiny
            if self._holds(solution) and len(used := self._used(solution, _NEGLIGIBLE**2)):
                nodes = used  # at their new weights, the rest would never come back
        solution = self._floored(self._pruned(self._feasible(self._used(solution))))
        return self._eased(solution) if self._floors_m_s.any() else solution

    def mended(self, stiffness: float) -> Solution:
        """The rehearsal's own burns, changed a little, with more only where those cannot do."""
        program = self._program
        nodes = np.intersect1d(np.flatnonzero(program.rehearsed_m_s.any(axis=1)), program.allowed)
        if self._min_burn_m_s:
            self._floor(nodes, program.rehearsed_m_s[nodes])
        return self._floored(self._feasible(nodes, stiffness=stiffness), stiffness=stiffness)

    def _holds(self, solution: Solution) -> bool:
        return solution.slack <= SLACK

    def _solve(self, nodes: Indices, budget_m_s: float = np.inf, **terms: Any) -> Solution:
        """An answer over the budget comes back at once, since more limits would only make it dearer."""
        for _ in range(_MOST_SOLVES):
            shown, cuts = self._balls[self._shown], self._cuts
            asked = Terms(nodes, shown, cuts, self._radius, floors_m_s=self._floors_m_s[nodes])
            solution = self._program.solve(replace(asked, **terms))
            if solution.value_m_s > budget_m_s:
                return solution
            sizes = lengths(self._balls.values(solution.shifts))
            # A plan that breaks what it was shown needs more burns first.
            broken = np.setdiff1d(peaks(sizes, self._radius + SLACK), self._shown)
            is_stuck = not self._holds(solution) or solution.cut_slack.max(initial=0) > SLACK
            more_cuts = Limits.none(1) if is_stuck else self._cuts_for(solution.shifts, self._guide, self._share)
            if not self._holds(solution) or not (len(broken) or len(more_cuts)):
                break
            self._shown, self._cuts = np.union1d(self._shown, broken), cuts + more_cuts
        if self._holds(solution):
            self._shown = self._shown[sizes[self._shown] > 0.7]
            self._cuts = self._cuts[np.flatnonzero(self._cuts.values(solution.shifts)[:, 0] < 0.3)]
        return solution

    def _round_the_keep_out(self, nodes: Indices) -> Solution:
        """A cut faces the way that the pair happened to lie. Making it again from each answer turns it to a cheaper."""
        last_m_s = np.inf
        for share in (*_GROWTH, *[1.0] * _TURNS):
            self._share, self._cuts = share, self._cuts_for(self._guide, self._guide, share)
            solution = self._cheapest(nodes)
            if not self._holds(solution):
                break
            nodes, self._guide = self._used(solution), solution.shifts
            if solution.value_m_s > (1 - _PRUNING_SHARE / 3) * last_m_s:
                break
            last_m_s = solution.value_m_s if self._share == 1 else np.inf
        self._share = 1.0
        return solution

    def _cheapest(self, nodes: Indices) -> Solution:
        """Add the nodes at which a burn would pay, until there is none."""
        for _ in range(_MOST_SOLVES):
            solution = self._solve(nodes)
            primers = self._program.primers(solution)
            primers[nodes] = 0
            if not len(more := peaks(primers, 1.02)):
                break
            nodes = np.union1d(nodes, more)
        return solution

    def _feasible(self, nodes: Indices, **terms: Any) -> Solution:
        """Add the best node, then two, then four, until the limits hold."""
        for attempt in range(_MOST_SOLVES // 2):
            solution = self._solve(nodes, **terms)
            if self._holds(solution):
                break
            primers = self._program.primers(solution)
            primers[nodes] = 0
            if not len(more := peaks(primers, 1.5)):
                break
            nodes = np.union1d(nodes, more[np.argsort(-primers[more])[: 2 ** (attempt // 2)]])
        # Some of those, or of the rest, may now have nothing to do.
        while self._holds(solution) and len(used := self._used(solution)) < len(solution.nodes):
            fewer = self._solve(used, **terms)
            if not self._holds(fewer):
                fewer = self._solve(self._used(solution, 1e-6), **terms)
                return fewer if self._holds(fewer) else solution
            solution = fewer
        return solution

    def _used(self, solution: Solution, share: float = _NEGLIGIBLE) -> Indices:
        least_m_s = max(share * solution.sizes_m_s.max(initial=0), 1e-8 * self._program.unit_m_s)
        return solution.nodes.compress(solution.sizes_m_s > least_m_s)

    def _pruned(self, solution: Solution) -> Solution:
        """Do without the smallest burns, while that is nearly free."""
        budget_m_s = solution.value_m_s + _PRUNING_SHARE * solution.sizes_m_s.sum()
        needed, batch, failures = solution.nodes[:0], max(len(solution.nodes) // 10, 1), 0
        while self._holds(solution) and failures < _PRUNING_FAILURES:
            by_size = solution.nodes[solution.sizes_m_s.argsort()]
            if not len(dropped := by_size[~np.isin(by_size, needed)][:batch]):
                break
            fewer = self._solve(np.setdiff1d(solution.nodes, dropped), budget_m_s)
            if self._holds(fewer) and fewer.value_m_s <= budget_m_s:
                solution = fewer
            else:
                needed, batch, failures = np.append(needed, dropped[:1]), max(batch // 2, 1), failures + 1
        return solution

    def _floor(self, nodes: Indices, burns_m_s: Array) -> None:
        along = np.where(burns_m_s.any(axis=1, keepdims=True), burns_m_s, [0, 0, 1])
        self._floors_m_s[nodes] = along * (_FLOOR_MARGIN * self._min_burn_m_s / lengths(along)[:, None])

    def _floored(self, solution: Solution, **terms: Any) -> Solution:
        """Each burn that is too small for the thruster is dropped, or raised to the least: whichever costs less."""
        for _ in range(4 * _MOST_SOLVES):
            small = np.flatnonzero(solution.sizes_m_s < self._min_burn_m_s)
            if not len(small):
                break
            # The smallest of each two or three in a row, so that its neighbours can take up its work.
            spaced = small[peaks(-solution.sizes_m_s[small], -np.inf)]
            chosen = spaced[solution.sizes_m_s[spaced].argsort()[: max(len(small) // 4, 1)]]
            dropped = self._solve(np.delete(solution.nodes, chosen), **terms)
            if self._holds(dropped) and dropped.value_m_s <= solution.value_m_s * (1 + _PRUNING_SHARE / 10):
                solution = dropped
                continue
            self._floor(solution.nodes[chosen], solution.burns_m_s[chosen])
            raised = self._solve(solution.nodes, **terms)
            if self._holds(dropped) and (not self._holds(raised) or dropped.value_m_s <= raised.value_m_s):
                self._floors_m_s[solution.nodes[chosen]] = 0
                solution = dropped
            else:
                solution = raised if self._holds(raised) else self._feasible(solution.nodes, **terms)
                if not self._holds(solution):
                    break
        return solution

    def _eased(self, solution: Solution) -> Solution:
        """Turn the raised burns to where they are of more use, and drop those that the others have made needless."""
        tried = solution.nodes[:0]
        for _ in range(_MOST_SOLVES):
            if not self._holds(solution):
                break
            self._floor(solution.nodes, solution.burns_m_s)
            turned = self._solve(solution.nodes)
            is_better = self._holds(turned) and turned.value_m_s < (1 - _PRUNING_SHARE / 10) * solution.value_m_s
            if not is_better:
                raised = np.setdiff1d(solution.nodes[solution.sizes_m_s < 1.02 * self._min_burn_m_s], tried)
                if not len(raised):
                    break
                tried = np.append(tried, raised[0])
                turned = self._solve(np.setdiff1d(solution.nodes, raised[:1]))
            if self._holds(turned) and turned.value_m_s < solution.value_m_s:
                solution = turned
        return solution


class Correction(Search):
    """For a flight under errors, which must go on whatever has happened: each limit gives way, at a price."""

    # In the program's units: what it is worth to be one box nearer, or one keep-out farther.
    _PRICES: ClassVar = {"slack_cost": 2.0, "cut_slack_cost": 50.0}
    _ROUNDS = 2

    def corrected(self, soon: Indices, stiffness: float, guide: Shifts) -> Solution:
        """From the burns that are still planned, and these nodes. The program's gaps are the path as it is foreseen."""
        program = self._program
        self._guide, self._stiffness = guide, stiffness
        self._shown = peaks(lengths(self._balls.values(program.gaps)), 0.8 * self._radius)[::3]
        nodes = np.intersect1d(np.union1d(np.flatnonzero(program.rehearsed_m_s.any(axis=1)), soon), program.allowed)
        solution = self._solve(nodes)
        for _ in range(self._ROUNDS):
            primers = program.primers(solution)
            if not len(more := np.setdiff1d(peaks(primers, 1.1), solution.nodes)):
                break
            solution = self._solve(np.union1d(self._used(solution), more[np.argsort(-primers[more])[:24]]))
        return self._floored(self._pruned(self._solve(self._used(solution))))

    def _holds(self, solution: Solution) -> bool:
        return True

    def _solve(self, nodes: Indices, budget_m_s: float = np.inf, **terms: Any) -> Solution:
        return super()._solve(nodes, budget_m_s, **terms, **self._PRICES, stiffness=self._stiffness, refines=False)
