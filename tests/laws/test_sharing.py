"""share_fuel: the chief burns too, and the largest spender spends least."""

from dataclasses import replace

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.laws.planned import PlannedLaw
from tests.planned_scenarios import ERRORS, QUICK, keep_out, planned, swapping
from tests.satkit_oracle import replay_miss_m
from tests.support import RTN_KM, RTN_M_S, WHEEL, cost, distance, first_deputy, warned

SHARED = {"share_fuel": True}
DRIFTING = {"deputies__invariance": "mean-latitude", "dynamics": QUICK}


def spent_m_s(result):
    """By satellite, from the table of burns."""
    return np.linalg.norm(result.burns[RTN_M_S], axis=1) @ (
        result.burns["deputy"].to_numpy()[:, None] == np.array(list(result.states["satellite"].unique()))
    )


def with_tanks(chief_kg, deputy_kg):
    tanks = {"chief__dry_mass_kg": 500 - chief_kg, "deputies__dry_mass_kg": 500 - deputy_kg}
    return hf.simulate(planned(4, {"box_km": 0.3} | SHARED, **DRIFTING, **tanks))


@pytest.fixture(scope="module")
def alone_m_s():
    return cost(hf.simulate(planned(4, {"box_km": 0.3}, **DRIFTING)))


@pytest.mark.long
def test_two_satellites_halve_the_fuel_and_satkit_flies_both_again():
    result = hf.simulate(planned(15, SHARED))
    sharing, (chief_m_s, deputy_m_s) = result.summary["sharing"], spent_m_s(result)
    assert chief_m_s == pytest.approx(deputy_m_s, rel=0.02)
    alone = hf.simulate(planned(15))
    assert sharing["largest_m_s"] == pytest.approx(cost(alone) / 2, rel=0.03)
    assert sharing["lower_bound_m_s"] == pytest.approx(first_deputy(alone)["lower_bound_m_s"] / 2, rel=0.01)
    assert result.summary["chief"]["total_m_s"] == pytest.approx(chief_m_s) and set(result.burns["kind"]) == {"planned"}
    assert 0.9 < first_deputy(result)["max_deviation_km"] <= 1.02
    assert replay_miss_m(result, result.burns) < 2 < replay_miss_m(result, result.burns.query("deputy == 'one'"))


@pytest.mark.parametrize("chief_kg, deputy_kg", [(1, 1), (1, 10), (50, 1)])
def test_the_largest_fraction_of_a_tank_is_the_least_it_can_be(alone_m_s, chief_kg, deputy_kg):
    """A burn of one does what the opposite burn of the other would, so the two must add up to one's alone."""
    result = with_tanks(chief_kg, deputy_kg)
    tanks_kg, sharing = np.array([chief_kg, deputy_kg]), result.summary["sharing"]
    assert (spent_m_s(result) / tanks_kg).max() == pytest.approx(alone_m_s / tanks_kg.sum(), rel=0.02)
    burnt_kg = np.array([result.summary["chief"]["propellant_kg"], first_deputy(result)["propellant_kg"]])
    assert sharing["by"] == "tank" and sharing["share_of_tank"] == pytest.approx((burnt_kg / tanks_kg).max(), rel=1e-4)
    assert 0.95 * sharing["largest_m_s"] < sharing["lower_bound_m_s"] <= sharing["largest_m_s"]


def test_an_empty_tank_is_left_alone_and_an_unknown_one_is_named(alone_m_s):
    assert spent_m_s(with_tanks(20, 0)) == pytest.approx([alone_m_s, 0], rel=0.02)
    result = hf.simulate(planned(4, {"box_km": 0.3} | SHARED, **DRIFTING, deputies__dry_mass_kg=490))
    assert result.summary["sharing"]["by"] == "delta-v" and warned(result, "as 'chief' has no dry_mass_kg")


def test_a_burn_fixed_beforehand_counts_in_its_satellites_share():
    """The deputy has spent more than the whole job already, so the chief does all of it."""
    fixed = [{"at_days": 0.1, "cross_track_m_s": 0.5}, {"at_days": 0.1001, "cross_track_m_s": -0.5}]
    result = hf.simulate(planned(4, {"box_km": 0.3} | SHARED, **DRIFTING, deputies__burns=fixed))
    sharing = result.summary["sharing"]
    assert cost(result) == pytest.approx(1, abs=1e-4) and result.summary["chief"]["total_m_s"] > 0.01
    assert sharing["largest"] == "one" and sharing["lower_bound_m_s"] == pytest.approx(1, abs=0.01)


def test_the_clock_and_the_target_follow_the_chief(monkeypatch):
    moving = planned(4, SHARED, deputies=[swapping("one", 10, 110)], dynamics=QUICK)
    result, still = hf.simulate(moving), hf.simulate(moving.with_changes({"control": {}, "deputies.changes": []}))
    apses, unmoved = (own.elements.query("satellite == 'chief'")[1:-1] for own in (result, still))
    assert np.abs(np.sin(np.radians(apses["mean_anomaly_deg"]))).max() < 1e-5
    assert abs(apses["t_s"].iloc[-1] - unmoved["t_s"].iloc[-1]) > 1
    chief = hf.MeanElements(*result.elements.query("satellite == 'chief'").iloc[-1, 3:])
    target = hf.relative_motion(chief, hf.boomerang(hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180), 110), t_s=[0.0])
    assert distance(result.relative[RTN_KM].iloc[-1], target[RTN_KM].iloc[0]) < 1.02

    # With so small a trust region on the clock, the plan has to be laid out again about the chief's last flight.
    monkeypatch.setattr(PlannedLaw, "options", replace(PlannedLaw.options, clock_steps=0.008))
    again = hf.simulate(moving)
    monkeypatch.setattr(PlannedLaw, "options", replace(PlannedLaw.options, clock_passes=1))
    once = hf.simulate(moving)
    assert spent_m_s(again) == pytest.approx(spent_m_s(result), rel=1e-3) and not warned(again, "stopped short")
    assert spent_m_s(once).max() > 1.005 * spent_m_s(result).max() and warned(once, "stopped short")


def test_the_bound_over_several_windows_is_still_tight(monkeypatch):
    deputies = [{"name": "one", **WHEEL, "invariance": "mean-latitude"}, {"name": "two", **WHEEL, "phase_deg": 45}]
    mission = planned(8, {"box_km": 0.2} | SHARED, deputies=deputies, dynamics=QUICK)
    whole = hf.simulate(mission).summary["sharing"]
    monkeypatch.setattr(PlannedLaw, "options", replace(PlannedLaw.options, window_orbits=5, overlap_orbits=4))
    parts = hf.simulate(mission)
    assert len({row["from_days"] for row in parts.summary["planner"]["iterations"]}) > 1
    assert 0.9 * whole["lower_bound_m_s"] < parts.summary["sharing"]["lower_bound_m_s"] <= whole["largest_m_s"]


@pytest.mark.long
def test_the_chiefs_burns_have_thrust_errors_and_failures_and_are_not_repeated():
    errors = ERRORS | {"burn_failure": 0.3, "seed": 1}
    keys = {"chief__thrust_n": 0.1, "errors": errors, "safety": keep_out(1)}
    result = hf.simulate(planned(6, {"box_km": 0.3} | SHARED, **DRIFTING, **keys))
    commands, flown = (table.query("deputy == 'chief'") for table in (result.commands, result.burns))
    made = commands[~commands["failed"]]
    assert 0 < commands["failed"].sum() == result.summary["chief"]["failed_burns"] == len(commands) - len(flown)
    sizes_m_s, flown_m_s = (np.linalg.norm(table[RTN_M_S], axis=1) for table in (made, flown))
    assert 1e-4 < np.abs(flown_m_s / sizes_m_s - 1).max() < 0.1
    assert made["duration_s"].tolist() == pytest.approx(500 * sizes_m_s / 0.1, rel=1e-3)
    assert "follow" not in set(result.burns["kind"]) and first_deputy(result)["share_in_box"] > 0.8


@pytest.mark.long
def test_an_export_holds_the_chiefs_burns(tmp_path):
    result = hf.simulate(planned(3, {"box_km": 0.2} | SHARED, deputies__invariance="mean-latitude"))
    chiefs = len(result.burns.query("deputy == 'chief'"))
    assert hf.export_opm(result, tmp_path)[0].read_text().count("MAN_EPOCH_IGNITION") == chiefs > 0
    assert hf.export_oem(result, tmp_path)[0].read_text().count("META_START") == chiefs + 1
