"""A deputy's distance from its target, in metres and in boxes, at the samples and between them."""

import numpy as np

from hefly_orekit.control.settings import LawSettings
from hefly_orekit.control.target import Target
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight, Samples
from hefly_orekit.orbits.constants import Array, Indices, Mask
from hefly_orekit.orbits.trajectories import Track

_NEAR_THE_LARGEST = 0.97
_PARTS = 4  # of a step; its square where more than this share of a peak could still hide between them
_HIDDEN_SHARE = 1e-3


def deviation_m(settings: LawSettings, axes: Array, goal: Array, states: Array) -> Array:
    """In the axes that the law holds, of the chief's RTN axes."""
    apart = (states - goal)[..., :3]
    return settings.held_distance(apart if settings.holds_cross_track else rtn.apply(axes, apart))


def is_sight_line(goal: Samples) -> Mask:
    """It is the one kind of target that is no orbit, and so has no mean elements."""
    return np.asarray(np.isnan(goal.mean[:, 0]))


def box_matrices(settings: LawSettings, chief: Samples, goal: Samples | None, held_axes: Mask | None = None) -> Array:
    """At each time, the matrix from a GCRF offset to one in boxes, whose length is 1 on the box's surface.

    The box lies on the chief's RTN axes, or along `goal` where that is a sight line. Along an RTN axis that is not
    held, the deputy is taken to be wherever it would be deepest inside.
    """
    held_axes, semi_axes_m = settings.held_axes if held_axes is None else held_axes, settings.semi_axes_m
    matrices = (held_axes / semi_axes_m)[:, None] * chief.axes
    if goal is None or settings.is_spherical or not (on_line := is_sight_line(goal)).any():
        return matrices
    along = (goal.states - chief.states)[on_line, :3]
    along /= rtn.lengths(along)[:, None]
    onto_line = along[:, :, None] * along[:, None]
    stretched = onto_line / semi_axes_m[0] + (np.eye(3) - onto_line) / semi_axes_m[1]
    for axis in np.flatnonzero(~held_axes):
        free = rtn.apply(stretched, chief.axes[on_line, axis])
        free /= rtn.lengths(free)[:, None]
        stretched -= free[:, :, None] * free[:, None] @ stretched
    matrices[on_line] = stretched
    return matrices


def deviation_boxes(settings: LawSettings, chief: Samples, goal: Samples, states: Array) -> Array:
    """1 on the box's surface, and 0 where there is no box."""
    if settings.is_spherical or not settings.box_m:
        return deviation_m(settings, chief.axes, goal.states, states) / (settings.narrowest_m or np.inf)
    return rtn.lengths(rtn.apply(box_matrices(settings, chief, goal), (states - goal.states)[..., :3]))


def deviations(settings: LawSettings, chief: Samples, goal: Samples, states: Array) -> Array:
    """Two rows: in metres, and in boxes."""
    found_m = deviation_m(settings, chief.axes, goal.states, states)
    if settings.is_spherical:
        return np.array([found_m, found_m / (settings.narrowest_m or np.inf)])
    return np.array([found_m, deviation_boxes(settings, chief, goal, states)])


def bound_deviations(settings: LawSettings, chief: ChiefFlight, target: Target, track: Track, t_s: Array) -> Array:
    """`deviations` at any times; 0 where no box binds."""
    binds, found = target.binds(t_s), np.zeros((2, len(t_s)))
    if binds.any():
        samples = chief.at(t_s[binds])
        found[:, binds] = deviations(settings, samples, target.at(samples), track.states(samples.t_s))
    return found


def peaks(values: Array, above: float) -> Indices:
    """The local maxima that are above a level."""
    chosen = values > above
    chosen[1:] &= values[1:] >= values[:-1]
    chosen[:-1] &= values[:-1] > values[1:]
    return np.flatnonzero(chosen)


def suspect_times_s(t_s: Array, sampled: Array, burn_s: Array, limit: float = np.inf) -> Array:
    """Where a deviation could hide that is over the limit, or larger than any sampled: beside peaks, and at burns."""
    level, is_large = min(sampled.max(), limit), np.zeros(len(t_s), bool)
    # A parabola passes its chord by an eighth of its second difference. On a sight line that can be much of the box.
    bends = np.abs(np.diff(np.pad(sampled, 2, mode="edge"), 2))
    sags = np.maximum.reduce([bends[:-2], bends[1:-1], bends[2:]]) / 8
    is_large[peaks(sampled + sags, _NEAR_THE_LARGEST * level)] = True
    is_large[peaks(sampled, _NEAR_THE_LARGEST * level)] = True
    chosen = is_large[:-1] | is_large[1:]
    chosen[np.clip(t_s.searchsorted(burn_s) - 1, 0, len(chosen) - 1)] = True
    is_rough = np.maximum(sags[:-1], sags[1:]) > _HIDDEN_SHARE * _PARTS**2 * level
    steps = ((chosen & ~is_rough, _PARTS), (chosen & is_rough, _PARTS**2))
    found = [t_s[:-1][own, None] + np.diff(t_s)[own, None] * np.arange(1, parts) / parts for own, parts in steps]
    return np.sort(np.concatenate(found, axis=None))
