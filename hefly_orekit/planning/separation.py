"""The constraints that keep the satellites apart."""

from collections.abc import Sequence
from itertools import combinations

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Constraint
from hefly_orekit.planning.constraints.keep_out import KeepOut
from hefly_orekit.planning.constraints.passive_safety import PassiveSafety
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.past import Past
from hefly_orekit.planning.problem import Satellite


def separation(
    assignments: Sequence[Assignment], satellites: Sequence[Satellite], shooting_s: Array, options: Options, past: Past
) -> list[Constraint]:
    """For each pair of the satellites, of which the first is the chief."""
    first, grid_s, constraints = assignments[0], satellites[0].model.t_s, list[Constraint]()
    keep_out_m, passive_m, period_s = first.settings.keep_out_m, first.settings.passive_m, first.chief.period_s
    box_m = first.settings.box_m or 0.0
    for pair in combinations((own.name for own in satellites), 2):
        if keep_out_m:
            constraints.append(KeepOut(pair, keep_out_m, grid_s, period_s, box_m, options))
        if passive_m:
            assert first.coast_dynamics
            span_s, parting_m = (float(shooting_s[0]), float(shooting_s[-1])), keep_out_m or passive_m
            constraints.append(
                PassiveSafety(pair, passive_m, parting_m, first.coast_dynamics(), span_s, period_s, box_m, options)
            )
    return constraints
