import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.paper import flights as paper_flights
from tests.support import drift_km


@pytest.fixture(scope="module")
def redrawn(tmp_path_factory):
    """The folder, and the result of each figure that was flown for it."""
    folder, flown, fly = tmp_path_factory.mktemp("paper"), {}, paper_flights.fly_drift_figure
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper_flights, "fly_drift_figure", lambda number: flown.setdefault(number, fly(number)))
        hf.redraw_paper(folder)
    return folder, flown


def test_every_figure_is_written_and_not_replaced_unasked(redrawn):
    assert sorted(path.name for path in redrawn[0].iterdir()) == [
        *(f"figure{n:02d}.png" for n in range(1, 13)),
        "table1.csv",
    ]
    with pytest.raises(hf.InputError, match="--force"):
        hf.redraw_paper(redrawn[0])


def test_table_1(redrawn):
    table = pd.read_csv(redrawn[0] / "table1.csv")
    assert list(table)[:6] == ["formation", "law", "cross_track_m_s", "perigee_m_s", "apogee_m_s", "total_m_s"]
    printed = [2.651, 0.723, 2.080, 2.038, 2.524, 0.468, 0.043, 0.025]
    assert table["paper_total_m_s"].tolist() == pytest.approx(printed, abs=6e-4)
    assert table["total_m_s"][:6].tolist() == pytest.approx(printed[:6], rel=0.1)
    totals = table.pivot(index="formation", columns="law", values="total_m_s")
    assert (totals["modified"] < totals["schaub-alfriend"]).all()


@pytest.mark.parametrize("number, plain_km, most_km", [(8, 5.3, 0.04), (9, 25.7, 0.42), (10, 9.9, 0.34)])
def test_trimmed_wheels_hardly_drift(redrawn, number, plain_km, most_km):
    drifts = redrawn[1][number].budget["in_plane_drift_km"]
    assert drifts[:4].max() == pytest.approx(plain_km, rel=0.03)
    assert drifts[4:].max() <= most_km


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 7, 12])
def test_geometry_is_to_scale_and_labelled(number):
    for ax in hf.paper_figure(number).axes:
        assert ax.get_aspect() == 1 and ax.get_xlabel().endswith("(km)") and ax.get_ylabel().endswith("(km)")


def test_the_spread_marks_a_value_outside_it():
    table = hf.paper_table()
    tables = pd.concat([table.assign(total_m_s=table["total_m_s"] * factor) for factor in (0.9, 1.1)])
    spread = paper_flights.spread_over_epochs(tables)
    assert spread.loc[spread["part"] == "total", "inside"].tolist() == [True] * 6 + [False] * 2


def test_the_mean_latitude_condition_suits_a_near_circular_chief():
    chief = hf.MeanElements(7153, 0.005, 48, 0, 30, 0)
    wheel = hf.chao_wheel(chief, 2, 0)
    assert drift_km(chief, hf.mean_latitude_invariant(chief, wheel), 300) < drift_km(chief, wheel, 300) / 10
