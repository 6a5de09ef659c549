"""The three kinds of orbit that a file can hold, and how each is brought to an epoch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, java, orekit, pv_to_state
from hefly_orekit.errors import InputError, warn
from hefly_orekit.orbits.constants import Array

# Epochs are held to the microsecond, and a file's may be finer.
_EPOCH_ROUNDING_S = 1e-6
_HERMITE_POINTS = 6
_LAGRANGE_DEGREES = range(5, 12)
_INTERPOLATION_WARNING_M = 1.0


class Source(Protocol):
    @property
    def date(self) -> JavaObject:
        """The file's own epoch."""

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        """A time in seconds from the epoch, and the GCRF state then. The caller flies it to the epoch."""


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
        if self.tle.getEphemerisType() == 4:
            raise InputError("its ephemeris type is 4, for SGP4-XP. Only SGP4 element sets can be read.")
        if not (0 <= self.tle.getE() < 1 and self.tle.getMeanMotion() > 0):
            raise InputError(f"its eccentricity, {self.tle.getE():g}, must be below 1, and its mean motion above 0.")

    @property
    def date(self) -> JavaObject:
        return self.tle.getDate()

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        with java_errors(InputError, f"SGP4 cannot carry it to {epoch.label(0)}"):
            teme = epoch.data.context.getFrames().getTEME()
            sgp4 = orekit("propagation.analytical.tle.TLEPropagator").selectExtrapolator(self.tle, teme)
            return 0.0, pv_to_state(sgp4.getPVCoordinates(epoch.date, epoch.data.gcrf))


@dataclass(frozen=True)
class SingleState:
    coordinates: JavaObject
    frame: JavaObject

    @property
    def date(self) -> JavaObject:
        return self.coordinates.getDate()

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        return float(self.date.durationFrom(epoch.date)), _in_gcrf(self.coordinates, self.frame, epoch)


@dataclass(frozen=True)
class Segment:
    points: JavaObject  # a Java list of dated coordinates
    frame: JavaObject
    start: JavaObject
    stop: JavaObject
    lagrange_degree: int  # 0 where the header asks for another method, or none


@dataclass(frozen=True)
class Ephemeris:
    segments: list[Segment]  # in order of time

    @property
    def date(self) -> JavaObject:
        return self.segments[0].start

    def state_near(self, epoch: Epoch) -> tuple[float, Array]:
        # The later of two that meet: the state after a burn.
        for segment in reversed(self.segments):
            if max(segment.start.durationFrom(epoch.date), epoch.date.durationFrom(segment.stop)) < _EPOCH_ROUNDING_S:
                return 0.0, _interpolate(segment, epoch)
        raise InputError(f"the epoch {epoch.label(0)} is outside the ephemeris, which spans {self._spans(epoch)}.")

    def _spans(self, epoch: Epoch) -> str:
        spans_s: list[list[float]] = []
        for segment in self.segments:
            start_s, stop_s = (date.durationFrom(epoch.date) for date in (segment.start, segment.stop))
            if spans_s and start_s <= spans_s[-1][1]:
                spans_s[-1][1] = max(spans_s[-1][1], stop_s)
            else:
                spans_s.append([start_s, stop_s])
        if len(spans_s) > 4:
            return f"{epoch.label(spans_s[0][0])} to {epoch.label(spans_s[-1][1])}, with {len(spans_s) - 1} gaps"
        return " and ".join(f"{epoch.label(start_s)} to {epoch.label(stop_s)}" for start_s, stop_s in spans_s)


def _interpolate(segment: Segment, epoch: Epoch) -> Array:
    """On the nearest points; and on one fewer, to see whether they are dense enough.

    Lagrange's way where the header asks for it at a useful degree, and else Hermite's, which draws on the velocities.
    """
    offsets_s = np.array([point.getDate().durationFrom(epoch.date) for point in segment.points])
    if np.any(np.diff(offsets_s) <= 0):
        late = epoch.label(offsets_s[1:][np.diff(offsets_s) <= 0][0])
        raise InputError(f"the state of {late} repeats a time or is out of order. A burn needs a new segment.")
    lagrange = segment.lagrange_degree in _LAGRANGE_DEGREES and len(offsets_s) > segment.lagrange_degree
    nearest = np.argsort(np.abs(offsets_s))[: segment.lagrange_degree + 1 if lagrange else _HERMITE_POINTS]
    if len(nearest) == 1 or offsets_s[nearest[0]] == 0:
        return _in_gcrf(segment.points[int(nearest[0])], segment.frame, epoch)

    def through(count: int) -> Array:
        sample = [segment.points[int(index)] for index in sorted(nearest[:count])]
        if count == 1:
            coordinates = sample[0].shiftedBy(-offsets_s[nearest[0]])
        else:
            coordinates = _lagrange(sample, epoch.date) if lagrange else _polynomial(sample, epoch.date, "USE_PV")
        return _in_gcrf(coordinates, segment.frame, epoch)

    state = through(len(nearest))
    doubt_m = np.linalg.norm((state - through(len(nearest) - 1))[:3])
    if doubt_m > _INTERPOLATION_WARNING_M:
        warn(f"its states are sparse at the epoch: the interpolated position may be off by about {doubt_m:.0f} m.")
    return state


def _lagrange(sample: list[JavaObject], date: JavaObject) -> JavaObject:
    """Positions and velocities each on their own."""
    dated = orekit("utils.TimeStampedPVCoordinates")
    velocities = [dated(point.getDate(), point.getVelocity(), point.getAcceleration()) for point in sample]
    return dated(date, *(_polynomial(points, date, "USE_P").getPosition() for points in (sample, velocities)))


def _polynomial(sample: list[JavaObject], date: JavaObject, uses: str) -> JavaObject:
    derivatives = orekit("utils.CartesianDerivativesFilter").valueOf(uses)
    interpolator = orekit("utils.TimeStampedPVCoordinatesHermiteInterpolator")(len(sample), float("inf"), derivatives)
    return interpolator.interpolate(date, java("java.util.ArrayList")(sample))


def _in_gcrf(coordinates: JavaObject, frame: JavaObject, epoch: Epoch) -> Array:
    return pv_to_state(frame.getTransformTo(epoch.data.gcrf, coordinates.getDate()).transformPVCoordinates(coordinates))
