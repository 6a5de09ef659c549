"""What a Monte Carlo study shows, and how surely."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hefly_orekit.errors import InputError

_LEVEL = 0.95
_SHARE = 0.99
# With fewer, even the largest may well be under the percentile.
DRAWS_FOR_UPPER_END = math.ceil(math.log((1 - _LEVEL) / 2) / math.log(_SHARE))
# Each share's words, and the key without which it is not measured.
SHARES = {
    "left_box_share": ("left the box", "box_km"),
    "entered_keep_out_share": ("entered the keep-out", "keep_out_km"),
}


def percentile_interval(values: "pd.Series[float]") -> tuple[float, float]:
    """For the 99th percentile, from the order of the draws alone: it assumes no distribution.

    With too few draws for the largest to be surely above it, the upper end is infinite.
    """
    from scipy.stats import binom  # slow to import, and a page without draws does not need it

    ordered = np.concatenate([[0.0], np.sort(values.dropna().to_numpy()), [np.inf]])
    low, high = binom.interval(_LEVEL, len(ordered) - 2, _SHARE)
    return float(ordered[int(low)]), float(ordered[int(high) + 1])


def share_interval(count: int, draws: int) -> tuple[float, float]:
    """Clopper and Pearson's."""
    from scipy.stats import binomtest

    interval = binomtest(count, draws).proportion_ci(_LEVEL)
    return float(interval.low), float(interval.high)


def montecarlo_figures(table: pd.DataFrame) -> pd.DataFrame:
    """What a Monte Carlo study shows: each deputy's fuel, and how often the box was left or the keep-out entered.

    The 99th percentile's interval comes from the order of the draws, and has no upper end with fewer than 368. A
    share's is Clopper and Pearson's. A pair that starts inside the keep-out has not entered it.

    Args:
        table: From `montecarlo`, or read from its runs.csv.

    Returns:
        A row for each `figure`: a `deputy`'s `mean_m_s`, `p95_m_s`, `p99_m_s` and `p99_kg`, then the formation's
        `left_box_share` and `entered_keep_out_share`, from 0 to 1. Each has its `value`, which is NaN where it was not
        measured; the `low` and `high` of its 95% confidence interval, but for the mean and the 95th percentile; the
        `draws` that it rests on; and the draws that `failed`, which are in no figure.

    Raises:
        InputError: The table is not a Monte Carlo study's, or every draw failed.

    Example:
        >>> import hefly_orekit as hf
        >>> scenario = hf.Scenario.example("noisy").with_changes({"duration_days": 2, "errors.velocity_mm_s": 0.1})
        >>> figures = hf.montecarlo_figures(hf.montecarlo(scenario, 400, engine="linear")).set_index("figure")
        >>> low, value, high = figures.loc["p99_m_s", ["low", "value", "high"]]
        >>> bool(low < value < high)
        True
    """
    flown = _flown(table)
    rows: list[dict[str, Any]] = []
    for name, own in flown.groupby("deputy", sort=False):
        cost, whose = own["total_m_s"], {"deputy": name, "draws": len(own)}
        rows += [
            whose | {"figure": "mean_m_s", "value": cost.mean()},
            whose | {"figure": "p95_m_s", "value": cost.quantile(0.95)},
        ]
        for figure, values in (("p99_m_s", cost), ("p99_kg", own["propellant_kg"])):
            low, high = percentile_interval(values)
            rows.append(whose | {"figure": figure, "value": values.quantile(_SHARE), "low": low, "high": high})
    counts = flown.reindex(columns=["beyond_box_km", "keep_out_entries", "keep_out_starts"]).astype(float)
    entries = counts["keep_out_entries"] - counts["keep_out_starts"].fillna(0)
    for figure, excess in zip(SHARES, (counts["beyond_box_km"], entries), strict=True):
        happened = excess.groupby(flown["run"]).max().dropna() > 0
        rows.append({"figure": figure, "draws": len(happened)})
        if len(happened):
            low, high = share_interval(int(happened.sum()), len(happened))
            rows[-1] |= {"value": happened.mean(), "low": low, "high": high}
    figures = pd.DataFrame(rows, columns=["figure", "deputy", "value", "low", "high", "draws"])
    return figures.assign(failed=table["run"].nunique() - flown["run"].nunique())


def _flown(table: pd.DataFrame) -> pd.DataFrame:
    columns = ["run", "deputy", "total_m_s", "propellant_kg"]
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"the draws must be the table that montecarlo returns, not a {type(table).__name__}.")
    if "total_m_s" in table and table["total_m_s"].isna().all():
        raise InputError("the table has no draw that flew.")
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"the table is not a Monte Carlo study's: it lacks {', '.join(missing)}.")
    flown = table[table["total_m_s"].notna()].reset_index(drop=True)
    if flown["deputy"].isna().any():
        raise InputError("a deputy has no name in the table. Read runs.csv with converters={'deputy': str}.")
    if flown.duplicated(["run", "deputy"]).any():
        raise InputError("the table has a deputy twice in one run. Give the draws of one study.")
    try:
        return flown.astype({"deputy": str, "total_m_s": float, "propellant_kg": float})
    except (TypeError, ValueError):
        raise InputError("the table's total_m_s and propellant_kg must hold numbers.") from None


def interval_text(low_m_s: float, high_m_s: float) -> str:
    if math.isinf(high_m_s):
        return f"at least {low_m_s:.4g} m/s; an upper end needs {DRAWS_FOR_UPPER_END} draws"
    return f"{low_m_s:.4g} to {high_m_s:.4g} m/s"


def verdicts(table: pd.DataFrame) -> list[str]:
    """A line each on fuel, the box and the keep-out, from the table of `montecarlo`."""
    figures = montecarlo_figures(table)
    rows = {figure: own.to_dict("records") for figure, own in figures.groupby("figure")}
    lines = [
        f"Fuel of '{cost['deputy']}', 99th percentile: {cost['value']:.4g} m/s and {mass['value']:.4g} kg "
        f"(95% confidence: {interval_text(cost['low'], cost['high'])})"
        for cost, mass in zip(rows["p99_m_s"], rows["p99_kg"], strict=True)
    ]
    for figure, (what, key) in SHARES.items():
        (share,) = rows[figure]
        if not share["draws"]:
            lines.append(f"Draws that {what}: not measured, which needs {key}")
            continue
        lines.append(
            f"Draws that {what}: {round(share['value'] * share['draws'])} of {share['draws']}, {share['value']:.1%} "
            f"(95% confidence: {share['low']:.1%} to {share['high']:.1%})"
        )
    if inside := draws_that_start_inside(table):
        lines.append(f"Draws in which a pair starts inside the keep-out, which is not counted as entering: {inside}")
    if failed := figures["failed"].iloc[0]:
        lines.append(f"Draws that failed, which are in none of these and may be the worst: {failed}")
    return lines


def draws_that_start_inside(table: pd.DataFrame) -> int:
    return int(table.loc[table["keep_out_starts"] > 0, "run"].nunique()) if "keep_out_starts" in table else 0
