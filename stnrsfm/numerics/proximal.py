"""Proximal operators."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.linear import precise_gram

LEAST_FOLLOWED_SIZE = 64  # of the shorter side; a smaller matrix is decomposed whole in no more time
FOLLOWED_FROM = 0.6  # of the threshold. A singular vector is followed from here on, so it is accurate once it counts.
SPARE_VECTORS = 10  # so many more singular vectors are followed, in case the rank rises


def soft_threshold(values: Array, threshold: float) -> Array:
    """Solve argmin_X threshold·‖X‖₁ + ½‖X − values‖²."""
    return values - np.clip(values, -threshold, threshold)


class SingularValueThreshold:
    """argmin_X threshold·‖X‖_* + ½‖X − matrix‖² (Cai, Candès and Shen, 2010), for each iterate of one ADMM variable.

    Only the singular values above the threshold count, and their vectors change little between iterations. So while
    they are few, a step of subspace iteration from the last vectors replaces the full decomposition.
    """

    def __init__(self) -> None:
        self._guess: Array | None = None  # rows along the last matrix's leading right singular vectors

    def __call__(self, matrix: Array, threshold: float) -> Array:
        if matrix.shape[0] > matrix.shape[1]:
            return self(matrix.T, threshold).T
        basis, coordinates = None, matrix
        if self._guess is not None:
            basis = np.linalg.qr((matrix @ self._guess.T).astype(float))[0].astype(matrix.dtype)
            coordinates = basis.T @ matrix
        energy, vectors = np.linalg.eigh(precise_gram(coordinates))
        followed = int(np.sum(energy > (FOLLOWED_FROM * threshold) ** 2)) + SPARE_VECTORS
        if basis is not None and followed > len(energy) + SPARE_VECTORS / 2:  # too few were followed
            self._guess = None
            return self(matrix, threshold)
        kept = np.count_nonzero(energy > threshold**2)
        follows = len(matrix) >= LEAST_FOLLOWED_SIZE and followed <= len(matrix) / 2
        energy = energy[::-1]
        vectors = vectors[:, ::-1].astype(matrix.dtype)
        right = vectors[:, : followed if follows else kept].T @ coordinates
        self._guess = _padded(right, followed) if follows else None
        left = vectors[:, :kept] * (1 - threshold / np.sqrt(energy[:kept])).astype(matrix.dtype)
        left = left if basis is None else basis @ left
        return (right[:kept].T @ left.T).T if matrix.flags.f_contiguous else left @ right[:kept]


def _padded(rows: Array, count: int) -> Array:
    """Add random rows, until there are `count`."""
    if len(rows) == count:
        return rows
    return np.vstack(
        [rows, np.random.default_rng(count).standard_normal((count - len(rows), rows.shape[1]), rows.dtype)]
    )


def weighted_singular_value_threshold(matrix: Array, thresholds: Array) -> Array:
    """Solve argmin_X Σ thresholdsᵢ·σᵢ(X) + ½‖X − matrix‖², for thresholds that rise as the singular values fall.

    The singular vectors of the shorter side are the eigenvectors of its Gram matrix, which costs far less than an SVD.
    Squaring only blurs singular values below 1e-8 of the largest.
    """
    if matrix.shape[0] > matrix.shape[1]:
        return weighted_singular_value_threshold(matrix.T, thresholds).T
    energy, vectors = np.linalg.eigh(precise_gram(matrix))
    kept = energy > thresholds[::-1] ** 2
    vectors = (vectors[:, kept] * np.sqrt(1 - thresholds[::-1][kept] / np.sqrt(energy[kept]))).astype(matrix.dtype)
    coordinates = vectors.T @ matrix
    return (coordinates.T @ vectors.T).T if matrix.flags.f_contiguous else vectors @ coordinates
