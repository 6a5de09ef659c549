"""If a deputy never burns again from just before some burn, how close does it come to another satellite?

A linear model screens every case, and the scenario's own propagator flies the worst, until no other could be worse.
The other satellites fly as they did, and coast after the run's end.
"""

from dataclasses import dataclass

import numpy as np

from hefly_orekit.analysis.approaches import Approach, chord_distance, closest_approach
from hefly_orekit.engine.threads import core_count, in_threads, stop_if_cancelled
from hefly_orekit.flight.chief import ChiefFlight, clock_chief, coast
from hefly_orekit.flight.closed_loop import DeputyFlight
from hefly_orekit.flight.formation_flight import Flight
from hefly_orekit.flight.planners import MOMENT_S
from hefly_orekit.orbits import rtn, secular
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Path, Spacecraft, Trajectory, Waypoint, total_cost_m_s

_SCREEN_PER_ORBIT = 288
# The screen is trusted to this share of the displacement that it predicts.
_SCREEN_DOUBT = 0.03
_CASES_PER_ROUND = 8


@dataclass(frozen=True)
class PassiveSafety:
    approach: Approach
    deputy: str
    first_missed_s: float
    cases: int
    confirmed: int


@dataclass(frozen=True)
class _Case:
    deputy: DeputyFlight
    burn: int
    screened_m: float  # the least that the screen allows


def worst_coast(flight: Flight) -> PassiveSafety | None:
    """None where nobody burns."""
    if not any(deputy.burns for deputy in flight.deputies):
        return None
    coast_s = flight.scenario.safety.coast_orbits * flight.chief.period_s

    def extended(satellite: tuple[Spacecraft, Trajectory]) -> Trajectory:
        spacecraft, flown = satellite
        propagator = flight.model.propagator(spacecraft, flown.end.state)
        return flown.followed_by([coast(propagator, flown.end, flown.end.t_s + coast_s)])

    trajectories = in_threads(extended, flight.satellites())
    chief = clock_chief(trajectories[0], flight.elements.to_si(), flight.model.theory)
    grid_s = chief.sample_times_s(_SCREEN_PER_ORBIT)
    paths = [
        Path(spacecraft.name, trajectory, trajectory.states(grid_s))
        for (spacecraft, _), trajectory in zip(flight.satellites(), trajectories, strict=True)
    ]
    mean = chief.at(chief.sample_times_s(12)).mean_at(grid_s)
    screens = in_threads(lambda deputy: _screen(deputy, chief, grid_s, mean, paths, coast_s), flight.deputies)
    cases = sorted((case for screen in screens for case in screen), key=lambda case: case.screened_m)

    def confirm(case: _Case) -> Approach:
        return _fly_case(flight, case, grid_s, paths, coast_s)

    flown: list[Approach] = []
    optimism_m = 0.0  # how far the screen has been seen to overstate a distance
    while len(flown) < len(cases):
        if flown and cases[len(flown)].screened_m - 2 * optimism_m >= min(found.distance_m for found in flown):
            break
        batch = cases[len(flown) : len(flown) + max(_CASES_PER_ROUND, core_count())]
        found = in_threads(confirm, batch)
        overstated_m = [case.screened_m - true.distance_m for case, true in zip(batch, found, strict=True)]
        optimism_m = max(optimism_m, *overstated_m)
        flown += found
    worst = min(range(len(flown)), key=lambda k: flown[k].distance_m)
    deputy = cases[worst].deputy
    return PassiveSafety(flown[worst], deputy.name, deputy.burns[cases[worst].burn].t_s, len(cases), len(flown))


def _screen(
    deputy: DeputyFlight, chief: ChiefFlight, grid_s: Array, mean: Array, paths: list[Path], coast_s: float
) -> list[_Case]:
    """The flown path, less the linear effect of the burns that are missed."""
    burns, j2 = deputy.burns, chief.theory.j2
    if not burns:
        return []
    burn_s = np.array([burn.t_s for burn in burns])
    own = next(path for path in paths if path.name == deputy.name)
    kicks = rtn.apply(rtn.gauss_matrix(own.trajectory.mean_elements(burn_s)), np.array([b.delta_v_m_s for b in burns]))
    target = mean + deputy.design.offsets.to_si()
    to_position = rtn.axes(own.states).swapaxes(-1, -2) @ rtn.position_matrix(target)
    made_before = np.searchsorted(burn_s, grid_s)
    apart = [own.states[:, :3] - path.states[:, :3] for path in paths if path is not own]

    cases = []
    for k, start_s in enumerate(burn_s):
        stop_if_cancelled()
        if deputy.acquired_s is None or start_s < deputy.acquired_s:  # too large for the linear model
            cases.append(_Case(deputy, k, -np.inf))
            continue
        span = slice(max(int(np.searchsorted(grid_s, start_s)) - 1, 0), np.searchsorted(grid_s, start_s + coast_s) + 1)
        missed = slice(k, made_before[span][-1])
        count = np.maximum(made_before[span] - k, 0)
        jacobian = secular.rate_jacobian(target[span.start], j2)
        # Each kick's drift is counted from the start, and taken back for the time before it was made.
        carried = kicks[missed].copy()
        carried[:, 3:] -= (kicks[missed, :3] @ jacobian.T) * (burn_s[missed, None] - start_s)
        offset = np.vstack([np.zeros(6), np.cumsum(carried, axis=0)])[count]
        offset[:, 3:] += (offset[:, :3] @ jacobian.T) * (grid_s[span, None] - start_s)
        shift = rtn.apply(to_position[span], offset)
        doubt_m = _SCREEN_DOUBT * rtn.lengths(shift)
        cases.append(_Case(deputy, k, min(_least_range_m(pair[span] - shift, doubt_m) for pair in apart)))
    return cases


def _least_range_m(relative: Array, doubt_m: Array) -> float:
    ranges_m = np.pad(rtn.lengths(relative) - doubt_m, 1, constant_values=np.inf)
    dips = np.flatnonzero((ranges_m[1:-1] <= ranges_m[:-2]) & (ranges_m[1:-1] <= ranges_m[2:]))
    beside = np.clip([dips - 1, dips + 1], 0, len(relative) - 1)
    return float((chord_distance(relative[dips], relative[beside]) - doubt_m[dips]).min())


def _fly_case(flight: Flight, case: _Case, grid_s: Array, paths: list[Path], coast_s: float) -> Approach:
    deputy, spacecraft = case.deputy, case.deputy.design.spacecraft
    start_s = deputy.burns[case.burn].t_s - MOMENT_S / 2
    end_s = start_s + coast_s
    mass_kg = spacecraft.mass_kg * spacecraft.mass_share_left(total_cost_m_s(deputy.burns[: case.burn]))
    start = Waypoint(start_s, deputy.trajectory.states(np.array([start_s]))[0], mass_kg)
    adrift = coast(flight.model.propagator(spacecraft, start.state), start, end_s)
    times_s = np.union1d(grid_s[(grid_s > start_s) & (grid_s < end_s)][::4], [start_s, end_s])
    own = Path(deputy.name, adrift, adrift.states(times_s))
    others = (Path(p.name, p.trajectory, p.trajectory.states(times_s)) for p in paths if p.name != deputy.name)
    return min((closest_approach(other, own, times_s) for other in others), key=lambda found: found.distance_m)
