"""An epoch is the instant that was meant, however it comes, and stays that instant."""

import copy
import pickle
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.scenario.epochs import parse_epoch
from tests.support import MOLNIYA, TLE_FILE, distance, scenario, states_m

LEAP = "2016-12-31T23:59:60.338000Z"  # IERS Bulletin C 52
NOON = datetime(2020, 1, 1, 12, 30, 15, 250000, UTC)


@pytest.mark.parametrize(
    "epoch",
    [
        np.datetime64("2020-01-01T12:30:15.250"),
        np.datetime64("2020-01-01T12:30:15.250000000"),
        Time("2020-01-01T12:30:15.25"),
        Time("2020-01-01T12:30:15.25", precision=0, out_subfmt="date"),
        Time("2020-01-01T12:30:52.25", scale="tai"),  # 37 s ahead
        Time("2020-01-01T12:31:24.434", scale="tt"),  # and 32.184 s more
        Time(58849, 45015.25 / 86400, format="mjd"),
        *(getattr(Time(NOON), scale) for scale in ("tdb", "tcg", "tcb")),
        *("2020-01-01T12:30:15,25", "20200101T123015.25Z", "2020-01-01 13:30:15.25 +0100", "2020-001T12:30:15.25"),
    ],
    ids=repr,
)
def test_one_instant_in_many_types(epoch):
    assert scenario(epoch=epoch).epoch == NOON


@pytest.mark.parametrize("epoch", [np.datetime64("2006-06-26"), Time("2006-06-26T00:00:33", scale="tai")], ids=repr)
def test_the_conversions_take_them_too(epoch):
    assert hf.to_state(MOLNIYA, epoch) == hf.to_state(MOLNIYA, "2006-06-26")
    assert hf.from_orekit(hf.to_orekit(MOLNIYA, epoch)).epoch == datetime(2006, 6, 26, tzinfo=UTC)
    assert hf.read_orbit(TLE_FILE, object=8195, epoch=epoch, fit_orbits=0).epoch == datetime(2006, 6, 26, tzinfo=UTC)


@pytest.mark.parametrize(
    "epoch, message",
    [
        *((f"2020-01-01T{time}", "fraction of an hour or a minute") for time in ("12:30.5", "12.5", "12,5Z", "1230.5")),
        ("2020-001 12:30.5", "fraction of an hour or a minute"),
        *((f"2020-01-01{time}", "not an ISO 8601") for time in (".5", "T12:30:00:5", "T12:30+01.5", "T12301234")),
        ("2016-12-31T12:30:60", "leap second comes only at"),
        ("2016-12-31T23:59:60+01:00", "leap second comes only at"),
        ("2016-12-31T23:59:61", "second must be"),
        (np.datetime64("NaT", "s"), "should be a date and time"),
        (np.datetime64("586574"), "years 1957 to 2200"),
        (Time(["2020-01-01", "2020-01-02"]), "should be one time"),
        (Time("2020-01-01", scale="local"), "not tied to UTC"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_could_be_misread_is_refused(epoch, message):
    with pytest.raises(hf.InputError, match=message):
        scenario(epoch=epoch)


@given(st.from_regex(r"2016-12-31[T ][0-9:.,+Z -]{1,18}", fullmatch=True))
def test_any_text_is_a_time_or_a_refusal(text):
    try:
        moment = parse_epoch(text)
    except ValueError:
        return
    assert parse_epoch(moment.isoformat()) == moment


@pytest.mark.parametrize(
    "epoch",
    ["2017-01-01T00:59:60.338+01:00", "2016-366T23:59:60.338", Time("2017-01-01T00:00:36.338", scale="tai")],
    ids=repr,
)
def test_a_leap_second_is_no_other_instant(epoch):
    moment = scenario(epoch=epoch).epoch
    assert moment == parse_epoch(LEAP) == pickle.loads(pickle.dumps(moment)) == copy.deepcopy(moment)
    assert moment != parse_epoch("2016-12-31T23:59:59.338") and moment != parse_epoch("2017-01-01T00:00:00.338")
    assert moment + timedelta(seconds=1) == parse_epoch("2017-01-01T00:00:00.338")


def test_a_day_with_no_leap_second_is_refused():
    with pytest.raises(hf.InputError, match="no leap second on that day"):
        hf.simulate(scenario(epoch="2018-12-31T23:59:60"))


def test_a_leap_second_survives_storage_export_and_a_files_own_epoch(tmp_path):
    result = hf.simulate(scenario(days=0.01, epoch=LEAP, dynamics__model="keplerian"))
    assert result.summary["epoch"] == result.states["time_utc"].iloc[0] == LEAP
    assert result.states["time_utc"].iloc[-1] == "2017-01-01T00:14:23.338000Z"
    result.save(tmp_path / "out")
    assert parse_epoch(tomllib.loads((tmp_path / "out" / "scenario.toml").read_text())["epoch"]) == parse_epoch(LEAP)

    oem = hf.export_oem(hf.load_result(tmp_path / "out"), tmp_path / "oem")[0]
    state, epoch = hf.read_orbit(oem)
    assert epoch == parse_epoch(LEAP) and distance(state.to_si(), states_m(result, "chief")[0]) < 1e-3
    assert hf.from_orekit(hf.to_orekit(state, epoch)).epoch == epoch
    filed = result.scenario.with_changes({"epoch": None, "chief": {"file": oem}})
    assert hf.simulate(filed).summary["epoch"] == LEAP


def test_a_leap_second_survives_a_study(tmp_path):
    """The Earth turns in a second, so an Earth-fixed chief shows which second was flown."""
    chief = {"frame": "ITRF", "position_km": [30000, 29000, 5000], "velocity_km_s": [0.6, -0.7, 1.4]}
    base = scenario(days=0.01, epoch=LEAP, chief=chief, dynamics__model="keplerian", deputies__invariance="none")
    places = [
        states_m(hf.simulate(hf.Scenario.from_toml(base.with_changes({"epoch": epoch}).to_toml())), "chief")[0]
        for epoch in ("2016-12-31T23:59:59.338", LEAP, "2017-01-01T00:00:00.338")
    ]
    assert distance(places[:2], places[1:]) == pytest.approx(7.292115e-5 * np.hypot(30e6, 29e6), rel=1e-4)
    for _ in range(2):  # the second goes on from the first
        table = hf.sweep(base, {"deputies.radius_km": [5]}, out=tmp_path, workers=1)
        assert table["closest_approach_km"].notna().all()
