"""The Earth of EGM2008, and the types that all numeric code shares."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MU_M3_S2 = 3.986004415e14
EARTH_RADIUS_M = 6378136.3
J2 = 1.0826261738522227e-3
STANDARD_GRAVITY_M_S2 = 9.80665
DAY_S = 86400.0

# Positions along the last axis of an array of elements.
A, E, INC, RAAN, ARGP, ANOMALY = range(6)
