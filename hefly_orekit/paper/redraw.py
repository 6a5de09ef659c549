"""Redraw "An In-Plane J2-Invariance Condition and Control Algorithm for Highly Elliptical Satellite Formations"."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from hefly_orekit.errors import InputError, collect_warnings
from hefly_orekit.orbits.progress import Progress
from hefly_orekit.paper.design_figures import DESIGN_FIGURES
from hefly_orekit.paper.flights import DRIFT_FIGURES, MONTHLY_EPOCHS, paper_table, spread_over_epochs
from hefly_orekit.paper.flown_figures import cost_figure, drift_figure, spread_figure
from hefly_orekit.results.storage import check_destination, whole_folder, write_table

__all__ = ["paper_figure", "paper_table", "redraw_paper"]

_SPREAD_FILES = ("table1_epochs.csv", "table1_spread.csv", "table1_spread.png")
_DPI = 120


def paper_figure(number: int) -> Figure:
    """One of the twelve. Figures 8 to 11 are flown on Orekit; the others start no JVM."""
    if number in DESIGN_FIGURES:
        with collect_warnings():  # some show a design where it does not suit
            return DESIGN_FIGURES[number]()
    if number in DRIFT_FIGURES:
        return drift_figure(number)
    if number == 11:
        return cost_figure()
    raise InputError(f"the paper has figures 1 to 12, and no figure {number!r}.")


def redraw_paper(
    out: str | Path, *, epochs: bool = False, force: bool = False, progress: Progress | None = None
) -> pd.DataFrame:
    """Write every figure and table1.csv, which is returned. `epochs` adds the table's spread over a year."""
    out = Path(out)
    check_destination(out, force, lambda folder: (folder / "table1.csv").is_file(), "the paper's figures")
    flown_epochs = MONTHLY_EPOCHS if epochs else MONTHLY_EPOCHS[:1]
    steps, figures, tables = 12 + len(flown_epochs), [], {}
    for step in range(steps):
        if step < 12:
            figures.append(paper_figure(step + 1))
        else:
            tables[flown_epochs[step - 12]] = paper_table(flown_epochs[step - 12])
        if progress:
            progress((step + 1) / steps)

    with whole_folder(out, stale=_SPREAD_FILES) as draft:
        for number, figure in enumerate(figures, 1):
            figure.savefig(draft / f"figure{number:02d}.png", dpi=_DPI)
        write_table(tables[flown_epochs[0]], draft / "table1.csv")
        if epochs:
            every_file, spread_file, plot_file = (draft / name for name in _SPREAD_FILES)
            every = pd.concat(tables, names=["epoch"]).reset_index("epoch")
            spread = spread_over_epochs(every)
            write_table(every, every_file)
            write_table(spread, spread_file)
            spread_figure(spread).savefig(plot_file, dpi=_DPI)
    return tables[flown_epochs[0]]
