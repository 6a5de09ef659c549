"""A refusal's fixes. Each is read from the message, typed into the scenario, and flown."""

import re

import pytest

import hefly_orekit as hf
from tests.fix_checks import fixes_in
from tests.planned_scenarios import ERRORS, PERCH, PLAIN_WHEEL, PROBA_3, QUICK, keep_out, planned, swapping
from tests.random_missions import broken_limits
from tests.support import WHEEL, fly

pytestmark = pytest.mark.long

J2 = {"model": "numerical-j2"}
ARRIVING = {"name": "one", "orbit": PERCH, **WHEEL, "arrive_days": 1}
DRIFTING = {"deputies__invariance": "mean-latitude", "deputies__radius_km": 30}
LINE = [{"name": "one", "shape": "sight-line", "distance_km": 0.15, "arc_hours": 6}]


def windows(**keys):
    return {"burn_windows": [{"from_days": 0, "to_days": 0.5} | keys]}


def refusal_of(scenario):
    with pytest.raises(hf.InputError) as refusal:
        hf.simulate(scenario)
    return str(refusal.value)


@pytest.mark.parametrize(
    ("scenario", "cause", "keys"),
    [
        (
            planned(2.5, deputies=[ARRIVING | {"thrust_n": 0.004}], dynamics=QUICK),
            "deputy 'one': no plan can keep box_km = 1 with thrust_n = 0.004",
            ["arrive_days", "box_km", "thrust_n"],
        ),
        (planned(6, windows(every_days=6), **DRIFTING), "its burn_windows", ["box_km", "every_days"]),
        (
            planned(2, windows(from_days=1.5, to_days=2), deputies=[swapping("one", 10, 20, 0.1, 1)], dynamics=QUICK),
            "its burn_windows",
            ["arrive_days", "box_km", "every_days"],
        ),
        (
            planned(1, {"box_km": 0.001}, chief=PROBA_3, deputies=LINE, safety={"passive_km": 0.2, "coast_orbits": 1}),
            "deputy 'one': .*passive_km = 0.2.*'chief'.* at 2020-01-0",
            ["passive_km"],
        ),
        (
            planned(2, {"finish": "on-target", "max_burn_m_s": 1e-5}),
            "finish = 'on-target'",
            ["box_km", "finish", "max_burn_m_s"],
        ),
        (
            planned(1, deputies=PLAIN_WHEEL, safety=keep_out(11.5), dynamics=J2, errors=ERRORS),
            "keep_out_km = 11.5.*clear of 'chief' at 2020-01-0",
            ["box_km", "keep_out_km"],
        ),
    ],
    ids=["thrust", "windows", "one late window", "passive safety", "finish", "errors"],
)
def test_each_fix_flies_and_keeps_every_limit(scenario, cause, keys):
    message = refusal_of(scenario)
    fixes = fixes_in(message, scenario)
    assert re.search(cause, message) and sorted(fix.key for fix in fixes) == keys, message
    for fix in fixes:
        assert fix.is_sound and not broken_limits(hf.simulate(fix.scenario)), message


def test_a_fix_is_near_and_covers_every_deputy_that_needs_it():
    deputies = [swapping(name, 10, to_km, 0.1, 1.1) | {"thrust_n": 0.002} for name, to_km in (("a", 20), ("b", -10))]
    scenario = planned(1.1, deputies=[*deputies, {"name": "idle", **WHEEL, "thrust_n": 0.002}], dynamics=QUICK)
    (fix,) = (own for own in fixes_in(refusal_of(scenario), scenario) if own.key == "thrust_n")
    thrust_n, other_n, idle_n = (deputy.thrust_n for deputy in fix.scenario.deputies)
    assert thrust_n == other_n > idle_n == 0.002 and not broken_limits(hf.simulate(fix.scenario))
    with pytest.raises(hf.InputError):
        fly(fix.scenario.with_changes({"deputies.thrust_n": thrust_n / 2}))


def test_with_shared_fuel_the_chiefs_thruster_is_named_and_eased_too():
    deputies = [swapping("one", 10, 20, 0.1, 1.1) | {"thrust_n": 0.001}]
    scenario = planned(1.1, {"share_fuel": True}, deputies=deputies, chief__thrust_n=0.001, dynamics=QUICK)
    message = refusal_of(scenario)
    (fix,) = (own for own in fixes_in(message, scenario) if own.key == "thrust_n")
    assert "(for the chief)" in message and "deputy 'chief'" not in message
    assert fix.scenario.chief.thrust_n > 0.001 and not broken_limits(hf.simulate(fix.scenario))


def test_limits_that_each_forbid_it_are_eased_together():
    scenario = planned(1.1, deputies=[swapping("one", 10, 20, 0.1, 1.1)], dynamics=QUICK)
    scenario = scenario.with_changes({"control.no_burn_below_km": 50000, "safety": keep_out(60)})
    message = refusal_of(scenario)
    assert "would do together" in message, message
    assert not broken_limits(hf.simulate(fixes_in(message, scenario)[0].scenario))
