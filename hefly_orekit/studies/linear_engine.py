"""Monte Carlo draws as numpy arrays, about one nominal flight, with the law in the loop.

The linear model adds a draw's burns to the nominal flight, and takes the nominal's own away. The draw is then measured
by the same code as a flight on Orekit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from hefly_orekit.analysis.findings import findings
from hefly_orekit.control import laws
from hefly_orekit.control.laws.three_burns import KINDS, SchaubAlfriendLaw
from hefly_orekit.control.linear_model import ShiftedTrack, Shifts
from hefly_orekit.control.noise import ErrorSizes, Noise, execute
from hefly_orekit.errors import collect_warnings, warn
from hefly_orekit.flight.closed_loop import Cycle, Keeping, miss_m
from hefly_orekit.flight.formation_flight import DeputyFlight, Flight, fly_formation
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import Array, Mask
from hefly_orekit.orbits.equinoctial import STATE_STEPS
from hefly_orekit.orbits.ranges import Path
from hefly_orekit.orbits.trajectories import Burn, Theory
from hefly_orekit.scenario.mission import read_mission
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.studies.cases import summary_rows
from hefly_orekit.studies.workers import Finished

LAWS = tuple(name for name, law in laws.LAWS.items() if issubclass(law, SchaubAlfriendLaw))
_CYCLES_PER_BATCH = 100_000
# A draw that strays from the nominal by this share of the perigee's radius is beyond a linear model.
_LINEAR_SHARE = 0.01


def fly_draws(scenario: Scenario, seeds: Mapping[str, int]) -> Finished:
    if not seeds:
        return
    errors, keep_out_km = scenario.errors.sizes() or ErrorSizes(), scenario.safety.keep_out_km
    if keep_out_km:
        warn("The linear engine does not ask what follows if a deputy stops burning. The orekit engine does.")
    with collect_warnings() as nominal_warnings:  # true of every draw
        mission = read_mission(scenario)
        flight = fly_formation(mission.design(), mission.model, mission.law_settings)
    nominals = [_Nominal(flight, deputy) for deputy in flight.deputies]
    limit_m = _LINEAR_SHARE * 1e3 * flight.stage.formation.elements.a_km * (1 - flight.stage.formation.elements.e)

    keys, batch = list(seeds), max(_CYCLES_PER_BATCH // sum(len(nominal.bounds_s) for nominal in nominals), 1)
    for first in range(0, len(keys), batch):
        chosen = keys[first : first + batch]
        draws = [
            nominal.draws([Noise(errors, seeds[key], index) for key in chosen])
            for index, nominal in enumerate(nominals)
        ]
        for key, deputies in zip(chosen, zip(*draws, strict=True), strict=True):
            with collect_warnings() as warnings:
                for drawn, nominal in zip(deputies, flight.deputies, strict=True):
                    if not np.abs(drawn.path.states - nominal.path.states).max() < limit_m:
                        warn(
                            f"deputy '{drawn.name}' strays by over {limit_m / 1e3:.0f} km, too far for the linear "
                            "engine. Use the orekit engine."
                        )
                summary = findings(flight, list(deputies), keep_out_km)
            yield key, summary_rows(summary, [*nominal_warnings, *warnings])


@dataclass(frozen=True)
class _Burns:
    """Indexed by draw, cycle and kind of burn."""

    times_s: Array
    flown_m_s: Array
    made: Mask
    skipped: Mask
    shifts: Array


class _Nominal:
    """One deputy's flight without errors, and what its draws need of it."""

    def __init__(self, flight: Flight, deputy: DeputyFlight) -> None:
        chief, model, linear, track = flight.chief, flight.stage.model, flight.stage.linear_model, deputy.path.track
        self._deputy, self._linear, self._grid_s = deputy, linear, chief.grid.t_s
        self._law = cast(SchaubAlfriendLaw, flight.laws[[other.name for other in flight.deputies].index(deputy.name)])
        self.bounds_s = np.append(self._law.starts_s(), chief.end_s)

        at_bounds = self._grid_s.searchsorted(self.bounds_s)
        own, chiefs = deputy.path.states[at_bounds], chief.grid.states[at_bounds]
        self._errors = kepler.element_difference(deputy.goal.mean[at_bounds], model.theory.states_to_mean(own))
        self._sensing = _mean_jacobian(model.theory, own)
        # On the chief's orbit, as M is: at perigee the two undo large periodic terms of each other's.
        to_state = linear.coordinates.state_matrix(chiefs)
        self._to_mean = _mean_jacobian(model.theory, chiefs) @ to_state @ linear.carrier(self.bounds_s)
        self._response = linear.response(track, linear.t_s)
        self._on_grid = self._response.at(self._grid_s)
        self._made = linear.flown_shifts(track, deputy.burns)

    def draws(self, noises: list[Noise]) -> Iterator[DeputyFlight]:
        burns, misses_m = self._keep(noises)
        return (self._flight(burns, draw, misses_m[draw].tolist()) for draw in range(len(noises)))

    def _keep(self, noises: list[Noise]) -> tuple[_Burns, Array]:
        law, count, own_start = self._law, len(self.bounds_s) - 1, self._deputy.design.own_start
        navigation = np.array([noise.navigation(count) for noise in noises])
        execution = np.array([noise.execution(count, len(KINDS)) for noise in noises])
        shape = (len(noises), count, len(KINDS))
        made, skipped = np.zeros(shape, bool), np.zeros(shape, bool)
        burns = _Burns(np.zeros(shape), np.zeros((*shape, 3)), made, skipped, np.zeros((*shape, 6)))
        misses_m = np.zeros((len(noises), count + 1 if own_start else 0))
        if own_start:
            misses_m[:, 0] = self._deputy.keeping.misses_m[0]

        shift, error = np.zeros((len(noises), 6)), self._errors[:1]
        for k, (start_s, end_s) in enumerate(zip(self.bounds_s[:-1], self.bounds_s[1:], strict=True)):
            times_s, commanded = law.burns_for(error - rtn.apply(self._sensing[k], navigation[:, k]), start_s, end_s)
            made[:, k], skipped[:, k] = law.settings.made_and_skipped(times_s, commanded, end_s)
            flown = execute(commanded, execution[:, k]) * made[:, k, :, None]
            burns.times_s[:, k], burns.flown_m_s[:, k] = times_s, flown
            for kinds in times_s.argsort(axis=1).T:
                (draws,) = made[np.arange(len(noises)), k, kinds].nonzero()
                chosen = draws, k, kinds[draws]
                burns.shifts[chosen] = self._burn(burns.times_s[chosen], shift[draws], burns.flown_m_s[chosen])
                shift[draws] += burns.shifts[chosen]
            error = self._errors[k + 1] - rtn.apply(self._to_mean[k + 1], shift - self._made.at(np.array(end_s)))
            if own_start:
                misses_m[:, k + 1] = miss_m(law.assignment, end_s, error)
        return burns, misses_m

    def _burn(self, t_s: Array, shifts: Array, burns_m_s: Array) -> Array:
        """Each at its own draw's state: a large burn made some kilometres away has another effect."""
        change = rtn.apply(self._linear.carrier(t_s), shifts - self._made.at(t_s))
        before = self._linear.coordinates.moved(self._deputy.path.track.states(t_s), change)
        return self._linear.burn_shifts(t_s, before, burns_m_s)

    def _flight(self, burns: _Burns, draw: int, misses_m: list[float]) -> DeputyFlight:
        nominal, spacecraft = self._deputy, self._deputy.design.spacecraft
        shifts = Shifts.of(burns.times_s[draw].ravel(), burns.shifts[draw].reshape(-1, 6))
        track = ShiftedTrack(nominal.path.track, self._response, shifts + Shifts(self._made.t_s, -self._made.sums))
        path = Path(nominal.name, track, nominal.path.states + rtn.apply(self._on_grid, track.shifts.at(self._grid_s)))

        cycles = []
        parts = burns.times_s[draw].tolist(), burns.flown_m_s[draw], burns.made[draw].tolist()
        for cycle, skipped, *own in zip(nominal.keeping.cycles, burns.skipped[draw].sum(axis=1), *parts, strict=True):
            made = [Burn(t_s, kind, burn) for kind, t_s, burn, is_made in zip(KINDS, *own, strict=True) if is_made]
            cycles.append(Cycle(cycle.start_s, cycle.end_s, made, skipped))
        share_left = spacecraft.mass_share_left(float(rtn.lengths(burns.flown_m_s[draw]).sum()))
        keeping = Keeping(cycles, misses_m)
        return replace(nominal, path=path, keeping=keeping, propellant_kg=spacecraft.mass_kg * (1 - share_left))


def _mean_jacobian(theory: Theory, states: Array) -> Array:
    """∂(mean elements)/∂(state)."""
    ahead, behind = (theory.states_to_mean(states[:, None] + sign * np.diag(STATE_STEPS)) for sign in (1, -1))
    return np.asarray(kepler.element_difference(ahead, behind).swapaxes(1, 2) / (2 * STATE_STEPS))
