"""The closed loop: the paper's laws, acquisition, real thrusters and sensors, and differential forces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.control.noise import Noise, execute
from tests.support import (
    MOLNIYA,
    RTN_KM,
    RTN_M_S,
    WHEEL,
    chiefs,
    cost,
    distance,
    first_deputy,
    rtn_axes,
    scenario,
    states_m,
    warned,
)

LAWS = ["schaub-alfriend", "modified", "optimal"]


def test_the_real_molniya_example_is_kept_cheaply():
    budget = hf.simulate(hf.Scenario.example("molniya")).budget
    assert len(budget) == 4 and budget["max_deviation_km"].max() < 0.4 and budget["total_m_s"].max() < 0.75


@settings(max_examples=12)
@given(chiefs, st.lists(st.floats(-1, 1), min_size=6, max_size=6), st.sampled_from(LAWS))
def test_each_law_removes_any_error(chief, direction, law):
    """With the paper's printed sign for the apogee burn, this diverges."""
    error = hf.Offsets.from_si(np.array(direction) * [50, *[1e-5] * 5])
    deputies = [{"name": "one", **WHEEL, "orbit": chief + hf.wheel(chief, 10, 135) + error}]
    keys = {"chief": chief, "deputies": deputies, "dynamics__model": "keplerian"}
    result = hf.simulate(scenario(days=15 * chief.period_s / 86400, law=law, **keys))
    assert result.relative["deviation_km"].iloc[-72:].max() < 1e-3


def test_the_cycle_starts_at_perigee_and_burns_where_the_paper_says(kept):
    period_s, burns = kept.chief.period_s, kept.burns
    assert burns["t_s"].min() == pytest.approx(period_s / 2, abs=30)
    radius_km = np.interp(burns["t_s"], kept.relative["t_s"], distance(states_m(kept, "chief"), 0) / 1e3)
    assert np.all(radius_km[burns["kind"] == "perigee"] < 7500) and np.all(radius_km[burns["kind"] == "apogee"] > 45600)
    assert np.all(radius_km[burns["kind"] == "cross_track"] > 26561 * (1 - 0.72**2))
    original = hf.simulate(scenario(law="schaub-alfriend")).burns
    assert (original.loc[original["kind"] == "cross_track", "cross_track_m_s"] > 0).all()


def test_the_summary_adds_up_the_burns(kept):
    deputy, sizes = first_deputy(kept), np.linalg.norm(kept.burns[RTN_M_S], axis=1)
    for kind in ("cross_track", "perigee", "apogee", "optimal"):
        assert deputy["delta_v_m_s"][kind] == pytest.approx(sizes[kept.burns["kind"] == kind].sum())
    assert deputy["propellant_kg"] == pytest.approx(500 * (1 - np.exp(-sizes.sum() / (220 * 9.80665))))
    assert deputy["keeping_per_year_m_s"] == pytest.approx(sizes.sum() * 36.525)
    assert deputy["max_deviation_km"] == pytest.approx(kept.relative["deviation_km"].max())
    assert deputy["lower_bound_m_s"] is None and not kept.summary["warnings"]


def test_deviation_is_the_distance_from_the_chiefs_mean_elements_plus_the_design(kept):
    for row in (100, 700, 1300):
        chief = hf.to_mean(hf.StateVector.from_si(states_m(kept, "chief")[row]), "2020-01-01")
        target = hf.to_state(chief + kept.designs["one"], "2020-01-01").to_si()
        expected_km = distance(states_m(kept, "one")[row], target) / 1e3
        assert kept.relative["deviation_km"][row] == pytest.approx(expected_km, abs=1e-5)


def test_drift_is_null_without_two_whole_orbits_and_a_law_that_never_acts_says_so():
    result = hf.simulate(scenario(days=0.2, law="modified"))
    assert first_deputy(result)["in_plane_drift_km"] is None and result.burns.empty and warned(result, "never acts")


def test_in_plane_hold_skips_the_cross_track_burns():
    result = hf.simulate(scenario(days=60, law="modified", control__hold="in-plane"))
    assert cost(result) <= 0.09 and set(result.burns["kind"]) == {"perigee", "apogee"}
    assert first_deputy(result)["max_deviation_km"] < 0.2 < 1 < first_deputy(result)["cross_track_drift_km"]


@pytest.mark.parametrize("law", LAWS)
def test_acquisition_is_reported_apart_from_keeping(law):
    example = hf.Scenario.example("acquisition").with_changes({"control": {"law": law}, "safety": {}})
    result = hf.simulate(example)
    deputy, acquisition = first_deputy(result), first_deputy(result)["acquisition"]
    assert result.relative[RTN_KM].iloc[0].tolist() == pytest.approx([0, 10, 0], abs=0.02)
    assert acquisition["complete"] and acquisition["max_deviation_km"] > 20 and deputy["max_deviation_km"] < 0.3
    assert acquisition["delta_v_m_s"] + deputy["keeping_m_s"] == pytest.approx(cost(result))
    assert deputy["keeping_m_s"] < acquisition["delta_v_m_s"] / 5
    if law == "optimal":
        after = result.relative["t_s"] > 3.5 * result.chief.period_s
        assert acquisition["t_s"] < 3.51 * result.chief.period_s and result.relative["deviation_km"][after].max() < 0.05


def test_a_shape_that_is_not_reached_is_said_so():
    result = hf.simulate(
        hf.Scenario.example("acquisition").with_changes({"control": {"law": "modified"}, "duration_days": 0.7})
    )
    assert not first_deputy(result)["acquisition"]["complete"] and warned(result, "has not reached its shape")


def test_a_deputy_with_only_an_orbit_holds_the_offsets_that_it_has():
    keys = {"relative_position_km": [1, 8, -2], "relative_velocity_m_s": [0.1, -0.2, 0.3]}
    result = hf.simulate(scenario(days=4, law="optimal", deputies=[{"name": "one", **keys}]))
    assert result.relative[RTN_KM + RTN_M_S].iloc[0].tolist() == pytest.approx([1, 8, -2, 0.1, -0.2, 0.3])
    chief, deputy = (states_m(result, name)[0] for name in ("chief", "one"))
    assert rtn_axes(chief) @ (deputy - chief)[:3] == pytest.approx([1e3, 8e3, -2e3])
    own, design = hf.to_mean(hf.StateVector.from_si(deputy), "2020-01-01") - result.chief, result.designs["one"]
    assert design.to_si()[1:] == pytest.approx(own.to_si()[1:], abs=1e-10)
    assert hf.differential_rates(result.chief, design).mean_anomaly_deg_day == pytest.approx(0, abs=1e-9)
    assert result.relative["deviation_km"].iloc[-72:].max() < 0.05


@pytest.mark.parametrize("law", ["modified", "optimal"])
def test_a_small_burn_is_not_made_and_its_error_carries_over(law):
    free, coarse = (hf.simulate(scenario(days=10, law=law, control__min_burn_mm_s=least)) for least in (0, 5))
    assert np.linalg.norm(coarse.burns[RTN_M_S], axis=1).min() >= 0.005
    assert 0 < len(coarse.burns) < len(free.burns) / 2
    assert coarse.burns["cross_track_m_s"].abs().sum() == pytest.approx(
        free.burns["cross_track_m_s"].abs().sum(), rel=0.25
    )


@pytest.mark.parametrize("law", ["modified", "optimal"])
def test_real_sensors_and_thrusters(law):
    result = hf.simulate(hf.Scenario.example("noisy").with_changes({"control.law": law}))
    assert 0.6 < cost(result) < 1.2 and 1 < first_deputy(result)["max_deviation_km"] < 6


def test_errors_depend_on_the_seed_and_not_on_the_other_deputies():
    noisy = hf.Scenario.example("noisy").with_changes({"duration_days": 2})
    alone, among, other = (hf.simulate(noisy.with_changes(c)) for c in ({}, {"deputies.count": 3}, {"errors.seed": 1}))
    assert cost(alone) == cost(among) != cost(other)


def test_errors_have_their_stated_sizes():
    noise = Noise(hf.Errors(position_m=2, velocity_mm_s=3, burn_scale=0.02, burn_pointing_deg=1).sizes(), 0, 0)
    assert noise.navigation(20000).std(axis=0) == pytest.approx([2, 2, 2, 3e-3, 3e-3, 3e-3], rel=0.03)
    flown = execute(np.tile([0, 5.0, 0], (20000, 1)), noise.execution(20000)) / 5
    assert np.linalg.norm(flown, axis=1).std() == pytest.approx(0.02, rel=0.03)
    assert np.degrees(flown[:, [0, 2]].std(axis=0)) == pytest.approx([1, 1], rel=0.03)


@pytest.mark.parametrize("law", ["modified", "optimal"])
def test_the_laws_absorb_a_differential_surface_force(law):
    keys = {"chief": hf.MeanElements(24400, 0.7263, 28, 0, 100, 180), "deputies__drag_area_m2": 8}
    keys |= {"deputies__solar_area_m2": 8, "dynamics": {"drag": True, "radiation_pressure": True}, "days": 5}
    adrift, held = (hf.simulate(scenario(law=name, **keys)) for name in ("none", law))
    assert first_deputy(held)["max_deviation_km"] < first_deputy(adrift)["max_deviation_km"] / 8
    assert cost(held) > 1.5 * cost(hf.simulate(scenario(law=law, **keys | {"dynamics": {}})))


@pytest.mark.parametrize("law", LAWS)
def test_every_law_refuses_a_near_circular_or_equatorial_chief(law):
    perch = [{"name": "one", "shape": "in-track", "distance_km": 5}]
    with pytest.raises(hf.InputError, match=r"needs a chief with e ≥ 0\.01"):
        hf.simulate(scenario(law=law, chief=hf.MeanElements(8000, 0.005, 50, 0, 0, 0), deputies=perch))
    with pytest.raises(hf.InputError, match="no node to hold"):
        hf.simulate(scenario(law=law, chief__i_deg=0, deputies=perch, dynamics__model="keplerian"))


def test_a_deputy_too_far_for_the_linear_laws_is_an_error():
    far = [{"name": "one", **WHEEL, "orbit": MOLNIYA + hf.Offsets(di_deg=30)}]
    with pytest.raises(hf.RunError, match="too far off"):
        hf.simulate(scenario(law="modified", chief=MOLNIYA, deputies=far))
