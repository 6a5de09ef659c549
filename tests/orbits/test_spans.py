"""Sets of times, against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hefly_orekit.control.burn_rules import BurnRules, BurnWindow
from hefly_orekit.orbits import spans

pairs = st.lists(st.tuples(st.integers(-20, 60), st.integers(1, 12), st.none() | st.integers(12, 30)), min_size=1)


@given(pairs, st.integers(0, 48), st.integers(0, 10))
def test_windows_are_open_where_any_opening_is(windows, first, length):
    rules = BurnRules(tuple(BurnWindow(start, start + width, every) for start, width, every in windows))
    t_s, open_s = np.arange(60) + 0.5, rules.open_s(60.0)
    is_open = np.any([(t_s > start) & ((t_s - start) % (every or 1e9) < width) for start, width, every in windows], 0)
    interval, part = (t_s[[first]], t_s[[first + length]]), is_open[first : first + length + 1]
    assert spans.contain(open_s, *interval) == part.all() and spans.meet(open_s, *interval) == part.any()
    opening = next((k for k in range(first + 1, 60) if is_open[k] and not is_open[k - 1]), 60)
    assert rules.opening_s(t_s[first], t_s[first + length], 60.0) == (t_s[first] if part.all() else opening)


@given(st.floats(-0.999999, 0.999999), st.floats(0, 1000))
def test_a_span_is_found_however_short_it_is(level, phase_s):
    """The function is negative for acos(level) / π of each period of 1000 s, which may be under a second."""
    found_s = spans.where_negative(lambda t_s: level - np.cos((t_s - phase_s) * np.pi / 500), np.linspace(0, 3e3, 38))
    assert np.diff(found_s).sum() == pytest.approx(3e3 * np.arccos(level) / np.pi, abs=0.01)
