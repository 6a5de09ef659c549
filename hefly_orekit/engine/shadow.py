"""The Earth's shadow, by Orekit's eclipse detector. It needs only positions, so it serves every model."""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import doubles, java, orekit
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, Array

_NEAREST_LIMB_M = 100e3


@dataclass(frozen=True)
class EarthShadow:
    epoch: Epoch

    def __call__(self, t_s: Array, positions_m: Array) -> Array:
        """About how far each GCRF position is outside the penumbra. The sign is exact: negative in any eclipse."""
        data = self.epoch.data
        with java_errors(InputError, f"eclipses need the Sun's ephemeris, and that of {data} does not cover the run"):
            sun, sun_radius_m = data.bodies["Sun"][0], orekit("utils.Constants").SUN_RADIUS
            detector = orekit("propagation.events.EclipseDetector")(sun, sun_radius_m, data.ellipsoid()).withPenumbra()
            rows = doubles(np.column_stack([t_s, positions_m]))
            angles_rad = np.array(java("hefly.Shadow").anglesRad(detector, self.epoch.date, rows))
        to_limb_m = np.sqrt(np.maximum(rtn.lengths(positions_m) ** 2 - EARTH_RADIUS_M**2, _NEAREST_LIMB_M**2))
        return np.asarray(angles_rad * to_limb_m)
