"""Whether an element set is one that SGP4 may carry, in any encoding."""

import math

from hefly_orekit.engine.jvm import JavaObject
from hefly_orekit.errors import InputError, warn

# Spacetrack Report 3 numbers them 1 SGP, 2 SGP4, 3 SDP4, 4 SGP8, 5 SDP8, and published sets bear 0 for SGP4 and SDP4.
# CCSDS 502.0-B-3 (4.2.4.7) has 2 SGP4, 3 PPT3, 4 SGP4-XP, 6 special perturbations.
_OTHER_THEORIES = {"1": "SGP", "4": "SGP4-XP", "5": "SDP8", "6": "special perturbations"}


def check_ephemeris_type(number: str, where: str) -> None:
    """Refuse the elements of another theory: SGP4 would give them a plausible and wrong orbit."""
    said = f"its ephemeris type ({where}) is {number}"
    if number == "2":
        warn(
            f"{said}. Its mean motion is read as Kozai's, as in published sets, but the US Space Force's software "
            "writes Brouwer's in type 2. If it did so here, the position drifts by kilometres in each orbit."
        )
    elif number == "3":
        raise InputError(
            f"{said}, which is PPT3 in the CCSDS standard and SDP4 in older files. Only SGP4 element sets can be read: "
            "if this is SDP4, make it 0."
        )
    elif number != "0":
        theory = _OTHER_THEORIES.get(number, "no known theory")
        raise InputError(f"{said}, for {theory}. Only SGP4 element sets, of type 0 or 2, can be read.")


def check_inclination(elements: JavaObject) -> None:
    if not 0 <= (i_deg := round(math.degrees(elements.getI()), 9)) <= 180:
        raise InputError(f"its inclination, {i_deg:g}°, must be from 0 to 180.")
