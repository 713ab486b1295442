"""BLAS and LAPACK in place, for compiled loops. These are the plain definitions; fortran.py has the compiled ones.

A matrix may be a block of a larger one. Its rows must be contiguous, unless it is a transposed factor.
"""

import numpy as np
from scipy.linalg import solve_triangular

from stnrsfm.numerics import Array


def multiply(out: Array, left: Array, right: Array, weight: float, out_weight: float) -> None:
    """Set out = weight·left·right + out_weight·out, in single or double precision."""
    out[:] = weight * left @ right + (out_weight * out if out_weight else 0)


def lower_gram(out: Array, rows: Array) -> None:
    """Set the lower triangle of `out` to that of rowsᵀ·rows."""
    out[np.tril_indices(len(out))] = (rows.T @ rows)[np.tril_indices(len(out))]


def factorise(matrix: Array) -> bool:
    """Replace the lower triangle of LLᵀ by L. Return False if the matrix is not positive definite."""
    try:
        matrix[np.tril_indices(len(matrix))] = np.linalg.cholesky(matrix)[np.tril_indices(len(matrix))]
    except np.linalg.LinAlgError:
        return False
    return True


def divide(columns: Array, lower: Array, transposed: bool) -> None:
    """Multiply `columns` by L⁻¹, or by L⁻ᵀ."""
    columns[:] = solve_triangular(lower, columns, trans=int(transposed), lower=True)
