"""Arrays that a run owns. They have no reference counts, which would cost a fifth of its time."""

import numba
import numpy as np

from pvcore.compiled.groups import first_rows, matrix_at
from pvcore.compiled.jit import inlined
from pvcore.compiled.lanes import WIDTH
from pvcore.compiled.pointers import at, calloc
from pvcore.runtime.record import Array, Run


@inlined
def _allocate(run: Run, words: int) -> int:
    block = calloc(max(words, 0) + WIDTH)
    if block == 0:
        raise MemoryError
    # The first word chains the blocks, for the engine to free.
    at(block, np.int64)[0] = run.allocations
    run.allocations = block
    return (block + 8 * WIDTH) & -8 * WIDTH  # The start of the next cache line.


@inlined
def vector(run: Run, length: int) -> Array:
    """Zeroed floats that last until the run ends. Make them before the main loop."""
    return numba.carray(at(_allocate(run, length), np.float64), length)


@inlined
def matrix(run: Run, rows: int, columns: int) -> Array:
    """Like ``vector``, in rows and columns."""
    return numba.carray(at(_allocate(run, rows * columns), np.float64), (rows, columns))


@inlined
def by_coordinate(run: Run, x: Array) -> Array:
    """A copy of the matrix ``x``, stored so that ``groups`` can take eight members at a time."""
    rows, columns = x.shape
    padded = -(-rows // WIDTH) * WIDTH
    copy = matrix_at(_allocate(run, padded * columns), padded, columns)
    # The padding repeats a member, so that its trials are no more often out of bounds.
    for i in range(padded):
        for j in range(columns):
            copy[i, j] = x[min(i, rows - 1), j]
    return first_rows(copy, rows)


@inlined
def indices(run: Run, length: int) -> Array:
    """Like ``vector``, holding the integers 0 to length − 1."""
    values = numba.carray(at(_allocate(run, length), np.int64), length)
    for index in range(length):
        values[index] = index
    return values
