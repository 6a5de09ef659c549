"""A result's orbits, flown again from their stored states: the samples are too sparse, and miss the burns' instants."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from hefly_orekit.engine.data import supposing
from hefly_orekit.engine.earth_orientation import TURNS, SteadyOrientation, explain_by_orientation
from hefly_orekit.errors import RunError, collect_warnings
from hefly_orekit.orbits import kepler, rtn
from hefly_orekit.orbits.constants import A, Array
from hefly_orekit.orbits.trajectories import Burn, Model, Spacecraft, Trajectory, Waypoint
from hefly_orekit.results.result import STATE_COLUMNS, Result
from hefly_orekit.scenario.dynamics_model import build_model
from hefly_orekit.scenario.inlining import scenario_epoch

_LARGEST_MISS_M = 0.5
# Under the same data an orbit misses by millimetres.
_NEGLIGIBLE_MISS_M = 0.05

States = Callable[[Array], Array]


@dataclass(frozen=True)
class FlownAgain:
    edges_s: list[float]  # the start, each burn and the end
    starts_s: Array  # of the legs
    legs: list[States]

    def states(self, t_s: Array) -> Array:
        leg = np.maximum(np.searchsorted(self.starts_s, t_s, side="right") - 1, 0)
        states = np.empty((len(t_s), 6))
        for index in np.unique(leg):
            states[leg == index] = self.legs[index](t_s[leg == index])
        return states


class Reflight:
    def __init__(self, result: Result) -> None:
        self._result = result
        self.epoch = scenario_epoch(result.scenario)
        self._model = build_model(result.scenario.dynamics, self.epoch)
        with collect_warnings():  # the result has them already
            self._model.check_span(0, float(result.states["t_s"].max()))

    def fly(self, spacecraft: Spacecraft) -> FlownAgain:
        """An orbit at a time. Raises RunError if one does not end at its stored state."""
        rows = self._result.states[self._result.states["satellite"] == spacecraft.name]
        t_s, states = rows["t_s"].to_numpy(), rows[STATE_COLUMNS].to_numpy() * 1e3
        own = self._result.burns[self._result.burns["deputy"] == spacecraft.name]
        burns = [Burn(*row) for row in zip(own["t_s"], own["kind"], own[rtn.VELOCITY_COLUMNS].to_numpy(), strict=True)]
        period_s = kepler.period_s(kepler.states_to_elements(states[0])[A])
        free = np.flatnonzero(~np.isin(t_s, own["t_s"]))
        anchors = np.union1d(free[np.unique(t_s[free] // period_s, return_index=True)[1]], [len(t_s) - 1])

        propagator, mass_kg = self._model.propagator(spacecraft, states[0]), spacecraft.mass_kg
        legs: list[States] = []
        for first, last in pairwise(anchors):
            inside = [burn for burn in burns if t_s[first] < burn.t_s < t_s[last]]
            course = Waypoint(float(t_s[first]), states[first], mass_kg), float(t_s[last]), inside
            leg = propagator.fly(*course)
            mass_kg = leg.end.mass_kg
            if rtn.lengths((leg.end.state - states[last])[:3]) <= _NEGLIGIBLE_MISS_M:
                legs.append(leg.states)
            else:
                trials = [model.propagator(spacecraft, states[0]).fly(*course) for model in self._turned_models]
                legs.append(_under_stored_orientation(spacecraft.name, leg, states[last], trials))
        return FlownAgain([0.0, *(burn.t_s for burn in burns), float(t_s[-1])], t_s[anchors[:-1]], legs)

    @cached_property
    def _turned_models(self) -> list[Model]:
        models = []
        for orientation in (SteadyOrientation(), *TURNS):
            with supposing(orientation):
                models.append(build_model(self._result.scenario.dynamics, scenario_epoch(self._result.scenario)))
        return models


def _under_stored_orientation(name: str, leg: Trajectory, stored_end: Array, trials: list[Trajectory]) -> States:
    """The leg as it was flown under another release of the Earth orientation data, which turns the gravity field.

    A result does not hold that data. But over an orbit it is three numbers, and the stored state gives six.
    """
    unturned, *turned = trials
    effects = [trial.end.state - unturned.end.state for trial in turned]
    shares, unexplained_m = explain_by_orientation(stored_end, stored_end - leg.end.state, effects)
    miss_m = rtn.lengths((leg.end.state - stored_end)[:3])
    if miss_m <= _LARGEST_MISS_M and unexplained_m > _NEGLIGIBLE_MISS_M:  # the integrator's own
        return leg.states
    if unexplained_m > _LARGEST_MISS_M:
        raise RunError(
            f"'{name}' cannot be flown again: it misses the state at t_s = {leg.end.t_s:.0f} by {miss_m:.1f} m, which "
            "a change of the Earth orientation data does not explain. The result was edited, its tolerance is loose, "
            "it had extra forces, or its orekit_data has changed. Run its scenario.toml again, and export that."
        )
    return partial(_weighted_states, [(1.0, leg), (-shares.sum(), unturned), *zip(shares, turned, strict=True)])


def _weighted_states(parts: list[tuple[float, Trajectory]], t_s: Array) -> Array:
    return np.asarray(sum(weight * trajectory.states(t_s) for weight, trajectory in parts))
