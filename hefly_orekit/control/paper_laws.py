"""The three-burn cycle of Schaub and Alfriend, and the paper's modification of it.

An error is the target's mean elements minus the deputy's, at the chief's perigee. Every function takes one error or an
array of them, so that a Monte Carlo study flies all its draws through the same law.
"""

import numpy as np

from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import MU_M3_S2, Array

KINDS = ("perigee", "apogee", "cross_track")


def plan_cycle(chief: Array, error: Array, *, modified: bool, hold_cross_track: bool) -> tuple[Array, Array]:
    """The burns in the order of `KINDS`: the chief's mean anomaly at each (0 to 2π), and its RTN vector."""
    anomalies = np.zeros((*error.shape[:-1], 3))
    burns = np.zeros((*error.shape[:-1], 3, 3))
    anomalies[..., 1] = np.pi
    burns[..., :2, :2] = _apse_burns(chief, error, modified)
    if hold_cross_track:
        anomalies[..., 2], burns[..., 2, 2] = _cross_track_burn(chief, error, modified)
    return anomalies, burns


def _apse_burns(chief: Array, error: Array, modified: bool) -> Array:
    """The paper's Δv_rp, Δv_θp, Δv_ra and Δv_θa. Δv_ra has the sign of Δv_rp, not the one printed."""
    a, e, i = chief[:3]
    da, de, _, draan, dargp, danomaly = kepler.columns(error)
    eta, speed = np.sqrt(1 - e**2), np.sqrt(MU_M3_S2 / a) / 4
    turn = (dargp + draan * np.cos(i)) / eta

    direct = danomaly  # δM′, the part that the radial burns remove
    if modified:
        capped = np.sign(danomaly) * np.minimum(np.abs(danomaly), np.abs((1 + e) ** 2 * turn))
        direct = np.where(danomaly * turn > 0, 0.0, capped)
        da = da - 4 * a * (danomaly - direct) / (3 * (3 + e) * np.pi)  # δa′ lets the rest drift away

    perigee = [-speed * ((1 + e) ** 2 * turn + direct), speed * eta * (da / a + de / (1 + e))]
    apogee = [-speed * ((1 - e) ** 2 * turn + direct), speed * eta * (da / a - de / (1 - e))]
    return np.stack([np.stack(perigee, axis=-1), np.stack(apogee, axis=-1)], axis=-2)


def _cross_track_burn(chief: Array, error: Array, modified: bool) -> tuple[Array, Array]:
    """Δv_h = (h/r) √(δi² + δΩ² sin²i) at θ = atan2(δΩ sin i, δi), or its opposite at θ + π if that is farther out."""
    a, e, i, _, argp, _ = chief
    di, node = error[..., 2], error[..., 3] * np.sin(i)
    true_anomaly = np.arctan2(node, di) - argp
    opposite = modified & (np.cos(true_anomaly) > 0)
    true_anomaly = true_anomaly + np.pi * opposite
    h_over_r = np.sqrt(MU_M3_S2 / (a * (1 - e**2))) * (1 + e * np.cos(true_anomaly))
    return kepler.true_to_mean(true_anomaly, e) % (2 * np.pi), np.where(opposite, -1, 1) * h_over_r * np.hypot(di, node)
