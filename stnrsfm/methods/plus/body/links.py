"""What rigid links say about a pose.

A link of length L that spans l across the line of sight spans ±√(L² − l²) along it. The priors suggest the signs;
the links then give the depth far more precisely than the priors could, and their apparent size gives the distance.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.signs import best_signs, surprise
from stnrsfm.methods.plus.body.skeleton import Belief, Links, size_variance
from stnrsfm.models.scales import INFLATION
from stnrsfm.numerics import Array
from stnrsfm.numerics.chain import Chain

PREDICTOR_ORDER = 3  # earlier frames predict a link's span; Viterbi's states double with each


def link_depths(links: Links, pose: Pose, belief: Belief, blur: Array) -> Array:
    """Each link's signed span (F, B) along the line of sight. `blur` (F, P) is the variance of unseen image points."""
    sizes = np.sqrt(np.maximum(links.lengths**2 - pose.spans(links.pairs)[0] ** 2, 0))
    vagueness = size_variance(sizes, links.lengths, _slacks(links, blur))
    believed, variance = belief.along(links.pairs)
    overconfidence = max(1.0, np.mean((np.abs(believed) - sizes) ** 2) / variance.mean())
    options = sizes[:, None] * np.array([[1], [-1]])
    costs = surprise(options - believed[:, None], (overconfidence * variance + vagueness)[:, None])
    # Depth is expected to be as predictable as the image coordinates are at that moment.
    images = np.diff(pose.points[:, :2, links.pairs], axis=3)[..., 0]
    windows = sliding_window_view(images, PREDICTOR_ORDER + 1, axis=0)
    examples = (windows / links.lengths[:, None]).reshape(-1, PREDICTOR_ORDER + 1)
    moments = examples.T @ examples
    predictor = np.r_[-np.linalg.lstsq(moments[:-1, :-1], moments[:-1, -1])[0], 1]
    jolts = np.maximum(uniform_filter1d(np.mean((windows @ predictor) ** 2, axis=1), 11, axis=0), 0)
    jolts += 0.3 * sliding_window_view(vagueness, PREDICTOR_ORDER + 1, axis=0) @ predictor**2
    # A span within the slack of zero may be zero, and then a change of sign is no jolt.
    least_sizes = np.sqrt(np.maximum(sizes**2 - 2 * links.slacks * links.lengths, 0))
    return sizes * best_signs(least_sizes, costs / INFLATION, predictor, jolts)


def add_links(chain: Chain, links: Links, wanted: Array, pose: Pose, free: Array, blur: Array) -> None:
    """Add each length to the cost of a step, linearised at its `wanted` span (F, B)."""
    points, pairs = pose.depth.shape[1], links.pairs
    across, along = pose.spans(pairs)
    length, difference = np.hypot(across, wanted) + 1e-12, np.array([1.0, -1.0])
    widening = (across**2 / length / 2)[..., None] / pose.ranges[:, pairs]
    slopes = [(wanted / length)[..., None] * difference + pose.perspective * widening, widening.sum(2, keepdims=True)]
    unknowns = [pairs, np.full((len(pairs), 1), points)]
    is_free = np.isin(np.arange(points), free)
    if len(free):
        sideways = np.diff(pose.base[:, :2, pairs[:, ::-1]], axis=3)
        sideways *= (across / length)[:, None, :, None] / (np.linalg.norm(sideways, axis=1, keepdims=True) + 1e-12)
        slopes += list((sideways * difference * is_free[pairs]).swapaxes(0, 1))
        unknowns += [(np.searchsorted(free, pairs) + points + 1 + start) * is_free[pairs] for start in (0, len(free))]
    excess = length - links.lengths
    slacks = _slacks(links, blur * ~is_free)  # a free point's blur is part of the posterior instead
    weights = 1 / ((INFLATION * slacks) ** 2 + excess**2 / 4)  # Student's t
    targets = wanted * (wanted - along) / length - excess
    chain.add_equations(np.hstack(unknowns), np.concatenate(slopes, axis=2), targets, weights)
    # A link that faces the camera has no slope in depth, yet its curvature holds the depth near zero.
    play = INFLATION * _slacks(links, blur) * links.lengths
    chain.add_equations(pairs, np.tile(difference, (*wanted.shape, 1)), wanted - along, play / (wanted**2 + play) ** 2)


def _slacks(links: Links, blur: Array) -> Array:
    return np.sqrt(links.slacks**2 + blur[:, links.pairs].sum(axis=2))
