"""Elongation, planarity and size; and several tetrahedra in the tables, plots, verdicts and studies."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.report.verdicts import flight_verdicts
from hefly_orekit.report.view import View
from hefly_orekit.studies.cases import summary_rows
from tests.report.pages import axes, page_of, rows_of

GEOMETRY = ["elongation", "planarity", "size_km"]
REGULAR = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])  # its R is the identity
SIDES_KM = {"007": 100, "<b>$x^$": 1000}


def by_eigenvalues(corners_km):
    c, b, a = np.sqrt(np.linalg.eigvalsh(np.cov(np.transpose(corners_km), bias=True)))
    return 1 - b / a, 1 - c / b, 2 * a


def with_second(result, **figures):
    summary = copy.deepcopy(result.summary)
    for own in (summary["tetrahedra"][1], *summary["tetrahedra"][1]["stages"]):
        own |= figures
    return replace(result, summary=summary)


@given(st.lists(st.floats(0.01, 1000), min_size=3, max_size=3), st.integers(0, 1000))
def test_a_stretched_turned_and_moved_tetrahedron_has_the_closed_form(stretches, seed):
    rng, (c, b, a) = np.random.default_rng(seed), sorted(stretches)
    corners = REGULAR * stretches @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 1e4 * rng.normal(size=3)
    assert hf.tetrahedron_geometry(rng.permutation(corners)) == pytest.approx((1 - b / a, 1 - c / b, 2 * a), abs=1e-8)


def test_a_collapsed_tetrahedron_never_looks_regular():
    square, line = REGULAR * [1, 1, 0], np.outer([-1, -1, 1, 1], [0.36, 0.48, 0.8]) + 7
    found = np.transpose(hf.tetrahedron_geometry([square, line, np.ones((4, 3))]))
    assert found == pytest.approx(np.array([[0, 1, 2], [1, 1, 2], [1, 1, 0]]))
    assert len(hf.tetrahedron_quality(REGULAR)) == 4
    with pytest.raises(hf.InputError, match="shape"):
        hf.tetrahedron_geometry(REGULAR[:3])


def test_each_has_rows_and_means_that_its_states_bear_out(nested, tmp_path):
    stored = hf.load_result(nested.save(tmp_path / "nested"))
    pd.testing.assert_frame_equal(stored.quality, nested.quality)
    assert stored.quality["t_s"].is_monotonic_increasing
    assert [own["name"] for own in stored.summary["tetrahedra"]] == list(SIDES_KM)
    for own in stored.summary["tetrahedra"]:
        rows, states = stored.quality[stored.quality["tetrahedron"] == own["name"]], stored.states
        corners_km = states.loc[states["satellite"].isin(own["satellites"]), ["x_km", "y_km", "z_km"]].to_numpy()
        expected = np.array([by_eigenvalues(four) for four in corners_km.reshape(-1, 4, 3)])
        assert rows[GEOMETRY].to_numpy() == pytest.approx(expected, abs=1e-7)
        means = np.average(expected, axis=0, weights=np.gradient(rows["t_s"]) * rows["in_region"])
        assert [own[f"mean_{key}"] for key in GEOMETRY] == pytest.approx(means, rel=0.01, abs=0.01)
        assert own["mean_side_km"] == pytest.approx(SIDES_KM[own["name"]], rel=0.3)
        assert f"Tetrahedron '{own['name']}': mean quality {own['mean_quality']:.3f}" in repr(stored)


def test_the_plots_and_the_page_show_each(nested, tmp_path):
    quality, geometry = hf.plot_quality(nested, axes()), hf.plot_elongation_planarity(nested, axes())
    for k, own in enumerate(nested.summary["tetrahedra"]):
        rows = nested.quality[(nested.quality["tetrahedron"] == own["name"]) & nested.quality["in_region"]]
        assert quality.lines[k].get_ydata().min() == pytest.approx(own["worst_orbit_quality"], abs=0.01)
        assert geometry.lines[2 * k].get_xydata() == pytest.approx(rows[GEOMETRY[:2]].to_numpy(), abs=1e-7)
        means = [own["mean_elongation"], own["mean_planarity"]]
        assert geometry.lines[2 * k + 1].get_xydata()[0] == pytest.approx(means, abs=0.01)
    rows = rows_of(page_of(nested, tmp_path).replace("<b>$x^$", "second"), "tetrahedron")
    assert [row[0] for row in rows] == ["007", "second"] and "<b>$x^$" not in (tmp_path / "report.html").read_text()
    sizes_km = [own["mean_size_km"] for own in nested.summary["tetrahedra"]]
    assert [float(row[-1]) for row in rows] == pytest.approx(sizes_km, rel=5e-3)


def test_a_result_from_before_the_geometry_opens_plots_and_reports(tetrahedron, tmp_path):
    summary = copy.deepcopy(tetrahedron.summary)
    del summary["tetrahedra"], summary["tetrahedron"]["name"]
    for own in (summary["tetrahedron"], *summary["tetrahedron"]["stages"]):
        for key in GEOMETRY:
            del own[f"mean_{key}"]
    older = replace(tetrahedron, summary=summary, quality=tetrahedron.quality.drop(columns=["tetrahedron", *GEOMETRY]))
    older = hf.load_result(older.save(tmp_path / "older"))
    for plot in (hf.plot_quality, hf.plot_elongation_planarity):
        assert np.array_equal(*(plot(own, axes()).lines[0].get_xydata() for own in (older, tetrahedron)))
    assert "Worst orbit" in page_of(older, tmp_path) and "Tetrahedron: mean quality" in repr(older)


def test_the_verdict_and_a_study_pass_only_if_every_tetrahedron_does(nested):
    short, unseen = with_second(nested, worst_orbit_quality=0.5), with_second(nested, mean_quality=None)
    for result, status, under in ((nested, "pass", 0), (short, "fail", 1), (unseen, "unassessed", None)):
        assert flight_verdicts(result)["tetrahedron"].status == status
        assert [row["under_min_quality"] for row in summary_rows(result.summary, [])] == [under] * 6
    assert "'<b>$x^$' falls short" in flight_verdicts(short)["tetrahedron"].detail
    assert "side is 1000 km" in flight_verdicts(with_second(nested, mean_side_km=999.9))["tetrahedron"].detail
    assert flight_verdicts(short)["fuel"].status == "caution"
    rows = pd.DataFrame(summary_rows(short.summary, []))
    assert rows["tetrahedron_name"].tolist() == np.repeat(list(SIDES_KM), 3).tolist()
    assert (rows["worst_orbit_quality"] == 0.5).tolist() == [False] * 3 + [True] * 3


def test_a_corner_without_errors_has_no_box_to_be_called_kept(nested):
    assert flight_verdicts(nested)["box"].status == "unassessed"
    assert "max_deviation_km" not in nested.headline()[0] and not hf.plot_deviation(nested, axes()).lines
    assert not any(trace.get("name", "").startswith("box") for trace in View(nested).figure()["data"])
    # An older result's corners did hold their designed paths, and any corner holds its planned one under errors.
    older = replace(nested, summary={key: value for key, value in nested.summary.items() if key != "tetrahedra"})
    drawn = replace(nested, scenario=nested.scenario.with_changes({"errors.burn_scale": 0.01}))
    assert [flight_verdicts(own)["box"].status for own in (older, drawn)] == ["pass", "pass"]


def test_the_view_zooms_to_each(nested):
    buttons = hf.view_formation(nested).layout.updatemenus[1].buttons
    assert [button.label for button in buttons] == ["All", "Zoom: 007", "Zoom: &lt;b&gt;&#36;x^&#36;"]
    for button, own in zip(buttons[1:], nested.summary["tetrahedra"], strict=True):
        along_km = nested.relative.loc[nested.relative["deputy"].isin(own["satellites"]), "in_track_km"]
        low, high = button.args[0]["scene.xaxis"]["range"]
        assert low < along_km.min() < along_km.max() < high < low + 5 * own["mean_side_km"]
