"""Solvers for symmetric positive definite systems."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled
from stnrsfm.numerics.small import sweep, workspace


def plus_identity(matrix: Array, multiple: float | Array) -> Array:
    """Add a multiple of the identity, or a diagonal, in place, and return the matrix."""
    np.einsum("...ii->...i", matrix)[...] += multiple
    return matrix


def invert_each(matrices: Array) -> Array:
    """Invert a stack (N, K, K) of positive definite matrices in place, and return their log determinants."""
    log_determinants = _invert_each(packed := np.ascontiguousarray(matrices))  # another layout would compile again
    if packed is not matrices:
        matrices[:] = packed
    if np.isnan(log_determinants).any():
        raise np.linalg.LinAlgError("matrix is not positive definite")
    return log_determinants


@compiled
def _invert_each(matrices: Array) -> Array:
    log_determinants, work = np.empty(len(matrices)), workspace(matrices.shape[1], matrices.shape[1])
    for index in range(len(matrices)):
        log_determinants[index] = sweep(matrices[index], work)
    return log_determinants


def _inverse_cholesky(matrix: Array) -> Array:
    """L⁻¹ for a positive definite A = LLᵀ, by recursion on 2×2 blocks.

    Nearly all the work is in matrix products. At these sizes they run several times faster than LAPACK's
    factorisations, and they leave the interpreter free for another thread.
    """
    if len(matrix) <= 96:
        potrf, trtri = get_lapack_funcs(("potrf", "trtri"), (matrix,))
        factor, failed = potrf(matrix, lower=True)
        if failed:
            raise np.linalg.LinAlgError("matrix is not positive definite")
        return trtri(factor, lower=True, overwrite_c=True)[0]
    half = len(matrix) // 2
    inverse = np.zeros(matrix.shape, matrix.dtype)
    top = inverse[:half, :half] = _inverse_cholesky(matrix[:half, :half])
    corner = matrix[half:, :half] @ top.T
    bottom = inverse[half:, half:] = _inverse_cholesky(matrix[half:, half:] - corner @ corner.T)
    inverse[half:, :half] = bottom @ -(corner @ top)
    return inverse


def spd_inverse(matrix: Array, dtype: type | None = None) -> Array:
    """The inverse of a positive definite matrix, factorised in its own precision and given in `dtype`."""
    factor = _inverse_cholesky(matrix).astype(dtype or matrix.dtype, copy=False)
    return factor.T @ factor


def conjugate_gradients(
    apply: Callable[[Array, Array], Array], residual: Array, reduction: float, max_steps: int = 100
) -> Array:
    """Solve the independent systems xᵢAᵢ = residualᵢ, one for each row, side by side.

    `apply(x, rows)` returns xAᵢ for those rows. A row stops once its residual has shrunk to `reduction`
    times the RMS of the rows at the start, so later steps work on fewer rows. It ends with one step of the
    last length, which needs no product. SciPy's solver takes one vector at a time, which would turn matrix
    products into memory-bound matrix-vector products.
    """
    solution = np.zeros_like(residual)
    rows = np.arange(len(residual))
    direction = residual
    energy = np.einsum("ij,ij->i", residual, residual)
    enough = reduction**2 * energy.mean()
    step = np.zeros_like(residual[:, :1])
    for _ in range(max_steps):
        active = energy > enough
        if not active.all():
            solution[rows[~active]] += step[~active] * direction[~active]
            rows, residual, direction, energy = (part[active] for part in (rows, residual, direction, energy))
        if not len(rows):
            break
        image = apply(direction, rows)
        step = (energy / np.einsum("ij,ij->i", direction, image))[:, None]
        solution[rows] += step * direction
        residual = residual - step * image
        previous, energy = energy, np.einsum("ij,ij->i", residual, residual)
        direction = residual + (energy / previous)[:, None] * direction
    return solution
