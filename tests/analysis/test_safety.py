from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import hefly_orekit as hf
from hefly_orekit.analysis import passive_safety
from tests.support import WHEEL, angles, chiefs, distance, first_deputy, fly, scenario, states_m, warned


@settings(max_examples=10)
@given(chiefs, angles, angles)
@pytest.mark.long
def test_closest_approach_equals_a_brute_force_search_of_every_pair(chief, first_deg, second_deg):
    deputies = [
        {"name": "a", **WHEEL, "phase_deg": first_deg, "cross_track_km": 2},
        {"name": "b", **WHEEL, "radius_km": 8, "phase_deg": second_deg},
    ]
    keys = {"days": 2 * chief.period_s / 86400, "chief": chief, "deputies": deputies, "dynamics__model": "secular-j2"}
    sparse, dense = (hf.simulate(scenario(output__samples_per_orbit=count, **keys)) for count in (1, 5000))
    paths = {name: states_m(dense, name) for name in ("chief", "a", "b")}
    ranges_km = {pair: distance(*map(paths.get, pair)) / 1e3 for pair in combinations(paths, 2)}
    closest = sparse.summary["closest_approach"]
    assert -1e-6 < min(map(min, ranges_km.values())) - closest["distance_km"] < 1e-3
    assert ranges_km[tuple(closest["between"])].min() == pytest.approx(closest["distance_km"], abs=1e-3)
    assert first_deputy(sparse)["max_range_km"] == pytest.approx(ranges_km["chief", "a"].max(), abs=1e-3)


def test_the_cross_track_line_is_caught_flying_through_the_chief():
    deputies = [{"name": "line", "shape": "cross-track", "distance_km": 10}]
    keys = {
        "deputies": deputies,
        "dynamics__model": "keplerian",
        "chief__argp_deg": 233,
        "output__samples_per_orbit": 3,
    }
    result = hf.simulate(scenario(**keys))
    assert result.summary["closest_approach"]["distance_km"] < 0.003
    assert warned(result, "'chief' and 'line' come within") and warned(result, "1% of their largest range")


@pytest.mark.long
def test_keep_out_warns_with_pair_and_time(kept):
    closest = kept.summary["closest_approach"]
    inside, outside = (
        hf.simulate(scenario(days=10, law="modified", safety={"keep_out_km": km, "coast_orbits": 1})) for km in (12, 5)
    )
    assert warned(
        inside, f"'chief' and 'one' come within {closest['distance_km']:.3f} km at {closest['time_utc'][:19]}"
    )
    assert warned(inside, "Not passively safe") and not outside.summary["warnings"]
    assert kept.summary["passive_safety"] is None


@pytest.mark.parametrize(
    "changes",
    [
        {"errors": {"velocity_mm_s": 1}},
        {"control.law": "optimal", "deputies.count": 3},
        {"errors": {"velocity_mm_s": 3}, "deputies.thrust_n": 0.02, "duration_days": 2},
        {"chief.burns": [{"at_days": 2.2, "in_track_m_s": 0.5}], "deputies.count": 2},
    ],
)
@pytest.mark.long
def test_the_screen_finds_the_same_worst_case_as_flying_them_all(changes):
    flight = fly(scenario(days=4, law="modified", safety={"keep_out_km": 1, "coast_orbits": 5}).with_changes(changes))
    screened, found = passive_safety.assess_passive_safety(flight)
    every = passive_safety.Search(screened.fleet, None, screened.flown)
    expected = every.worst_coast()
    assert found.approach.distance_m == pytest.approx(expected.approach.distance_m, abs=0.05)
    assert screened.cases_flown < every.cases_flown == every.cases


@pytest.mark.parametrize("days, misses_a_burn", [(3, False), (2.76, True)])
def test_the_worst_coast_can_be_flown_again_as_a_scenario(days, misses_a_burn):
    keys = {"errors": {"velocity_mm_s": 1}, "output__samples_per_orbit": 720}
    result = hf.simulate(scenario(days=days, law="modified", safety={"keep_out_km": 1}, **keys))
    worst = result.summary["passive_safety"]
    assert worst["first_missed_burn_t_s"] == (worst["stop_t_s"] if misses_a_burn else None)
    row = np.searchsorted(result.relative["t_s"], worst["stop_t_s"]) - misses_a_burn
    assert not result.burns["t_s"].between(result.relative["t_s"][row], worst["stop_t_s"] - 0.1).any()
    chief, deputy = (hf.StateVector.from_si(states_m(result, name)[row]) for name in ("chief", "one"))
    start = {"epoch": result.relative["time_utc"][row], "chief": chief, "deputies": [{"name": "one", "orbit": deputy}]}
    adrift = hf.simulate(scenario(days=10 * result.chief.period_s / 86400, **start))
    assert adrift.summary["closest_approach"]["distance_km"] == pytest.approx(worst["distance_km"], abs=1e-3)
    assert worst["distance_km"] < result.summary["closest_approach"]["distance_km"] - 0.05
