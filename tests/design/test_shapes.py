"""Each shape is flown, and its geometry measured."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hefly_orekit as hf
from tests.support import MOLNIYA, RTN_KM, angles, chiefs, scenario

NEAR_CIRCULAR = hf.MeanElements(9000, 0.002, 0, 0, 0, 0)
distances = st.floats(1, 10) | st.floats(-10, -1)


def flown(chief, offsets):
    return hf.relative_motion(chief, offsets, model="keplerian", samples_per_orbit=2000)[RTN_KM].to_numpy()


def at_apses(chief, offsets):
    t_s = (np.array([0, 180]) - chief.mean_anomaly_deg) / 360 * chief.period_s
    return hf.relative_motion(chief, offsets, model="keplerian", t_s=t_s)[RTN_KM].to_numpy()


@given(chiefs, angles)
def test_wheel_has_its_size_centre_and_phase_wherever_the_chief_starts(chief, phase_deg):
    offsets = hf.wheel(chief, 2, phase_deg)
    radial = flown(chief, offsets)[:, 0]
    assert (radial.min(), radial.max()) == pytest.approx((-2, 2), abs=0.01)
    alpha = np.radians(phase_deg)
    place = np.array([2 * np.sin(alpha), 4 * np.cos(alpha), 0])
    assert at_apses(chief, offsets) == pytest.approx(np.array([place, -place]), abs=0.01)


def test_molniya_wheel_has_the_published_extent():
    path = flown(MOLNIYA, hf.wheel(MOLNIYA, 10, 0))
    assert path[0] == pytest.approx([0, 20, 0], abs=0.05)
    assert np.abs(path).max(axis=0) == pytest.approx([10, 20, 0], abs=0.05)


@given(chiefs, angles)
def test_time_centered_wheel_has_no_mean_in_track_offset(chief, phase_deg):
    t_s = np.arange(4000) / 4000 * chief.period_s
    motion = hf.relative_motion(chief, hf.time_centered_wheel(chief, 2, phase_deg), model="keplerian", t_s=t_s)
    assert motion["in_track_km"].mean() == pytest.approx(0, abs=0.005)
    assert motion["radial_km"].max() == pytest.approx(2, abs=0.02)


def test_time_centered_wheel_is_ahead_for_a_third_of_the_time():
    t_s = np.arange(4000) / 4000 * MOLNIYA.period_s
    motion = hf.relative_motion(MOLNIYA, hf.time_centered_wheel(MOLNIYA, 10), model="keplerian", t_s=t_s)
    assert (motion["in_track_km"] > 0).mean() == pytest.approx(0.33, abs=0.01)


def test_chao_matches_the_papers_example():
    corrected, original = (hf.chao_wheel(NEAR_CIRCULAR, 40, 45, original=flag) for flag in (False, True))
    assert corrected.de == pytest.approx(0.001344, abs=5e-7)
    assert (corrected.dargp_deg, original.dargp_deg) == pytest.approx((109.981463, 70.018536), abs=2e-6)
    assert flown(NEAR_CIRCULAR, original)[:, 0].max() == pytest.approx(29, abs=0.5)


@given(st.floats(0, 0.01), st.floats(1, 40), angles, angles)
def test_chao_wheel_has_its_size_and_phase(e, radius_km, beta_deg, anomaly_deg):
    chief = hf.MeanElements(9000, e, 50, 10, 20, anomaly_deg)
    offsets, beta = hf.chao_wheel(chief, radius_km, beta_deg), np.radians(beta_deg)
    assert np.abs(flown(chief, offsets)).max(axis=0) / radius_km == pytest.approx([1, 2, 0], abs=0.03)
    assert at_apses(chief, offsets)[0] / radius_km == pytest.approx([np.cos(beta), -2 * np.sin(beta), 0], abs=0.03)
    geometry = hf.describe(chief, offsets)
    assert geometry.radius_km == pytest.approx(radius_km, rel=1e-3)
    assert np.cos(np.radians(geometry.phase_deg - beta_deg - 90)) > 0.9999


@given(chiefs, distances)
def test_boomerang_is_at_its_distance_at_both_apses(chief, distance_km):
    assert at_apses(chief, hf.boomerang(chief, distance_km)) == pytest.approx(
        np.array([[0, distance_km, 0]] * 2), abs=0.01
    )


def test_molniya_boomerang_comes_as_near_as_published():
    path = flown(MOLNIYA, hf.boomerang(MOLNIYA, 10))
    assert (path[:, 1].min(), np.linalg.norm(path, axis=1).min()) == pytest.approx((6.94, 7.62), abs=0.01)


@given(chiefs, distances)
def test_lines_and_the_circle_have_their_largest_range(chief, distance_km):
    line, circle, across = (
        flown(chief, shape(chief, distance_km)) for shape in (hf.in_track, hf.offset_circle, hf.cross_track)
    )
    for path in (line, circle, across):
        assert np.linalg.norm(path, axis=1).max() == pytest.approx(abs(distance_km), rel=2e-3)
    assert np.all(line[:, 1] * distance_km > 0) and np.all(circle[:, 1] * distance_km > 0)
    assert np.abs(line[:, [0, 2]]).max() < 0.01 and np.abs(across[:, :2]).max() < 0.05
    centre = [0, distance_km / (1 + chief.e), 0]
    assert np.ptp(np.linalg.norm(circle - centre, axis=1)) < 0.02


@given(chiefs, angles, st.floats(1, 20))
def test_cross_track_km_sets_the_excursion_and_leaves_the_wheel(chief, phase_deg, more_km):
    base = hf.in_plane_invariant(chief, hf.wheel(chief, 1, phase_deg))
    wanted_km = np.abs(flown(chief, base)[:, 2]).max() * 1.01 + more_km
    offsets = hf.with_cross_track(chief, base, wanted_km)
    assert offsets.draan_deg > 0
    assert np.abs(flown(chief, offsets)[:, 2]).max() == pytest.approx(wanted_km, rel=5e-3)
    assert flown(chief, offsets)[:, :2] == pytest.approx(flown(chief, base)[:, :2], abs=0.01 * wanted_km)


def test_cross_track_km_below_the_designs_own_is_refused():
    with pytest.raises(hf.InputError, match=r"cross_track_km = 1 is less than the 9\.05"):
        hf.with_cross_track(MOLNIYA, hf.in_plane_invariant(MOLNIYA, hf.wheel(MOLNIYA, 10, 135)), 1)


@given(chiefs, st.lists(st.floats(-1, 1), min_size=5, max_size=5))
def test_describe_gives_the_flown_geometry_of_any_offsets(chief, direction):
    offsets = hf.Offsets.from_si(np.array([0, *direction]) * 1e-5)
    geometry, path, apses = hf.describe(chief, offsets), flown(chief, offsets), at_apses(chief, offsets)
    assert geometry.radius_km == pytest.approx(path[:, 0].max(), abs=2e-3)
    assert geometry.radius_km * np.sin(np.radians(geometry.phase_deg)) == pytest.approx(apses[0, 0], abs=2e-3)
    assert geometry.center_km == pytest.approx(apses[:, 1].mean(), abs=2e-3)
    assert geometry.cross_track_km == pytest.approx(np.abs(path[:, 2]).max(), abs=2e-3)


def test_describe_inverts_the_wheel():
    geometry = hf.describe(MOLNIYA, hf.wheel(MOLNIYA, 10, 200))
    assert (geometry.radius_km, geometry.phase_deg) == pytest.approx((10, 200))
    assert geometry.q2_km == pytest.approx(10 * 0.72 * np.cos(np.radians(200)))  # the appendix's centred wheel


def test_a_wheel_that_does_not_suit_the_chief_names_the_one_that_does():
    with pytest.warns(hf.FormationWarning, match="shape = 'wheel'"):
        hf.chao_wheel(MOLNIYA, 10)
    for wheel in (hf.wheel, hf.time_centered_wheel):
        with pytest.warns(hf.FormationWarning, match="chao-wheel"):
            wheel(NEAR_CIRCULAR, 2)
        with pytest.raises(hf.InputError, match="chao-wheel"):
            wheel(replace(NEAR_CIRCULAR, e=0), 2)


def test_a_scenario_flies_the_same_shapes():
    chief = scenario().chief.given_elements()
    wheels = {"wheel": hf.wheel, "time-centered-wheel": hf.time_centered_wheel, "chao-wheel": hf.chao_wheel}
    perches = {"boomerang": hf.boomerang, "in-track": hf.in_track, "offset-circle": hf.offset_circle}
    perches["cross-track"] = hf.cross_track
    deputies = [{"name": name, "shape": name, "radius_km": 5, "phase_deg": 20} for name in wheels]
    deputies += [{"name": name, "shape": name, "distance_km": -5} for name in perches]
    deputies += [{"name": "own", "offsets": hf.Offsets(de=1e-4)}, {**deputies[0], "name": "ring", "count": 3}]
    expected = {name: shape(chief, 5, 20) for name, shape in wheels.items()} | {
        n: s(chief, -5) for n, s in perches.items()
    }
    expected |= {"own": hf.Offsets(de=1e-4)} | {f"ring-{k + 1}": hf.wheel(chief, 5, 20 + 120 * k) for k in range(3)}
    for model in ("keplerian", "secular-j2"):
        result = hf.simulate(scenario(deputies=deputies, dynamics__model=model))
        assert result.designs == expected
        for name, rows in result.relative.groupby("deputy"):
            design = hf.relative_motion(chief, expected[name], model=model, t_s=rows["t_s"])
            assert rows[RTN_KM].to_numpy() == pytest.approx(design[RTN_KM].to_numpy(), abs=1e-7)


@pytest.mark.parametrize("model, e, i_deg", [("keplerian", 0, 0), ("secular-j2", 0.002, 0), ("full", 0, 50)])
def test_a_circular_chief_keeps_its_chao_wheel_and_its_clock(model, e, i_deg):
    deputies = [{"name": "one", "shape": "chao-wheel", "radius_km": 5, "phase_deg": 45}]
    chief = hf.MeanElements(9000, e, i_deg, 10, 20, 30)
    result = hf.simulate(scenario(days=0.5, chief=chief, deputies=deputies, dynamics__model=model))
    assert result.relative["radial_km"].max() == pytest.approx(5, abs=0.05)
    assert np.median(np.diff(result.relative["t_s"])) == pytest.approx(chief.period_s / 72, rel=0.01)
