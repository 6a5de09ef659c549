"""Finite burns in every model: against satkit, the rocket equation, and the impulses that they tend to."""

from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hefly_orekit as hf
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.orbits.trajectories import Burn, Spacecraft, Waypoint, burns_within, coast, total_cost_m_s
from hefly_orekit.scenario.dynamics_model import build_model
from tests.satkit_oracle import satkit_burns
from tests.support import MOLNIYA, distance, rtn_axes, scenario

CRAFT = Spacecraft("one", 500.0, 220.0, 4.0, 2.2, 4.0, 1.3, 2.0)
EXHAUST_M_S = 220 * 9.80665
MODELS = ["full", "secular-j2", "keplerian"]
POINT_MASS = {"gravity_degree": 0, "sun": False, "moon": False}


@cache
def flyer(model="full", orbit=MOLNIYA, **keys):
    epoch = Epoch(datetime(2020, 1, 1), physical_data())
    start = Waypoint(0.0, hf.to_state(orbit, epoch.moment).to_si(), 500.0)
    return build_model(hf.Dynamics(model=model, **keys), epoch).propagator(CRAFT, start.state), start


def fly(model, end_s, burns, **keys):
    propagator, start = flyer(model, **keys)
    return propagator.fly(start, end_s, burns)


def burn(t_s, duration_s, *delta_v_m_s):
    return Burn(t_s, "scheduled", np.array(delta_v_m_s, float), duration_s)


def test_the_duration_is_the_rocket_equations():
    flow_kg_s = 2.0 / EXHAUST_M_S
    duration_s = CRAFT.burn_duration_s(300.0, 400.0)
    assert EXHAUST_M_S * np.log(400 / (400 - flow_kg_s * duration_s)) == pytest.approx(300, rel=1e-14)
    assert CRAFT.burn_duration_s(np.array([0, 1e-9]), 500.0) == pytest.approx([0, 2.5e-7], rel=1e-9, abs=0)
    assert replace(CRAFT, thrust_n=None).burn_duration_s(np.ones(2), 500.0).tolist() == [0, 0]


@pytest.mark.parametrize(
    "burns, parts",
    [
        ([burn(43080, 1200, 0.5, 2, -1)], 40),  # across perigee
        ([burn(86400, 172800, 0.1, -0.3, 0.2)], 200),  # all the way
        ([burn(21500, 600, 30, 300, -200)], 400),
        ([burn(500, 1000, 0, 1, 0), burn(1000, 0, 1, 0, 1), burn(1250, 500, 0, 0, 1), burn(9000, 0.01, 1, 1, 0)], 20),
    ],
)
def test_satkit_flies_the_same_burns(burns, parts):
    end = fly("full", 172800.0, burns).end
    start, epoch = flyer("full")[1].state, scenario().epoch
    # The error of flying in parts falls as their number squared.
    coarse, fine = (satkit_burns(start, epoch, 172800.0, burns, parts=count) for count in (parts, 2 * parts))
    assert distance(end.state, fine + (fine - coarse) / 3) < 0.05
    assert distance(end.state, fly("full", 172800.0, [replace(one, duration_s=0) for one in burns]).end.state) > 100
    assert end.mass_kg == pytest.approx(500 * np.exp(-total_cost_m_s(burns) / EXHAUST_M_S), rel=1e-12)


@pytest.mark.parametrize("orbit", [MOLNIYA, hf.OsculatingElements(7000, 0, 0, 0, 0, 0)])
def test_the_keplerian_model_follows_orekit_about_a_point_mass(orbit):
    burns = [burn(20000, 40000, 1, 20, -3), burn(50000, 1e-3, 5, 50, 20)]
    ours = fly("keplerian", 60000.0, burns, orbit=orbit)
    orekits = fly("full", 60000.0, burns, orbit=orbit, tolerance_m=1e-4, **POINT_MASS)
    t_s = np.append(np.linspace(0, 60000, 997), 50000.0002)
    difference = ours.states(t_s) - orekits.states(t_s)
    assert np.abs(difference[:, :3]).max() < 0.002 and np.abs(difference[:, 3:]).max() < 1e-5
    assert ours.end.mass_kg == pytest.approx(orekits.end.mass_kg, rel=1e-12)


def test_under_secular_j2_a_finite_burn_is_the_limit_of_many_impulses():
    whole = burn(20000, 30000, 0.3, 1, -0.5)

    def end_after_impulses(count):
        spans_s = pairwise(np.linspace(whole.start_s, whole.end_s, count + 1))
        impulses = [replace(burns_within([whole], *span_s, CRAFT)[0], duration_s=0) for span_s in spans_s]
        return fly("secular-j2", 43000.0, impulses).end.state

    # An impulse errs by its size squared, and by its share of the time squared.
    limit = np.array([1, -6, 8]) @ [end_after_impulses(count) for count in (100, 200, 400)] / 3
    assert distance(fly("secular-j2", 43000.0, [whole]).end.state, limit) < 0.002
    idle, t_s = fly("secular-j2", 43000.0, [burn(20000, 30000, 0, 0, 0)]), np.linspace(0, 43000, 50)
    assert distance(idle.states(t_s), fly("secular-j2", 43000.0, []).states(t_s)).max() < 0.001


@pytest.mark.parametrize("model", MODELS)
def test_as_thrust_grows_a_burn_tends_to_its_impulse(model):
    ends = [fly(model, 40000.0, [burn(20000, s, 0.3, 1, 0)]).end.state for s in (0, 100, 10, 1e-3, 1e-6, 1e-13)]
    misses_m = distance(np.array(ends[1:]), ends[0])
    assert misses_m[1] < misses_m[0] / 10 and misses_m[2:].max() < 0.005


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("duration_s", [1e-6, 1e-3, 1.0])
def test_the_velocity_grows_steadily_through_a_short_burn_late_in_a_run(model, duration_s):
    propagator, start = flyer(model)
    start, short = replace(start, t_s=5e6), burn(5e6 + 100, duration_s, 0, 2, 0)
    t_s = np.array([short.start_s - 1, short.start_s, short.t_s, short.end_s, short.end_s + 1])
    pushed, free = (propagator.fly(start, 5e6 + 200, burns).states(t_s) for burns in ([short], []))
    assert (pushed - free)[:, 3:] @ rtn_axes(free[2])[1] == pytest.approx([0, 0, 1, 2, 2], abs=2e-3)
    assert distance(pushed[-1, 3:], free[-1, 3:]) == pytest.approx(2, abs=1e-5)  # gravity's gradient acts too


@pytest.mark.parametrize("model", MODELS)
def test_impulses_at_the_ends_and_at_one_instant_are_flown(model):
    burns = [burn(t_s, 0, 0, 1, 0) for t_s in (0, 1e-11, 0.5, 0.5, 1)]
    pushed, free = fly(model, 1.0, burns), fly(model, 1.0, [])
    assert rtn_axes(free.end.state)[1] @ (pushed.end.state - free.end.state)[3:] == pytest.approx(5, abs=1e-4)
    assert pushed.end.mass_kg == pytest.approx(500 * np.exp(-5 / EXHAUST_M_S), rel=1e-12)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.floats(1, 8999) | st.sampled_from([1000.0, 3000.0, 5000.0]), unique=True, max_size=4))
def test_a_flight_cut_anywhere_is_the_same_flight(model, cuts_s):
    burns = [burn(0, 0, 1, 1, 1), burn(3000, 4000, 20, 200, -50), burn(5000, 0, 0, 1, 0), burn(6000, 0.1, 1, 0, 0)]
    propagator, here = flyer(model)
    for end_s in [*sorted(cuts_s), 9000.0]:
        here = propagator.fly(here, end_s, burns_within(burns, here.t_s, end_s, CRAFT)).end
    whole = fly(model, 9000.0, burns).end
    assert distance(here.state, whole.state) < 0.002 and here.mass_kg == pytest.approx(whole.mass_kg, rel=1e-12)


def test_a_coast_flies_fixed_burns_across_its_legs():
    burns = [burn(0, 0, 0, 1, 0), burn(250000, 50000, 0, 5, 1), burn(600000, 0, 9, 9, 9)]
    flown = coast(*flyer("keplerian"), 500000.0, burns=burns)
    assert distance(flown.end.state, fly("keplerian", 500000.0, burns[:2]).end.state) < 0.005


@pytest.mark.parametrize("model", ["full", "keplerian"])
def test_burns_that_cannot_be_flown_are_errors_and_leave_no_thrust_behind(model):
    before = fly(model, 900.0, []).end.state
    for burns in ([burn(100, 100, 0, 1, 0), burn(140, 0, 0, 1, 0)], [burn(890, 100, 0, 1, 0)]):
        with pytest.raises(hf.RunError, match="overlaps another, or leaves its leg"):
            fly(model, 900.0, burns)
    with pytest.raises(hf.RunError, match=r"'one' re-enters at 2020-01-01T11"):
        fly(model, 50000.0, [burn(21000, 100, 0, -300, 0), burn(40000, 20000, 0, 0, 1)])
    with pytest.raises(hf.RunError, match="'one'"):
        fly(model, 900.0, [burn(100, 100, 0, 4000, 0)])
    assert (fly(model, 900.0, []).end.state == before).all()
