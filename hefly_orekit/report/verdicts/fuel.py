"""What did it cost: in fuel, in burns, and against the lower bound?"""

from typing import Any

import numpy as np

from hefly_orekit.laws import law_named
from hefly_orekit.report.readings import (
    box_km,
    burn_sizes_m_s,
    figure_text,
    fixed_m_s,
    has_errors,
    transfers_m_s,
    yearly_m_s,
)
from hefly_orekit.report.verdicts.answers import Answer, Status, late_deputies, names_text
from hefly_orekit.results.result import Result, avoidance_text, failures_text

# A flight that strays farther beyond its box may have saved fuel by it.
_FUEL_BOX_SLACK = 0.05
_BOUND_SLACK = 0.002
_NEGLIGIBLE_M_S = 1e-6
# Beyond this the bound is next to nothing, and a difference says more than a ratio.
_LARGEST_RATIO = 3.0


def fuel_spent(result: Result) -> Answer:
    deputies = result.summary["deputies"]
    costliest = max(deputies, key=lambda deputy: deputy["delta_v_m_s"]["total"])
    total_m_s, parts = costliest["delta_v_m_s"]["total"], []
    if total_m_s:
        whose = f"'{costliest['name']}'{', who spends most' * (len(deputies) > 1)}"
        parts.append(f"{figure_text(costliest['propellant_kg'])} kg for {whose}.")
    shares = {
        "keeping": costliest["keeping_m_s"],
        "transfers": transfers_m_s(costliest),
        "fixed burns": fixed_m_s(costliest),
    }
    if shares["transfers"] or shares["fixed burns"]:
        split = ", ".join(f"{what} {figure_text(cost)}" for what, cost in shares.items() if cost)
        parts.append(f"{split.capitalize()} m/s.")
    if result.scenario.control.law == "none":
        parts.append("No law keeps the formation.")
    elif (rate_m_s := yearly_m_s(result, costliest)) is not None:
        parts.append(f"Its keeping comes to {figure_text(rate_m_s)} m/s a year.")
    else:
        parts.append("For this run only: do not scale it to a year.")
    if chief_m_s := result.summary.get("chief", {}).get("total_m_s"):
        parts.append(f"The chief spends {figure_text(chief_m_s)} m/s.")
    farthest_km = max(deputy["max_deviation_km"] for deputy in deputies)
    is_short = bool(late_deputies(deputies)) or farthest_km > (1 + _FUEL_BOX_SLACK) * (box_km(result) or np.inf)
    if is_short:
        parts.append("The formation was not kept as asked, so this is no budget for keeping it.")
    return "caution" if is_short else "figure", f"{figure_text(total_m_s)} m/s", " ".join(parts)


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
    deputies = result.summary["deputies"]
    bounded = [deputy for deputy in deputies if deputy["lower_bound_m_s"] is not None]
    if not bounded:
        return "unassessed", "Not assessed", "This flight has no lower bound."

    def own_m_s(deputy: dict[str, Any]) -> float:
        return max(float(deputy["delta_v_m_s"]["total"]) - fixed_m_s(deputy), 0.0)

    def ratio(deputy: dict[str, Any]) -> float:
        return max(own_m_s(deputy), _NEGLIGIBLE_M_S) / max(float(deputy["lower_bound_m_s"]), _NEGLIGIBLE_M_S)

    worst = max(bounded, key=ratio)
    if is_far := ratio(worst) > _LARGEST_RATIO:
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
    if ratio(worst) < 1 - _BOUND_SLACK:
        return "caution", "Under it", f"{detail} So the flight is not the one that was bounded."
    answer = f"+{figure_text(spent_m_s - bound_m_s)} m/s" if is_far else f"+{max(ratio(worst) - 1, 0):.1%}"
    return "figure", answer, detail
