"""`burn_windows` and `no_burn_in`, judged from the result's tables and satkit's Sun."""

import numpy as np
import pytest

import hefly_orekit as hf
from hefly_orekit.laws.planned import PlannedLaw
from hefly_orekit.planning.options import Options
from tests.burn_checks import burns_in_eclipse, burns_in_science, burns_outside_windows
from tests.planned_scenarios import QUICK, planned
from tests.support import cost, first_deputy, scenario, warned

DENSE = {"samples_per_orbit": 360}
# The Earth's shadow lies 125° past its perigee, where a move along the orbit is cheapest.
SHADED = hf.MeanElements(26561, 0.72, 23.1, 11, 325, 180)
MOVING = [
    {
        "name": "one",
        "shape": "boomerang",
        "distance_km": 10,
        "arrive_days": 2.8,
        "orbit": SHADED + hf.Offsets(dmean_anomaly_deg=0.2),
    }
]


def weekly(**keys):
    return {"burn_windows": [{"from_days": 0, "to_days": 1, "every_days": 7} | keys]}


def in_box(result):
    return first_deputy(result)["max_deviation_km"] <= 1.001 * result.scenario.control.box_km


@pytest.mark.parametrize("thrust_n", [None, 400, 0.2])
def test_each_burn_lies_wholly_inside_a_window_and_the_bound_holds(thrust_n):
    control = weekly(from_days=0.3, to_days=0.45, every_days=1) | {"box_km": 0.5}
    result = hf.simulate(
        planned(4, control, chief=SHADED, deputies=MOVING, deputies__thrust_n=thrust_n, dynamics=QUICK)
    )
    assert len(result.burns) and not burns_outside_windows(result).any() and in_box(result)
    assert first_deputy(result)["forbidden_burns"] == {"burn_windows": 0}
    assert 0.95 * cost(result) < first_deputy(result)["lower_bound_m_s"] <= cost(result)
    free = hf.simulate(result.scenario.with_changes({"control.burn_windows": None}))
    assert cost(free) < cost(result)


def test_windows_in_utc_are_those_in_days_and_count_a_leap_second():
    base = planned(3, {"box_km": 0.3}, chief=SHADED, deputies=MOVING, dynamics=QUICK, epoch="2016-12-31")
    in_utc = {"from_utc": "2017-01-01", "to_utc": "2017-01-01T06:00", "every_days": 1}
    in_days = {"from_days": 1 + 1 / 86400, "to_days": 1.25 + 1 / 86400, "every_days": 1}
    first, second = (hf.simulate(base.with_changes({"control.burn_windows": [own]})) for own in (in_utc, in_days))
    assert len(first.burns) and first.burns["t_s"].tolist() == second.burns["t_s"].tolist()


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "thrust_n"), [("secular-j2", None), ("secular-j2", 0.05), ("numerical-j2", 1), ("full", None)]
)
def test_no_burn_is_in_eclipse_where_the_cheapest_plan_would_burn(model, thrust_n):
    keys = {"chief": SHADED, "deputies": MOVING, "deputies__thrust_n": thrust_n, "dynamics": {"model": model}}
    base = planned(3, {"box_km": 0.3}, output=DENSE, **keys)
    free, result = hf.simulate(base), hf.simulate(base.with_changes({"control.no_burn_in": "Eclipse"}))
    assert burns_in_eclipse(free).any() and not burns_in_eclipse(result).any() and in_box(result)
    assert first_deputy(result)["lower_bound_m_s"] <= cost(result)


@pytest.mark.long
@pytest.mark.parametrize("thrust_n", [None, 5])
def test_a_far_deputy_keeps_out_of_its_own_eclipses(thrust_n, monkeypatch):
    """It starts half an hour behind its target, so their eclipses hardly overlap."""
    chief = hf.MeanElements(26561, 0.72, 30, 0, 100, 180)  # so large a drift is cheapest to start at perigee
    far = {"orbit": chief + hf.Offsets(dmean_anomaly_deg=-15), "arrive_days": 5, "thrust_n": thrust_n}
    deputies = [{"name": "one", "shape": "boomerang", "distance_km": 10, **far}]
    base = planned(5.5, chief=chief, deputies=deputies, dynamics=QUICK, output=DENSE)
    free, result = hf.simulate(base), hf.simulate(base.with_changes({"control.no_burn_in": ["eclipse"]}))
    assert burns_in_eclipse(free).any() and not burns_in_eclipse(result).any() and in_box(result)
    assert first_deputy(result)["lower_bound_m_s"] <= cost(result)
    if not thrust_n:  # it has nodes at its own eclipses' edges, so more nodes find nothing under its bound
        monkeypatch.setattr(PlannedLaw, "options", Options(nodes_per_orbit=96))
        assert first_deputy(result)["lower_bound_m_s"] <= 1.002 * cost(hf.simulate(result.scenario))


@pytest.mark.long
def test_a_tetrahedron_changes_its_size_outside_its_region():
    change = [{"leave_days": 3, "arrive_days": 6, "shape": "tetrahedron", "side_km": 50}]
    keys = {"duration_days": 9, "dynamics": QUICK, "output": DENSE, "deputies.changes": change, "safety": None}
    control = {"law": "planned", "box_km": 1, "no_burn_below_km": 45000}  # or it would burn at the perigees anyway
    base = hf.Scenario.example("mms").with_changes(keys | {"control": control})
    free, result = hf.simulate(base), hf.simulate(base.with_changes({"control.no_burn_in": ["science"]}))
    assert burns_in_science(free).any() and len(result.burns) and not burns_in_science(result).any()


def test_another_law_is_measured_against_them_and_says_so():
    control = {"law": "modified", "no_burn_in": ["eclipse"], **weekly()}
    result = hf.simulate(scenario(3, control=control, chief=SHADED, dynamics=QUICK, output=DENSE))
    counts = {"burn_windows": burns_outside_windows(result).sum(), "eclipse": burns_in_eclipse(result).sum()}
    assert all(counts.values()) and first_deputy(result)["forbidden_burns"] == counts
    assert all(warned(result, f"control.{key} is measured and not enforced") for key in ("burn_windows", "no_burn_in"))


def test_a_fixed_burn_outside_the_windows_is_flown_with_a_warning():
    burns = [{"at_days": 1.5, "cross_track_m_s": 0.001}]
    result = hf.simulate(planned(2, weekly(), deputies__burns=burns, dynamics=QUICK))
    assert warned(result, "1 of its 'scheduled' burns lies outside burn_windows, first at 2020-01-02T12:00:00Z")
    assert first_deputy(result)["forbidden_burns"] == {"burn_windows": 0}


def test_the_keys_survive_a_file_a_change_a_sweep_and_a_stored_result(tmp_path):
    leap = {"from_utc": "2016-12-31T23:59:60", "to_utc": "2017-01-01T12:00:00.25", "every_days": 1}
    control = {"burn_windows": [leap, {"from_days": 0, "to_days": 0.5}], "no_burn_in": ["eclipse"]}
    base = planned(1, control, dynamics=QUICK)
    assert hf.Scenario.from_toml(base.to_toml()).control == base.control
    assert base.with_changes({"duration_days": 2}).control == base.control
    hf.simulate(base).save(tmp_path / "run")
    assert hf.load_result(tmp_path / "run").scenario.control == base.control

    base = planned(4, weekly(from_days=0.3, to_days=0.4), chief=SHADED, deputies=MOVING, dynamics=QUICK)
    table = hf.sweep(base, {"control.burn_windows.every_days": [0.1, 2]}, workers=1, out=tmp_path / "sweep")
    anytime = hf.simulate(base.with_changes({"control.burn_windows": None}))
    assert table["total_m_s"][0] == pytest.approx(cost(anytime), rel=0.01) and np.diff(table["total_m_s"]) > 0


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ({"burn_windows": []}, "leave it out to allow a burn at any time"),
        ({"burn_windows": [{"from_days": 1}]}, r"burn_windows\[1\]: give from_days and to_days"),
        ({"burn_windows": [{"from_days": 1, "to_utc": "2020-01-03"}]}, "It has from_days and to_utc"),
        (weekly(to_days=0), "to_days must be at least 5 s after from_days"),
        (weekly(to_days=60), "would never close"),
        (weekly(to_days=7e-5, every_days=8e-5), "at most 20000"),
        (weekly(every_day=7), "Check its unit|Did you mean 'every_days'"),
        ({"no_burn_in": ["night"]}, "'eclipse' or 'science'"),
        ({"no_burn_in": ["science"]}, "there is no tetrahedron"),
    ],
)
def test_a_bad_key_is_refused_with_its_cause(control, message):
    with pytest.raises(hf.InputError, match=message):
        hf.simulate(planned(2, control, dynamics=QUICK))


def test_eclipses_beyond_the_suns_ephemeris_are_refused():
    with pytest.raises(hf.InputError, match="eclipses need the Sun's ephemeris"):
        hf.simulate(planned(1, {"no_burn_in": ["eclipse"]}, dynamics=QUICK, epoch="2150-01-01"))


def test_a_long_runs_plans_each_look_as_far_as_the_next_window(monkeypatch):
    """The gaps between the windows are longer than the plans' overlap."""
    base = planned(12, weekly(every_days=4) | {"box_km": 0.8}, dynamics=QUICK, deputies__invariance="mean-latitude")
    whole = hf.simulate(base)
    monkeypatch.setattr(PlannedLaw, "options", Options(window_orbits=4, overlap_orbits=2))
    parts = hf.simulate(base)
    assert first_deputy(parts)["plans"] > 1 and in_box(parts) and not burns_outside_windows(parts).any()
    assert 0 < first_deputy(parts)["lower_bound_m_s"] <= cost(whole)
