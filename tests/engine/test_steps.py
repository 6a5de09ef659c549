"""Dense output at very many times."""

import tracemalloc

import numpy as np

from hefly_orekit.engine.steps import NODE_FRACTIONS, Steps


def test_many_samples_are_right_and_need_little_more_memory_than_they_fill():
    starts_s, rates = np.arange(100.0), np.linspace(0.05, 0.1, 6)
    steps = Steps(starts_s, np.ones(100), np.sin((starts_s[:, None] + NODE_FRACTIONS)[..., None] * rates))
    t_s = np.random.default_rng(0).uniform(0, 100, (3, 33_333))
    tracemalloc.start()
    states = steps.states(t_s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(states, np.sin(t_s[..., None] * rates), rtol=0, atol=1e-12)
    assert peak < 1.5 * states.nbytes
