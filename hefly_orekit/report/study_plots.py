"""Plots of a study's table."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hefly_orekit.errors import InputError
from hefly_orekit.report.style import PALETTE, finish, legend, new_axes, plain

_LABELS = {"total_m_s": "Delta-v (m/s)", "closest_approach_km": "Closest approach (km)"}
_MOST_LABELLED_CELLS = 150


def plot_sweep(
    table: pd.DataFrame, x: str, y: str | None = None, ax: Axes | None = None, *, value: str = "total_m_s"
) -> Axes:
    """A map of `value` over two varied keys, or over one and the deputies. A cell shows the largest of its rows."""
    y = y or "deputy"
    _require_columns(table, x, y, value)
    ax = ax or new_axes()
    rows, columns = (
        table[key].map(lambda cell: "none" if cell is None or cell != cell else str(cell)) for key in (y, x)
    )
    cells = table[value].groupby([rows, columns]).max().unstack().reindex(index=rows.unique(), columns=columns.unique())
    values = cells.to_numpy(dtype=float)
    image = ax.imshow(values, cmap="cividis", origin="lower", aspect="auto")
    largest = ", the largest of each cell" if len(table) > values.size else ""
    ax.figure.colorbar(image, ax=ax, label=_LABELS.get(value, plain(value)) + largest)
    ax.set_xticks(range(len(cells.columns)), map(plain, cells.columns))
    ax.set_yticks(range(len(cells.index)), map(plain, cells.index))
    if len(cells.columns) * max(map(len, cells.columns)) > 55:
        ax.tick_params(axis="x", labelrotation=90)
    if values.size <= _MOST_LABELLED_CELLS:
        for (row, column), cost in np.ndenumerate(values):
            colour = "white" if np.asarray(image.norm(cost)) < 0.55 else "black"
            ax.text(column, row, "failed" if np.isnan(cost) else f"{cost:.3g}", ha="center", va="center", color=colour)
    ax.set(xlabel=plain(x), ylabel=plain(y))
    return ax


def plot_distribution(table: pd.DataFrame, value: str = "total_m_s", ax: Axes | None = None) -> Axes:
    """A histogram of each draw's worst deputy, with the percentiles of the bad tail.

    Those are the 95th and 99th, or for a range or an approach, the 5th and 1st.
    """
    _require_columns(table, "run", value)
    ax = ax or new_axes()
    low_is_bad = value in ("closest_approach_km", "passive_safety_km", "min_range_km")
    by_run = table.groupby("run")[value]
    worst = (by_run.min() if low_is_bad else by_run.max()).dropna()
    ax.hist(worst, bins=int(np.clip(np.sqrt(len(worst)), 5, 60)), color=PALETTE[5], edgecolor="white")
    tail = {"5th": 0.05, "1st": 0.01} if low_is_bad else {"95th": 0.95, "99th": 0.99}
    marks = {"mean": worst.mean()} | {f"{name} percentile": worst.quantile(share) for name, share in tail.items()}
    lines = [
        ax.axvline(float(place), color=colour, linestyle=style)
        for place, colour, style in zip(
            marks.values(), ("black", PALETTE[1], PALETTE[3]), ("-", "--", ":"), strict=True
        )
    ]
    legend(ax, lines, [f"{name}: {place:.4g}" for name, place in marks.items()])
    whose = ", the worst deputy of each draw" if table["deputy"].nunique() > 1 and not low_is_bad else ""
    return finish(ax, _LABELS.get(value, plain(value)) + whose, f"Draws (of {len(worst)})")


def _require_columns(table: pd.DataFrame, *columns: str) -> None:
    for column in columns:
        if column not in table:
            raise InputError(f"the table has no column '{column}'. It has {', '.join(table.columns)}.")
