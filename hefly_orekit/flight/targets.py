"""The kinds of target."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.control.law import MIN_ECCENTRICITY
from hefly_orekit.control.target import Target
from hefly_orekit.design.formation import Course
from hefly_orekit.flight.chief import WANDERING_NODE_RAD
from hefly_orekit.orbits import secular
from hefly_orekit.orbits.chief_clock import Samples
from hefly_orekit.orbits.constants import ARGP, INC, RAAN, Array, E, Mask
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.equinoctial import classical_to_equinoctial, equinoctial_to_classical


@dataclass(frozen=True)
class MeanOffsets:
    """The chief's mean elements at each instant plus fixed offsets, made osculating."""

    offsets: Array

    def mean_elements(self, t_s: Array, chief_mean: Array) -> Array:
        mean: Array = chief_mean + self.offsets
        # A near-circular chief's e can fall below −δe. The same ellipse then has its perigee on the other side.
        flipped = mean[:, E] < 0
        mean[flipped] = mean[flipped] * [1, -1, 1, 1, 1, 1] + [0, 0, 0, 0, np.pi, np.pi]
        return mean

    def at(self, chief: Samples) -> Samples:
        mean = self.mean_elements(chief.t_s, chief.mean)
        return Samples(chief.t_s, chief.theory.mean_to_states(mean), mean, chief.theory)

    def binds(self, t_s: Array) -> Mask:
        return np.ones(len(t_s), bool)


@dataclass(frozen=True)
class SteadyOffsets(MeanOffsets):
    """For a chief whose perigee or node wanders: the differences of the eccentricity and inclination vectors are held,
    and turned at J2's steady rates in place of the angle that wanders."""

    chief: Array  # its mean elements at the epoch
    j2: float

    def mean_elements(self, t_s: Array, chief_mean: Array) -> Array:
        node_rate, perigee_rate, _ = secular.angle_rates_rad_s(self.chief, self.j2)
        turned = chief_mean - self.chief
        node = node_rate * t_s if self.chief[INC] < WANDERING_NODE_RAD else turned[:, RAAN]
        perigee = node + perigee_rate * t_s if self.chief[E] < MIN_ECCENTRICITY else turned[:, RAAN] + turned[:, ARGP]
        da, *vectors, dlongitude = np.subtract(
            *classical_to_equinoctial(np.array([self.chief + self.offsets, self.chief]))
        )
        de, dh = complex(*vectors[:2]) * np.exp(1j * perigee), complex(*vectors[2:]) * np.exp(1j * node)
        held = np.stack(np.broadcast_arrays(da, de.real, de.imag, dh.real, dh.imag, dlongitude), axis=-1)
        return equinoctial_to_classical(classical_to_equinoctial(chief_mean) + held)


@dataclass(frozen=True)
class Changing:
    """One target after another. From the time that it leaves one, the next is its target, but binds only later."""

    targets: list[Target]
    leaves_s: list[float]
    transfers_s: list[tuple[float, float]]

    def _pieces(self, t_s: Array) -> list[tuple[Target, Mask]]:
        turn = np.searchsorted(self.leaves_s, t_s)
        return [(target, turn == k) for k, target in enumerate(self.targets) if (turn == k).any()]

    def mean_elements(self, t_s: Array, chief_mean: Array) -> Array:
        mean = np.zeros_like(chief_mean)
        for target, chosen in self._pieces(t_s):
            mean[chosen] = target.mean_elements(t_s[chosen], chief_mean[chosen])
        return mean

    def at(self, chief: Samples) -> Samples:
        states, mean = np.zeros_like(chief.states), np.zeros_like(chief.mean)
        for target, chosen in self._pieces(chief.t_s):
            piece = target.at(chief[chosen])
            states[chosen], mean[chosen] = piece.states, piece.mean
        return Samples(chief.t_s, states, mean, chief.theory)

    def binds(self, t_s: Array) -> Mask:
        binds = np.zeros(len(t_s), bool)
        for target, chosen in self._pieces(t_s):
            binds[chosen] = target.binds(t_s[chosen])
        for leave_s, arrive_s in self.transfers_s:
            binds &= (t_s <= leave_s) | (t_s >= arrive_s)
        return binds


def target_of(course: Course, chief: MeanElements, j2: float, steady: bool) -> Target:
    """`steady` holds offsets by `SteadyOffsets` where the chief needs that."""
    elements = chief.to_si()
    # Only the analytic models fly at 180°, and on them nothing wanders.
    steady &= (chief.e < MIN_ECCENTRICITY or elements[INC] < WANDERING_NODE_RAD) and chief.i_deg < 179.9
    targets: list[Target] = [
        SteadyOffsets(offsets.to_si(), elements, j2) if steady else MeanOffsets(offsets.to_si())
        for offsets in (course.offsets, *(change.offsets for change in course.changes))
    ]
    if not course.transfers_s:
        return targets[0]
    return Changing(targets, [change.leave_s for change in course.changes], course.transfers_s)
