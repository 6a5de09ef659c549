"""Whether the residuals of a fit look like a burn within its arc.

A burn moves the path, from its time on, as some other start would: one of those that leave the position at that time as
it is. The fit's own slopes hold all such moves, so nothing is flown here. A burn also mimics most of a steady force
that the model lacks, such as sunlight, so it must explain what such forces cannot.
"""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array

# The most of the residuals that a burn may leave: where it does better than steady forces; or where, beside them, it
# leaves only the last share of what they leave. On arcs with no burn, the first and last were 0.38 and 0.18 at least.
_SHARE_ALONE, _SHARE_BESIDE_FORCES, _SHARE_OF_UNSTEADY = 0.25, 0.5, 0.1
# The Earth's shadow is a small burn beside a steady sunlight. A real one keeps this much of the size that it has alone.
_LEAST_SHARE_OF_SIZE = 0.4
# Below these, the shape and the turning of a satellite in sunlight can look the same.
_LEAST_RMS_M, _LEAST_SIZE_M_S = 0.5, 5e-4
_COARSE_TIMES, _MOST_COARSE_TIMES, _FINE_TIMES, _REFINEMENTS = 100, 400, 9, 3
# At either end of the arc, a burn would only excuse a few bad records.
_MARGIN_POINTS = 4


@dataclass(frozen=True)
class HiddenBurn:
    t_s: float
    size_m_s: float
    rms_left_m: float


def find_hidden_burn(t_s: Array, states: Array, residuals_m: Array, slopes: Array) -> HiddenBurn | None:
    """`states` are on the path at `t_s`, and `slopes` are the residuals' by the fit's unknowns, as in `Fit`."""
    from scipy.interpolate import CubicSpline  # slow to import

    def rms_m(left_m: Array) -> float:
        return float(np.linalg.norm(left_m) / np.sqrt(len(t_s)))

    if len(t_s) < 5 * _MARGIN_POINTS or rms_m(residuals_m) < _LEAST_RMS_M:
        return None
    moves = np.linalg.qr(slopes[..., :6].reshape(-1, 6))[0].reshape(-1, 3, 6)
    move_at = CubicSpline(t_s, moves)

    def per_m_s(times_s: Array) -> Array:
        """The moves that a unit of velocity makes along each axis at each time: time, move, axis."""
        return np.asarray(np.linalg.pinv(np.concatenate([move_at(times_s), move_at(times_s, 1)], axis=1))[..., 3:])

    def best_burn(others: Array) -> tuple[float, HiddenBurn]:
        """What these columns leave by themselves, and the burn that leaves least beside them."""
        known = np.linalg.qr(others.reshape(residuals_m.size, -1))[0]
        left_m = residuals_m.ravel() - known @ (known.T @ residuals_m.ravel())

        def at(burn_s: float, per_axis: Array) -> HiddenBurn:
            effects = (moves @ per_axis * (t_s > burn_s)[:, None, None]).reshape(-1, 3)
            effects -= known @ (known.T @ effects)
            delta_v_m_s = np.linalg.lstsq(effects, left_m)[0]
            return HiddenBurn(burn_s, float(np.linalg.norm(delta_v_m_s)), rms_m(left_m - effects @ delta_v_m_s))

        first_s, last_s = t_s[_MARGIN_POINTS], t_s[-1 - _MARGIN_POINTS]
        times_s = np.linspace(first_s, last_s, np.clip(len(t_s) // 4, _COARSE_TIMES, _MOST_COARSE_TIMES))
        for _ in range(_REFINEMENTS + 1):
            best = min(map(at, times_s.tolist(), per_m_s(times_s)), key=lambda burn: burn.rms_left_m)
            step_s = times_s[1] - times_s[0]
            times_s = np.linspace(max(best.t_s - step_s, first_s), min(best.t_s + step_s, last_s), _FINE_TIMES)
        return rms_m(left_m), best

    # Steady in space, as sunlight is, or in the satellite's own axes.
    directions = np.concatenate([np.broadcast_to(np.eye(3), (len(t_s), 3, 3)), rtn.axes(states).swapaxes(1, 2)], axis=2)
    steady = moves @ CubicSpline(t_s, per_m_s(t_s) @ directions).antiderivative()(t_s)
    alone = best_burn(slopes)[1]
    unsteady_m, beside = best_burn(np.concatenate([slopes, steady], axis=2))
    if alone.size_m_s < _LEAST_SIZE_M_S:
        return None
    share_left = alone.rms_left_m / rms_m(residuals_m)
    is_main_cause = share_left <= _SHARE_BESIDE_FORCES and beside.size_m_s >= _LEAST_SHARE_OF_SIZE * alone.size_m_s
    if is_main_cause and beside.rms_left_m <= _SHARE_OF_UNSTEADY * unsteady_m:
        return beside
    return alone if share_left <= _SHARE_ALONE and alone.rms_left_m <= unsteady_m else None
