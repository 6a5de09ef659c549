"""Refuse a mission that has no plan, and offer the nearest one that has."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from hefly_orekit.control.law import Assignment
from hefly_orekit.errors import InputError, RunError
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Waypoint
from hefly_orekit.planning.diagnosis import Failure, refusal
from hefly_orekit.planning.options import Options

# Plans for these assignments, from these starts and with these shooting nodes. Gives why it could not, or None.
Attempt = Callable[[Sequence[Assignment], Sequence[Waypoint], Array], Failure | None]


def refused(
    failure: Failure,
    assignments: Sequence[Assignment],
    starts: Sequence[Waypoint],
    shooting_s: Array,
    attempt: Attempt,
    options: Options,
) -> InputError | RunError:
    name, asked = failure.conflicts[0][0].satellites[-1], assignments[0].settings
    message = f"deputy '{name}': {refusal(failure, next(own for own in assignments if own.name == name))}"
    if failure.kind == "unflown":
        return RunError(message)
    if "finish" in failure.conflicts[0][0].requirement:
        return InputError(f"{message} Ease that, or use finish = 'in-box'.")
    chosen = [k for k, own in enumerate(assignments) if own.name in failure.satellites]
    narrowest_m = (asked.box_m or 0) * (1 + failure.violation * (failure.kind == "infeasible"))
    for widening in options.widenings:
        step_m = 10 ** (math.floor(math.log10(widening * narrowest_m)) - 1)
        box_m = math.ceil(widening * narrowest_m / step_m) * step_m
        wider = [replace(assignments[k], settings=replace(asked, box_m=box_m), errors=None) for k in chosen]
        if not attempt(wider, [starts[k] for k in chosen], shooting_s):
            return InputError(f"{message} About box_km = {box_m / 1e3:g} would do.")
    return InputError(f"{message} A box {options.widenings[-1]} times as wide would not help.")
