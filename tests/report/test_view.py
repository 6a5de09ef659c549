"""The 3D view against the result's tables, and the page's size."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.report.view import View
from tests.report.pages import altered
from tests.support import RTN_KM


def frames_of(result, name, **span):
    """Each frame's day, and the RTN points of the trace whose name begins so."""
    figure = View(result, **span).figure()
    place = next(k for k, trace in enumerate(figure["data"]) if trace.get("name", "").startswith(name))
    for frame, step in zip(figure["frames"], figure["layout"]["sliders"][0]["steps"], strict=True):
        trace = frame["data"][frame["traces"].index(place)]
        yield float(step["label"]), np.transpose([trace[axis] for axis in "zxy"])


def test_the_satellites_are_where_the_table_has_them(following):
    places = np.array([points for _, points in frames_of(following, "satellites")])
    stored = following.relative[RTN_KM].to_numpy()
    assert not places[:, 0].any() and places[[0, -1], 1] == pytest.approx(stored[[0, -1]], abs=1e-5)
    assert np.linalg.norm(places[:, 1, None] - stored, axis=-1).min(axis=1).max() < 1e-5


def test_a_box_holds_its_deputy_and_is_gone_in_a_transfer(following):
    strays_km = []
    for (day, box), (_, places) in zip(frames_of(following, "box"), frames_of(following, "satellites"), strict=True):
        if not 0.99 <= day <= 1.01 and not 1.99 <= day <= 2.01:  # a label is rounded
            centre = box.mean(axis=0)
            assert np.linalg.norm(box - centre, axis=1) == pytest.approx(0 if 1 < day < 2 else 0.5, abs=1e-4)
            strays_km.append(np.linalg.norm(places[1] - centre))
    assert max(strays_km) == pytest.approx(0.5, abs=0.02)


def test_keep_outs_edges_and_sight_lines_have_their_sizes(parting, tetrahedron, sight_line):
    (_, spheres), (_, places) = (list(frames_of(parting, name))[-1] for name in ("keep-out", "satellites"))
    assert np.linalg.norm(spheres.reshape(3, -1, 3) - places[:, None], axis=-1) == pytest.approx(0.2, abs=1e-5)
    _, edges = next(frames_of(tetrahedron, "tetrahedron", from_days=0.5))
    assert np.linalg.norm(edges[::3] - edges[1::3], axis=1) == pytest.approx([25] * 6, rel=0.3)
    lengths_km = np.array([np.linalg.norm(line[:2][-1]) for _, line in frames_of(sight_line, "sight line")])
    assert np.isnan(lengths_km).mean() > 0.5 and lengths_km[~np.isnan(lengths_km)] == pytest.approx(0.15)


def test_a_notebook_gets_a_plotly_figure_of_an_older_result_too(stored):
    figure = hf.view_formation(stored, to_days=0.5)
    assert [button.label for button in figure.layout.updatemenus[0].buttons] == ["Play", "Pause"]
    assert len(figure.frames) == len(figure.layout.sliders[0].steps) == 9
    assert {"wheel", "=perch", "burns", "keep-out, 1 km"} <= {trace.name for trace in figure.data}
    with pytest.raises(hf.InputError, match=r"lasts 1\.2 days"):
        hf.view_formation(stored, from_days=2)


def test_plotly_accepts_every_kind_of_trace(sight_line, tetrahedron):
    assert {"box, 1 m", "sight line"} <= {trace.name for trace in hf.view_formation(sight_line, to_days=0.1).data}
    assert "tetrahedron" in {trace.name for trace in hf.view_formation(tetrahedron, to_days=0.1).data}


def grown(result, times, deputies):
    """The flight repeated in time, and its one deputy in number. Only its bulk is like a real one's."""
    names, days = [f"{k:03d}" + "衛" * 20 for k in range(deputies)], result.summary["duration_days"]

    def table(rows):
        key = "deputy" if "deputy" in rows else "satellite"
        rows = pd.concat(rows.assign(t_s=rows["t_s"] + k * (days * 86400 + 1)) for k in range(times))
        own, numbers = rows[rows[key] == "one"], rows.columns.intersection(RTN_KM)
        copies = (own.assign(**{key: name}, **(own[numbers] * (1 + k / 99))) for k, name in enumerate(names))
        return pd.concat([rows[rows[key] != "one"], *copies]).sort_values("t_s", kind="stable", ignore_index=True)

    closest = result.summary["closest_approach"] | {"between": ["chief", names[0]]}
    figures = [result.summary["deputies"][0] | {"name": name} for name in names]
    keys = {"deputies": [result.scenario.deputies[0].model_copy(update={"name": name}) for name in names]}
    larger = altered(result, keys, deputies=figures, duration_days=days * times, closest_approach=closest)
    return replace(
        larger, **{name: table(getattr(result, name)) for name in ("states", "relative", "elements", "burns")}
    )


def test_a_long_run_is_played_as_whole_orbits_with_its_events(kept):
    year = grown(kept, 37, 1)
    year.burns.loc[1234, "radial_m_s"] = 1.0
    days = np.array([day for day, _ in frames_of(year, "satellites")])
    steps = np.diff(days)
    assert len(days) <= 400 and days[0] == 0 and days[-1] == pytest.approx(370, abs=0.01)
    assert (steps >= 0).all() and (steps < 0.05).mean() > 0.95
    assert np.abs(days - year.burns["t_s"][1234] / 86400).min() < 0.03


@pytest.mark.browser  # for its time alone
@pytest.mark.parametrize("times, deputies", [(122, 4), (1, 200)])
def test_the_page_is_under_ten_megabytes(filtered, times, deputies, tmp_path):
    assert hf.write_report(grown(replace(filtered, navigation=None), times, deputies), tmp_path).stat().st_size < 10e6
