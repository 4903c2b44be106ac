"""The pattern of a sparse LU factorisation in 2 x 2 blocks, chosen once for many matrices.

SuperLU chooses the order and the pivots. Neighbouring pivots are then paired, above all the two
parts of a bus voltage, and one that has no partner gets a dummy.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from powersim.common.arrays import Bools, Floats, Ints
from powersim.jit import Entry


class Pattern(NamedTuple):
    """Where the blocks of L and U are, and the order in which a solve uses them."""

    row_at: Ints
    column_at: Ints
    """The place of each of the matrix's rows and columns among the pivots, two to a block."""
    dummies: Ints
    """The places among the values that hold a dummy pivot's 1."""
    start: Ints
    diagonal: Ints
    column: Ints
    """The blocks of L and U together, in compressed rows."""
    entry: Ints
    target: Ints
    source: Ints
    """A solve as one list of updates b[target] -= m b[source], with no loop over short rows."""


def analyse(rows: Ints, columns: Ints, values: Floats, twins: Ints) -> tuple[Pattern, Ints]:
    """The pattern for a matrix given as entries, zeros included, and each entry's place in it.

    Columns that have the same number in `twins` belong together. Raises LinAlgError if the matrix
    is singular.
    """
    n = len(twins)
    row_at, column_at = _pivots(sparse.csc_array((values, (rows, columns)), shape=(n, n)))
    linked = np.zeros(n, bool)
    apart = row_at[rows] - column_at[columns]
    linked[np.minimum(row_at[rows], column_at[columns])[abs(apart) == 1]] = True
    slots = _pair(linked, np.append(np.diff(twins[np.argsort(column_at)]) == 0, False))
    blocks = int(slots.max(initial=-1)) // 2 + 1

    filled, order = _fill(blocks, slots[row_at[rows]] // 2, slots[column_at[columns]] // 2)
    slots = 2 * order[slots // 2].astype(np.int64) + slots % 2
    row_at, column_at = slots[row_at], slots[column_at]
    row, column = np.repeat(np.arange(blocks), np.diff(filled.indptr)), filled.indices

    def place(i: Ints, j: Ints) -> Ints:
        """A block's four values are stored column by column."""
        block = np.searchsorted(row * blocks + column, i // 2 * blocks + j // 2)
        return np.asarray(4 * block + 2 * (j % 2) + i % 2)

    dummies = np.setdiff1d(np.arange(2 * blocks), slots)
    factors = filled.indptr, np.flatnonzero(column == row), column
    parts = row_at, column_at, place(dummies, dummies), *factors, *_updates(blocks, row, column)
    return Pattern(*map(unsigned, parts)), place(row_at[rows], column_at[columns])


def unsigned(indices: Ints) -> Ints:
    """Unsigned, so that numba need not test for an index that counts from the end."""
    return np.ascontiguousarray(indices, dtype=np.uint32)


def _pivots(matrix: sparse.csc_array) -> tuple[Ints, Ints]:
    """Each row's and each column's turn in the elimination."""
    if not matrix.shape[0]:
        return np.zeros(0, int), np.zeros(0, int)
    largest = abs(matrix).max(axis=1).toarray().ravel()
    matrix.data /= np.where(largest > 0, largest, 1.0)[matrix.indices]
    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-6, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise np.linalg.LinAlgError(error) from error
    return lu.perm_r, lu.perm_c


def _pair(linked: Bools, twin: Bools) -> Ints:
    """Each pivot's place, given whether it is linked to the next, and whether that is its twin."""
    slots, free = [], 0
    joins = twin | linked & ~np.roll(twin, -1)
    for join in joins.tolist():
        slots.append(free)
        free += 1 if join or free % 2 else 2
    return np.array(slots, dtype=np.int64)


def _fill(n: int, rows: Ints, columns: Ints) -> tuple[sparse.csr_array, Ints]:
    """The pattern of L + U with pivots on the diagonal, and SuperLU's equivalent renumbering.

    It is that of an M-matrix with the same entries, in which nothing can cancel.
    """
    if not n:
        return sparse.csr_array((0, 0)), np.zeros(0, int)
    links = sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))
    surrogate = sparse.diags_array(links.sum(axis=1) + 1e-4) - links
    lu = splu(surrogate.tocsc(), "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return sparse.csr_array(abs(lu.L) + abs(lu.U)).sorted_indices(), lu.perm_c


def _updates(n: int, row: Ints, column: Ints) -> tuple[Ints, Ints, Ints]:
    lower, upper = np.flatnonzero(column < row), np.flatnonzero(column > row)
    forward = lower[np.argsort(column[lower], kind="stable")]
    updates = np.append(forward, upper[np.argsort(-column[upper], kind="stable")])
    rounds, (written, read) = np.zeros(len(updates), np.int64), np.zeros((2, n), np.int64)
    _schedule(unsigned(row[updates]), unsigned(column[updates]), written, read, rounds)
    updates = updates[np.argsort(rounds, kind="stable")]
    return updates, row[updates], column[updates]


@Entry
def _schedule(target: Ints, source: Ints, written: Ints, read: Ints, rounds: Ints) -> int:
    """Give each update the first round in which it can run, and return how many there are.

    The updates of one round overlap in the processor.
    """
    last = 0
    for k in range(len(target)):
        t, s = target[k], source[k]
        written[t] = rounds[k] = max(written[t], read[t], written[s]) + 1
        read[s] = max(read[s], rounds[k])
        last = max(last, rounds[k])
    return last
