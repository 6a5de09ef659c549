"""What a file can hold, and how an element set or one state is brought to an epoch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, orekit, pv_to_state
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.constants import DAY_S, EARTH_RADIUS_M, MU_M3_S2, Array

_ARC_POINTS_PER_ORBIT = 200
# An element set is searched for its decay at ages that grow by this share, from the first.
_DECAY_SEARCH_STEP, _DECAY_SEARCH_FIRST_S = 0.01, 600.0
# Below this the reference SGP4 gives an error, and Orekit's a circle.
_LEAST_SGP4_E = -1e-3


class Source(Protocol):
    @property
    def date(self) -> JavaObject:
        """The file's own epoch."""

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        """A time in seconds from the epoch, and the GCRF state then. The caller flies it to the epoch."""

    def arc(self, epoch: Epoch, orbits: float) -> tuple[Array, Array]:
        """Times from the epoch, about evenly spaced over that many orbits or to the file's end, and GCRF states."""


@dataclass(frozen=True)
class Entry:
    """One record of a file. Only the chosen ones are loaded: a catalogue has thousands."""

    name: str
    numbers: tuple[str, ...]  # catalogue number first, then other designators
    load: Callable[[], Source]

    @property
    def identity(self) -> str:
        number = self.numbers[0].lstrip("0")
        return number if number.isdigit() else f"{self.name} {number}"


@dataclass(frozen=True)
class ElementSet:
    tle: JavaObject

    def __post_init__(self) -> None:
        if not (0 <= self.tle.getE() < 1 and self.tle.getMeanMotion() > 0):
            raise InputError(f"its eccentricity, {self.tle.getE():g}, must be below 1, and its mean motion above 0.")

    @property
    def date(self) -> JavaObject:
        return self.tle.getDate()

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        return 0.0, self.states(epoch, np.zeros(1))[0]

    def arc(self, epoch: Epoch, orbits: float) -> tuple[Array, Array]:
        t_s = even_times_s(orbits * 2 * np.pi / self.tle.getMeanMotion(), orbits)
        return t_s, self.states(epoch, t_s)

    def states(self, epoch: Epoch, t_s: Array) -> Array:
        teme = epoch.data.context.getFrames().getTEME()
        with java_errors(InputError, f"SGP4 cannot carry it to {epoch.label(t_s[-1])}"):
            sgp4 = orekit("propagation.analytical.tle.TLEPropagator").selectExtrapolator(self.tle, teme)
            self._refuse_decay(sgp4, epoch, float(t_s[-1]))
            return np.array([pv_to_state(sgp4.getPVCoordinates(epoch.date_at(t), epoch.data.gcrf)) for t in t_s])

    def _refuse_decay(self, sgp4: JavaObject, epoch: Epoch, wanted_s: float) -> None:
        """Orekit's SGP4 goes on through the ground and out to plausible orbits, so look all the way there."""
        own_s = float(self.date.durationFrom(epoch.date))
        age_s = wanted_s - own_s
        steps = math.ceil(math.log(max(abs(age_s) / _DECAY_SEARCH_FIRST_S, 1)) / _DECAY_SEARCH_STEP)
        e, e_rate = float(self.tle.getE()), _drag_on_e_per_s(sgp4)
        for way_s in age_s * np.exp(_DECAY_SEARCH_STEP * np.arange(-steps, 1)):
            if not _LEAST_SGP4_E <= e + e_rate * way_s < 1:
                sign = "its drag takes the eccentricity out of range"
            elif _is_underground(pv_to_state(sgp4.getPVCoordinates(epoch.date_at(own_s + way_s)))):
                sign = "the perigee is under the ground"
            else:
                continue
            when = f"{epoch.label(own_s + way_s)[:16]}Z, {abs(way_s) / DAY_S:.1f} days"
            if way_s < 0:
                raise InputError(
                    f"SGP4 cannot carry it back to {epoch.label(wanted_s)[:19]}Z: it has the object decayed at {when} "
                    f"before the element set's epoch, where {sign}. Use an earlier set."
                )
            before = "" if wanted_s else f" before the epoch {epoch.label(0)[:19]}Z, and has no position then"
            raise InputError(f"the object has decayed{before}: in SGP4 {sign} by {when} after the element set's epoch.")


@dataclass(frozen=True)
class SingleState:
    coordinates: JavaObject
    frame: JavaObject

    @property
    def date(self) -> JavaObject:
        return self.coordinates.getDate()

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        return float(self.date.durationFrom(epoch.date)), in_gcrf(self.coordinates, self.frame, epoch)

    def arc(self, epoch: Epoch, orbits: float) -> tuple[Array, Array]:
        raise InputError("an OPM holds one state, and no path to follow.")


def even_times_s(end_s: float, orbits: float) -> Array:
    return np.linspace(0, end_s, math.ceil(max(orbits, 1) * _ARC_POINTS_PER_ORBIT) + 1)


def _drag_on_e_per_s(sgp4: JavaObject) -> float:
    """SGP4's secular rate of e, −B* C4, which Orekit has no getter for."""
    c4 = orekit("propagation.analytical.tle.TLEPropagator").class_.getDeclaredField("c4")
    c4.setAccessible(True)
    return float(-sgp4.getTLE().getBStar() * c4.getDouble(sgp4) / 60)


def _is_underground(state: Array) -> bool:
    """Whether its perigee is. From the momentum and the energy, as a state from SGP4 need not be on an ellipse."""
    x, y, z, vx, vy, vz = state.tolist()
    radius_m, speed_squared = math.hypot(x, y, z), vx**2 + vy**2 + vz**2
    semi_latus_m = (radius_m**2 * speed_squared - (x * vx + y * vy + z * vz) ** 2) / MU_M3_S2
    e = math.sqrt(abs(1 - semi_latus_m * (2 / radius_m - speed_squared / MU_M3_S2)))
    return bool(semi_latus_m / (1 + e) < EARTH_RADIUS_M)


def in_gcrf(coordinates: JavaObject, frame: JavaObject, epoch: Epoch) -> Array:
    if not frame.isPseudoInertial():  # it turns with the Earth
        epoch.data.warn_if_unoriented(coordinates.getDate())
    return pv_to_state(frame.getTransformTo(epoch.data.gcrf, coordinates.getDate()).transformPVCoordinates(coordinates))
