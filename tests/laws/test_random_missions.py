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
