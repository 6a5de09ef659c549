"""Find the chief's apsides on its flown path."""

import numpy as np

from hefly_orekit.control.law import MIN_ECCENTRICITY
from hefly_orekit.orbits import kepler, secular
from hefly_orekit.orbits.chief_clock import SAME_INSTANT_S, ChiefFlight
from hefly_orekit.orbits.constants import ANOMALY, ARGP, INC, RAAN, A, Array, E
from hefly_orekit.orbits.trajectories import Theory, Trajectory

# Below this the perigee wanders, so the clock follows the argument of latitude instead.
WANDERING_PERIGEE_E = 1e-3
# Below this the Sun and the Moon can swing the node right round.
WANDERING_NODE_RAD = np.radians(2)


def clock_chief(trajectory: Trajectory, mean: Array, theory: Theory, has_burns: bool) -> ChiefFlight:
    """Find each apsis of the mean elements on the flown path."""
    end_s, (node_rate, argp_rate, _) = trajectory.end.t_s, secular.angle_rates_rad_s(mean, theory.j2)
    # A burn can swing the perigee of a nearly round orbit to its other side.
    is_round = mean[E] < (MIN_ECCENTRICITY if has_burns else WANDERING_PERIGEE_E)

    def read_clock(t_s: Array) -> tuple[Array, Array, Array]:
        """The mean anomaly, its rate, and e."""
        elements = trajectory.mean_elements(t_s)
        anomaly = elements[:, ANOMALY]
        if is_round:
            anomaly = anomaly + elements[:, ARGP] - mean[ARGP] - argp_rate * t_s
            if mean[INC] < WANDERING_NODE_RAD:
                anomaly = anomaly + elements[:, RAAN] - mean[RAAN] - node_rate * t_s
        return anomaly, secular.angle_rates_rad_s(elements, theory.j2)[:, 2], elements[:, E]

    # Three readings an orbit, however far drag has shortened it.
    shortest_s = kepler.period_s(kepler.states_to_elements(trajectory.states(np.linspace(0, end_s, 20)))[:, A].min())
    coarse_s = np.linspace(0, end_s, int(3 * end_s / shortest_s) + 2)
    coarse_rad, rates, e = read_clock(coarse_s)
    coarse_rad = np.unwrap(coarse_rad)
    coarse_rad += mean[ANOMALY] % (2 * np.pi) + kepler.wrap(coarse_rad[0] - mean[ANOMALY]) - coarse_rad[0]
    apses_rad = np.pi * np.arange(np.ceil(coarse_rad[0] / np.pi), np.floor(coarse_rad[-1] / np.pi) + 1)
    apses_s = np.interp(apses_rad, coarse_rad, coarse_s)
    for _round in range(2 if apses_s.size else 0):
        anomaly, rate, _ = read_clock(apses_s)
        apses_s = np.clip(apses_s + kepler.wrap(apses_rad - anomaly) / rate, 0, end_s)

    inside = (apses_s > SAME_INSTANT_S) & (apses_s < end_s - SAME_INSTANT_S)
    knots_s = np.concatenate([[0], apses_s[inside], [end_s, end_s + 2 * np.pi / rates[-1]]])
    knots_rad = np.concatenate([coarse_rad[:1], apses_rad[inside], coarse_rad[-1] + [0, 2 * np.pi]])
    return ChiefFlight(trajectory, theory, knots_s, knots_rad, np.interp(knots_s, coarse_s, e))
