"""The chief's flight, which is the clock of the whole formation. It never burns, so it is flown first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hefly_orekit.orbits import kepler, rtn, secular
from hefly_orekit.orbits.constants import ANOMALY, ARGP, RAAN, A, Array, E
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.trajectories import Propagator, Theory, Trajectory, Waypoint

# The grid on which deviation and approaches are sought, whatever the output's sampling.
GRID_PER_ORBIT = 72
# Below this the perigee wanders, so the clock follows the argument of latitude instead.
_WANDERING_PERIGEE_E = 1e-3
_SAME_INSTANT_S = 0.05
_ORBITS_PER_LEG = 10


def to_milliseconds(t_s: Array) -> Array:
    """Times that `time_utc` states exactly."""
    return t_s.round(3)


def coast(propagator: Propagator, start: Waypoint, end_s: float, advance: Advance = lambda _: None) -> Trajectory:
    """In legs, to show progress."""
    leg_s = _ORBITS_PER_LEG * kepler.period_s(kepler.states_to_elements(start.state)[A])
    legs = []
    for leg_end_s in np.linspace(start.t_s, end_s, int((end_s - start.t_s) / leg_s) + 2)[1:].tolist():
        legs.append(propagator.fly(start, leg_end_s))
        advance(leg_end_s - start.t_s)
        start = legs[-1].end
    return legs[0].followed_by(legs[1:])


@dataclass(frozen=True)
class ChiefFlight:
    trajectory: Trajectory
    theory: Theory
    # The mean anomaly, counted on through the orbits, at the epoch, each apsis, the end, and one orbit beyond.
    knots_s: Array
    knots_rad: Array
    knots_e: Array

    @property
    def end_s(self) -> float:
        return self.trajectory.end.t_s

    @property
    def period_s(self) -> float:
        return float(2 * np.pi * self.knots_s[-1] / (self.knots_rad[-1] - self.knots_rad[0]))

    def time_at(self, anomaly_rad: Array) -> Array:
        return np.interp(anomaly_rad, self.knots_rad, self.knots_s)

    def anomaly_at(self, t_s: Array | float) -> Array:
        return np.asarray(np.interp(t_s, self.knots_s, self.knots_rad))

    def _passages_s(self, per_orbit: int) -> Array:
        """When the eccentric anomaly is a multiple of 2π / per_orbit, from the epoch to the end."""
        orbits = int(self.knots_rad[-1] / (2 * np.pi)) + 1
        eccentric = 2 * np.pi * (np.arange(orbits * per_orbit + 1) / per_orbit)
        anomalies = kepler.eccentric_to_mean(eccentric, np.interp(eccentric, self.knots_rad, self.knots_e))
        slack_rad = 2 * np.pi * _SAME_INSTANT_S / self.period_s
        times_s = to_milliseconds(self.time_at(anomalies[anomalies > self.knots_rad[0] - slack_rad]))
        times_s[times_s < _SAME_INSTANT_S] = 0.0
        times_s[np.abs(times_s - self.end_s) < _SAME_INSTANT_S] = self.end_s
        return np.unique(times_s[times_s <= self.end_s])

    @cached_property
    def perigees_s(self) -> Array:
        return self._passages_s(1)

    def sample_times_s(self, per_orbit: int) -> Array:
        """Even steps of eccentric anomaly from each perigee, with the epoch and the end."""
        return np.union1d(self._passages_s(per_orbit), [0.0, self.end_s])

    @cached_property
    def grid(self) -> "ChiefSamples":
        return self.at(self.sample_times_s(GRID_PER_ORBIT))

    def at(self, t_s: Array) -> "ChiefSamples":
        return ChiefSamples(t_s, self.trajectory.states(t_s), self.trajectory.mean_elements(t_s), self.theory)


@dataclass(frozen=True)
class ChiefSamples:
    t_s: Array
    states: Array
    mean: Array
    theory: Theory

    @cached_property
    def axes(self) -> Array:
        return rtn.axes(self.states)

    @cached_property
    def _unwrapped(self) -> Array:
        return np.concatenate([self.mean[:, :RAAN], np.unwrap(self.mean[:, RAAN:], axis=0)], axis=1).T.copy()

    def mean_at(self, t_s: Array) -> Array:
        """Interpolated; the samples must be less than half an orbit apart."""
        return np.stack([np.interp(t_s, self.t_s, element) for element in self._unwrapped], axis=-1)

    def target_positions(self, offsets: Array) -> Array:
        """The chief's mean elements plus the offsets, made osculating."""
        target = self.mean + offsets
        # A near-circular chief's e can fall below −δe. The same ellipse then has its perigee on the other side.
        flipped = target[:, E] < 0
        target[flipped] = target[flipped] * [1, -1, 1, 1, 1, 1] + [0, 0, 0, 0, np.pi, np.pi]
        return self.theory.mean_to_states(target)[:, :3]


def clock_chief(trajectory: Trajectory, mean: Array, theory: Theory) -> ChiefFlight:
    """Find each apsis of the mean elements on the flown path."""
    end_s, argp_rate = trajectory.end.t_s, secular.angle_rates_rad_s(mean, theory.j2)[1]

    def read_clock(t_s: Array) -> tuple[Array, Array, Array]:
        """The mean anomaly, its rate, and e."""
        elements = trajectory.mean_elements(t_s)
        anomaly = elements[:, ANOMALY]
        if mean[E] < _WANDERING_PERIGEE_E:
            anomaly = anomaly + elements[:, ARGP] - mean[ARGP] - argp_rate * t_s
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

    inside = (apses_s > _SAME_INSTANT_S) & (apses_s < end_s - _SAME_INSTANT_S)
    knots_s = np.concatenate([[0], apses_s[inside], [end_s, end_s + 2 * np.pi / rates[-1]]])
    knots_rad = np.concatenate([coarse_rad[:1], apses_rad[inside], coarse_rad[-1] + [0, 2 * np.pi]])
    return ChiefFlight(trajectory, theory, knots_s, knots_rad, np.interp(knots_s, coarse_s, e))
