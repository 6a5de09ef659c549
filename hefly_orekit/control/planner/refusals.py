"""Why no plan exists, in words that say what to change."""

import math

import numpy as np

from hefly_orekit.control.law import LARGEST_BURN_M_S, Assignment, LawSettings
from hefly_orekit.control.planner.keep_out import Breach
from hefly_orekit.control.planner.program import Limits, Program, Solution
from hefly_orekit.control.planner.search import SLACK
from hefly_orekit.errors import HeflyError, InputError, RunError
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import DAY_S, Array
from hefly_orekit.orbits.trajectories import Burn, when


class KeepOutError(InputError):
    """This deputy's burns cannot keep it clear. Another's still might."""


def impossible(
    assignment: Assignment, program: Program, balls: Limits, widest: Solution, ends_on_target: bool
) -> InputError:
    """From the solve in which every limit may widen alike."""
    settings, worst_s = assignment.settings, float(balls.t_s[widest.pressure.argmax()])
    rules = _rules(settings, least=False)
    cause = f" with {rules}" if rules else " with a burn at any of its nodes"
    if not len(program.allowed):
        cause += ", which leaves it nowhere to burn"
    if ends_on_target and worst_s == assignment.chief.end_s:
        return InputError(
            f"no plan can reach finish = 'on-target' by {_moment(assignment, worst_s)}{cause}. Ease that, or use "
            "finish = 'in-box'."
        )
    outside_s = balls.t_s[rtn.lengths(balls.values(widest.shifts)) > 1 + widest.slack / 2]
    arrivals_s = [
        arrive_s for _, arrive_s in assignment.transfers_s if 0 <= worst_s - arrive_s < assignment.chief.period_s
    ]
    if arrivals_s:
        cause += f", for arrive_days = {arrivals_s[0] / DAY_S:.4g} is too soon"
    return InputError(
        f"no plan can keep {_box(settings)}{cause}: it is farthest out at {_moment(assignment, worst_s)}, and leaves "
        f"by {_moment(assignment, outside_s.min(initial=worst_s))}. {_would_do(settings, 1 + widest.slack)}"
    )


def unkept(assignment: Assignment, breaches: list[Breach], t_s: Array, sizes: Array, solution: Solution) -> HeflyError:
    """Where the optimum keeps the box, and the plan that heeds everything else does not."""
    settings = assignment.settings
    rules = f" and {rules}" if (rules := _rules(settings, least=True)) else ""
    worst_s, widest = float(t_s[sizes.argmax()]) if len(t_s) else 0.0, float(sizes.max(initial=0))
    if breaches or (len(solution.cut_slack) and solution.slack > SLACK):
        assert settings.keep_out_m and settings.box_m
        where, short_m = f": it leaves its box at {_moment(assignment, worst_s)}", 0.0
        if breaches:
            worst = max(breaches, key=lambda breach: breach.needed_m - breach.distance_m)
            short_m = worst.needed_m - worst.distance_m
            where = (
                f": it comes within {worst.distance_m / 1e3:.3g} km of '{worst.between[0]}' at "
                f"{_moment(assignment, worst.t_s)}"
            )
        return KeepOutError(
            f"no plan was found that keeps keep_out_km = {settings.keep_out_m / 1e3:g} with {_box(settings)}{rules}"
            f"{where}. {_would_do(settings, max(widest, 1) + short_m / settings.box_m)}"
        )
    if solution.slack > SLACK:
        return InputError(
            f"no plan was found that keeps {_box(settings)}{rules}: it is farthest out at "
            f"{_moment(assignment, worst_s)}. {_would_do(settings, widest)}"
        )
    return RunError(
        f"the planner could not make its flight follow its plan: it still misses {_box(settings)} at "
        f"{_moment(assignment, worst_s)}, though a plan may well exist. Try a wider box, or a tighter tolerance_m."
    )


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


def _rules(settings: LawSettings, *, least: bool) -> str:
    given = {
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
