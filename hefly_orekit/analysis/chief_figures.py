"""The chief's figures in the summary, and those of the fuel that it shares with the deputies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hefly_orekit.analysis.burn_days import burn_days
from hefly_orekit.control.thruster import FIXED_KINDS
from hefly_orekit.errors import warn
from hefly_orekit.flight.closed_loop import Keeping
from hefly_orekit.laws import BURN_KINDS
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.trajectories import Calendar, Spacecraft
from hefly_orekit.planning.objective import shares_by_tank, sharing_rates, tank_kg
from hefly_orekit.planning.reference import AVOIDANCE

# A flight on the full dynamics may spend this much less than a bound that is from the linear model.
BOUND_ROUNDING = 1.002


def chief_figures(chief: Spacecraft, keeping: Keeping, calendar: Calendar) -> dict[str, Any]:
    total_m_s = _spent_m_s(keeping)
    return {
        "total_m_s": total_m_s,
        "delta_v_m_s": {kind: _spent_m_s(keeping, [kind]) for kind in BURN_KINDS},
        "propellant_kg": _propellant_kg(chief, total_m_s),
        "burn_count": len(keeping.burns.t_s),
        "failed_burns": int(keeping.commands.failed.sum()),
        "avoidance_burns": int((keeping.burns.kinds == AVOIDANCE).sum()),
        "burn_days": burn_days(keeping.burns.t_s, calendar),
    }


def sharing_figures(fleet: Sequence[Spacecraft], keepings: Sequence[Keeping]) -> dict[str, Any]:
    """Of the satellite that spends most, or the most of its tank. The bound counts its fixed burns too."""
    rates, by_tank = sharing_rates(fleet), shares_by_tank(fleet)
    if not by_tank and any(own.dry_mass_kg for own in fleet):
        unknown = next(own.name for own in fleet if not own.dry_mass_kg)
        warn(f"share_fuel shares the delta-v, and not the fraction of each tank, as '{unknown}' has no dry_mass_kg.")
    spacecraft, keeping = max(
        zip(fleet, keepings, strict=True), key=lambda pair: rates[pair[0].name] * _spent_m_s(pair[1])
    )
    spent_m_s = _spent_m_s(keeping)
    planned_m_s = round(sum(cycle.lower_bound_m_s or 0.0 for cycle in keeping.cycles), 9)
    bound_m_s = max(planned_m_s, 0.0) + _spent_m_s(keeping, FIXED_KINDS)
    if is_under := bound_m_s > BOUND_ROUNDING * spent_m_s + 1e-6:
        warn(
            f"The largest spender, '{spacecraft.name}', spends {spent_m_s:.4g} m/s, less than the lower bound of "
            f"{bound_m_s:.4g}, so no bound is given. That bound is for a flight with no errors that keeps every limit, "
            "on the linear model: do not take this delta-v as a budget."
        )
    return {
        "by": "tank" if by_tank else "delta-v",
        "largest": spacecraft.name,
        "largest_m_s": spent_m_s,
        "share_of_tank": _propellant_kg(spacecraft, spent_m_s) / (tank_kg(spacecraft) or np.inf) if by_tank else None,
        "lower_bound_m_s": None
        if is_under or all(own.lower_bound_m_s is None for own in keeping.cycles)
        else bound_m_s,
    }


def _spent_m_s(keeping: Keeping, kinds: Sequence[str] = BURN_KINDS) -> float:
    return float(rtn.lengths(keeping.burns.delta_v_m_s[np.isin(keeping.burns.kinds, kinds)]).sum())


def _propellant_kg(spacecraft: Spacecraft, delta_v_m_s: float) -> float:
    return spacecraft.mass_kg * (1 - spacecraft.mass_share_left(delta_v_m_s))
