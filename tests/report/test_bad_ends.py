"""A plot shows the bad end of its figure, every failure, and the side that it is named for."""

import numpy as np
import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.report.style import new_figure
from hefly_orekit.studies.draws import statistics
from tests.support import MOLNIYA

LOW_IS_BAD = ["min_range_km", "closest_approach_km", "passive_safety_km", "mean_quality", "share_above_0_7"]
HIGH_IS_BAD = ["total_m_s", "max_range_km", "max_deviation_km", "lower_bound_m_s", "keep_out_entries"]


def axes():
    return new_figure(8, 4.5).subplots()


def cells(table, value, x="x", y="y"):
    return [text.get_text() for text in hf.plot_sweep(table, x, y, axes(), value=value).texts]


@pytest.mark.parametrize("value", LOW_IS_BAD + HIGH_IS_BAD)
def test_both_plots_show_the_bad_end(value):
    table = pd.DataFrame({"run": [0, 0, 1, 1], "y": 0, "deputy": ["a", "b"] * 2, value: [1, 8, 9, 2]})
    worst = [1, 2] if value in LOW_IS_BAD else [8, 9]
    assert cells(table, value, "run") == list(map(str, worst))
    marks = [line.get_xdata()[0] for line in hf.plot_distribution(table, value, axes()).lines]
    assert marks == pytest.approx([1.5, 1.05, 1.01] if value in LOW_IS_BAD else [8.5, 8.95, 8.99])


def test_a_cell_tells_failure_from_null_and_counts_cases():
    cases = [(0, 5, None), (0, 6, None), (1, 7, None), (1, None, "re-enters"), (2, None, None), (3, None, "re-enters")]
    table = pd.DataFrame(
        {"x": x, "y": 0, "z": z, "deputy": name, "total_m_s": cost, "error": error}
        for z, (x, cost, error) in enumerate(cases)
        for name in "ab"
    )
    assert cells(table, "total_m_s") == ["6", "7\n1 of 2 failed", "–", "failed"]
    assert cells(table.assign(total_m_s=None), "total_m_s") == ["–", "–\n1 of 2 failed", "–", "failed"]
    with pytest.raises(hf.InputError, match="holds text"):
        cells(table, "error")


def test_a_map_too_large_for_text_marks_its_failures():
    table = pd.DataFrame({"x": np.arange(200) % 20, "y": np.arange(200) // 20, "deputy": "a", "total_m_s": 1.0})
    table.loc[[23, 47], "total_m_s"], table.loc[23, "error"] = np.nan, "re-enters"
    marks = {line.get_label(): line.get_xydata().tolist() for line in hf.plot_sweep(table, "x", "y", axes()).lines}
    assert marks == {"cases failed": [[3, 1]], "null": [[7, 2]]}


def test_draws_that_failed_are_counted():
    costs, errors = [1, 1 + 2e-16, None, 1], [None, None, "re-enters", None]
    table = pd.DataFrame({"run": range(4), "deputy": "a", "total_m_s": costs, "error": errors})
    table["closest_approach_km"] = np.nan
    assert "1 of 4 draws failed" in hf.plot_distribution(table, ax=axes()).get_title()
    assert "3 of 4 draws have no value" in hf.plot_distribution(table, "closest_approach_km", axes()).get_title()
    assert statistics(table).loc[0, ["draws", "failed"]].tolist() == [3, 1]


@pytest.mark.parametrize("plane, sight", [("from-behind", [0, 1, 0]), ("from-above", [-1, 0, 0])])
def test_a_view_looks_the_way_that_it_is_named_however_often_it_is_drawn(plane, sight):
    ax, unit = axes(), dict(zip(("Radial", "In-track", "Cross-track"), np.eye(3), strict=True))
    for size_km in (5, 50):
        hf.plot_relative_motion(hf.relative_motion(MOLNIYA, hf.Offsets(de=size_km / 26561, di_deg=0.01)), plane, ax)
        ax.figure.draw_without_rendering()
        right = unit[ax.get_xlabel().split()[0]] * np.sign(np.diff(ax.get_xlim()))
        up = unit[ax.get_ylabel().split()[0]] * np.sign(np.diff(ax.get_ylim()))
        assert np.cross(up, right).tolist() == sight
        assert max(ax.get_xlim()) >= ax.dataLim.x1 and max(ax.get_ylim()) >= ax.dataLim.y1
