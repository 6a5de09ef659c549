"""The quick start of `hefly run`."""

import gc
import json
from datetime import date

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit import cli
from hefly_orekit.engine import data as data_module
from hefly_orekit.engine.data import PhysicalData, physical_data
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.scenario.workload import first_day, is_brief
from tests.support import TLE_FILE, hefly, run_python, scenario


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"duration_days": 365}, False),
        ({"deputies.count": 40}, False),
        ({"duration_days": 100, "control": {"law": "planned", "box_km": 1}}, False),
        ({"dynamics.gravity_degree": 70}, False),
    ],
)
def test_only_light_work_is_brief(changes, expected):
    five = hf.Scenario.example("table1-wheel").with_changes({"deputies.count": 4})
    assert is_brief(five.with_changes(changes)) is expected and not is_brief(five.with_changes(changes), runs=50)


@pytest.mark.parametrize(("option", "level"), [("", "1"), ("-XX:TieredStopAtLevel=4", "4")])
@pytest.mark.processes
def test_the_compiler_yields_to_the_users_choice_and_changes_no_number(option, level, tmp_path):
    flown = scenario(days=1, law="modified")
    (tmp_path / "day.toml").write_text(flown.to_toml(), encoding="utf-8")
    variables = {"JAVA_TOOL_OPTIONS": f"-XX:+PrintCommandLineFlags {option}"}
    done = hefly("run", "day.toml", "--out", "day", cwd=tmp_path, variables=variables)
    assert done.returncode == 0, done.stderr
    assert f"-XX:TieredStopAtLevel={level} " in done.stdout
    summary = json.loads((tmp_path / "day" / "summary.json").read_text(encoding="utf-8"))
    assert summary["deputies"] == json.loads(json.dumps(hf.simulate(flown).summary["deputies"]))


def test_earth_orientation_that_is_read_once_is_orekits_own(monkeypatch):
    def pole_and_meridian(data):
        frames, date = data.context.getFrames(), orekit("time.AbsoluteDate")(2020, 3, 4, 5, 6, 7.0, data.utc)
        turned = (data.itrf, frames.getTOD(data.conventions, True), frames.getTEME())
        return np.array([data.gcrf.getTransformTo(frame, date).getRotation().getMatrix() for frame in turned])

    ours = pole_and_meridian(PhysicalData(None))  # a new one: where Orekit interpolates hangs on what it was asked
    monkeypatch.setattr(data_module, "read_once", lambda _: None)
    assert (ours == pole_and_meridian(PhysicalData(None))).all()


@pytest.mark.parametrize("day", [date(1972, 6, 1), date(2020, 3, 4), date(2060, 1, 1)])
def test_earth_orientation_from_a_first_day_on_is_the_whole_tables(day):
    def seen(data):
        start = orekit("time.AbsoluteDate")(day.year, day.month, day.day, data.utc).shiftedBy(-86400.0)
        history = data.context.getFrames().getEOPHistory(data.conventions, True)
        dates = [start.shiftedBy(days * 86400.0) for days in (0, 1.3, 300.7, 3000)]
        return [
            (history.getUT1MinusUTC(at), history.getPoleCorrection(at).getXp(), data.has_earth_orientation(at))
            for at in dates
        ]

    assert seen(PhysicalData(None, first_day=day)) == seen(physical_data())


def test_a_scenario_with_an_orbit_file_has_no_first_day():
    from_file = scenario(chief={"file": TLE_FILE, "object": "MOLNIYA 1-36"})
    assert first_day(scenario()) == date(2020, 1, 1) and first_day(from_file) is None


def test_a_run_that_fails_early_leaves_the_collector_on(tmp_path):
    with pytest.raises(hf.InputError, match="no such file"):
        cli.run(tmp_path / "nowhere.toml", tmp_path / "out")
    assert gc.isenabled()


def test_a_flight_needs_no_pandas():
    imports = "hefly_orekit.report.terminal, hefly_orekit.results.flying, hefly_orekit.results.result_folder"
    assert run_python(f"import sys, {imports}; print('pandas' in sys.modules)") == "False\n"
