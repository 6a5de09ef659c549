"""The planned law under errors: how often it looks, failed burns, and windows."""

import numpy as np
import pytest
import satkit

import hefly_orekit as hf
from hefly_orekit.scenario.feedback_rates import error_sizes
from hefly_orekit.studies.identity import case_key, differences
from tests.burn_checks import burns_outside_windows
from tests.planned_scenarios import ERRORS, PLAIN_WHEEL, QUICK, keep_out, planned, swapping
from tests.satkit_oracle import instant
from tests.support import cost, distance, first_deputy, states_m, warned

BURN_ERRORS = {"burn_scale": 0.02, "burn_pointing_deg": 1}
LINE = hf.Scenario.example("proba3").with_changes(
    {"duration_days": 2.45, "safety": {}, "dynamics.model": "numerical-j2", "output.samples_per_orbit": 5000}
)


def hours_near_the_sun_line(result):
    """From the two flights alone, and satkit's Sun."""
    chief, deputy = (states_m(result, name)[:, :3] for name in ("coronagraph", "occulter"))
    t_s = result.relative["t_s"].to_numpy()
    times = [instant(result.scenario.epoch, t) for t in t_s.tolist()]
    to_sun = satkit.jplephem.geocentric_pos(satkit.solarsystem.Sun, times) - chief
    is_near = distance(deputy - chief, 150 * to_sun / np.linalg.norm(to_sun, axis=1)[:, None]) <= 1
    radii = np.linalg.norm(chief, axis=1)
    apogees_s = t_s[1:-1][(radii[1:-1] > radii[:-2]) & (radii[1:-1] >= radii[2:])]
    return np.gradient(t_s) @ (is_near & (np.abs(t_s[:, None] - apogees_s).min(axis=1) < 3 * 3600)) / 3600


@pytest.mark.long
@pytest.mark.parametrize("changes", [{"deputies.thrust_n": 0.01}, {"errors": BURN_ERRORS}], ids=str)
def test_a_sight_line_is_held_under_errors(changes):
    result = hf.simulate(LINE.with_changes(changes))
    deputy, burns = first_deputy(result), result.burns
    assert hours_near_the_sun_line(result) == pytest.approx(18, abs=0.03) and deputy["max_deviation_km"] <= 0.001
    assert deputy["sight_line"]["on_line_hours"] == pytest.approx(18)
    assert 1 <= cost(result) / deputy["lower_bound_m_s"] < 1.25

    epochs_s = result.navigation["t_s"].to_numpy()
    assert len(epochs_s) == pytest.approx(72 * 3, abs=2) and deputy["plans"] < len(epochs_s) / 5
    assert (np.abs(burns["t_s"].to_numpy()[:, None] - epochs_s).min(axis=1) > burns["duration_s"] / 2).all()
    assert not warned(result, "cut short") and not warned(result, "room for")


@pytest.mark.long
def test_one_look_an_orbit_loses_the_line_and_says_so():
    result = hf.simulate(LINE.with_changes({"control.replans_per_orbit": 1}))
    on_line_hours = first_deputy(result)["sight_line"]["on_line_hours"]
    assert on_line_hours < 17 and on_line_hours == pytest.approx(hours_near_the_sun_line(result), abs=0.03)
    assert warned(result, "has too little room for its errors") and len(result.navigation) == 4


@pytest.mark.parametrize(
    "changes, fixes",
    [
        ({}, 72),
        ({"errors.fixes_per_orbit": 24}, 24),
        ({"control.replans_per_orbit": 3}, 24),
        ({"control.replans_per_orbit": 100}, 100),
        ({"control": {"law": "optimal", "replans_per_orbit": 100}}, 24),
    ],
    ids=str,
)
def test_the_fixes_follow_the_replans_unless_they_are_given(changes, fixes):
    scenario = LINE.with_changes(changes)
    for same in (scenario, hf.Scenario.from_toml(scenario.to_toml()), scenario.with_changes({"errors.seed": 1})):
        assert error_sizes(same).fixes_per_orbit == fixes


def test_a_study_stored_with_the_old_number_of_fixes_is_the_same_study():
    stored = LINE.with_changes({"errors.fixes_per_orbit": 24})
    assert not differences(LINE, stored) and case_key({}, LINE) == case_key({}, stored)
    assert differences(stored, LINE) == ["errors.fixes_per_orbit"]


@pytest.mark.long
def test_the_rest_of_a_sequence_is_not_made_once_a_fix_shows_that_a_burn_failed():
    """The transfer is so long that its arrival is beyond the usual reach of the alarm."""
    errors = {"position_m": 0.1, "velocity_mm_s": 0.01, "burn_failure": 0.3}
    study, failures = planned(6, deputies=[swapping("one", 10, 60, 0.5, 5.5)], errors=errors, dynamics=QUICK), 0
    for seed in range(5):
        result = hf.simulate(study.with_changes({"errors.seed": seed}))
        commands, rows = result.commands, result.summary["planner"]["iterations"]
        if commands["failed"].iloc[0]:
            failures, (failed_s, next_s) = failures + 1, commands["t_s"].iloc[:2]
            planned_s = min(row["from_days"] * 86400 for row in rows if row["from_days"] * 86400 > failed_s)
            # No two of the 24 fixes of this orbit are an hour apart.
            assert planned_s < failed_s + 3600 and planned_s < next_s
    assert failures


@pytest.mark.long
def test_under_errors_the_box_holds_from_one_window_to_the_next():
    windows = [{"from_days": 0, "to_days": 1, "every_days": 7}]
    study = planned(21, {"burn_windows": windows, "box_km": 0.5}, deputies=PLAIN_WHEEL, errors=ERRORS, dynamics=QUICK)
    result = hf.simulate(study)
    assert len(result.burns) and not burns_outside_windows(result).any() and not result.summary["warnings"]
    draws = hf.montecarlo(study, 6, seed=1, engine="linear", workers=1)
    assert draws["max_deviation_km"].max() <= 0.5 and draws["total_m_s"].max() < 1.05 * draws["total_m_s"].min()

    poor = hf.simulate(study.with_changes({"errors.position_m": 100, "errors.velocity_mm_s": 30}))
    assert warned(poor, "has too little room for its errors") and not burns_outside_windows(poor).any()


@pytest.mark.long
@pytest.mark.parametrize("changes", [{}, {"deputies.thrust_n": 1, "control.replans_per_orbit": 4}], ids=str)
def test_only_the_keep_out_justifies_a_burn_outside_the_windows(changes):
    """A jolt at the start sends one deputy through the other, and both out of their boxes, days before the window."""
    deputies = [{"name": name, "shape": "boomerang", "distance_km": km} for name, km in (("a", 12), ("b", 10))]
    errors, control = (
        ERRORS | {"start_velocity_mm_s": 20, "seed": 3},
        {"burn_windows": [{"from_days": 2.9, "to_days": 3}]},
    )
    study = planned(3, control, deputies=deputies, dynamics=QUICK, errors=errors).with_changes(changes)
    free, kept = hf.simulate(study), hf.simulate(study.with_changes({"safety": keep_out(1)}))
    assert free.summary["closest_approach"]["distance_km"] < 1 < kept.summary["closest_approach"]["distance_km"]
    assert warned(free, "leaves its box") and not burns_outside_windows(free).any()

    is_outside = burns_outside_windows(kept)
    assert is_outside.any() and (is_outside == (kept.burns["kind"] == "avoidance")).all()
    assert sum(own["avoidance_burns"] for own in kept.summary["deputies"]) == is_outside.sum()


@pytest.mark.long
def test_the_errors_of_a_transfers_last_burns_do_not_arrive_with_it():
    wider = {"leave_days": 0.2, "arrive_days": 2.1, "shape": "wheel", "radius_km": 14, "phase_deg": 135}
    deputies = [PLAIN_WHEEL[0] | {"changes": [wider]}]
    study = planned(3, {"box_km": 0.3}, deputies=deputies, errors=ERRORS, dynamics=QUICK)
    assert hf.montecarlo(study, 8, seed=1, engine="linear", workers=1)["max_deviation_km"].max() <= 0.3
