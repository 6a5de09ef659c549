"""A round trip cannot show a fault that both directions share. The ripple left in a flight under J2 alone does."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import hefly_orekit as hf
from tests.support import ECCENTRIC_CHIEFS, MOLNIYA, chiefs, distance, scenario, states_m

EPOCH = "2020-01-01"


def ripple_m(chief, theory):
    """Peak to peak about a straight line, over two orbits: a, and a times e, i, Ω, ω and M."""
    result = hf.simulate(scenario(days=2 * chief.period_s / 86400, chief=chief, dynamics__model="numerical-j2"))
    states = [hf.StateVector.from_si(state) for state in states_m(result, "chief")]
    mean = np.array([hf.to_mean(state, EPOCH, mean_theory=theory).to_si() for state in states])
    mean[:, 3:] = np.unwrap(mean[:, 3:], axis=0)
    line = np.vander(result.relative["t_s"], 2)
    return np.ptp(mean - line @ np.linalg.lstsq(line, mean)[0], axis=0) * [1, *[mean[0, 0]] * 5]


@pytest.mark.parametrize("theory", ["brouwer-lyddane", "dsst"])
def test_molniya_mean_elements_are_smooth(theory):
    assert np.all(ripple_m(MOLNIYA, theory) < [500, 50, 50, 50, 50, 50])


@pytest.mark.parametrize("name", ECCENTRIC_CHIEFS)
@pytest.mark.long
def test_the_correction_holds_on_other_orbits(name):
    assert ripple_m(ECCENTRIC_CHIEFS[name], "brouwer-lyddane")[1] < ripple_m(ECCENTRIC_CHIEFS[name], "dsst")[1] + 50


def test_orekits_own_theory_still_needs_the_correction():
    """If this fails, Orekit has mended its terms, and MeanTheory.java now corrects them twice."""
    assert ripple_m(MOLNIYA, "brouwer-lyddane-stock")[1] == pytest.approx(59333, rel=0.02)


@given(chiefs)
def test_the_inverse_converges(chief):
    for theory in ("brouwer-lyddane", "dsst", "brouwer-lyddane-stock"):
        back = hf.to_mean(hf.to_osculating(chief, EPOCH, mean_theory=theory), EPOCH, mean_theory=theory)
        assert np.abs((back - chief).to_si() / [chief.a_km * 1e3, *[1] * 5]).max() < 2e-9


def test_mean_elements_refer_to_the_equator_of_their_epoch():
    # The pole has moved 20.04" a year since 2000.
    flat = hf.MeanElements(42164, 0.1, 0, 0, 0, 0)
    assert hf.to_osculating(flat, "2050-01-01", mean_theory="dsst").i_deg == pytest.approx(50 * 20.04 / 3600, abs=0.004)


@pytest.mark.parametrize("i_deg", [0, 0.05, 180])
def test_brouwer_lyddane_refuses_an_equatorial_orbit(i_deg):
    with pytest.raises(hf.InputError, match="singular"):
        hf.to_osculating(replace(MOLNIYA, i_deg=i_deg), EPOCH)


@pytest.mark.parametrize("i_deg", [0.2, 63.4349488, 90, 179.5])
def test_it_works_at_the_critical_inclination_and_near_the_equator(i_deg):
    state = hf.to_state(replace(MOLNIYA, i_deg=i_deg), EPOCH)
    assert distance(hf.to_state(hf.to_mean(state, EPOCH), EPOCH).to_si(), state.to_si()) < 0.01
    assert state.to_osculating().i_deg == pytest.approx(i_deg, abs=0.15)
