"""An integrator's dense output, as one polynomial for each of its steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from hefly_orekit.orbits.constants import Array

# DP853's dense output is of degree 7, so eight points of a step hold all that it knows.
_NODES = chebpts2(8)
_NODES_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))
NODE_FRACTIONS = (_NODES + 1) / 2
# Each sample gathers the 48 numbers of its step. This many stay in the processor's cache.
_SAMPLES_AT_ONCE = 2048


@dataclass(frozen=True)
class Steps:
    starts_s: Array
    lengths_s: Array
    nodes: Array  # step, node, state

    @classmethod
    def from_rows(cls, rows: Array) -> Self:
        """Each step's start, its length, and the state at each of `NODE_FRACTIONS`."""
        rows = rows.reshape(-1, 2 + 6 * len(_NODES))
        return cls(rows[:, 0], rows[:, 1], rows[:, 2:].reshape(-1, len(_NODES), 6))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.concatenate([part.starts_s for part in parts]),
            np.concatenate([part.lengths_s for part in parts]),
            np.concatenate([part.nodes for part in parts]),
        )

    def states(self, t_s: Array) -> Array:
        if np.size(t_s) <= _SAMPLES_AT_ONCE:
            return self._states(t_s)
        times_s, states = np.ravel(t_s), np.empty((np.size(t_s), 6))
        for start in range(0, len(times_s), _SAMPLES_AT_ONCE):
            block = slice(start, start + _SAMPLES_AT_ONCE)
            states[block] = self._states(times_s[block])
        return states.reshape(*np.shape(t_s), 6)

    def _states(self, t_s: Array) -> Array:
        step = np.maximum(np.searchsorted(self.starts_s, t_s, side="right") - 1, 0)
        place = 2 * (t_s - self.starts_s[step]) / self.lengths_s[step] - 1
        weights = chebvander(place, len(_NODES) - 1) @ _NODES_TO_COEFFICIENTS
        return np.asarray((weights[..., None, :] @ self.nodes.take(step, axis=0))[..., 0, :])
