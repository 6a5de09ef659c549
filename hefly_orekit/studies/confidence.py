"""What a Monte Carlo study shows, and how surely."""

import numpy as np
import pandas as pd
from scipy.stats import binom, binomtest

_LEVEL = 0.95
_SHARE = 0.99


def percentile_interval(values: "pd.Series[float]") -> tuple[float, float]:
    """For the 99th percentile, from the order of the draws alone: it assumes no distribution.

    With too few draws for the largest to be surely above it, the upper end is infinite.
    """
    ordered = np.concatenate([[0.0], np.sort(values.dropna().to_numpy()), [np.inf]])
    low, high = binom.interval(_LEVEL, len(ordered) - 2, _SHARE)
    return float(ordered[int(low)]), float(ordered[int(high) + 1])


def share_interval(count: int, draws: int) -> tuple[float, float]:
    """Clopper and Pearson's."""
    interval = binomtest(count, draws).proportion_ci(_LEVEL)
    return float(interval.low), float(interval.high)


def verdicts(table: pd.DataFrame) -> list[str]:
    """A line each on fuel, the box and the keep-out, from the table of `montecarlo`."""
    flown = table[table["total_m_s"].notna()]
    lines = []
    for name, rows in flown.groupby("deputy", sort=False):
        low_m_s, high_m_s = percentile_interval(rows["total_m_s"])
        interval = f"{low_m_s:.4g} to {high_m_s:.4g} m/s"
        if np.isinf(high_m_s):
            needed = int(np.ceil(np.log((1 - _LEVEL) / 2) / np.log(_SHARE)))
            interval = f"at least {low_m_s:.4g} m/s; an upper end needs {needed} draws"
        lines.append(
            f"Fuel of '{name}', 99th percentile: {rows['total_m_s'].quantile(_SHARE):.4g} m/s and "
            f"{rows['propellant_kg'].quantile(_SHARE):.4g} kg (95% confidence: {interval})"
        )
    for what, column, key in (
        ("left the box", "beyond_box_km", "box_km"),
        ("entered the keep-out", "keep_out_entries", "keep_out_km"),
    ):
        known = flown.dropna(subset=column) if column in flown else flown[:0]
        if known.empty:
            lines.append(f"Draws that {what}: not measured, with no {key}")
            continue
        if column == "keep_out_entries":  # a pair that starts inside has not entered
            known = known.assign(**{column: known[column] - known.get("keep_out_starts", 0)})
        happened = known.groupby("run")[column].max() > 0
        low, high = share_interval(int(happened.sum()), len(happened))
        lines.append(
            f"Draws that {what}: {happened.sum()} of {len(happened)}, {happened.mean():.1%} (95% confidence: "
            f"{low:.1%} to {high:.1%})"
        )
    if failed := table["run"].nunique() - flown["run"].nunique():
        lines.append(f"Draws that failed, which are in none of these and may be the worst: {failed}")
    return lines
