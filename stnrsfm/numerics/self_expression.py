"""The ADMM variables of one self-expression term. The spatial and the temporal term are two instances.

    minimise l1·‖E‖₁ + (l2/2)·‖E‖²   subject to   X = XC,  1ᵀC = 1ᵀ,  C = E,  diag(C) = 0

X is D×N, and its N columns are the trajectories or the frames. With U = [X; 1ᵀ] the first two constraints
read U = UC. Products with C run in single precision. Only the Gram matrix of U is ill-conditioned, and it
is formed and inverted in double precision.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.linear import conjugate_gradients, plus_identity, spd_inverse
from stnrsfm.numerics.proximal import soft_threshold
from stnrsfm.numerics.threads import map_blocks, product

LOW_RANK_FROM = 600  # with fewer columns, N×N factorisations are as fast
BLOCK_COLUMNS = 256
CG_REDUCTION = 0.1


@dataclass(frozen=True)
class ElasticNet:
    """The penalty l1·‖E‖₁ + (l2/2)·‖E‖²."""

    l1: float
    l2: float

    def minimiser(self, pull: Array, beta: float) -> Array:
        """argmin_E penalty(E) + ⟨Y, C − E⟩ + (β/2)‖C − E‖², given pull = βC + Y."""
        sparse = soft_threshold(pull, self.l1)
        sparse /= self.l2 + beta
        return sparse


class Residuals(NamedTuple):
    """The largest violation of each constraint."""

    fit: float
    affine: float
    split: float

    def named(self, view: str) -> dict[str, float]:
        return {f"{view}_{name}": size for name, size in self._asdict().items()}


def largest(values: Array) -> float:
    """The max norm, without a temporary."""
    return float(max(values.max(), -values.min()))


def _times(data: Array, matrix: Array) -> Array:
    """data @ matrix, in the memory order of `data`: element-wise work on mixed orders is slow."""
    return (matrix.T @ data.T).T if data.flags.f_contiguous else data @ matrix


class SelfExpression(ABC):
    """C and the multipliers of its three constraints. E is a function of those, so it is never stored."""

    def __init__(
        self, rows: int, columns: int, penalty: ElasticNet, exact_diagonal: bool = True, dtype: type = np.float32
    ) -> None:
        self.penalty = penalty
        self.exact_diagonal = exact_diagonal
        self.dtype = dtype
        self.coefficients: Array = np.zeros((columns, columns), dtype, order="F")
        self.split_dual: Array = np.zeros((columns, columns), dtype, order="F")
        self.fit_dual: Array = np.zeros((rows, columns), dtype)
        self.affine_dual: Array = np.zeros(columns, dtype)
        self.density = 0.0  # share of non-zero entries in E

    @abstractmethod
    def nearest_data(self, target: Array, weights: Array, beta: float, start: Array, dual: Array) -> Array:
        """argmin_X Σᵢ (weightsᵢ/2)‖Xᵢ − targetᵢ‖² + ½‖X − XC + dual/β‖², with `start` as a first guess.

        `dual` is `fit_dual`, turned into the coordinates of `target`.
        """

    @abstractmethod
    def _update_coefficients(self, data: Array, beta: float) -> tuple[Array, Array, float]:
        """Step E, C and the multiplier of C = E. Return X − XC, 1ᵀC − 1ᵀ and the largest |C − E|."""

    def update(self, data: Array, beta: float) -> Residuals:
        """Minimise over E, then over C, then raise the three multipliers."""
        fit, affine, split = self._update_coefficients(data, beta)
        self.fit_dual += beta * fit
        self.affine_dual += beta * affine
        return Residuals(largest(fit), largest(affine), split)

    def _sparse_copy(self, part: slice, beta: float) -> Array:
        return self.penalty.minimiser(beta * self.coefficients[:, part] + self.split_dual[:, part], beta)

    def _accept(self, part: slice, coefficients: Array, sparse: Array, beta: float) -> float:
        np.fill_diagonal(coefficients[part], 0)
        self.coefficients[:, part] = coefficients
        coefficients -= sparse
        split = largest(coefficients)
        coefficients *= beta
        self.split_dual[:, part] += coefficients
        return split


class FactorisedSelfExpression(SelfExpression):
    """Closed-form steps through N×N factorisations: O(N³) an iteration."""

    def nearest_data(self, target: Array, weights: Array, beta: float, start: Array, dual: Array) -> Array:
        complement = plus_identity(-self.coefficients, 1)
        gram = complement @ complement.T
        data: Array = (weights[:, None] * target).astype(self.dtype, copy=False)
        data -= _times(dual.astype(self.dtype, copy=False), complement.T / beta)
        if weights.min() == weights.max():
            return _times(data, spd_inverse(plus_identity(gram, weights[0])))
        for weight in np.unique(weights):
            rows = weights == weight
            data[rows] = data[rows] @ spd_inverse(plus_identity(gram.copy(), weight))
        return data

    def _update_coefficients(self, data: Array, beta: float) -> tuple[Array, Array, float]:
        # AC = B with A = UᵀU + I. Solving for C − I cancels UᵀU from B before any rounding.
        everything = slice(None)
        precise, data = data.astype(float, copy=False), data.astype(self.dtype, copy=False)
        inverse = spd_inverse(plus_identity(precise.T @ precise + 1, 1), self.dtype).T
        sparse = self._sparse_copy(everything, beta)
        excess = (self.fit_dual.T @ data).T
        excess -= self.affine_dual
        excess -= self.split_dual
        excess /= beta
        excess += sparse
        coefficients = plus_identity(_times(inverse, plus_identity(excess, -1)), 1)
        if self.exact_diagonal:
            coefficients -= inverse * (np.diag(coefficients) / np.diag(inverse))
        self.density = int(np.count_nonzero(sparse != 0)) / sparse.size
        split = self._accept(everything, coefficients, sparse, beta)
        return data - _times(data, self.coefficients), self.coefficients.sum(axis=0) - 1, split


class LowRankSelfExpression(SelfExpression):
    """The same steps for N ≫ D in O(DN²), with no N×N temporaries."""

    def nearest_data(self, target: Array, weights: Array, beta: float, start: Array, dual: Array) -> Array:
        def complement(rows: Array, coefficients: Array) -> Array:
            rows = rows.astype(self.dtype, copy=False)
            return rows - product(rows, coefficients)

        def apply(direction: Array, rows: Array) -> Array:
            image = complement(complement(direction, self.coefficients), self.coefficients.T)
            return image + weights[rows, None].astype(self.dtype) * direction

        pull = complement(complement(start, self.coefficients) + dual / beta, self.coefficients.T)
        residual = (weights[:, None] * (target - start) - pull).astype(self.dtype, order="C")
        return start + conjugate_gradients(apply, residual, CG_REDUCTION)

    def _update_coefficients(self, data: Array, beta: float) -> tuple[Array, Array, float]:
        # Woodbury: (UᵀU + I)⁻¹ = I − UᵀKU with K = (UUᵀ + I)⁻¹, so C = G + UᵀK(wanted − UG), G = E − Y/β.
        stacked = np.vstack([data, np.ones(data.shape[1])])
        slack = np.vstack([self.fit_dual, -self.affine_dual]) / beta  # wanted − U
        kernel = spd_inverse(plus_identity(stacked @ stacked.T, 1))
        gain = product(kernel, stacked)
        inverse_diagonal = (1 - np.einsum("ij,ij->j", stacked, gain)).astype(self.dtype)
        stacked, gain, kernel = (matrix.astype(self.dtype) for matrix in (stacked, gain, kernel))
        misfit: Array = np.empty_like(stacked)  # U − UC

        def update_columns(part: slice) -> tuple[float, int]:
            sparse = self._sparse_copy(part, beta)
            coefficients = sparse - self.split_dual[:, part] / beta
            gap = stacked[:, part] + slack[:, part] - stacked @ coefficients
            diagonal = np.diag(coefficients[part]) + np.einsum("ij,ij->j", gain[:, part], gap)
            if self.exact_diagonal:
                gap += stacked[:, part] * (diagonal / inverse_diagonal[part])
            misfit[:, part] = kernel @ gap - slack[:, part]
            if not self.exact_diagonal:
                misfit[:, part] += stacked[:, part] * diagonal
            coefficients += (gap.T @ gain).T
            return self._accept(part, coefficients, sparse, beta), int(np.count_nonzero(sparse != 0))

        splits, counts = zip(*map_blocks(update_columns, stacked.shape[1], BLOCK_COLUMNS), strict=True)
        self.density = sum(counts) / self.coefficients.size
        return misfit[:-1], -misfit[-1], max(splits)


def self_expression_for(rows: int, columns: int) -> type[SelfExpression]:
    """The cheaper implementation for data of this size."""
    wide = columns >= max(LOW_RANK_FROM, 2 * rows)
    return LowRankSelfExpression if wide else FactorisedSelfExpression


def self_expression_bytes(rows: int, columns: int) -> int:
    """The peak of the N×N arrays: C, its multiplier and the affinity, plus the factorised path's temporaries."""
    return columns**2 * (12 if self_expression_for(rows, columns) is LowRankSelfExpression else 56)
