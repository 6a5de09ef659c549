"""A deputy's distance from its target, at the samples and between them."""

import numpy as np

from hefly_orekit.control.settings import LawSettings
from hefly_orekit.control.target import Target
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import Array, Indices
from hefly_orekit.orbits.trajectories import Track

_NEAR_THE_LARGEST = 0.97
_PARTS = 4


def deviation_m(settings: LawSettings, axes: Array, goal: Array, states: Array) -> Array:
    """In the axes that the law holds, of the chief's RTN axes."""
    apart = (states - goal)[..., :3]
    return settings.held_distance(apart if settings.holds_cross_track else rtn.apply(axes, apart))


def bound_deviation_m(settings: LawSettings, chief: ChiefFlight, target: Target, track: Track, t_s: Array) -> Array:
    """At any times; 0 where no box binds."""
    binds, found_m = target.binds(t_s), np.zeros(len(t_s))
    if binds.any():
        samples = chief.at(t_s[binds])
        found_m[binds] = deviation_m(settings, samples.axes, target.at(samples).states, track.states(samples.t_s))
    return found_m


def peaks(values: Array, above: float) -> Indices:
    """The local maxima that are above a level."""
    chosen = values > above
    chosen[1:] &= values[1:] >= values[:-1]
    chosen[:-1] &= values[:-1] > values[1:]
    return np.flatnonzero(chosen)


def suspect_times_s(t_s: Array, sampled: Array, burn_s: Array, limit: float = np.inf) -> Array:
    """Where a deviation could hide that is over the limit, or larger than any sampled: beside peaks, and at burns."""
    is_large = np.zeros(len(t_s), bool)
    is_large[peaks(sampled, _NEAR_THE_LARGEST * min(sampled.max(), limit))] = True
    chosen = is_large[:-1] | is_large[1:]
    chosen[np.clip(t_s.searchsorted(burn_s) - 1, 0, len(chosen) - 1)] = True
    return (t_s[:-1][chosen, None] + np.diff(t_s)[chosen, None] * np.arange(1, _PARTS) / _PARTS).ravel()
