"""Starts that are fitted to a file, against the sgp4 package and satkit."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.engine import fitting
from hefly_orekit.errors import collect_warnings
from hefly_orekit.scenario import file_fits
from hefly_orekit.scenario.inlining import inline_files_with_fits
from tests.sgp4_oracle import SET_EPOCH, median_from_sgp4_km, period_s, satkit_states, sgp4_positions_m, write_tle
from tests.support import MOLNIYA, distance, scenario, states_m
from tests.written_orbits import TRAILER, write_oem, write_opm

ORBITS = {
    "molniya": (26556.15, 0.72, 63.4, 110, 270),
    "equatorial transfer": (24400, 0.725, 0, 0, 180),
    "e=0.85": (48000, 0.85, 28, 50, 100),
    "low": (6778, 0.0005, 51.6, 20, 40),
    "geostationary": (42164, 0.0001, 0.01, 20, 40),
}
DEBRIS = {"a_km": 6640, "e": 0.0008, "i_deg": 51.6, "raan_deg": 140, "argp_deg": 80, "mean_anomaly_deg": 280}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "chief.tle"


def from_file(path, days=0.01, dynamics=None, **keys):
    return scenario(days=days, epoch=None, chief={"file": path, **keys}, deputies=TRAILER, dynamics=dynamics or {})


@pytest.mark.parametrize("name, anomaly_deg", [*((name, 0) for name in ORBITS), ("e=0.85", 357), ("molniya", 180)])
def test_the_start_follows_sgp4_wherever_the_epoch_falls(path, name, anomaly_deg):
    satellite = write_tle(path, *ORBITS[name], anomaly_deg)
    with collect_warnings() as warnings:
        assert median_from_sgp4_km(hf.read_orbit(path).state, satellite) < 30
    assert not warnings


def test_it_mends_sgp4s_own_state_beyond_e_of_0_9_too(path):
    satellite = write_tle(path, 83000, 0.91, 28, 20, 40, 0)
    own, fitted = (hf.read_orbit(path, fit_orbits=orbits).state for orbits in (0, 3))
    assert distance(own.to_si()[:3], sgp4_positions_m(satellite, [0])[0]) < 3
    assert median_from_sgp4_km(own, satellite) > 50 * median_from_sgp4_km(fitted, satellite)


@pytest.mark.parametrize("model", ["full", "numerical-j2", "secular-j2", "keplerian"])
def test_the_stored_start_is_fitted_under_the_scenarios_own_model(path, model):
    satellite = write_tle(path, *ORBITS["molniya"], 0)
    filed = from_file(path, days=2, dynamics={"model": model})
    result = hf.simulate(filed)
    assert distance(states_m(result, "chief")[-1, :3], sgp4_positions_m(satellite, [2 * 86400])[0]) < 100e3
    assert model != "full" or result.chief.a_km == pytest.approx(26556.15, abs=2)
    assert hf.simulate(hf.Scenario.from_toml(result.scenario.to_toml())).states.equals(result.states)
    assert hf.read_orbit(path, dynamics=filed.dynamics).state.position_km == result.scenario.chief.position_km


def test_the_reported_residuals_are_the_true_ones(path):
    satellite = write_tle(path, *ORBITS["molniya"], 0)
    (fit,) = inline_files_with_fits(from_file(path))[1]
    t_s = np.linspace(0, 3 * period_s(satellite), fit["points"])
    flown = satkit_states(hf.StateVector(fit["position_km"], fit["velocity_km_s"]), t_s)
    misses_m = distance(flown[:, :3], sgp4_positions_m(satellite, t_s))
    expected = {"rms_m": np.sqrt(np.mean(misses_m**2)), "max_m": misses_m.max(), "arc_s": t_s[-1]}
    assert fit["satellite"] == "chief" and {key: fit[key] for key in expected} == pytest.approx(expected, rel=0.003)
    assert inline_files_with_fits(from_file(path, fit_orbits=0))[1] == []


def test_a_noisy_ephemeris_gives_back_the_state_behind_it(path):
    truth, t_s = hf.to_state(MOLNIYA, SET_EPOCH), np.arange(0, 86400, 120.0)
    noise = np.random.default_rng(0).normal(size=(len(t_s), 6)) * np.repeat([50, 0.05], 3)
    write_oem(path, (t_s, satkit_states(truth, t_s) + noise))
    assert distance(hf.read_orbit(path).state.to_si(), truth.to_si() + noise[0]) < 1e-3
    (fit,) = inline_files_with_fits(from_file(path, fit_orbits=3))[1]
    assert fit["arc_s"] == t_s[-1] and fit["rms_m"] == pytest.approx(50 * np.sqrt(3), rel=0.1)
    # Six unknowns from 1200 numbers leave a path with about √(6/400) of the noise.
    fitted = satkit_states(hf.StateVector(fit["position_km"], fit["velocity_km_s"]), t_s)
    assert np.median(distance(fitted, satkit_states(truth, t_s))) < 15


@pytest.mark.parametrize("burn_m_s", [0, 1])
def test_the_fit_crosses_a_join_of_segments_but_not_a_burn(path, burn_m_s):
    truth, t_s = hf.to_state(MOLNIYA, SET_EPOCH), np.arange(0, 40000, 200.0)
    before, after = (satkit_states(truth, t_s)[part] for part in (slice(101), slice(100, None)))
    after[:, 0] += burn_m_s * (t_s[100:] - t_s[100])
    after[:, 3] += burn_m_s
    write_oem(path, (t_s[:101], before), (t_s[100:], after))
    with collect_warnings() as warnings:
        (fit,) = inline_files_with_fits(from_file(path, fit_orbits=3))[1]
    assert fit["arc_s"] == t_s[100 if burn_m_s else -1] and fit["rms_m"] < 1
    assert any("has a burn at 2020-01-01T05:33:20Z" in message for message in warnings) == bool(burn_m_s)
    with pytest.raises(hf.InputError, match="holds 2 of its states"):
        hf.read_orbit(path, epoch=SET_EPOCH + timedelta(seconds=t_s[-2]), fit_orbits=1)


def test_what_cannot_be_fitted_is_refused_by_name(path):
    write_opm(path, "2020-01-01T00:00:00", "GCRF", hf.to_state(MOLNIYA, SET_EPOCH).to_si() / 1e3)
    with pytest.raises(hf.InputError, match="fit_orbits = 3: an OPM holds one state"):
        hf.read_orbit(path, fit_orbits=3)
    with pytest.raises(hf.InputError, match="fit_orbits = -1"):
        hf.read_orbit(path, fit_orbits=-1)
    with pytest.raises(hf.InputError, match=r"fit_orbits = 3 .* no file is given"):
        scenario(chief__fit_orbits=3)


def test_a_fit_that_stops_short_says_so(path, monkeypatch):
    write_tle(path, *ORBITS["molniya"], 0)
    monkeypatch.setattr(fitting, "_MAX_TRIALS", 1)
    with pytest.raises(hf.RunError, match=r"did not converge.*fit_orbits = 0"):
        hf.read_orbit(path)


def test_a_poor_fit_is_a_warning(path):
    write_tle(path, *ORBITS["low"], 0)
    with pytest.warns(hf.FormationWarning, match="follows it poorly.*keplerian"):
        hf.read_orbit(path, dynamics=hf.Dynamics(model="keplerian"))


def test_a_set_from_before_the_sun_and_moon_ephemeris_is_still_read(path):
    epoch = datetime(1980, 10, 1, tzinfo=UTC)
    satellite = write_tle(path, *ORBITS["low"], 0, epoch=epoch)
    with pytest.warns(hf.FormationWarning, match="fitted without them"):
        assert distance(hf.read_orbit(path).state.to_si()[:3], sgp4_positions_m(satellite, [0], epoch)[0]) < 1e3


def test_a_fit_is_remembered_until_something_that_it_depends_on_changes(path, monkeypatch):
    calls = []
    monkeypatch.setattr(file_fits, "fit_start", lambda *given: calls.append(1) or fitting.fit_start(*given))

    def fits_made(**keys):
        inline_files_with_fits(from_file(path, **keys))
        return len(calls)

    write_tle(path, *ORBITS["low"], 0)
    assert [fits_made(), fits_made(days=5, mass_kg=9), fits_made(fit_orbits=1)] == [1, 1, 2]
    dragged = {"dynamics": {"drag": True}, "fit_orbits": 0.2}
    assert [fits_made(**dragged), fits_made(**dragged, isp_s=9), fits_made(**dragged, mass_kg=90)] == [3, 3, 4]
    write_tle(path, *ORBITS["low"], 1)
    assert fits_made() == 5


def first_error_days(satellite, days):
    t_days = np.linspace(0, days, 20001)
    errors = satellite.sgp4_array(np.full_like(t_days, satellite.jdsatepoch), satellite.jdsatepochF + t_days)[0]
    return t_days[errors > 0][0]


@pytest.mark.parametrize(
    "changes, days",
    [
        ({"bstar": 0.0015}, 60),  # where SGP4 is out at a plausible height again
        ({"bstar": 0.0015}, -100),
        ({"bstar": -0.0015}, 100),
        ({"bstar": 4.3e-4, "a_km": 6581, "e": 0.01}, 2.5),  # e runs out before the height does
        ({"a_km": 26556, "e": 0.75, "i_deg": 63.4, "raan_deg": 90, "argp_deg": 270}, 1000),  # by the Sun and Moon
    ],
    ids=str,
)
def test_there_is_no_state_beyond_a_decay(path, changes, days):
    decay_days = first_error_days(write_tle(path, **DEBRIS | changes), days)
    for wanted_days in (days, 1.05 * decay_days):
        with pytest.raises(hf.InputError, match="decayed"):
            hf.read_orbit(path, epoch=SET_EPOCH + timedelta(wanted_days), fit_orbits=0)
    assert hf.read_orbit(path, epoch=SET_EPOCH + timedelta(0.8 * decay_days), fit_orbits=0).state.to_osculating()


def test_a_decay_within_the_arc_is_not_fitted(path):
    epoch = SET_EPOCH + timedelta(first_error_days(write_tle(path, **DEBRIS, bstar=0.0015), 60) - 0.5)
    with pytest.raises(hf.InputError, match="fit_orbits = 10: the object has decayed"):
        hf.read_orbit(path, epoch=epoch, fit_orbits=10)
