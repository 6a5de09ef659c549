"""The three kinds of orbit that a file can hold, and how each is brought to an epoch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hefly_orekit.engine.frames import Epoch, date_to_datetime
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, java, orekit, pv_to_state
from hefly_orekit.errors import InputError, collect_warnings, warn
from hefly_orekit.orbits import kepler
from hefly_orekit.orbits.constants import DAY_S, EARTH_RADIUS_M, MU_M3_S2, A, Array

# Epochs are held to the microsecond, and a file's may be finer.
_EPOCH_ROUNDING_S = 1e-6
_HERMITE_POINTS = 6
_LAGRANGE_DEGREES = range(5, 12)
_INTERPOLATION_WARNING_M = 1.0
_ARC_POINTS_PER_ORBIT = 200
_FEWEST_ARC_POINTS = 3
# Where two segments meet, a larger step in velocity is a burn.
_BURN_M_S = 1e-4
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
        return 0.0, self._states(epoch, np.zeros(1))[0]

    def arc(self, epoch: Epoch, orbits: float) -> tuple[Array, Array]:
        t_s = _even_times_s(orbits * 2 * np.pi / self.tle.getMeanMotion(), orbits)
        return t_s, self._states(epoch, t_s)

    def _states(self, epoch: Epoch, t_s: Array) -> Array:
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
        return float(self.date.durationFrom(epoch.date)), _in_gcrf(self.coordinates, self.frame, epoch)

    def arc(self, epoch: Epoch, orbits: float) -> tuple[Array, Array]:
        raise InputError("an OPM holds one state, and no path to follow.")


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
        return 0.0, _interpolate(self.segments[self._index_at(epoch)], epoch)

    def arc(self, epoch: Epoch, orbits: float) -> tuple[Array, Array]:
        """The file's own records, up to its first burn."""
        period_s = kepler.period_s(kepler.states_to_elements(self.state_near(epoch)[1])[A])
        records = self._coast(epoch, orbits * period_s)
        if len(records) < _FEWEST_ARC_POINTS:
            raise InputError(f"that arc holds {len(records)} of its states, and a fit needs {_FEWEST_ARC_POINTS}.")
        t_s = np.array(sorted(records))
        t_s = t_s[np.unique(t_s.searchsorted(_even_times_s(t_s[-1], t_s[-1] / period_s)))]
        return t_s, np.array([_in_gcrf(*records[t], epoch) for t in t_s])

    def _coast(self, epoch: Epoch, end_s: float) -> dict[float, tuple[JavaObject, JavaObject]]:
        """Coordinates and their frame, by time. Where segments overlap, the later one holds."""
        records: dict[float, tuple[JavaObject, JavaObject]] = {}
        segments = self.segments[self._index_at(epoch) :]
        for segment, following in zip(segments, [*segments[1:], None], strict=True):
            start_s, stop_s = (float(date.durationFrom(epoch.date)) for date in (segment.start, segment.stop))
            next_s = float(following.start.durationFrom(epoch.date)) if following else math.inf
            for point in segment.points:
                if max(start_s, 0) <= (t_s := float(point.getDate().durationFrom(epoch.date))) <= stop_s:
                    if t_s > min(end_s, next_s):
                        break
                    records[t_s] = point, segment.frame
            if following is None or next_s >= end_s:
                break
            if next_s <= stop_s and _step_m_s(segment, following, epoch) > _BURN_M_S:
                warn(f"it has a burn at {epoch.label(next_s)[:19]}Z, so the start is fitted only up to then.")
                break
        return records

    def _index_at(self, epoch: Epoch) -> int:
        # The later of two that meet: the state after a burn.
        for index, segment in reversed(list(enumerate(self.segments))):
            if max(segment.start.durationFrom(epoch.date), epoch.date.durationFrom(segment.stop)) < _EPOCH_ROUNDING_S:
                return index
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


def _even_times_s(end_s: float, orbits: float) -> Array:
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


def _step_m_s(segment: Segment, following: Segment, epoch: Epoch) -> float:
    """The change of velocity where the following segment starts."""
    join = Epoch(date_to_datetime(following.start, epoch.data), epoch.data)
    with collect_warnings():  # they would speak of the epoch
        return float(np.linalg.norm((_interpolate(following, join) - _interpolate(segment, join))[3:]))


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
    if not frame.isPseudoInertial():  # it turns with the Earth
        epoch.data.warn_if_unoriented(coordinates.getDate())
    return pv_to_state(frame.getTransformTo(epoch.data.gcrf, coordinates.getDate()).transformPVCoordinates(coordinates))
