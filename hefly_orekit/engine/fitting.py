"""The start whose flight best follows some positions, by least squares, on any model."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hefly_orekit.engine.threads import in_threads, stop_if_cancelled
from hefly_orekit.errors import RunError
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import A, Array
from hefly_orekit.orbits.trajectories import Model, Spacecraft, Waypoint

# The unknowns are changes to the guess, as shares of its distance and its speed. They count from one, because SciPy
# measures a step against their size.
_DIFFERENCE_STEP = 3e-7
_SMALLEST_STEP, _SMALLEST_GAIN = 1e-10, 1e-9
_MAX_TRIALS = 40
# A fit has converged if one more step would move the flight by less than this, or by this share of the residuals.
_SETTLED_M, _SETTLED_SHARE = 1.0, 0.02


@dataclass(frozen=True)
class Fit:
    state: Array  # at t_s = 0
    residuals_m: Array  # its flight minus the positions, a row for each

    @property
    def rms_m(self) -> float:
        return _rms_m(self.residuals_m)

    @property
    def max_m(self) -> float:
        return float(rtn.lengths(self.residuals_m).max())


def first_guess(t_s: Array, states: Array, mass_kg: float) -> Waypoint:
    """The highest of the first orbit's states. Near perigee a small error in a state is a large one in its energy."""
    radii_m = rtn.lengths(states[:, :3])
    highest = int(radii_m.argmax())
    if kepler.is_bound(states[highest]):
        period_s = kepler.period_s(kepler.states_to_elements(states[highest])[A])
        highest = int(radii_m[t_s <= t_s[0] + period_s].argmax())
    return Waypoint(float(t_s[highest]), states[highest], mass_kg)


def fit_start(model: Model, spacecraft: Spacecraft, t_s: Array, positions_m: Array, guess: Waypoint) -> Fit:
    """Find the state at the model's epoch whose coast is nearest to the positions, in the least-squares sense.

    Args:
        model: The dynamics. Its `check_span` is the caller's to ask.
        spacecraft: What flies.
        t_s: Seconds from the epoch: three or more, rising, and none negative.
        positions_m: GCRF, a row for each time. All weigh the same.
        guess: A state near the path, best at an apogee (see `first_guess`). The unknown is the state at its time.

    Raises:
        RunError: The guess cannot be flown, or the fit does not converge.
    """
    return in_threads(lambda _: _fit(model, spacecraft, t_s, positions_m, guess), [0])[0]


def _fit(model: Model, spacecraft: Spacecraft, t_s: Array, positions_m: Array, guess: Waypoint) -> Fit:
    from scipy.optimize import least_squares  # slow to import

    propagator = model.propagator(spacecraft, guess.state)
    scales = rtn.lengths(guess.state.reshape(2, 3)).repeat(3)

    @lru_cache(maxsize=1)
    def flown(*unknowns: float) -> Fit:
        stop_if_cancelled()
        state = guess.state + scales * (np.array(unknowns) - 1)
        if not kepler.is_bound(state):
            raise RunError(f"'{spacecraft.name}' is not on an ellipse about the Earth.")
        if guess.t_s:
            state = propagator.fly(Waypoint(guess.t_s, state, guess.mass_kg), 0.0).end.state
        path = propagator.fly(Waypoint(0.0, state, guess.mass_kg), float(t_s[-1]))
        return Fit(state, path.states(t_s)[:, :3] - positions_m)

    def residuals(unknowns: Array) -> Array:
        try:
            return flown(*unknowns).residuals_m.ravel()
        except RunError:  # a step too far: the solver takes a shorter one
            return np.full(positions_m.size, np.inf)

    def jacobian(unknowns: Array) -> Array:
        here, *near = (flown(*unknowns + step).residuals_m.ravel() for step in _DIFFERENCE_STEP * np.eye(7, 6, -1))
        return np.asarray((np.array(near) - here).T / _DIFFERENCE_STEP)

    flown(*np.ones(6))  # raises why the guess cannot fly
    solved = least_squares(
        residuals, np.ones(6), jacobian, xtol=_SMALLEST_STEP, ftol=_SMALLEST_GAIN, gtol=None, max_nfev=_MAX_TRIALS
    )
    fit = flown(*solved.x)
    # The solver also stops where it cannot go on, as against a re-entry.
    slopes = np.asarray(solved.jac)
    next_move_m = _rms_m((slopes @ np.linalg.lstsq(slopes, solved.fun)[0]).reshape(-1, 3))
    if next_move_m > max(_SETTLED_M, _SETTLED_SHARE * fit.rms_m):
        raise RunError(f"the fit did not converge, and is still {fit.rms_m / 1e3:.3f} km from the positions (rms).")
    return fit


def _rms_m(vectors_m: Array) -> float:
    return float(np.sqrt(np.mean(rtn.lengths(vectors_m) ** 2)))
