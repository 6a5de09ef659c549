"""The constraints that keep the satellites apart."""

from collections.abc import Sequence
from itertools import combinations

from hefly_orekit.control.law import Assignment
from hefly_orekit.orbits.constants import Array
from hefly_orekit.planning.constraints.base import Constraint
from hefly_orekit.planning.constraints.keep_out import KeepOut
from hefly_orekit.planning.constraints.passive_safety import PassiveSafety
from hefly_orekit.planning.constraints.room_for_errors import RoomForErrors
from hefly_orekit.planning.options import Options
from hefly_orekit.planning.past import Past
from hefly_orekit.planning.problem import Satellite


def separation(
    assignments: Sequence[Assignment], satellites: Sequence[Satellite], shooting_s: Array, options: Options, past: Past
) -> list[Constraint]:
    """For each pair of the satellites, of which the first is the chief. A pair with errors gets room for them too."""
    first, grid_s, span_s = assignments[0], satellites[0].model.t_s, (float(shooting_s[0]), float(shooting_s[-1]))
    keep_out_m, passive_m = first.settings.keep_out_m, first.settings.passive_m
    shared = first.chief.period_s, first.settings.narrowest_m, options
    plain: list[KeepOut | PassiveSafety] = []
    for pair in combinations((own.name for own in satellites), 2):
        if keep_out_m:
            plain.append(KeepOut(pair, keep_out_m, grid_s, *shared))
        if passive_m:
            assert first.coast_dynamics
            plain.append(
                PassiveSafety(pair, passive_m, keep_out_m or passive_m, first.coast_dynamics(), past, span_s, *shared)
            )
    with_errors = {own.name: own for own in assignments if own.errors}
    rooms = [RoomForErrors(own, with_errors, options) for own in plain if with_errors.keys() & set(own.satellites)]
    return [*plain, *rooms]
