"""Passive safety, as half-spaces, after Breger and How (Safe Trajectories for Autonomous Rendezvous of Spacecraft).

A satellite that stops is later where its plan has it, less the effect of the burns that it misses. That is linear in
its shift just before the stop. So each close pass of each coast asks for enough separation along its present direction.
"""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from hefly_orekit.control.coast_dynamics import CoastDynamics
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array, Indices, Mask
from hefly_orekit.planning.coast_passes import SIGNS, PairCoasts, Passes, Stops
from hefly_orekit.planning.coasts import INSTANT_S, Coasts
from hefly_orekit.planning.constraints.base import WITH_MARGIN, Cones, Constraint, Term
from hefly_orekit.planning.margin import Margin
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.past import Past
from hefly_orekit.planning.reference import Paths, PlannedPath

# Of the radius: what is left out of a coast, such as the tiniest burns. Twice that is added to the radius.
_TOLERANCE = 5e-4
# Of the radius: coasts that all keep the first on the planned path's side are fenced there, at the second.
_SIDE_SHARE, _FENCE_SHARE = 0.5, 0.95
_TIE_BREAK = 1e-9  # of equal half-spaces, the working set takes the last alone


class _HalfSpaces(NamedTuple):
    cones: Cones
    cases: Indices
    rooms: Array  # in radii: negative where it is violated
    model_errors: Array
    is_on_side: Mask


_NONE = _HalfSpaces(
    Cones(np.zeros(0), np.zeros((0, 1))), np.zeros(0, np.intp), np.zeros(0), np.zeros(0), np.zeros(0, bool)
)


@dataclass(frozen=True, eq=False)
class PassiveSafety(Constraint):
    satellites: tuple[str, ...]
    radius_m: float
    parting_m: float  # a pair that starts nearer than this counts from when it has left
    dynamics: CoastDynamics
    past: Past
    span_s: tuple[float, float]  # of the stops
    period_s: float
    box_m: float  # a penalty must outweigh the box's, metre for metre
    options: Options
    margin: Margin = field(default_factory=Margin)
    penalty: float | None = None
    keeps_side: Literal["all", "some"] | None = None  # see `restricted`
    nominal: "PassiveSafety | None" = None  # in flight: the constraint that this stands for

    is_convex = False

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "largest_step", np.inf if self.penalty or self.keeps_side == "all" else self.options.keep_out_step
        )

    @property
    def requirement(self) -> str:
        margin = f" from '{self.satellites[0]}'{WITH_MARGIN}" if self.margin.sigmas else ""
        return f"passive_km = {self.radius_m / 1e3:g}{margin}"

    def failure(self, t_s: float) -> str:
        return f"it and '{self.satellites[0]}' would coast too near each other if burns stopped"

    def restricted(self) -> Self | None:
        """First, every coast stays on the side of its neighbour that the planned path is on. Next, those that do now.

        A coast that drifts through its neighbour cannot be drawn back by any half-space about its pass.
        """
        if self.penalty or self.keeps_side == "some":
            return None
        return replace(self, keeps_side="some" if self.keeps_side else "all")

    def penalty_under(self, options: Options) -> float:
        return options.keep_out_penalty * max(self.radius_m / self.box_m, 1)

    def until(self, horizon_s: float) -> Self:
        return replace(self, span_s=(self.span_s[0], min(self.span_s[1], horizon_s)))

    def under_errors(self, now_s: float, options: Options) -> Self:
        return replace(
            self,
            span_s=(now_s, min(now_s + options.horizon_orbits * self.period_s, self.span_s[1])),
            options=options,
            nominal=self,
            margin=Margin(options.keep_out_sigmas[1]),
            penalty=self.penalty_under(options),
        )

    def violation(self, paths: Paths, cones: Cones | None = None) -> float:
        """Under errors, only where it raises the alarm: for stops in the next few orbits, and with a smaller margin."""
        if cones and not self.penalty:
            return super().violation(paths, cones)
        judged = self
        if self.penalty:
            soon_s = min(self.span_s[0] + self.options.alarm_orbits * self.period_s, self.span_s[1])
            judged = replace(self, span_s=(self.span_s[0], soon_s), margin=Margin(self.options.keep_out_sigmas[0]))
        pair = judged._pair(paths)
        found = judged._of_passes(pair, 1.0) if pair else None
        return float(np.max(-found.rooms, initial=0)) if found else 0.0

    def linearise(self, paths: Paths) -> Cones:
        if not (pair := self._pair(paths)):
            return _NONE.cones
        if self.keeps_side == "all":
            return self._of_sides(pair).cones
        found = self._of_passes(pair, self.options.coast_reach)
        if self.keeps_side:
            fence = self._of_sides(pair)
            is_clear = ~np.isin(fence.cases, fence.cases[fence.rooms < _SIDE_SHARE - 1])
            return _joined(found.cones, fence.cones[np.flatnonzero(is_clear)])
        if not self.penalty:
            return found.cones
        # A step for the margin is not checked before it is taken, so coasts that keep to one side are fenced there.
        if not (self.nominal._references_keep_sides(paths) if self.nominal else self._keeps_sides(pair)):
            return found.cones
        fence = replace(self, radius_m=_FENCE_SHARE * self.radius_m)._of_sides(pair)
        return _joined(found.cones[np.flatnonzero(found.is_on_side)], fence.cones)

    def _keeps_sides(self, pair: PairCoasts) -> bool:
        return bool(pair.sides().ranges_m.min(initial=np.inf) > _SIDE_SHARE * self.radius_m)

    def _references_keep_sides(self, paths: Paths) -> bool:
        """Whether the coasts of these paths' references do."""
        memo = paths[self.satellites[-1]].reference.memo
        if self not in memo:
            both = {name: paths[name] for name in self.satellites}
            pair = self._pair(
                {
                    name: PlannedPath(replace(own.satellite, uncertainty=None), own.reference, own.reference.burns_m_s)
                    for name, own in both.items()
                }
            )
            memo[self] = not pair or self._keeps_sides(pair)
        return bool(memo[self])

    @property
    def _largest_margin(self) -> float:
        return self.options.largest_coast_sigma * self.margin.sigmas

    def _reach_m(self, reach: float) -> float:
        return (reach + 2 * _TOLERANCE + self._largest_margin) * self.radius_m

    def _pair(self, paths: Paths) -> PairCoasts | None:
        """None for one that no coast brings near."""
        first, second = (
            Coasts.of(paths[name], self.dynamics, self.past.get(name, ()), _TOLERANCE * self.radius_m)
            for name in self.satellites
        )
        pair = PairCoasts((first, second), self._stops(paths), self.radius_m, self._parting_m(first, second))
        return pair if pair.floor_m < self._reach_m(self.options.coast_reach) else None

    def _of_sides(self, pair: PairCoasts) -> _HalfSpaces:
        return self._half_spaces(pair, pair.sides(), np.inf)

    def _of_passes(self, pair: PairCoasts, reach: float) -> _HalfSpaces:
        """Of those within so many radii. The coasts that could decide the matter are flown."""
        found = self._half_spaces(pair, pair.passes(self._reach_m(reach)), reach)
        is_unsafe = (found.rooms + found.model_errors < -self.options.keep_out_step / 2).any() and not self.penalty
        in_doubt = (found.rooms - found.model_errors < self.options.leeway) & (found.model_errors > _TOLERANCE)
        if not in_doubt.any() or is_unsafe or not all(own.can_be_flown for own in pair.both):
            return found
        return self._half_spaces(pair, pair.passes(self._reach_m(reach), set(found.cases[in_doubt].tolist())), reach)

    def _stops(self, paths: Paths) -> Stops:
        """After the epoch, a stop before the next burn could be over is past helping, unless the neighbour moves."""
        (start_s, end_s), first_s = self.span_s, self.span_s[0]
        for name in self.satellites if self.penalty or start_s > 0 else ():
            node_s = paths[name].reference.nodes.t_s
            if len(next_s := node_s[node_s.searchsorted(start_s, side="right") :][:2]):
                first_s = min(max(first_s, float(next_s.mean())), end_s)
        earliest_s = first_s if self.penalty else max(start_s - self.dynamics.coast_s, 0.0)
        return Stops(earliest_s, first_s, end_s)

    def _parting_m(self, first: Coasts, second: Coasts) -> float | None:
        """The radius that the pair has to leave before its range counts; None if it counts at once."""
        if self.nominal:  # a range that is still growing needs no burn
            return max(self.parting_m, self.radius_m)
        if first.path.satellite.free_start or second.path.satellite.free_start:
            return None
        start = first.shared.grid_s.searchsorted(self.span_s[0])
        is_inside = rtn.lengths(second.planned_m[start] - first.planned_m[start]) < self.parting_m
        return self.parting_m if is_inside else None

    def _half_spaces(self, pair: PairCoasts, passes: Passes | None, reach: float) -> _HalfSpaces:
        if passes is None or not len(passes.t_s):
            return _NONE
        # Inside the radius, the points on two sides of a pass would face each other, and pin it where it is.
        is_outside = passes.tca_ranges_m > (1 - self.options.keep_out_step / 2) * self.radius_m
        is_kept = is_outside | (passes.is_tca & ~passes.is_on_slope)
        is_kept[passes.ranges_m.argmin()] = True
        points = np.flatnonzero(is_kept)
        gradients = [
            sign * np.einsum("nj,njk->nk", passes.facing, own.responses(passes.t_s))
            for own, sign in zip(pair.both, SIGNS, strict=True)
        ]

        def rooms(points: Indices, stop_s: Array) -> Array:
            margins_m = self.margin.metres(
                (own.path, np.where(does[points], stop_s, passes.t_s[points]), gradient[points])
                for own, does, gradient in zip(pair.both, passes.stops.T, gradients, strict=True)
            )
            return np.asarray(
                passes.ranges_m[points] / self.radius_m
                - np.minimum(margins_m / self.radius_m, self._largest_margin)
                - 1
                - 2 * _TOLERANCE
            )

        least = np.minimum(rooms(points, passes.stop_s[points]), rooms(points, passes.earliest_stop_s[points]))
        points = points[least - passes.model_errors_m[points] / self.radius_m < reach - 1]
        points, stop_s = self._at_idle_nodes(pair, passes, points)
        found = rooms(points, stop_s)

        offsets, terms = found + _TIE_BREAK * (1 - np.arange(len(found)) / max(len(found), 1)), []
        for own, does, gradient in zip(pair.both, passes.stops.T, gradients, strict=True):
            if not own.path.satellite.is_fixed:
                t_s = np.where(does[points], stop_s, passes.t_s[points])
                for term in _terms(own, t_s, gradient[points] / self.radius_m):
                    offsets -= np.sum(term.matrices[:, 0] * own.path.shifts.at(term.t_s), axis=1)
                    terms.append(term)
        cones = Cones(np.maximum(stop_s, self.span_s[0]), offsets[:, None], tuple(terms))
        sides_m = passes.ranges_m * np.sum(passes.facing * pair.sides_at(passes.t_s), axis=1)
        errors, is_on_side = passes.model_errors_m / self.radius_m, sides_m > _SIDE_SHARE * self.radius_m
        return _HalfSpaces(cones, passes.cases[points], found, errors[points], is_on_side[points])

    def _at_idle_nodes(self, pair: PairCoasts, passes: Passes, points: Indices) -> tuple[Indices, Array]:
        """Each point again for earlier stops that lead to it, since the next plan may have burns between them."""
        node_s = np.unique(np.concatenate([own.path.reference.nodes.t_s for own in pair.both])) - INSTANT_S
        first_s, last_s = passes.earliest_stop_s[points], passes.stop_s[points]
        firsts, afters = node_s.searchsorted(first_s), node_s.searchsorted(last_s - 2 * INSTANT_S)
        counts = np.maximum(afters - firsts, 0)
        stride = counts.sum() // self.options.coast_half_spaces + 1
        counts = -(-counts // stride) + 1  # with its own stop, which comes last
        each = np.repeat(np.arange(len(points)), counts)
        places = np.arange(len(each)) - (counts.cumsum() - counts)[each]
        at_nodes_s = np.append(node_s, np.inf)[np.minimum(firsts[each] + stride * places, len(node_s))]
        return points[each], np.where(places == counts[each] - 1, last_s[each], at_nodes_s)


def _terms(coasts: Coasts, t_s: Array, gradients: Array) -> list[Term]:
    """A satellite's shift at these times. Within a finite burn it is a blend of those before and after."""
    name, history = coasts.path.satellite.name, coasts.history
    if not (during := history.is_thrusting(t_s)).any():
        return [Term(name, t_s, gradients[:, None])]
    spans_s, shares = np.column_stack([t_s, t_s]), np.zeros((len(t_s), 1, 1))
    spans_s[during] = history.burn_spans_s[history.knots_s.searchsorted(t_s[during], side="right") - 1]
    shares[during, 0, 0] = (t_s[during] - spans_s[during, 0]) / np.diff(spans_s[during])[:, 0]
    return [
        Term(name, spans_s[:, 0], (1 - shares) * gradients[:, None]),
        Term(name, spans_s[:, 1], shares * gradients[:, None]),
    ]


def _joined(*parts: Cones) -> Cones:
    """One after another. Each has the same satellites, but not always as many terms for each."""
    parts = tuple(part for part in parts if len(part.t_s)) or parts[:1]
    terms = []
    for name in dict.fromkeys(term.satellite for term in parts[0].terms):
        own = [[term for term in part.terms if term.satellite == name] for part in parts]
        for k in range(max(map(len, own))):
            each = [found[k] if k < len(found) else found[0]._replace(matrices=0 * found[0].matrices) for found in own]
            terms.append(Term(name, np.concatenate([t.t_s for t in each]), np.concatenate([t.matrices for t in each])))
    return Cones(
        np.concatenate([part.t_s for part in parts]), np.vstack([part.offsets for part in parts]), tuple(terms)
    )
