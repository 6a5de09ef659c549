"""`box_scale`, judged from the result's tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import hefly_orekit as hf
from hefly_orekit.control.deviation import deviation_boxes
from hefly_orekit.control.settings import LawSettings
from hefly_orekit.orbits.chief_clock import Samples
from tests.box_checks import boxes_of
from tests.planned_scenarios import ERRORS, PROBA_3, QUICK, planned, swapping
from tests.support import RTN_KM, cost, first_deputy, rtn_axes, scenario, warned

DENSE = {"samples_per_orbit": 360}
LINE = [{"name": "one", "shape": "sight-line", "distance_km": 0.15, "arc_hours": 6}]
CIRCULAR = hf.MeanElements(7000, 0.001, 97.8, 0, 90, 0)


def assert_rides_its_box(result):
    deputy, boxes = first_deputy(result), boxes_of(result, "one")
    assert 0.98 < boxes.max() <= 1 and boxes.max() - 1e-3 < deputy["max_deviation_boxes"] <= 1
    assert deputy["beyond_box_km"] == 0 and deputy["share_in_box"] == 1 and not result.summary["warnings"]
    assert 0.9 * cost(result) < deputy["lower_bound_m_s"] <= cost(result)


@pytest.mark.parametrize("more", [{}, {"hold": "in-plane", "start": "best"}, {"finish": "on-target"}])
def test_an_ellipsoid_is_kept_and_costs_between_the_spheres_inside_and_round_it(more):
    base = planned(4, {"box_km": 0.05, **more}, dynamics=QUICK, output=DENSE, deputies__invariance="mean-latitude")
    inner, result, outer = (
        hf.simulate(base.with_changes({"control.box_scale": scale})) for scale in ([1, 1, 1], [1, 4, 2], [4, 4, 4])
    )
    assert_rides_its_box(result)
    assert first_deputy(result)["max_deviation_km"] > 0.05 and cost(outer) < cost(result) < cost(inner)


def test_only_the_product_of_the_two_keys_counts():
    first, second = (
        hf.simulate(planned(3, {"box_km": box_km, "box_scale": np.array([1, 4, 2]) * 0.05 / box_km}, dynamics=QUICK))
        for box_km in (0.05, 500)
    )
    assert cost(first) == pytest.approx(cost(second), rel=1e-4) and cost(first) > 0


def test_a_tight_radial_axis_holds_where_the_orbit_curves_along_a_loose_one():
    """At 20 km along the track, the orbit is 29 m below its tangent, and the box allows 20."""
    change = {"leave_days": 0.1, "arrive_days": 0.4, "shape": "in-track", "distance_km": 60}
    deputies = [{"name": "one", "shape": "in-track", "distance_km": 1, "changes": [change]}]
    control = {"box_km": 0.02, "box_scale": [1, 1000, 1]}
    result = hf.simulate(planned(0.6, control, chief=CIRCULAR, deputies=deputies, dynamics=QUICK, output=DENSE))
    assert boxes_of(result, "one").max() <= 1 and first_deputy(result)["max_deviation_km"] > 3


def test_a_sight_lines_box_lies_along_the_line():
    base = planned(1.5, {"box_km": 0.001}, chief=PROBA_3, deputies=LINE, dynamics=QUICK, output=DENSE)
    sphere, result = hf.simulate(base), hf.simulate(base.with_changes({"control.box_scale": [30, 1, 1]}))
    assert_rides_its_box(result)
    assert first_deputy(result)["max_deviation_km"] > 0.02 and cost(result) < first_deputy(sphere)["lower_bound_m_s"]
    line = first_deputy(result)["sight_line"]
    assert line["on_line_hours"] == pytest.approx(line["arc_hours"])


def test_a_change_of_shape_arrives_inside_the_ellipsoid():
    control = {"box_km": 0.1, "box_scale": [1, 20, 1]}
    result = hf.simulate(planned(4, control, deputies=[swapping("one", 10, 30)], dynamics=QUICK, output=DENSE))
    assert_rides_its_box(result)


def test_leaving_by_a_tight_axis_is_seen_though_the_deviation_is_under_box_km():
    control = {"box_km": 1, "box_scale": [1, 1, 0.002]}
    result = hf.simulate(scenario(3, control={"law": "optimal", **control}, output=DENSE))
    deputy, boxes = first_deputy(result), boxes_of(result, "one")
    assert deputy["max_deviation_km"] < 1 < deputy["max_deviation_boxes"] == pytest.approx(boxes.max(), rel=0.02)
    inside = np.average(boxes <= 1, weights=np.gradient(result.relative["t_s"]))
    assert deputy["share_in_box"] == pytest.approx(inside, abs=0.02) and inside < 0.9
    distances_km = np.linalg.norm(result.relative[RTN_KM] - result.targets[RTN_KM], axis=1)
    assert deputy["beyond_box_km"] == pytest.approx(max(distances_km * (1 - 1 / np.maximum(boxes, 1))), rel=0.02)
    assert warned(result, "box_scale is measured and not enforced") and warned(result, "plans for a sphere")


@pytest.mark.long
def test_it_is_kept_under_errors():
    control = {"box_km": 0.1, "box_scale": [2, 20, 1]}
    result = hf.simulate(planned(6, control, errors=ERRORS, dynamics={"model": "numerical-j2"}, output=DENSE))
    assert boxes_of(result, "one").max() <= 1 and first_deputy(result)["share_in_box"] == 1


@given(st.lists(st.floats(-1, 1), min_size=6, max_size=6), st.floats(0.1, 100))
def test_in_the_plane_a_sight_lines_box_is_its_shadow(numbers, along):
    chief = np.array([7e6, 1e6, 2e6, -1e3, 7e3, 1e3])
    line, offset = np.add(numbers[:3], [2, 0, 0]), np.array(numbers[3:])
    samples = [Samples(np.zeros(1), np.array([own]), np.full((1, 6), np.nan), None) for own in (chief, chief)]
    samples[1].states[0, :3] += 100 * line

    def boxes(apart, holds_cross_track):
        settings = LawSettings("planned", holds_cross_track, box_m=1.0, box_scale=(along, 1.0, 1.0))
        return deviation_boxes(settings, *samples, samples[1].states + np.pad(apart, (0, 3)))[0]

    least = minimize_scalar(lambda across: boxes(offset + across * rtn_axes(chief)[2], True) ** 2).fun
    assert boxes(offset, False) ** 2 == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("scale", "message"),
    [([1, 2], "three numbers"), ([1, 0, 1], "above 0"), ([1, 1e6, 1], "1000 times"), ([1, 2, 3], "must be equal")],
)
def test_a_bad_scale_is_refused(scale, message):
    with pytest.raises(hf.InputError, match=message):
        planned(1, {"box_scale": scale}, chief=PROBA_3, deputies=LINE)
