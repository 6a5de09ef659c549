"""Monte Carlo draws as numpy arrays, linearised about one nominal flight, with the law in the loop.

A draw is its mean elements minus the nominal deputy's. Secular J2 carries that difference, and Gauss's equations add
the draw's burns to it and take the nominal's away. Every other force is in the nominal flight alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hefly_orekit.analysis.approaches import chord_distance
from hefly_orekit.control.paper_laws import KINDS
from hefly_orekit.errors import warn
from hefly_orekit.flight.closed_loop import DeputyFlight, held_distance, is_made
from hefly_orekit.flight.formation_flight import Flight, fly
from hefly_orekit.flight.noise import Noise, execute
from hefly_orekit.flight.planners import plan_paper_cycle
from hefly_orekit.orbits import kepler, rtn, secular
from hefly_orekit.orbits.constants import Array
from hefly_orekit.scenario.formation_keys import Errors
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.studies.cases import Rows
from hefly_orekit.studies.workers import Finished

LAWS = ("schaub-alfriend", "modified")
_POSITIONS_PER_BATCH = 3_000_000
_STATE_STEPS = np.repeat([100.0, 0.1], 3)
# A draw that strays by this share of the perigee's radius is beyond a linear model.
_LINEAR_SHARE = 0.01
_CHORDS_REFINED = 6


@dataclass(frozen=True)
class _Nominal:
    """What every draw needs of one deputy's nominal flight."""

    deputy: DeputyFlight
    errors: Array  # that the law saw, at each cycle's start
    sensing: Array  # ∂(mean elements)/∂(state) there
    position: Array  # on the grid, in the chief's axes
    deviation: Array
    position_matrix: Array


def fly_draws(scenario: Scenario, seeds: Mapping[str, int]) -> Finished:
    if not seeds:
        return
    if scenario.safety.keep_out_km:
        warn("The linear engine does not ask what follows if a deputy stops burning. The orekit engine does.")
    flight = fly(scenario.model_copy(update={"errors": Errors()}))
    nominals = [_nominal(flight, index) for index in range(len(flight.deputies))]
    keys, batch = list(seeds), max(_POSITIONS_PER_BATCH // (len(flight.chief.grid.t_s) * len(nominals)), 1)
    for first in range(0, len(keys), batch):
        chosen = keys[first : first + batch]
        yield from zip(
            chosen, _fly_batch(flight, nominals, scenario.errors, [seeds[key] for key in chosen]), strict=True
        )


def _nominal(flight: Flight, index: int) -> _Nominal:
    deputy, grid, theory = flight.deputies[index], flight.chief.grid, flight.model.theory
    target = grid.mean + deputy.design.offsets.to_si()
    errors = sensing = np.zeros((0, 6, 6))
    if deputy.cycles:
        starts = np.array([cycle.start.state for cycle in deputy.cycles])
        at_starts = np.searchsorted(grid.t_s, [cycle.start.t_s for cycle in deputy.cycles])
        errors = kepler.element_difference(target[at_starts], theory.states_to_mean(starts))
        ahead, behind = (theory.states_to_mean(starts[:, None] + sign * np.diag(_STATE_STEPS)) for sign in (1, -1))
        sensing = kepler.element_difference(ahead, behind).swapaxes(1, 2) / (2 * _STATE_STEPS)
    positions = flight.paths[1 + index].states[:, :3]
    position, deviation = (rtn.apply(grid.axes, positions - at) for at in (grid.states[:, :3], deputy.target_positions))
    return _Nominal(deputy, errors, sensing, position, deviation, rtn.position_matrix(target))


def _fly_batch(flight: Flight, nominals: list[_Nominal], errors: Errors, seeds: list[int]) -> list[Rows]:
    grid_s, control = flight.chief.grid.t_s, flight.scenario.control
    tables, positions = [], []
    for index, nominal in enumerate(nominals):
        costs, shift = _keep(flight, nominal, [Noise(errors, seed, index) for seed in seeds])
        positions.append(nominal.position + shift)
        spacecraft, totals = nominal.deputy.design.spacecraft, costs.sum(axis=1)
        keeping = grid_s >= (nominal.deputy.acquired_s or 0)
        tables.append(
            {"total_m_s": totals, **{f"{kind}_m_s": costs[:, k] for k, kind in enumerate(KINDS)}}
            | {
                "propellant_kg": spacecraft.mass_kg * (1 - np.vectorize(spacecraft.mass_share_left)(totals)),
                "max_deviation_km": held_distance(nominal.deviation + shift, control)[:, keeping].max(axis=1) / 1e3,
                "min_range_km": _least_range_m(positions[-1]) / 1e3,
            }
        )
    between_deputies_km = [_least_range_m(first - second) / 1e3 for first, second in combinations(positions, 2)]
    closest_km = np.min([table["min_range_km"] for table in tables] + between_deputies_km, axis=0)
    limit_km = _LINEAR_SHARE * flight.elements.a_km * (1 - flight.elements.e)

    def row(draw: int, nominal: _Nominal, table: dict[str, Array]) -> dict[str, object]:
        figures = {key: float(values[draw]) for key, values in table.items()}
        doubt = None
        if not figures["max_deviation_km"] < limit_km:
            doubt = f"the deviation passes {limit_km:.0f} km, too far for the linear engine. Use the orekit engine."
        return {
            "deputy": nominal.deputy.name,
            **figures,
            "closest_approach_km": float(closest_km[draw]),
            "warnings": doubt,
        }

    return [[row(draw, *pair) for pair in zip(nominals, tables, strict=True)] for draw in range(len(seeds))]


def _keep(flight: Flight, nominal: _Nominal, noises: list[Noise]) -> tuple[Array, Array]:
    """Each draw's cost by kind of burn, and its shift from the nominal position at each time of the grid."""
    scenario, chief, cycles = flight.scenario, flight.chief, nominal.deputy.cycles
    grid, offsets = chief.grid, nominal.deputy.design.offsets.to_si()
    # The nominal goes last, as a draw with no errors, so that its burns pass through the same model.
    noises = [*noises, Noise(Errors(), 0, 0)]
    navigation = np.array([noise.navigation(len(cycles)) for noise in noises])
    execution = np.array([noise.execution(len(cycles), len(KINDS)) for noise in noises])
    difference, costs = np.zeros((len(noises), 6)), np.zeros((len(noises), len(KINDS)))
    shift = np.zeros((len(noises), len(grid.t_s), 3))

    for k, cycle in enumerate(cycles):
        start_s = cycle.start.t_s
        span = slice(np.searchsorted(grid.t_s, start_s), np.searchsorted(grid.t_s, cycle.end_s) + 1)
        seen_error = nominal.errors[k] - difference - rtn.apply(nominal.sensing[k], navigation[:, k])
        times_s, commanded = plan_paper_cycle(scenario, chief, start_s, cycle.end_s, seen_error)
        burns = (
            execute(commanded, execution[:, k]) * is_made(times_s, commanded, cycle.end_s, scenario.control)[..., None]
        )
        costs += rtn.lengths(burns)

        # Each burn's change of the elements, carried back to the cycle's start.
        elements = grid.mean[span.start] + offsets
        kicks = rtn.apply(rtn.gauss_matrix(grid.mean_at(times_s) + offsets), burns)
        kicks = rtn.apply(secular.transition_matrix(elements, start_s - times_s, chief.theory.j2), kicks)
        applied = (grid.t_s[span, None] > times_s[:, None]) @ kicks
        at_start = difference[:, None] + applied - applied[-1]
        forward = secular.transition_matrix(elements, grid.t_s[span] - start_s, chief.theory.j2)
        to_position = nominal.position_matrix[span] @ forward
        shift[:, span] = (at_start.swapaxes(0, 1) @ to_position.swapaxes(1, 2)).swapaxes(0, 1)
        difference = rtn.apply(forward[-1], at_start[:, -1])
    return costs[:-1], shift[:-1]


def _least_range_m(relative: Array) -> Array:
    """Of each draw: the nearest chords of the grid, then a cubic through the four samples about each."""
    chords_m = chord_distance(relative[:, :-1], relative[:, 1:])
    if chords_m.shape[1] <= _CHORDS_REFINED + 2:
        return np.asarray(chords_m.min(axis=1))
    nearest = np.argpartition(chords_m[:, 1:-1], _CHORDS_REFINED, axis=1)[:, :_CHORDS_REFINED]
    samples = relative[np.arange(len(relative))[:, None, None], nearest[..., None] + np.arange(4)]
    fine = np.vander(np.linspace(1, 2, 17), 4) @ np.linalg.inv(np.vander(np.arange(4.0))) @ samples
    refined_m = chord_distance(fine[..., :-1, :], fine[..., 1:, :]).min(axis=(1, 2))
    return np.asarray(np.minimum(refined_m, chords_m[:, [0, -1]].min(axis=1)))
