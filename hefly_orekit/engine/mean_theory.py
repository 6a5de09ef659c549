"""Mean elements to and from GCRF states, by one of Orekit's J2 theories."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, doubles, java
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import InputError, RunError
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, INC, J2, MU_M3_S2, Array

THEORIES = ("brouwer-lyddane", "dsst", "brouwer-lyddane-stock")
_EQUATORIAL_MARGIN_DEG = 0.1
_LARGEST_COS_I = math.cos(math.radians(_EQUATORIAL_MARGIN_DEG))
# Of the orbit's size. The error left is tens of times less: a millimetre or so.
_INVERSE_TOLERANCE = 1e-9
# Few enough that Ctrl-C is heard between two calls, with the slowest theory.
_ROWS_PER_CALL = 512


@dataclass(frozen=True)
class NoPeriodicTerms:
    """For dynamics in which mean and osculating elements are the same."""

    to_equator: Array
    j2: float

    def mean_to_states(self, elements: Array) -> Array:
        return kepler.rotate(self.to_equator.T, kepler.elements_to_states(elements))

    def states_to_mean(self, states: Array) -> Array:
        return kepler.states_to_elements(kepler.rotate(self.to_equator, states))


class OrekitTheory:
    j2 = J2

    def __init__(self, name: str, to_equator: Array) -> None:
        if name not in THEORIES:
            raise InputError(f"mean_theory = '{name}' is not one of {', '.join(THEORIES)}.")
        self._name = name
        self._two_body = NoPeriodicTerms(to_equator, J2)
        maps, earth = java("hefly.MeanTheory"), (MU_M3_S2, EARTH_RADIUS_M, J2)
        self._maps = maps.dsst(*earth) if name == "dsst" else maps.brouwerLyddane(*earth, name == "brouwer-lyddane")

    def mean_to_states(self, elements: Array) -> Array:
        self._check_inclination(np.cos(elements[..., INC]))
        return self._two_body.mean_to_states(self._convert(self._maps.toOsculating, elements))

    def states_to_mean(self, states: Array) -> Array:
        equatorial = kepler.rotate(self._two_body.to_equator, states)
        x, y, z, vx, vy, vz = kepler.columns(equatorial)
        hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
        self._check_inclination(hz / np.sqrt(hx**2 + hy**2 + hz**2))
        return self._convert(lambda rows: self._maps.statesToMean(rows, _INVERSE_TOLERANCE), equatorial)

    def _convert(self, convert: Callable[[JavaObject], JavaObject], given: Array) -> Array:
        rows = given.reshape(-1, 6)

        def convert_block(start: int) -> Array:
            with java_errors(RunError, f"mean_theory = '{self._name}' fails on this orbit"):
                return np.array(convert(doubles(rows[start : start + _ROWS_PER_CALL])))

        starts = range(0, len(rows), _ROWS_PER_CALL)
        converted = np.concatenate(in_threads(convert_block, starts)) if len(starts) > 1 else convert_block(0)
        if not np.isfinite(converted).all():
            raise RunError(f"mean_theory = '{self._name}' fails on this orbit: it is no longer an ellipse.")
        return converted.reshape(given.shape)

    def _check_inclination(self, cos_i: Array) -> None:
        worst = -cos_i.min() if self._name == "dsst" else abs(cos_i).max()
        if worst > _LARGEST_COS_I:
            raise InputError(
                f"mean_theory = '{self._name}' is singular within {_EQUATORIAL_MARGIN_DEG}° of the equator, and this "
                f"orbit has i_deg = {math.degrees(math.acos(cos_i.flat[np.argmax(abs(cos_i))].clip(-1, 1))):.4g}. "
                "'dsst' works at 0, and the models 'secular-j2' and 'keplerian' at any inclination."
            )
