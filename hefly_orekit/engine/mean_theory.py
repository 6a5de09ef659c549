"""Mean elements to and from GCRF states, by one of Orekit's J2 theories."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hefly_orekit.engine.jvm import JavaObject, doubles, java, java_errors
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import InputError, RunError
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import EARTH_RADIUS_M, INC, J2, MU_M3_S2, Array

THEORIES = ("brouwer-lyddane", "dsst", "brouwer-lyddane-stock")
EQUATORIAL_MARGIN_DEG = 0.1
# Of the orbit's size. The error left is tens of times less: about 0.1 mm.
_INVERSE_TOLERANCE = 1e-10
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
        return self._two_body.mean_to_states(self._convert(self._maps.toOsculating, elements))

    def states_to_mean(self, states: Array) -> Array:
        osculating = self._two_body.states_to_mean(states)
        return self._convert(lambda rows: self._maps.toMean(rows, _INVERSE_TOLERANCE), osculating)

    def _convert(self, convert: Callable[[JavaObject], JavaObject], elements: Array) -> Array:
        rows = elements.reshape(-1, 6)
        self._check_inclination(rows[:, INC])

        def convert_block(start: int) -> Array:
            with java_errors(RunError, f"mean_theory = '{self._name}' fails on this orbit"):
                return np.array(convert(doubles(rows[start : start + _ROWS_PER_CALL])))

        starts = range(0, len(rows), _ROWS_PER_CALL)
        converted = np.concatenate(in_threads(convert_block, starts)) if len(starts) > 1 else convert_block(0)
        if not np.isfinite(converted).all():
            raise RunError(f"mean_theory = '{self._name}' fails on this orbit: it is no longer an ellipse.")
        return converted.reshape(elements.shape)

    def _check_inclination(self, i_rad: Array) -> None:
        i_deg = np.degrees(i_rad)
        singular = i_deg > 180 - EQUATORIAL_MARGIN_DEG
        if self._name != "dsst":
            singular |= i_deg < EQUATORIAL_MARGIN_DEG
        if singular.any():
            raise InputError(
                f"mean_theory = '{self._name}' is singular at i_deg = {i_deg[singular][0]:.4g}. Brouwer-Lyddane needs "
                f"{EQUATORIAL_MARGIN_DEG} to {180 - EQUATORIAL_MARGIN_DEG}; 'dsst' works down to 0."
            )
