"""Why no plan exists, in words that say what to change."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from hefly_orekit.control.law import LARGEST_BURN_M_S, Assignment, LawSettings
from hefly_orekit.control.planner.keep_out import Breach
from hefly_orekit.control.planner.program import Limits, Program, Solution
from hefly_orekit.errors import InputError, RunError
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.orbits.trajectories import Burn, when


class NotFoundError(InputError):
    """No plan of this deputy's heeds everything. Where another is in its way, a plan of that one's still might."""

    def __init__(self, message: str, advice: Callable[[], str]) -> None:
        super().__init__(message)
        self.advice = advice  # on demand, since finding it takes several plans


def impossible(
    assignment: Assignment, program: Program, balls: Limits, widest: Solution, ends_on_target: bool
) -> InputError:
    """From the solve in which every limit may widen alike."""
    settings, worst_s = assignment.settings, float(balls.t_s[widest.pressure.argmax()])
    rules = _rules(assignment, least=False)
    cause = f" with {rules}" if rules else " with a burn at any of its nodes"
    if not len(program.allowed):
        cause += ", which leaves it nowhere to burn"
    if ends_on_target and worst_s == assignment.chief.end_s:
        return InputError(
            f"no plan can reach finish = 'on-target' by {_moment(assignment, worst_s)}{cause}. Ease that, or use "
            "finish = 'in-box'."
        )
    arrivals_s = [
        arrive_s for _, arrive_s in assignment.transfers_s if 0 <= worst_s - arrive_s < assignment.chief.period_s
    ]
    if arrivals_s:
        cause += f", for arrive_days = {arrivals_s[0] / DAY_S:.4g} is too soon"
    return InputError(
        f"no plan can keep {_box(settings)}{cause}: it is hardest to keep at {_moment(assignment, worst_s)}. "
        f"{_would_do(settings, 1 + widest.slack)}"
    )


def unkept(
    assignment: Assignment, near: list[Breach], worst_s: float, widening: Callable[[], float | None]
) -> NotFoundError:
    """Where the optimum keeps the box, and no plan was found that heeds the keep-out and the least burn too."""
    settings = assignment.settings
    rules = f" and {rules}" if (rules := _rules(assignment, least=True)) else ""

    def advice() -> str:
        wider = widening()
        return _would_do(settings, wider / 1.1) if wider else "A wider box would not help."

    if not near:
        where = f"it is farthest out at {_moment(assignment, worst_s)}"
        return NotFoundError(f"no plan was found that keeps {_box(settings)}{rules}: {where}.", advice)
    worst = min(near, key=lambda breach: breach.distance_m / breach.needed_m)
    return NotFoundError(
        f"no plan was found that keeps keep_out_km = {(settings.keep_out_m or 0) / 1e3:g} with {_box(settings)}"
        f"{rules}: it cannot stay clear of '{worst.between[0]}' at {_moment(assignment, worst.t_s)}.",
        advice,
    )


def unfollowed(assignment: Assignment, worst_s: float) -> RunError:
    return RunError(
        f"the planner could not make its flight follow its plan: it still misses {_box(assignment.settings)} or the "
        f"keep-out, near {_moment(assignment, worst_s)}, though a plan may well exist. Try a wider box, or a tighter "
        "tolerance_m."
    )


@contextmanager
def advised() -> Iterator[None]:
    """Round the last try: its refusal gets its advice."""
    try:
        yield
    except NotFoundError as error:
        raise InputError(f"{error} {error.advice()}") from None


def check_sizes(assignment: Assignment, burns: list[Burn]) -> None:
    largest = max(burns, key=lambda burn: burn.cost_m_s, default=None)
    if largest and largest.cost_m_s > LARGEST_BURN_M_S:
        raise InputError(
            f"keeping {_box(assignment.settings)} needs a burn of {largest.cost_m_s:.0f} m/s at "
            f"{_moment(assignment, largest.t_s)}, and the planner holds only up to {LARGEST_BURN_M_S:g}. Give it more "
            "time to arrive, or a nearer target."
        )


def _box(settings: LawSettings) -> str:
    return f"box_km = {(settings.box_m or 0) / 1e3:g}"


def _rules(assignment: Assignment, *, least: bool) -> str:
    settings = assignment.settings
    given = {
        "thrust_n": assignment.propagator.spacecraft.thrust_n or 0.0,
        "no_burn_below_km": settings.no_burn_below_m / 1e3,
        "no_burn_above_km": settings.no_burn_above_m / 1e3,
        "max_burn_m_s": settings.max_burn_m_s,
        "min_burn_mm_s": settings.min_burn_m_s * 1e3 * least,
    }
    return " and ".join(f"{key} = {value:g}" for key, value in given.items() if 0 < value < np.inf)


def _moment(assignment: Assignment, t_s: float) -> str:
    return f"{when(assignment.calendar, t_s)} (day {t_s / DAY_S:.1f})"


def _would_do(settings: LawSettings, widening: float) -> str:
    """Rounded up, with room for what the linear model misses."""
    box_km = 1.1 * widening * (settings.box_m or 0) / 1e3
    step_km = 10 ** (math.floor(math.log10(box_km)) - 1)
    return f"About box_km = {math.ceil(box_km / step_km) * step_km:g} would do."
