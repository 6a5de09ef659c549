"""The verdicts of a Monte Carlo study, for the page."""

import numpy as np
import pandas as pd

from hefly_orekit.analysis.confidence import (
    PASSIVE_NEEDS,
    SHARES,
    draws_with,
    failed_burns_text,
    interval_text,
    share_interval,
    why_no_budget,
)
from hefly_orekit.report.readings import (
    figure_text,
)
from hefly_orekit.report.verdicts.answers import Answer, Status, Verdict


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
