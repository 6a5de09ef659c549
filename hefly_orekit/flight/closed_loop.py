"""The closed loop: see, plan, burn and fly, cycle after cycle. Each deputy has its own."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from hefly_orekit.engine.frames import Epoch
from hefly_orekit.errors import RunError, warn
from hefly_orekit.flight.chief import ChiefFlight, coast
from hefly_orekit.flight.formation_design import DeputyDesign
from hefly_orekit.flight.noise import Noise, execute
from hefly_orekit.flight.optimal_planner import OptimalPlanner
from hefly_orekit.flight.planners import MOMENT_S, CyclePlan, PaperPlanner, Planner
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import ANOMALY, Array, E
from hefly_orekit.orbits.progress import Advance
from hefly_orekit.orbits.trajectories import Burn, Model, Trajectory, Waypoint
from hefly_orekit.scenario.formation_keys import Control
from hefly_orekit.scenario.scenario import Scenario

PLANNERS: dict[str, Callable[..., Planner]] = {
    "schaub-alfriend": PaperPlanner,
    "modified": PaperPlanner,
    "optimal": OptimalPlanner,
}
ACQUIRED_WITHIN_M = 50.0
# A box binds from then on, or at the latest after this many horizons.
_ACQUIRING_CYCLES = 3
# What the laws make of rounding errors.
_NEGLIGIBLE_BURN_M_S = 1e-9
# The laws are linear in the burn; one this large means that they have lost the deputy.
_LARGEST_BURN_M_S = 300.0


@dataclass(frozen=True)
class Cycle:
    start: Waypoint
    end_s: float
    burns: list[Burn]
    lower_bound_m_s: float | None = None


@dataclass(frozen=True)
class DeputyFlight:
    design: DeputyDesign
    trajectory: Trajectory
    target_positions: Array  # on the chief's grid
    cycles: list[Cycle] = field(default_factory=list)
    # When keeping began: 0 for a deputy that starts on its design, None for one that never reached it.
    acquired_s: float | None = 0.0

    @property
    def name(self) -> str:
        return self.design.table.name

    @property
    def burns(self) -> list[Burn]:
        return [burn for cycle in self.cycles for burn in cycle.burns]


def fly_deputy(
    scenario: Scenario,
    epoch: Epoch,
    model: Model,
    chief: ChiefFlight,
    design: DeputyDesign,
    noise: Noise | None,
    advance: Advance,
) -> DeputyFlight:
    propagator = model.propagator(design.spacecraft, design.start.state)
    offsets = design.offsets.to_si()
    target_positions = chief.grid.target_positions(offsets)
    if scenario.control.law == "none":
        return DeputyFlight(design, coast(propagator, design.start, chief.end_s, advance), target_positions)

    planner = PLANNERS[scenario.control.law](scenario, epoch, chief, propagator, offsets, target_positions)
    bounds_s = [*planner.starts_s().tolist(), chief.end_s]
    if len(bounds_s) == 1:
        warn("the run ends before the chief's first perigee, so the law never acts.")
    legs = [coast(propagator, design.start, bounds_s[0], advance)] if bounds_s[0] > 0 else []
    cycles: list[Cycle] = []
    misses_m: list[float] = []
    for end_s in bounds_s[1:]:
        start = legs[-1].end if legs else design.start
        seen = replace(start, state=start.state + noise.navigation(), mean=None) if noise else start
        early = design.acquires and len(cycles) < _ACQUIRING_CYCLES
        plan = planner.plan(seen, end_s, acquiring=early and all(miss_m > ACQUIRED_WITHIN_M for miss_m in misses_m))
        cycles.append(
            Cycle(start, end_s, _flown_burns(plan, end_s, scenario.control, noise, epoch), plan.lower_bound_m_s)
        )
        legs.append(propagator.fly(start, end_s, cycles[-1].burns))
        advance(end_s - start.t_s)
        if design.acquires:
            misses_m.append(_miss_m(planner, legs[-1].end))
    acquired_s = _acquired_s(cycles, misses_m, design.size_km * 1e3) if design.acquires else 0.0
    return DeputyFlight(design, legs[0].followed_by(legs[1:]), target_positions, cycles, acquired_s)


def _acquired_s(cycles: list[Cycle], misses_m: list[float], size_m: float) -> float | None:
    """The end of the first cycle that leaves the deputy within 50 m, or within twice its usual miss while keeping."""
    usual_m = float(np.median(misses_m[len(misses_m) // 2 :])) if len(misses_m) >= 2 * _ACQUIRING_CYCLES else 0.0
    within_m = max(ACQUIRED_WITHIN_M, 2 * usual_m if usual_m < size_m / 2 else 0.0)
    return next((cycle.end_s for cycle, miss_m in zip(cycles, misses_m, strict=True) if miss_m <= within_m), None)


def is_made(times_s: Array, commanded: Array, end_s: float, control: Control) -> Array:
    """Which planned burns fly: those before the end, and large enough for the thruster."""
    least_m_s = max(control.min_burn_mm_s / 1e3, _NEGLIGIBLE_BURN_M_S)
    return np.asarray((times_s < end_s - MOMENT_S / 2) & (rtn.lengths(commanded) >= least_m_s))


def _flown_burns(plan: CyclePlan, end_s: float, control: Control, noise: Noise | None, epoch: Epoch) -> list[Burn]:
    flown = execute(plan.burns_m_s, noise.execution(len(plan.kinds))) if noise else plan.burns_m_s
    made = is_made(plan.times_s, plan.burns_m_s, end_s, control)
    burns = [Burn(float(plan.times_s[k]), plan.kinds[k], flown[k]) for k in plan.times_s.argsort() if made[k]]
    for burn in burns:
        if burn.cost_m_s > _LARGEST_BURN_M_S:
            raise RunError(
                f"law = '{control.law}' asks for {burn.cost_m_s:.0f} m/s at {epoch.label(burn.t_s)[:19]}Z, and holds "
                f"only up to {_LARGEST_BURN_M_S:g}: the deputy is too far off, or has too little room to burn."
            )
    return burns


def _miss_m(planner: Planner, deputy: Waypoint) -> float:
    """The largest deviation that the present error of the elements makes, anywhere round the orbit."""
    orbit = np.tile(planner.chief.grid.mean_at(np.array(deputy.t_s)), (37, 1))
    orbit[:, ANOMALY] = kepler.mean_anomalies_rad(orbit[0, E], 36)
    return float(held_distance(rtn.position_matrix(orbit) @ planner.error(deputy), planner.scenario.control).max())


def held_distance(deviation: Array, control: Control) -> Array:
    """The length of RTN deviations, in the axes that the law holds."""
    return rtn.lengths(deviation if control.holds_cross_track else deviation[..., :2])
