"""If a deputy never burns again, from just before some burn or from the run's end, how close does it come to another?

The linear model screens every burn, and the scenario's own propagator flies the worst, until no other could be worse.
The other satellites fly as they did, and coast after the run's end.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from hefly_orekit.analysis.acquisition import keeping_from_s
from hefly_orekit.analysis.approaches import approach_figures, describe
from hefly_orekit.control.linear_model import LinearModel
from hefly_orekit.control.thruster import FIXED_KINDS
from hefly_orekit.engine.threads import core_count, in_threads, stop_if_cancelled
from hefly_orekit.errors import RunError, warn
from hefly_orekit.flight.chief import clock_chief
from hefly_orekit.flight.formation_flight import DeputyFlight, Flight
from hefly_orekit.flight.linearisation import linearise
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import GRID_PER_ORBIT
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.ranges import Approach, Pair, Path, chord_distance, closest_of
from hefly_orekit.orbits.trajectories import (
    MOMENT_S,
    Model,
    Spacecraft,
    Trajectory,
    Waypoint,
    coast,
    total_cost_m_s,
    when,
)

_SCREEN_PER_STEP = 4  # of the grid
# The screen is trusted to this share of the displacement that it predicts.
_SCREEN_DOUBT = 0.03
_CASES_PER_ROUND = 8
_BURNS_PER_BLOCK = 64


@dataclass(frozen=True)
class PassiveSafety:
    approach: Approach
    deputy: str
    first_missed_s: float | None  # None for the coast from the run's end
    cases: int  # burns that could be missed
    confirmed: int


@dataclass(frozen=True)
class _Case:
    deputy: DeputyFlight
    burn: int
    screened_m: float  # the least that the screen allows


@dataclass(frozen=True)
class _Fleet:
    """Every satellite as it flew, and coasting on after the end."""

    tracks: dict[str, Trajectory]
    grid_s: Array
    coast_s: float
    on_grid: dict[str, Array]

    def by_nearness(self, name: str, start_s: float, end_s: float) -> list[tuple[float, str]]:
        """The others, each with a range that it stays beyond between these times. Most need no closer look."""
        span = slice(max(self.grid_s.searchsorted(start_s) - 1, 0), self.grid_s.searchsorted(end_s) + 1)
        paths = {own: Path(own, track, self.on_grid[own][span]) for own, track in self.tracks.items()}
        return sorted((Pair(paths[name], paths[own], self.grid_s[span]).floor_m, own) for own in paths if own != name)

    def times_s(self, start_s: float, end_s: float) -> Array:
        inside = slice(self.grid_s.searchsorted(start_s, side="right"), self.grid_s.searchsorted(end_s))
        return np.concatenate([[start_s], self.grid_s[inside], [end_s]])


def passive_safety_figures(flight: Flight, keep_out_km: float, coast_orbits: float) -> dict[str, Any] | None:
    """For the summary, with a warning where the worst coast enters the keep-out."""
    calendar = flight.stage.model.epoch
    try:
        worst = worst_coast(flight, coast_orbits)
    except RunError as error:  # of a coast that was only supposed, or that lies beyond the run
        warn(f"Passive safety is not assessed: in the coasts that it needs, {error}")
        return None
    missed_s = worst.first_missed_s
    if worst.approach.distance_m < keep_out_km * 1e3:
        supposed = "all coast on after the run's end"
        if missed_s is not None:
            supposed = f"'{worst.deputy}' misses its burn of {when(calendar, missed_s)} and coasts from then on"
        warn(
            f"Not passively safe: if {supposed}, {describe(worst.approach, calendar)}, inside "
            f"keep_out_km = {keep_out_km:g}."
        )
    return approach_figures(worst.approach, calendar) | {
        "deputy": worst.deputy,
        "first_missed_burn_utc": None if missed_s is None else calendar.label(missed_s),
        "first_missed_burn_t_s": missed_s,
        "coast_orbits": coast_orbits,
        "cases": worst.cases,
        "cases_flown": worst.confirmed,
    }


def worst_coast(flight: Flight, coast_orbits: float) -> PassiveSafety:
    model, end_s, coast_s = flight.stage.model, flight.chief.end_s, coast_orbits * flight.chief.period_s

    def extended(satellite: tuple[Spacecraft, Trajectory]) -> Trajectory:
        spacecraft, flown = satellite
        return flown.followed_by([coast(model.propagator(spacecraft, flown.end.state), flown.end, end_s + coast_s)])

    tracks = in_threads(extended, zip(flight.fleet, flight.trajectories, strict=True))
    chief = clock_chief(
        tracks[0], flight.stage.formation.elements.to_si(), model.theory, bool(flight.stage.formation.chief_burns)
    )
    named = {spacecraft.name: track for spacecraft, track in zip(flight.fleet, tracks, strict=True)}
    grid_s = chief.sample_times_s(GRID_PER_ORBIT)
    fleet = _Fleet(named, grid_s, coast_s, {name: track.states(grid_s) for name, track in named.items()})
    after = _after_the_end(flight, fleet)

    cases: list[_Case] = []
    if any(deputy.burns for deputy in flight.deputies):
        linear = flight.stage.linear_model
        beyond_s = np.append(end_s, chief.fine_times_s[chief.fine_times_s > end_s + min(MOMENT_S, coast_s / 2)])
        linear = linear.followed_by(
            linearise(model, flight.stage.formation.chief, tracks[0], beyond_s, linear.coordinates)
        )
        screens = in_threads(lambda deputy: _screen(deputy, linear, fleet), flight.deputies)
        cases = sorted((case for screen in screens for case in screen), key=lambda case: case.screened_m)
    flown = _fly_worst(cases, model, fleet)

    worst = min(range(len(flown)), key=lambda k: flown[k].distance_m, default=None)
    if after and (worst is None or after.distance_m < flown[worst].distance_m - 1e-3):
        return PassiveSafety(after, after.between[1], None, len(cases), len(flown))
    assert worst is not None
    deputy = cases[worst].deputy
    return PassiveSafety(flown[worst], deputy.name, deputy.burns[cases[worst].burn].t_s, len(cases), len(flown))


def _after_the_end(flight: Flight, fleet: _Fleet) -> Approach | None:
    """For the deputies that make no burn in the last orbit. For the others, the case of that burn covers this time."""
    end_s, last_orbit_s = flight.chief.end_s, flight.chief.end_s - flight.chief.period_s
    idle = {deputy.name for deputy in flight.deputies if all(burn.t_s < last_orbit_s for burn in deputy.burns)}
    t_s = fleet.times_s(end_s, end_s + fleet.coast_s)
    pairs = combinations([Path.on(t_s, *named) for named in fleet.tracks.items()], 2)
    return closest_of(Pair(first, second, t_s) for first, second in pairs if {first.name, second.name} & idle)


def _fly_worst(cases: list[_Case], model: Model, fleet: _Fleet) -> list[Approach]:
    flown: list[Approach] = []
    optimism_m = 0.0  # how far the screen has been seen to overstate a distance
    while len(flown) < len(cases):
        if flown and cases[len(flown)].screened_m - 2 * optimism_m >= min(found.distance_m for found in flown):
            break
        batch = cases[len(flown) : len(flown) + max(_CASES_PER_ROUND, core_count())]
        found = in_threads(lambda case: _fly_case(case, model, fleet), batch)
        overstated_m = [case.screened_m - true.distance_m for case, true in zip(batch, found, strict=True)]
        optimism_m = max(optimism_m, *overstated_m)
        flown += found
    return flown


def _screen(deputy: DeputyFlight, linear: LinearModel, fleet: _Fleet) -> list[_Case]:
    """The flown path, less the linear effect of the burns that are missed."""
    burns, own = deputy.burns, fleet.tracks[deputy.name]
    if not burns:
        return []
    burn_s = np.array([burn.t_s for burn in burns])
    made = linear.flown_shifts(own, burns).sums
    acquired_s = keeping_from_s(deputy.design, deputy.keeping)

    cases = []
    # In blocks, so that a long run's fine samples are never all held at once.
    for block in np.array_split(np.arange(len(burns)), len(burns) // _BURNS_PER_BLOCK + 1):
        grid_s = fleet.times_s(burn_s[block[0]], min(burn_s[block[-1]] + fleet.coast_s, fleet.grid_s[-1]))
        t_s = np.interp(np.arange(0, len(grid_s) - 0.99, 1 / _SCREEN_PER_STEP), np.arange(len(grid_s)), grid_s)
        to_position = linear.response(own, grid_s).at(t_s)[:, :3]
        positions, made_by = own.states(t_s)[:, :3], made[burn_s.searchsorted(t_s)]
        spans = [slice(max(t_s.searchsorted(s) - 1, 0), t_s.searchsorted(s + fleet.coast_s) + 1) for s in burn_s[block]]
        shifts = [
            rtn.apply(to_position[span], made_by[span] - made[k]) * (t_s[span, None] > burn_s[k])
            for k, span in zip(block, spans, strict=True)
        ]
        doubts_m = [_SCREEN_DOUBT * rtn.lengths(shift) for shift in shifts]
        reaches_m = np.array([doubt_m.max() for doubt_m in doubts_m]) * (1 + 1 / _SCREEN_DOUBT)
        least_m = np.full(len(block), np.inf)
        for floor_m, name in fleet.by_nearness(deputy.name, t_s[0], t_s[-1]):
            if not len(places := np.flatnonzero(floor_m - reaches_m < least_m)):
                break
            apart = positions - fleet.tracks[name].states(t_s)[:, :3]
            for k in places.tolist():
                stop_if_cancelled()
                least_m[k] = min(least_m[k], _least_range_m(apart[spans[k]] - shifts[k], doubts_m[k]))
        # The burns of a transfer, and those fixed beforehand, are too large to be judged by the linear model.
        is_keeping = deputy.target.binds(burn_s[block]) & (
            burn_s[block] >= (np.inf if acquired_s is None else acquired_s)
        )
        least_m[~is_keeping | np.isin([burns[k].kind for k in block], FIXED_KINDS)] = -np.inf
        cases += [_Case(deputy, k, screened_m) for k, screened_m in zip(block.tolist(), least_m.tolist(), strict=True)]
    return cases


def _least_range_m(relative: Array, doubt_m: Array) -> float:
    ranges_m = np.pad(rtn.lengths(relative) - doubt_m, 1, constant_values=np.inf)
    dips = np.flatnonzero((ranges_m[1:-1] <= ranges_m[:-2]) & (ranges_m[1:-1] <= ranges_m[2:]))
    beside = np.clip([dips - 1, dips + 1], 0, len(relative) - 1)
    return float((chord_distance(relative[dips], relative[beside]) - doubt_m[dips]).min())


def _fly_case(case: _Case, model: Model, fleet: _Fleet) -> Approach:
    deputy, spacecraft, burns = case.deputy, case.deputy.design.spacecraft, case.deputy.burns
    start_s = max(burns[case.burn].start_s - MOMENT_S / 2, burns[case.burn - 1].end_s if case.burn else 0.0)
    mass_kg = spacecraft.mass_kg * spacecraft.mass_share_left(total_cost_m_s(burns[: case.burn]))
    start = Waypoint(start_s, deputy.path.track.states(np.array([start_s]))[0], mass_kg)
    adrift = coast(model.propagator(spacecraft, start.state), start, start_s + fleet.coast_s)
    times_s = fleet.times_s(start_s, adrift.end.t_s)
    own = Path.on(times_s, deputy.name, adrift)
    others = (Path.on(times_s, name, track) for name, track in fleet.tracks.items() if name != deputy.name)
    found = closest_of(Pair(other, own, times_s) for other in others)
    assert found
    return found
