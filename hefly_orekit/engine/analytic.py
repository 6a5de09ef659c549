"""Keplerian and secular-J2 flight in numpy: mean and osculating are the same, and a burn is a step in velocity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.numerical import reentry_error
from hefly_orekit.errors import RunError
from hefly_orekit.orbits import kepler, rtn, secular
from hefly_orekit.orbits.constants import ANOMALY, EARTH_RADIUS_M, Array
from hefly_orekit.orbits.trajectories import REENTRY_HEIGHT_M, Burn, Spacecraft, Theory, Waypoint, total_cost_m_s


@dataclass(frozen=True)
class AnalyticModel:
    epoch: Epoch
    theory: Theory

    def check_span(self, start_s: float, end_s: float) -> None:
        """It reads no data that could run out."""

    def propagator(self, spacecraft: Spacecraft, state: Array) -> "AnalyticPropagator":
        return AnalyticPropagator(self, spacecraft)


@dataclass(frozen=True)
class ArcTrajectory:
    """One set of elements for each coast between burns."""

    starts_s: Array
    elements: Array
    end: Waypoint
    theory: Theory

    def states(self, t_s: Array) -> Array:
        return self.theory.mean_to_states(self.mean_elements(t_s))

    def mean_elements(self, t_s: Array) -> Array:
        arc = np.maximum(np.searchsorted(self.starts_s, t_s, side="right") - 1, 0)
        return secular.advance(self.elements[arc], t_s - self.starts_s[arc], self.theory.j2)

    def followed_by(self, legs: Sequence[Self]) -> Self:
        whole = [self, *legs]
        return replace(
            whole[-1],
            starts_s=np.concatenate([leg.starts_s for leg in whole]),
            elements=np.concatenate([leg.elements for leg in whole]),
        )


@dataclass(frozen=True)
class AnalyticPropagator:
    model: AnalyticModel
    spacecraft: Spacecraft

    def fly(self, start: Waypoint, end_s: float, burns: Sequence[Burn] = ()) -> ArcTrajectory:
        theory = self.model.theory
        starts_s = [start.t_s]
        arcs = [theory.states_to_mean(start.state) if start.mean is None else start.mean]
        for burn in burns:
            state = theory.mean_to_states(self._coast(arcs[-1], starts_s[-1], burn.t_s))
            state[3:] += burn.delta_v_m_s @ rtn.axes(state)
            if not kepler.is_bound(state):
                raise RunError(f"'{self.spacecraft.name}' escapes at {self.model.epoch.label(burn.t_s)}.")
            starts_s.append(burn.t_s)
            arcs.append(theory.states_to_mean(state))
        mean = self._coast(arcs[-1], starts_s[-1], end_s)
        mass_kg = start.mass_kg * self.spacecraft.mass_share_left(total_cost_m_s(burns))
        end = Waypoint(end_s, theory.mean_to_states(mean), mass_kg, mean)
        return ArcTrajectory(np.array(starts_s), np.array(arcs), end, theory)

    def _coast(self, elements: Array, start_s: float, end_s: float) -> Array:
        a_m, e = elements[:2]
        floor_m = EARTH_RADIUS_M + REENTRY_HEIGHT_M
        if a_m * (1 - e) < floor_m:
            # The floor is crossed at ± this mean anomaly.
            crossing = kepler.eccentric_to_mean(np.arccos(max((1 - floor_m / a_m) / max(e, 1e-12), -1.0)), e)
            below = abs(kepler.wrap(elements[ANOMALY])) <= crossing
            wait_s = 0.0 if below else (-crossing - elements[ANOMALY]) % (2 * np.pi) / kepler.mean_motion_rad_s(a_m)
            if start_s + wait_s <= end_s:
                raise reentry_error(self.spacecraft.name, self.model.epoch, float(start_s + wait_s))
        return secular.advance(elements, end_s - start_s, self.model.theory.j2)
