"""Passive safety against its definition: every stop is flown again from the burns as flown, by satkit or by Kepler."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import satkit
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import hefly_orekit as hf
from hefly_orekit.analysis.swept_range import least_swept
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.trajectories import Burn, burns_within
from hefly_orekit.report.verdicts import flight_verdicts
from hefly_orekit.scenario.mission import read_mission
from tests import satkit_oracle
from tests.support import RTN_KM, RTN_M_S, distance, fly, rtn_axes, states_m, warned

LOW = hf.MeanElements(7078, 0.001, 98.2, 10, 90, 0)
LEAD = {"name": "lead", "shape": "in-track", "distance_km": 5}
KEPLER = {"dynamics.model": "keplerian"}


def low(days, deputies, keep_out_km=1, coast_orbits=10, **changes):
    safety = {"keep_out_km": keep_out_km, "coast_orbits": coast_orbits}
    scenario = hf.Scenario(epoch="2027-03-01", duration_days=days, chief=LOW, deputies=deputies, safety=safety)
    return scenario.with_changes({key.replace("__", "."): value for key, value in changes.items()})


def said(result, key="passive"):
    verdict = flight_verdicts(result)[key]
    return verdict.status, verdict.answer


def satkit_positions_m(result, name, stop_s, t_s):
    """With the impulses of burns.csv that come before the stop."""
    burns = result.burns[(result.burns["deputy"] == name) & (result.burns["t_s"] < stop_s)]
    state, epoch, found = states_m(result, name)[0], result.scenario.epoch, np.zeros((len(t_s), 3))
    options = satkit_oracle.settings(1e-13, enable_interp=True)
    pushes = [*burns[RTN_M_S].to_numpy(), np.zeros(3)]
    for (first_s, last_s), push in zip(pairwise([0, *burns["t_s"], t_s[-1] + 1]), pushes, strict=True):
        ends = (satkit_oracle.instant(epoch, own_s) for own_s in (first_s, last_s))
        leg, during = satkit.propagate(state, *ends, propsettings=options), (t_s >= first_s) & (t_s < last_s)
        for k in np.flatnonzero(during):
            found[k] = leg.interp(satkit_oracle.instant(epoch, t_s[k]))[:3]
        state = leg.state + np.append(np.zeros(3), push @ rtn_axes(leg.state))
    return found


def after_parting_m(ranges_m, keep_out_m):
    """The least of the dips that follow the first exit."""
    later_m = ranges_m[np.argmax(ranges_m > keep_out_m) :]
    return later_m[np.argmax(np.diff(later_m) < 0) :].min()


def stopped_ranges_m(scenario, stops_s, step_s=5.0, also_s=()):
    """Each pair's least range, for each time and each choice of who stops, flown from the epoch."""
    flight, model = fly(scenario), read_mission(scenario).model
    coast_s, formation = scenario.safety.coast_orbits * flight.chief.period_s, flight.stage.formation
    fleet = list(zip(flight.fleet, [formation.chief_start, *flight.starts], strict=True))
    burns: list[list[Burn]] = [list(formation.chief_burns), *(deputy.burns for deputy in flight.deputies)]

    def path(k, stop_s, t_s):
        (spacecraft, start), propagator = fleet[k], model.propagator(fleet[k][0], fleet[k][1].state)
        return propagator.fly(start, t_s[-1], burns_within(burns[k], 0, min(stop_s, t_s[-1]), spacecraft)).states(t_s)

    found = {}
    for stop_s in stops_s:
        t_s = np.union1d(np.linspace(stop_s, stop_s + coast_s, int(coast_s / step_s)), also_s)
        flown, adrift = ([path(k, until_s, t_s) for k in range(len(fleet))] for until_s in (np.inf, stop_s))
        choices = {own.name: [*flown[:k], adrift[k], *flown[k + 1 :]] for k, own in enumerate(flight.fleet)}
        for who, paths in (choices | {"all": adrift}).items():
            found[who, stop_s] = min(distance(*pair).min() for pair in combinations(paths, 2))
    return found


@pytest.mark.long
def test_the_chiefs_missed_burn_is_tried():
    keys = {"control": {"law": "planned", "box_km": 0.2}, "chief__burns": [{"at_days": 1, "in_track_m_s": 0.05}]}
    result = hf.simulate(low(2, [LEAD], **keys))
    found, t_s = result.summary["passive_safety"], 86400 + np.arange(0, 10 * LOW.period_s, 20.0)
    ranges_m = distance(satkit_positions_m(result, "chief", 0, t_s), satkit_positions_m(result, "lead", np.inf, t_s))
    assert found["distance_km"] == pytest.approx(ranges_m.min() / 1e3, abs=5e-4) == pytest.approx(0.178, abs=5e-3)
    assert found["t_s"] == pytest.approx(t_s[ranges_m.argmin()], abs=20)
    assert (found["stopped"], found["first_missed_burn_t_s"], found["mid_burn"]) == (["chief"], 86400, False)
    assert said(result) == ("fail", "No") and said(result, "safe") == ("pass", "Yes")
    assert warned(result, "Not passively safe: if 'chief' misses its burn of 2027-03-02T00:00:00Z")


def test_a_pair_that_meets_with_no_burn_at_all_is_not_passively_safe():
    result = hf.simulate(low(3, [{"name": "one", "shape": "elements", "da_km": 0.05, "dmean_anomaly_deg": 0.04}]))
    found, flown = result.summary["passive_safety"], result.summary["closest_approach"]
    assert found["distance_km"] == flown["distance_km"] == pytest.approx(0.05, abs=5e-4)
    assert found["time_utc"][:19] == "2027-03-01T17:18:53" and found["stopped"] == ["chief", "one"]
    assert said(result) == ("fail", "No") and warned(result, "Not passively safe: with no burn missed")


def test_all_may_stop_together():
    """Two deputies close on each other and both brake. Either brake alone is enough; with neither, they meet."""

    def closing(name, sign):
        burns = [{"at_days": 0.01, "in_track_m_s": sign * 0.02}, {"at_days": 0.0786, "in_track_m_s": -sign * 0.02}]
        return {"name": name, "shape": "in-track", "distance_km": 20 + sign * 2, "burns": burns}

    scenario = low(0.1, [closing("a", 1), closing("b", -1)], 0.5, 6, **KEPLER)
    result = hf.simulate(scenario)
    found, ranges_m = result.summary["passive_safety"], stopped_ranges_m(scenario, [0, 0.0786 * 86400 - 0.01, 8640])
    assert found["distance_km"] * 1e3 == pytest.approx(min(ranges_m.values()), abs=0.05)
    assert min(range_m for (who, _), range_m in ranges_m.items() if who != "all") > 500 > found["distance_km"] * 1e3
    assert found["stopped"] == ["chief", "a", "b"] and warned(result, "if all stop burning at 2027-03-01T01:53:1")


def test_a_burn_that_is_cut_off_can_be_worse_than_one_that_is_missed():
    """The whole burn takes the deputy well under the chief, and none leaves it where it is."""
    behind = LEAD | {"distance_km": -5, "thrust_n": 1, "burns": [{"at_days": 0.01, "in_track_m_s": -1.0}]}
    scenario = low(0.05, [behind], 0.2, 2, **KEPLER)
    result = hf.simulate(scenario)
    found, (middle_s, duration_s) = result.summary["passive_safety"], result.burns[["t_s", "duration_s"]].iloc[0]
    stops_s = middle_s + duration_s * np.linspace(-0.5, 0.5, 61)
    tried_m = {stop_s: m for (who, stop_s), m in stopped_ranges_m(scenario, stops_s).items() if who == "lead"}
    assert min(tried_m[stops_s[0]], tried_m[stops_s[-1]]) > 200 > min(tried_m.values()) >= found["distance_km"] * 1e3
    again_m = stopped_ranges_m(scenario, [found["stop_t_s"]], also_s=[found["t_s"]])["lead", found["stop_t_s"]]
    assert found["distance_km"] * 1e3 == pytest.approx(again_m, abs=0.02)
    assert found["mid_burn"] and found["first_missed_burn_t_s"] == middle_s and warned(result, "stops in mid-burn")


pushes_m_s = st.floats(-0.1, 0.1)
some_burns = st.lists(st.tuples(st.integers(1, 19), pushes_m_s, pushes_m_s), max_size=7, unique_by=lambda own: own[0])


@settings(max_examples=4, phases=[Phase.generate])
@given(st.tuples(some_burns, some_burns, some_burns), st.sampled_from([None, 0.5]))
@pytest.mark.long
def test_no_stop_comes_nearer_than_the_figure_and_its_own_stop_gives_it(burns, thrust_n):
    chief, first, second = (
        [{"at_days": k / 100, "in_track_m_s": along, "radial_m_s": up + 0.2} for k, along, up in sorted(own)]
        for own in burns
    )
    deputies = [LEAD | {"burns": first, "thrust_n": thrust_n}, LEAD | {"name": "b", "distance_km": -3, "burns": second}]
    scenario = low(0.2, deputies, 0.1, 2, chief__burns=chief, chief__thrust_n=thrust_n, **KEPLER)
    result = hf.simulate(scenario)
    found, rows = result.summary["passive_safety"], result.burns
    during_s = (rows["t_s"] + share * rows["duration_s"] - 1e-3 for share in (-0.5, -0.2, 0.3))
    ranges_m = stopped_ranges_m(scenario, np.unique([0, 8640, 17280, *np.concatenate(list(during_s))]), 10)
    assert found["distance_km"] * 1e3 <= min(ranges_m.values()) + max(0.05, 0.1 * found["distance_km"])
    assert found["distance_km"] <= result.summary["closest_approach"]["distance_km"]
    who, stop_s = found["stopped"][0] if len(found["stopped"]) == 1 else "all", max(found["stop_t_s"] - 1e-6, 0)
    again_m = stopped_ranges_m(scenario, [stop_s], also_s=[found["t_s"]])[who, stop_s]
    assert again_m == pytest.approx(found["distance_km"] * 1e3, abs=0.05)


def steps(count, along_m_s):
    return [{"at_days": 0.01 + 0.18 * k / count, "in_track_m_s": along_m_s * (-1) ** k} for k in range(count)]


@pytest.mark.long
@pytest.mark.parametrize(
    "keys",
    [
        {
            "deputies": [
                LEAD | {"burns": steps(3, 0.1)},
                LEAD | {"name": "b", "distance_km": -3, "burns": steps(2, 0.05)},
            ]
        },
        {"deputies": [LEAD | {"burns": steps(14, 0.1)}], "chief__burns": steps(3, -0.07)},  # on the linear model
        {"deputies": [LEAD | {"burns": steps(2, 0.2), "thrust_n": 0.1}]},
    ],
)
def test_each_interval_has_the_least_distance_of_its_own_stops(keys):
    scenario = low(0.2, keep_out_km=0.1, coast_orbits=2, **keys, **KEPLER)
    result = hf.simulate(scenario)
    coasts, burns = result.coasts, result.burns
    assert coasts["t_s"].tolist() == [0, *coasts["end_t_s"][:-1]] and coasts["end_t_s"].iloc[-1] == 17280
    assert coasts["distance_km"].min() == result.summary["passive_safety"]["distance_km"]
    assert coasts["distance_km"].max() > 1.5 * coasts["distance_km"].min()
    for row in coasts.iloc[3::12].itertuples():
        within_s = burns["t_s"][burns["t_s"].between(row.t_s, row.end_t_s)] - 1e-3
        ranges_m = stopped_ranges_m(scenario, [*np.linspace(row.t_s, row.end_t_s, 5), *within_s], 10)
        if (np.abs(burns["t_s"] - row.t_s) < burns["duration_s"] / 2).any():  # a stop between those tried may be worse
            assert row.distance_km * 1e3 <= 1.02 * min(ranges_m.values())
            continue
        assert row.distance_km * 1e3 == pytest.approx(min(ranges_m.values()), rel=0.02)
        if row.case != "none":
            own_m = min(range_m for (who, _), range_m in ranges_m.items() if who == (row.stopped or "all"))
            assert row.distance_km * 1e3 == pytest.approx(own_m, rel=0.02)


def test_the_worst_coast_is_stored_about_the_chief_that_stopped(tmp_path):
    keys = {"control": {"law": "planned", "box_km": 0.2}, "chief__burns": [{"at_days": 0.05, "in_track_m_s": 0.1}]}
    flown = hf.simulate(low(0.1, [LEAD | {"name": "=NA"}], 1, 4, **keys, **KEPLER))
    result, found = hf.load_result(flown.save(tmp_path / "out")), flown.summary["passive_safety"]
    assert result.coasts.equals(flown.coasts) and result.worst_coast.equals(flown.worst_coast)
    assert found["stopped"] == ["chief"] and not result.worst_coast.query("satellite == 'chief'")[RTN_KM].any(axis=None)
    path = result.worst_coast.query("satellite == '=NA'").set_index("t_s")[RTN_KM]
    assert path.index[[0, -1]].tolist() == pytest.approx([4320, 4320 + 4 * LOW.period_s], abs=1)
    assert np.linalg.norm(path.loc[found["t_s"]]) == pytest.approx(found["distance_km"])
    # Hill's equations, for a deputy that is pushed along the track while the chief is not.
    rate, since_s = 2 * np.pi / LOW.period_s, path.index - 4320
    behind_km = 1e-4 * (3 * since_s - 4 * np.sin(rate * since_s) / rate)
    assert path["in_track_km"].tolist() == pytest.approx((5 - behind_km).tolist(), abs=0.03)


def separation(**changes):
    cube = {"name": "cube", "relative_position_km": [0.001, 0, 0], "relative_velocity_m_s": [0.1, 0, 0]}
    chief = {"elements": "osculating", "a_km": 24396, "e": 0.7283, "i_deg": 6, "raan_deg": 200, "argp_deg": 178}
    return hf.Scenario(
        epoch="2026-10-12T03:00:00Z",
        duration_days=3,
        control={"law": "planned", "box_km": 0.5},
        safety={"keep_out_km": 0.3, "coast_orbits": 3},
        errors={"start_velocity_mm_s": 10, "position_m": 2, "velocity_mm_s": 1, "burn_scale": 0.02},
        chief=chief | {"true_anomaly_deg": 120},
        deputies=[cube | {"shape": "wheel", "radius_km": 2, "arrive_days": 2}],
    ).with_changes(changes)


@pytest.mark.long
def test_a_separation_counts_from_when_the_pair_has_left():
    result = hf.simulate(separation())
    end_s, coast_s = 3 * 86400, 3 * result.chief.period_s
    t_s = np.arange(0, end_s + coast_s, 30.0)
    chief_m = satkit_positions_m(result, "chief", 0, t_s)

    def least_km(stop_s, until_s):
        own_s = t_s[t_s <= until_s]
        return (
            after_parting_m(distance(satkit_positions_m(result, "cube", stop_s, own_s), chief_m[: len(own_s)]), 300)
            / 1e3
        )

    assert result.summary["closest_approach"]["distance_km"] == pytest.approx(least_km(end_s, end_s), abs=1e-3)
    worst_km = min(least_km(stop_s, stop_s + coast_s) for stop_s in [*result.burns["t_s"], end_s])
    assert result.summary["passive_safety"]["distance_km"] == pytest.approx(worst_km, abs=1e-3)
    assert said(result, "safe") == ("caution", "Starts inside")
    assert (said(result) == ("pass", "Yes")) == (worst_km >= 0.3) != warned(result, "Not passively safe")


@pytest.mark.long
def test_a_separations_draws_have_figures_on_both_engines():
    linear, full = (hf.montecarlo(separation(), 2, seed=1, engine=own, workers=1) for own in ("linear", "orekit"))
    assert linear["closest_approach_km"].tolist() == pytest.approx(full["closest_approach_km"].tolist(), rel=0.05)
    assert (full["closest_approach_km"] > 0.3).all() and full["passive_safety_km"].nunique() == 2
    assert (full["passive_safety_km"] <= full["closest_approach_km"]).all()


def released(velocity_m_s, position_km=(0, 0.01, 0), **keys):
    return [{"name": "d", "relative_position_km": position_km, "relative_velocity_m_s": velocity_m_s, **keys}]


@pytest.mark.parametrize(
    "keep_out_km, passive_km, unsafe_by",
    [
        (None, 4, None),
        (None, 6, "passive_km = 6"),
        (6, 4, None),
        (4, 6, "passive_km = 6"),
        (6, None, "keep_out_km = 6"),
    ],
)
def test_it_is_judged_against_passive_km_or_else_the_keep_out(keep_out_km, passive_km, unsafe_by):
    result = hf.simulate(low(0.1, [LEAD], keep_out_km, 2, safety__passive_km=passive_km, **KEPLER))
    found = result.summary["passive_safety"]
    assert found["distance_km"] == pytest.approx(5, abs=0.02) and found["radius_km"] == (passive_km or keep_out_km)
    assert found["safe"] == (not unsafe_by) and said(result) == (("fail", "No") if unsafe_by else ("pass", "Yes"))
    warnings = [text for text in result.summary["warnings"] if text.startswith("Not passively safe")]
    assert [text.endswith(f"inside {unsafe_by}.") for text in warnings] == [True] * bool(unsafe_by)
    assert (result.summary["keep_out_entries"] is None) == (keep_out_km is None)


@pytest.mark.parametrize("speed_m_s, verdict", [(0.5, ("pass", "Yes")), (-0.5, ("caution", "Once parted"))])
def test_with_passive_km_alone_a_separation_counts_from_when_it_has_left_that(speed_m_s, verdict):
    alone, kept_out = (
        hf.simulate(low(0.2, released([0, speed_m_s, 0]), keep_out_km, 2, safety__passive_km=0.1, **KEPLER))
        for keep_out_km in (None, 0.1)
    )
    assert alone.summary["passive_safety"] == kept_out.summary["passive_safety"] and said(alone) == verdict
    assert alone.summary["passive_safety"]["distance_km"] > 0.1


def test_a_pair_that_never_leaves_counts_from_the_start():
    result = hf.simulate(low(0.1, released([0, 0, 0]), **KEPLER))
    assert result.summary["passive_safety"]["distance_km"] <= result.summary["closest_approach"]["distance_km"] <= 0.01
    assert said(result) == said(result, "safe") == ("fail", "No") and result.summary["keep_out_stays"] == 1


@pytest.mark.parametrize("at_days", [0, 0.005])
def test_a_pair_that_needs_a_burn_to_leave_is_not_safe_without_it(at_days):
    deputies = released([0, 0, 0], burns=[{"at_days": at_days, "in_track_m_s": 0.2}])
    result = hf.simulate(low(0.2, deputies, 0.1, 2, **KEPLER))
    assert result.summary["closest_approach"]["distance_km"] > 1 and result.summary["keep_out_stays"] == 0
    assert result.summary["passive_safety"]["distance_km"] == pytest.approx(0.01, abs=1e-4)
    assert said(result) == ("fail", "No")


def test_a_pair_that_is_still_parting_at_the_end_has_its_last_range():
    result = hf.simulate(low(0.01, released([0, 0.5, 0]), 0.1, 2, **KEPLER))
    last_km = distance(states_m(result, "chief")[-1], states_m(result, "d")[-1]) / 1e3
    assert result.summary["closest_approach"]["distance_km"] == pytest.approx(last_km) and said(result)[0] == "pass"


def test_a_collision_on_the_way_out_is_not_hidden():
    result = hf.simulate(low(0.2, released([0, -0.5, 0], (0, 0.01, 0)), 0.1, 2, **KEPLER))
    assert result.summary["closest_approach"]["distance_km"] > 0.1 and warned(result, "before parting")
    assert said(result, "safe") == ("caution", "Closes in") and said(result) == ("caution", "Once parted")


@pytest.mark.parametrize("model", ["keplerian", "numerical-j2"])
def test_a_coast_that_re_enters_is_followed_that_far_and_is_no_pass(model):
    """The deputy dives, and its second burn saves it."""
    dive = [{"at_days": 0.002, "in_track_m_s": -200}, {"at_days": 0.004, "in_track_m_s": 200}]
    result = hf.simulate(low(0.01, [LEAD | {"distance_km": -50, "burns": dive}], 1, 2, dynamics__model=model))
    reentry, start = result.summary["passive_safety"]["reentry"], states_m(result, "lead")[0]
    assert reentry["satellite"] == "lead" and said(result) == ("caution", "Re-enters") and warned(result, "re-enters")
    # From apogee, Kepler's equation gives the time to fall to 100 km.
    a_m, e = kepler.states_to_elements(start * np.repeat([1, 1 - 200 / np.linalg.norm(start[3:])], 3))[:2]
    anomaly = np.arccos((1 - 6478137 / a_m) / e)
    fall_s = (np.pi - anomaly + e * np.sin(anomaly)) / kepler.mean_motion_rad_s(a_m)
    assert reentry["t_s"] == pytest.approx(0.002 * 86400 + fall_s, abs=10 if model == "keplerian" else 150)


def test_a_re_entry_after_the_end_does_not_hide_a_collision_before_it():
    keys = {"chief__burns": [{"at_days": 0.19, "in_track_m_s": -200}], **KEPLER}
    result = hf.simulate(low(0.2, [{"name": "d", "shape": "elements", "da_km": 0.2, "dargp_deg": 0.02}], **keys))
    assert result.summary["passive_safety"]["reentry"]["satellite"] == "chief" and said(result) == ("fail", "No")


@settings(max_examples=25)
@given(st.lists(st.floats(-1, 1), min_size=9, max_size=9))
def test_the_least_range_of_a_family_of_paths_is_found_between_its_samples(numbers):
    centre, across, swing = np.reshape(numbers, (3, 3)) * [[100], [300], [50]]

    def states(share, t_s):
        turn = np.stack([np.cos(t_s), 2 * np.sin(t_s), 0 * t_s, -np.sin(t_s), 2 * np.cos(t_s), 0 * t_s], axis=-1)
        drift = np.hstack([centre + across + t_s[:, None] * swing, np.tile(swing, (len(t_s), 1))])
        return 100 * turn + np.append(centre, np.zeros(3)) + share * drift

    t_s, dense_s = np.linspace(0, 6, 70), np.linspace(0, 6, 20_000)
    first, step = states(0, dense_s)[:, :3], (states(1, dense_s) - states(0, dense_s))[:, :3]
    shares = np.clip(-np.sum(first * step, axis=1) / (np.sum(step**2, axis=1) + 1e-30), 0, 1)
    near_s = dense_s[np.linalg.norm(first + shares[:, None] * step, axis=1).argmin()]

    def over_time(share):
        return np.linalg.norm(states(share, np.clip(near_s + np.linspace(-1e-3, 1e-3, 201), 0, 6))[:, :3], axis=1).min()

    expected_m = min(minimize_scalar(over_time, bounds=(0, 1), options={"xatol": 1e-8}).fun, *map(over_time, (0, 1)))
    found = least_swept(t_s, states(0, t_s)[None], states(1, t_s)[None], np.zeros((1, 69)), np.inf)
    assert found.range_m[0] == pytest.approx(expected_m, abs=0.01)
