"""Interpolating the points of a dense body from its solved core."""

import numpy as np
from numpy.typing import DTypeLike

from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.models.scales import BLOCK_POINTS, FEW_ROUNDS, JUMP_SIGMAS, ROUNDS, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred, rms_radius
from stnrsfm.numerics.linear import plus_identity


def extended(body: BodyTracks, core: Array, focal: float | None, dtype: DTypeLike = float) -> tuple[Array, Array]:
    """Extend the solved `core` to all the body's points, in camera coordinates.

    Also return the rejected observations.
    """
    frames, _, count = body.tracks.shape
    points = np.empty((frames, 3, count), dtype)
    rejected = np.zeros((frames, count), dtype=bool)
    points[:, :, body.core], rejected[:, body.core] = core, body.cleaned.rejected
    others = np.setdiff1d(np.arange(count), body.core)
    for start in range(0, len(others), BLOCK_POINTS):
        block = others[start : start + BLOCK_POINTS]
        points[:, :, block], rejected[:, block] = _following(core, body, block, focal)
    if body.sheet and focal is not None and len(others):
        points[:, :, others] = _onto_surface(core, points[:, :, others])
    return points, rejected


def _following(core: Array, body: BodyTracks, block: Array, focal: float | None) -> tuple[Array, Array]:
    """Place each point of a block as the one affine combination of the core's points that best matches its track."""
    tracks = body.tracks[:, :, block].astype(float)
    noise = body.cleaned.noise
    centre = core.mean(axis=2, keepdims=True)
    shapes = centred(core)
    rows = shapes[:, :2].reshape(-1, core.shape[2])
    gram = rows.T @ rows
    regression = np.linalg.solve(plus_identity(gram, 1e-7 * np.trace(gram) / len(gram) + len(rows) * noise**2), rows.T)
    seen = ~np.isnan(tracks[:, 0])
    exact = focal is None and seen.all() and noise < 1e-4 * rms_radius(shapes)

    def offsets(depth: Array) -> Array:
        return (tracks if focal is None else tracks * (centre[:, 2:] + depth) / focal) - centre[:, :2]

    reach = 2 * np.abs(shapes[:, 2]).max()  # under a wide lens, a wrong depth would grow from round to round
    usable, targets = seen, bridged(offsets(np.zeros(1)), seen)
    for iteration in range(1 if exact else ROUNDS):
        fitted = shapes @ (regression @ targets.reshape(len(rows), -1))
        np.clip(fitted[:, 2], -reach, reach, out=fitted[:, 2])
        misses = np.nan_to_num(offsets(fitted[:, 2:]) - fitted[:, :2])
        sizes = np.linalg.norm(misses, axis=1)
        spread = np.sqrt(np.sum(usable * sizes**2, axis=0) / (2 * np.maximum(usable.sum(axis=0), 1)))
        if body.video and iteration >= FEW_ROUNDS:  # once the perspective has settled
            usable = seen & (sizes < np.maximum(JUMP_SIGMAS * spread, TRACKER_ERROR * rms_radius(shapes)))
        targets = fitted[:, :2] + misses * usable[:, None]
    # What the core cannot explain is the point's own motion, as far as it exceeds the noise.
    fitted[:, :2] += misses * usable[:, None] * np.maximum(1 - noise**2 / (spread**2 + 1e-300), 0)
    return fitted + centre, seen & ~usable


def _onto_surface(core: Array, points: Array) -> Array:
    """Slide each point along its ray onto a thin-plate spline through the core's inverse depths."""
    from scipy.interpolate import RBFInterpolator  # only sheets wait for it

    rays = points / points[:, 2:]
    for frame, known in enumerate(core):
        spline = RBFInterpolator((known[:2] / known[2]).T, 1 / known[2], smoothing=1e-9)
        rays[frame] /= np.clip(spline(rays[frame, :2].T), 0.8 / known[2].max(), 1.25 / known[2].min())
    return rays
