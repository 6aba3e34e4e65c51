"""Principal axes of small symmetric matrices, by Jacobi's rotations.

LAPACK would compile for longer than any optimizer, and would blur the small eigenvalues of a
covariance whose entries span twenty orders of magnitude.
"""

import math

from pvcore import kit
from pvcore.kit import Array

MAX_SWEEPS = 30
# Convergence is quadratic, so the last sweep usually leaves far less than this.
NEGLIGIBLE_CORRELATION = 1e-12
# What a search distribution may ignore: its own sampling error is thousands of times larger.
HARMLESS_CORRELATION = 1e-5


@kit.compiled
def diagonalize(matrix: Array, axes: Array) -> None:
    """Leave the eigenvalues on the diagonal of ``matrix``, and eigenvectors as rows of ``axes``."""
    set_identity(axes)
    _sweep(matrix, axes, NEGLIGIBLE_CORRELATION)


@kit.compiled
def update_axes(diagonal: Array, axes: Array, matrix: Array, work: Array) -> None:
    """Diagonalize ``matrix``, starting from the ``axes`` of a similar one to save rotations."""
    for p in range(len(matrix)):
        onto_axes(work, matrix, axes[p])
        onto_axes(diagonal[p], axes, work)
        for q in range(p):
            diagonal[q, p] = diagonal[p, q]
    _sweep(diagonal, axes, HARMLESS_CORRELATION)


@kit.inlined
def set_identity(matrix: Array) -> None:
    for p in range(len(matrix)):
        for q in range(len(matrix)):
            matrix[p, q] = p == q


@kit.inlined
def _sweep(matrix: Array, axes: Array, correlation: float) -> None:
    for _ in range(MAX_SWEEPS):
        settled = True
        for p in range(len(matrix)):
            for q in range(p + 1, len(matrix)):
                if matrix[p, q] ** 2 > correlation**2 * abs(matrix[p, p] * matrix[q, q]):
                    _rotate(matrix, axes, p, q)
                    settled = False
        if settled:
            return


@kit.inlined
def _rotate(matrix: Array, axes: Array, p: int, q: int) -> None:
    """Rotate the axes p and q so that matrix[p, q] becomes zero."""
    first, second, coupling = matrix[p, p], matrix[q, q], matrix[p, q]
    theta = (second - first) / (2 * coupling)
    tangent = math.copysign(1.0, theta) / (abs(theta) + math.sqrt(theta * theta + 1))
    cos = 1 / math.sqrt(tangent * tangent + 1)
    sin = tangent * cos
    for k in range(len(matrix)):
        left, right = matrix[p, k], matrix[q, k]
        matrix[p, k] = matrix[k, p] = cos * left - sin * right
        matrix[q, k] = matrix[k, q] = sin * left + cos * right
        left, right = axes[p, k], axes[q, k]
        axes[p, k], axes[q, k] = cos * left - sin * right, sin * left + cos * right
    matrix[p, p], matrix[q, q] = first - tangent * coupling, second + tangent * coupling
    matrix[p, q] = matrix[q, p] = 0.0


@kit.inlined
def onto_axes(parts: Array, axes: Array, vector: Array) -> None:
    """Write the components of ``vector`` along the axes to ``parts``."""
    for k in range(len(axes)):
        total = 0.0
        for j in range(len(axes)):
            total += axes[k, j] * vector[j]
        parts[k] = total


@kit.inlined
def from_axes(vector: Array, axes: Array, parts: Array) -> None:
    """Rebuild ``vector`` from its components ``parts`` along the axes."""
    for j in range(len(axes)):
        total = 0.0
        for k in range(len(axes)):
            total += axes[k, j] * parts[k]
        vector[j] = total
