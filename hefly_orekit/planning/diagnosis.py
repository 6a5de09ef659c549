"""Why there is no plan: which constraints conflict, and when."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from hefly_orekit.control.law import LARGEST_BURN_M_S
from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.planning.constraints.base import Constraint, shifts_of
from hefly_orekit.planning.iterate import Iterate
from hefly_orekit.planning.subproblem import Solution, Subproblem


@dataclass(frozen=True)
class Failure:
    # "infeasible" is a proof, on the nodes. "unflown": the linear model has a plan, and no flight would follow it.
    kind: Literal["infeasible", "not found", "unflown"]
    satellites: tuple[str, ...]  # that were planned together
    conflicts: list[tuple[Constraint, float]]  # with the time at which each is hardest to meet; the most telling first
    violation: float
    has_nodes: bool = True


@dataclass(frozen=True)
class Conflict:
    """A failure in the scenario's terms, from which to look for a fix."""

    keys: tuple[str, ...]  # of the requirements, such as "box_km"
    movers: tuple[str, ...]  # the satellites whose burns could meet them
    t_s: float
    is_proof: bool = False
    least_widening: float = 1.0  # of the box: no narrower one has a plan
    linear_model: Callable[[], LinearModel] | None = None  # about the chief, so that a trial need not fly it again


class ConflictError(InputError):
    """No plan meets the requirements."""

    def __init__(self, message: str, conflict: Conflict | None = None) -> None:
        super().__init__(message)
        self.conflict = conflict  # lost where the error is made again from its message


def infeasibility(relaxed: Iterate) -> Failure | None:
    """From the solve in which each constraint widens by the same at all times. None if that needs no widening."""
    subproblem = Subproblem(relaxed)
    widest = subproblem.solve_whole(least_slack=True)
    if subproblem.is_feasible(widest):
        return None
    slack = max(float(own.max(initial=0)) for own in widest.slacks)
    return Failure("infeasible", relaxed.problem.movable, _conflicts(relaxed, widest), slack, bool(len(widest.nodes)))


def conflict(last: Iterate, solution: Solution, was_feasible: bool = False) -> Failure:
    """Of a loop that ended with a violation. `solution` is its last subproblem's."""
    kind: Literal["not found", "unflown"] = "unflown" if was_feasible else "not found"
    return Failure(kind, last.problem.movable, _conflicts(last, solution), last.violation)


def _conflicts(iterate: Iterate, solution: Solution) -> list[tuple[Constraint, float]]:
    """Those with a multiplier that matters. One that is not convex comes first, as the others alone have a plan."""
    found, largest = [], max(own.sum() for own in solution.multipliers)
    for constraint, cones, multipliers in zip(
        iterate.problem.constraints, iterate.cones, solution.multipliers, strict=True
    ):
        if len(cones.t_s) and multipliers.sum() >= 0.01 * largest:
            # The cones may have been made again since that solve.
            worst = multipliers if len(multipliers) == len(cones.t_s) else cones.excess(shifts_of(iterate.paths))
            found.append((constraint.is_convex, -multipliers.sum(), constraint, float(cones.t_s[worst.argmax()])))
    return [entry[2:] for entry in sorted(found, key=lambda entry: entry[:2])]


def check_burn_sizes(iterate: Iterate) -> None:
    for name, path in iterate.paths.items():
        if (sizes_m_s := rtn.lengths(path.burns_m_s)).max(initial=0) > LARGEST_BURN_M_S:
            nodes, is_chief = path.reference.nodes, name == iterate.problem.satellites[0].name
            t_s, subject = float(nodes.t_s[sizes_m_s.argmax()]), "the chief" if is_chief else f"deputy '{name}'"
            raise ConflictError(
                f"{subject}: keeping {nodes.settings.box_keys} needs a burn of {sizes_m_s.max():.0f} m/s on day "
                f"{t_s / DAY_S:.2f}, and the planner holds only up to {LARGEST_BURN_M_S:g}. Give it more time to "
                "arrive, or a nearer target.",
                Conflict(("box_km",), iterate.problem.movable if is_chief else (name,), t_s),
            )
