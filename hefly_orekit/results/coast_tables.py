"""The failure coasts as the tables of a result."""

import numpy as np
import pandas as pd

from hefly_orekit.analysis.coast_profile import coast_profile
from hefly_orekit.analysis.partings import times_between
from hefly_orekit.analysis.passive_safety import PassiveSafety
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import RunError, collect_warnings
from hefly_orekit.orbits import rtn
from hefly_orekit.results.flight_tables import rows_by_time

# By how many of a pair stop. Both stop only when all do.
_CASES = ("none", "one", "all")


def coast_tables(found: PassiveSafety | None, epoch: Epoch) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """coasts.csv and worst_coast.csv. None where passive safety was not assessed, or a coast cannot be flown."""
    if found is None:
        return None, None
    try:
        with collect_warnings():  # the search for the worst has given its own
            coasts, worst = in_threads(lambda table: table(found, epoch), [_by_interval, _worst_coast])
    except RunError:
        return None, None
    return coasts, worst


def _by_interval(found: PassiveSafety, epoch: Epoch) -> pd.DataFrame:
    edges_s, worsts = coast_profile(found)
    counts = np.isfinite([own.distance_m for own in worsts])
    starts_s, ends_s = edges_s[:-1][counts], edges_s[1:][counts]
    worsts = [own for own, is_kept in zip(worsts, counts, strict=True) if is_kept]
    return pd.DataFrame(
        {
            "time_utc": pd.Index(epoch.labels(starts_s), dtype=str),
            "t_s": starts_s,
            "end_utc": pd.Index(epoch.labels(ends_s), dtype=str),
            "end_t_s": ends_s,
            "distance_km": [own.distance_m / 1e3 for own in worsts],
            "case": pd.Index([_CASES[len(own.who)] for own in worsts], dtype=str),
            "stopped": pd.Index([own.who[0].name if len(own.who) == 1 else "" for own in worsts], dtype=str),
            "first": pd.Index([own.between[0] for own in worsts], dtype=str),
            "second": pd.Index([own.between[1] for own in worsts], dtype=str),
        }
    )


def _worst_coast(found: PassiveSafety, epoch: Epoch) -> pd.DataFrame:
    """The nearest pair from the stop on, about the chief as it flies in that case."""
    fleet, (approach, stop_s, who) = found.search.fleet, found.worst
    shown = [fleet.satellites[0], *(own for own in fleet.satellites if own.name in approach.between)]
    chief, *pair = tracks = [fleet.stopped(own, stop_s if own in who or len(who) != 1 else np.inf) for own in shown]
    until_s = min(stop_s + fleet.coast_s, *(track.lasts_until_s for track in tracks))
    t_s = np.union1d(times_between(fleet.grid_s, stop_s, until_s), [min(approach.t_s, until_s)])
    places_km = rtn.inertial_to_relative(chief.states(t_s), np.array([own.states(t_s) for own in pair]))[..., :3] / 1e3
    return rows_by_time(epoch.labels(t_s), t_s, "satellite", list(approach.between), places_km, rtn.POSITION_COLUMNS)
