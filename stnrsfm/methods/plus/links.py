"""Rigid links: pairs of points whose 3D distance barely varies.

A link of length L whose image has length l has depth ±√(L² − l²). The shape model says which pairs are
links and suggests the signs; the links then tell it the depth far more precisely than it could guess.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from stnrsfm.methods.plus.signs import best_signs, surprise
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly

MOST_POINTS = 120
CANDIDATES_PER_POINT = 8
LINKS_PER_POINT = 3
MOST_SLACK = 0.06  # standard deviation of a link's length, relative to the length
PREDICTOR_ORDER = 3
# Errors persist from frame to frame and are shared between links, so each counts for less than it claims.
SLACK_INFLATION, LEAST_SLACK, SIGN_DISCOUNT = 5.0, 0.002, 3.0


@dataclass(frozen=True)
class DepthBelief:
    """What the shape model alone believes about depth, in its basis."""

    mean: Array  # (F, r)
    covariance: Array  # (F, r, r)

    def along(self, spans: Array) -> tuple[Array, Array]:
        """The mean and variance (F, B) of the depth differences `spans` (B, r)."""
        variance = np.einsum("fbr,br->fb", spans @ self.covariance, spans)
        return self.mean @ spans.T, np.maximum(variance, 1e-14)


@dataclass(frozen=True)
class Links:
    """B links over F frames."""

    spans: Array  # (B, r) turns depth in the basis into each link's depth
    sizes: Array  # (F, B) √(L² − l²)
    variance: Array  # (F, B) of `sizes`
    trust: Array  # (F, B) the precision given to a size; zero where an end is unseen
    predictor: Array
    predictor_variance: Array

    def evidence(self, belief: DepthBelief) -> tuple[Array, Array]:
        """The precision (F, r, r) and the pull (F, r) that the links add to the depth system."""
        depth, variance = belief.along(self.spans)
        overconfidence = max(1.0, np.mean((np.abs(depth) - self.sizes) ** 2) / variance.mean())
        options = self.sizes[:, None] * np.array([[1], [-1]])
        costs = surprise(options - depth[:, None], (overconfidence * variance + self.variance)[:, None])
        signs = best_signs(self.sizes, costs / SIGN_DISCOUNT, self.predictor, self.predictor_variance)
        weights = self.trust / (1 + 0.1 * variance * self.trust)
        size = self.spans.shape[1]
        outer = (self.spans[:, :, None] * self.spans[:, None]).reshape(-1, size**2)
        return (weights @ outer).reshape(-1, size, size), (weights * signs * self.sizes) @ self.spans


def find_links(tracks: Array, seen: Array, basis: Array, belief: DepthBelief) -> Links | None:
    """The most rigid pairs of each point, or None if no pair is rigid."""
    sample = evenly(tracks.shape[2], MOST_POINTS)
    tracks, seen, basis = tracks[:, :, sample], seen[:, sample], basis[:, sample]
    first, second = np.triu_indices(len(sample), 1)
    shape = np.concatenate([tracks, (belief.mean @ basis)[:, None]], axis=1)[evenly(len(tracks), 300)]
    distances = np.linalg.norm(shape[:, :, first] - shape[:, :, second], axis=1)
    usable = (distances.mean(axis=0) > 1e-4) & ((seen.T.astype(float) @ seen)[first, second] >= 10)
    chosen = _best_of_each_point(np.where(usable, distances.std(axis=0), np.inf), first, second, CANDIDATES_PER_POINT)
    if not chosen.any():
        return None
    first, second = first[chosen], second[chosen]

    spans, images = (basis[:, first] - basis[:, second]).T, tracks[:, :, first] - tracks[:, :, second]
    projected, visible = np.linalg.norm(images, axis=1), seen[:, first] & seen[:, second]
    length, slack = fit_lengths(projected, visible, *belief.along(spans))
    kept = _best_of_each_point(slack / length, first, second, LINKS_PER_POINT) & (slack < MOST_SLACK * length)
    if not kept.any():
        return None
    length, slack, images, visible = length[kept], slack[kept], images[:, :, kept], visible[:, kept]

    sizes = np.sqrt(np.maximum(length**2 - projected[:, kept] ** 2, 0))
    variance = _size_variance(sizes, length, slack)
    trust = visible / _size_variance(sizes, length, np.hypot(SLACK_INFLATION * slack, LEAST_SLACK * length))
    # Depth is expected to be as predictable as the image coordinates are at that moment.
    windows = sliding_window_view(images, PREDICTOR_ORDER + 1, axis=0)
    examples = (windows / length[:, None]).reshape(-1, PREDICTOR_ORDER + 1)
    predictor = np.r_[-np.linalg.lstsq(examples[:, :-1], examples[:, -1])[0], 1]
    jolts = uniform_filter1d(np.mean((windows @ predictor) ** 2, axis=1), 11, axis=0)
    blur = sliding_window_view(variance, PREDICTOR_ORDER + 1, axis=0) @ predictor**2
    return Links(spans[kept], sizes, variance, trust, predictor, np.maximum(jolts, 0) + 0.3 * blur)


def fit_lengths(projected: Array, visible: Array, depth: Array, variance: Array) -> tuple[Array, Array]:
    """The most likely length L and slack σ of each pair, on a grid, from the frames that show both ends.

    The likelihood of an image length l sums the belief about depth at ±√(L² − l²), times the Jacobian of that
    root. The Jacobian peaks at l = L, so a pair that keeps returning to one longest image earns a small σ.
    """
    projected, depth, variance = (values.astype(np.float32) for values in (projected, depth, 2 * variance))
    longest = np.maximum(np.where(visible, projected, 0).max(axis=0), np.float32(1e-4))
    typical = np.median(np.hypot(projected, depth), axis=0)
    lengths, slacks, scores = [], [], []
    for slack in np.geomspace(2e-4, 0.1, 10, dtype=np.float32)[:, None] * longest:
        for length in (*(longest - k * slack for k in (0.5, 1.5, 2.5, 3.5)), np.maximum(typical, longest - 2 * slack)):
            sizes = np.sqrt(np.maximum(length**2 - projected**2, 0))
            spread = variance + _size_variance(sizes, length, slack)
            density = np.exp(-surprise(depth - sizes, spread) / 2) + np.exp(-surprise(depth + sizes, spread) / 2)
            density /= np.sqrt(spread * (sizes**2 + slack * length))
            too_long = np.maximum(projected - length, 0) / slack
            scores.append(np.sum(np.log(density + 1e-30) - too_long**2 / 2, axis=0, where=visible))
            lengths.append(length)
            slacks.append(slack)
    best = np.argmax(scores, axis=0), np.arange(len(longest))
    return np.array(lengths, dtype=float)[best], np.array(slacks, dtype=float)[best]


def _size_variance(sizes: Array, length: Array, slack: Array) -> Array:
    """Of √(L² − l²) when L varies by σ: (σL/size)² for a steep link, and σL for one that faces the camera."""
    return (slack * length) ** 2 / (sizes**2 + slack * length)


def _best_of_each_point(scores: Array, first: Array, second: Array, count: int) -> Array:
    """Marks the pairs with a finite score that are among the `count` lowest of either end."""
    table = np.full((second.max() + 1,) * 2, np.inf)
    table[first, second] = table[second, first] = scores
    best = np.zeros(table.shape, dtype=bool)
    np.put_along_axis(best, np.argsort(table, axis=1, kind="stable")[:, :count], True, axis=1)
    return (best | best.T)[first, second] & np.isfinite(scores)
