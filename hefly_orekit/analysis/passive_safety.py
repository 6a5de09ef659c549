"""If one satellite's burns stop at any time, or all do at once, how near does any pair come in the coast that follows?

The linear model screens every case, and the scenario's own propagator flies the worst, until no other could be worse.
Satellites that do not stop fly as they did, and coast after the run's end.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from hefly_orekit.analysis.approaches import approach_figures, describe, measure_ranges
from hefly_orekit.analysis.coast_cases import Case, CaseFlight, Outcome, Stops, Two
from hefly_orekit.analysis.coast_screen import Screen
from hefly_orekit.analysis.coasts import Fleet, Satellite
from hefly_orekit.analysis.partings import pair_on, times_between
from hefly_orekit.engine.threads import in_threads, stop_if_cancelled
from hefly_orekit.errors import RunError, collect_warnings, warn
from hefly_orekit.flight.formation_flight import Flight
from hefly_orekit.flight.linearisation import FLIGHTS, linearise
from hefly_orekit.orbits.ranges import Pair, Path
from hefly_orekit.orbits.trajectories import when

_CASES_PER_ROUND = 8
# Of two cases as near as this, the first found is named.
_SAME_M = 1e-3
_SCREEN_ROUNDING_M = 0.05


def passive_safety_figures(flight: Flight) -> dict[str, Any] | None:
    """For the summary, with a warning where the worst coast comes too near, or any re-enters.

    It is judged against `passive_km`, or else against the keep-out. With neither, it is not measured.
    """
    calendar, settings = flight.stage.model.epoch, flight.stage.settings
    if not (radius_m := settings.passive_m or settings.keep_out_m):
        return None
    try:
        search = Search(flight)
        approach, stop_s, who = search.worst_coast()
    except RunError as error:  # of a coast that was only supposed, or that lies beyond the run
        warn(f"Passive safety is not assessed: in the coasts that it needs, {error}")
        return None
    unmade = (burn for own in who for burn in own.burns[own.first_missed(stop_s) :])
    missed = min(unmade, key=lambda burn: burn.start_s, default=None)
    figures = approach_figures(approach, calendar) | {
        "safe": approach.distance_m >= radius_m,
        "radius_km": radius_m / 1e3,
        "stopped": [own.name for own in (who if len(who) == 1 else search.fleet.satellites)],
        "stop_utc": calendar.label(stop_s),
        "stop_t_s": stop_s,
        "deputy": who[0].name if len(who) == 1 else approach.between[1],
        "first_missed_burn_utc": missed and calendar.label(missed.t_s),
        "first_missed_burn_t_s": missed and missed.t_s,
        "mid_burn": bool(missed and missed.start_s < stop_s),
        "coast_orbits": settings.coast_orbits,
        "cases": search.cases,
        "cases_flown": search.cases_flown,
        "partings": [approach_figures(found, calendar) for found in search.first_passes],
        "reentry": None,
    }
    if not figures["safe"]:
        warn(
            f"Not passively safe: {supposition(figures)}, {describe(approach, calendar)}, inside "
            f"{'passive_km' if settings.passive_m else 'keep_out_km'} = {radius_m / 1e3:g}."
        )
    if reentry := min(search.fleet.reentries, default=None):
        figures["reentry"] = {"satellite": reentry.name, "time_utc": calendar.label(reentry.t_s), "t_s": reentry.t_s}
        warn(
            f"If '{reentry.name}' makes no burn from {when(calendar, reentry.stop_s)}, it re-enters at "
            f"{when(calendar, reentry.t_s)}. Passive safety follows a coast only until it re-enters."
        )
    return figures


def supposition(figures: dict[str, Any], moment: Callable[[str], str] = lambda label: f"{label[:19]}Z") -> str:
    """The worst case in words, from the summary's `passive_safety` of any version."""
    if not (missed := figures["first_missed_burn_utc"]):
        is_as_flown = figures["t_s"] <= figures.get("stop_t_s", -np.inf)
        return "with no burn missed" if is_as_flown else "if all coast on after the run's end"
    if len(figures.get("stopped", ())) > 1:
        return f"if all stop burning at {moment(figures['stop_utc'])}"
    if figures.get("mid_burn"):
        return f"if '{figures['deputy']}' stops in mid-burn at {moment(figures['stop_utc'])} and coasts from then on"
    return f"if '{figures['deputy']}' misses its burn of {moment(missed)} and coasts from then on"


class Search:
    """A case is a pair, those of the two that stop, and an impulse or a span of thrust at which they do."""

    def __init__(self, flight: Flight) -> None:
        settings = flight.stage.settings
        self._flight, self.fleet = flight, Fleet(flight, settings.coast_orbits)
        # A pair that starts inside this radius counts from when it has left.
        self._parting_m = settings.keep_out_m or settings.passive_m or 0.0
        grid, name = flight.chief.grid, flight.stage.formation.chief.name
        paths = [Path(name, flight.chief.trajectory, grid.states), *(deputy.path for deputy in flight.deputies)]
        with collect_warnings():  # the flight's own figures give them
            flown = measure_ranges(paths, grid.t_s, self._parting_m / 1e3, flight.stage.model.epoch)
        self._worst, self._partings = Outcome(flown.closest, flown.closest.t_s, ()), flown.partings
        self.first_passes = [found for found in flown.passes if found.entry_s == 0 and found.between in flown.partings]
        self.cases = sum(len(own.burns) for own in self.fleet.satellites)  # burns that could be missed
        self._flown: set[tuple[Satellite, int]] = set()
        self._optimism_m = 0.0  # how far the screen has been seen to overstate a distance

    @property
    def cases_flown(self) -> int:
        return sum(missed < len(own.burns) for own, missed in self._flown)

    @property
    def _least_m(self) -> float:
        return self._worst.approach.distance_m

    def worst_coast(self, is_screened: bool = True) -> Outcome:
        fleet = self.fleet
        floors_m = self._flown_floors_m()
        for pair in sorted(floors_m, key=floors_m.__getitem__):
            if floors_m[pair] < self._least_m:
                self._after_the_end(pair)
        screen = self._screen() if is_screened else None
        reaches_m = {own: screen.reach_m(own) if screen else np.inf for own in fleet.satellites}
        if screen:
            in_threads(lambda stop: fleet.stopped(*stop).from_s, screen.low_stops)

        # A screen that proves too hopeful gets a wider margin, and what it ruled out is looked at again.
        allowed_m, done = -1.0, set[tuple[Any, ...]]()
        while allowed_m < 2 * self._optimism_m:
            allowed_m, waiting = 4 * self._optimism_m, list[Case]()
            for pair in sorted(floors_m, key=floors_m.__getitem__):
                if floors_m[pair] - reaches_m[pair[0]] - reaches_m[pair[1]] >= self._least_m + allowed_m:
                    continue
                cases = [c for c in self._cases(pair, screen, floors_m[pair], allowed_m) if c[1:] not in done]
                # Its likeliest case is flown at once, so that the screen can rule out more of the other pairs'.
                at_once = 1 if cases and 0 < cases[0].floor_m < self._least_m / 2 else 0
                done |= self._fly(cases[:at_once])
                waiting += cases[at_once:]
            waiting.sort(key=_promise)
            for start in range(0, len(waiting), _CASES_PER_ROUND):
                batch = waiting[start : start + _CASES_PER_ROUND]
                if not (batch := [case for case in batch if case.floor_m - allowed_m < self._least_m - _SAME_M]):
                    break
                done |= self._fly(batch)
        return self._worst

    def _flown_floors_m(self) -> dict[Two, float]:
        """For each pair, a range that it stays beyond if no burn is missed."""
        paths, floors_m = {own: Path(own.name, own.track, own.on_grid) for own in self.fleet.satellites}, {}
        for first, second in combinations(paths, 2):
            stop_if_cancelled()
            floors_m[first, second] = Pair(paths[first], paths[second], self.fleet.grid_s).floor_m
        return floors_m

    def _after_the_end(self, pair: Two) -> None:
        first, second = pair
        t_s = times_between(self.fleet.grid_s, self.fleet.end_s, min(first.track.end.t_s, second.track.end.t_s))
        coasting = pair_on(t_s, (first.name, second.name), first.track, second.track)
        if coasting.floor_m < self._least_m:
            self._note(Outcome(coasting.closest(), self.fleet.end_s, ()))

    def _screen(self) -> Screen | None:
        """None where flying every case costs less than the linear model would, or a re-entry leaves no such model."""
        fleet, stage = self.fleet, self._flight.stage
        if fleet.reentries or sum(len(own.parts) for own in fleet.satellites) <= FLIGHTS:
            return None
        chief, beyond_s = fleet.satellites[0], fleet.grid_s[fleet.grid_s >= fleet.end_s]
        try:
            linear = stage.linear_model
            later = linearise(stage.model, chief.spacecraft, chief.track, beyond_s, linear.coordinates)
        except RunError:
            return None
        return Screen(fleet, linear.followed_by(later))

    def _cases(self, pair: Two, screen: Screen | None, flown_floor_m: float, allowed_m: float) -> list[Case]:
        """Those that the screen cannot rule out, the likeliest first."""
        cases, cap_m = [], self._least_m + allowed_m
        for who in (pair[:1], pair[1:], pair):
            if all(own.burns for own in who):
                stops = Stops.of(pair, who, self.fleet.coast_s)
                floors_m = screen.floors_m(stops, flown_floor_m, cap_m) if screen else np.zeros(len(stops.spans_s))
                found = zip(np.maximum(floors_m, 0).tolist(), stops.spans_s.tolist(), strict=True)
                cases += [Case(floor_m, first, last, pair, who) for floor_m, (first, last) in found if floor_m < cap_m]
        return sorted(cases, key=_promise)

    def _fly(self, cases: list[Case]) -> set[tuple[Any, ...]]:
        def fly(case: Case) -> Outcome | None:
            parting = self._partings.get((case.pair[0].name, case.pair[1].name))
            return CaseFlight(case, self.fleet, self._parting_m, parting, self._least_m).worst()

        for case, outcome in zip(cases, in_threads(fly, cases) if cases else (), strict=True):
            self._flown |= {(own, own.first_missed(case.first_s)) for own in case.who}
            if outcome:
                self._note(outcome)
                if (overstated_m := case.floor_m - outcome.approach.distance_m) > _SCREEN_ROUNDING_M:
                    self._optimism_m = max(self._optimism_m, overstated_m)
        return {case[1:] for case in cases}

    def _note(self, outcome: Outcome) -> None:
        if outcome.approach.distance_m < self._least_m - _SAME_M:
            self._worst = outcome


def _promise(case: Case) -> tuple[float, float, int]:
    """Those that the screen cannot tell apart go in order of time, so that they share their flights."""
    return case.floor_m, case.first_s, len(case.who)
