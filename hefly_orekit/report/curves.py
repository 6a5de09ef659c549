"""Curves against time: orbit by orbit in a long run, and so that none hides its twin."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from hefly_orekit.orbits.constants import DAY_S, Array, Indices, Mask

DAYS = "Time from the epoch (days)"
Curve = tuple[Array, Array]
# From this many orbits on, a curve for each orbit would only fill the plot, so its extremes are drawn.
_ORBITS_FOR_ENVELOPE = 12
_MOST_BINS = 400
# Curves that stay this near each other, as a share of the plot's height, would be drawn as one.
_TWIN_SHARE = 0.03
_MOST_TOLD_APART = 16
# Each covers less than the one under it, and at another pitch.
_DASHES = ((6, 3), (3, 4), (1.2, 2.8), (2, 9), (1, 5.5), (1, 12))
_MOST_POINTS_AS_LINES = 8000


def orbit_starts(period_s: float, t_s: Array, least_orbits: int = _ORBITS_FOR_ENVELOPE, each: int = 1) -> Indices:
    """The first sample of every `each` orbits' time, or of more in a very long run; in a short run, every sample."""
    orbits = int(t_s[-1] / period_s)
    if orbits < least_orbits:
        return np.arange(len(t_s))
    return np.unique(np.searchsorted(t_s, np.arange(0, orbits, max(each, -(-orbits // _MOST_BINS))) * period_s))


def middle_days(t_s: Array, starts: Indices) -> Array:
    return (t_s[starts] + np.maximum.reduceat(t_s, starts)) / (2 * DAY_S)


def extremes(values: Array, starts: Indices) -> tuple[Array, Array]:
    """The least and the most from each start to the next. NaN only where all are."""
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def draw_curves(ax: Axes, curves: Sequence[Curve], palette: Sequence[str], **style: Any) -> list[Artist]:
    """A line for each. One whose values have two columns is an envelope: two lines, tinted between."""
    is_dense = sum(values.size for _, values in curves) > _MOST_POINTS_AS_LINES
    style = {"linewidth": 1.2, "rasterized": is_dense} | style
    handles: list[Artist] = []
    for (days, values), colour, dashes in zip(curves, palette, _dashes(curves), strict=False):
        handles.append(ax.plot(days, values, color=colour, linestyle=dashes, **style)[0])
        if values.ndim == 2:
            ax.fill_between(days, *values.T, color=colour, alpha=0.25 / len(curves), linewidth=0, rasterized=is_dense)
    return handles


def _dashes(curves: Sequence[Curve]) -> list[Any]:
    """Opposite deputies have the same curve. The first of such twins is whole, and the rest are dashed on top."""
    styles: list[Any] = ["-"] * len(curves)
    if not 1 < len(curves) <= _MOST_TOLD_APART:
        return styles
    days = np.linspace(curves[0][0][0], curves[0][0][-1], 200)
    heights = np.array(
        [[np.interp(days, x, column) for column in np.nan_to_num(y).reshape(len(x), -1).T] for x, y in curves]
    )
    within, families = _TWIN_SHARE * np.ptp(heights), list[list[int]]()
    for k, own in enumerate(heights):
        # Twins for a part of their length need dashes too, as do envelopes that share one edge.
        near = (twins for twins in families if (np.abs(own - heights[twins[0]]) <= within).mean(axis=1).max() > 0.2)
        if family := next(near, None):
            family.append(k)
        else:
            families.append([k])
    for family in families:
        for k, dashes in zip(family[1:], cycle(_DASHES)):
            styles[k] = (0, dashes)
    return styles


def spans_days(t_s: Array, chosen: Mask) -> list[tuple[float, float]]:
    """Each run of chosen samples, from halfway to the sample before it to halfway to the one after."""
    edges_days = np.concatenate([t_s[:1], (t_s[1:] + t_s[:-1]) / 2, t_s[-1:]]) / DAY_S
    turns = edges_days[np.flatnonzero(np.diff(chosen, prepend=False, append=False))].tolist()
    return list(zip(turns[::2], turns[1::2], strict=True))


def shade(ax: Axes, spans: Sequence[tuple[float, float]], colour: str = "0.88") -> Artist:
    bars = [(start, end - start) for start, end in spans]
    return ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform(), color=colour, linewidth=0, zorder=0)


def say(ax: Axes, words: str) -> None:
    """In place of curves."""
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", va="center", color="0.35")
