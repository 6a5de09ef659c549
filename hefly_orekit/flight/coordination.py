"""Deputies whose law plans ahead fly in step, so that each plan can keep clear of the others'."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import cast

import numpy as np

from hefly_orekit.control.laws.planned import PlannedLaw
from hefly_orekit.control.planner.correcting import CorrectingLaw
from hefly_orekit.control.planner.keep_out import Breach, Obstacle, breaches
from hefly_orekit.control.planner.refusals import NotFoundError, advised
from hefly_orekit.engine.threads import in_threads, stop_if_cancelled
from hefly_orekit.errors import collect_warnings, concerning, warn
from hefly_orekit.flight.closed_loop import ClosedLoop
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.chief_clock import ChiefFlight
from hefly_orekit.orbits.ranges import Path
from hefly_orekit.orbits.trajectories import Track, Waypoint


class Coordinator:
    """Each deputy first plans alone, clear of the chief. Of two that then meet, one plans again, clear of all."""

    def __init__(self, loops: list[ClosedLoop], chief: ChiefFlight, chief_name: str, keep_out_m: float | None) -> None:
        self._loops, self._chief, self._chief_name, self._keep_out_m = loops, chief, chief_name, keep_out_m
        self._laws = [cast(PlannedLaw, loop.law) for loop in loops]

    def fly(self) -> None:
        while not self._loops[0].is_over:
            in_threads(self._prepare, range(len(self._loops)))
            if self._keep_out_m:
                self._separate()
            in_threads(self._fly_window, range(len(self._loops)))

    def _prepare(self, k: int) -> None:
        with concerning(f"deputy '{self._name(k)}'"), advised():
            self._laws[k].prepare(self._loops[k].seen, self._chief_obstacles(k))

    def _fly_window(self, k: int) -> None:
        loop = self._loops[k]
        with concerning(f"deputy '{self._name(k)}'"):
            while loop.seen.t_s < self._laws[k].until_s:
                stop_if_cancelled()
                loop.fly()
                loop.look()

    def _name(self, k: int) -> str:
        return self._laws[k].assignment.name

    def _intended(self, k: int) -> Track:
        intention = self._laws[k].intention
        assert intention
        return intention.track

    def _obstacle(self, k: int, name: str, track: Track) -> Obstacle:
        assert self._keep_out_m
        seen, may_move = self._loops[k].seen, self._laws[k].assignment.may_choose_start
        if may_move and seen.t_s == 0:
            return Obstacle(name, track, self._keep_out_m, binds_at_start=True)
        return Obstacle(name, track, self._keep_out_m, _leave_by_s(seen, track, self._keep_out_m, self._chief))

    def _chief_obstacles(self, k: int) -> list[Obstacle]:
        return [self._obstacle(k, self._chief_name, self._chief.trajectory)] if self._keep_out_m else []

    def _separate(self) -> None:
        """A deputy that has planned again is clear of all, and stays so, since any later plan keeps clear of it."""
        start_s, end_s = self._loops[0].seen.t_s, self._laws[0].horizon_s
        grid_s = self._chief.fine_times_s[(self._chief.fine_times_s >= start_s) & (self._chief.fine_times_s <= end_s)]
        paths = [Path.on(grid_s, self._name(k), self._intended(k)) for k in range(len(self._laws))]
        for first, second in combinations(range(len(paths)), 2):
            obstacle = self._obstacle(second, paths[first].name, paths[first].track)
            if found := breaches(paths[second], paths[first], obstacle, grid_s):
                worst = min(found, key=lambda breach: breach.distance_m)
                in_threads(partial(self._give_way, first, second), [worst])  # so that Ctrl-C is heard
                for k in (first, second):
                    paths[k] = Path.on(grid_s, self._name(k), self._intended(k))

    def _give_way(self, first: int, second: int, worst: Breach) -> None:
        """One that is between shapes goes first. If neither can alone, each gives half."""
        pair = sorted(
            (second, first), key=lambda k: bool(self._laws[k].assignment.target.binds(np.array([worst.t_s]))[0])
        )
        for k in pair:
            with concerning(f"deputy '{self._name(k)}'"), suppress(NotFoundError):
                return self._replan(k)
            stop_if_cancelled()
        with concerning(f"deputy '{self._name(pair[0])}'"), suppress(NotFoundError):
            self._replan(pair[0], (self._name(pair[1]), (worst.distance_m + worst.needed_m) / 2))
        with concerning(f"deputy '{self._name(pair[1])}'"), advised():
            return self._replan(pair[1])

    def _replan(self, k: int, eased: tuple[str, float] = ("", 0.0)) -> None:
        others = [self._obstacle(k, self._name(j), self._intended(j)) for j in range(len(self._laws)) if j != k]
        others = [replace(other, radius_m=eased[1]) if other.name == eased[0] else other for other in others]
        self._laws[k].replan([*self._chief_obstacles(k), *others])


def fly_correcting(loops: list[ClosedLoop], chief: ChiefFlight, chief_name: str, keep_out_m: float | None) -> None:
    """Under errors. With a keep-out they fly in step, and without one each on its own thread."""
    groups = [loops] if keep_out_m else [[loop] for loop in loops]
    in_threads(lambda group: _Correctors(group, chief, chief_name, keep_out_m).fly(), groups)


class _Correctors:
    """Each in turn holds its path against the others' latest."""

    def __init__(self, loops: list[ClosedLoop], chief: ChiefFlight, chief_name: str, keep_out_m: float | None) -> None:
        self._loops, self._chief, self._chief_name, self._keep_out_m = loops, chief, chief_name, keep_out_m
        self._laws = [cast(CorrectingLaw, loop.law) for loop in loops]

    def fly(self) -> None:
        while not self._loops[0].is_over:
            for loop, law in zip(self._loops, self._laws, strict=True):
                loop.look()
                assert loop.reality.navigator and loop.reality.navigator.kalman
                law.foresee(loop.reality.navigator.kalman.belief)
            if self._keep_out_m:
                self._review_together()
            else:
                self._review(as_meant=False)
            for loop in self._loops:
                with concerning(f"deputy '{loop.design.name}'"):
                    loop.fly()

    def _review_together(self) -> None:
        """An error can carry a foreseen path to the far side of a neighbour, and a plan from there would stay there.

        So each first mends its own, against what all meant to fly. If that is not safe, they keep their new sides.
        """
        undoings = [law.undoing() for law in self._laws]
        with collect_warnings() as warnings:
            has_mended = self._review(as_meant=True)
            self._review(as_meant=False)
        if has_mended and not self._are_clear():
            for undo in undoings:
                undo()
            self._review(as_meant=False)
        else:
            for message in warnings:
                warn(message)

    def _are_clear(self) -> bool:
        return all(law.is_clear(self._obstacles(k)) for k, law in enumerate(self._laws))

    def _review(self, *, as_meant: bool) -> bool:
        """Whether any planned again."""
        has_planned = False
        for k, law in enumerate(self._laws):
            stop_if_cancelled()
            with concerning(f"deputy '{law.assignment.name}'"):
                has_planned |= law.review(self._obstacles(k, as_meant) if self._keep_out_m else [], as_meant=as_meant)
        return has_planned

    def _obstacles(self, k: int, as_meant: bool = False) -> list[Obstacle]:
        own, seen = self._laws[k], self._loops[k].seen

        def obstacle(other: CorrectingLaw | None) -> Obstacle:
            assert self._keep_out_m
            name = other.assignment.name if other else self._chief_name
            track = (other.meant if as_meant else other.intended) if other else self._chief.trajectory
            spread = (lambda t_s: own.spread(t_s) + other.spread(t_s)) if other else own.spread
            leave_by_s = _leave_by_s(seen, track, self._keep_out_m, self._chief)
            return Obstacle(name, track, self._keep_out_m, leave_by_s, spread=spread)

        return [obstacle(other) for other in (None, *self._laws) if other is not own]


def _leave_by_s(seen: Waypoint, other: Track, keep_out_m: float, chief: ChiefFlight) -> float:
    """A pair that is inside the keep-out has an orbit to leave it."""
    is_inside = rtn.lengths((other.states(np.array([seen.t_s]))[0] - seen.state)[:3]) < 1.01 * keep_out_m
    return seen.t_s + chief.period_s if is_inside else 0.0
