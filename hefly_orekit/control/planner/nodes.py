"""The times at which the planner may burn."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.control.law import LARGEST_BURN_M_S, LawSettings
from hefly_orekit.control.thruster import PAUSE_S
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight, subdivided, to_milliseconds
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, Array
from hefly_orekit.orbits.trajectories import MOMENT_S, Spacecraft

_LARGEST_TURN_RAD = np.radians(50)


@dataclass(frozen=True)
class Nodes:
    t_s: Array
    rooms_s: Array  # the longest burn that can be centred on each


def even_times_s(chief: ChiefFlight, per_orbit: int, start_s: float, end_s: float) -> Array:
    """Even in eccentric anomaly, and closer round a very sharp perigee."""
    even_s = chief.sample_times_s(per_orbit)
    even_s = np.union1d(even_s[(even_s > start_s) & (even_s < end_s)], [start_s, end_s])
    return subdivided(even_s, chief.trajectory.states(even_s), _LARGEST_TURN_RAD * 24 / per_orbit)


def place_nodes(even_s: Array, joints_s: Array, edges_s: Array, busy_s: Array, spacecraft: Spacecraft) -> Nodes:
    """A moment after each even time, and on both sides of each edge. `busy_s` has the spans of the fixed burns.

    Each has a cell of time to itself, which no joint or edge crosses. A thruster's node moves towards its middle.
    """
    walls_s = np.unique(np.concatenate([joints_s, edges_s, busy_s.ravel()]).clip(joints_s[0], joints_s[-1]))
    half_s = spacecraft.burn_duration_s(LARGEST_BURN_M_S, spacecraft.mass_kg) / 2
    wanted_s = even_s + MOMENT_S
    if half_s < np.diff(even_s).min() / 8:  # else the cells that the edges cut off will do
        wanted_s = np.concatenate([wanted_s, edges_s + MOMENT_S, edges_s - MOMENT_S, busy_s[:, 1] + MOMENT_S])
    wanted_s = np.unique(to_milliseconds(wanted_s))
    wanted_s = wanted_s[np.diff(wanted_s, prepend=-np.inf) > MOMENT_S]
    bounds_s = np.union1d(walls_s, ((wanted_s[1:] + wanted_s[:-1]) / 2).clip(joints_s[0], joints_s[-1]))
    first_s, last_s, middle_s = bounds_s[:-1], bounds_s[1:], (bounds_s[1:] + bounds_s[:-1]) / 2
    nearest_s = wanted_s[((wanted_s[1:] + wanted_s[:-1]) / 2).searchsorted(middle_s)]
    inset_s = np.minimum(half_s + 0.7 * MOMENT_S, middle_s - first_s)
    t_s = to_milliseconds(np.clip(nearest_s, first_s + inset_s, last_s - inset_s))
    rooms_s = 2 * (np.minimum(t_s - first_s, last_s - t_s) - 1.1 * PAUSE_S)
    is_busy = busy_s[:, 0].searchsorted(t_s) > busy_s[:, 1].searchsorted(t_s)
    # An impulse gains nothing from a second node beside its first.
    is_kept = (rooms_s > MOMENT_S / 2) & ~is_busy & ((half_s > 0) | (np.abs(t_s - nearest_s) < MOMENT_S))
    return Nodes(t_s[is_kept], rooms_s[is_kept])


def heights_m(states: Array) -> Array:
    return rtn.lengths(states[:, :3]) - EARTH_RADIUS_M


def height_room_m(states: Array, settings: LawSettings) -> Array:
    """How far inside the heights at which it may burn; negative outside them."""
    below_m = heights_m(states) - settings.no_burn_below_m if settings.no_burn_below_m else np.inf
    return np.minimum(below_m, settings.no_burn_above_m - heights_m(states))


def height_edges_s(t_s: Array, states: Array, settings: LawSettings, margin_m: float) -> Array:
    """Just inside each limit of height: the best burns often lie there, and a narrow band may hold no other node."""
    found = [np.zeros(0)]
    for limit_m, inward in ((settings.no_burn_below_m, 1), (settings.no_burn_above_m, -1)):
        if 0 < limit_m < np.inf:
            over_m = heights_m(states) - limit_m - inward * margin_m
            (k,) = np.nonzero(over_m[:-1] * over_m[1:] < 0)
            climbs_m = np.sum(states[:, :3] * states[:, 3:], axis=1) / rtn.lengths(states[:, :3])
            share = over_m[k] / (over_m[k] - over_m[k + 1])
            # One step of Newton's method on the cubic between the two samples.
            span_s, rise_m = t_s[k + 1] - t_s[k], over_m[k + 1] - over_m[k]
            bulge_m = (climbs_m[k] * span_s - rise_m) * (1 - share) - (climbs_m[k + 1] * span_s - rise_m) * share
            found.append(t_s[k] + span_s * np.clip(share - share * (1 - share) * bulge_m / rise_m, 0, 1))
    return np.concatenate(found)
