"""N×N matrices that are never formed, because they are sparse or have a low rank apart from their diagonal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csc_array

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled
from stnrsfm.numerics.threads import map_blocks

SCANNED_COLUMNS, SCANNED_ROWS = 256, 1024  # a block of this size stays in the cache
STRONGEST = 512  # the largest entry is sought among so many rows and columns, those with the largest norms


@dataclass(frozen=True)
class HollowLowRank:
    """leftᵀ·right with its diagonal set to zero. Both factors are (R, N)."""

    left: Array
    right: Array

    @cached_property
    def erased_diagonal(self) -> Array:
        return np.einsum("ij,ij->j", self.left, self.right)

    def block(self, rows: Array | slice, columns: Array | slice) -> Array:
        """Return the entries in these rows and columns."""
        places = np.arange(self.left.shape[1])
        values = self.left[:, rows].T @ self.right[:, columns]
        _, *on_the_diagonal = np.intersect1d(places[rows], places[columns], assume_unique=True, return_indices=True)
        values[*on_the_diagonal] = 0
        return values

    def at(self, pattern: csc_array) -> Array:
        """Return the entries at the places that a sparse matrix stores, in its order. None may be on the diagonal."""
        left, right = (np.ascontiguousarray(factor.T) for factor in (self.left, self.right))
        return _sampled_products(left, right, pattern.indptr, pattern.indices)

    def largest(self) -> float:
        """Return the largest magnitude in the `STRONGEST` rows and columns, which nearly always hold that of all."""
        rows, columns = (np.argsort(-norms)[:STRONGEST] for norms in self._norms())
        return float(np.abs(self.block(rows, columns)).max())

    def places_above(self, limit: float) -> csc_array:
        """Mark the entries whose magnitude exceeds the limit.

        No entry is larger than the norm of its row times that of its column, so most of them need no look.
        """
        row_norms, column_norms = self._norms()
        rows = np.argsort(-row_norms)
        columns = np.argsort(-column_norms)
        rows = rows[row_norms[rows] * column_norms.max() > limit]
        columns = columns[column_norms[columns] * row_norms.max() > limit]
        left = self.left[:, rows].T.copy()
        right = self.right[:, columns]

        def scan(part: slice) -> Array:
            needed = np.count_nonzero(row_norms[rows] * column_norms[columns[part.start]] > limit)
            found = [np.empty((2, 0), dtype=int)]
            for start in range(0, needed, SCANNED_ROWS):
                values = left[start : min(start + SCANNED_ROWS, needed)] @ right[:, part]
                row, column = np.divmod(np.flatnonzero(np.abs(values, out=values) > limit), values.shape[1])
                found.append(np.array([rows[start + row], columns[part.start + column]]))
            return np.hstack(found)

        places = np.hstack([np.empty((2, 0), dtype=int), *map_blocks(scan, len(columns), SCANNED_COLUMNS)])
        places = places[:, places[0] != places[1]]
        return coo_array((np.ones(places.shape[1], dtype=bool), places), shape=(len(row_norms),) * 2).tocsc()

    def _norms(self) -> tuple[Array, Array]:
        """Return the norms (N,) of the rows and of the columns, with each pair of factors scaled to one length."""
        left, right = self.left**2, self.right**2
        balance = np.sqrt((right.sum(axis=1) + 1e-30) / (left.sum(axis=1) + 1e-30))
        return np.sqrt(balance @ left), np.sqrt(1 / balance @ right)


@dataclass(frozen=True)
class SparsePlusLowRank:
    """The sum of a sparse and a low-rank matrix, with a zero diagonal."""

    sparse: csc_array
    low_rank: HollowLowRank

    def block(self, rows: Array | slice, columns: Array | slice) -> Array:
        """Return the entries in these rows and columns."""
        return self.low_rank.block(rows, columns) + self.sparse[:, columns][rows].toarray()

    def left_over(self, rows: Array, transposed: bool = False) -> Array:
        """Return rows·(I − matrix), or rows·(I − matrixᵀ)."""
        left, right, sparse = self.low_rank.left, self.low_rank.right, self.sparse
        left, right, sparse = (right, left, sparse) if transposed else (left, right, sparse.T)
        image = (rows @ left.T) @ right
        if sparse.nnz:
            image += (sparse @ rows.T).T
        _take_from_scaled(image, rows, 1 + self.low_rank.erased_diagonal)
        return image


@compiled
def _take_from_scaled(image: Array, rows: Array, scales: Array) -> None:
    """Replace the image by rows·diag(scales) − image, in one pass."""
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            image[row, column] = rows[row, column] * scales[column] - image[row, column]


@compiled
def _sampled_products(left: Array, right: Array, starts: Array, rows: Array) -> Array:
    """Multiply the rows of `left` and `right` (N, R) that each entry of a compressed sparse matrix names."""
    values = np.empty(len(rows), left.dtype)
    for column in range(len(starts) - 1):
        for entry in range(starts[column], starts[column + 1]):
            total, row = left.dtype.type(0), left[rows[entry]]
            for factor in range(len(row)):
                total += row[factor] * right[column, factor]
            values[entry] = total
    return values
