"""The answers that open the page. What was not assessed is never a pass."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from hefly_orekit.analysis.confidence import SHARES, draws_that_start_inside, interval_text
from hefly_orekit.control.laws import plans_ahead
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.report.mission_plots import least_quality
from hefly_orekit.report.readings import (
    box_km,
    burn_sizes_m_s,
    figure_text,
    fixed_m_s,
    has_errors,
    length_text,
    moment_text,
    only_coasts,
    transfers_m_s,
    yearly_m_s,
)
from hefly_orekit.results.result import Result

# "figure" is a number with no requirement to pass or fail.
Status = Literal["pass", "fail", "caution", "unassessed", "figure"]
# The planned law mends its flight until it keeps the box to this share.
_BOX_SLACK = 0.02
_BOUND_SLACK = 0.002
_NEGLIGIBLE_M_S = 1e-6
# Beyond this the bound is next to nothing, and a difference says more than a ratio.
_LARGEST_RATIO = 3.0
_MOST_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    question: str
    status: Status
    answer: str
    detail: str


def flight_verdicts(result: Result) -> dict[str, Verdict]:
    found = {
        "box": Verdict("Is the box kept?", *_box(result)),
        "safe": Verdict("Is it safe as flown?", *_keep_out(result)),
        "passive": Verdict("Is it safe if burns stop?", *_passive(result)),
        "fuel": Verdict("How much fuel?", *_fuel(result)),
        "burns": Verdict("How many burns?", *_burns(result)),
        "bound": Verdict("How far above the bound?", *_bound(result)),
    }
    if result.summary.get("tetrahedron"):
        found["tetrahedron"] = Verdict("How good is the tetrahedron?", *_tetrahedron(result))
    if result.summary.get("radial_cross_track"):
        found["sideways"] = Verdict("Least radial and cross-track separation", *_sideways(result))
    return found


Answer = tuple[Status, str, str]


def _names(deputies: list[dict[str, Any]]) -> str:
    more = len(deputies) - _MOST_NAMED
    return ", ".join(f"'{deputy['name']}'" for deputy in deputies[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _approach(found: dict[str, Any]) -> str:
    first, second = found["between"]
    return (
        f"'{first}' and '{second}', {length_text(found['distance_km'], digits=4)} at {moment_text(found['time_utc'])}"
    )


def _box(result: Result) -> Answer:
    deputies, box, control = result.summary["deputies"], box_km(result), result.scenario.control
    farthest = max(deputies, key=lambda deputy: deputy["max_deviation_km"])
    largest_km, part = farthest["max_deviation_km"], "" if control.holds_cross_track else " in the plane"
    strays = f"'{farthest['name']}' strays by {length_text(largest_km, box, 4)}{part}"
    if late := [deputy for deputy in deputies if deputy["acquisition"] and not deputy["acquisition"]["complete"]]:
        return "fail", "Shape not reached", f"Still on the way when the run ends: {_names(late)}."
    if not box:
        return "unassessed", "Not assessed", "No box is held." + f" {strays}." * (not only_coasts(result))
    strays, beyond = f"{strays}, in a box of {length_text(box)}", largest_km / box - 1
    has_slack = plans_ahead(control.law) and not has_errors(result)
    if beyond > _BOX_SLACK * has_slack:
        return "fail", "No", f"{strays}: {100 * beyond:.2g}% beyond it." if beyond < 0.99 else f"{strays}."
    end_s = result.summary["duration_days"] * DAY_S
    if unbound := [
        deputy
        for deputy in deputies
        if (deputy["acquisition"] and deputy["acquisition"]["t_s"] >= end_s)
        or (deputy.get("sight_line") and not deputy["sight_line"]["arc_hours"] and not deputy["changes"])
    ]:
        return "unassessed", "Not assessed", f"No box binds during the run for {_names(unbound)}."
    if any(deputy["acquisition"] or deputy.get("changes") or deputy.get("sight_line") for deputy in deputies):
        strays += ", where that binds"
    return "pass", f"Yes, to {_BOX_SLACK:.0%}" if beyond > 0 else "Yes", f"{strays}."


def _starts_inside(result: Result, pair: list[str]) -> bool:
    first = result.states[result.states["t_s"] == 0].set_index("satellite").loc[pair, ["x_km", "y_km", "z_km"]]
    return bool(rtn.lengths(np.diff(first.to_numpy(), axis=0))[0] < (result.scenario.safety.keep_out_km or 0))


def _keep_out(result: Result) -> Answer:
    summary, keep_out_km = result.summary, result.scenario.safety.keep_out_km
    closest = summary["closest_approach"]
    nearest = f"Closest: {_approach(closest)}."
    if not keep_out_km:
        is_close = any(warning.startswith("Close approach") for warning in summary["warnings"])
        answer = "Close approach" if is_close else "Not assessed"
        return "caution" if is_close else "unassessed", answer, f"No keep-out is set. {nearest}"
    zone = f"the keep-out of {length_text(keep_out_km)}"
    if closest["distance_km"] >= keep_out_km:
        return "pass", "Yes", f"No pair enters {zone}. {nearest}"
    if "approaches" not in summary:  # stored before every pass was listed
        if _starts_inside(result, closest["between"]):
            return "caution", "Starts inside", f"A pair starts inside {zone}; later entries were not stored. {nearest}"
        return "fail", "No", f"A pair enters {zone}. {nearest}"
    starts = [found for found in summary["approaches"] if found["entry_t_s"] == 0]
    begins = f"{len(starts)} pairs start" if len(starts) > 1 else "A pair starts"
    if entries := summary["keep_out_entries"] - len(starts):
        later = [found for found in summary["approaches"] if found["entry_t_s"] > 0] or [closest]
        worst = _approach(min(later, key=lambda found: found["distance_km"]))
        count = f"{entries} entries" if entries > 1 else "One entry"
        return "fail", "No", f"{count} into {zone}. Closest: {worst}." + f" {begins} inside it, too." * bool(starts)
    clear_s = max((found["exit_t_s"] for found in starts), default=0.0)
    if clear_s >= summary["duration_days"] * DAY_S - 1e-3:
        return "fail", "No", f"{begins} inside {zone}, and it is not clear when the run ends. {nearest}"
    leaves = f"All are clear after {clear_s / 3600:.3g} hours, and none enters it later"
    return "caution", "Starts inside", f"{begins} inside {zone}. {leaves}. {nearest}"


def _passive(result: Result) -> Answer:
    found, keep_out_km = result.summary["passive_safety"], result.scenario.safety.keep_out_km
    if not keep_out_km or not found:
        return "unassessed", "Not assessed", "See the warnings." if keep_out_km else "No keep-out is set."
    supposed = "all coast on after the run's end"
    if missed := found["first_missed_burn_utc"]:
        supposed = f"'{found['deputy']}' coasts from {moment_text(missed)}"
    worst = f"if {supposed}: {_approach(found)}."
    if found["distance_km"] >= keep_out_km:
        orbits = found["coast_orbits"]
        return "pass", "Yes", f"For {orbits:g} orbit{'s' * (orbits != 1)}. Closest, {worst}"
    leaving = (own for own in result.summary.get("approaches", []) if set(own["between"]) == set(found["between"]))
    clear_s = next((own["exit_t_s"] for own in leaving if own["entry_t_s"] == 0), 0.0)
    if found["t_s"] <= clear_s and _starts_inside(result, found["between"]):
        detail = f"Closest, {worst} They start inside the keep-out, which hides how near any later coast comes."
        return "caution", "Starts inside", detail
    return "fail", "No", f"Inside the keep-out, {worst}"


def _fuel(result: Result) -> Answer:
    deputies = result.summary["deputies"]
    dearest = max(deputies, key=lambda deputy: deputy["delta_v_m_s"]["total"])
    total_m_s, parts = dearest["delta_v_m_s"]["total"], []
    if total_m_s:
        whose = f"'{dearest['name']}'{', who spends most' * (len(deputies) > 1)}"
        parts.append(f"{figure_text(dearest['propellant_kg'])} kg for {whose}.")
    shares = {"keeping": dearest["keeping_m_s"], "transfers": transfers_m_s(dearest), "fixed burns": fixed_m_s(dearest)}
    if shares["transfers"] or shares["fixed burns"]:
        split = ", ".join(f"{what} {figure_text(cost)}" for what, cost in shares.items() if cost)
        parts.append(f"{split.capitalize()} m/s.")
    if result.scenario.control.law == "none":
        parts.append("No law keeps the formation.")
    elif (rate_m_s := yearly_m_s(result, dearest)) is not None:
        parts.append(f"Its keeping comes to {figure_text(rate_m_s)} m/s a year.")
    else:
        parts.append("For this run only: do not scale it to a year.")
    if chief_m_s := result.summary.get("chief", {}).get("total_m_s"):
        parts.append(f"The chief spends {figure_text(chief_m_s)} m/s.")
    return "figure", f"{figure_text(total_m_s)} m/s", " ".join(parts)


def _burns(result: Result) -> Answer:
    burns, chief = result.burns, result.scenario.chief.name
    if burns.empty:
        return "figure", "0", "There are no burns."
    counts, days = burns["deputy"].value_counts(), burns["time_utc"].str[:10].nunique()
    detail = f"On {days} day{'s' * (days > 1)}. The largest is {figure_text(1e3 * burn_sizes_m_s(burns).max())} mm/s."
    if len(own := counts.drop(chief, errors="ignore")) > 1:
        detail += f" '{own.idxmax()}' makes most, {own.max()}."
    if chief in counts:
        detail += f" The chief makes {counts[chief]}."
    return "figure", f"{len(burns):,}", detail


def _bound(result: Result) -> Answer:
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
    if plans_ahead(result.scenario.control.law):
        scope = "any plan" + " without errors" * has_errors(result)
    whose = f"'{worst['name']}'" + ", the farthest above" * (len(bounded) > 1)
    detail = (
        f"The law spends {figure_text(spent_m_s)} m/s on {whose}, "
        f"against a bound of {figure_text(bound_m_s)} m/s for {scope}."
    )
    if fixed_m_s(worst):
        detail += " Both leave out the burns that are fixed or follow the chief."
    if others := [deputy for deputy in deputies if deputy["lower_bound_m_s"] is None]:
        detail += f" There is no bound for {_names(others)}."
    if ratio(worst) < 1 - _BOUND_SLACK:
        return "caution", "Under it", f"{detail} So the flight is not the one that was bounded."
    answer = f"+{figure_text(spent_m_s - bound_m_s)} m/s" if is_far else f"+{max(ratio(worst) - 1, 0):.1%}"
    return "figure", answer, detail


def _tetrahedron(result: Result) -> Answer:
    found = result.summary["tetrahedron"]
    if found["mean_quality"] is None:
        return "unassessed", "Not assessed", "The chief is never in the region."
    answer = f"{found['mean_quality']:.3f}"
    detail = (
        f"Mean quality in the region, of 1; the worst orbit's is {found['worst_orbit_quality']:.3f}. "
        f"The mean side is {length_text(found['mean_side_km'])}."
    )
    held = [stage["worst_orbit_quality"] for stage in found["stages"] if stage["mean_quality"] is not None]
    if not (floor := least_quality(result)) or not held:
        return "figure", answer, detail
    detail += f" Outside its moves the worst is {min(held):.3f}, and {floor:g} is asked."
    return "pass" if min(held) >= floor else "fail", answer, detail


def _sideways(result: Result) -> Answer:
    found, keep_out_km = result.summary["radial_cross_track"], result.scenario.safety.keep_out_km
    answer, detail = length_text(found["distance_km"]), "'{}' and '{}'.".format(*found["between"])
    if not keep_out_km:
        return "figure", answer, detail
    if found["distance_km"] < keep_out_km:
        return "caution", answer, f"{detail} Under the keep-out: only their distance along the track can part them."
    return "pass", answer, f"{detail} Clear of the keep-out, wherever they are along the track."


def draws_verdicts(draws: pd.DataFrame, figures: pd.DataFrame) -> dict[str, Verdict]:
    """Of a Monte Carlo study's table, and its `montecarlo_figures`."""
    rows = {figure: own.to_dict("records") for figure, own in figures.groupby("figure")}
    cost, mass = max(zip(rows["p99_m_s"], rows["p99_kg"], strict=True), key=lambda pair: pair[0]["value"])
    failed = f" {cost['failed']} more failed, and may be the worst." * bool(cost["failed"])
    found = {}
    for figure, (what, key) in SHARES.items():
        (share,), question = rows[figure], f"Draws that {what}"
        if not share["draws"]:
            found[figure] = Verdict(question, "unassessed", "Not assessed", f"That needs {key}.")
            continue
        count = round(share["value"] * share["draws"])
        detail = f"With 95% confidence, {share['low']:.1%} to {share['high']:.1%} of all flights.{failed}"
        if inside := key == "keep_out_km" and draws_that_start_inside(draws):
            detail += f" In {inside}, a pair starts inside it, which is not counted."
        # Few draws prove little, so none that did is a figure with its interval, and no pass.
        status: Status = "fail" if count else "caution" if failed or inside else "figure"
        found[figure] = Verdict(question, status, f"{count} of {share['draws']}", detail)
    detail = (
        f"{figure_text(mass['value'])} kg for '{cost['deputy']}', from {cost['draws']} draws.{failed} "
        f"With 95% confidence, {interval_text(cost['low'], cost['high'])}."
    )
    status = "caution" if failed or np.isinf(cost["high"]) else "figure"
    return found | {"p99": Verdict("Fuel, 99th percentile", status, f"{figure_text(cost['value'])} m/s", detail)}
