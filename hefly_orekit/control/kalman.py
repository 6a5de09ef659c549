"""A Kalman filter on the linear model. It sees the fixes and what was commanded, and nothing else of the true flight.

Its state is z, then the errors of the drag area and the solar area as shares of them. In each cycle it flies its last
estimate on the nominal dynamics, and estimates how far the satellite lies from that flight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hefly_orekit.control.linear_model import LinearModel, interpolate
from hefly_orekit.control.noise import ErrorSizes
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, Array, Mask
from hefly_orekit.orbits.trajectories import Burn, Propagator, Waypoint

SIZE = 8
# No fix is taken as better than this, nor a cycle's flight: the integrator and the linear model have errors too.
_BEST_FIX = np.repeat([1e-3, 1e-6], 3)
_BEST_FLIGHT_M = np.array([1e-4, *[1e-3] * 5])
# Of what the areas' errors do in a cycle: the share that the linear model gets wrong.
_PUSH_DOUBT = 0.003


@dataclass(frozen=True)
class Belief:
    waypoint: Waypoint
    areas: Array
    covariance: Array


def fix_times_s(chief: ChiefFlight, errors: ErrorSizes) -> Array:
    """Even in the chief's eccentric anomaly, with one at the epoch; none where the chief is too high."""
    t_s = chief.sample_times_s(errors.fixes_per_orbit)[:-1]
    heights_m = rtn.lengths(chief.trajectory.states(t_s)[:, :3]) - EARTH_RADIUS_M
    return t_s.compress(heights_m <= (errors.fix_below_km or np.inf) * 1e3)


def first_covariance(errors: ErrorSizes, model: LinearModel, state: Array) -> Array:
    covariance: Array = np.diag([*_BEST_FLIGHT_M, errors.area_scale, errors.area_scale]) ** 2
    spread = model.coordinates.jacobian(state[None])[0] * errors.start_sigmas
    covariance[:6, :6] += spread @ spread.T
    return covariance


def fix_weights(errors: ErrorSizes) -> Array:
    return np.asarray(1 / np.maximum(errors.fix_sigmas, _BEST_FIX))


def absorb(
    estimate: Array, covariance: Array, sights: Array, residuals: Array, stage_of_fix: Array, noises: Array
) -> tuple[Array, Array]:
    """One cycle, in the coordinates of its start. Leading axes, as of many draws, are carried through.

    `sights` is each fix's ∂(fix)/∂(filter's state), and with its residual is in units of the fix's σ. The fixes of
    stage k come after k burns, and stage −1 is passed over. `noises` is the covariance that each burn adds.
    """
    informations = (sights.swapaxes(1, 2) @ sights).reshape(len(sights), SIZE**2)
    for stage in range(noises.shape[-3] + 1):
        if stage:
            covariance = covariance + noises[..., stage - 1, :, :]
        taken: Mask = stage_of_fix == stage
        if taken.any():
            information = (taken @ informations).reshape(*taken.shape[:-1], SIZE, SIZE)
            misfit = (residuals - rtn.apply(sights, estimate[..., None, :])) * taken[..., None]
            # In units of each σ, since those of the elements and of the areas differ by many powers of ten.
            sigmas = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 1e-30))
            scale = sigmas[..., :, None] * sigmas[..., None, :]
            shape = covariance / scale
            covariance = np.linalg.solve(np.eye(SIZE) + shape @ (information * scale), shape) * scale
            covariance = (covariance + covariance.swapaxes(-1, -2)) / 2
            estimate = estimate + rtn.apply(covariance, np.einsum("fjk,...fj->...k", sights, misfit))
    return estimate, covariance


def onward_matrices(model: LinearModel, pushes: Array | None, start_s: float, t_s: Array) -> Array:
    """From the filter's state at the start to z at each time."""
    times_s = np.append(start_s, t_s)
    carriers = model.carrier(times_s)
    pushed = np.zeros((len(times_s), 6, 2)) if pushes is None else interpolate(model.t_s, pushes, times_s)
    return np.asarray(
        np.concatenate([carriers[1:] @ np.linalg.inv(carriers[0]), carriers[1:] @ (pushed[1:] - pushed[0])], -1)
    )


def burn_noises(errors: ErrorSizes, effects: NDArray[np.floating], commanded: Array) -> Array:
    """`effects` is the change of z at the cycle's start for each m/s of each burn."""
    noises = np.zeros((*commanded.shape[:-1], SIZE, SIZE))
    noises[..., :6, :6] = effects @ errors.burn_covariance(commanded) @ effects.swapaxes(-1, -2)
    return noises


def carried_on(covariance: Array, onward: Array, errors: ErrorSizes) -> Array:
    """To the cycle's end, by its matrix of `onward_matrices`."""
    whole = np.vstack([onward, np.eye(SIZE)[6:]])
    doubt_m = np.hypot(_BEST_FLIGHT_M, _PUSH_DOUBT * errors.area_scale * rtn.lengths(onward[:, 6:]))
    return np.asarray(whole @ covariance @ whole.T + np.diag([*doubt_m**2, 0, 0]))


class KalmanFilter:
    def __init__(
        self, errors: ErrorSizes, model: LinearModel, pushes: Array | None, propagator: Propagator, start: Waypoint
    ) -> None:
        """`pushes` is the shift so far, at each of the model's times, for each area's error."""
        self._errors, self._model, self._pushes, self._propagator = errors, model, pushes, propagator
        self.belief = Belief(start, np.zeros(2), first_covariance(errors, model, start.state))

    def advance(self, end_s: float, commanded: Sequence[Burn], fix_s: Array, fixes: Array) -> None:
        """Take the fixes up to a later time, or with none later, those of the present."""
        start, coordinates = self.belief.waypoint, self._model.coordinates
        t_s = np.concatenate([fix_s, [burn.t_s for burn in commanded], [end_s]])
        end, states = start, np.tile(start.state, (len(t_s), 1))
        if end_s > start.t_s:
            flown = self._propagator.fly(start, end_s, commanded)
            end, states = flown.end, flown.states(t_s)
        onward, jacobians = onward_matrices(self._model, self._pushes, start.t_s, t_s), coordinates.jacobian(states)
        at_fixes, at_burns, weights = slice(len(fix_s)), slice(len(fix_s), -1), fix_weights(self._errors)

        to_state = weights[:, None] * np.linalg.inv(jacobians[at_fixes])
        residuals = rtn.apply(to_state, coordinates.difference(fixes, states[at_fixes]))
        kicks = jacobians[at_burns, :, 3:] @ rtn.axes(states[at_burns]).swapaxes(1, 2)
        vectors_m_s = np.reshape([burn.delta_v_m_s for burn in commanded], (-1, 3))
        noises = burn_noises(self._errors, np.linalg.solve(onward[at_burns, :, :6], kicks), vectors_m_s)
        # A fix during a burn has a part of that burn's error in it, and is passed over.
        ended = np.searchsorted([burn.end_s for burn in commanded], fix_s, side="right")
        stages = np.where(
            ended == np.searchsorted([burn.start_s for burn in commanded], fix_s, side="right"), ended, -1
        )

        prior = np.append(np.zeros(6), self.belief.areas)
        estimate, covariance = absorb(
            prior, self.belief.covariance, to_state @ onward[at_fixes], residuals, stages, noises
        )
        seen = replace(end, state=coordinates.moved(end.state, onward[-1] @ estimate), mean=None)
        self.belief = Belief(seen, estimate[6:], carried_on(covariance, onward[-1], self._errors))
