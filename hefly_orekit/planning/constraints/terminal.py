"""Rest at one time: the deputy's error then, left alone for an orbit, would stay within a share of its box."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import WITH_MARGIN, Cones, Constraint, Term
from hefly_orekit.planning.constraints.deadband import Deadband
from hefly_orekit.planning.constraints.target_grid import TargetGrid
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.reference import Paths


@dataclass(frozen=True)
class Terminal(Constraint):
    deadband: Deadband
    then: TargetGrid  # of the one time
    coast: TargetGrid  # over an orbit
    share: float | None = None  # of the box, for finish = "on-target"; else the deadband's
    backoff: float | None = None
    penalty: float | None = None
    tolerance: float = 0.0  # under errors: the violation that raises no alarm

    has_leeway = True

    @classmethod
    def at(cls, t_s: float, deadband: Deadband, span_s: Array) -> Self:
        """`span_s` is the problem's. At its end, the orbit before stands for the one after."""
        chief = deadband.grid.assignment.chief
        first_s, grid_s = max(min(t_s, span_s[-1] - chief.period_s), span_s[0]), chief.grid.t_s
        coast_s = grid_s[(grid_s >= first_s) & (grid_s <= min(first_s + chief.period_s, span_s[-1]))][::2]
        return cls(deadband, replace(deadband.grid, t_s=np.array([t_s])), replace(deadband.grid, t_s=coast_s))

    def __post_init__(self) -> None:
        object.__setattr__(self, "satellites", self.deadband.satellites)

    @property
    def requirement(self) -> str:
        if self.share:
            return "finish = 'on-target'"
        return self.deadband.requirement + (WITH_MARGIN if self.penalty else "")

    def linearise(self, paths: Paths) -> Cones:
        reference, then_s = paths[self.satellites[-1]].reference, self.then.t_s
        error = reference.model.coordinates.difference(reference.track.states(then_s), self.then.about(paths).target)
        t_s = then_s.repeat(len(self.coast.t_s))
        terms = tuple(Term(term.satellite, t_s, term.matrices / (self.share or 1)) for term in self.coast.terms(paths))
        offsets = terms[0].matrices @ reference.model.carried_back(then_s, error)[0]
        offsets[:, 0] = 1 if self.share else self.deadband.share
        return Cones(t_s, offsets, terms)

    def relaxed(self) -> Self:
        return replace(self, deadband=self.deadband.relaxed())

    def under_errors(self, now_s: float, options: Options) -> Self | None:
        period_s = self.coast.assignment.chief.period_s
        if not now_s < self.then.t_s[0] <= now_s + options.horizon_orbits * period_s:
            return None
        tolerance = options.alarm_share - options.nominal_share
        is_soon = self.then.t_s[0] <= now_s + options.alarm_orbits * period_s
        return replace(self, penalty=options.box_penalty, tolerance=tolerance if is_soon else np.inf)

    def violation(self, paths: Paths, cones: Cones | None = None) -> float:
        return 0.0 if self.tolerance == np.inf else max(super().violation(paths, cones) - self.tolerance, 0.0)

    def failure(self, t_s: float) -> str:
        return super().failure(t_s) if self.share else self.deadband.failure(t_s)
