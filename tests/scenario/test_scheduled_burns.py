"""The key `burns`, and the burns that it gives."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.errors import collect_warnings
from hefly_orekit.scenario.inlining import scenario_epoch
from hefly_orekit.scenario.scheduled_burns import scheduled_burns
from tests.support import scenario, warned

DAY_S, EXHAUST_M_S = 86400, 220 * 9.80665


def burns_of(burns, epoch="2020-01-01", **keys):
    whole = scenario(epoch=epoch, chief__burns=burns, **{f"chief__{key}": value for key, value in keys.items()})
    return scheduled_burns(whole.chief, scenario_epoch(whole), 2 * DAY_S)


def test_they_are_sorted_and_each_lasts_as_the_rocket_equation_says():
    late, early = (
        {"at_days": 1, "radial_m_s": 60, "cross_track_m_s": -80},
        {"time_utc": "2020-01-01 12:00", "in_track_m_s": 100},
    )
    first, second, third = burns_of([late, early, late | {"at_days": 1.5, "duration_s": 7}], thrust_n=20)
    assert (first.t_s, first.kind, second.delta_v_m_s.tolist()) == (43200, "scheduled", [60, 0, -80])
    share = math.exp(-100 / EXHAUST_M_S)
    assert first.duration_s == pytest.approx(500 * (1 - share) / (20 / EXHAUST_M_S))
    assert second.duration_s == pytest.approx(first.duration_s * share) and third.duration_s == 7


def test_a_chief_that_burns_needs_its_mass_and_its_engine():
    keys = {"chief__mass_kg": 900, "chief__isp_s": 300, "dynamics": {"model": "keplerian"}}
    result = hf.simulate(scenario(0.1, chief__burns=[{"at_days": 0.05, "radial_m_s": 1}], **keys))
    assert result.burns["kind"].tolist() == ["scheduled"] and not warned(result, "never burns")


def test_a_time_counts_the_leap_second():
    burns = [{"time_utc": time, "radial_m_s": 1} for time in ("2016-12-31T23:59:60.5", "2017-01-01T00:00:00")]
    assert [burn.t_s for burn in burns_of(burns, epoch="2016-12-31")] == [86400.5, 86401]
    kept = scenario(chief__burns=burns, deputies__burns=burns[1]).with_changes({"name": "again"})
    loaded = hf.Scenario.from_toml(kept.to_toml())
    assert loaded.to_toml() == kept.to_toml() and "23:59:60.5" in kept.to_toml() and len(loaded.deputies[0].burns) == 1
    assert "burns" not in scenario().to_toml()


def test_those_outside_the_run_are_named_and_not_flown():
    with collect_warnings() as warnings:
        flown = burns_of([{"at_days": day, "radial_m_s": 1} for day in (-1, 0, 2, 3)] + [{"at_days": 1}])
    assert [burn.t_s for burn in flown] == [0]
    assert "burns[5] has no delta-v" in warnings[0] and warnings[1].startswith("burns[1], burns[3], burns[4] are")


@pytest.mark.parametrize(
    "burns, message",
    [
        ([{}], r"burns\[1\]: its time is missing"),
        ([{"at_days": 1, "time_utc": "2020-01-02"}], "each give its time"),
        ([{"at_days": 1, "in_track_km_s": 1}], "the key here is in_track_m_s"),
        ([{"at_days": 1, "duration_s": -1}], "duration_s = -1"),
        ([{"time_utc": "2020-01-31T23:59:60"}], r"burns\[1\].time_utc.*no leap second"),
        (
            [{"at_days": 0, "duration_s": 10}],
            r"burns\[1\] lasts 10 s, from t_s = -5.000 to 5.000, across the run's start",
        ),
        ([{"at_days": 2, "duration_s": 10}], "across the run's end"),
        ([{"at_days": 1}, {"time_utc": "2020-01-02"}], r"burns\[1\] is at .* burns\[2\] .* may not overlap"),
        ([{"at_days": 1.1}, {"at_days": 1, "duration_s": 20000}], r"burns\[2\] lasts .* burns\[1\] .* may not overlap"),
    ],
)
def test_a_refusal_names_the_burn(burns, message):
    with pytest.raises(hf.InputError, match=message):
        burns_of([burn | {"radial_m_s": 1} for burn in burns])


@given(st.lists(st.floats(0.01, 5000), min_size=1, max_size=8))
def test_burns_that_are_typed_to_touch_never_overlap(durations_s):
    middles_s = [sum(durations_s[:k]) + duration_s / 2 for k, duration_s in enumerate(durations_s)]
    keys = zip(middles_s, durations_s, strict=True)
    burns = burns_of(
        [{"at_days": round(t_s / DAY_S, 9), "duration_s": span_s, "radial_m_s": 1} for t_s, span_s in keys]
    )
    assert [burn.duration_s for burn in burns] == pytest.approx(durations_s, abs=1e-4)
    assert all(
        burn.start_s >= end_s - 1e-10 for burn, end_s in zip(burns, [0, *(b.end_s for b in burns)], strict=False)
    )
