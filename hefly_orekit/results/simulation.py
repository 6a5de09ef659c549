"""A scenario in, a result out."""

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np
import pandas as pd

from hefly_orekit.engine.forces import ExtraForces
from hefly_orekit.engine.threads import in_threads, one_thread
from hefly_orekit.errors import collect_warnings, warn
from hefly_orekit.flight.closed_loop import held_distance
from hefly_orekit.flight.formation_flight import Flight, fly
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.elements import elements_from_si
from hefly_orekit.orbits.progress import Progress
from hefly_orekit.results.result import STATE_COLUMNS, Result
from hefly_orekit.results.summary import summarize
from hefly_orekit.scenario.satellites import ELEMENT_KEYS
from hefly_orekit.scenario.scenario import Scenario


def simulate(scenario: Scenario, *, extra_forces: ExtraForces = (), progress: Progress | None = None) -> Result:
    """Design the formation, fly it under its control law, and measure it.

    `extra_forces` are Orekit force models of your own: a list for every satellite, or a dict of lists by satellite's
    name. `progress` is called with the fraction flown. Warnings go to `FormationWarning` and into the summary.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"simulate takes a Scenario, not {type(scenario).__name__}. Scenario.load reads a file.")
    # A force model belongs to one thread, and the user's may be shared among the satellites.
    with collect_warnings() as warnings, one_thread() if extra_forces else nullcontext():
        flight = fly(scenario, extra_forces, progress)
        summary = summarize(flight)
        states, relative = _sampled_tables(flight)
        elements = _elements_table(flight)
    for message in warnings:
        warn(message)
    return Result(flight.scenario, summary | {"warnings": warnings}, states, relative, elements, _burns_table(flight))


def _sampled_tables(flight: Flight) -> tuple[pd.DataFrame, pd.DataFrame]:
    chief, names = flight.chief, [path.name for path in flight.paths]
    t_s = chief.sample_times_s(flight.scenario.output.samples_per_orbit)
    if np.array_equal(t_s, chief.grid.t_s):
        samples, states = chief.grid, [path.states for path in flight.paths]
        targets = [deputy.target_positions for deputy in flight.deputies]
    else:
        samples, states = chief.at(t_s), [path.trajectory.states(t_s) for path in flight.paths]
        targets = [samples.target_positions(deputy.design.offsets.to_si()) for deputy in flight.deputies]

    deputies = np.array(states[1:])
    relative = rtn.inertial_to_relative(samples.states, deputies) / np.repeat([1e3, 1], 3)
    deviation_km = held_distance(rtn.apply(samples.axes, deputies[..., :3] - targets), flight.scenario.control) / 1e3
    relative_columns = [*rtn.POSITION_COLUMNS, *rtn.VELOCITY_COLUMNS, "deviation_km"]
    labels = flight.epoch.labels(t_s)
    return (
        _table(labels, t_s, "satellite", names, np.array(states) / 1e3, STATE_COLUMNS),
        _table(labels, t_s, "deputy", names[1:], np.dstack([relative, deviation_km]), relative_columns),
    )


def _elements_table(flight: Flight) -> pd.DataFrame:
    t_s = flight.chief.sample_times_s(2)
    mean = np.array(in_threads(lambda path: path.trajectory.mean_elements(t_s), flight.paths))
    names = [path.name for path in flight.paths]
    return _table(flight.epoch.labels(t_s), t_s, "satellite", names, elements_from_si(mean), ELEMENT_KEYS)


def _table(
    labels: list[str], t_s: Array, key: str, names: list[str], values: Array, columns: Sequence[str]
) -> pd.DataFrame:
    """A row for each time and name, in order of time. `values` is indexed by name, time and column."""
    table = pd.DataFrame(values.swapaxes(0, 1).reshape(-1, len(columns)), columns=list(columns))
    table.insert(0, "time_utc", pd.Index(labels, dtype=str).repeat(len(names)))
    table.insert(1, "t_s", t_s.repeat(len(names)))
    table.insert(2, key, pd.Index(names, dtype=str).take(np.tile(np.arange(len(names)), len(t_s))))
    return table


def _burns_table(flight: Flight) -> pd.DataFrame:
    burns = sorted(((d.name, burn) for d in flight.deputies for burn in d.burns), key=lambda pair: pair[1].t_s)
    t_s = np.array([burn.t_s for _, burn in burns], dtype=float)
    table = pd.DataFrame(np.reshape([burn.delta_v_m_s for _, burn in burns], (-1, 3)), columns=rtn.VELOCITY_COLUMNS)
    table.insert(0, "time_utc", pd.Index(flight.epoch.labels(t_s), dtype=str))
    table.insert(1, "t_s", t_s)
    table.insert(2, "deputy", pd.Index([name for name, _ in burns], dtype=str))
    table.insert(3, "kind", pd.Index([burn.kind for _, burn in burns], dtype=str))
    return table
