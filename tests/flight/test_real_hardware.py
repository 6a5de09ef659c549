"""The filter, finite burns, burns fixed beforehand, and what no law can know."""

from dataclasses import replace

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.flight import formation_flight
from hefly_orekit.flight.formation_flight import fly_draw
from tests.planned_scenarios import ERRORS, PLAIN_WHEEL, PROBA_3, QUICK, keep_out, planned, sizes_m_s, swapping
from tests.satkit_oracle import replay_miss_m
from tests.support import RTN_M_S, cost, distance, first_deputy, fly, scenario, states_m, warned

FILTERED = ERRORS | {"filter": "kalman"}
UNKNOWNS = {"area_scale": 0.1, "start_position_m": 20, "start_velocity_mm_s": 5, "burn_failure": 0.1}
SUNLIT = {"radiation_pressure": True}
LAWS = [{"law": "schaub-alfriend"}, {"law": "modified"}, {"law": "optimal"}, {"law": "planned", "box_km": 0.3}]


def both_engines(study, runs):
    return [hf.montecarlo(study, runs, seed=1, engine=engine, workers=1) for engine in ("linear", "orekit")]


@pytest.mark.parametrize(
    "errors, dynamics",
    [(FILTERED, {}), (FILTERED | UNKNOWNS | {"fix_below_km": 20000, "fixes_per_orbit": 12}, SUNLIT)],
    ids=["plain", "unknowns"],
)
@pytest.mark.long
def test_the_filters_errors_on_orekit_match_its_own_covariance(errors, dynamics):
    study = scenario(2.3, "modified", errors=errors, dynamics=dynamics)
    stage = fly(study).stage
    flights = (fly_draw(stage, replace(study.errors.sizes(), seed=seed), None) for seed in range(40))
    scores = np.array(
        [navigation.errors_m / navigation.sigmas_m for navigation in (f.deputies[0].navigation for f in flights)]
    )
    # 200 looks an axis, which are not independent: the root mean square is known to about 8%.
    assert np.sqrt(np.mean(scores**2, axis=(0, 1))) == pytest.approx(1, abs=0.2)
    assert np.mean(np.abs(scores) < 3) > 0.985


def test_the_filter_takes_a_quarter_off_the_modified_law_and_its_table_is_stored(tmp_path):
    raw, filtered = (hf.simulate(scenario(10, "modified", errors=errors)) for errors in (ERRORS, FILTERED))
    assert cost(filtered) < 0.75 * cost(raw) and first_deputy(filtered)["max_deviation_km"] < 0.2
    assert raw.navigation is first_deputy(raw)["navigation_error_m"] is None
    errors_m = filtered.navigation[["radial_error_m", "in_track_error_m", "cross_track_error_m"]]
    assert first_deputy(filtered)["navigation_error_m"] == pytest.approx(np.sqrt((errors_m**2).sum(axis=1).mean()))
    assert hf.load_result(filtered.save(tmp_path)).navigation.equals(filtered.navigation)
    assert hf.load_result(raw.save(tmp_path, force=True)).navigation is None


def test_without_the_filter_a_seed_gives_what_the_first_release_gave():
    result = hf.simulate(hf.Scenario.example("noisy").with_changes({"duration_days": 5, "control.law": "optimal"}))
    assert cost(result) == pytest.approx(0.048144291, rel=1e-6)


@pytest.mark.parametrize("control", LAWS[1:], ids=lambda control: control["law"])
def test_with_no_fix_to_tell_it_a_law_cannot_know_what_was_drawn(control):
    errors = {"filter": "kalman", "position_m": 1e4, "velocity_mm_s": 1e4, "start_position_m": 0.5}
    first, second = (
        hf.simulate(
            scenario(
                3, control=control, errors=errors | {"seed": seed}, dynamics=QUICK, deputies__invariance="mean-latitude"
            )
        )
        for seed in (1, 2)
    )
    assert abs(first.relative["deviation_km"] - second.relative["deviation_km"]).max() > 0.01
    assert cost(first) == pytest.approx(cost(second), rel=2e-3)


@pytest.mark.long
def test_two_months_under_errors_take_few_burns_and_keep_the_box():
    draws = hf.montecarlo(planned(60, errors=ERRORS), 20, seed=1, engine="linear", workers=1)
    assert draws["total_m_s"].max() < 0.36 and draws["burn_count"].max() <= 15 and draws["plans"].max() < 15
    assert (draws["max_deviation_km"] <= 1).mean() >= 0.95


@pytest.mark.long
def test_the_box_holds_with_unknown_areas_and_fixes_only_near_perigee():
    errors = ERRORS | {"area_scale": 0.1, "fix_below_km": 20000}
    study = planned(20, chief=PROBA_3, deputies=PLAIN_WHEEL, errors=errors, dynamics=SUNLIT | {"drag": True})
    assert hf.montecarlo(study, 8, seed=1, engine="linear", workers=1)["max_deviation_km"].max() <= 1


def test_a_draw_that_leaves_its_box_comes_back_and_says_so(tmp_path):
    result = hf.simulate(planned(5, errors=ERRORS | {"start_position_m": 2000}, dynamics=QUICK))
    assert hf.load_result(result.save(tmp_path)).summary == result.summary
    assert warned(result, "leaves its box") and warned(result, "is back inside after")
    assert first_deputy(result)["beyond_box_km"] > 0.5 and result.relative["deviation_km"].iloc[-400:].max() <= 1


@pytest.mark.long
def test_the_keep_out_gets_a_margin_for_the_errors():
    study = planned(4, deputies=[swapping("a", 10, -10)], safety=keep_out(5), dynamics=QUICK)
    assert hf.simulate(study).summary["closest_approach"]["distance_km"] < 5.1
    draws = hf.montecarlo(study.with_changes({"errors": ERRORS}), 4, seed=1, engine="linear", workers=1)
    assert draws["closest_approach_km"].min() > 5 and draws["keep_out_entries"].max() == 0


def jolted_neighbours():
    """2 km apart, and a jolt of 20 mm/s drifts either past the other within an orbit or two."""
    deputies = [{"name": name, "shape": "boomerang", "distance_km": km} for name, km in (("a", 12), ("b", 10))]
    errors = ERRORS | {"start_velocity_mm_s": 20}
    return planned(3, deputies=deputies, safety=keep_out(1), dynamics=QUICK, errors=errors)


@pytest.mark.long
def test_an_error_does_not_strand_a_deputy_beyond_its_neighbour():
    study = jolted_neighbours()
    kept, free = (
        hf.montecarlo(own, 6, seed=1, engine="linear", workers=1) for own in (study, study.with_changes({"safety": {}}))
    )
    assert kept["closest_approach_km"].min() > 1 and kept["max_deviation_km"].max() <= 1
    assert kept["total_m_s"].sum() < 2 * free["total_m_s"].sum()


@pytest.mark.long
def test_on_orekit_under_errors_a_swap_goes_round_the_chief_and_round_a_neighbour():
    deputies = [swapping("one", 10, -10), {"name": "b", "shape": "boomerang", "distance_km": 50}, swapping("c", 40, 60)]
    study = planned(4, deputies=deputies, safety=keep_out(5), errors=ERRORS, output__samples_per_orbit=2000)
    free, kept = (hf.simulate(own) for own in (study.with_changes({"safety": {}}), study))
    for pair in (("chief", "one"), ("b", "c")):
        nearest_km = [distance(*(states_m(result, name) for name in pair)).min() / 1e3 for result in (free, kept)]
        assert nearest_km[0] < 5 < nearest_km[1]
    assert kept.summary["approaches"] == [] and replay_miss_m(kept, kept.burns) < 2
    assert not warned(kept, "room for the errors")


def test_a_worker_plans_once_for_all_its_draws_and_each_is_what_simulate_gives(monkeypatch):
    study, flown = planned(2, {"box_km": 0.1}, errors=ERRORS | {"burn_failure": 0.011}, safety=keep_out(1)), []
    fly_nominal = formation_flight.fly_nominal
    monkeypatch.setattr(formation_flight, "fly_nominal", lambda stage: flown.append(stage) or fly_nominal(stage))
    draws = hf.montecarlo(study, 3, seed=1, engine="orekit", workers=1)
    assert len(flown) == 1 and draws["total_m_s"].nunique() == 3
    alone = hf.simulate(study.with_changes({"errors.seed": int(draws["seed"][2])}))
    assert (cost(alone), alone.summary["passive_safety"]["distance_km"]) == tuple(
        draws.loc[2, ["total_m_s", "passive_safety_km"]]
    )


def test_burns_fail_as_often_as_asked():
    study = scenario(10, "modified", errors={"burn_failure": 0.3}, dynamics=QUICK, deputies__invariance="mean-latitude")
    whole = len(hf.simulate(study.with_changes({"errors": {}})).burns)
    assert hf.montecarlo(study, 50, engine="linear")["burn_count"].mean() == pytest.approx(0.7 * whole, rel=0.04)


@pytest.mark.parametrize(
    "study",
    [
        scenario(3, "modified", errors=FILTERED | UNKNOWNS, dynamics=SUNLIT),
        scenario(
            2, "modified", errors=FILTERED, deputies__thrust_n=0.01, chief__burns=[{"at_days": 1, "in_track_m_s": 0.2}]
        ),
        scenario(2, "optimal", errors=ERRORS),
        planned(4, {"box_km": 0.2}, errors=ERRORS, deputies__thrust_n=0.1),
    ],
    ids=["batched", "thrust", "optimal", "planned"],
)
@pytest.mark.long
def test_the_linear_engine_follows_orekit_with_every_law_and_error(study):
    linear, full = both_engines(study, 3)
    assert full["total_m_s"].nunique() == 3
    for column in ("total_m_s", "max_deviation_km", "navigation_error_m"):
        assert linear[column].tolist() == pytest.approx(full[column].tolist(), rel=0.03, nan_ok=True)


@pytest.mark.parametrize("control", LAWS, ids=lambda control: control["law"])
@pytest.mark.long
def test_finite_burns_never_overlap_and_tend_to_impulses_and_satkit_flies_them(control):
    impulsive, strong, weak = (
        hf.simulate(scenario(3, control=control, deputies__thrust_n=n)) for n in (None, 1000, 2e-3)
    )
    assert not impulsive.burns["duration_s"].any() and cost(strong) == pytest.approx(cost(impulsive), rel=2e-3)
    burns = weak.burns
    assert burns["duration_s"].to_numpy() == pytest.approx(sizes_m_s(weak) * 500 / 2e-3, rel=1e-3)
    assert (
        np.diff(burns["t_s"]) >= (burns["duration_s"][1:].to_numpy() + burns["duration_s"][:-1].to_numpy()) / 2
    ).all()
    assert replay_miss_m(weak, burns, parts=1) < 0.5
    assert first_deputy(weak)["propellant_kg"] == pytest.approx(2e-3 * burns["duration_s"].sum() / (220 * 9.80665))


def test_a_burn_too_long_for_an_impulse_is_a_warning():
    short, long = (hf.simulate(scenario(2, "modified", deputies__thrust_n=n, dynamics=QUICK)) for n in (1, 1e-4))
    assert warned(long, "too long to act as the impulses") and not short.summary["warnings"]


@pytest.mark.long
def test_a_millinewton_keeps_a_wheel_for_little_more_than_impulses():
    keys = {"chief": PROBA_3, "deputies": PLAIN_WHEEL}
    impulsive, weak = (hf.simulate(planned(15, **keys, deputies__thrust_n=n)) for n in (None, 1e-3))
    assert cost(weak) <= 1.15 * cost(impulsive) and first_deputy(weak)["max_deviation_km"] <= 1.02
    assert len(weak.burns) > len(impulsive.burns) and not weak.summary["warnings"]


@pytest.mark.parametrize("control", LAWS, ids=lambda control: control["law"])
def test_deputies_follow_a_chief_that_raises_its_perigee(control):
    result = hf.simulate(scenario(3, control=control, chief__burns=[{"at_days": 1, "in_track_m_s": 10}]))
    fixed = result.burns[result.burns["t_s"] == 86400]
    assert fixed[["deputy", "kind"]].to_numpy().tolist() == [["chief", "scheduled"], ["one", "follow"]]
    deputy = first_deputy(result)
    assert deputy["max_deviation_km"] < 0.6 and deputy["keeping_m_s"] == pytest.approx(cost(result) - 10)
    chief = {"total_m_s": 10, "propellant_kg": 500 * -np.expm1(-10 / 2157.463), "failed_burns": 0, "burn_days": 1}
    assert {key: result.summary["chief"][key] for key in chief} == pytest.approx(chief)
    assert deputy["keeping_per_year_m_s"] is None and replay_miss_m(result, result.burns) < 0.5
    if control["law"] == "modified":  # it burns at the new orbit's perigees, which come later
        perigees_s = result.burns["t_s"][result.burns["kind"] == "perigee"]
        assert np.diff(perigees_s)[-1] - np.diff(perigees_s)[0] == pytest.approx(
            3 * 43080 * 10 * 1563 * 26561e3 / 3.986e14, abs=5
        )  # 3 T a v Δv / μ


def test_the_box_holds_while_a_weaker_deputy_repeats_the_chiefs_burn():
    burn = [{"at_days": 1, "in_track_m_s": 10}]
    run = planned(3, chief__burns=burn, chief__thrust_n=20, deputies__thrust_n=5, output__samples_per_orbit=2000)
    assert 0.9 < hf.simulate(run).relative["deviation_km"].max() <= 1.02


def test_a_deputy_with_no_thruster_repeats_a_long_burn_as_the_chief_makes_it():
    result = hf.simulate(
        scenario(2, "optimal", chief__burns=[{"at_days": 0.748, "in_track_m_s": 3}], chief__thrust_n=1)
    )
    assert result.burns["duration_s"].nlargest(2).tolist() == pytest.approx([1499, 1499], abs=1)
    assert first_deputy(result)["max_deviation_km"] < 1


def test_with_no_law_a_burn_table_is_flown_and_nobody_follows(kept):
    rows = kept.burns[:6]
    table = [{"time_utc": row["time_utc"], **row[RTN_M_S]} for _, row in rows.iterrows()]
    again = hf.simulate(scenario(1.2, deputies__burns=table, chief__burns=[{"at_days": 1.1, "radial_m_s": 1}]))
    assert again.burns["kind"].tolist() == ["scheduled"] * 7
    assert again.relative["in_track_km"][:140].tolist() == pytest.approx(kept.relative["in_track_km"][:140], abs=0.05)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"errors": FILTERED | {"fix_below_km": 500}}, "leaves no fix"),
        ({"chief.burns": [{"at_days": 0.01, "radial_m_s": 5}], "deputies.thrust_n": 1}, "would reach beyond the run"),
        ({f"{whose}.burns": [{"at_days": 1, "radial_m_s": 1}] for whose in ("chief", "deputies")}, "would overlap"),
    ],
)
def test_what_cannot_be_flown_is_refused(changes, message):
    with pytest.raises(hf.InputError, match=message):
        hf.simulate(scenario(2, "modified", dynamics=QUICK).with_changes(changes))
