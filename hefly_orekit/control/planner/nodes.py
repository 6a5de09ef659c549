"""The times at which the planner may burn."""

import numpy as np

from hefly_orekit.control.law import LawSettings
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight, subdivided, to_milliseconds
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, Array
from hefly_orekit.orbits.trajectories import MOMENT_S

_LARGEST_TURN_RAD = np.radians(50)


def node_times_s(chief: ChiefFlight, per_orbit: int, joints_s: Array, edges_s: Array) -> Array:
    """Even in eccentric anomaly, closer round a very sharp perigee, and on both sides of each edge."""
    even_s = chief.sample_times_s(per_orbit)
    even_s = np.union1d(even_s[(even_s > joints_s[0]) & (even_s < joints_s[-1])], joints_s[[0, -1]])
    even_s = subdivided(even_s, chief.trajectory.states(even_s), _LARGEST_TURN_RAD * 24 / per_orbit)
    t_s = np.unique(to_milliseconds(np.concatenate([even_s + MOMENT_S, edges_s + MOMENT_S, edges_s - MOMENT_S])))
    t_s = t_s[(t_s > joints_s[0]) & (t_s < joints_s[-1])]
    after = joints_s.searchsorted(t_s)
    t_s = t_s[np.minimum(joints_s[after] - t_s, t_s - joints_s[after - 1]) > 0.6 * MOMENT_S]
    return np.asarray(t_s[np.diff(t_s, prepend=-np.inf) > MOMENT_S])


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
