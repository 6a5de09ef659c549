"""The tetrahedron, the sight line and the near-circular formations, by their flown geometry."""

import numpy as np
import pytest
import satkit
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist

import hefly_orekit as hf
from hefly_orekit.design.quality import quality_slopes
from tests.planned_scenarios import PROBA_3, QUICK, keep_out, planned
from tests.satkit_oracle import instant
from tests.support import RTN_KM, TLE_FILE, angles, cost, distance, first_deputy, scenario, states_m, warned

MMS = hf.MeanElements(42095, 0.81818, 28.5, 357.857, 298.2253, 0)
LOW = hf.MeanElements(6892.9, 0.00117, 97.44, 30, 90, 0)
HELIX = {"name": "one", "shape": "e-i-vectors", "a_de_km": 0.3, "de_phase_deg": 90, "a_di_km": 0.5, "di_phase_deg": 90}
REGULAR = np.array([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]]) / np.sqrt(2)
PLANNED = {"law": "planned", "box_km": 1}


def tetrahedron(days, side_km, chief=MMS, changes=(), **keys):
    deputies = [{"name": "t", "shape": "tetrahedron", "side_km": side_km, "changes": changes}]
    return scenario(days, chief=chief, deputies=deputies, **keys)


def sight_line(days, toward="sun", **keys):
    deputy = {"name": "one", "shape": "sight-line", "distance_km": 0.15, "arc_hours": 6, "toward": toward}
    return planned(days, {"box_km": 0.001}, **{"epoch": "2025-06-01", "chief": PROBA_3, "deputies": [deputy]} | keys)


@pytest.mark.parametrize("side_km, of_size", [(10, 1), (6, 1), (18, 1), (4, 0), (26, 0), (5, 9 / 16), (21.5, 9 / 16)])
def test_a_regular_tetrahedron_is_judged_by_its_size_alone(side_km, of_size):
    assert hf.tetrahedron_quality(side_km * REGULAR + 7, 10) == pytest.approx((of_size, 1, of_size, side_km))


@given(st.integers(0, 10**6))
def test_quality_is_that_of_the_hulls_volume_and_its_slope_that_of_differences(seed):
    corners = np.random.default_rng(seed).normal(0, 5, (4, 3))
    found = hf.tetrahedron_quality(corners, size_limits_km=(4, 9, 11, 25))
    assert found.volume_quality == pytest.approx(
        6 * np.sqrt(2) * ConvexHull(corners).volume / pdist(corners).mean() ** 3
    )
    others, limits, steps = corners[1:] - corners[0], np.array([4.0, 9, 11, 25]), 1e-6 * np.eye(9).reshape(9, 3, 3)
    differences = (quality_slopes(others + steps, limits)[0] - quality_slopes(others - steps, limits)[0]) / 2e-6
    assert quality_slopes(others, limits)[1].ravel() == pytest.approx(differences, abs=1e-6)


def test_any_four_satellites_are_measured(tmp_path):
    keys = {"deputies__count": 4, "dynamics": QUICK, "output__samples_per_orbit": 1500}
    names = ["chief", "one-1", "one-2", "one-4"]
    result = hf.simulate(scenario(2, tetrahedron={"satellites": names, "side_km": 25}, **keys))
    table, figures = hf.load_result(result.save(tmp_path)).quality, result.summary["tetrahedron"]
    assert table.equals(result.quality)
    assert list(table)[:7] == [
        "time_utc",
        "t_s",
        "in_region",
        "quality",
        "volume_quality",
        "size_quality",
        "mean_side_km",
    ]
    corners_km = np.stack([states_m(result, name)[:, :3] for name in names], axis=1) / 1e3
    assert table["quality"].to_numpy() == pytest.approx(hf.tetrahedron_quality(corners_km, 25).quality, abs=1e-9)
    assert table["in_region"].tolist() == (distance(corners_km[:, 0], 0) > 0.75 * 26561 * 1.72).tolist()
    weights = np.gradient(table["t_s"]) * table["in_region"]
    assert figures["mean_side_km"] == pytest.approx(np.average(table["mean_side_km"], weights=weights), rel=2e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    "days, side_km, chief, beyond_km, keep_out_km, least",
    [
        (30, 160, MMS, 57403, 4, 0.93),
        (60, 10, MMS, 57403, 4, 0.92),
        (60, 25, hf.MeanElements(83554, 0.9084, 28.5, 357.857, 298.2253, 0), 95672, 6, 0.88),
    ],
)
def test_a_designed_tetrahedron_coasts_for_months(days, side_km, chief, beyond_km, keep_out_km, least):
    result = hf.simulate(
        tetrahedron(days, side_km, chief, tetrahedron={"beyond_km": beyond_km}, safety=keep_out(keep_out_km))
    )
    assert result.summary["tetrahedron"]["mean_quality"] >= least and result.burns.empty
    assert result.summary["approaches"] == []


@pytest.mark.long
def test_a_design_is_repeatable_and_clear_of_the_keep_out():
    first, second = (hf.simulate(tetrahedron(4, 10, safety=keep_out(5))) for _ in range(2))
    assert first.states.equals(second.states) and list(first.designs) == ["t-1", "t-2", "t-3"]
    assert first.summary["tetrahedron"]["mean_quality"] > 0.93 and first.summary["closest_approach"]["distance_km"] >= 5


def test_a_sight_line_points_at_satkits_sun_all_along_its_arcs():
    days = 6 * PROBA_3.period_s / 86400
    result = hf.simulate(sight_line(days, safety=keep_out(0.05), output__samples_per_orbit=1000))
    t_s, chief, deputy = result.relative["t_s"].to_numpy(), states_m(result, "chief"), states_m(result, "one")
    (on_arc,) = np.nonzero(np.abs(t_s % PROBA_3.period_s - PROBA_3.period_s / 2) < 3 * 3600 - 120)
    suns = np.array([satkit.sun.pos_gcrf(instant(result.scenario.epoch, t)) for t in t_s[on_arc]]) - chief[on_arc, :3]
    assert distance((deputy - chief)[on_arc, :3], 150 * suns / distance(suns, 0)[:, None]).max() < 1.05
    line = first_deputy(result)["sight_line"]
    assert line["per_orbit_m_s"] <= 0.009 and line["arc_m_s"] + line["between_m_s"] == pytest.approx(cost(result))
    assert line["arc_hours"] == pytest.approx(36, abs=0.3) and result.summary["closest_approach"]["distance_km"] >= 0.05


def test_the_earth_hides_a_star_behind_it():
    """At apogee the Earth lies towards the perigee."""
    x, y, z = hf.to_state(PROBA_3, "2025-06-01").position_km
    behind = [np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))]
    hidden, clear = (hf.simulate(sight_line(1, toward, dynamics=QUICK)) for toward in (behind, [0, 90]))
    # The Earth is 10.9° across from there, and passes at v / r, 3.27° an hour.
    assert first_deputy(hidden)["sight_line"]["hidden_hours"] == pytest.approx(10.9 / 3.27, abs=0.1) and warned(
        hidden, "the Earth hides"
    )
    assert not clear.summary["warnings"]
    assert (states_m(clear, "one") - states_m(clear, "chief"))[36, :3] == pytest.approx([0, 0, 150], abs=1.02)


@given(st.floats(0, 0.002), st.floats(0, 170), angles, angles, st.floats(-2, 2))
def test_e_i_vectors_give_damico_and_montenbrucks_motion(e, i_deg, de_deg, di_deg, ahead_km):
    chief = hf.MeanElements(7000, e, i_deg, 30, 50, 10)
    motion = hf.relative_motion(chief, hf.e_i_vectors(chief, 0.3, de_deg, 0.5, di_deg, ahead_km), model="keplerian")
    u = np.radians(60 + 360 * motion["t_s"].to_numpy() / chief.period_s)
    de, di = u - np.radians(de_deg), u - np.radians(di_deg)
    expected_km = np.column_stack([-0.3 * np.cos(de), ahead_km + 0.6 * np.sin(de), 0.5 * np.sin(di)])
    assert motion[RTN_KM].to_numpy() == pytest.approx(expected_km, abs=0.012)


@given(angles)
def test_a_projected_circle_is_round_from_above(phase_deg):
    chief = hf.MeanElements(42164, 0, 0, 0, 0, 0)
    motion = hf.relative_motion(chief, hf.projected_circle(chief, 5, phase_deg), model="keplerian")
    assert np.hypot(motion["in_track_km"], motion["cross_track_km"]).to_numpy() == pytest.approx(5, abs=5e-3)
    assert motion[RTN_KM[1:]].iloc[0].tolist() == pytest.approx(
        5 * np.sin(np.radians([phase_deg + 90, phase_deg])), abs=5e-3
    )


@pytest.mark.long
def test_a_helix_costs_what_undoing_j2s_turn_does_and_reports_its_separation():
    result = hf.simulate(planned(5, {"box_km": 0.02}, chief=LOW, deputies=[HELIX], output__samples_per_orbit=200))
    turn_rad = abs(np.radians(hf.secular_rates(LOW).argp_deg_day)) * 5
    assert cost(result) == pytest.approx(2 * np.pi / LOW.period_s * 300 * turn_rad / 2, rel=0.15)
    sampled_km = np.hypot(result.relative["radial_km"], result.relative["cross_track_km"]).min()
    assert result.summary["radial_cross_track"]["distance_km"] == pytest.approx(sampled_km, abs=2e-4)
    assert (
        first_deputy(result)["min_radial_cross_track_km"] > 0.28 and first_deputy(result)["max_deviation_km"] <= 0.0204
    )


def test_on_the_geostationary_orbit_the_error_names_dsst_and_that_works():
    keys = {"chief": hf.MeanElements(42164, 0, 0, 0, 0, 0), "deputies": [HELIX | {"a_de_km": 4, "solar_area_m2": 8}]}
    with pytest.raises(hf.InputError, match="'dsst'"):
        hf.simulate(planned(4, **keys))
    result = hf.simulate(
        planned(4, {"box_km": 0.1}, dynamics={"mean_theory": "dsst", "radiation_pressure": True}, **keys)
    )
    assert len(result.burns) and result.relative["radial_km"].iloc[-72:].max() == pytest.approx(4, abs=0.11)


def test_deviation_means_something_on_a_circular_orbit():
    deputies = [{"name": "one", "shape": "chao-wheel", "radius_km": 1}]
    result = hf.simulate(scenario(0.3, chief=hf.MeanElements(7000, 0, 50, 0, 0, 0), deputies=deputies))
    assert first_deputy(result)["max_deviation_km"] < 0.1


def test_a_sweep_varies_the_shape_and_the_elements_of_a_chief_from_a_file():
    chief = {"file": TLE_FILE, "object": 8195, "fit_orbits": 0}
    base = scenario(0.6, epoch=None, chief=chief, dynamics=QUICK, deputies__invariance=None)
    table = hf.sweep(base, {"deputies.shape": ["wheel", "boomerang"], "chief.e": [0.5, 0.7]}, workers=1)
    assert table["error"].isna().all()
    for e, least_km in zip((0.5, 0.7), table["min_range_km"][2:], strict=True):
        typed = hf.MeanElements(26566, e, 64.16, 279, 264.8, 20)
        assert least_km == pytest.approx(
            distance(hf.relative_motion(typed, hf.boomerang(typed, 10))[RTN_KM], 0).min(), rel=3e-3
        )
    assert (table["max_range_km"][:2] > 20).all()
