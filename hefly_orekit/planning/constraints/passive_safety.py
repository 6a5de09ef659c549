"""Passive safety, as half-spaces, after Breger and How (Safe Trajectories for Autonomous Rendezvous of Spacecraft).

A satellite that stops is later where its plan has it, less the effect of the burns that it misses. That is linear in
its shift just before the stop. So each close pass of each coast asks for enough separation along its present direction.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from hefly_orekit.control.coast_dynamics import CoastDynamics
from hefly_orekit.orbits.constants import Array, Indices
from hefly_orekit.planning.coast_passes import SIGNS, PairCoasts, Passes
from hefly_orekit.planning.coasts import INSTANT_S, Coasts
from hefly_orekit.planning.constraints.base import WITH_MARGIN, Cones, Constraint, Term, shifts_of
from hefly_orekit.planning.margin import Margin
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import Paths

# Of the radius: what is left out of a coast, such as the tiniest burns. Twice that is added to the radius.
_TOLERANCE = 5e-4
_STOPS_PER_PASS = 12
_REACH = 2.0
_TIE_BREAK = 1e-9  # of equal half-spaces, the working set takes the last alone


class _HalfSpaces(NamedTuple):
    cones: Cones
    cases: Indices
    rooms: Array  # in radii: negative where it is violated
    model_errors: Array


@dataclass(frozen=True)
class PassiveSafety(Constraint):
    satellites: tuple[str, ...]
    radius_m: float
    parting_m: float  # a pair that starts nearer than this counts from when it has left
    dynamics: CoastDynamics
    span_s: tuple[float, float]  # of the stops
    period_s: float
    box_m: float  # a penalty must outweigh the box's, metre for metre
    options: Options
    margin: Margin = field(default_factory=Margin)
    penalty: float | None = None
    keeps_side: bool = False

    is_convex = False

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "largest_step", np.inf if self.penalty or self.keeps_side else self.options.keep_out_step
        )

    @property
    def requirement(self) -> str:
        margin = f" from '{self.satellites[0]}'{WITH_MARGIN}" if self.margin.sigmas else ""
        return f"passive_km = {self.radius_m / 1e3:g}{margin}"

    def failure(self, t_s: float) -> str:
        return f"it and '{self.satellites[0]}' would coast too near each other if burns stopped"

    def restricted(self) -> Self | None:
        """Every coast stays on the side of its neighbour that the planned path is on.

        A coast that drifts through its neighbour cannot be drawn back by any half-space about its pass.
        """
        return None if self.penalty else replace(self, keeps_side=True)

    def under_errors(self, now_s: float, options: Options) -> Self:
        return replace(
            self,
            span_s=(now_s, min(now_s + options.horizon_orbits * self.period_s, self.span_s[1])),
            options=options,
            parting_m=max(self.parting_m, self.radius_m),
            margin=Margin(options.keep_out_sigmas[1]),
            penalty=options.keep_out_penalty * max(self.radius_m / self.box_m, 1),
        )

    def violation(self, paths: Paths, cones: Cones | None = None) -> float:
        """Under errors, only where it raises the alarm: for stops in the next few orbits, and with a smaller margin."""
        if cones and not self.penalty:
            return super().violation(paths, cones)
        judged = self
        if self.penalty:
            soon_s = min(self.span_s[0] + self.options.alarm_orbits * self.period_s, self.span_s[1])
            judged = replace(self, span_s=(self.span_s[0], soon_s), margin=Margin(self.options.keep_out_sigmas[0]))
        return float(judged._cones(paths, 1.0).excess(shifts_of(paths)).max(initial=0))

    def linearise(self, paths: Paths) -> Cones:
        return self._cones(paths, _REACH)

    def _cones(self, paths: Paths, reach: float) -> Cones:
        """Of the passes within so many radii. The coasts that could decide the matter are flown."""
        first, second = (Coasts.of(paths[name], self.dynamics, _TOLERANCE * self.radius_m) for name in self.satellites)
        is_free = any(own.path.satellite.free_start for own in (first, second))
        stops_s = self._first_stop_s(paths), self.span_s[1]
        pair = PairCoasts((first, second), stops_s, self.radius_m, 0 if is_free else self.parting_m)
        reach_m = np.inf if self.margin.sigmas else (reach + 2 * _TOLERANCE) * self.radius_m
        if not self.margin.sigmas and pair.floor_m > reach_m:
            return Cones(np.zeros(0), np.zeros((0, 1)))
        cases = pair.cases()
        if self.keeps_side:
            return self._half_spaces(pair, pair.sides(cases, reach_m), reach).cones
        found = self._half_spaces(pair, pair.passes(cases, reach_m), reach)
        is_unsafe = (found.rooms + found.model_errors < -self.options.keep_out_step / 2).any() and not self.penalty
        in_doubt = (found.rooms - found.model_errors < self.options.leeway) & (found.model_errors > _TOLERANCE)
        if in_doubt.any() and not is_unsafe and all(own.can_be_flown for own in pair.both):
            found = self._half_spaces(pair, pair.passes(cases, reach_m, set(found.cases[in_doubt].tolist())), reach)
        return found.cones

    def _first_stop_s(self, paths: Paths) -> float:
        """Under errors, a stop before the next burn could be over is past helping."""
        first_s = self.span_s[0]
        for name in self.satellites if self.penalty else ():
            node_s = paths[name].reference.nodes.t_s
            if len(next_s := node_s[node_s > self.span_s[0]][:2]):
                first_s = max(first_s, float(next_s.mean()) + INSTANT_S)
        return min(first_s, self.span_s[1])

    def _half_spaces(self, pair: PairCoasts, passes: Passes | None, reach: float) -> _HalfSpaces:
        if passes is None or not len(passes.t_s):
            return _HalfSpaces(Cones(np.zeros(0), np.zeros((0, 1))), np.zeros(0, np.intp), np.zeros(0), np.zeros(0))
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
            return np.asarray((passes.ranges_m[points] - margins_m) / self.radius_m - 1 - 2 * _TOLERANCE)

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
        cones = Cones(stop_s, offsets[:, None], tuple(terms))
        return _HalfSpaces(cones, passes.cases[points], found, passes.model_errors_m[points] / self.radius_m)

    def _at_idle_nodes(self, pair: PairCoasts, passes: Passes, points: Indices) -> tuple[Indices, Array]:
        """Each point again for earlier stops that lead to it, since the next plan may have burns between them."""
        first_s, last_s = passes.earliest_stop_s[points, None], passes.stop_s[points, None]
        stop_s = first_s + (last_s - first_s) * np.linspace(0, 1, _STOPS_PER_PASS)
        node_s = np.unique(np.concatenate([own.path.reference.nodes.t_s for own in pair.both]))
        is_new = np.diff(node_s.searchsorted(stop_s), append=-1) != 0
        return np.repeat(points, is_new.sum(axis=1)), stop_s[is_new]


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
