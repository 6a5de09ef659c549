"""The planned law, by what its flights do."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.control import cones
from hefly_orekit.laws.planned import PlannedLaw
from hefly_orekit.paper.flights import table1_scenario
from hefly_orekit.planning import cone_program
from hefly_orekit.planning.options import Options
from tests.planned_scenarios import PERCH, PLAIN_WHEEL, QUICK, keep_out, planned, sizes_m_s, swapping
from tests.satkit_oracle import replay_miss_m
from tests.support import RTN_KM, WHEEL, angles, cost, distance, first_deputy, scenario, states_m, warned

MEAN_LATITUDE = {"deputies__invariance": "mean-latitude", "dynamics": QUICK}


@pytest.mark.long
@pytest.mark.parametrize(
    "start, most_m_s, bounds_m_s",
    [("design", [0.36, 0.86, 0.325, 0], [0.327, 0.825, 0.307, 0]), ("best", [0.245, 0.81, 0.234, 0], None)],
)
def test_table_1_for_two_months(start, most_m_s, bounds_m_s):
    budget = hf.simulate(
        table1_scenario().with_changes({"control": {"law": "planned", "box_km": 1, "start": start}})
    ).budget
    assert (budget["total_m_s"] <= most_m_s).all() and (budget["burn_count"] <= [12, 70, 6, 0]).all()
    assert (budget["max_deviation_km"] <= 1.02).all() and (budget["lower_bound_m_s"] <= budget["total_m_s"]).all()
    if bounds_m_s:  # those of an independent prototype
        assert budget["lower_bound_m_s"].tolist() == pytest.approx(bounds_m_s, abs=1e-3)


@pytest.fixture(scope="module")
def fortnight():
    return hf.simulate(planned(15, output__samples_per_orbit=1000))


def test_the_flown_path_keeps_the_box_between_the_nodes_and_satkit_flies_it_again(fortnight):
    deputy = first_deputy(fortnight)
    assert 0.98 < fortnight.relative["deviation_km"].max() <= deputy["max_deviation_km"] + 1e-4 < 1.02
    assert set(fortnight.burns["kind"]) == {"planned"} and deputy["burn_count"] <= 3 and deputy["plans"] == 1
    assert deputy["lower_bound_m_s"] <= cost(fortnight) < cost(hf.simulate(scenario(15, "optimal"))) / 2
    assert replay_miss_m(fortnight, fortnight.burns) < 2 < replay_miss_m(fortnight, fortnight.burns[1:])
    off_km = distance(fortnight.relative[RTN_KM], fortnight.targets[RTN_KM])
    assert off_km == pytest.approx(fortnight.relative["deviation_km"], abs=1e-9)


@pytest.mark.long
def test_a_plan_that_uses_up_its_box_gives_no_yearly_rate(fortnight):
    assert first_deputy(fortnight)["keeping_per_year_m_s"] is None and "finish = 'on-target'" in repr(fortnight)
    short, long = (hf.simulate(planned(days, {"finish": "on-target"}, dynamics=QUICK)) for days in (10, 30))
    rates = [first_deputy(result)["keeping_per_year_m_s"] for result in (short, long)]
    assert rates[0] == pytest.approx(rates[1], rel=0.05) and long.relative["deviation_km"].iloc[-1] < 0.01


def test_the_same_input_gives_the_same_plan_and_shows_progress():
    fractions = []
    first, second = (hf.simulate(planned(6, **MEAN_LATITUDE), progress=fractions.append) for _ in range(2))
    assert len(first.burns) and first.burns.equals(second.burns)
    assert fractions[-1] == pytest.approx(1) and np.diff(fractions).max() < 0.15


@settings(max_examples=8)
@given(st.floats(0, 0.95), st.floats(0, 180), angles, angles, st.sampled_from(["secular-j2", "keplerian"]))
@pytest.mark.long
def test_any_orbit_is_kept(e, i_deg, argp_deg, anomaly_deg, model):
    chief = hf.MeanElements(8000 / (1 - e), e, i_deg, 40, argp_deg, anomaly_deg)
    deputies = [{"name": "one", "shape": "elements", "da_km": 0.02, "de": 2 / chief.a_km, "dargp_deg": 0.01}]
    keys = {"chief": chief, "deputies": deputies, "dynamics": {"model": model}, "output__samples_per_orbit": 1500}
    result = hf.simulate(planned(6 * chief.period_s / 86400, {"box_km": 0.2}, **keys))
    assert len(result.burns) and result.relative["deviation_km"].max() <= 0.2 * 1.02
    assert 0 < first_deputy(result)["lower_bound_m_s"] <= cost(result)


@pytest.mark.parametrize(
    "days, box_km, chief, deputy, dynamics",
    [
        (
            1,
            0.02,
            (6900, 0, 97.4, 30, 0, 0),
            {"shape": "chao-wheel", "radius_km": 1, "drag_area_m2": 6},
            {"drag": True},
        ),
        (3, 0.1, (24400, 0.7, 0, 0, 0, 0), WHEEL, {"mean_theory": "dsst"}),
        (4, 0.1, (26561, 0.72, 150, 50, 270, 0), WHEEL, {"model": "numerical-j2"}),
        (25, 0.5, (180000, 0.95, 28, 50, 10, 180), WHEEL, {}),
        (3, 0.3, (24400, 0.7263, 7, 0, 100, 180), WHEEL | {"mass_kg": 200}, {"drag": True, "radiation_pressure": True}),
    ],
    ids=["circular", "equatorial", "retrograde", "e=0.95", "unlike"],
)
@pytest.mark.long
def test_hard_orbits_on_orekit(days, box_km, chief, deputy, dynamics):
    keys = {"chief": hf.MeanElements(*chief), "deputies": [{"name": "one", **deputy}], "dynamics": dynamics}
    result = hf.simulate(planned(days, {"box_km": box_km}, output__samples_per_orbit=400, **keys))
    assert len(result.burns) and result.relative["deviation_km"].max() <= 1.02 * box_km
    assert first_deputy(result)["lower_bound_m_s"] <= cost(result) <= 1.3 * first_deputy(result)["lower_bound_m_s"]


@pytest.mark.long
def test_a_long_run_is_planned_in_windows_with_nearly_the_whole_runs_bound(monkeypatch):
    run = planned(20, **MEAN_LATITUDE)
    whole = first_deputy(hf.simulate(run))
    monkeypatch.setattr(PlannedLaw, "options", Options(window_orbits=12, overlap_orbits=8))
    pieces = first_deputy(hf.simulate(run))
    assert (whole["plans"], pieces["plans"]) == (1, 3) and pieces["max_deviation_km"] <= 1.02
    assert 0.93 * whole["lower_bound_m_s"] < pieces["lower_bound_m_s"] <= 1.002 * whole["lower_bound_m_s"]
    assert pieces["delta_v_m_s"]["total"] < 1.1 * whole["delta_v_m_s"]["total"]


@pytest.mark.parametrize(
    "rule", [{"min_burn_mm_s": 30}, {"max_burn_m_s": 0.002}, {"min_burn_mm_s": 4, "max_burn_m_s": 0.005}]
)
@pytest.mark.long
def test_no_burn_is_too_small_or_too_large_and_the_box_still_holds(rule):
    free, ruled = (hf.simulate(planned(6, given, **MEAN_LATITUDE)) for given in ({}, rule))
    least_m_s, most_m_s = rule.get("min_burn_mm_s", 0) / 1e3, rule.get("max_burn_m_s", np.inf)
    assert not least_m_s <= sizes_m_s(free).min() <= sizes_m_s(free).max() <= most_m_s
    assert least_m_s <= sizes_m_s(ruled).min() <= sizes_m_s(ruled).max() <= most_m_s
    assert first_deputy(ruled)["max_deviation_km"] <= 1.02


@pytest.mark.parametrize("low_km, high_km", [(20000, None), (0, 5000), (10000, 10200)])
def test_burns_keep_to_their_heights(low_km, high_km):
    rule = {"no_burn_below_km": low_km} | ({"no_burn_above_km": high_km} if high_km else {})
    result = hf.simulate(planned(4, rule | {"box_km": 0.3}, output__samples_per_orbit=3000, **MEAN_LATITUDE))
    heights_km = (
        np.interp(result.burns["t_s"], result.relative["t_s"], distance(states_m(result, "one"), 0) / 1e3) - 6378.137
    )
    assert low_km <= heights_km.min() <= heights_km.max() <= (high_km or np.inf)
    assert first_deputy(result)["max_deviation_km"] <= 0.306


@pytest.mark.long
def test_the_best_start_is_in_the_box_even_across_an_unheld_track():
    design, best = (hf.simulate(planned(20, {"start": start}, dynamics=QUICK)) for start in ("design", "best"))
    assert cost(best) < 0.5 * cost(design) and 0.5 < best.relative["deviation_km"][:72].max() <= 1.02
    loose = hf.simulate(planned(10, {"start": "best", "hold": "in-plane"}, **MEAN_LATITUDE))
    assert np.abs(loose.relative["cross_track_km"] - loose.targets["cross_track_km"])[:72].max() < 1.05
    assert distance(loose.relative[RTN_KM], loose.targets[RTN_KM])[0] <= 1.02


@pytest.mark.parametrize("orbit, arrive_days", [(PERCH, None), (hf.MeanElements(26571, 0.72, 63.4, 50, 270, 178), 3.3)])
@pytest.mark.long
def test_an_acquisition_arrives_on_time_and_is_costed_apart(orbit, arrive_days):
    result = hf.simulate(planned(5, deputies=[{"name": "d", "orbit": orbit, **WHEEL, "arrive_days": arrive_days}]))
    deputy, arrival_s = first_deputy(result), arrive_days * 86400 if arrive_days else 4 * result.chief.period_s
    acquisition = deputy["acquisition"]
    assert (
        acquisition["complete"]
        and acquisition["t_s"] == pytest.approx(arrival_s)
        and acquisition["max_deviation_km"] > 20
    )
    assert (
        result.relative["deviation_km"][result.relative["t_s"] >= arrival_s].max() <= deputy["max_deviation_km"] <= 1.02
    )
    assert acquisition["delta_v_m_s"] == pytest.approx(sizes_m_s(result)[result.burns["t_s"] < arrival_s].sum())
    assert deputy["keeping_m_s"] < 0.02 * acquisition["delta_v_m_s"]


def test_a_change_along_a_circle_costs_what_clohessy_and_wiltshire_say(tmp_path):
    """To drift by y in n whole orbits and stop, 2 y / (3 n T)."""
    chief = hf.MeanElements(7000, 0, 50, 0, 0, 0)
    days = chief.period_s / 86400
    keys = {"chief": chief, "deputies": [swapping("d", 5, 15, days, 6 * days)], "dynamics": {"model": "keplerian"}}
    result = hf.simulate(planned(8 * days, {"box_km": 0.01}, **keys))
    (change,) = first_deputy(result)["changes"]
    assert change["delta_v_m_s"] == pytest.approx(2 * 10e3 / (3 * 5 * chief.period_s), rel=0.01)
    assert first_deputy(result)["keeping_m_s"] < 1e-3 and first_deputy(result)["in_plane_drift_km"] < 0.02
    assert result.relative["in_track_km"].iloc[[0, -1]].tolist() == pytest.approx([5, 15], abs=0.011)
    assert hf.load_result(result.save(tmp_path)).scenario.deputies[0].changes == result.scenario.deputies[0].changes


def test_a_swap_goes_round_the_chief():
    free, kept = (hf.simulate(planned(4, deputies=[swapping("a", 10, -10)], safety=s)) for s in ({}, keep_out(4)))
    assert free.summary["closest_approach"]["distance_km"] < 4 <= kept.summary["closest_approach"]["distance_km"]
    assert cost(kept) < 1.1 * cost(free) and kept.summary["approaches"] == [] and kept.summary["passive_safety"]


@pytest.mark.parametrize(
    "deputies",
    [
        [swapping("a", 10, 30), swapping("b", 30, 10)],
        [swapping("a", 10, 30), {"name": "b", "shape": "boomerang", "distance_km": 20}],
    ],
)
@pytest.mark.long
def test_deputies_keep_clear_of_each_other(deputies):
    keys = {"deputies": deputies, "dynamics": QUICK, "output__samples_per_orbit": 2000}
    free, kept = (hf.simulate(planned(4, safety=safety, **keys)) for safety in ({}, keep_out(5)))
    nearest_km = [distance(states_m(result, "a"), states_m(result, "b")).min() / 1e3 for result in (free, kept)]
    assert nearest_km[0] < 5 <= nearest_km[1] and kept.budget["max_deviation_km"].max() <= 1.02


@pytest.mark.long
def test_a_keep_out_that_binds_on_every_orbit_of_a_sight_line():
    result = hf.simulate(hf.Scenario.example("proba3").with_changes({"errors": {}, "safety.passive_km": None}))
    assert 0.05 <= result.summary["closest_approach"]["distance_km"] < 0.051 and result.summary["planner"]["converged"]
    assert cost(result) < 1.07 * first_deputy(result)["lower_bound_m_s"]


def test_pairs_that_start_inside_the_keep_out_leave_it_and_stay_out():
    result = hf.simulate(hf.Scenario.example("separation").with_changes({"duration_days": 4, "dynamics": QUICK}))
    passes = result.summary["approaches"]
    assert len(passes) == 3 and all(
        found["entry_t_s"] == 0 and found["exit_t_s"] < result.chief.period_s for found in passes
    )


@pytest.mark.parametrize(
    "control, changes, cause",
    [
        ({"no_burn_below_km": 50000}, MEAN_LATITUDE, "no_burn_below_km = 50000, which leaves it nowhere"),
        ({"max_burn_m_s": 2e-6}, MEAN_LATITUDE, "max_burn_m_s = 2e-06"),
        ({}, {"deputies__thrust_n": 1e-6, **MEAN_LATITUDE}, "thrust_n = 1e-06"),
        (
            {"max_burn_m_s": 0.003},
            {"deputies": [{"name": "one", "orbit": PERCH, **WHEEL, "arrive_days": 1}]},
            "arrive_days = 1 is",
        ),
        (
            {},
            {"deputies": PLAIN_WHEEL, "safety": keep_out(11.5), "dynamics": QUICK},
            "keep_out_km = 11.5.*clear of 'chief'",
        ),
    ],
)
@pytest.mark.long
def test_a_refusal_names_the_deputy_the_time_the_constraint_and_a_box_that_does(control, changes, cause):
    with pytest.raises(hf.InputError, match=rf"deputy 'one': no plan .*{cause}.* at 2020-01-0\d") as refusal:
        hf.simulate(planned(4, control, **changes))
    box_km = float(re.search(r"About box_km = ([\d.]+) would do", str(refusal.value))[1])
    assert (
        first_deputy(hf.simulate(planned(4, control | {"box_km": box_km}, **changes)))["max_deviation_km"] > box_km / 2
    )


def test_a_stall_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(cones, "_RECOVERIES", ())
    monkeypatch.setattr(cone_program, "solve_cones", lambda *given, **_: cones.solve_cones(*given, max_iter=1))
    with pytest.raises(hf.RunError, match="solver stalled"):
        hf.simulate(planned(4, **MEAN_LATITUDE))


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"control": {"law": "planned"}}, "needs box_km"),
        ({"control.no_burn_above_km": 100, "control.no_burn_below_km": 200}, "leave no height"),
        ({"control.max_burn_m_s": 0.001, "control.min_burn_mm_s": 2}, "over min_burn_mm_s"),
        ({"deputies": [swapping("a", 10, 20, 1, 9)]}, "arrive_days = 9 is after the run's end"),
        ({"deputies": [swapping("a", 10, 20, 2, 1)]}, "must be after leave_days"),
        ({"deputies": [swapping("a", 10, 20)], "control.law": "optimal"}, "changes need law = 'planned'"),
        ({"deputies.count": 2, "deputies.changes": swapping("a", 1, 2)["changes"]}, "only to another wheel"),
    ],
)
def test_bad_keys_are_refused(changes, message):
    with pytest.raises(hf.InputError, match=message):
        hf.simulate(planned(4, dynamics=QUICK).with_changes(changes))


def test_its_keys_are_said_to_be_ignored_by_other_laws():
    result = hf.simulate(scenario(1, "optimal", control__finish="on-target", deputies__arrive_days=1, dynamics=QUICK))
    assert warned(result, "control.finish is ignored") and warned(result, "one.arrive_days is ignored")


# Molniya 1-83's element set, flown on to days 280 and 360: the epoch, the position and the velocity.
LOW = "2007-04-01T09:26:39.458", [2766.279836, 1904.471694, -5628.113165], [-8.333166384, 5.677039169, -2.175136342]
LAST = "2007-06-20T03:37:00.061", [3043.739319, 1182.614143, -5587.053496], [-6.46474213, 7.557073246, -1.922436145]


@pytest.mark.parametrize("start, days", [(LOW, 30), (LAST, 1.5)], ids=["low", "re-entering"])
@pytest.mark.long
def test_a_decaying_molniya_with_an_unlike_deputy(start, days):
    """The deputy has twice the chief's drag. In the last days the perigee is under 100 km."""
    chief = hf.Chief(orbit=hf.StateVector(*start[1:]), mass_kg=1600, solar_area_m2=20, drag_area_m2=20)
    deputy = {"name": "one", **WHEEL, "radius_km": 5, "invariance": "in-plane", "mass_kg": 120}
    keys = {"epoch": start[0], "chief": chief, "deputies": [deputy | {"solar_area_m2": 3, "drag_area_m2": 3}]}
    result = hf.simulate(planned(days, {"box_km": 0.5}, dynamics={"drag": True, "radiation_pressure": True}, **keys))
    deputy = first_deputy(result)
    assert deputy["max_deviation_km"] <= 0.51 and 0.7 * cost(result) < deputy["lower_bound_m_s"] <= cost(result)


def test_a_least_burn_far_above_the_need_is_made_and_undone():
    free, ruled = (
        hf.simulate(planned(4, {"box_km": 0.3, "min_burn_mm_s": least}, **MEAN_LATITUDE)) for least in (0, 500)
    )
    assert cost(free) < 0.1 and sizes_m_s(ruled).min() >= 0.5 and first_deputy(ruled)["max_deviation_km"] <= 0.3


def test_a_best_start_that_keeps_the_box_by_itself_needs_no_burn():
    design, best = (hf.simulate(planned(5, {"box_km": 0.3, "start": start})) for start in ("design", "best"))
    assert cost(best) == 0 < cost(design) and first_deputy(best)["max_deviation_km"] <= 0.306


@pytest.mark.parametrize(
    "slack", [{"deputies__thrust_n": 1e6}, {"deputies__thrust_n": 1e12, "control__max_burn_m_s": 1e9}]
)
def test_a_limit_that_is_far_from_binding_changes_nothing(slack):
    free, limited = (hf.simulate(planned(2, {"box_km": 0.05}, **keys)) for keys in ({}, slack))
    assert cost(limited) == pytest.approx(cost(free), rel=2e-3) and cost(free) == pytest.approx(0.00724, rel=0.02)
    assert first_deputy(limited)["max_deviation_km"] <= 0.05
