"""The steps of a self-expression term with many columns. docs/method.md explains them."""

import numpy as np
from scipy.sparse import csc_array

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled
from stnrsfm.numerics.linear import conjugate_gradients, plus_identity, precise_gram
from stnrsfm.numerics.multipliers import raise_multiplier
from stnrsfm.numerics.self_expression.term import ElasticNet, SelfExpression
from stnrsfm.numerics.structured import HollowLowRank, SparsePlusLowRank
from stnrsfm.numerics.threads import map_blocks, product

CG_REDUCTION = 0.2  # conjugate gradients stop once the residual has fallen to this share of its start
FAINTEST = 0.02  # a singular value σ of U adds about σ²/(1 + σ²) to C, so a smaller one is left out
SPARE_PROBES = 16  # random directions, beside the last step's, in which the range of U is sought


class LowRankSelfExpression(SelfExpression):
    """The same steps for N ≫ D, with no N×N array.

    Off the diagonal, each step gives the multiplier Y of C = E the rank of U, and C = E + (Y − Y_before)/β.
    """

    def __init__(
        self, rows: int, columns: int, penalty: ElasticNet, exact_diagonal: bool = True, dtype: type = np.float32
    ) -> None:
        super().__init__(rows, columns, penalty, exact_diagonal, dtype)
        no_factors: Array = np.zeros((0, columns), dtype)
        self.split_dual = HollowLowRank(no_factors, no_factors)  # the rows of its left factor are orthonormal
        self.coefficients = SparsePlusLowRank(csc_array((columns, columns), dtype=dtype), self.split_dual)
        self.rng = np.random.default_rng(0)
        self.expressed: Array = np.zeros((rows, columns), dtype)  # XC after the last update

    def coefficients_at(self, rows: Array | slice, columns: Array | slice) -> Array:
        """Compute a block of C from its sparse part and its factors."""
        return self.coefficients.block(rows, columns)

    def pull_on(self, data: Array, beta: float) -> Array:
        """Return the multiplier of X = XC plus β times its residual, which saves the step for X one product."""
        pull = self.fit_dual.copy(order="K")
        raise_multiplier(pull, beta, data, self.expressed)
        return pull

    def nearest_data(self, target: Array, weights: Array, beta: float, start: Array, pull: Array) -> Array:
        """Solve the step for X by conjugate gradients from `start`."""
        left_over = self.coefficients.left_over

        def solve(part: slice) -> None:
            row_weights: Array = weights[part].astype(self.dtype)
            residual = left_over(pull[part], transposed=True)
            _into_residual(residual, self.dtype(-1 / beta), row_weights, target[part], start[part])
            conjugate_gradients(
                lambda x: left_over(left_over(x), True), row_weights, data[part], residual, CG_REDUCTION
            )

        data = start.copy()
        map_blocks(solve, len(data), -(-len(data) // 2))  # the rows are independent
        return np.asarray(data, order="F" if start.flags.f_contiguous else "C")

    def _update_coefficients(self, data: Array, beta: float) -> tuple[Array, Array, float]:
        sparse, before = self._shrunk(beta), self.split_dual
        # With U = V·diag(σ)·L, Woodbury's identity gives C = G + Lᵀ·diag(σ/(1 + σ²))·Vᵀ(wanted − UG), G = E − Y/β.
        directions, sizes, coordinates = _principal_axes(data, before.left, self.rng)
        slack = (product(directions[:-1].T, self.fit_dual) - directions[-1:].T * self.affine_dual) / beta  # wanted − U
        start = SparsePlusLowRank(sparse, HollowLowRank(before.left, before.right / -beta))  # G
        gap = start.left_over(coordinates) + slack
        gain = coordinates / (1 + sizes**2)
        diagonal = np.einsum("ij,ij->j", gain, gap)
        if self.exact_diagonal:
            gap += coordinates * (diagonal / (1 - np.einsum("ij,ij->j", gain, coordinates)))
        expressed = coordinates + slack - gap / (1 + sizes**2)  # VᵀUC
        if not self.exact_diagonal:
            expressed -= coordinates * diagonal
        self.split_dual = HollowLowRank(coordinates / sizes, gap * (beta * sizes / (1 + sizes**2)))
        change = _difference(self.split_dual, before, beta)
        self.coefficients = SparsePlusLowRank(sparse, change)
        self.density = sparse.nnz / len(diagonal) ** 2
        self.expressed = (expressed.T @ directions[:-1].T).T if data.flags.f_contiguous else directions[:-1] @ expressed
        return self.expressed, directions[-1] @ expressed - 1, change.largest()

    def _shrunk(self, beta: float) -> csc_array:
        """Return the E that minimises, from βC + Y. An entry stays zero unless the low-rank part of that is large."""
        sparse, change, dual = self.coefficients.sparse, self.coefficients.low_rank, self.split_dual.right
        right = beta * change.right
        right[: len(dual)] += dual  # their left factors begin alike
        low_rank = HollowLowRank(change.left, right)
        pull = (low_rank.places_above(self.penalty.l1) + sparse.astype(bool)).astype(self.dtype)
        if pull.nnz:
            pull.data = low_rank.at(pull)
            pull += beta * sparse
            pull.data = self.penalty.minimiser(pull.data, beta)
            pull.eliminate_zeros()
        return pull


@compiled
def _into_residual(pull: Array, factor: float, weights: Array, target: Array, start: Array) -> None:
    """Replace the pull by factor·pull + weights·(target − start), in one pass."""
    for row in range(pull.shape[0]):
        for column in range(pull.shape[1]):
            pull[row, column] = factor * pull[row, column] + weights[row] * (target[row, column] - start[row, column])


def _principal_axes(data: Array, guess: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return V (D + 1, R), σ (R, 1) and VᵀU for the singular values of U that count.

    The range of U is probed with a `guess` (R, N) at its right singular vectors and with some random ones, as by
    Halko, Martinsson and Tropp (2011). If all that is found counts, there may be more, and U is taken whole.
    """
    size, count = len(data) + 1, data.shape[1]
    for probed in (len(guess) + SPARE_PROBES < size / 2, False):
        basis = np.eye(size, dtype=data.dtype)
        if probed:
            probes = np.vstack([guess, rng.standard_normal((SPARE_PROBES, count), data.dtype)])
            basis = np.linalg.qr(np.vstack([data @ probes.T, probes.sum(axis=1)]).astype(float))[0].astype(data.dtype)
            coordinates = basis[:-1].T @ data + basis[-1:].T
        else:
            coordinates = np.vstack([data, np.ones(count, data.dtype)])
        squares, vectors = np.linalg.eigh(precise_gram(coordinates))
        kept = squares > FAINTEST**2
        if not probed or np.sum(~kept) >= SPARE_PROBES / 2:
            break
    vectors = vectors[:, kept].astype(data.dtype)
    return basis @ vectors, np.sqrt(squares[kept, None]).astype(data.dtype), product(vectors.T, coordinates)


def _difference(dual: HollowLowRank, before: HollowLowRank, beta: float) -> HollowLowRank:
    """Return (Y − Y_before)/β. Its left factor is that of Y, followed by what is new in that of Y_before."""
    overlap = before.left @ dual.left.T
    new = before.left - overlap @ dual.left
    # The singular vectors of Y_before's new part, so that the faint ones can be left out.
    weights = np.linalg.cholesky(plus_identity(precise_gram(before.right), 1e-12)) / beta
    squares, vectors = np.linalg.eigh(weights.T @ precise_gram(new) @ weights)
    vectors = vectors[:, squares > FAINTEST**2 / 100]
    into_left = (weights @ vectors).T.astype(new.dtype)
    into_right = np.linalg.solve(weights.T, vectors).T.astype(new.dtype)
    right = np.vstack([dual.right - overlap.T @ before.right, -into_right @ before.right])
    return HollowLowRank(np.vstack([dual.left, into_left @ new]), right / beta)
