"""A study and its cases stay the same ones when the scenario's tables gain keys or change their order."""

import json
import shutil
import tomllib

import pytest
import tomli_w

import hefly_orekit as hf
from hefly_orekit.scenario.formation_keys import Safety
from hefly_orekit.studies.identity import case_key, differences
from tests.support import DATA, scenario

# As format 1 named them. Never write this file again.
STORED = json.loads((DATA / "case_keys1.json").read_text(encoding="utf-8"))


class LaterSafety(Safety):
    margin_km: float = 2.0


class LaterScenario(hf.Scenario):
    safety: LaterSafety = LaterSafety()
    comment: str = "none"


@pytest.mark.parametrize("version", [hf.Scenario, LaterScenario])
@pytest.mark.parametrize("stored", STORED)
def test_a_case_keeps_its_name(stored, version):
    assert case_key({"duration_days": 1}, version(**stored["keys"])) == stored["case"]


def test_a_later_key_counts_only_away_from_its_default():
    def name(**keys):
        return case_key({"duration_days": 1}, LaterScenario(**STORED[0]["keys"], **keys))

    assert name(safety={"margin_km": 2}, comment="none") == STORED[0]["case"]
    assert len({name(), name(safety={"margin_km": 3}), name(safety={"margin_km": 4}), name(comment="x")}) == 4


def test_differences_are_named():
    changed = scenario(chief__e=0.7, deputies__radius_km=3, safety__keep_out_km=1, control__hold="all")
    assert sorted(differences(scenario(), changed)) == ["chief.e", "deputies[1].radius_km", "safety.keep_out_km"]


def test_a_study_stored_with_fewer_keys_in_another_order_goes_on(tmp_path):
    out = shutil.copytree(DATA / "study1", tmp_path / "study")
    manifest = json.loads((out / "study.json").read_text())
    keys = tomllib.loads(manifest["scenario"])
    del keys["errors"], keys["dynamics"]["f107"]
    keys["chief"] = dict(reversed(keys["chief"].items()))
    (out / "study.json").write_text(json.dumps(manifest | {"scenario": tomli_w.dumps(keys)}))
    hf.sweep(scenario(days=1, law="modified"), {"deputies.radius_km": [5, 10]}, out=out)
    assert len(list(out.glob("cases/*.json"))) == 2
