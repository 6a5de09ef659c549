"""The plots show the summary's figures, and hide none."""

from dataclasses import replace

import numpy as np
import pytest

import hefly_orekit as hf
from tests.report.pages import axes, legend_of
from tests.support import WHEEL, first_deputy, scenario


def test_a_sight_lines_box_sets_the_scale_and_the_rest_is_grey(sight_line):
    ax = hf.plot_deviation(sight_line, axes())
    assert sight_line.relative["deviation_km"].max() > 0.1
    assert ax.get_ylabel() == "Deviation (m)" and 1 < ax.get_ylim()[1] < 1.3
    assert legend_of(ax) == ["occulter", "box, 1 m", "no box binds"]
    grey_days = sum(np.ptp(path.vertices[:, 0]) for path in ax.collections[-1].get_paths())
    assert 24 * (1.7 - grey_days) == pytest.approx(first_deputy(sight_line)["sight_line"]["arc_hours"], abs=1)


def test_a_transfer_is_grey(following):
    (span,) = hf.plot_deviation(following, axes()).collections[-1].get_paths()
    assert [span.vertices[:, 0].min(), span.vertices[:, 0].max()] == pytest.approx([1, 2], abs=0.01)


def test_legends_have_words_and_the_chief_is_apart(kept, following):
    assert legend_of(hf.plot_delta_v(kept, axes(), by="kind")) == ["cross-track", "perigee", "apogee"]
    ax = hf.plot_delta_v(following, axes(), by="kind")
    assert legend_of(ax) == ["planned", "following the chief", "chief (its own burns)"]
    assert [line.get_ydata()[-1] for line in ax.lines[1:]] == pytest.approx([0.05, 0.05])


def test_no_curve_hides_its_twin():
    pair = [{"name": "w", **WHEEL, "count": 2}]
    result = hf.simulate(scenario(2, "modified", dynamics__model="secular-j2", deputies=pair))
    for plot in (hf.plot_delta_v, hf.plot_deviation):
        under, over = plot(result, axes()).lines
        assert under.get_ydata()[-1] == pytest.approx(over.get_ydata()[-1], rel=0.03)  # they are twins
        assert (under.get_linestyle(), over.get_linestyle()) == ("-", "--")


def test_element_errors_are_an_envelope(kept):
    least, most = (line.get_ydata() for line in hf.plot_element_errors(kept, axes(2, 3))[0].lines)
    a_km = kept.elements.pivot(index="t_s", columns="satellite", values="a_km")
    errors_m = 1e3 * (a_km["one"] - a_km["chief"] - kept.designs["one"].da_km)
    assert len(least) < len(errors_m) / 3 and (least <= most).all()
    assert [least.min(), most.max()] == pytest.approx([errors_m.min(), errors_m.max()], abs=1e-5)


def test_elements_that_mean_nothing_are_not_drawn(helix, sight_line):
    assert [bool(ax.lines) for ax in hf.plot_element_errors(helix, axes(2, 3))] == [
        True,
        False,
        True,
        True,
        False,
        False,
    ]
    assert not any(ax.lines for ax in hf.plot_element_errors(sight_line, axes(2, 3)))


def test_an_estimate_outside_its_three_sigma_is_marked(filtered):
    table = filtered.navigation.assign(in_track_sigma_m=1.0, in_track_error_m=2.9)
    table.loc[2, "in_track_error_m"] = -3.1
    ax = hf.plot_navigation(replace(filtered, navigation=table), ax=axes(1, 3))[1]
    assert f"1 of {len(table)} outside" in ax.get_title() and ax.lines[1].get_ydata().tolist() == [-3.1]
    assert np.abs(ax.collections[0].get_paths()[0].vertices[:, 1]) == pytest.approx(3)


def test_quality_has_a_point_for_each_orbit(tetrahedron):
    days, means = hf.plot_quality(tetrahedron, axes()).lines[0].get_data()
    figures = tetrahedron.summary["tetrahedron"]
    assert days * 86400 / tetrahedron.chief.period_s == pytest.approx([0.5, 1.5, 2.5], abs=0.02)
    assert [means.mean(), means.min()] == pytest.approx(
        [figures["mean_quality"], figures["worst_orbit_quality"]], abs=0.01
    )


def test_the_helix_just_clears_its_least_separation(helix):
    ax = hf.plot_radial_cross_track(helix, axes())
    assert np.hypot(*ax.lines[0].get_data()).min() == pytest.approx(0.3, abs=0.003)  # its a_de_km
    assert ax.patches[0].radius == pytest.approx(0.3, abs=0.003)


def test_a_plot_says_what_the_result_lacks(stored, filtered):
    for plot, words in (
        (hf.plot_navigation, "filter"),
        (hf.plot_quality, "tetra"),
        (hf.plot_radial_cross_track, "e up"),
    ):
        with pytest.raises(hf.InputError, match=words):
            plot(stored)
    with pytest.raises(hf.InputError, match="no deputy 'two'"):
        hf.plot_navigation(filtered, "two")
