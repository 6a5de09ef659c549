"""Which of a result's burns break a rule of operations, from its tables alone. Each check gives a mask of its burns."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from tests.satkit_oracle import instant, satkit
from tests.support import STATE

_EARTH_KM, _POLAR_KM, _SUN_KM = 6378.137, 6356.752, 695_700.0


def positions_km(result, name, t_s):
    rows = result.states[result.states["satellite"] == name]
    return CubicHermiteSpline(rows["t_s"], rows[STATE[:3]], rows[STATE[3:]])(t_s)


def sun_height_rad(epoch, t_s, at_km):
    """Of the Sun's lower edge over the Earth's limb, by satkit's Sun. Stretched along its axis, the Earth is round."""
    times = [instant(epoch, float(t)) for t in t_s]
    sun_km = np.reshape(satkit.jplephem.geocentric_pos(satkit.solarsystem.Sun, times), (-1, 3)) / 1e3
    stretch = [1, 1, _EARTH_KM / _POLAR_KM]
    to_earth, to_sun = -at_km * stretch, (sun_km - at_km) * stretch
    earth_km, far_km = np.linalg.norm(to_earth, axis=1), np.linalg.norm(to_sun, axis=1)
    apart_rad = np.arccos(np.sum(to_earth * to_sun, axis=1) / earth_km / far_km)
    return apart_rad - np.arcsin(_EARTH_KM / earth_km) - np.arcsin(_SUN_KM / far_km)


def _during(result):
    """Each burn's satellite, and times from its ignition to its cut-off."""
    for burn in result.burns.itertuples():
        yield burn.deputy, burn.t_s + burn.duration_s * np.linspace(-0.5, 0.5, 41 if burn.duration_s else 1)


def burns_in_eclipse(result):
    epoch = result.scenario.epoch
    heights = (sun_height_rad(epoch, t_s, positions_km(result, name, t_s)) for name, t_s in _during(result))
    return np.array([own.min() < 0 for own in heights], bool)


def burns_in_science(result):
    chief, beyond_km = result.scenario.chief.name, result.summary["tetrahedron"]["beyond_km"]
    radii_km = (np.linalg.norm(positions_km(result, chief, t_s), axis=1) for _, t_s in _during(result))
    return np.array([own.max() > beyond_km for own in radii_km], bool)


def burns_outside_windows(result):
    """For windows in days, which do not overlap."""
    burns, is_inside = result.burns, np.zeros(len(result.burns), bool)
    for window in result.scenario.control.burn_windows:
        since_s = (burns["t_s"] - burns["duration_s"] / 2).to_numpy() - window.from_days * 86400
        into_s = since_s % (window.every_days * 86400) if window.every_days else since_s
        length_s = (window.to_days - window.from_days) * 86400
        is_inside |= (since_s >= 0) & (into_s + burns["duration_s"].to_numpy() <= length_s)
    return ~is_inside
