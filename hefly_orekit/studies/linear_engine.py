"""Monte Carlo on the linear model: any flight's closed loop and figures, about one nominal flight on Orekit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from hefly_orekit.analysis.findings import findings
from hefly_orekit.control.laws import LAWS
from hefly_orekit.control.laws.three_burns import SchaubAlfriendLaw
from hefly_orekit.control.linear_dynamics import Nominal
from hefly_orekit.control.noise import ErrorSizes, Noise
from hefly_orekit.errors import collect_warnings, warn
from hefly_orekit.flight.formation_flight import DeputyFlight, fly_draw, fly_nominal
from hefly_orekit.flight.stage import set_stage
from hefly_orekit.scenario.mission import read_mission
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.studies.linear_batches import Batches

_CYCLES_PER_BATCH = 200_000
# A draw that strays from the nominal by this share of the perigee's radius is beyond a linear model.
_LINEAR_SHARE = 0.01


def flies_in_batches(scenario: Scenario) -> bool:
    """Whether its draws can go through the loop together, which is far quicker than one by one."""
    satellites = (scenario.chief, *scenario.deputies)
    is_plain = not any(satellite.burns or satellite.thrust_n for satellite in satellites)
    return is_plain and issubclass(LAWS[scenario.control.law], SchaubAlfriendLaw)


class LinearEngine:
    def __init__(self, scenario: Scenario) -> None:
        self._errors, self._keep_out_km = scenario.errors.sizes() or ErrorSizes(), scenario.safety.keep_out_km
        with collect_warnings() as self._warnings:  # true of every draw
            mission = read_mission(scenario)
            self._nominal = fly_nominal(
                set_stage(mission.design(), mission.model, mission.law_settings, self._errors, lambda _: None)
            )
        model = self._nominal.stage.linear_model
        self._linear = [Nominal(model, deputy.path.track, deputy.burns) for deputy in self._nominal.deputies]
        count = len(self._nominal.deputies) * flies_in_batches(scenario)
        self._batches = [Batches(self._nominal, index, self._errors) for index in range(count)]

    def fly(self, seeds: Sequence[int]) -> Iterator[tuple[dict[str, Any], list[str]]]:
        """Each draw's figures and warnings."""
        elements = self._nominal.stage.formation.elements
        limit_m, draws = _LINEAR_SHARE * 1e3 * elements.a_km * (1 - elements.e), self._draws(seeds)
        for _ in seeds:
            with collect_warnings() as warnings:
                deputies = next(draws)
                for drawn, nominal in zip(deputies, self._nominal.deputies, strict=True):
                    if not np.abs(drawn.path.states - nominal.path.states).max() < limit_m:
                        warn(
                            f"deputy '{drawn.name}' strays by over {limit_m / 1e3:.0f} km, too far for the linear "
                            "engine. Use the orekit engine."
                        )
                summary = findings(self._nominal, deputies, self._keep_out_km)
            yield summary, [*self._warnings, *warnings]

    def _draws(self, seeds: Sequence[int]) -> Iterator[list[DeputyFlight]]:
        if not self._batches:
            stage = self._nominal.stage
            for seed in seeds:
                yield fly_draw(stage, replace(self._errors, seed=seed), self._nominal, self._linear).deputies
            return
        size = max(_CYCLES_PER_BATCH // sum(len(own.bounds_s) for own in self._batches), 1)
        for first in range(0, len(seeds), size):
            chosen = seeds[first : first + size]
            draws = [
                own.draws([Noise(self._errors, seed, k) for seed in chosen]) for k, own in enumerate(self._batches)
            ]
            yield from map(list, zip(*draws, strict=True))


@lru_cache(maxsize=1)
def engine_for(scenario: Scenario) -> LinearEngine:
    """A worker flies the nominal once, for all the draws that it is sent."""
    return LinearEngine(scenario)
