"""Proximal operators."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.linear import precise_gram


def soft_threshold(values: Array, threshold: float) -> Array:
    """argmin_X threshold·‖X‖₁ + ½‖X − values‖²."""
    return values - np.clip(values, -threshold, threshold)


def singular_value_threshold(matrix: Array, threshold: float) -> Array:
    """argmin_X threshold·‖X‖_* + ½‖X − matrix‖² (Cai, Candès and Shen, 2010)."""
    return weighted_singular_value_threshold(matrix, np.full(min(matrix.shape), threshold))


def weighted_singular_value_threshold(matrix: Array, thresholds: Array) -> Array:
    """argmin_X Σ thresholdsᵢ·σᵢ(X) + ½‖X − matrix‖², for thresholds that do not fall as the singular values do.

    The singular vectors of the shorter side are the eigenvectors of its Gram matrix, which costs far less
    than an SVD. Squaring only blurs singular values below 1e-8 of the largest.
    """
    if matrix.shape[0] > matrix.shape[1]:
        return weighted_singular_value_threshold(matrix.T, thresholds).T
    energy, vectors = np.linalg.eigh(precise_gram(matrix))
    kept = energy > thresholds[::-1] ** 2
    vectors = (vectors[:, kept] * np.sqrt(1 - thresholds[::-1][kept] / np.sqrt(energy[kept]))).astype(matrix.dtype)
    coordinates = vectors.T @ matrix
    return (coordinates.T @ vectors.T).T if matrix.flags.f_contiguous else vectors @ coordinates
