import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hefly_orekit as hf
from tests.support import AWKWARD_NAMES, DATA, RTN_KM, RTN_M_S, STATE, TLE_FILE, distance, scenario, states_m

TABLES = ("states", "relative", "elements", "burns")


def assert_same(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    assert first.summary == second.summary and first.scenario.to_toml() == second.scenario.to_toml()


def test_the_files_keep_the_contract(kept, tmp_path):
    kept.save(tmp_path / "out")
    columns = {name: list(pd.read_csv(tmp_path / "out" / f"{name}.csv"))[2:] for name in TABLES}
    assert columns == {
        "states": ["satellite", *STATE],
        "relative": ["deputy", *RTN_KM, *RTN_M_S, "deviation_km"],
        "elements": ["satellite", "a_km", "e", "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"],
        "burns": ["deputy", "kind", *RTN_M_S, "duration_s"],
    }
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["format"], summary["epoch"]) == (1, "2020-01-01T00:00:00Z")
    assert {"hefly-orekit", "orekit", "gravity", "ephemeris"} <= summary["versions"].keys()
    assert kept.states["t_s"].iloc[[0, -1]].tolist() == [0, 864000]
    elapsed = pd.to_datetime(kept.burns["time_utc"]) - pd.Timestamp(summary["epoch"])
    assert elapsed.dt.total_seconds().to_numpy() == pytest.approx(kept.burns["t_s"], abs=1e-7, rel=0)


def test_samples_are_even_in_eccentric_anomaly_and_elements_are_at_the_apses(kept):
    chief = kept.elements[kept.elements["satellite"] == "chief"]
    assert len(chief) == 42 and np.abs(np.sin(np.radians(chief["mean_anomaly_deg"][:-1]))).max() < 1e-6
    radius_km = distance(states_m(kept, "chief")[:37], 0) / 1e3
    assert radius_km == pytest.approx(26561 * (1 + 0.72 * np.cos(np.linspace(0, np.pi, 37))), abs=15)


def test_a_result_reads_back_exactly(kept, awkward, tmp_path):
    for k, result in enumerate((kept, awkward, hf.simulate(scenario(days=0.1)))):
        assert_same(hf.load_result(result.save(tmp_path / str(k))), result)


def test_the_stored_scenario_flies_the_same_again_without_its_files(tmp_path):
    shutil.copy(TLE_FILE, tmp_path / "chief.tle")
    chief = {"file": tmp_path / "chief.tle", "object": 9880}
    result = hf.simulate(
        scenario(law="optimal", epoch=None, chief=chief, errors={"burn_scale": 0.1}, deputies__trim=True)
    )
    result.save(tmp_path / "out")
    (tmp_path / "chief.tle").unlink()
    assert [fit["satellite"] for fit in result.summary["fits"]] == ["chief"]
    as_stored = replace(result, summary=result.summary | {"fits": []})  # the fitted state needs no second fit
    assert_same(hf.simulate(hf.Scenario.load(tmp_path / "out" / "scenario.toml")), as_stored)


def test_no_cell_is_a_formula_and_names_come_back(awkward, tmp_path):
    awkward.save(tmp_path)
    for name in TABLES:
        with (tmp_path / f"{name}.csv").open(encoding="utf-8") as file:
            assert not any(row[2].startswith(tuple("=+-@")) for row in csv.reader(file))
    assert hf.load_result(tmp_path).relative["deputy"][:12].tolist() == AWKWARD_NAMES
    assert "<script>" not in awkward._repr_html_() and "[red]" in repr(awkward)


def test_only_force_replaces_a_result_and_it_keeps_the_users_files(kept, awkward, tmp_path):
    hf.write_report(kept, kept.save(tmp_path))
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(hf.InputError, match="--force"):
        awkward.save(tmp_path)
    assert_same(hf.load_result(awkward.save(tmp_path, force=True)), awkward)
    assert (tmp_path / "notes.txt").read_text() == "mine" and not (tmp_path / "report.html").exists()


def test_force_leaves_any_other_folder_alone(kept, tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 1}')
    for path in (tmp_path, tmp_path / "summary.json", tmp_path / "summary.json" / "out"):
        with pytest.raises(hf.InputError):
            kept.save(path, force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]


def test_an_interrupted_save_changes_nothing(kept, awkward, tmp_path, monkeypatch):
    kept.save(tmp_path / "old")

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(hf.Scenario, "to_toml", interrupt)  # after the tables are written
        for name in ("old", "new"):
            with pytest.raises(KeyboardInterrupt):
                awkward.save(tmp_path / name, force=True)
    assert len(list(tmp_path.rglob("*"))) == 7
    assert_same(hf.load_result(tmp_path / "old"), kept)


@pytest.mark.parametrize(
    "file, damage, message",
    [
        ("summary.json", lambda text: text.replace('"format": 1', '"format": 2'), "format 2"),
        ("summary.json", lambda text: text[:50], "not a result"),
        ("burns.csv", lambda text: text.replace("t_s", "time"), "lacks the columns t_s"),
        ("states.csv", lambda text: text[:-30], r"states\.csv' cannot be read"),
    ],
)
def test_a_damaged_result_is_refused(kept, tmp_path, file, damage, message):
    path = kept.save(tmp_path) / file
    path.write_text(damage(path.read_text()))
    with pytest.raises(hf.InputError, match=message):
        hf.load_result(tmp_path)


def test_a_stored_format_1_result_opens_whole(tmp_path):
    """Never write tests/data/format1 again: every later version must open it as it is."""
    stored = hf.load_result(DATA / "format1")
    assert list(stored.designs) == ["wheel", "=perch"] and len(stored.burns) == 11
    assert stored.summary == json.loads((DATA / "format1" / "summary.json").read_text())
    assert "=perch" in hf.write_report(stored, tmp_path).read_text(encoding="utf-8")
    assert len(hf.export_oem(stored, tmp_path)) == 3
    again = hf.simulate(stored.scenario)
    assert again.budget["total_m_s"].tolist() == pytest.approx(stored.budget["total_m_s"].tolist(), rel=1e-3)
