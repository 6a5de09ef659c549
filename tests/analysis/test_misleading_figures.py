"""Where a figure of the summary could say what is not so."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hefly_orekit as hf
from tests.support import RTN_KM, RTN_M_S, WHEEL, angles, chiefs, cost, first_deputy, scenario, warned

PERCH = hf.MeanElements(26561, 0.72, 63.4, 50, 270.010786, 180.007485)


def released(position_km, velocity_m_s, **shape):
    return [{"name": "d", "relative_position_km": position_km, "relative_velocity_m_s": velocity_m_s, **shape}]


@pytest.mark.parametrize("days", [3, 6])
@pytest.mark.long
def test_stopping_a_separations_drift_is_paid_once(days):
    result = hf.simulate(scenario(days, "optimal", deputies=released([0, 0.003, 0], [0, 0.05, 0])))
    deputy = first_deputy(result)
    assert deputy["keeping_per_year_m_s"] == pytest.approx(0.19, abs=0.005)
    assert deputy["acquisition"]["delta_v_m_s"] == pytest.approx(0.021, abs=5e-4)
    assert warned(result, "reaches 2.7 km")


@pytest.mark.parametrize("law", ["schaub-alfriend", "modified", "optimal"])
@pytest.mark.parametrize("push_m_s", [0.002, 0.05, 0.5])
def test_where_keeping_is_free_a_separation_is_not_scaled_to_a_year(law, push_m_s):
    deputies = released([0, 0.003, 0], [0, push_m_s, 0])
    result = hf.simulate(scenario(8, law, deputies=deputies, dynamics__model="keplerian"))
    assert first_deputy(result)["acquisition"]["complete"]
    assert first_deputy(result)["keeping_per_year_m_s"] < 0.1 * cost(result)


@pytest.mark.parametrize("law", ["modified", "optimal"])
@pytest.mark.parametrize("start_km, wanted_km, velocity_m_s", [(12, 10, 0), (0.07, 0.04, 0), (10.1, 10, 5e-4)])
def test_a_law_that_makes_no_burn_acquires_nothing(law, start_km, wanted_km, velocity_m_s):
    deputies = released([0, start_km, 0], [0, velocity_m_s, 0], shape="in-track", distance_km=wanted_km)
    result = hf.simulate(scenario(4, law, deputies=deputies, control__min_burn_mm_s=500))
    deputy = first_deputy(result)
    assert result.burns.empty and not deputy["acquisition"]["complete"]
    assert warned(result, "has not reached its shape") and warned(result, "min_burn_mm_s = 500 dropped every")
    assert deputy["keeping_per_year_m_s"] is deputy["lower_bound_m_s"] is deputy["in_plane_drift_km"] is None


@pytest.mark.parametrize(
    "changes, reason",
    [({"days": 0.6}, "less than a whole orbit"), ({"days": 2, "control__min_burn_mm_s": 100}, "not yet paid")],
)
@pytest.mark.long
def test_no_yearly_rate_is_given_from_too_little_keeping(changes, reason, tmp_path):
    result = hf.simulate(scenario(law="modified", **changes))
    assert first_deputy(result)["keeping_per_year_m_s"] is None
    assert reason in hf.write_report(result, tmp_path).read_text(encoding="utf-8")


def test_drift_leaves_out_the_acquisition():
    result = hf.simulate(scenario(5, "optimal", deputies=[{"name": "d", "orbit": PERCH, **WHEEL}]))
    deputy = first_deputy(result)
    assert deputy["acquisition"]["max_deviation_km"] > 20 and deputy["in_plane_drift_km"] < 0.1
    assert deputy["burn_count"] == len(result.burns)
    assert deputy["largest_burn_m_s"] == pytest.approx(np.linalg.norm(result.burns[RTN_M_S], axis=1).max())


@pytest.mark.parametrize("safety", [{"keep_out_km": 0.05}, {}])
def test_a_return_is_not_hidden_by_the_separation(safety, tmp_path):
    result = hf.simulate(scenario(1, deputies=released([0.005, 0, 0], [0.05, 0, 0]), safety=safety))
    assert warned(result, "after parting: 'chief' and 'd' come within 0.016 km at 2020-01-01T11:56:2")
    distances_km = [found["distance_km"] for found in result.summary["approaches"]]
    assert distances_km == pytest.approx([0.005, 0.0164, 0.0329] if safety else [], abs=1e-4)
    assert result.summary["keep_out_entries"] == (3 if safety else None)
    assert ('id="approaches"' in hf.write_report(result, tmp_path).read_text(encoding="utf-8")) == bool(safety)


@settings(max_examples=8)
@given(chiefs, angles, st.floats(9, 19))
def test_every_pass_is_one_that_a_dense_search_finds(chief, phase_deg, keep_out_km):
    keys = {"chief": chief, "deputies": [{"name": "one", **WHEEL, "phase_deg": phase_deg}]}
    keys |= {"dynamics__model": "secular-j2", "safety": {"keep_out_km": keep_out_km, "coast_orbits": 0.1}}
    result = hf.simulate(scenario(2 * chief.period_s / 86400, output__samples_per_orbit=4000, **keys))
    t_s, range_km = result.relative["t_s"].to_numpy(), np.linalg.norm(result.relative[RTN_KM], axis=1)
    stays = np.flatnonzero(np.diff(np.pad(range_km < keep_out_km, 1))).reshape(-1, 2)
    assert len(result.summary["approaches"]) == len(stays)
    for found, (first, after) in zip(result.summary["approaches"], stays, strict=True):
        assert found["distance_km"] == pytest.approx(range_km[first:after].min(), abs=1e-3)
        assert t_s[max(first - 1, 0)] <= found["entry_t_s"] <= t_s[first]
        assert t_s[after - 1] <= found["exit_t_s"] <= t_s[min(after, len(t_s) - 1)]


@pytest.mark.parametrize("control", [{}, {"law": "modified", "min_burn_mm_s": 1000}])
def test_the_coast_is_flown_though_nobody_burns(control, tmp_path):
    deputies = [{"name": "d", "shape": "elements", "da_km": 0.1, "dargp_deg": 0.02}]
    result = hf.simulate(
        scenario(0.5, deputies=deputies, control=control, safety={"keep_out_km": 1, "coast_orbits": 20})
    )
    coasted, longer = result.summary["passive_safety"], hf.simulate(scenario(2, deputies=deputies))
    assert coasted["distance_km"] == pytest.approx(longer.summary["closest_approach"]["distance_km"], abs=1e-4)
    assert coasted["distance_km"] == pytest.approx(0.902, abs=5e-4) and coasted["time_utc"][:16] == "2020-01-01T18:01"
    assert coasted["first_missed_burn_utc"] is None and warned(result, "Not passively safe")
    assert "all coast on after" in hf.write_report(result, tmp_path).read_text(encoding="utf-8")


def both_engines(days, law, **changes):
    errors = {"burn_scale": 0.02, "burn_pointing_deg": 1}
    study = scenario(days, law, deputies=[{"name": "d", "orbit": PERCH, **WHEEL}], errors=errors, **changes)
    return [hf.montecarlo(study, 4, seed=1, engine=engine, workers=1) for engine in ("linear", "orekit")]


def test_each_draw_of_the_linear_engine_has_its_own_acquisition():
    linear, full = both_engines(3, "schaub-alfriend")
    assert linear["max_deviation_km"].tolist() == pytest.approx([0.085, 0.123, 0.079, 0.035], abs=1.5e-3)
    assert list(linear) == list(full)
    for column in ("total_m_s", "acquisition_m_s", "keeping_days", "burn_count", "min_range_km", "max_range_km"):
        assert linear[column].tolist() == pytest.approx(full[column].tolist(), rel=1e-3, abs=2e-3)


@pytest.mark.long
def test_the_linear_engine_warns_as_orekit_does():
    with pytest.warns(hf.FormationWarning, match="4 of 4 cases have warnings"):
        linear, full = both_engines(2, "modified", safety={"keep_out_km": 1, "coast_orbits": 1})
    assert linear["keep_out_entries"].tolist() == full["keep_out_entries"].tolist() == [0, 0, 1, 1]
    assert linear["warnings"].str.contains("Close approach").tolist() == [False, False, True, True]
    assert linear["warnings"].str.contains("has not reached its shape").all()
