"""Filling the gaps in tracks."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred

COMPLETION_ROUNDS = 24
COMPLETION_STEPS = 15
MOST_RANK = 150
RIDGES = (3.0, 1e-6)  # the first and last ε, relative to the mean energy of a point


def completed(tracks: Array, seen: Array) -> Array:
    """Fill the gaps of tracks (F, 2, P), and centre them. `seen` (F, P) marks the entries that must be kept.

    The unseen entries minimise log det(WᵀW + εI) + log det(AᵀA + εI), where W is the centred 2F×P matrix and A its
    second difference in time. The first term asks for low rank. The second asks for smooth motion, and fills in a point
    from those that accelerate with it. W is centred after filling in, so each frame's translation is estimated together
    with the gaps, and not from the visible points alone.
    """
    hidden = ~seen[:, None]
    filled = interpolated(tracks, seen)
    # Both terms share one ε. While it is large, accelerations count for little and low rank leads; the other
    # way round, the kinks of the first guess would pass for real motion.
    energy = np.sum(centred(filled) ** 2) / tracks.shape[2]
    for ridge in energy * np.geomspace(*RIDGES, COMPLETION_ROUNDS):
        shape = centred(filled)
        filled = _reweighted_step(
            filled, hidden, _Precision(shape, ridge), _Precision(np.diff(shape, 2, axis=0), ridge)
        )
    return centred(filled)


class _Precision:
    """(XᵀX + εI)⁻¹ over the points, in factored form."""

    def __init__(self, shape: Array, ridge: float) -> None:
        rows = shape.reshape(-1, shape.shape[-1])
        self.ridge = ridge
        wide = rows.shape[0] < rows.shape[1]
        energy, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
        kept = np.flatnonzero(energy > 0.1 * self.ridge)[-MOST_RANK:]
        energy, vectors = energy[kept], vectors[:, kept]
        if wide:
            vectors = rows.T @ (vectors / np.sqrt(energy))
        self.explained = vectors * np.sqrt(energy / (energy + self.ridge))
        self.diagonal = (1 - np.sum(self.explained**2, axis=1)) / self.ridge

    def times(self, shape: Array) -> Array:
        """Multiply each row of `shape` by the precision matrix."""
        rows = shape.reshape(-1, shape.shape[-1])
        return ((rows - rows @ self.explained @ self.explained.T) / self.ridge).reshape(shape.shape)


def _reweighted_step(filled: Array, hidden: Array, position: _Precision, acceleration: _Precision) -> Array:
    """Lower the quadratic bound of the objective by some steps of preconditioned conjugate gradients."""

    def gradient(tracks: Array) -> Array:
        shape = centred(tracks)
        bend = np.pad(acceleration.times(np.diff(shape, 2, axis=0)), ((2, 2), (0, 0), (0, 0)))
        return hidden * centred(position.times(shape) + np.diff(bend, 2, axis=0))

    scaling = 1 / (position.diagonal + 6 * acceleration.diagonal)
    residual = -gradient(filled)
    direction = scaling * residual
    energy = start = np.vdot(residual, direction)
    for _ in range(COMPLETION_STEPS):
        if energy <= 1e-8 * start:
            break
        image = gradient(direction)
        step = energy / np.vdot(direction, image)
        filled = filled + step * direction
        residual = residual - step * image
        previous = energy
        energy = np.vdot(residual, scaling * residual)
        direction = scaling * residual + energy / previous * direction
    return filled


def interpolated(tracks: Array, seen: Array) -> Array:
    """Make a first guess: take out the translation that the points share, and bridge each gap with a line."""
    known = np.where(seen[:, None], tracks, 0)
    counts = np.maximum(seen.sum(axis=1), 1)[:, None, None]
    means = np.zeros((2, tracks.shape[2]))
    for _ in range(10):
        shifts = ((known - means) * seen[:, None]).sum(axis=2, keepdims=True) / counts
        means = ((known - shifts) * seen[:, None]).sum(axis=0) / seen.sum(axis=0)
    return bridged(known - shifts, seen)


def bridged(tracks: Array, seen: Array) -> Array:
    """Fill each gap of tracks (F, D, P) with a straight line, and each end with the nearest seen value."""
    frames = np.arange(len(tracks))[:, None]
    before = np.maximum.accumulate(np.where(seen, frames, -1), axis=0)
    after = np.minimum.accumulate(np.where(seen, frames, len(tracks))[::-1], axis=0)[::-1]
    before, after = np.where(before < 0, after, before), np.where(after == len(tracks), before, after)
    progress = np.where(after > before, (frames - before) / np.maximum(after - before, 1), 0)[:, None]
    start, end = (np.take_along_axis(tracks, index[:, None] % len(tracks), axis=0) for index in (before, after))
    return start + progress * (end - start)
