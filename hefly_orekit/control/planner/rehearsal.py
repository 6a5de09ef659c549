"""Fly a plan in prediction, on the scenario's own dynamics."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hefly_orekit.control.linear_model import LinearModel, Shifts
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Burn, Propagator, Trajectory, Waypoint

KIND = "planned"


@dataclass(frozen=True)
class Rehearsal:
    start: Waypoint
    burns: list[Burn]
    track: Trajectory
    leaps_s: Array
    leaps: Array  # of z: from where it leapt to, back to where it had come to

    @property
    def is_whole(self) -> bool:
        return not len(self.leaps_s)

    def gaps(self, model: LinearModel) -> Shifts:
        return Shifts.of(self.leaps_s, model.carried_back(self.leaps_s, self.leaps))


def rehearse(
    propagator: Propagator,
    start: Waypoint,
    burns: list[Burn],
    joints_s: Array,
    expected: Array,
    strays: Callable[[int, Array], bool],
    model: LinearModel,
) -> Rehearsal:
    """Leg by leg. One that ends too far from the expected state leaps to it, so the linear model always holds.

    `strays` is given a joint's number, and the difference of z there.
    """
    legs: list[Trajectory] = []
    leaps_s, leaps = [], []
    firsts = np.searchsorted([burn.t_s for burn in burns], joints_s).tolist()
    here = start
    for k, (first, after) in enumerate(pairwise(firsts), 1):
        legs.append(propagator.fly(here, float(joints_s[k]), burns[first:after]))
        here = legs[-1].end
        if k < len(joints_s) - 1 and strays(k, gap := model.coordinates.difference(here.state, expected[k])):
            leaps_s.append(here.t_s)
            leaps.append(gap)
            here = replace(here, state=expected[k], mean=None)
    return Rehearsal(start, burns, legs[0].followed_by(legs[1:]), np.array(leaps_s), np.reshape(leaps, (-1, 6)))
