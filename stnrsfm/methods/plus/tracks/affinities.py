"""How strongly two points are tied: by keeping their distance, or by moving in step."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import procrustes_turns
from stnrsfm.numerics.geometry import centred

SHARPNESS = 8  # of the affinity, which must fall off between a limb's length and the gap between two bodies


def nearness(looseness: Array) -> Array:
    """Return the affinity (P, P) of points that are tied about as tightly as each is to its own neighbours."""
    reach = np.sort(looseness, axis=1)[:, 3]  # to the third nearest other point
    return 1 / (1 + (looseness / np.sqrt(np.outer(reach, reach))) ** SHARPNESS)


def synchrony(shape: Array) -> Array:
    """Return the affinity (P, P) of points whose motions in a rough shape (F, 3, P) explain each other.

    This is the paper's self-expression of trajectories, solved by least squares. The scene's turning and each point's
    mean place are taken out first, since overlapping bodies share those.
    """
    frames, _, points = shape.shape
    motion = procrustes_turns(shape := centred(shape.astype(float))) @ shape
    motion -= motion.mean(axis=0)
    motion = (motion / (np.linalg.norm(motion, axis=(0, 1)) + 1e-12)).reshape(frames, -1)
    gram = motion.T @ motion
    coefficients = np.linalg.solve(gram + np.eye(len(gram)), gram)
    strength = np.sum(coefficients.reshape(3, points, 3, points) ** 2, axis=(0, 2))
    return strength / (np.sqrt(np.outer(strength.diagonal(), strength.diagonal())) + 1e-12)
