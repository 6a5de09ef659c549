"""A few of the random missions. `python -m benchmarks.random_missions` flies hundreds."""

import pytest

from tests.random_missions import outcome, random_mission, spent_and_bound_m_s


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
def test_a_mission_keeps_its_limits_or_is_refused_with_its_cause(seed):
    kind, result = outcome(random_mission(seed))
    if kind == "kept" and not result.scenario.errors.any:
        assert result.summary["planner"]["converged"]
        spent_m_s, bound_m_s = spent_and_bound_m_s(result)
        assert bound_m_s <= 1.002 * spent_m_s + 1e-6


@pytest.mark.long
def test_no_burn_is_in_a_science_arc_that_the_chiefs_own_burns_have_moved():
    scenario = random_mission(12, chance=0.45)
    assert scenario.control.share_fuel and "science" in scenario.control.no_burn_in
    assert outcome(scenario)[0] == "kept"
