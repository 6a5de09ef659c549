"""Drift of a relative orbit, between one whole orbit and the last."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Track

_POINTS_PER_ORBIT = 720


@dataclass(frozen=True)
class ComparedOrbits:
    """Equal fractions of the time of two whole orbits of the chief. Each array has a row for each orbit."""

    t_s: Array
    states: Array
    axes: Array

    def shift_m(self, deputy: Track) -> Array:
        """The relative positions of the last orbit, less those of the first."""
        apart = deputy.states(self.t_s.ravel()).reshape(self.states.shape) - self.states
        first, last = rtn.apply(self.axes, apart[..., :3])
        return np.asarray(last - first)


# Every deputy, and every draw of a study, asks for the same.
_COMPARED: WeakKeyDictionary[ChiefFlight, dict[float, ComparedOrbits]] = WeakKeyDictionary()


def compared_orbits(chief: ChiefFlight, from_s: float = 0.0) -> ComparedOrbits | None:
    """The first whole orbit from then on, and the last. None where there are not two."""
    perigees_s, known = chief.perigees_s[chief.perigees_s >= from_s], _COMPARED.setdefault(chief, {})
    if len(perigees_s) < 3:
        return None
    if perigees_s[0] not in known:
        fractions = kepler.mean_anomalies_rad(chief.knots_e[0], _POINTS_PER_ORBIT) / (2 * np.pi)
        t_s = np.array(
            [start_s + fractions * (end_s - start_s) for start_s, end_s in (perigees_s[:2], perigees_s[-2:])]
        )
        states = chief.trajectory.states(t_s.ravel()).reshape(*t_s.shape, 6)
        known[perigees_s[0]] = ComparedOrbits(t_s, states, rtn.axes(states))
    return known[perigees_s[0]]
