"""One orbit at a time: between mean and osculating, from a file, and to and from Orekit's objects."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch, date_to_datetime, datetime_to_date
from hefly_orekit.engine.jvm import JavaObject, orekit, pv_to_state, state_to_pv
from hefly_orekit.engine.mean_theory import OrekitTheory
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.constants import MU_M3_S2
from hefly_orekit.orbits.elements import MeanElements, OsculatingElements, StateVector, mean_to_si
from hefly_orekit.scenario.dynamics_keys import Dynamics
from hefly_orekit.scenario.epochs import EpochLike, parse_epoch
from hefly_orekit.scenario.file_starts import FromOpm, read_start
from hefly_orekit.scenario.satellites import Chief, Orbit


class DatedState(NamedTuple):
    """Unpacks into the arguments of `to_mean` and `to_orekit`."""

    state: StateVector
    epoch: datetime


def to_mean(
    orbit: OsculatingElements | StateVector, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane"
) -> MeanElements:
    """Remove J2's periodic terms from an orbit, so that it can serve as a chief for design.

    Args:
        orbit: `OsculatingElements` or a `StateVector`, in GCRF.
        epoch: The orbit's time: a datetime or ISO 8601 text, UTC unless it says otherwise.
        mean_theory: "brouwer-lyddane", "dsst" or "brouwer-lyddane-stock"; see docs/mean-elements.md.

    Returns:
        `MeanElements`, on the true equator and equinox of the epoch.

    Raises:
        InputError: The state is no orbit about the Earth, or the epoch or the theory is not understood.
        RunError: The theory finds no mean elements for this orbit.
        TypeError: The elements are mean already.

    Example:
        >>> import hefly_orekit as hf
        >>> at_perigee = hf.OsculatingElements(26561, 0.72, 63.4, 50, 270, 0)
        >>> round(hf.to_mean(at_perigee, "2020-01-01").a_km)
        26666
    """
    if not isinstance(orbit, OsculatingElements | StateVector):
        raise TypeError(f"OsculatingElements or a StateVector are needed, not {type(orbit).__name__}.")
    state = orbit.to_state() if isinstance(orbit, OsculatingElements) else orbit
    state.to_osculating()  # refuses a state that is no orbit
    return MeanElements.from_si(_theory(mean_theory, epoch).states_to_mean(state.to_si()))


def to_state(orbit: Orbit, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane") -> StateVector:
    """The position and velocity of any kind of orbit.

    Args:
        orbit: `MeanElements`, `OsculatingElements` or a `StateVector`.
        epoch: The orbit's time: a datetime or ISO 8601 text, UTC unless it says otherwise. Only mean elements need it.
        mean_theory: What mean elements mean, as for `to_mean`.

    Returns:
        A `StateVector` in GCRF, in km and km/s.

    Raises:
        InputError: The epoch or the theory is not understood.

    Example:
        >>> import hefly_orekit as hf
        >>> state = hf.to_state(hf.MeanElements(26561, 0.72, 63.4, 50, 270, 180), "2020-01-01")
        >>> [round(km) for km in state.position_km]
        [-15535, 13218, 40880]
    """
    if isinstance(orbit, StateVector):
        return orbit
    if isinstance(orbit, OsculatingElements):
        return orbit.to_state()
    return StateVector.from_si(_theory(mean_theory, epoch).mean_to_states(mean_to_si(orbit)))


def to_osculating(orbit: MeanElements, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane") -> OsculatingElements:
    """Add J2's periodic terms to mean elements: the inverse of `to_mean`.

    Args:
        orbit: `MeanElements`, on the true equator and equinox of the epoch.
        epoch: The orbit's time: a datetime or ISO 8601 text, UTC unless it says otherwise.
        mean_theory: What mean elements mean, as for `to_mean`.

    Returns:
        `OsculatingElements`, in GCRF.

    Raises:
        InputError: The epoch or the theory is not understood.
        TypeError: The elements are not mean.

    Example:
        >>> import hefly_orekit as hf
        >>> at_perigee = hf.MeanElements(26561, 0.72, 63.4, 50, 270, 0)
        >>> round(hf.to_osculating(at_perigee, "2020-01-01").a_km)
        26456
    """
    mean_to_si(orbit)
    return to_state(orbit, epoch, mean_theory=mean_theory).to_osculating()


def read_orbit(
    path: str | Path,
    *,
    object: str | int | None = None,
    epoch: EpochLike | None = None,
    fit_orbits: float | None = None,
    dynamics: Dynamics | None = None,
) -> DatedState:
    """The GCRF state that an orbit file gives, as a scenario would start from it.

    Args:
        path: A TLE, OMM, OPM, OEM, OCM, SP3 or STK ephemeris. Its kind is told from its content.
        object: A name or catalogue number, where the file holds several.
        epoch: When the state is wanted; by default, at the file's own epoch.
        fit_orbits: The state is the one whose flight best follows the file for this many orbits from the epoch. By
            default 3 for a TLE or OMM, and else 0, which is the file's own state.
        dynamics: What flies that fit, and carries an OPM to `epoch`; by default, `Dynamics()`.

    Returns:
        `(state, epoch)`: a `StateVector` in GCRF, and its UTC datetime.

    Raises:
        InputError: The file cannot be read, or has no state at that epoch.
        RunError: The fit does not converge, or its flight re-enters.

    Example:
        >>> import hefly_orekit as hf
        >>> from pathlib import Path
        >>> _ = Path("chief.tle").write_text('''
        ... 1 08195U 75081A   06176.33215444  .00000099  00000-0  11873-3 0   813
        ... 2 08195  64.1586 279.0717 6877146 264.7651  20.2257  2.00491383225656
        ... ''')
        >>> state, epoch = hf.read_orbit("chief.tle")
        >>> print(epoch.date(), round(state.to_osculating().e, 2))
        2006-06-25 0.69
    """
    if not isinstance(dynamics, Dynamics | None):
        raise TypeError(f"dynamics must be a Dynamics, not {type(dynamics).__name__}.")
    keys: dict[str, Any] = {"file": path, "object": object, "fit_orbits": fit_orbits}
    start = read_start(Chief(**keys), None if epoch is None else _moment(epoch), dynamics, (), FromOpm.NO_LATER_BURNS)
    return DatedState(start.state, start.moment)


def to_orekit(orbit: Orbit, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane") -> JavaObject:
    """Hand an orbit to Orekit code of your own.

    Args:
        orbit: `MeanElements`, `OsculatingElements` or a `StateVector`.
        epoch: The orbit's time: a datetime or ISO 8601 text, UTC unless it says otherwise.
        mean_theory: What mean elements mean, as for `to_mean`.

    Returns:
        An osculating Orekit `CartesianOrbit` in GCRF, in Orekit's SI units.

    Raises:
        InputError: The epoch or the theory is not understood.

    Example:
        >>> import hefly_orekit as hf
        >>> orbit = hf.to_orekit(hf.OsculatingElements(26561, 0.72, 63.4, 50, 270, 0), "2020-01-01")
        >>> round(orbit.getA())
        26561000
    """
    data, coordinates = physical_data(), state_to_pv(to_state(orbit, epoch, mean_theory=mean_theory).to_si())
    return orekit("orbits.CartesianOrbit")(coordinates, data.gcrf, datetime_to_date(_moment(epoch), data), MU_M3_S2)


def from_orekit(orbit: JavaObject) -> DatedState:
    """Take an orbit from Orekit code of your own.

    Args:
        orbit: An osculating Orekit `Orbit` or `SpacecraftState`, in any frame.

    Returns:
        `(state, epoch)`: a `StateVector` in GCRF and its UTC datetime, moved to the nearest microsecond.

    Raises:
        TypeError: It is neither.

    Example:
        >>> import hefly_orekit as hf
        >>> orbit = hf.to_orekit(hf.OsculatingElements(26561, 0.72, 63.4, 50, 270, 0), "2020-01-01")
        >>> state, epoch = hf.from_orekit(orbit.shiftedBy(60.0))
        >>> print(epoch)
        2020-01-01 00:01:00+00:00
    """
    if not isinstance(orbit, (orekit("orbits.Orbit"), orekit("propagation.SpacecraftState"))):
        raise TypeError(f"An Orekit Orbit or SpacecraftState is needed, not {type(orbit).__name__}.")
    data = physical_data()
    moment = date_to_datetime(orbit.getDate(), data)
    rounded = orbit.shiftedBy(float(datetime_to_date(moment, data).durationFrom(orbit.getDate())))
    return DatedState(StateVector.from_si(pv_to_state(rounded.getPVCoordinates(data.gcrf))), moment)


def _moment(epoch: EpochLike) -> datetime:
    try:
        return parse_epoch(epoch)
    except ValueError as error:
        raise InputError(f"epoch = {epoch!r} {error}.") from None


def _theory(name: str, epoch: EpochLike) -> OrekitTheory:
    return OrekitTheory(name, Epoch(_moment(epoch), physical_data()).to_equator)
