"""What a result says of each satellite's flight: enough to fly it again, here or elsewhere."""

from dataclasses import dataclass, replace

import numpy as np

from hefly_orekit.control.noise import Noise
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Burn, Spacecraft
from hefly_orekit.results.result import STATE_COLUMNS, Result


@dataclass(frozen=True)
class Itinerary:
    spacecraft: Spacecraft  # as it flew, with any areas that were drawn
    burns: list[Burn]
    t_s: Array
    states: Array  # the stored ones, but the first is before any burn


def itineraries(result: Result) -> list[Itinerary]:
    """The chief's first."""
    scenario = result.scenario
    fleet = [satellite.spacecraft() for satellite in (scenario.chief, *scenario.members())]
    if errors := scenario.errors.sizes():
        for index, own in enumerate(fleet[1:]):
            drag, solar = (1 + Noise(errors, errors.seed, index).areas).tolist()
            fleet[1 + index] = replace(
                own, drag_area_m2=own.drag_area_m2 * drag, solar_area_m2=own.solar_area_m2 * solar
            )
    return [_itinerary(result, spacecraft) for spacecraft in fleet]


def _itinerary(result: Result, spacecraft: Spacecraft) -> Itinerary:
    rows = result.states[result.states["satellite"] == spacecraft.name]
    own = result.burns[result.burns["deputy"] == spacecraft.name]
    columns = own["t_s"], own["kind"], own[rtn.VELOCITY_COLUMNS].to_numpy(), own["duration_s"]
    burns = [Burn(*row) for row in zip(*columns, strict=True)]
    states = rows[STATE_COLUMNS].to_numpy() * 1e3
    for burn in reversed([burn for burn in burns if burn.end_s == 0]):
        states[0] = _before(states[0], burn)
    return Itinerary(spacecraft, burns, rows["t_s"].to_numpy(), states)


def _before(after: Array, impulse: Burn) -> Array:
    """Its axes are those of the state before it, which has the same radial axis and its own direction of travel."""
    radial, in_track, cross_track = impulse.delta_v_m_s
    axes = rtn.axes(after)
    # The velocity across the radius was turned by this much, about the radius.
    turn_rad = np.arcsin(np.clip(cross_track / (after[3:] @ axes[1]), -1, 1))
    along = np.cos(turn_rad) * axes[1] - np.sin(turn_rad) * axes[2]
    change = radial * axes[0] + in_track * along + cross_track * np.cross(axes[0], along)
    return np.concatenate([after[:3], after[3:] - change])
