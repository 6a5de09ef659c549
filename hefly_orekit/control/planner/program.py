"""The planner's cone program: least Σ ‖u‖, with the linear model's path inside its limits.

Its unknowns are the burns, and the change of z that they make from a rehearsed flight, just after each. A recursion
ties those together, which keeps the program sparse. Every limit has a dear slack, so there is always an answer.
"""

from contextlib import nullcontext
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Self

import clarabel
import numpy as np

from hefly_orekit.control.cones import solve_cones, sparse_matrix
from hefly_orekit.control.linear_model import LinearModel, Shifts
from hefly_orekit.control.planner.memory import large_solve
from hefly_orekit.orbits.constants import Array, Indices
from hefly_orekit.orbits.rtn import apply, lengths

# What a slack of one box costs, in the program's unit of delta-v.
DEAR = 1e3
QUICK_TOLERANCE = 1e-6  # for a solve on every node
# Keeps a free start at the design where nothing is gained by leaving it.
_START_STIFFNESS = 1e-6
_LARGE = 4000  # nodes


@dataclass(frozen=True)
class Limits:
    """Each is offset + matrix · shift(t). A ball's has three rows, and a length of at most 1; a cut's is at least 0."""

    t_s: Array
    matrices: Array
    offsets: Array

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, chosen: Indices) -> Self:
        return type(self)(self.t_s[chosen], self.matrices[chosen], self.offsets[chosen])

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(x, f.name) for x in (self, other)]) for f in fields(self)))

    @classmethod
    def none(cls, rows: int) -> Self:
        return cls(np.zeros(0), np.zeros((0, rows, 6)), np.zeros((0, rows)))

    def values(self, shifts: Shifts) -> Array:
        return self.offsets + apply(self.matrices, shifts.at(self.t_s))


@dataclass(frozen=True)
class Terms:
    """What one solve is asked. Arrays have a row for each of `nodes`."""

    nodes: Indices
    balls: Limits
    cuts: Limits = field(default_factory=lambda: Limits.none(1))
    radius: float = 1.0
    weights: Array | float = 1.0
    # A burn's part along its vector here is at least that vector's length. Zero: it is free.
    floors_m_s: Array | None = None
    # Pulls each burn towards the rehearsed one, so that a mend does not leap between plans of equal cost.
    stiffness: float = 0.0
    slack_cost: float = DEAR
    cut_slack_cost: float = DEAR
    one_slack: bool = False  # shared by all the balls: how much wider they would have to be
    # For a piece of a run's lower bound: how far its start may move, what that earns, and what its end's shift costs.
    start_reach_m: float = 0.0
    start_price: Array | None = None
    end_price: Array | None = None
    tolerance: float = 1e-8
    refines: bool = True  # each of the solver's steps, which takes a third of its time


@dataclass(frozen=True)
class Solution:
    nodes: Indices
    burns_m_s: Array
    shifts: Shifts  # from the rehearsal
    ball_slack: Array
    cut_slack: Array
    pressure: Array  # on each ball
    # What a shift from some time on would add to the cost, in m/s for each metre.
    prices: Shifts
    value_m_s: float  # with slack and prices

    @property
    def sizes_m_s(self) -> Array:
        return lengths(self.burns_m_s)

    @property
    def slack(self) -> float:
        return float(max(self.ball_slack.max(initial=0), self.cut_slack.max(initial=0)))


@dataclass(frozen=True)
class Program:
    model: LinearModel
    unit_m: float
    unit_m_s: float
    node_s: Array
    carriers: Array  # M at each node
    kicks: Array  # B at each node
    effects: Array  # M⁻¹ B: the shift for each m/s
    caps_m_s: Array  # the largest burn at each node; 0 where none is allowed
    rehearsed_m_s: Array  # the rehearsal's burn at each node
    gaps: Shifts  # where the rehearsal leapt, and the real flight will not
    free_start: bool

    @property
    def allowed(self) -> Indices:
        return np.flatnonzero(self.caps_m_s > 0)

    def primers(self, solution: Solution) -> Array:
        """For each node: what a burn there would gain, for each m/s that it costs."""
        return lengths(apply(self.effects.swapaxes(1, 2), solution.prices.at(self.node_s))) * (self.caps_m_s > 0)

    def shifts_by(self, burns_m_s: Array) -> Shifts:
        """Of a burn at each node."""
        made = np.flatnonzero(burns_m_s.any(axis=1))
        return Shifts.of(self.node_s[made], apply(self.effects[made], burns_m_s[made]))

    @cached_property
    def _unplanned(self) -> Shifts:
        """From the rehearsal to a flight with no burns."""
        return self.gaps + self.shifts_by(-self.rehearsed_m_s)

    def solve(self, terms: Terms) -> Solution:
        nodes, balls, cuts, unplanned = terms.nodes, terms.balls, terms.cuts, self._unplanned
        count, burn_s = len(nodes), self.node_s[nodes]
        carriers = np.concatenate([np.eye(6)[None], self.carriers[nodes]])
        # The shift after each burn is `back` times that burn's unknowns, plus what is unplanned since.
        back, so_far = np.linalg.inv(carriers) * self.unit_m, np.vstack([np.zeros(6), unplanned.at(burn_s)])
        z_at, burn_at = 6 * np.arange(count + 1), 6 * (count + 1) + 4 * np.arange(count)
        first_slack = 6 + 10 * count
        ball_slack_at = first_slack + np.arange(len(balls)) * (not terms.one_slack)
        cut_slack_at = ball_slack_at.max(initial=first_slack - 1) + 1 + np.arange(len(cuts))
        size = max(cut_slack_at.max(initial=0), ball_slack_at.max(initial=0), first_slack - 1) + 1

        def in_unknowns(limits: Limits) -> tuple[Indices, Array, Array]:
            last = burn_s.searchsorted(limits.t_s, side="right")
            offsets = limits.offsets + apply(limits.matrices, unplanned.at(limits.t_s) - so_far[last])
            return z_at[last], limits.matrices @ back[last], offsets

        rows = _Rows()
        onward, kicks = carriers[1:] / self.unit_m, self.kicks[nodes] * (self.unit_m_s / self.unit_m)
        recursion = rows.add(
            apply(onward, np.diff(so_far, axis=0)),
            (z_at[:-1], onward @ back[:-1]),
            (burn_at + 1, kicks),
            (z_at[1:], -np.eye(6)),
        )
        if not (self.free_start or terms.start_reach_m):
            rows.add(np.zeros((1, 6)), (z_at[:1], np.eye(6)))
        equations = rows.count

        one, capped = np.ones((1, 1)), np.flatnonzero(np.isfinite(self.caps_m_s[nodes]))
        rows.add(np.zeros((size - first_slack, 1)), (np.arange(first_slack, size), one))
        rows.add(self.caps_m_s[nodes][capped, None] / self.unit_m_s, (burn_at[capped], -one))
        if terms.floors_m_s is not None:
            least = lengths(terms.floors_m_s)[:, None]
            (held,) = least[:, 0].nonzero()
            rows.add(-least[held] / self.unit_m_s, (burn_at[held] + 1, (terms.floors_m_s[held] / least[held])[:, None]))
        if terms.start_reach_m:
            reach = np.full((1, 12), terms.start_reach_m / self.unit_m)
            rows.add(reach, (z_at[:1], np.vstack([np.eye(6), -np.eye(6)])))
        at, matrices, offsets = in_unknowns(cuts)
        cut_rows = rows.add(offsets, (at, matrices), (cut_slack_at, one))
        inequalities = rows.count - equations

        rows.add(np.zeros((count, 4)), (burn_at, np.eye(4)))
        at, matrices, offsets = in_unknowns(balls)
        offsets = np.concatenate([np.full((len(at), 1), terms.radius), offsets], axis=1)
        matrices = np.concatenate([np.zeros((len(at), 1, 6)), matrices], axis=1)
        ball_rows = rows.add(offsets, (at, matrices), (ball_slack_at, np.eye(4, 1)))
        cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(inequalities)]
        cones += [clarabel.SecondOrderConeT(4)] * (count + len(balls))

        costs, springs, parts_at = np.zeros(size), np.zeros(size), burn_at[:, None] + np.arange(1, 4)
        costs[burn_at], costs[first_slack:], springs[:6] = terms.weights, terms.slack_cost, _START_STIFFNESS
        costs[cut_slack_at] = terms.cut_slack_cost
        if terms.stiffness:
            rehearsed = self.rehearsed_m_s[nodes] / self.unit_m_s
            springs[:6], springs[parts_at] = (
                terms.stiffness,
                terms.stiffness / max(lengths(rehearsed).max(initial=0), 1e-3),
            )
            costs[parts_at] = -springs[parts_at] * rehearsed
        if terms.start_price is not None:
            costs[:6] -= terms.start_price * self.unit_m / self.unit_m_s
        end_price = np.zeros(6) if terms.end_price is None else terms.end_price
        costs[z_at[-1] : z_at[-1] + 6] += end_price @ back[-1] / self.unit_m_s

        values, lines, columns, bounds = rows.assembled()
        matrix = sparse_matrix(values, lines, columns, (rows.count, size))
        with large_solve() if count > _LARGE else nullcontext():
            found, multipliers = solve_cones(
                costs, matrix, bounds, cones, terms.tolerance, springs, iterative_refinement_enable=terms.refines
            )
        planned = apply(back, found[: 6 * (count + 1)].reshape(-1, 6)) - so_far
        shifts = unplanned + Shifts(burn_s, planned)

        # Each burn's own multiplier, and the limits since the burn before: summing them all would gather their errors.
        pushes = [(balls, multipliers[ball_rows[:, 1:]]), (cuts, multipliers[cut_rows])]
        prices = Shifts.of(
            np.concatenate([limits.t_s for limits, _ in pushes]),
            np.concatenate([apply(limits.matrices.swapaxes(1, 2), push) for limits, push in pushes]) * self.unit_m_s,
        )
        at_burns = np.vstack([-apply(onward.swapaxes(1, 2), multipliers[recursion]) * self.unit_m_s, end_price])
        anchors = at_burns - prices.at(np.append(burn_s, np.inf))
        costs[parts_at] = 0  # the springs only steady the answer
        value_m_s = float(costs @ found) * self.unit_m_s + end_price @ (unplanned.sums[-1] - so_far[-1])
        return Solution(
            nodes,
            found[parts_at] * self.unit_m_s,
            shifts,
            found[ball_slack_at],
            found[cut_slack_at],
            multipliers[ball_rows[:, 0]],
            prices + Shifts(np.nextafter(burn_s, np.inf), anchors),
            value_m_s,
        )


class _Rows:
    """Gathers groups of rows, each offset + Σ block · (a run of unknowns), in the order of their cones."""

    def __init__(self) -> None:
        self.count = 0
        self._offsets: list[Array] = []
        self._entries: list[tuple[Array, Indices, Indices]] = []

    def add(self, offsets: Array, *blocks: tuple[Indices, Array]) -> Indices:
        """`offsets` is indexed by group and row; a block has each group's first unknown, and a matrix or one each."""
        rows = self.count + np.arange(offsets.size).reshape(offsets.shape)
        for first, matrices in blocks if offsets.size else ():
            values = np.zeros((*rows.shape, 1)) - matrices
            (kept,) = values.ravel().nonzero()
            line, column = np.divmod(kept, values.shape[-1])
            self._entries.append((values.take(kept), self.count + line, first[line // offsets.shape[1]] + column))
        self._offsets.append(offsets.ravel())
        self.count += offsets.size
        return rows

    def assembled(self) -> tuple[Array, Indices, Indices, Array]:
        """The matrix's entries with their rows and columns, and the offsets."""
        values, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return values, rows, columns, np.concatenate(self._offsets)
