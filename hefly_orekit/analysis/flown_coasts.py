"""Coasts on the scenario's own propagator."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from hefly_orekit.analysis.coasts import LOW_RADIUS_M, Fleet, Item, Satellite, Value
from hefly_orekit.analysis.linear_coasts import GridModel, LinearFleet
from hefly_orekit.engine.threads import in_threads, stop_if_cancelled
from hefly_orekit.errors import RunError
from hefly_orekit.flight.chief import clock_chief
from hefly_orekit.flight.formation_flight import Flight
from hefly_orekit.flight.linearisation import FLIGHTS, linearise
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.trajectories import (
    MOMENT_S,
    Model,
    Spacecraft,
    Track,
    Trajectory,
    Waypoint,
    burns_within,
    coast,
    total_cost_m_s,
)

_SAMPLES_PER_ORBIT = 360  # even in time, where no chief is left to be the clock


class FlownFleet(Fleet):
    coasts_at_a_time = 8  # each on a thread

    def __init__(self, flight: Flight) -> None:
        self._stage, formation, model = flight.stage, flight.stage.formation, flight.stage.model
        end_s, coast_orbits = flight.chief.end_s, flight.stage.settings.coast_orbits
        coast_s = coast_orbits * flight.chief.period_s

        def extended(satellite: tuple[Spacecraft, Trajectory]) -> Trajectory:
            spacecraft, flown = satellite
            return flown.followed_by(_legs_until_reentry(model, spacecraft, flown.end, end_s + coast_s))

        tracks = in_threads(extended, zip(flight.fleet, flight.trajectories, strict=True))
        if any(track.end.t_s < end_s + coast_s for track in tracks):
            beyond_s = np.linspace(end_s, end_s + coast_s, int(coast_orbits * _SAMPLES_PER_ORBIT) + 2)
        else:
            clock = clock_chief(tracks[0], formation.elements.to_si(), model.theory, bool(flight.chief_burns))
            beyond_s = clock.fine_times_s
        grid_s = np.append(flight.chief.fine_times_s, beyond_s[beyond_s > end_s + min(MOMENT_S, coast_s / 2)])

        burns = [flight.chief_burns, *(deputy.burns for deputy in flight.deputies)]
        satellites = [
            Satellite(spacecraft, track, track.end.t_s, [burn for burn in own if burn.cost_m_s], grid_s)
            for spacecraft, track, own in zip(flight.fleet, tracks, burns, strict=True)
        ]
        super().__init__(satellites, end_s, coast_s)
        self._starts = dict(zip(satellites, [formation.chief_start, *flight.starts], strict=True))

    def linear_model(self) -> GridModel:
        """The flight's own, and on to the end of the coasts. Raises RunError if that cannot be flown."""
        chief, linear = self.satellites[0], self._stage.linear_model
        beyond_s = self.grid_s[self.grid_s >= self.end_s]
        later = linearise(self._stage.model, chief.spacecraft, chief.track, beyond_s, linear.coordinates)
        return GridModel.about(chief, linear.followed_by(later))

    @cached_property
    def linearised(self) -> LinearFleet | None:
        """None where flying every coast costs less than the linear model would, or a re-entry leaves no such model."""
        if self.reentries or sum(len(own.parts) for own in self.satellites) <= FLIGHTS:
            return None
        try:
            return LinearFleet(self.satellites, self.end_s, self.coast_s, self.linear_model())
        except RunError:
            return None

    def each(self, work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        return in_threads(work, items) if items else []

    def _coast(self, satellite: Satellite, from_s: float, until_s: float) -> tuple[Track, float]:
        spacecraft, start = satellite.spacecraft, self._starts[satellite]
        if from_s > 0:
            spent_m_s = total_cost_m_s(burns_within(satellite.burns, 0.0, from_s, spacecraft))
            mass_kg = start.mass_kg * spacecraft.mass_share_left(spent_m_s)
            start = Waypoint(from_s, satellite.track.states(np.array([from_s]))[0], mass_kg)
        if not (legs := _legs_until_reentry(self._stage.model, spacecraft, start, until_s)):
            return satellite.track, satellite.until_s
        return legs[0].followed_by(legs[1:]), legs[-1].end.t_s


def _legs_until_reentry(model: Model, spacecraft: Spacecraft, start: Waypoint, end_s: float) -> list[Trajectory]:
    """A coast to the end, or to within a moment of its re-entry, which is found by halving."""
    legs: list[Trajectory] = []
    propagator, until_s = model.propagator(spacecraft, start.state), end_s
    while True:
        try:
            legs.append(coast(propagator, start, until_s))
        except RunError:
            stop_if_cancelled()
            if until_s - start.t_s < MOMENT_S:
                if rtn.lengths(start.state[:3]) > LOW_RADIUS_M:
                    raise
                return legs
            propagator, end_s = model.propagator(spacecraft, start.state), until_s
        else:
            if until_s == end_s:
                return legs
            start = legs[-1].end
        until_s = end_s if end_s - start.t_s < MOMENT_S else (start.t_s + end_s) / 2
