"""The closed loop: see, plan, burn and fly, cycle after cycle. Each deputy has its own."""

from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.law import Assignment, CyclePlan, Law
from hefly_orekit.control.noise import Noise, execute
from hefly_orekit.design.formation import DeputyDesign
from hefly_orekit.errors import RunError, warn
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import ANOMALY, Array, E
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.trajectories import Burn, Trajectory, Waypoint, coast, when

ACQUIRED_WITHIN_M = 50.0
# A box binds from then on, or at the latest after this many horizons.
ACQUIRING_CYCLES = 3
# The laws are linear in the burn; one this large means that they have lost the deputy.
_LARGEST_BURN_M_S = 300.0


@dataclass(frozen=True)
class Cycle:
    start_s: float
    end_s: float
    burns: list[Burn]
    skipped: int  # planned burns that were too small to make
    lower_bound_m_s: float | None = None


@dataclass(frozen=True)
class Keeping:
    """What a law did with one deputy."""

    cycles: list[Cycle]
    # For a deputy with an orbit of its own: `miss_m` at the epoch, then at the end of each cycle.
    misses_m: list[float]

    @property
    def burns(self) -> list[Burn]:
        return [burn for cycle in self.cycles for burn in cycle.burns]


def keep(
    law: Law, design: DeputyDesign, start: Waypoint, noise: Noise | None, advance: Advance
) -> tuple[Trajectory, Keeping]:
    assignment = law.assignment
    bounds_s = [*law.starts_s().tolist(), law.chief.end_s]
    if len(bounds_s) == 1:
        warn("the run ends before the chief's first perigee, so the law never acts.")
    legs = [coast(assignment.propagator, start, bounds_s[0], advance)] if bounds_s[0] > 0 else []
    cycles: list[Cycle] = []
    misses_m = [float(miss_m(assignment, start.t_s, assignment.error(start)))] if design.own_start else []
    for end_s in bounds_s[1:]:
        start = legs[-1].end if legs else start
        seen = replace(start, state=start.state + noise.navigation(), mean=None) if noise else start
        early = design.seeks_shape and len(cycles) < ACQUIRING_CYCLES
        plan = law.plan(seen, end_s, acquiring=early and all(miss > ACQUIRED_WITHIN_M for miss in misses_m[1:]))
        cycles.append(Cycle(start.t_s, end_s, *_flown_burns(plan, end_s, assignment, noise), plan.lower_bound_m_s))
        legs.append(assignment.propagator.fly(start, end_s, cycles[-1].burns))
        advance(end_s - start.t_s)
        if design.own_start:
            misses_m.append(float(miss_m(assignment, end_s, assignment.error(legs[-1].end))))
    return legs[0].followed_by(legs[1:]), Keeping(cycles, misses_m)


def _flown_burns(plan: CyclePlan, end_s: float, assignment: Assignment, noise: Noise | None) -> tuple[list[Burn], int]:
    """And how many were skipped."""
    flown = execute(plan.burns_m_s, noise.execution(len(plan.kinds))) if noise else plan.burns_m_s
    made, skipped = assignment.settings.made_and_skipped(plan.times_s, plan.burns_m_s, end_s)
    burns = [Burn(float(plan.times_s[k]), plan.kinds[k], flown[k]) for k in plan.times_s.argsort() if made[k]]
    for burn in burns:
        if burn.cost_m_s > _LARGEST_BURN_M_S:
            raise RunError(
                f"law = '{assignment.settings.name}' asks for {burn.cost_m_s:.0f} m/s at "
                f"{when(assignment.calendar, burn.t_s)}, and holds only up to {_LARGEST_BURN_M_S:g}: the deputy is too "
                "far off, or has too little room to burn."
            )
    return burns, int(skipped.sum())


def miss_m(assignment: Assignment, t_s: float, error: Array) -> Array:
    """The largest deviation that an error of the mean elements makes, anywhere round the orbit; for one or many."""
    orbit = np.tile(assignment.chief.grid.mean_at(np.array(t_s)), (37, 1))
    orbit[:, ANOMALY] = kepler.mean_anomalies_rad(orbit[0, E], 36)
    deviations = rtn.apply(rtn.position_matrix(orbit), error[..., None, :])
    return np.asarray(assignment.settings.held_distance(deviations).max(axis=-1))
