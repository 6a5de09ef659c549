"""The constraints that keep the satellites apart."""

from collections.abc import Sequence
from itertools import combinations

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Constraint
from hefly_orekit.planning.constraints.keep_out import KeepOut
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.problem import Satellite


def separation(
    assignments: Sequence[Assignment], satellites: Sequence[Satellite], shooting_s: Array, options: Options
) -> list[Constraint]:
    """For each pair of the satellites, of which the first is the chief."""
    settings, period_s, grid_s = assignments[0].settings, assignments[0].chief.period_s, satellites[0].model.t_s
    pairs = combinations((own.name for own in satellites), 2)
    return [KeepOut(pair, settings.keep_out_m, grid_s, period_s, options) for pair in pairs if settings.keep_out_m]
