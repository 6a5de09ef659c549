from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.engine.jvm import orekit
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.equinoctial import states_to_equinoctial
from tests.support import MOLNIYA, RTN_KM, chiefs, rtn_axes, run_python


@given(st.floats(-1e3, 1e3), st.floats(0, 0.99))
def test_keplers_equation_is_solved(anomaly, e):
    eccentric = kepler.mean_to_eccentric(np.array(anomaly), e)
    assert eccentric - e * np.sin(eccentric) == pytest.approx(anomaly, abs=1e-11)


@given(st.sampled_from([0, 1e-9, 0.3, 0.95]), st.sampled_from([0, 1e-7, 63.4, 90]), *[st.floats(0, 360)] * 3)
def test_equinoctial_elements_agree_with_orekits(e, i_deg, raan_deg, argp_deg, anomaly_deg):
    elements = hf.OsculatingElements(150_000, e, i_deg, raan_deg, argp_deg, anomaly_deg)
    theirs = orekit("orbits.EquinoctialOrbit")(hf.to_orekit(elements, "2020-01-01"))
    *ours, longitude = states_to_equinoctial(hf.from_orekit(theirs).state.to_si())
    vectors = theirs.getEquinoctialEx(), theirs.getEquinoctialEy(), theirs.getHx(), theirs.getHy()
    assert ours == pytest.approx([theirs.getA(), *vectors], rel=1e-9, abs=1e-9)
    assert kepler.wrap(longitude - theirs.getLM()) == pytest.approx(0, abs=1e-9)


@given(chiefs)
def test_states_and_elements_agree_with_orekits(chief):
    elements = hf.OsculatingElements.from_si(chief.to_si())
    orbit = orekit("orbits.KeplerianOrbit")(hf.to_orekit(elements, "2020-01-01"))
    angles = [
        orbit.getI(),
        orbit.getRightAscensionOfAscendingNode(),
        orbit.getPerigeeArgument(),
        orbit.getMeanAnomaly(),
    ]
    theirs = np.array([orbit.getA(), orbit.getE(), *angles])
    for ours in (elements, elements.to_state().to_osculating()):
        assert np.all(np.abs(kepler.element_difference(ours.to_si(), theirs)) < [1e-4, *[1e-11] * 5])


@pytest.mark.parametrize("e, i_deg", [(0, 0), (0, 50), (0.3, 0), (0.3, 180), (0, 180)])
def test_degenerate_orbits_keep_their_state(e, i_deg):
    state = hf.OsculatingElements(20000, e, i_deg, 10, 20, 30).to_state()
    assert state.to_osculating().to_state().to_si() == pytest.approx(state.to_si(), abs=1e-6)


@given(chiefs, st.sampled_from(range(3)))
def test_gauss_matrix_predicts_a_small_burn(chief, axis):
    state = kepler.elements_to_states(chief.to_si())
    kick = np.concatenate([np.zeros(3), 0.01 * rtn_axes(state)[axis]])
    change = kepler.element_difference(*kepler.states_to_elements(np.array([state + kick, state - kick]))) / 0.02
    scale = np.array([1 / chief.to_si()[0], *[1] * 5])
    assert change * scale == pytest.approx(rtn.gauss_matrix(chief.to_si())[:, axis] * scale, rel=1e-5, abs=1e-9)


@given(chiefs, st.lists(st.floats(-1, 1), min_size=6, max_size=6), st.sampled_from(["keplerian", "secular-j2"]))
def test_linear_motion_errs_by_the_square_of_the_size(chief, direction, model):
    def error_km(size):
        offsets = hf.Offsets.from_si(np.array(direction) * size * [1e6, 1, 1, 1, 1, 1])
        exact, linear = (
            hf.relative_motion(chief, offsets, orbits=3, model=model, linear=flag) for flag in (False, True)
        )
        return np.abs(exact[RTN_KM] - linear[RTN_KM]).to_numpy().max()

    assert error_km(1e-5) <= error_km(1e-4) / 90 + 1e-8


def test_secular_rates_at_known_orbits():
    # 800 km up, 98.6° is sun-synchronous.
    assert hf.secular_rates(hf.MeanElements(7178, 0, 98.6, 0, 0, 0)).raan_deg_day == pytest.approx(360 / 365.2422, 1e-3)
    critical = replace(MOLNIYA, i_deg=np.degrees(np.arccos(5**-0.5)))
    assert hf.secular_rates(critical).argp_deg_day == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda orbit: hf.wheel(orbit, 10),
        lambda orbit: hf.chao_wheel(orbit, 10),
        lambda orbit: hf.boomerang(orbit, 10),
        lambda orbit: hf.cross_track(orbit, 10),
        lambda orbit: hf.in_plane_invariant(orbit, hf.Offsets()),
        lambda orbit: hf.describe(orbit, hf.Offsets()),
        lambda orbit: hf.relative_motion(orbit, hf.Offsets()),
        lambda orbit: hf.to_osculating(orbit, "2020-01-01"),
        lambda orbit: orbit + hf.Offsets(),
        lambda orbit: MOLNIYA - orbit,
        lambda orbit: hf.to_mean(MOLNIYA, "2020-01-01"),
        hf.secular_rates,
    ],
)
def test_mean_and_osculating_cannot_be_mistaken(call):
    with pytest.raises(TypeError):
        call(hf.OsculatingElements(26561, 0.72, 63.4, 70, 270, 0))


def test_import_and_design_start_no_jvm():
    run_python("""
import sys
import hefly_orekit as hf
assert "numpy" not in sys.modules
chief = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180)
offsets = hf.with_cross_track(chief, hf.in_plane_invariant(chief, hf.wheel(chief, 10, 135), exact=True), 20)
hf.plot_relative_motion(hf.relative_motion(chief, offsets, orbits=100))
hf.Scenario.example("molniya")
hf.paper_figure(4)
assert all(getattr(hf, name) for name in hf.__all__)
import jpype
assert not jpype.isJVMStarted()
""")
