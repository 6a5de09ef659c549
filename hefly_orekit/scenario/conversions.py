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
from hefly_orekit.scenario.file_starts import read_start
from hefly_orekit.scenario.satellites import Chief, Orbit


class DatedState(NamedTuple):
    """Unpacks into the arguments of `to_mean` and `to_orekit`."""

    state: StateVector
    epoch: datetime


def to_mean(
    orbit: OsculatingElements | StateVector, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane"
) -> MeanElements:
    if not isinstance(orbit, OsculatingElements | StateVector):
        raise TypeError(f"OsculatingElements or a StateVector are needed, not {type(orbit).__name__}.")
    state = orbit.to_state() if isinstance(orbit, OsculatingElements) else orbit
    state.to_osculating()  # refuses a state that is no orbit
    return MeanElements.from_si(_theory(mean_theory, epoch).states_to_mean(state.to_si()))


def to_state(orbit: Orbit, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane") -> StateVector:
    if isinstance(orbit, StateVector):
        return orbit
    if isinstance(orbit, OsculatingElements):
        return orbit.to_state()
    return StateVector.from_si(_theory(mean_theory, epoch).mean_to_states(mean_to_si(orbit)))


def to_osculating(orbit: MeanElements, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane") -> OsculatingElements:
    """In GCRF, whereas mean elements refer to the true equator of the epoch."""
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
    """The GCRF state that a TLE, OMM, OPM or OEM file gives, as a scenario would start from it.

    Args:
        path: The file. Its kind is told from its content.
        object: A name or catalogue number, where the file holds several.
        epoch: When the state is wanted; by default, at the file's own epoch.
        fit_orbits: The state is the one whose flight best follows the file for this many orbits from the epoch. By
            default 3 for a TLE or OMM, and else 0, which is the file's own state.
        dynamics: What flies that fit, and carries an OPM to `epoch`; by default, `Dynamics()`.

    Returns:
        The state and its epoch.

    Raises:
        InputError: The file cannot be read, or has no state at that epoch.
        RunError: The fit does not converge, or its flight re-enters.
    """
    if not isinstance(dynamics, Dynamics | None):
        raise TypeError(f"dynamics must be a Dynamics, not {type(dynamics).__name__}.")
    keys: dict[str, Any] = {"file": path, "object": object, "fit_orbits": fit_orbits}
    start = read_start(Chief(**keys), None if epoch is None else _moment(epoch), dynamics)
    return DatedState(start.state, start.moment)


def to_orekit(orbit: Orbit, epoch: EpochLike, *, mean_theory: str = "brouwer-lyddane") -> JavaObject:
    """An Orekit `CartesianOrbit` in GCRF."""
    data, coordinates = physical_data(), state_to_pv(to_state(orbit, epoch, mean_theory=mean_theory).to_si())
    return orekit("orbits.CartesianOrbit")(coordinates, data.gcrf, datetime_to_date(_moment(epoch), data), MU_M3_S2)


def from_orekit(orbit: JavaObject) -> DatedState:
    """From an osculating Orekit `Orbit` or `SpacecraftState`, in any frame."""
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
