"""Drift of a relative orbit between the first whole orbit and the last, and the δa that makes it least."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from hefly_orekit.errors import InputError
from hefly_orekit.flight.chief import ChiefFlight, coast
from hefly_orekit.flight.formation_design import DeputyDesign
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import A, Array
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.trajectories import Model, Trajectory, start_on

TRIM_FLIGHTS = 2
_POINTS_PER_ORBIT = 720


def _compared_times_s(chief: ChiefFlight) -> Array | None:
    """Two rows: equal fractions of the first whole orbit's time and of the last's."""
    perigees_s = chief.perigees_s
    if len(perigees_s) < 3:
        return None
    fractions = kepler.mean_anomalies_rad(chief.knots_e[0], _POINTS_PER_ORBIT) / (2 * np.pi)
    return np.array([start_s + fractions * (end_s - start_s) for start_s, end_s in (perigees_s[:2], perigees_s[-2:])])


def _shift_m(chief: ChiefFlight, deputy: Trajectory, times_s: Array) -> Array:
    first, last = (rtn.relative_position(chief.trajectory.states(row), deputy.states(row)) for row in times_s)
    return last - first


def drift_km(chief: ChiefFlight, deputy: Trajectory) -> tuple[float, float] | tuple[None, None]:
    """In-plane and cross-track."""
    times_s = _compared_times_s(chief)
    if times_s is None:
        return None, None
    shift_km = _shift_m(chief, deputy, times_s) / 1e3
    return float(rtn.lengths(shift_km[:, :2]).max()), float(np.abs(shift_km[:, 2]).max())


def trimmed(
    design: DeputyDesign, elements: MeanElements, chief: ChiefFlight, model: Model, advance: Advance
) -> DeputyDesign:
    """Fly the design, then take the δa whose linear effect best cancels the drift; and once more from there."""
    times_s = _compared_times_s(chief)
    if times_s is None:
        raise InputError(
            f"trim = true needs two whole orbits, perigee to perigee. Make duration_days "
            f"at least {3 * chief.period_s / 86400:.2f}."
        )
    # Each metre of δa moves δM by −(3/2) n t / a.
    anomaly_per_m = -1.5 * (chief.anomaly_at(times_s[1]) - chief.anomaly_at(times_s[0])) / elements.to_si()[A]
    per_m = rtn.position_matrix(chief.grid.mean_at(times_s[1]))[:, :2, 5] * anomaly_per_m[:, None]
    offsets = design.offsets
    for _ in range(TRIM_FLIGHTS):
        start = start_on(elements + offsets, design.table.mass_kg, model.theory)
        flown = coast(model.propagator(design.spacecraft, start.state), start, chief.end_s, advance)
        change_m = _least_largest(_shift_m(chief, flown, times_s)[:, :2], per_m)
        offsets = replace(offsets, da_km=offsets.da_km + change_m / 1e3)
    return design.with_offsets(offsets, elements, model.theory)


def _least_largest(shift_m: Array, per_m: Array) -> float:
    reach_m = 2 * rtn.lengths(shift_m).max() / rtn.lengths(per_m).max() + 1e-9
    best = minimize_scalar(
        lambda da_m: rtn.lengths(shift_m + da_m * per_m).max(), bounds=(-reach_m, reach_m), method="bounded"
    )
    return float(best.x)
