"""The Kalman filters of many draws at once. On linear dynamics only each estimate's error need be followed."""

import numpy as np

from hefly_orekit.control import kalman
from hefly_orekit.control.linear_model import LinearModel, interpolate
from hefly_orekit.control.noise import ErrorSizes, Noise
from hefly_orekit.flight.navigation import Looks
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Track


class BatchFilters:
    def __init__(
        self,
        errors: ErrorSizes,
        model: LinearModel,
        pushes: Array | None,
        track: Track,
        fix_s: Array,
        noises: list[Noise],
    ) -> None:
        self._errors, self._model, self._pushes, self._fix_s, self._noises = errors, model, pushes, fix_s, noises
        self._weights, self._state = kalman.fix_weights(errors), track.states(np.zeros(1))[0]
        self._to_state = self._weights[:, None] * model.coordinates.state_matrix(track.states(fix_s))
        kicks = model.coordinates.burn_matrix(track.states(model.t_s))
        self._effects = np.linalg.solve(model.carriers, kicks).astype(float)
        self._seen: list[tuple[Array, Array]] = []

    def start(self, starts: Array, areas: Array, first_s: float) -> None:
        """From the true errors of z and of the areas at the epoch, to the first cycle."""
        self._missed = np.hstack([starts, areas])  # the truth less the estimate
        first = kalman.first_covariance(self._errors, self._model, self._state)
        self._covariances = np.tile(first, (len(starts), 1, 1))
        none = np.zeros((len(starts), 0, 3))
        self._take(0.0, 0.0, slice(int(self._fix_s[0] == 0)), none[..., 0], none, none)
        if first_s:
            self.advance(0.0, first_s, none[..., 0], none, none)

    def look(self) -> Array:
        """Each estimate of z less the truth."""
        self._seen.append((-self._missed[:, :6], self._covariances[:, :6, :6]))
        return self._seen[-1][0]

    def advance(self, start_s: float, end_s: float, burn_s: Array, commanded: Array, flown: Array) -> None:
        order = burn_s.argsort(axis=1)
        vectors = (np.take_along_axis(some, order[..., None], axis=1) for some in (commanded, flown))
        fixes = slice(*self._fix_s.searchsorted([start_s, end_s], side="right"))
        self._take(start_s, end_s, fixes, np.minimum(np.sort(burn_s, axis=1), end_s), *vectors)

    def _take(self, start_s: float, end_s: float, fixes: slice, burn_s: Array, commanded: Array, flown: Array) -> None:
        fix_s = self._fix_s[fixes]
        onward = kalman.onward_matrices(self._model, self._pushes, start_s, np.append(fix_s, end_s))
        effects = self._model.carrier(np.array(start_s)) @ interpolate(self._model.t_s, self._effects, burn_s)
        # What each draw's filter has missed after none of its burns, after one, and so on.
        slips = np.pad(np.cumsum(rtn.apply(effects, flown - commanded), axis=1), ((0, 0), (1, 0), (0, 2)))
        missed = self._missed[:, None] + slips
        stages, sights = (burn_s[:, None] <= fix_s[:, None]).sum(axis=2), self._to_state[fixes] @ onward[:-1]
        residuals = rtn.apply(sights, np.take_along_axis(missed, stages[..., None], axis=1))
        residuals += self._weights * np.array([noise.navigation(len(fix_s)) for noise in self._noises])
        noises = kalman.burn_noises(self._errors, effects, commanded)
        found, covariances = kalman.absorb(0 * self._missed, self._covariances, sights, residuals, stages, noises)
        left = missed[:, -1] - found
        self._missed = np.hstack([left @ onward[-1].T, left[:, 6:]])
        self._covariances = kalman.carried_on(covariances, onward[-1], self._errors)

    def looks(self, t_s: Array, states: Array) -> list[Looks]:
        sights = rtn.axes(states) @ self._model.coordinates.state_matrix(states)[:, :3]
        misreads, covariances = (np.stack(part, axis=1) for part in zip(*self._seen, strict=True))
        sigmas_m = np.sqrt(np.sum(sights @ covariances * sights, axis=-1))
        return [Looks(t_s, *own) for own in zip(rtn.apply(sights, misreads), sigmas_m, strict=True)]
