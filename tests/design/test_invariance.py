from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import hefly_orekit as hf
from tests.support import MOLNIYA, chiefs, drift_km, first_deputy, scenario, warned

DE = hf.Offsets(de=0.001)


def test_mean_latitude_matches_schaub_and_alfriend():
    chief, offsets = hf.MeanElements(7153, 0.05, 48, 0, 30, 0), hf.Offsets(de=1e-4)
    linear, exact = (hf.mean_latitude_invariant(chief, offsets, exact=flag) for flag in (False, True))
    assert (linear.di_deg, exact.di_deg) == pytest.approx((0.001035, 0.001044), abs=6e-7)
    assert (linear.da_km * 1e3, exact.da_km * 1e3) == pytest.approx((-0.351765, -0.3548), abs=5e-5)


def test_in_plane_on_molniya():
    linear, exact = (hf.in_plane_invariant(MOLNIYA, DE, exact=flag) for flag in (False, True))
    assert (linear.di_deg, exact.di_deg) == pytest.approx((-0.042633, -0.042568), abs=6e-7)
    assert (linear.da_km, exact.da_km * 1e3) == (0, pytest.approx(-0.004, abs=5e-4))


def test_only_the_in_plane_condition_stops_a_molniya_wheel_drifting():
    assert drift_km(MOLNIYA, DE, 100) == pytest.approx(15, abs=0.5)
    assert drift_km(MOLNIYA, hf.mean_latitude_invariant(MOLNIYA, DE), 100) == pytest.approx(88, abs=1.5)
    assert drift_km(MOLNIYA, hf.in_plane_invariant(MOLNIYA, DE), 100) < 0.03


@given(chiefs)
def test_conditions_cancel_their_rates(chief):
    offsets, cos_i = hf.Offsets(de=1e-4), np.cos(np.radians(chief.i_deg))
    scale = abs(hf.differential_rates(chief, offsets).raan_deg_day)
    for exact, share in ((True, 1e-4), (False, 0.1)):
        rates = hf.differential_rates(chief, hf.in_plane_invariant(chief, offsets, exact=exact))
        assert abs(rates.mean_anomaly_deg_day) + abs(rates.argp_deg_day + cos_i * rates.raan_deg_day) < share * scale
        rates = hf.differential_rates(chief, hf.mean_latitude_invariant(chief, offsets, exact=exact))
        assert abs(rates.raan_deg_day) + abs(rates.argp_deg_day + rates.mean_anomaly_deg_day) < share * scale


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "condition, i_deg",
    [
        *((hf.in_plane_invariant, i) for i in (0, 0.5, 89.9, 90, 180)),
        *((hf.mean_latitude_invariant, i) for i in (0, 180)),
    ],
)
def test_a_singular_condition_is_refused(condition, i_deg, exact):
    with pytest.raises(hf.InputError, match="singular"):
        condition(replace(MOLNIYA, i_deg=i_deg), DE, exact=exact)


def test_a_large_swing_across_track_is_a_warning():
    chief = hf.MeanElements(24400, 0.725, 7, 0, 270, 0)
    with pytest.warns(hf.FormationWarning, match=r"swings the deputy 2\d\d km"):
        hf.in_plane_invariant(chief, hf.wheel(chief, 10, 90))


def test_trim_finds_the_least_drift_and_ends_the_warning():
    untrimmed = hf.simulate(scenario(days=5))
    result = hf.simulate(scenario(days=5, deputies__trim=True))
    assert warned(untrimmed, "neither trim nor control") and not warned(result, "neither trim")
    best = result.designs["one"]
    others = [
        {"name": f"{k}", "offsets": replace(best, da_km=best.da_km + step)} for k, step in enumerate((-1e-4, 1e-4))
    ]
    neighbours = hf.simulate(scenario(days=5, deputies=others)).budget["in_plane_drift_km"]
    assert first_deputy(result)["in_plane_drift_km"] < neighbours.min() < first_deputy(untrimmed)["in_plane_drift_km"]


def test_trim_needs_two_whole_orbits():
    with pytest.raises(hf.InputError, match="two whole orbits"):
        hf.simulate(scenario(days=1, deputies__trim=True))
