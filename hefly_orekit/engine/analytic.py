"""Keplerian and secular-J2 flight in numpy: mean and osculating are the same, and an impulse is a step in velocity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.mean_theory import NoPeriodicTerms
from hefly_orekit.engine.numerical import reentry_error
from hefly_orekit.engine.secular_thrust import Escape, thrust_steps
from hefly_orekit.engine.steps import NODE_FRACTIONS, Steps
from hefly_orekit.errors import RunError
from hefly_orekit.orbits import kepler, rtn, secular
from hefly_orekit.orbits.constants import ANOMALY, EARTH_RADIUS_M, Array, Mask
from hefly_orekit.orbits.trajectories import (
    REENTRY_HEIGHT_M,
    Burn,
    Spacecraft,
    Theory,
    Waypoint,
    burn_spans_s,
    total_cost_m_s,
)

_FLOOR_M = EARTH_RADIUS_M + REENTRY_HEIGHT_M


@dataclass(frozen=True)
class AnalyticModel:
    epoch: Epoch
    theory: NoPeriodicTerms

    def check_span(self, start_s: float, end_s: float) -> None:
        """It reads no data that could run out."""

    def propagator(self, spacecraft: Spacecraft, state: Array) -> "AnalyticPropagator":
        return AnalyticPropagator(self, spacecraft)


@dataclass(frozen=True)
class ArcTrajectory:
    """One set of elements for each coast between burns, and the integrator's steps through each finite burn."""

    starts_s: Array
    elements: Array
    is_powered: Mask
    steps: Steps
    end: Waypoint
    theory: Theory

    def states(self, t_s: Array) -> Array:
        return self.theory.mean_to_states(self.mean_elements(t_s))

    def mean_elements(self, t_s: Array) -> Array:
        arc = np.maximum(np.searchsorted(self.starts_s, t_s, side="right") - 1, 0)
        elements = secular.advance(self.elements[arc], t_s - self.starts_s[arc], self.theory.j2)
        if (is_powered := self.is_powered[arc]).any():
            elements[is_powered] = self.theory.states_to_mean(self.steps.states(np.asarray(t_s)[is_powered]))
        return elements

    def followed_by(self, legs: Sequence[Self]) -> Self:
        whole = [self, *legs]
        return replace(
            whole[-1],
            starts_s=np.concatenate([leg.starts_s for leg in whole]),
            elements=np.concatenate([leg.elements for leg in whole]),
            is_powered=np.concatenate([leg.is_powered for leg in whole]),
            steps=Steps.joined([leg.steps for leg in whole]),
        )


@dataclass(frozen=True)
class AnalyticPropagator:
    model: AnalyticModel
    spacecraft: Spacecraft

    def fly(self, start: Waypoint, end_s: float, burns: Sequence[Burn] = ()) -> ArcTrajectory:
        theory = self.model.theory
        starts_s, is_powered = [start.t_s], [False]
        arcs = [theory.states_to_mean(start.state) if start.mean is None else start.mean]
        rows: list[Array] = []
        for burn, (first_s, last_s) in zip(burns, burn_spans_s(burns, start.t_s, end_s), strict=True):
            mean = self._coast(arcs[-1], starts_s[-1], first_s)
            state = theory.mean_to_states(mean)
            if last_s > first_s:
                starts_s.append(first_s)
                arcs.append(mean)
                is_powered.append(True)
                rows += self._thrust(state, burn, first_s, last_s)
                state = rows[-1][-6:]
            else:
                state[3:] += burn.delta_v_m_s @ rtn.axes(state)
            if not kepler.is_bound(state):
                raise self._escape_error(burn.t_s)
            starts_s.append(last_s)
            arcs.append(theory.states_to_mean(state))
            is_powered.append(False)
        mean = self._coast(arcs[-1], starts_s[-1], end_s)
        mass_kg = start.mass_kg * self.spacecraft.mass_share_left(total_cost_m_s(burns))
        end = Waypoint(end_s, theory.mean_to_states(mean), mass_kg, mean)
        steps = Steps.from_rows(np.array(rows))
        return ArcTrajectory(np.array(starts_s), np.array(arcs), np.array(is_powered), steps, end, theory)

    def _thrust(self, state: Array, burn: Burn, first_s: float, last_s: float) -> list[Array]:
        """The rows of its `Steps`."""
        to_equator, j2 = self.model.theory.to_equator, self.model.theory.j2
        start, exhaust_m_s, rows = kepler.rotate(to_equator, state), self.spacecraft.exhaust_m_s, []
        try:
            for begun_s, length_s, nodes in thrust_steps(start, burn.delta_v_m_s, last_s - first_s, exhaust_m_s, j2):
                if (is_below := rtn.lengths(nodes[:, :3]) < _FLOOR_M).any():
                    t_s = first_s + begun_s + length_s * NODE_FRACTIONS[is_below.argmax()]
                    raise reentry_error(self.spacecraft.name, self.model.epoch, t_s)
                rows.append(np.append([first_s + begun_s, length_s], kepler.rotate(to_equator.T, nodes)))
        except Escape as escape:
            raise self._escape_error(first_s + escape.args[0]) from None
        return rows

    def _escape_error(self, t_s: float) -> RunError:
        return RunError(f"'{self.spacecraft.name}' escapes at {self.model.epoch.label(t_s)}.")

    def _coast(self, elements: Array, start_s: float, end_s: float) -> Array:
        a_m, e = elements[:2]
        if a_m * (1 - e) < _FLOOR_M:
            # The floor is crossed at ± this mean anomaly.
            crossing = kepler.eccentric_to_mean(np.arccos(max((1 - _FLOOR_M / a_m) / max(e, 1e-12), -1.0)), e)
            below = abs(kepler.wrap(elements[ANOMALY])) <= crossing
            wait_s = 0.0 if below else (-crossing - elements[ANOMALY]) % (2 * np.pi) / kepler.mean_motion_rad_s(a_m)
            if start_s + wait_s <= end_s:
                raise reentry_error(self.spacecraft.name, self.model.epoch, float(start_s + wait_s))
        return secular.advance(elements, end_s - start_s, self.model.theory.j2)
