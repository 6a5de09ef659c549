"""For each verdict, a flight that it could call good when it is not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.analysis.confidence import verdicts
from hefly_orekit.report.verdicts import draws_verdicts, flight_verdicts
from hefly_orekit.results.flight_tables import commands_table
from hefly_orekit.results.flying import fly_scenario
from tests.report.pages import altered, page_of, rows_of
from tests.support import RTN_M_S, WHEEL, first_deputy, scenario, warned

KEPLER = {"dynamics.model": "keplerian"}
LOW = hf.MeanElements(7078, 0.001, 98.2, 10, 90, 0)
MMS = hf.MeanElements(42095, 0.81818, 28.5, 30, 15, 0)


def said(result, key):
    verdict = flight_verdicts(result)[key]
    return verdict.status, verdict.answer


def planned(days, box_km=1, **changes):
    return hf.simulate(scenario(days, "planned", control__box_km=box_km, **changes).with_changes(KEPLER))


@pytest.mark.parametrize("leave_days, arrive_days, status", [(0, 1.5, "unassessed"), (0.01, 1.49, "caution")])
def test_a_box_that_hardly_binds_is_not_called_kept(leave_days, arrive_days, status):
    change = {"leave_days": leave_days, "arrive_days": arrive_days, **WHEEL, "radius_km": 8}
    assert said(planned(1.5, deputies__changes=[change]), "box")[0] == status


def test_a_box_that_was_left_while_settling_is_not_called_kept():
    pushed = {"name": "d", "relative_position_km": [0, 0.003, 0], "relative_velocity_m_s": [0, 0.05, 0]}
    result = hf.simulate(scenario(2, "optimal", control__box_km=0.5, deputies=[pushed]))
    assert first_deputy(result)["acquisition"]["max_deviation_km"] > 0.5 > first_deputy(result)["max_deviation_km"]
    assert said(result, "box") == ("caution", "Once settled")


def test_a_box_that_is_kept_only_in_the_plane_says_so(following):
    kept = altered(following, {"control.hold": "in-plane"}, {"max_deviation_km": 0.4})
    assert said(kept, "box") == ("pass", "Yes, in the plane")


def test_one_draw_does_not_speak_for_the_others(following):
    drawn = altered(following, {"errors.position_m": 1}, {"max_deviation_km": 0.4})
    assert flight_verdicts(drawn)["box"].detail.startswith("In this one draw")


def test_a_coast_of_minutes_proves_nothing():
    result = hf.simulate(scenario(0.3, safety={"keep_out_km": 1, "coast_orbits": 0.01}).with_changes(KEPLER))
    assert said(result, "passive") == ("caution", "For under an orbit")


@pytest.mark.parametrize("e, ahead_deg, da_km", [(0.001, 1.6, 0), (0.015, 1.6, 0), (0.001, -1.6, 2.0)])
def test_the_curve_of_an_orbit_is_no_separation(e, ahead_deg, da_km):
    """200 km along the very same orbit, a deputy is 2.8 km under the chief's straight in-track axis."""
    deputies = [{"name": "d", "shape": "elements", "dmean_anomaly_deg": ahead_deg, "da_km": -da_km}]
    keys = {"chief": LOW, "deputies": deputies, "safety": {"keep_out_km": 0.1, "coast_orbits": 1}}
    result = hf.simulate(scenario(0.02, **keys).with_changes(KEPLER | {"chief.e": e, "chief.mean_anomaly_deg": 180}))
    assert result.summary["radial_cross_track"]["distance_km"] > 0.1
    assert result.summary["orbit_separation"]["distance_km"] == pytest.approx(da_km, abs=3e-3)
    assert said(result, "sideways")[0] == ("pass" if da_km else "caution") and "between the orbits" in repr(result)
    if not da_km:  # as an earlier version stored it
        assert said(altered(result, orbit_separation=None), "sideways")[0] == "unassessed"


@pytest.mark.long
def test_hours_on_the_line_are_those_inside_the_box(tmp_path):
    keys = {"duration_days": 1.7, "safety": {}, "output.samples_per_orbit": 2000}
    keys |= {"errors": {"burn_failure": 0.4, "seed": 1}}
    result = hf.simulate(hf.Scenario.example("proba3").with_changes(KEPLER | keys))
    line, binds = first_deputy(result)["sight_line"], result.targets["binds"]
    is_inside = binds & (result.relative["deviation_km"] <= result.scenario.control.box_km)
    assert line["on_line_hours"] == pytest.approx(np.gradient(result.relative["t_s"]) @ is_inside / 3600, abs=0.15)
    assert line["on_line_hours"] < 0.9 * line["arc_hours"] and said(result, "fuel")[0] == "caution"
    last = np.flatnonzero(binds & ~is_inside)[-1]
    assert warned(result, "is back inside") == bool(is_inside.get(last + 1, False))
    shown = rows_of(page_of(result, tmp_path), "sight-line")[0][4:6]
    assert list(map(float, shown)) == pytest.approx([line["arc_hours"], line["on_line_hours"]], rel=0.01)


def resized(days, *changes):
    tables = [
        {"leave_days": leave, "arrive_days": arrive, "shape": "tetrahedron", "side_km": side_km}
        for leave, arrive, side_km in changes
    ]
    return planned(days, chief=MMS, deputies=[{"name": "m", "shape": "tetrahedron", "side_km": 160, "changes": tables}])


@pytest.mark.long
def test_a_resized_tetrahedron_is_judged_stage_by_stage():
    result = resized(10, (2, 4, 25), (6, 8, 10))
    found = result.summary["tetrahedron"]
    means = [f"{stage['mean_quality']:.3f}" for stage in found["stages"]]
    assert found["mean_quality"] < 0.8 <= min(map(float, means)) and said(result, "tetrahedron")[1] == ", ".join(means)
    assert f"Tetrahedron of 25 km, days 4 to 6: mean quality {means[1]}" in repr(result)
    assert f"{found['mean_quality']:.3f}" not in repr(result).partition("Tetrahedron")[2]
    assert not warned(result, "Close approach")


def test_a_size_that_is_never_seen_in_the_region_is_no_pass():
    result = resized(2.98, (1, 2.97, 100))
    assert result.summary["tetrahedron"]["stages"][1]["mean_quality"] is None
    assert said(result, "tetrahedron")[0] == "caution"


@pytest.mark.parametrize("shape, is_close", [(WHEEL | {"radius_km": 0.1}, False), ({"shape": "cross-track"}, True)])
def test_the_alarm_scales_with_the_stage_and_still_rings(shape, is_close):
    change = {"leave_days": 0.5, "arrive_days": 1.5, **shape} | ({"distance_km": 5} if is_close else {})
    result = planned(2.5, 0.01, deputies=[{"name": "d", **WHEEL, "changes": [change]}])
    assert result.summary["closest_approach"]["distance_km"] < 0.01 * first_deputy(result)["max_range_km"]
    assert warned(result, "largest range in that stage") == is_close


def test_failed_burns_are_counted_and_named(tmp_path):
    flown = fly_scenario(scenario(2, "modified", dynamics__model="secular-j2", errors={"burn_failure": 0.5}))
    result = replace(hf.simulate(flown.mission.scenario), commands=commands_table(flown.flight, flown.mission.epoch))
    failed = result.commands[result.commands["failed"]]
    size_mm_s = 1e3 * np.linalg.norm(failed[RTN_M_S].iloc[0].to_numpy(float))
    words = f"{len(failed)} of the {len(failed) + len(result.burns)} commanded burns failed: "
    words += f"'one' at {failed['time_utc'].iloc[0][:19]}Z, {size_mm_s:.4g} mm/s"
    assert words in repr(result) and words in flight_verdicts(result)["burns"].detail
    assert result.headline()[0]["failed_burns"].item() == len(failed) and said(result, "burns")[0] == "caution"
    rows = rows_of(page_of(result, tmp_path), "burns failed")
    assert [row[1] for row in rows] == [label[:23].replace("T", " ") for label in failed["time_utc"]]
    assert float(rows[0][-1]) == pytest.approx(size_mm_s, abs=1e-3)


def test_an_older_result_does_not_imply_that_no_burn_failed(stored):
    assert "did not record them" in flight_verdicts(altered(stored, {"errors.burn_failure": 0.1}))["burns"].detail


def study(**columns):
    table = pd.DataFrame({"run": range(400), "deputy": "one", "total_m_s": 1.0, "propellant_kg": 0.2} | columns)
    return draws_verdicts(table, hf.montecarlo_figures(table)), "\n".join(verdicts(table))


def first(count, value, others):
    return [value] * count + [others] * (400 - count)


def test_a_draw_that_never_leaves_the_keep_out_is_counted():
    cards, lines = study(keep_out_entries=1, keep_out_starts=1, keep_out_stays=first(3, 1, 0))
    assert (cards["entered_keep_out_share"].status, cards["entered_keep_out_share"].answer) == ("fail", "3 of 400")
    assert "entered the keep-out: 3 of 400" in lines


def test_a_study_says_whether_its_draws_are_passively_safe():
    cards, lines = study(keep_out_entries=0)
    assert cards["passively_safe_share"].status == "unassessed" and "passively safe: not measured" in lines
    cards, lines = study(passively_unsafe=first(5, 1, 0))
    assert cards["passively_safe_share"].status == "fail" and "passively safe: 395 of 400" in lines
    cards, lines = study(passively_unsafe=first(5, np.nan, 0))
    assert cards["passively_safe_share"].status == "caution" and "5 more were not" in lines
    assert f"{0.025 ** (1 / 395):.1%} to 100.0% of all flights. 5 more" in cards["passively_safe_share"].detail


def test_a_study_says_whether_its_draws_keep_a_tetrahedrons_quality():
    assert "kept_quality_share" not in study()[0]
    assert study(worst_orbit_quality=0.9)[0]["kept_quality_share"].status == "unassessed"  # of an earlier version
    cards, lines = study(worst_orbit_quality=0.9, min_quality=0.8, under_min_quality=first(7, 1, 0))
    assert cards["kept_quality_share"].status == "fail" and "quality of 0.8: 393 of 400" in lines


def test_draws_whose_box_never_binds_have_not_kept_it():
    assert study(beyond_box_km=0.0, share_in_box=np.nan, failed_burns=0)[0]["left_box_share"].status == "unassessed"
    assert study(beyond_box_km=0.0, share_in_box=1.0, failed_burns=0)[0]["left_box_share"].answer == "0 of 400"


@pytest.mark.parametrize("count, status", [(4, "figure"), (200, "caution")])
def test_the_fuel_of_draws_that_give_up_the_box_is_no_budget(count, status):
    cards, lines = study(beyond_box_km=first(count, 5.0, 0.0))
    assert cards["p99"].status == status and ("their fuel is no budget" in lines) == (status == "caution")


def test_draws_that_run_dry_are_in_the_percentile():
    flown = {"total_m_s": first(20, np.nan, 1.0), "propellant_kg": first(20, np.nan, 0.2)}
    needed = {"needed_m_s": first(20, 3.0, np.nan), "needed_kg": first(20, 0.6, np.nan)}
    cards, lines = study(**flown, **needed, failed_burns=first(20, np.nan, 2))
    assert (cards["p99"].answer, cards["dry"].status, cards["dry"].answer) == ("3.00 m/s", "fail", "20 of 400")
    assert "3 m/s and 0.6 kg" in lines and "Burns that failed: 760, in 380 of 380 draws; at most 2 in one" in lines
