"""Fill the linear model from flights on the scenario's own dynamics."""

from itertools import pairwise

import numpy as np

from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.equinoctial import Coordinates
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.trajectories import Model, Spacecraft, Track, Waypoint

FLIGHTS = 12
# Well above the integrator's noise under drag. That in a is the smallest, since it grows into a drift along the track.
_STEPS_M = np.array([10.0, 500, 500, 500, 500, 500])
_SAMPLES_PER_LEG = 700


def linearise(
    model: Model,
    spacecraft: Spacecraft,
    track: Track,
    t_s: Array,
    coordinates: Coordinates,
    advance: Advance = lambda _: None,
) -> LinearModel:
    """About a coasting track, by central differences: it is flown again with each coordinate moved both ways.

    The flights start afresh from the track every few orbits, so they stay near it however long the run is.
    """
    reference = track.states(t_s)
    joints = _joints(reference)

    def column(k: int) -> Array:
        propagator, step = model.propagator(spacecraft, reference[0]), _STEPS_M[k] * np.eye(6)[k]
        legs = []
        for first, last in pairwise(joints):
            starts = coordinates.moved(reference[first], np.array([step, -step]))
            flown = [propagator.fly(Waypoint(t_s[first], state, spacecraft.mass_kg), t_s[last]) for state in starts]
            legs.append(coordinates.difference(*(leg.states(t_s[first + 1 : last + 1]) for leg in flown)))
            advance(2 * (t_s[last] - t_s[first]))
        return np.concatenate([2 * step[None], *legs]) / (2 * float(_STEPS_M[k]))

    carriers = np.stack(in_threads(column, range(6)), axis=-1)
    for first, last in pairwise(joints):
        carriers[first + 1 : last + 1] @= carriers[first]
    return LinearModel(coordinates, t_s, carriers)


def _joints(reference: Array) -> list[int]:
    """At apogees, where the osculating elements are calmest."""
    radii_m, joints = rtn.lengths(reference[:, :3]), [0]
    while (first := joints[-1] + _SAMPLES_PER_LEG) < len(reference) - _SAMPLES_PER_LEG // 4:
        joints.append(first + int(radii_m[first : first + _SAMPLES_PER_LEG // 5].argmax()))
    return [*joints, len(reference) - 1]
