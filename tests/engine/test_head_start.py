"""The quick start of `hefly run`."""

import json

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.engine import data as data_module
from hefly_orekit.engine.data import PhysicalData
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.scenario.workload import is_brief
from tests.support import hefly, scenario


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"duration_days": 365}, False),
        ({"deputies.count": 40}, False),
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
