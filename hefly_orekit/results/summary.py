"""The figures of `summary.json`, and the warnings that follow from them."""

from dataclasses import asdict
from importlib.metadata import version
from itertools import combinations
from typing import Any

import numpy as np

from hefly_orekit.analysis.approaches import Approach, closest_approach, largest_range_m
from hefly_orekit.analysis.passive_safety import worst_coast
from hefly_orekit.engine.jvm import orekit_version
from hefly_orekit.errors import RunError, warn
from hefly_orekit.flight.closed_loop import held_distance
from hefly_orekit.flight.formation_flight import Flight
from hefly_orekit.flight.planners import MIN_ECCENTRICITY
from hefly_orekit.flight.trim import drift_km
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import DAY_S, Array, E
from hefly_orekit.orbits.trajectories import total_cost_m_s
from hefly_orekit.results.result import BURN_KINDS, FORMAT

_YEAR_S = 365.25 * DAY_S
_DEVIATION_SHARE = 0.2
_APPROACH_SHARE = 0.01
_BOX_SLACK = 1.05


def summarize(flight: Flight) -> dict[str, Any]:
    """All but the warnings, which it raises with `warn`."""
    scenario, grid_s = flight.scenario, flight.chief.grid.t_s
    pairs = list(combinations(flight.paths, 2))  # the chief's pairs first, in the deputies' order
    approaches = [closest_approach(*pair, grid_s) for pair in pairs]
    for (first, second), approach in zip(pairs, approaches, strict=True):
        _warn_if_close(flight, approach, float(rtn.lengths((second.states - first.states)[:, :3]).max()))
    least_e = flight.chief.grid.mean[:, E].min()
    if scenario.control.law != "none" and least_e < MIN_ECCENTRICITY:
        warn(f"The chief's e falls to {least_e:.4f} during the run, below the {MIN_ECCENTRICITY} that the law needs.")
    return {
        "format": FORMAT,
        "name": scenario.name,
        "epoch": flight.epoch.label(0).replace(".000000Z", "Z"),
        "duration_days": scenario.duration_days,
        "deputies": [_deputy_summary(flight, k, approaches[k]) for k in range(len(flight.deputies))],
        "closest_approach": _approach_summary(flight, min(approaches, key=lambda found: found.distance_m)),
        "passive_safety": _passive_safety_summary(flight),
        "versions": {"hefly-orekit": version("hefly-orekit"), "orekit": orekit_version()}
        | flight.epoch.data.versions(),
    }


def _grid_deviation_m(flight: Flight, index: int) -> Array:
    off_target = flight.paths[1 + index].states[:, :3] - flight.deputies[index].target_positions
    return held_distance(rtn.apply(flight.chief.grid.axes, off_target), flight.scenario.control)


def _deputy_summary(flight: Flight, index: int, closest: Approach) -> dict[str, Any]:
    deputy, control, grid_s = flight.deputies[index], flight.scenario.control, flight.chief.grid.t_s
    burns, deviation_km = deputy.burns, _grid_deviation_m(flight, index) / 1e3
    costs = {kind: total_cost_m_s(burn for burn in burns if burn.kind == kind) for kind in BURN_KINDS}
    keeping_from_s = flight.chief.end_s if deputy.acquired_s is None else deputy.acquired_s
    keeping_m_s = total_cost_m_s(burn for burn in burns if burn.t_s > keeping_from_s)
    keeping_s = flight.chief.end_s - keeping_from_s
    max_deviation_km = float(deviation_km[grid_s >= (deputy.acquired_s or 0)].max())

    acquisition = None
    if deputy.design.acquires and control.law != "none":
        acquisition = {
            "complete": deputy.acquired_s is not None,
            "t_s": keeping_from_s,
            "time_utc": flight.epoch.label(keeping_from_s),
            "delta_v_m_s": sum(costs.values()) - keeping_m_s,
            "max_deviation_km": float(deviation_km[grid_s <= keeping_from_s].max()),
            "final_deviation_km": float(np.interp(keeping_from_s, grid_s, deviation_km)),
        }
    _warn_if_astray(flight, index, max_deviation_km)
    in_plane_km, cross_track_km = drift_km(flight.chief, deputy.trajectory)
    bounds = [cycle.lower_bound_m_s for cycle in deputy.cycles if cycle.lower_bound_m_s is not None]
    return {
        "name": deputy.name,
        "design": asdict(deputy.design.offsets),
        "size_km": deputy.design.size_km,
        "delta_v_m_s": {"total": sum(costs.values()), **costs},
        "keeping_m_s": keeping_m_s,
        "keeping_per_year_m_s": keeping_m_s * _YEAR_S / keeping_s if keeping_s else None,
        "acquisition": acquisition,
        "propellant_kg": deputy.design.start.mass_kg - deputy.trajectory.end.mass_kg,
        "lower_bound_m_s": sum(bounds) if bounds else None,
        "max_deviation_km": max_deviation_km,
        "in_plane_drift_km": in_plane_km,
        "cross_track_drift_km": cross_track_km,
        "min_range_km": closest.distance_m / 1e3,
        "max_range_km": largest_range_m(flight.paths[0], flight.paths[1 + index], grid_s) / 1e3,
    }


def _warn_if_astray(flight: Flight, index: int, deviation_km: float) -> None:
    deputy, control = flight.deputies[index], flight.scenario.control
    strays = f"deputy '{deputy.name}': its deviation from its target reaches {deviation_km:.3g} km"
    if deputy.acquired_s is None:
        warn(f"deputy '{deputy.name}' has not reached its shape when the run ends: all its delta-v is acquisition.")
        return
    if deviation_km > max(_DEVIATION_SHARE * deputy.design.size_km, 1e-6):
        warn(f"{strays}, more than a fifth of the formation's size of {deputy.design.size_km:.3g} km.")
    if control.law == "optimal" and control.box_km and deviation_km > _BOX_SLACK * control.box_km:
        warn(
            f"{strays}, outside box_km = {control.box_km:g}: the box binds the plans, and the flight departs from them."
        )


def _warn_if_close(flight: Flight, approach: Approach, largest_m: float) -> None:
    keep_out_km = flight.scenario.safety.keep_out_km
    if approach.distance_m <= (keep_out_km * 1e3 if keep_out_km else _APPROACH_SHARE * largest_m):
        limit = (
            f"keep_out_km = {keep_out_km:g}" if keep_out_km else f"1% of their largest range, {largest_m / 1e3:.3g} km"
        )
        warn(f"Close approach: {_describe(flight, approach)}, inside {limit}.")


def _describe(flight: Flight, approach: Approach) -> str:
    first, second = approach.between
    when = flight.epoch.label(approach.t_s)[:19]
    return f"'{first}' and '{second}' come within {approach.distance_m / 1e3:.3f} km at {when}Z"


def _approach_summary(flight: Flight, approach: Approach) -> dict[str, Any]:
    return {
        "distance_km": approach.distance_m / 1e3,
        "time_utc": flight.epoch.label(approach.t_s),
        "t_s": approach.t_s,
        "between": list(approach.between),
    }


def _passive_safety_summary(flight: Flight) -> dict[str, Any] | None:
    safety = flight.scenario.safety
    try:
        worst = worst_coast(flight) if safety.keep_out_km else None
    except RunError as error:  # of a coast that was only supposed, or that lies beyond the run
        warn(f"Passive safety is not assessed: in the coasts that it needs, {error}")
        return None
    if worst is None or safety.keep_out_km is None:
        return None
    missed = flight.epoch.label(worst.first_missed_s)
    if worst.approach.distance_m < safety.keep_out_km * 1e3:
        warn(
            f"Not passively safe: if '{worst.deputy}' misses its burn of {missed[:19]}Z and coasts from then on, "
            f"{_describe(flight, worst.approach)}, inside keep_out_km = {safety.keep_out_km:g}."
        )
    return _approach_summary(flight, worst.approach) | {
        "deputy": worst.deputy,
        "first_missed_burn_utc": missed,
        "first_missed_burn_t_s": worst.first_missed_s,
        "coast_orbits": safety.coast_orbits,
        "cases": worst.cases,
        "cases_flown": worst.confirmed,
    }
