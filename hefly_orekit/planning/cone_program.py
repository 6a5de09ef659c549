"""A sparse second-order cone program, gathered in groups of rows and solved by Clarabel."""

from contextlib import nullcontext

import clarabel
import numpy as np

from hefly_orekit.control.cones import StalledError, solve_cones, sparse_matrix
from hefly_orekit.orbits.constants import Array, Indices
from hefly_orekit.planning.memory import large_solve

_LARGE = 40_000  # unknowns
_ROUGH_TOLERANCE = 1e-4


class ConeProgram:
    """Minimise costs · x + curvatures · x² / 2. Its rows are affine in x, and each group of them lies in a cone."""

    def __init__(self) -> None:
        self.costs, self.curvatures = np.zeros(0), np.zeros(0)
        self._cones: list[object] = []
        self._offsets: list[Array] = []
        self._entries: list[tuple[Array, Indices, Indices]] = []
        self._row_count = 0

    def unknowns(self, count: int, size: int) -> Indices:
        """Adds so many vectors, and gives where each begins."""
        first, more = len(self.costs), np.zeros(count * size)
        self.costs, self.curvatures = np.append(self.costs, more), np.append(self.curvatures, more)
        return first + size * np.arange(count)

    def require(self, offsets: Array, *blocks: tuple[Indices, Array], is_zero: bool = False) -> Indices:
        """That each v = offset + Σ matrix · (a run of unknowns) has v[0] ≥ ‖v[1:]‖, or is zero. Gives their rows.

        `offsets` is indexed by group and row. A block has each group's first unknown, and one matrix or one for each.
        """
        (groups, size), first_row = offsets.shape, self._row_count
        if groups:
            for first, matrices in blocks:
                values = np.zeros((groups, size, 1)) - matrices
                (kept,) = values.ravel().nonzero()
                row, column = np.divmod(kept, values.shape[-1])
                self._entries.append((values.take(kept), first_row + row, first[row // size] + column))
            self._offsets.append(offsets.ravel())
            self._row_count += offsets.size
            if is_zero or size == 1:
                self._cones.append((clarabel.ZeroConeT if is_zero else clarabel.NonnegativeConeT)(offsets.size))
            else:
                self._cones += [clarabel.SecondOrderConeT(size)] * groups
        return first_row + np.arange(offsets.size).reshape(offsets.shape)

    def solve(self, tolerance: float) -> tuple[Array, Array]:
        """x, and each row's multiplier."""
        values, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse_matrix(values, rows, columns, (self._row_count, len(self.costs)))
        matrix.sum_duplicates()
        program = self.costs, matrix, np.concatenate(self._offsets), self._cones
        with large_solve() if len(self.costs) > _LARGE else nullcontext():
            # Refining each of the solver's steps takes a third of its time. After a stall it is tried with that.
            # A stall within this gap is as good as an answer, and far cheaper than another try.
            gap = max(1e3 * tolerance, 5e-5)
            try:
                return solve_cones(
                    *program, tolerance, self.curvatures, iterative_refinement_enable=False, reduced_tol_gap_rel=gap
                )
            except StalledError:  # a rough answer is still a step, which the merit function will judge
                return solve_cones(*program, _ROUGH_TOLERANCE, self.curvatures)
