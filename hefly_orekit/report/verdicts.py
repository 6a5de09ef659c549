"""The answers that open the page. What was not assessed is never a pass."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from hefly_orekit.analysis.approaches import CLOSING_SHARE
from hefly_orekit.analysis.confidence import (
    PASSIVE_NEEDS,
    SHARES,
    draws_with,
    failed_burns_text,
    interval_text,
    share_interval,
    why_no_budget,
)
from hefly_orekit.analysis.passive_safety import supposition
from hefly_orekit.analysis.tetrahedron import held_stages
from hefly_orekit.laws import law_named
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.report.mission_plots import least_quality
from hefly_orekit.report.readings import (
    box_km,
    burn_sizes_m_s,
    figure_text,
    fixed_m_s,
    has_errors,
    has_offsets,
    length_text,
    moment_text,
    only_coasts,
    transfers_m_s,
    yearly_m_s,
)
from hefly_orekit.results.result import Result, failures_text

# "figure" is a number with no requirement to pass or fail.
Status = Literal["pass", "fail", "caution", "unassessed", "figure"]
# The planned law may pass its box by less than this share, with a warning, where its planner does not converge.
_BOX_SLACK = 0.02
# A flight that strays farther beyond its box may have saved fuel by it.
_FUEL_BOX_SLACK = 0.05
_BOUND_SLACK = 0.002
_NEGLIGIBLE_M_S = 1e-6
# Beyond this the bound is next to nothing, and a difference says more than a ratio.
_LARGEST_RATIO = 3.0
_MOST_NAMED = 3
# J2 adds up to this to the osculating eccentricity of a low orbit.
_PERIODIC_E = 0.003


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
    if has_errors(result):  # another draw may well fail
        for key, verdict in found.items():
            if verdict.status == "pass":
                found[key] = replace(verdict, detail=f"In this one draw of the errors. {verdict.detail}")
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


def _late(deputies: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [deputy for deputy in deputies if deputy["acquisition"] and not deputy["acquisition"]["complete"]]


def _box(result: Result) -> Answer:
    deputies, box, control = result.summary["deputies"], box_km(result), result.scenario.control
    farthest = max(deputies, key=lambda deputy: deputy["max_deviation_km"])
    largest_km, part = farthest["max_deviation_km"], "" if control.holds_cross_track else " in the plane"
    strays = f"'{farthest['name']}' strays by {length_text(largest_km, box, 4)}{part}"
    if late := _late(deputies):
        return "fail", "Shape not reached", f"Still on the way when the run ends: {_names(late)}."
    if not box:
        return "unassessed", "Not assessed", "No box is held." + f" {strays}." * (not only_coasts(result))
    strays, beyond = f"{strays}, in a box of {length_text(box)}", largest_km / box - 1
    has_slack = law_named(control.law).uses_deadband and not has_errors(result)
    if beyond > _BOX_SLACK * has_slack:
        return "fail", "No", f"{strays}: {100 * beyond:.2g}% beyond it." if beyond < 0.99 else f"{strays}."
    if unbound := [deputy for deputy in deputies if not _bound_s(result, deputy)]:
        return "unassessed", "Not assessed", f"No box binds during the run for {_names(unbound)}."
    if partly := [own for own in deputies if own["acquisition"] or own.get("changes") or own.get("sight_line")]:
        least = min(partly, key=lambda deputy: _bound_s(result, deputy))
        hours = figure_text(_bound_s(result, least) / 3600), figure_text(24 * result.summary["duration_days"])
        strays += f", where that binds: for '{least['name']}', {hours[0]} of the run's {hours[1]} hours"
    # With no shape to reach, a deputy starts at its target, and its acquisition is only a settling.
    shapeless = {member.name for member in result.scenario.members() if not member.shape}
    settling = [own for own in partly if own["name"] in shapeless and own["acquisition"]]
    if left := [own for own in settling if own["acquisition"]["max_deviation_km"] > box * (1 + _BOX_SLACK * has_slack)]:
        farthest_km = max(own["acquisition"]["max_deviation_km"] for own in left)
        before = f"Before that, {_names(left)} left it while settling, and reached {length_text(farthest_km, box, 5)}."
        return "caution", "Once settled", f"{strays}. {before}"
    # A deputy that is put in its box stays there for a while, whether or not the law could keep it.
    if any(not own.get("sight_line") and _bound_s(result, own) < result.chief.period_s for own in partly):
        return "caution", "For under an orbit", f"{strays}. That is too short to show that it can be kept."
    answer = "Yes" + ", in the plane" * bool(part) + f", to {_BOX_SLACK:.0%}" * (beyond > 0)
    return (
        "caution" if beyond > 0 else "pass",
        answer,
        f"{strays}." + " The cross-track motion is not held." * bool(part),
    )


def _bound_s(result: Result, deputy: dict[str, Any]) -> float:
    """For how long its box binds."""
    if deputy.get("sight_line") and not has_offsets(deputy):
        return float(3600 * deputy["sight_line"]["arc_hours"])
    moving_days = sum(change["arrive_days"] - change["leave_days"] for change in deputy.get("changes", []))
    acquired_s = deputy["acquisition"]["t_s"] if deputy["acquisition"] else 0.0
    return max(round(float((result.summary["duration_days"] - moving_days) * DAY_S - acquired_s), 3), 0.0)


def _start_range_km(result: Result, pair: list[str]) -> float:
    first = result.states[result.states["t_s"] == 0].set_index("satellite").loc[pair, ["x_km", "y_km", "z_km"]]
    return float(rtn.lengths(np.diff(first.to_numpy(), axis=0))[0])


def _starts_inside(result: Result, pair: list[str]) -> bool:
    return _start_range_km(result, pair) < (result.scenario.safety.keep_out_km or 0)


def _starts(result: Result) -> list[dict[str, Any]]:
    """The passes inside the keep-out that begin at the epoch."""
    return [found for found in result.summary.get("approaches", []) if found["entry_t_s"] == 0]


def _closing_in(result: Result, starts: list[dict[str, Any]]) -> str:
    """What the figures leave out: a pair that starts inside the keep-out may come nearer still before it leaves."""
    for found in sorted(starts, key=lambda found: found["distance_km"]):
        if found["t_s"] and found["distance_km"] < CLOSING_SHARE * _start_range_km(result, found["between"]):
            return f" Before it leaves, a pair closes in: {_approach(found)}."
    return ""


def _keep_out(result: Result) -> Answer:
    summary, keep_out_km = result.summary, result.scenario.safety.keep_out_km
    closest = summary["closest_approach"]
    nearest = f"Closest: {_approach(closest)}."
    if not keep_out_km:
        is_close = any(warning.startswith("Close approach") for warning in summary["warnings"])
        answer = "Close approach" if is_close else "Not assessed"
        return "caution" if is_close else "unassessed", answer, f"No keep-out is set. {nearest}"
    zone = f"the keep-out of {length_text(keep_out_km)}"
    starts = _starts(result)
    if closest["distance_km"] >= keep_out_km and not summary.get("keep_out_entries"):
        return "pass", "Yes", f"No pair enters {zone}. {nearest}"
    if "approaches" not in summary:  # stored before every pass was listed
        if _starts_inside(result, closest["between"]):
            return "caution", "Starts inside", f"A pair starts inside {zone}; later entries were not stored. {nearest}"
        return "fail", "No", f"A pair enters {zone}. {nearest}"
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
    if closest["distance_km"] >= keep_out_km:
        nearest = f"Closest since: {_approach(closest)}."
    closing = _closing_in(result, starts)
    answer = "Closes in" if closing else "Starts inside"
    return "caution", answer, f"{begins} inside {zone}.{closing} {leaves}. {nearest}"


def _passive(result: Result) -> Answer:
    found, safety = result.summary["passive_safety"], result.scenario.safety
    if not (radius_km := safety.passive_km or safety.keep_out_km):
        return "unassessed", "Not assessed", "No keep-out is set, and no passive_km."
    if not found:
        return "unassessed", "Not assessed", "See the warnings."
    worst = f"{supposition(found, moment_text)}: {_approach(found)}."
    if "stopped" not in found:
        return _older_passive(result, radius_km, worst)
    zone = f"the passive radius of {length_text(radius_km)}" if safety.passive_km else "the keep-out"
    if found["distance_km"] < radius_km:
        return "fail", "No", f"Inside {zone}, {worst}"
    orbits = found["coast_orbits"]
    span = f"{orbits:g} orbit{'s' * (orbits != 1)}"
    detail = f"Outside {zone} for {span} after any one satellite stops, or all do. Closest, {worst}"
    if partings := found.get("partings", _starts(result)):
        detail += (
            f" A pair that starts inside {'the keep-out' if safety.keep_out_km else 'it'} counts from when it has left."
        )
    if reentry := found["reentry"]:
        when = moment_text(reentry["time_utc"])
        return "caution", "Re-enters", f"In one of the coasts '{reentry['satellite']}' re-enters, at {when}. {detail}"
    if closing := _closing_in(result, partings):
        return "caution", "Once parted", detail + closing
    if orbits < 1:
        return "caution", "For under an orbit", f"{detail} A missed burn takes an orbit to show its whole effect."
    return "pass", "Yes", detail


def _older_passive(result: Result, keep_out_km: float, worst: str) -> Answer:
    """Of a version that tried only one deputy's missed burns at a time: enough to fail, and not to pass."""
    found = result.summary["passive_safety"]
    leaving = (own for own in _starts(result) if set(own["between"]) == set(found["between"]))
    clear_s = next((own["exit_t_s"] for own in leaving), 0.0)
    is_parting = found["t_s"] <= clear_s and _starts_inside(result, found["between"])
    if found["distance_km"] < keep_out_km and not is_parting:
        return "fail", "No", f"Inside the keep-out, {worst}"
    status, _, as_flown = _keep_out(result)
    if status == "fail":
        return "fail", "No", f"Not even with no burn missed. {as_flown}"
    earlier = "An earlier version stored this result, and did not try every way in which burns can stop: fly it again."
    if is_parting:
        return "caution", "Starts inside", f"{earlier} A pair's start inside the keep-out hides every later coast."
    return "unassessed", "Not fully assessed", f"{earlier} Closest of those that it tried, {worst}"


def _fuel(result: Result) -> Answer:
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
    is_short = bool(_late(deputies)) or farthest_km > (1 + _FUEL_BOX_SLACK) * (box_km(result) or np.inf)
    if is_short:
        parts.append("The formation was not kept as asked, so this is no budget for keeping it.")
    return "caution" if is_short else "figure", f"{figure_text(total_m_s)} m/s", " ".join(parts)


def _burns(result: Result) -> Answer:
    burns, chief = result.burns, result.scenario.chief.name
    status: Status = "caution" if (failures := failures_text(result)) else "figure"
    if burns.empty:
        return status, "0", failures or "There are no burns."
    counts, days = burns["deputy"].value_counts(), burns["time_utc"].str[:10].nunique()
    detail = f"On {days} day{'s' * (days > 1)}. The largest is {figure_text(1e3 * burn_sizes_m_s(burns).max())} mm/s."
    if len(own := counts.drop(chief, errors="ignore")) > 1:
        detail += f" '{own.idxmax()}' makes most, {own.max()}."
    if chief in counts:
        detail += f" The chief makes {counts[chief]}."
    return status, f"{len(burns):,}", f"{detail} {failures}" if failures else detail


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
        detail += f" There is no bound for {_names(others)}."
    if ratio(worst) < 1 - _BOUND_SLACK:
        return "caution", "Under it", f"{detail} So the flight is not the one that was bounded."
    answer = f"+{figure_text(spent_m_s - bound_m_s)} m/s" if is_far else f"+{max(ratio(worst) - 1, 0):.1%}"
    return "figure", answer, detail


def _tetrahedron(result: Result) -> Answer:
    found = result.summary["tetrahedron"]
    if found["mean_quality"] is None:
        return "unassessed", "Not assessed", "The chief is never in the region."
    held, floor = held_stages(found), least_quality(result)
    means = [f"{own['mean_quality']:.3f}" for own in held or [found]]
    sides = [length_text(own["mean_side_km"]) for own in held or [found]]
    worst = min(own["worst_orbit_quality"] for own in held or [found])
    answer = ", ".join(means) if len(means) <= _MOST_NAMED else f"{min(means)} to {max(means)}"
    detail = f"Mean quality in the region, of 1{', at each size' * (len(held) > 1)}; the worst orbit's is {worst:.3f}"
    if floor and held:
        detail += f", and {floor:g} is asked"
    detail += f". The mean side is {', then '.join(sides)}." if len(sides) <= _MOST_NAMED else "."
    if held and any(own["from_days"] for own in found["stages"]):
        detail += f" With its moves the mean is {found['mean_quality']:.3f}."
    if floor and held and worst < floor:
        return "fail", answer, detail
    if unseen := [own for own in found["stages"] if own not in held]:
        sizes = " or ".join(length_text(own["side_km"]) for own in unseen[:_MOST_NAMED])
        return "caution", answer, f"{detail} The chief is never in the region while a side of {sizes} is held."
    return "pass" if floor else "figure", answer, detail


def _sideways(result: Result) -> Answer:
    found, keep_out_km = result.summary["radial_cross_track"], result.scenario.safety.keep_out_km
    answer, detail = length_text(found["distance_km"]), "'{}' and '{}'.".format(*found["between"])
    if orbits := result.summary.get("orbit_separation"):
        least_km = min(found["distance_km"], orbits["distance_km"])
        if least_km < 0.9 * found["distance_km"] - 1e-3 or least_km < (keep_out_km or 0) <= found["distance_km"]:
            straight = f"The chief's straight axes give {answer}, since the orbit curves away from them."
            answer = length_text(least_km)
            detail = "Between the orbits of '{}' and '{}'.".format(*orbits["between"]) + f" {straight}"
    else:  # an older result has only the straight axes: allow for all that the orbit can curve within the formation
        chief, ranges_km = result.chief, sorted(deputy["max_range_km"] for deputy in result.summary["deputies"])[-2:]
        curves_km = (km * (km / (2 * chief.a_km * (1 - chief.e)) + chief.e + _PERIODIC_E) for km in ranges_km)
        least_km = found["distance_km"] - sum(curves_km)
        if least_km < (keep_out_km or 0) <= found["distance_km"] and keep_out_km:
            return "unassessed", answer, f"{detail} This may be only the curve of the orbit: fly it again."
    if not keep_out_km:
        return "figure", answer, detail
    if least_km < keep_out_km:
        return "caution", answer, f"{detail} Under the keep-out: only their distance along the track can part them."
    return "pass", answer, f"{detail} Clear of the keep-out, wherever they are along the track."


def draws_verdicts(draws: pd.DataFrame, figures: pd.DataFrame) -> dict[str, Verdict]:
    """Of a Monte Carlo study's table, and its `montecarlo_figures`."""
    rows = {figure: own.to_dict("records") for figure, own in figures.groupby("figure")}
    cost, mass = max(zip(rows["p99_m_s"], rows["p99_kg"], strict=True), key=lambda pair: pair[0]["value"])
    total, found = draws["run"].nunique(), {}
    for figure, (what, key) in SHARES.items():
        (share,), question = rows[figure], f"Draws that {what}"
        if not share["draws"]:
            found[figure] = Verdict(question, "unassessed", "Not assessed", f"That needs {key}.")
            continue
        note = ""
        if inside := key == "keep_out_km" and draws_with(draws, "keep_out_starts")[0]:
            note = f" In {inside}, a pair starts inside it, which counts only if it stays."
        count = round(share["value"] * share["draws"])
        found[figure] = Verdict(question, *_share(count, share["draws"], share["failed"], total, note))
    if rows["entered_keep_out_share"][0]["draws"]:
        unsafe, tried = draws_with(draws, "passively_unsafe")
        answer: Answer = "unassessed", "Not assessed", PASSIVE_NEEDS
        if tried:
            answer = _share(unsafe, tried, rows["entered_keep_out_share"][0]["failed"], total)
        found["passively_unsafe"] = Verdict("Draws that are not safe if burns stop", *answer)
    if dry := draws_with(draws, "needed_kg")[1]:
        found["dry"] = Verdict("Draws that ran out of propellant", *_share(dry, cost["draws"], cost["failed"], total))
    if failures := failed_burns_text(draws):
        count_text, _, where = failures.partition(", ")
        found["failed_burns"] = Verdict("Burns that failed", "figure", count_text, f"{where.capitalize()}.")
    caution = why_no_budget(figures)
    detail = (
        f"{figure_text(mass['value'])} kg for '{cost['deputy']}', from {cost['draws']} draws.{_failed(cost['failed'])} "
        f"With 95% confidence, {interval_text(cost['low'], cost['high'])}.{f' {caution}' if caution else ''}"
    )
    status: Status = "caution" if cost["failed"] or caution or np.isinf(cost["high"]) else "figure"
    return found | {"p99": Verdict("Fuel, 99th percentile", status, f"{figure_text(cost['value'])} m/s", detail)}


def _failed(count: int) -> str:
    return f" {count} more failed, and may be the worst." * bool(count)


def _share(count: int, draws: int, failed: int, total: int, note: str = "") -> Answer:
    """Few draws prove little, so none that did is a figure with its interval, and no pass."""
    low, high = share_interval(count, draws)
    if unmeasured := total - draws - failed:
        note += f" {unmeasured} more were not assessed."
    status: Status = "fail" if count else "caution" if failed or note else "figure"
    detail = f"With 95% confidence, {low:.1%} to {high:.1%} of all flights.{_failed(failed)}{note}"
    return status, f"{count} of {draws}", detail
