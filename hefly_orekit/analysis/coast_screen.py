"""How near a coast could bring a pair, by the linear model: the flown paths, less the effect of the missed burns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hefly_orekit.analysis.coast_cases import Stops
from hefly_orekit.analysis.coasts import LOW_RADIUS_M, Satellite
from hefly_orekit.analysis.linear_coasts import LinearFleet
from hefly_orekit.analysis.swept_range import least_swept
from hefly_orekit.engine.threads import stop_if_cancelled
from hefly_orekit.orbits import rtn
from hefly_orekit.orbits.constants import Array, Mask

# The model is trusted to this share of the displacement that it predicts. Its terms of second order go as the largest
# displacement so far, times the distance from the chief, over the orbit's radius; this many times that is added.
_MARGIN_SHARE, _SECOND_ORDER = 0.03, 3.0
_BETWEEN_SAMPLES = 1.1  # how much larger a displacement can be
_CASES_PER_BLOCK = 64


@dataclass(frozen=True)
class _Burner:
    kinks_m: Array  # by step of the grid: how far its burns take it from a smooth path
    effects: Array  # at each time of the grid: the change of state that its burns so far have made


class Screen:
    def __init__(self, fleet: LinearFleet) -> None:
        self._grid_s, self._coast_s, self._chief = fleet.grid_s, fleet.coast_s, fleet.satellites[0].on_grid
        self._fleet, self._responses = fleet, fleet.response.matrices
        self._burners = {own: self._burner(own) for own in fleet.satellites if own.burns}
        # For a stop before each part of a satellite's burns: the most that it is displaced.
        self._reaches_m: dict[Satellite, Array] = {}
        # The stops after which a satellite may re-enter.
        self.low_stops: list[tuple[Satellite, float]] = []
        for satellite in self._burners:
            self._survey(satellite)

    def reach_m(self, satellite: Satellite) -> float:
        return float(self._reaches_m[satellite].max()) if satellite.burns else 0.0

    def floors_m(self, stops: Stops, flown_floor_m: float, cap_m: float) -> Array:
        """For each case, a range that the pair stays beyond; infinite where that is over the cap."""
        reaches_m, floors_m = np.zeros(len(stops.spans_s)), np.full(len(stops.spans_s), np.inf)
        for own in stops.who:
            first, last = own.parts_made(stops.spans_s[:, 0]).astype(int), np.ceil(own.parts_made(stops.spans_s[:, 1]))
            reaches_m += np.maximum(self._reaches_m[own][first], self._reaches_m[own][last.astype(int)])
        (chosen,) = (flown_floor_m - reaches_m < cap_m).nonzero()
        for block, span, counts in self._blocks(stops.spans_s[chosen]):
            stops_s = stops.spans_s[chosen[block]]
            first, margins_m = self._relative(stops, stops_s[:, 0], span, counts)
            second = first
            if (stops_s[:, 1] > stops_s[:, 0]).any():
                second, others_m = self._relative(stops, stops_s[:, 1], span, counts)
                margins_m = np.maximum(margins_m, others_m)
            margins_m = np.maximum(margins_m[:, 1:], margins_m[:, :-1])
            for own in stops.pair:
                if own.burns and own not in stops.who:
                    margins_m += self._burners[own].kinks_m[span.start : span.stop - 1]
            margins_m[~(counts[:, 1:] & counts[:, :-1])] = -np.inf
            floors_m[chosen[block]] = least_swept(self._grid_s[span], first, second, margins_m, cap_m).range_m
        return floors_m

    def _burner(self, satellite: Satellite) -> _Burner:
        grid_s, parts = self._grid_s, satellite.parts
        steps = np.clip(grid_s.searchsorted([part.t_s for part in parts]) - 1, 0, len(grid_s) - 2)
        spent_m_s = np.bincount(steps, [part.cost_m_s for part in parts], len(grid_s) - 1)
        made = self._fleet.shifts(satellite, satellite.parts_flown(grid_s))
        return _Burner(spent_m_s * np.diff(grid_s) / 4, rtn.apply(self._responses, made))

    def _survey(self, satellite: Satellite) -> None:
        reaches_m = self._reaches_m[satellite] = np.zeros(len(satellite.parts) + 1)
        for block, span, counts in self._blocks(satellite.spans_s):
            stops_s = satellite.spans_s[block, 0]
            moves, margins_m = self._displaced(satellite, stops_s, span, counts)
            reaches_m[block] = _BETWEEN_SAMPLES * ((rtn.lengths(moves[..., :3]) + margins_m) * counts).max(axis=1)
            is_low = rtn.lengths(satellite.on_grid[span, :3] + moves[..., :3]) - margins_m < LOW_RADIUS_M
            self.low_stops += [(satellite, stop_s) for stop_s in stops_s[(is_low & counts).any(axis=1)].tolist()]

    def _blocks(self, spans_s: Array) -> Iterator[tuple[slice, slice, Mask]]:
        """Cases that are near in time, the samples that they need, and which of those each case's coast covers."""
        grid_s, start = self._grid_s, 0
        firsts = np.maximum(grid_s.searchsorted(spans_s[:, 0]) - 1, 0)
        lasts = np.minimum(grid_s.searchsorted(spans_s[:, 1] + self._coast_s), len(grid_s) - 1)
        while start < len(spans_s):
            stop_if_cancelled()
            near = int(firsts.searchsorted((firsts[start] + lasts[start]) // 2, side="right"))
            block = slice(start, min(near, start + _CASES_PER_BLOCK))
            samples = np.arange(firsts[start], lasts[block].max() + 1)
            counts = (samples >= firsts[block, None]) & (samples <= lasts[block, None])
            yield block, slice(samples[0], samples[-1] + 1), counts
            start = block.stop

    def _displaced(self, satellite: Satellite, stop_s: Array, span: slice, counts: Mask) -> tuple[Array, Array]:
        """By stop and time: the change of its state, and the margin on that."""
        burner, responses = self._burners[satellite], self._responses[span]
        # One small product for each stop: a large one would wake the threads of BLAS, which costs far more.
        kept = responses.reshape(-1, 6) @ self._fleet.shifts(satellite, satellite.parts_made(stop_s))[..., None]
        moves = kept.reshape(len(stop_s), -1, 6) - burner.effects[span]
        sizes_m, chief_m = rtn.lengths(moves[..., :3]) * counts, self._chief[span, :3]
        largest_m = np.maximum.accumulate(sizes_m, axis=1)
        apart_m = np.maximum.accumulate(rtn.lengths(satellite.on_grid[span, :3] - chief_m) * counts, axis=1)
        return moves, _MARGIN_SHARE * sizes_m + _SECOND_ORDER * largest_m * (largest_m + apart_m) / rtn.lengths(chief_m)

    def _relative(self, stops: Stops, stop_s: Array, span: slice, counts: Mask) -> tuple[Array, Array]:
        first, second = stops.pair
        relative, margins_m = second.on_grid[span] - first.on_grid[span], np.zeros(counts.shape)
        for own in stops.who:
            moves, own_m = self._displaced(own, stop_s, span, counts)
            relative, margins_m = relative + moves if own is second else relative - moves, margins_m + own_m
        return relative, margins_m
