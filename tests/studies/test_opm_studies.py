"""Studies whose chief is an OPM with a mass and manoeuvres.

Never write tests/data/study_from_opm1 again. The first release stored it, which read only an OPM's state.
"""

import json
import shutil

import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.studies.starts import Starts
from tests.support import DATA

AS_IT_WAS = "stored before an OPM's manoeuvres, mass and areas were read"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "study_from_opm1", tmp_path / "study")


def saved(out):
    return {path.name: path.read_bytes() for path in out.glob("cases/*.json")}


def test_a_released_sweep_flies_no_case_again(folder):
    before, scenario = saved(folder / "sweep"), hf.Scenario.load(folder / "scenario.toml")
    with pytest.warns(hf.FormationWarning, match=AS_IT_WAS):
        hf.sweep(scenario, {"deputies.radius_km": [5, 10]}, out=folder / "sweep", workers=1)
    assert saved(folder / "sweep") == before


def test_released_draws_go_on_without_the_manoeuvres(folder):
    stored = hf.Scenario.from_toml(json.loads((folder / "draws" / "study.json").read_text())["scenario"])
    expected = hf.montecarlo(stored, 4, seed=1, workers=1)
    for runs in (3, 4):
        with pytest.warns(hf.FormationWarning, match=AS_IT_WAS):
            table = hf.montecarlo(
                hf.Scenario.load(folder / "scenario.toml"), runs, seed=1, out=folder / "draws", workers=1
            )
    pd.testing.assert_series_equal(table["total_m_s"][2:], expected["total_m_s"][2:], check_exact=True)


def test_a_new_study_takes_them_and_tells_a_given_default_from_none(folder):
    scenario, starts = hf.Scenario.load(folder / "scenario.toml"), Starts({})
    chief = starts.begin(scenario).chief
    assert chief.mass_kg == pytest.approx(1199.6, abs=1e-3) and [burn.duration_s for burn in chief.burns] == [100]
    assert starts.inlined(scenario.with_changes({"chief.mass_kg": 500})).chief.mass_kg == 500
    assert starts.inlined(scenario.with_changes({"chief.burns": []})).chief.burns == ()
    assert Starts(json.loads(json.dumps(starts.record))).inlined(scenario).chief == chief
