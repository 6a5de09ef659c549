"""A study whose scenario names orbit files goes on when the data or the version changes, and not when a file does.

Never write tests/data/studies_from_files1 again. The first release stored it, before it fitted element sets, and under
Earth orientation data that ended in 2018.
"""

import json
import shutil

import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.engine import data
from hefly_orekit.errors import collect_warnings
from hefly_orekit.scenario import file_starts
from tests.support import DATA
from tests.user_data import finals_text, write_orekit_data

VARIED = {"tle": {"dynamics.sun": [True, False]}, "itrf": {"dynamics.sun": [True, False]}}
VARIED["carried"] = {"deputies.radius_km": [5, 10]}
REASONS = {"tle": "stored before orbit files were fitted", "itrf": "from the stored state"}
REASONS["carried"] = REASONS["itrf"]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "studies_from_files1", tmp_path / "studies")


def saved(out):
    return {path.name: path.read_bytes() for path in out.glob("cases/*.json")}


def stored_scenario(out):
    return hf.Scenario.from_toml(json.loads((out / "study.json").read_text())["scenario"])


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("name", VARIED)
def test_a_released_sweep_flies_no_case_again(folder, name):
    out = folder / f"{name}-sweep"
    before = saved(out)
    with collect_warnings() as warnings:
        table = hf.sweep(hf.Scenario.load(folder / f"{name}.toml"), VARIED[name], out=out, workers=1)
    assert saved(out) == before and len(table) == 2
    assert REASONS[name] in " ".join(warnings) and "2 of 2 cases were flown by an earlier" in " ".join(warnings)


@pytest.mark.parametrize("name", ["tle", "itrf"])
def test_released_draws_go_on_from_the_stored_state(folder, name):
    out = folder / f"{name}-draws"
    before, expected = saved(out), hf.montecarlo(stored_scenario(out), 4, seed=1, workers=1)
    for runs in (3, 4):
        with pytest.warns(hf.FormationWarning, match=REASONS[name]):
            table = hf.montecarlo(hf.Scenario.load(folder / f"{name}.toml"), runs, seed=1, out=out, workers=1)
    assert before.items() < saved(out).items()
    columns = ["total_m_s", "min_range_km"]
    pd.testing.assert_frame_equal(table[columns][2:], expected[columns][2:], check_exact=True)


@pytest.mark.parametrize(
    "name, file, old, new",
    [
        # The node moves by 0.0009°, as little as the Earth's orientation could turn it. The checksum holds.
        ("tle", "chief.tle", "279.0717", "279.0726"),
        ("tle", "tle.toml", "object = 8195", "object = 8195, fit_orbits = 2"),
        ("itrf", "chief.opm", "Z = 5000.0", "Z = 5000.1"),
        ("itrf", "chief.opm", "Y_DOT = 9.4", "Y_DOT = 9.4001"),
        ("carried", "inertial.opm", "Z = 5000.0", "Z = 5000.001"),
    ],
)
def test_a_released_study_whose_orbit_changed_is_refused(folder, name, file, old, new):
    edit(folder / file, old, new)
    with pytest.raises(hf.InputError, match=r"scenario has changed in chief\.position_km"):
        hf.montecarlo(hf.Scenario.load(folder / f"{name}.toml"), 2, seed=1, out=folder / f"{name}-draws")


def test_a_new_study_goes_on_after_an_upgrade_even_where_each_case_has_its_own_state(folder):
    own, out = write_orekit_data(folder / "data", finals=finals_text(ut1_s=0.5)), folder / "new"
    base = hf.Scenario.load(folder / "itrf.toml").with_changes({"dynamics.orekit_data": own, "duration_days": 0.1})
    epochs = ["2020-01-01T00:00:00Z", "2020-01-01T06:00:00Z", "2020-01-01T09:00:00Z"]
    hf.sweep(base, {"epoch": epochs[:2]}, out=out, workers=1)
    before = saved(out)

    edit(folder / "chief.opm", "EXAMPLE", "SAVED AGAIN")
    with collect_warnings() as warnings:
        hf.sweep(base, {"epoch": epochs[:2]}, out=out, workers=1)
    assert saved(out) == before and not any("stay as they are" in text or "stored" in text for text in warnings)

    (own / "finals2000A.all").write_text(finals_text(ut1_s=-0.3))
    for remembered in (data._load, file_starts._remembered):  # as in a new process
        remembered.cache_clear()
    with collect_warnings() as warnings:
        hf.sweep(base, {"epoch": epochs}, out=out, workers=1)
    assert before.items() < saved(out).items() and len(saved(out)) == 3
    # 0.8 s of the Earth's turn, 5001 km from its axis, is 291.7 m.
    assert "a state 291.7 m from the stored one" in " ".join(warnings)
    assert "2 of 3 cases were flown before the orekit_data changed" in " ".join(warnings)

    edit(folder / "chief.opm", "X = 5000.0", "X = 5001.0")
    with pytest.raises(hf.InputError, match="scenario has changed"):
        hf.sweep(base, {"epoch": epochs}, out=out, workers=1)


def test_a_new_study_is_not_taken_for_one_from_before_the_fit(folder):
    fitted = hf.Scenario.load(folder / "tle.toml")
    hf.montecarlo(fitted.with_changes({"chief.fit_orbits": 0}), 1, out=folder / "new")
    with pytest.raises(hf.InputError, match="scenario has changed"):
        hf.montecarlo(fitted, 2, out=folder / "new")


def test_a_damaged_case_is_flown_again(folder):
    (folder / "itrf-draws" / "cases" / "000001.json").write_text('{"total_m_s": 1}')
    table = hf.montecarlo(stored_scenario(folder / "itrf-draws"), 2, seed=1, out=folder / "itrf-draws")
    assert table["deputy"].tolist() == ["one", "one"]
