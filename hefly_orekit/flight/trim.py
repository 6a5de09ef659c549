"""The δa with which an uncontrolled deputy drifts least."""

from dataclasses import replace

from hefly_orekit.design.aims import HeldOffsets
from hefly_orekit.design.formation import DeputyDesign
from hefly_orekit.errors import InputError
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.constants import A, Array
from hefly_orekit.orbits.drift import compared_orbits
from hefly_orekit.orbits.elements import MeanElements
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.trajectories import Model, coast, start_on

TRIM_FLIGHTS = 2


def trimmed(
    design: DeputyDesign, elements: MeanElements, chief: ChiefFlight, model: Model, advance: Advance
) -> DeputyDesign:
    """Fly the design, then take the δa whose linear effect best cancels the drift; and once more from there."""
    compared = compared_orbits(chief)
    if compared is None:
        raise InputError(
            f"trim = true needs two whole orbits, perigee to perigee. Make duration_days "
            f"at least {3 * chief.period_s / 86400:.2f}."
        )
    # Each metre of δa moves δM by −(3/2) n t / a.
    anomaly_per_m = -1.5 * (chief.anomaly_at(compared.t_s[1]) - chief.anomaly_at(compared.t_s[0])) / elements.to_si()[A]
    per_m = rtn.position_matrix(chief.grid.mean_at(compared.t_s[1]))[:, :2, 5] * anomaly_per_m[:, None]
    aim = design.course.aim
    assert isinstance(aim, HeldOffsets), "the scenario refuses to trim any other"
    offsets = aim.offsets
    for _ in range(TRIM_FLIGHTS):
        start = start_on(elements + offsets, design.spacecraft.mass_kg, model.theory)
        flown = coast(model.propagator(design.spacecraft, start.state), start, chief.end_s, advance, design.burns)
        change_m = _least_largest(compared.shift_m(flown)[:, :2], per_m)
        offsets = replace(offsets, da_km=offsets.da_km + change_m / 1e3)
    return replace(design, course=replace(design.course, aim=replace(aim, offsets=offsets)))


def _least_largest(drift_m: Array, per_m: Array) -> float:
    reach_m = 2 * rtn.lengths(drift_m).max() / rtn.lengths(per_m).max() + 1e-9
    from scipy.optimize import minimize_scalar  # slow to import

    best = minimize_scalar(
        lambda da_m: rtn.lengths(drift_m + da_m * per_m).max(), bounds=(-reach_m, reach_m), method="bounded"
    )
    return float(best.x)
