"""What did it cost: in fuel, in burns, and against the lower bound?"""

from typing import Any

from hefly_orekit.laws import law_named
from hefly_orekit.report.readings import (
    burn_sizes_m_s,
    chief_as_spender,
    farthest_astray,
    figure_text,
    fixed_m_s,
    has_errors,
    largest_boxes,
    transfers_m_s,
    yearly_m_s,
)
from hefly_orekit.report.verdicts.answers import Answer, Status, late_deputies, names_text
from hefly_orekit.report.verdicts.shape import tetrahedron_quality
from hefly_orekit.results.result import Result, avoidance_text, failures_text, planned_corners

# A flight that strays farther beyond its box may have saved fuel by it.
_FUEL_BOX_SLACK = 0.05
_BOUND_SLACK = 0.002
_NEGLIGIBLE_M_S = 1e-6
# Beyond this the bound is next to nothing, and a difference says more than a ratio.
_LARGEST_RATIO = 3.0
_NO_CORNERS_BOUND = "A plan that keeps a tetrahedron by its quality has no lower bound."


def fuel_spent(result: Result) -> Answer:
    deputies = result.summary["deputies"]
    costliest = max(deputies, key=lambda deputy: deputy["delta_v_m_s"]["total"])
    total_m_s, parts = _shared_fuel(result) if result.summary.get("sharing") else _deputys_fuel(result, costliest)
    if result.scenario.control.law == "none":
        parts.append("No law keeps the formation.")
    elif (rate_m_s := yearly_m_s(result, costliest)) is None:
        parts.append("For this run only: do not scale it to a year.")
    else:
        whose = f"The keeping of '{costliest['name']}'" if result.summary.get("sharing") else "Its keeping"
        parts.append(f"{whose} comes to {figure_text(rate_m_s)} m/s a year.")
    if (chief_m_s := result.summary.get("chief", {}).get("total_m_s")) and not result.summary.get("sharing"):
        parts.append(f"The chief spends {figure_text(chief_m_s)} m/s.")
    is_short = bool(late_deputies(deputies)) or largest_boxes(result, farthest_astray(result)) > 1 + _FUEL_BOX_SLACK
    is_short |= bool(planned_corners(result)) and tetrahedron_quality(result)[0] == "fail"
    if is_short:
        parts.append("The formation was not kept as asked, so this is no budget for keeping it.")
    return "caution" if is_short else "figure", f"{figure_text(total_m_s)} m/s", " ".join(parts)


def _deputys_fuel(result: Result, costliest: dict[str, Any]) -> tuple[float, list[str]]:
    total_m_s, parts = costliest["delta_v_m_s"]["total"], []
    if total_m_s:
        whose = f"'{costliest['name']}'{', who spends most' * (len(result.designs) > 1)}"
        parts.append(f"{figure_text(costliest['propellant_kg'])} kg for {whose}.")
    shares = {
        "keeping": costliest["keeping_m_s"],
        "transfers": transfers_m_s(costliest),
        "fixed burns": fixed_m_s(costliest),
    }
    if shares["transfers"] or shares["fixed burns"]:
        split = ", ".join(f"{what} {figure_text(cost)}" for what, cost in shares.items() if cost)
        parts.append(f"{split.capitalize()} m/s.")
    return total_m_s, parts


def _shared_fuel(result: Result) -> tuple[float, list[str]]:
    sharing, fleet = result.summary["sharing"], [chief_as_spender(result), *result.summary["deputies"]]
    largest = next(own for own in fleet if own["name"] == sharing["largest"])
    most = "most" if sharing["share_of_tank"] is None else f"most of its tank, {100 * sharing['share_of_tank']:.3g}%"
    together_m_s = sum(own["delta_v_m_s"]["total"] for own in fleet)
    return sharing["largest_m_s"], [
        f"{figure_text(largest['propellant_kg'])} kg for '{largest['name']}', who spends {most}.",
        f"The fuel is shared with the chief, and the satellites spend {figure_text(together_m_s)} m/s together.",
    ]


def burns_made(result: Result) -> Answer:
    burns, chief = result.burns, result.scenario.chief.name
    failures = " ".join(filter(None, [failures_text(result), avoidance_text(result)]))
    status: Status = "caution" if failures else "figure"
    if burns.empty:
        return status, "0", failures or "There are no burns."
    counts, days = burns["deputy"].value_counts(), burns["time_utc"].str[:10].nunique()
    detail = f"On {days} day{'s' * (days > 1)}. The largest is {figure_text(1e3 * burn_sizes_m_s(burns).max())} mm/s."
    if len(own := counts.drop(chief, errors="ignore")) > 1:
        detail += f" '{own.idxmax()}' makes most, {own.max()}."
    if chief in counts:
        detail += f" The chief makes {counts[chief]}."
    return status, f"{len(burns):,}", f"{detail} {failures}" if failures else detail


def above_bound(result: Result) -> Answer:
    if result.summary.get("sharing"):
        return _above_shared_bound(result)
    deputies = result.summary["deputies"]
    bounded = [deputy for deputy in deputies if deputy["lower_bound_m_s"] is not None]
    if not bounded:
        why = _NO_CORNERS_BOUND if planned_corners(result) else "This flight has no lower bound."
        return "unassessed", "Not assessed", why

    def own_m_s(deputy: dict[str, Any]) -> float:
        return max(float(deputy["delta_v_m_s"]["total"]) - fixed_m_s(deputy), 0.0)

    def ratio(deputy: dict[str, Any]) -> float:
        return _ratio(own_m_s(deputy), deputy["lower_bound_m_s"])

    worst = max(bounded, key=ratio)
    if ratio(worst) > _LARGEST_RATIO:
        worst = max(bounded, key=lambda deputy: own_m_s(deputy) - deputy["lower_bound_m_s"])
    spent_m_s, bound_m_s = own_m_s(worst), worst["lower_bound_m_s"]
    scope = "its plans, taken one by one"
    if law_named(result.scenario.control.law).has_nominal_plan:
        scope = "any plan" + " without errors" * has_errors(result)
    whose = f"'{worst['name']}'" + ", the farthest above" * (len(bounded) > 1)
    detail = (
        f"The law spends {figure_text(spent_m_s)} m/s on {whose}, "
        f"against a bound of {figure_text(bound_m_s)} m/s for {scope}."
    )
    if fixed_m_s(worst):
        detail += " Both leave out the burns that are fixed or follow the chief."
    if others := [deputy for deputy in deputies if deputy["lower_bound_m_s"] is None]:
        detail += f" There is no bound for {names_text(others)}."
    return _excess(spent_m_s, bound_m_s, detail)


def _above_shared_bound(result: Result) -> Answer:
    sharing = result.summary["sharing"]
    spent_m_s, bound_m_s = sharing["largest_m_s"], sharing["lower_bound_m_s"]
    if bound_m_s is None:
        why = "The largest spender has no lower bound. See the warnings."
        return "unassessed", "Not assessed", _NO_CORNERS_BOUND if planned_corners(result) else why
    whose = "the largest share of a tank" if sharing["by"] == "tank" else "the largest spender"
    detail = (
        f"'{sharing['largest']}' spends {figure_text(spent_m_s)} m/s, against a bound of {figure_text(bound_m_s)} m/s "
        f"on {whose} in any plan{' without errors' * has_errors(result)}."
    )
    return _excess(spent_m_s, bound_m_s, detail)


def _ratio(spent_m_s: float, bound_m_s: float) -> float:
    return max(spent_m_s, _NEGLIGIBLE_M_S) / max(bound_m_s, _NEGLIGIBLE_M_S)


def _excess(spent_m_s: float, bound_m_s: float, detail: str) -> Answer:
    if (ratio := _ratio(spent_m_s, bound_m_s)) < 1 - _BOUND_SLACK:
        return "caution", "Under it", f"{detail} So the flight is not the one that was bounded."
    answer = f"+{figure_text(spent_m_s - bound_m_s)} m/s" if ratio > _LARGEST_RATIO else f"+{max(ratio - 1, 0):.1%}"
    return "figure", answer, detail
