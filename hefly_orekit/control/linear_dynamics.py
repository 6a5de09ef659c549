"""The linear model as dynamics: a propagator for the flights that stay near one that Orekit flew."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from hefly_orekit.control.linear_model import LinearModel, Shifts, interpolate
from hefly_orekit.control.thruster import FIXED_KINDS
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array
from hefly_orekit.orbits.trajectories import Burn, Spacecraft, Theory, Track, Waypoint, burns_within, total_cost_m_s

# A finite burn is taken as impulses about this far apart.
_PART_S = 600.0
_MOST_PARTS = 24
_MOST_REMEMBERED, _FEW = 16384, 64  # calls, and times in one


class Nominal:
    """A flight on Orekit, with the linear model about it. Its draws keep asking for the same few times."""

    def __init__(self, model: LinearModel, track: Track, burns: Sequence[Burn]) -> None:
        self.model, self.track, self.burns = model, track, burns
        self._remembered = lru_cache(_MOST_REMEMBERED)(lambda times: self._at(np.frombuffer(times)))

    def at(self, t_s: Array) -> tuple[Array, Array]:
        """Its coordinates, and M."""
        return self._remembered(t_s.astype(float).tobytes()) if t_s.ndim == 1 and len(t_s) <= _FEW else self._at(t_s)

    def _at(self, t_s: Array) -> tuple[Array, Array]:
        return self.model.coordinates.of(self.track.states(t_s)), self.model.stm(t_s)


@dataclass(frozen=True)
class LinearPropagator:
    spacecraft: Spacecraft
    nominal: Nominal
    theory: Theory
    pushed: Array | None = None  # the shift so far, at each of the model's times, by the errors of its areas

    def states(self, t_s: Array, shifts: Array) -> Array:
        place, stms = self.nominal.at(t_s)
        return self.nominal.model.coordinates.to_states(place + rtn.apply(stms, shifts + self._pushed_at(t_s)))

    def fly(self, start: Waypoint, end_s: float, burns: Sequence[Burn] = ()) -> "LinearTrajectory":
        now, model = np.array([start.t_s]), self.nominal.model
        (place,), (stm,) = self.nominal.at(now)
        shift = np.linalg.solve(stm, model.coordinates.wrapped(model.coordinates.of(start.state) - place))
        times_s, shifts = [start.t_s], [(shift[None] - self._pushed_at(now))[0]]
        for t_s, is_own, burn_m_s, done in sorted(self._changes(start.t_s, end_s, burns), key=lambda part: part[:2]):
            then = np.array([t_s])
            # A burn of its own is made at its own state; the nominal's is taken back at the nominal's.
            state = self.states(then, shifts[-1]) if is_own else self.nominal.track.states(then)
            state[0, 3:] -= done * burn_m_s @ rtn.axes(state[0])
            change = model.burn_shifts(then, state, burn_m_s[None])[0]
            times_s.append(t_s)
            shifts.append(shifts[-1] + (change if is_own else -change))
        mass_kg = start.mass_kg * self.spacecraft.mass_share_left(total_cost_m_s(burns))
        end = Waypoint(end_s, self.states(np.array([end_s]), shifts[-1])[0], mass_kg)
        return LinearTrajectory(self, Shifts(np.array(times_s), np.array([shifts[0], *shifts])), end)

    def _pushed_at(self, t_s: Array) -> Array | float:
        return 0.0 if self.pushed is None else interpolate(self.nominal.model.t_s, self.pushed, t_s)

    def _changes(
        self, start_s: float, end_s: float, burns: Sequence[Burn]
    ) -> Iterator[tuple[float, bool, Array, float]]:
        """Each impulse's time, whether it is made or taken back, its vector, and the share of it in the state then."""
        nominal = burns_within(self.nominal.burns, start_s, end_s, self.spacecraft)
        # A burn fixed beforehand may be large, and only its error is not in the nominal flight already.
        fixed = {burn.t_s: burn for burn in nominal if burn.kind in FIXED_KINDS}
        made = [
            replace(burn, delta_v_m_s=burn.delta_v_m_s - fixed.pop(burn.t_s).delta_v_m_s) if burn.t_s in fixed else burn
            for burn in burns
        ]
        undone = [burn for burn in nominal if burn.kind not in FIXED_KINDS or burn.t_s in fixed]
        for is_own, some in ((True, made), (False, undone)):
            for burn in some:
                parts = min(int(burn.duration_s / _PART_S) + 1, _MOST_PARTS)
                done = 0.0 if is_own else 0.5 if burn.duration_s else 1.0
                for part in range(parts):
                    yield burn.start_s + burn.duration_s * (part + 0.5) / parts, is_own, burn.delta_v_m_s / parts, done


@dataclass(frozen=True)
class LinearTrajectory:
    propagator: LinearPropagator
    shifts: Shifts
    end: Waypoint

    def states(self, t_s: Array) -> Array:
        return self.propagator.states(t_s, self.shifts.at(t_s))

    def mean_elements(self, t_s: Array) -> Array:
        return self.propagator.theory.states_to_mean(self.states(t_s))

    def followed_by(self, legs: Sequence[Self]) -> Self:
        t_s = np.concatenate([leg.shifts.t_s for leg in (self, *legs)])
        sums = np.concatenate([self.shifts.sums, *(leg.shifts.sums[1:] for leg in legs)])
        return replace([self, *legs][-1], shifts=Shifts(t_s, sums))
