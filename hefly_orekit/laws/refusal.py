"""Refuse a mission that has no plan, in the scenario's own keys. `results/fixes.py` adds what would fly."""

import math
from collections.abc import Sequence

from hefly_orekit.control.law import Assignment
from hefly_orekit.errors import RunError
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.orbits.trajectories import when
from hefly_orekit.planning.constraints.base import Constraint
from hefly_orekit.planning.diagnosis import Conflict, ConflictError, Failure


def refused(failure: Failure, assignments: Sequence[Assignment]) -> ConflictError | RunError:
    # A constraint that no key sets, such as a trust region, is nothing that the user could change.
    conflicts = [(own, t_s) for own, t_s in failure.conflicts if _key(own)] or failure.conflicts
    (first, t_s), is_proof = conflicts[0], failure.kind == "infeasible"
    by_name = {own.name: own for own in assignments if own.name in failure.satellites}
    names = [name for own, _ in conflicts for name in reversed(own.satellites) if name in by_name]
    movers = [by_name[name] for name in dict.fromkeys(names)]
    subject, moment = movers[0].subject, f"{when(movers[0].calendar, t_s)} (day {t_s / DAY_S:.1f})"
    requirement, *others = dict.fromkeys(own.requirement for own, _ in conflicts)
    if failure.kind == "unflown":
        return RunError(
            f"{subject}: the planner could not make its flight follow its plan: it still misses {requirement} near "
            f"{moment}, though a plan may well exist. Try a wider box, or a tighter tolerance_m."
        )
    cause = " and ".join(others + _limits(movers[0], is_proof)) or "a burn at any of its nodes"
    cause += "" if failure.has_nodes else ", which leaves it nowhere to burn"
    opening = "no plan can keep" if is_proof else "no plan was found that keeps"
    conflict = Conflict(
        tuple(dict.fromkeys(_key(own) for own, _ in conflicts)),
        tuple(own.name for own in movers),
        t_s,
        is_proof,
        1 + failure.violation * is_proof,
        movers[0].linear_model,
    )
    return ConflictError(
        f"{subject}: {opening} {requirement} with {cause}: {first.failure(t_s)} at {moment}.", conflict
    )


def _key(constraint: Constraint) -> str:
    """That its requirement begins with; or nothing."""
    key, equals, _ = constraint.requirement.partition(" = ")
    return key * bool(equals)


def _limits(assignment: Assignment, is_proof: bool) -> list[str]:
    """Those on its burns."""
    settings, rules = assignment.settings, assignment.settings.burn_rules
    limits = {
        "thrust_n": assignment.propagator.spacecraft.thrust_n or 0.0,
        "no_burn_below_km": settings.no_burn_below_m / 1e3,
        "no_burn_above_km": settings.no_burn_above_m / 1e3,
        "max_burn_m_s": settings.max_burn_m_s,
        "min_burn_mm_s": 0.0 if is_proof else settings.min_burn_m_s * 1e3,
    }
    times = {"its burn_windows": rules.windows, "no_burn_in": rules.shadow or rules.science_beyond_m}
    found = [f"{key} = {value:g}" for key, value in limits.items() if 0 < value < math.inf]
    return found + [words for words, is_set in times.items() if is_set]
