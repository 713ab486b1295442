"""Orthographic cameras and rigid alignment."""

import numpy as np
from scipy.spatial.transform import Rotation

from stnrsfm.numerics import Array


def centred(points: Array) -> Array:
    """Move the centroid of each frame of (..., P) to the origin."""
    return points - points.mean(axis=-1, keepdims=True)


def rms_radius(points: Array) -> float:
    """Root mean square distance of the centred points (F, D, P) from the origin."""
    return float(np.sqrt(np.mean(np.sum(points**2, axis=-2))))


def nearest_orthonormal(matrices: Array) -> Array:
    """The nearest matrices with orthonormal rows: the polar factor of each of (..., m, n)."""
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


def nearest_rotation(matrices: Array) -> Array:
    """The nearest proper rotations to (..., 3, 3)."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def viewing_directions(rotations: Array) -> Array:
    """The depth axis (F, 3) of each camera (F, 2, 3)."""
    return np.cross(rotations[:, 0], rotations[:, 1])


def full_rotations(rotations: Array) -> Array:
    """Complete cameras (F, 2, 3) to rotations (F, 3, 3) from the world to camera coordinates."""
    return np.concatenate([rotations, viewing_directions(rotations)[:, None]], axis=1)


def lift(tracks: Array, rotations: Array, depth: Array | None = None) -> Array:
    """The world shape (F, 3, P) that projects to `tracks` and has `depth` (F, P), by default zero."""
    shape = rotations.mT @ tracks
    if depth is not None:
        shape += viewing_directions(rotations)[:, :, None] * depth[:, None, :]
    return shape


def turn_degrees(rotations: Array) -> float:
    """How far the viewing directions spread: their RMS angle from the common axis."""
    directions = viewing_directions(rotations)
    along_axis = np.linalg.eigvalsh(directions.T @ directions / len(directions))[-1]
    return float(np.degrees(np.arccos(np.sqrt(min(along_axis, 1.0)))))


def still_camera(frames: int) -> Array:
    """Cameras (F, 2, 3) for shapes that are already in camera coordinates."""
    return np.tile(np.eye(3)[:2], (frames, 1, 1))


def row_space(tracks: Array, most: int | None = None) -> Array:
    """An orthonormal basis (r, P) of the rows of the 2F×P track matrix, strongest first."""
    rows = tracks.reshape(-1, tracks.shape[-1])
    if rows.shape[0] < rows.shape[1]:
        energy, left = np.linalg.eigh(rows @ rows.T)
        kept = np.flatnonzero(energy > 1e-13 * energy[-1])[::-1][:most]
        # The Gram matrix loses orthogonality among the weakest rows; QR restores it.
        return np.linalg.qr(rows.T @ left[:, kept])[0].T
    energy, right = np.linalg.eigh(rows.T @ rows)
    return right[:, np.flatnonzero(energy > 1e-13 * energy[-1])[::-1][:most]].T


def evenly(total: int, count: int) -> Array:
    """Up to `count` indices spread evenly over range(total)."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(int)


def depth_of(shape: Array, rotations: Array) -> Array:
    """The depth (F, P) of a world shape in each frame's camera: the inverse of `lift`."""
    return np.einsum("fa,fap->fp", viewing_directions(rotations), shape)


def centred_on_known(shape: Array) -> Array:
    """Centre each frame on the points that it knows."""
    known = np.maximum(np.sum(~np.isnan(shape), axis=2, keepdims=True), 1)
    return shape - np.nansum(shape, axis=2, keepdims=True) / known


def procrustes_turns(shapes: Array) -> Array:
    """The rotations (F, 3, 3) that bring centred shapes (F, 3, P) nearest to their common mean."""
    mean = shapes[0]
    for _ in range(8):
        turns = nearest_rotation(mean @ shapes.mT)
        mean = np.tensordot(turns, shapes, axes=([0, 2], [0, 1])) / len(shapes)
    return turns


def nearest_point_to_lines(origins: Array, directions: Array) -> Array:
    """The point (3,) with the least squared distance from the lines through (N, 3) along unit vectors (N, 3)."""
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    return np.linalg.solve(across.sum(axis=0), np.einsum("nab,nb->a", across, origins))


def pair_distances(points: Array) -> Array:
    """The distances (F, P, P) between the points (F, D, P) of each frame."""
    gram = points.mT @ points
    squares = np.einsum("fii->fi", gram)
    return np.sqrt(np.maximum(squares[:, :, None] + squares[:, None] - 2 * gram, 0))


def unit_rays(slopes: Array) -> Array:
    """The directions (F, 3, P) of the rays whose x/z and y/z are `slopes` (F, 2, P)."""
    rays = np.concatenate([slopes, np.ones_like(slopes[:, :1])], axis=1)
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def turn_rates(turns: Array) -> Array:
    """Angular velocities (F − 1, 3) in camera coordinates, from camera-to-body rotations (F, 3, 3)."""
    return Rotation.from_matrix(turns[1:].mT @ turns[:-1]).as_rotvec()


def known_median(values: Array, axis: int | None = None, otherwise: float = np.nan) -> Array:
    """The median of the values that are not NaN, or `otherwise` where there are none."""
    ordered = np.sort(values.ravel() if axis is None else np.moveaxis(values, axis, -1))  # NumPy's own is far slower
    counts = np.sum(~np.isnan(ordered), axis=-1, keepdims=True)
    if not ordered.shape[-1]:
        return np.full(ordered.shape[:-1], otherwise)
    low, high = (np.take_along_axis(ordered, rank, axis=-1) for rank in ((counts - 1) // 2, counts // 2))
    return np.where(counts, (low + high) / 2, otherwise)[..., 0]
