"""From a satellite's `burns` to those that it flies."""

from dataclasses import replace

import numpy as np

from hefly_orekit.engine.frames import Epoch, datetime_to_date
from hefly_orekit.errors import InputError, concerning, warn
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.orbits.trajectories import Burn
from hefly_orekit.scenario.burn_keys import ScheduledBurn
from hefly_orekit.scenario.satellites import Satellite

KIND = "scheduled"
# Burns that are meant to touch each other, or the run's ends, may overlap by this once their times are typed.
_ROUNDING_S = 1e-3
_MOST_NAMED = 5


def scheduled_burns(satellite: Satellite, epoch: Epoch, end_s: float) -> list[Burn]:
    """Those between 0 and `end_s`, in order of time, each with its duration. They may touch, and never overlap.

    A burn that is wholly outside the run is a warning. Raises InputError for one across either end, and for two that
    overlap. The messages name the burn and leave the satellite to the caller.
    """
    spacecraft = satellite.spacecraft()
    timed = sorted((_time_s(keys, number, epoch), number, keys) for number, keys in enumerate(satellite.burns, 1))
    burns: list[Burn] = []
    outside, mass_kg, last = [], spacecraft.mass_kg, ""
    for t_s, number, keys in timed:
        name, burn = f"burns[{number}]", Burn(t_s, KIND, np.array(keys.delta_v_m_s))
        if not burn.cost_m_s:
            warn(f"{name} has no delta-v, and is not flown.")
            continue
        by_thruster_s = spacecraft.burn_duration_s(burn.cost_m_s, mass_kg)
        burn = replace(burn, duration_s=by_thruster_s if keys.duration_s is None else keys.duration_s)
        if burn.start_s >= end_s or (burn.end_s <= 0 and burn.t_s < 0):
            outside.append(name)
            continue
        if burn.start_s < -_ROUNDING_S or burn.end_s > end_s + _ROUNDING_S:
            edge = "start" if burn.start_s < 0 else "end"
            raise InputError(
                f"{name} {_when(burn)}, across the run's {edge}. A burn is centred on its time: move it, or the {edge}."
            )
        if burns and (burn.start_s < burns[-1].end_s - _ROUNDING_S or burn.t_s == burns[-1].t_s):
            raise InputError(f"{last} {_when(burns[-1])}, and {name} {_when(burn)}. Burns may not overlap.")
        burns.append(_between(burn, burns[-1].end_s if burns else 0.0, end_s))
        mass_kg, last = mass_kg * spacecraft.mass_share_left(burn.cost_m_s), name
    if outside:
        names = ", ".join(outside[:_MOST_NAMED]) + f" and {len(outside) - _MOST_NAMED} more" * (
            len(outside) > _MOST_NAMED
        )
        warn(
            f"{names} {'is' if len(outside) == 1 else 'are'} before the epoch, or at or after the run's end: not flown."
        )
    return burns


def _time_s(keys: ScheduledBurn, number: int, epoch: Epoch) -> float:
    if keys.time_utc is None:
        return (keys.at_days or 0.0) * DAY_S
    with concerning(f"burns[{number}].time_utc"):
        return float(datetime_to_date(keys.time_utc, epoch.data).durationFrom(epoch.date))


def _when(burn: Burn) -> str:
    if not burn.duration_s:
        return f"is at t_s = {burn.t_s:.3f}"
    return f"lasts {burn.duration_s:.6g} s, from t_s = {burn.start_s:.3f} to {burn.end_s:.3f}"


def _between(burn: Burn, first_s: float, last_s: float) -> Burn:
    """With the same delta-v, and what rounding put beyond these times taken off its duration."""
    if first_s <= burn.start_s and burn.end_s <= last_s:
        return burn
    start_s, end_s = (min(max(t_s, first_s), last_s) for t_s in (burn.start_s, burn.end_s))
    return replace(burn, t_s=(start_s + end_s) / 2, duration_s=end_s - start_s)
