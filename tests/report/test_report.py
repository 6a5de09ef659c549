import base64
import re
import xml.etree.ElementTree as ElementTree

import matplotlib.pyplot as plt
import pytest

import hefly_orekit as hf
from tests.support import AWKWARD_NAMES, cost, first_deputy, scenario

PLOTS = [hf.plot_relative_motion, hf.plot_delta_v, hf.plot_deviation, hf.plot_ranges, hf.plot_perigee_height]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_draws_on_the_given_axes_with_units(plot, awkward):
    _, ax = plt.subplots()
    assert plot(awkward, ax=ax) is ax and ax.lines
    assert all(re.search(r"\((km|days|m/s)\)$", label) for label in (ax.get_xlabel(), ax.get_ylabel()))


def test_plots_show_the_summarys_figures(kept):
    assert hf.plot_delta_v(kept).lines[0].get_ydata()[-1] == pytest.approx(cost(kept))
    assert sum(line.get_ydata()[-1] for line in hf.plot_delta_v(kept, by="kind").lines) == pytest.approx(cost(kept))
    assert hf.plot_deviation(kept).lines[0].get_ydata().max() == pytest.approx(first_deputy(kept)["max_deviation_km"])
    assert hf.plot_ranges(kept).lines[0].get_ydata().min() == pytest.approx(
        first_deputy(kept)["min_range_km"], abs=0.05
    )
    assert hf.plot_perigee_height(kept).lines[0].get_ydata()[0] == pytest.approx(26561 * 0.28 - 6378.1363)
    for ax in hf.plot_element_errors(kept):
        assert abs(ax.lines[0].get_ydata()[0]) < 0.01 < abs(ax.lines[0].get_ydata()).max() < 200


def test_names_stay_text_in_the_page_and_its_plots(awkward, tmp_path):
    page = hf.write_report(awkward, tmp_path).read_text(encoding="utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;alert(1)" in page
    images = [
        ElementTree.fromstring(base64.b64decode(image)) for image in re.findall(r'<img [^>]*base64,([^"]+)', page)
    ]
    assert set(AWKWARD_NAMES) <= {text for image in images for text in image.itertext()}


@pytest.mark.parametrize("changes", [{"duration_days": 0.01}, {"duration_days": 1, "output.samples_per_orbit": 1}])
def test_the_page_of_a_bare_run(changes, tmp_path):
    result = hf.simulate(scenario(dynamics__model="keplerian").with_changes(changes))
    page = hf.write_report(result, tmp_path / "bare.html").read_text(encoding="utf-8").partition("<script")[0]
    assert "no burns" in page and not re.search(r">\s*(nan|None) ", page)
