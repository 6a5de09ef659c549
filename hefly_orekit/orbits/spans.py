"""Sets of times, as arrays with a row for each span: its start and its end. They are in order, and never touch."""

from collections.abc import Callable

import numpy as np

from hefly_orekit.orbits.constants import Array, Mask

_RESOLUTION_S = 1e-3


def merged(spans_s: Array) -> Array:
    """The same times, from spans that may overlap or be out of order."""
    if not len(spans_s):
        return np.zeros((0, 2))
    starts_s, ends_s = spans_s[spans_s[:, 0].argsort()].T
    ends_s = np.maximum.accumulate(ends_s)
    is_parted = starts_s[1:] > ends_s[:-1] + _RESOLUTION_S
    return np.column_stack([starts_s[np.append(True, is_parted)], ends_s[np.append(is_parted, True)]])


def clipped(spans_s: Array, start_s: float, end_s: float) -> Array:
    inside_s = spans_s.clip(start_s, end_s)
    return np.asarray(inside_s[inside_s[:, 1] > inside_s[:, 0]])


def contain(spans_s: Array, first_s: Array, last_s: Array) -> Mask:
    """Whether each interval lies wholly inside one span."""
    return np.asarray(spans_s[:, 0].searchsorted(first_s, side="right") > spans_s[:, 1].searchsorted(last_s))


def meet(spans_s: Array, first_s: Array, last_s: Array) -> Mask:
    """Whether any part of each interval lies in a span."""
    return np.asarray(spans_s[:, 0].searchsorted(last_s, side="right") > spans_s[:, 1].searchsorted(first_s))


def where_negative(function: Callable[[Array], Array], grid_s: Array) -> Array:
    """Within the grid, which must show each turn of the function. A span or a gap may be far shorter than its steps."""
    values = function(grid_s)
    signs, padded = np.where(values < 0, -1, 1), np.pad(values, 1, mode="reflect")
    # Where it turns back before it reaches zero on the grid, it may cross between the samples.
    (turns,) = np.nonzero((signs * values <= signs * padded[:-2]) & (signs * values <= signs * padded[2:]))
    turns_s = _bisect(
        lambda t_s: signs[turns] * (function(t_s + _RESOLUTION_S / 2) - function(t_s)) > 0,
        grid_s[np.maximum(turns - 1, 0)],
        grid_s[np.minimum(turns + 1, len(grid_s) - 1)],
    )
    t_s, order = np.unique(np.append(grid_s, turns_s), return_index=True)
    is_negative = (np.append(values, function(turns_s)) if len(turns) else values)[order] < 0
    (before,) = np.nonzero(is_negative[:-1] != is_negative[1:])
    edges_s = _bisect(lambda at_s: (function(at_s) < 0) != is_negative[before], t_s[before], t_s[before + 1])
    return np.concatenate([t_s[:1][is_negative[:1]], edges_s, t_s[-1:][is_negative[-1:]]]).reshape(-1, 2)


def _bisect(is_past: Callable[[Array], Mask], early_s: Array, late_s: Array) -> Array:
    """When a condition becomes true, in each of some intervals at once."""
    while (is_open := late_s - early_s > _RESOLUTION_S).any():
        middle_s = np.where(is_open, (early_s + late_s) / 2, early_s)
        has_passed = is_past(middle_s)
        early_s, late_s = np.where(has_passed, early_s, middle_s), np.where(has_passed, middle_s, late_s)
    return (early_s + late_s) / 2
