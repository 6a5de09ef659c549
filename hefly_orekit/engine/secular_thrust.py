"""A finite burn in the Keplerian and secular-J2 models, by integration.

The secular rates of M, ω and Ω are a change of pace along the ellipse, a turn about its normal and a turn about the
pole. Written so for the state, with the thrust added, they are regular at every eccentricity and inclination.
"""

import math
from collections.abc import Iterator

import numpy as np

from hefly_orekit.engine.steps import NODE_FRACTIONS
from hefly_orekit.errors import RunError
from hefly_orekit.orbits import secular
from hefly_orekit.orbits.constants import MU_M3_S2, Array

_TOLERANCE = 3e-14
_FIRST_STEP_RAD = 0.05


class Escape(Exception):
    """The orbit is no longer an ellipse, at the time from ignition that is its argument."""


def thrust_steps(
    state: Array, delta_v_m_s: Array, duration_s: float, exhaust_m_s: float, j2: float
) -> Iterator[tuple[float, float, Array]]:
    """Each step's time from ignition, its length, and its states at `NODE_FRACTIONS`, in the equator's axes."""
    from scipy.integrate import DOP853  # slow to import

    size_m_s = math.hypot(*delta_v_m_s.tolist())
    burnt_per_s = -math.expm1(-size_m_s / exhaust_m_s) / duration_s
    first_push_m_s2 = delta_v_m_s * exhaust_m_s * burnt_per_s / (size_m_s or 1.0)

    def rates(t_s: float, now: Array) -> Array:
        return _rates(t_s, now, first_push_m_s2 / (1 - burnt_per_s * t_s), j2)

    first_step_s = min(duration_s, _FIRST_STEP_RAD * math.sqrt(math.hypot(*state[:3]) ** 3 / MU_M3_S2))
    floor = _TOLERANCE * math.hypot(*state[3:])
    solver = DOP853(rates, 0.0, state, duration_s, rtol=_TOLERANCE, atol=floor, first_step=first_step_s)
    while solver.status == "running":
        begun_s = solver.t
        if failure := solver.step():
            raise RunError(f"a burn of {size_m_s:.0f} m/s in {duration_s:g} s cannot be flown: {failure}")
        length_s = solver.t - begun_s
        yield begun_s, length_s, solver.dense_output()(begun_s + length_s * NODE_FRACTIONS).T


def _rates(t_s: float, state: Array, push_m_s2: Array, j2: float) -> Array:
    """In plain floats, which for one state are ten times as fast as arrays."""
    x, y, z, vx, vy, vz = state.tolist()
    radial, in_track, cross_track = push_m_s2.tolist()
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    r, h = math.hypot(x, y, z), math.hypot(hx, hy, hz)
    inverse_a = 2 / r - (vx * vx + vy * vy + vz * vz) / MU_M3_S2
    if inverse_a <= 0 or h == 0:
        raise Escape(t_s)
    nx, ny, nz = hx / h, hy / h, hz / h
    pace, node, perigee = 1.0, 0.0, 0.0
    if j2:
        e = math.sqrt(max(1 - h * h * inverse_a / MU_M3_S2, 0.0))
        orbit = np.array([1 / inverse_a, e, math.atan2(math.hypot(nx, ny), nz)])
        node, perigee, anomaly = secular.angle_rates_rad_s(orbit, j2).tolist()
        pace = anomaly / math.sqrt(MU_M3_S2 * inverse_a**3)
    wx, wy, wz = perigee * nx, perigee * ny, perigee * nz + node
    out, along = radial / r - pace * MU_M3_S2 / r**3, in_track / r
    return np.array(
        [
            pace * vx + wy * z - wz * y,
            pace * vy + wz * x - wx * z,
            pace * vz + wx * y - wy * x,
            out * x + along * (ny * z - nz * y) + cross_track * nx + wy * vz - wz * vy,
            out * y + along * (nz * x - nx * z) + cross_track * ny + wz * vx - wx * vz,
            out * z + along * (nx * y - ny * x) + cross_track * nz + wx * vy - wy * vx,
        ]
    )
