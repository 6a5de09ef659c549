"""Draw the pictures in ``docs/images``, and print the table of docs/control.md: ``python tools/draw_docs.py``."""

import warnings
from pathlib import Path

import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

import hefly_orekit as hf
from hefly_orekit.paper.flights import FORMATIONS, table1_scenario
from hefly_orekit.report.style import PALETTE, finish, new_figure

IMAGES = Path(__file__).parents[1] / "docs" / "images"
HORIZONS = (1, 2, 4, 8)
BOXES_KM = (0.05, 0.2, 1)
CONTROLS = [
    hf.Control(law="schaub-alfriend"),
    hf.Control(law="modified"),
    *(hf.Control(law="optimal", horizon_orbits=orbits) for orbits in HORIZONS),
    *(hf.Control(law="optimal", horizon_orbits=4, box_km=box_km) for box_km in BOXES_KM),
    hf.Control(law="modified", hold="in-plane"),
    hf.Control(law="optimal", horizon_orbits=4, hold="in-plane"),
]


def draw_formation() -> None:
    result = hf.simulate(hf.Scenario.example("molniya"))
    figure = new_figure(11, 3)
    left, right = figure.subplots(1, 2)
    hf.plot_relative_motion(result, ax=left, names=False).set_title("Four deputies about Molniya 2-14, for 60 days")
    hf.plot_delta_v(result, ax=right).set_title("What keeping them costs")
    figure.savefig(IMAGES / "formation.png", dpi=110)
    print(result)


def fly_controls() -> pd.DataFrame:
    budgets = [
        hf.simulate(table1_scenario().with_changes({"control": c})).budget.assign(**c.model_dump()) for c in CONTROLS
    ]
    for control, budget in zip(CONTROLS, budgets, strict=True):
        cells = (f"{row.total_m_s:#.3g} ({row.max_deviation_km:.2g})" for row in budget.itertuples())
        worst = (budget["total_m_s"] / budget["lower_bound_m_s"]).max()
        print(control.given_keys(), " | ".join(cells), f"over the bound: {worst:.4f}")
        if control.hold == "in-plane":
            print("  cross-track drift (km):", budget["cross_track_drift_km"].round(2).tolist())
    return pd.concat(budgets)


def draw_fuel(table: pd.DataFrame) -> None:
    figure = new_figure(11, 8)
    held, optimal, boxed = table["hold"] == "all", table["law"] == "optimal", table["box_km"].notna()
    series = {
        "schaub-alfriend": (table["law"] == "schaub-alfriend", "s"),
        "modified": (held & (table["law"] == "modified"), "D"),
        "optimal: 1, 2, 4, 8 orbits (numbered)": (held & optimal & ~boxed, "o-"),
        "optimal, 4 orbits: a box of 0.05, 0.2, 1 km": (boxed, "x:"),
        "modified, in-plane hold": (~held & ~optimal, "v"),
        "optimal, 4 orbits, in-plane hold": (~held & optimal, "^"),
    }
    for ax, name in zip(figure.subplots(2, 2).flat, FORMATIONS, strict=True):
        own = table["deputy"] == name
        for (label, (chosen, style)), colour in zip(series.items(), PALETTE, strict=False):
            rows = table[own & chosen]
            ax.loglog(rows["max_deviation_km"], rows["total_m_s"], style, color=colour, label=label, markersize=7)
        for row in table[own & held & optimal & ~boxed].itertuples():
            place = row.max_deviation_km, row.total_m_s
            ax.annotate(str(row.horizon_orbits), place, xytext=(0, 7), textcoords="offset points", ha="center")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter())
        finish(ax, "Largest deviation (km)", "Delta-v in 60 days (m/s)").set_title(name.capitalize())
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(IMAGES / "fuel.png", dpi=100)


if __name__ == "__main__":
    warnings.simplefilter("ignore", hf.FormationWarning)
    draw_formation()
    draw_fuel(fly_controls())
