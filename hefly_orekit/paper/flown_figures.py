"""The paper's figures that Orekit flies, 8 to 11, and Table 1's spread over epochs."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from hefly_orekit.paper import flights as paper_flights
from hefly_orekit.paper.design_figures import listed, titled
from hefly_orekit.report.plots import plot_relative_motion, spent_delta_v
from hefly_orekit.report.style import PALETTE, finish, new_figure


def drift_figure(number: int) -> Figure:
    result = paper_flights.fly_drift_figure(number)
    forces = "12×12 gravity, Sun and Moon" if result.scenario.dynamics.model == "full" else "numerical J2"
    title = f"Four deputies, D = 20 km, 30 km across track, for 30 days under {forces}\nchief {listed(result.chief)}"
    figure = titled(number, f"{title}. Chosen here: the epoch, {paper_flights.EPOCH}, and α from 0", (11, 9))
    axes = figure.subplots(2, 2, height_ratios=(2, 3))
    drift_km = result.budget.set_index("deputy")["in_plane_drift_km"]
    for column, group, label in zip(
        axes.T, ("plain", "invariant"), ("Plain", "In-plane invariant, trimmed"), strict=True
    ):
        motion = result.relative[result.relative["deputy"].str.startswith(group)]
        for ax, plane in zip(column, ("in-plane", "from-above"), strict=True):
            plot_relative_motion(motion, plane, ax, names=False)
        column[0].set_title(f"{label}: worst in-plane drift {drift_km.filter(like=group).max():.3g} km", fontsize=10)
    for row in axes:
        x_km, y_km = 1.05 * np.max([np.abs(ax.dataLim.get_points()) for ax in row], axis=(0, 1))
        for ax in row:
            ax.set(adjustable="box", xlim=(-x_km, x_km), ylim=(-y_km, y_km))
    phases = [f"α = {phase}°" for phase in range(0, 360, 90)]
    figure.legend(axes[0, 0].lines[1:8:2], phases, loc="outside lower center", ncols=4, frameon=False)
    return figure


def cost_figure() -> Figure:
    chosen = f"Chosen here: the epoch, {paper_flights.EPOCH}, and α = 135°"
    figure = titled(11, f"Delta-v to keep Table 1's formations, under 12×12 gravity, Sun and Moon\n{chosen}", (11, 7.5))
    for ax, name in zip(figure.subplots(2, 2).flat, paper_flights.FORMATIONS, strict=True):
        for law, colour, style in zip(paper_flights.LAWS, PALETTE, ("-", "--"), strict=False):
            result = paper_flights.fly_table1(law, paper_flights.EPOCH)
            days, spent = spent_delta_v(result, result.burns["deputy"] == name)
            ax.plot(days, spent, color=colour, linestyle=style, label=f"{law}: {spent[-1]:.3g} m/s")
        finish(ax, "Time (days)", "Delta-v (m/s)").set_title(name.capitalize(), fontsize=10)
        ax.legend(frameon=False)
    return figure


def spread_figure(spread: pd.DataFrame) -> Figure:
    figure = new_figure(13, 4.6)
    figure.suptitle("Table 1: the paper's values against ours from the first of each month of 2020", fontsize=11)
    for ax, (part, rows) in zip(figure.subplots(1, 4, sharey=True), spread.groupby("part", sort=False), strict=True):
        for inside, colour, label in ((True, PALETTE[0], "inside"), (False, PALETTE[1], "outside")):
            chosen = (rows["inside"] == inside).to_numpy()
            ends = (rows[end][chosen] / rows["paper_m_s"][chosen] for end in ("min_m_s", "max_m_s"))
            ax.hlines(
                np.flatnonzero(chosen), *ends, color=colour, linewidth=10, label=f"our spread, the paper {label} it"
            )
        ax.axvline(1, color="black", linewidth=1, label="the paper")
        ax.set_yticks(range(len(rows)), rows["formation"] + ", " + rows["law"])
        ax.set(xscale="log", ylim=(len(rows) - 0.5, -0.5))
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter())
        finish(ax, f"{str(part).replace('_', '-').capitalize()}, ours / the paper's", "")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
