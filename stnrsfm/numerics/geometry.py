"""Orthographic cameras and rigid alignment."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from stnrsfm.numerics import Array
from stnrsfm.numerics.compiled import compiled

_TURN_GENERATORS = np.cross(np.eye(3)[:, None], np.eye(3))


def centred(points: Array) -> Array:
    """Move the centroid of each frame of (..., P) to the origin."""
    return points - points.mean(axis=-1, keepdims=True)


def rms_radius(points: Array) -> float:
    """Return the root mean square distance of centred points (F, D, P) from the origin."""
    return float(np.sqrt(np.mean(np.sum(points**2, axis=-2))))


def nearest_orthonormal(matrices: Array) -> Array:
    """Return the nearest matrix with orthonormal rows, the polar factor, for each of (..., m, n)."""
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


def nearest_rotation(matrices: Array) -> Array:
    """Return the nearest proper rotation to each of the matrices (..., 3, 3)."""
    rotations = np.array(matrices, dtype=float, order="C").reshape(-1, 3, 3)
    hard = ~_polar_factors(rotations) if len(rotations) > 1 else np.ones(len(rotations), dtype=bool)
    if hard.any():
        left, _, right = np.linalg.svd(matrices.reshape(-1, 3, 3)[hard])
        left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
        rotations[hard] = left @ right
    return rotations.reshape(matrices.shape)


@compiled
def _polar_factors(matrices: Array) -> Array:
    """Replace each matrix by its polar factor, with Higham's scaled Newton iteration X ← (γX + X⁻ᵀ/γ)/2.

    Return a mask of those for which that worked. It needs det X > 0.
    """
    done = np.zeros(len(matrices), dtype=np.bool_)
    cofactors = np.empty((3, 3))
    for index in range(len(matrices)):
        x = matrices[index]
        for _ in range(20):
            size = cofactor_size = determinant = change = 0.0
            for row, a, b in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                for column, c, d in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                    cofactors[row, column] = x[a, c] * x[b, d] - x[a, d] * x[b, c]
                    size += x[row, column] * x[row, column]
                    cofactor_size += cofactors[row, column] * cofactors[row, column]
                    determinant += x[row, column] * cofactors[row, column] / 3
            if not determinant > 1e-6 * size * np.sqrt(size):
                break
            scale = np.sqrt(np.sqrt(cofactor_size / size) / determinant)
            for row in range(3):
                for column in range(3):
                    new = (scale * x[row, column] + cofactors[row, column] / (scale * determinant)) / 2
                    change = change + abs(new - x[row, column])
                    x[row, column] = new
            if change < 1e-8:  # the error is squared in each step
                done[index] = True
                break
    return done


def viewing_directions(rotations: Array) -> Array:
    """Return the depth axis (F, 3) of each camera (F, 2, 3)."""
    return np.cross(rotations[:, 0], rotations[:, 1])


def full_rotations(rotations: Array) -> Array:
    """Complete cameras (F, 2, 3) to rotations (F, 3, 3) from the world to camera coordinates."""
    return np.concatenate([rotations, viewing_directions(rotations)[:, None]], axis=1)


def lift(tracks: Array, rotations: Array, depth: Array | None = None) -> Array:
    """Return the world shape (F, 3, P) that projects to `tracks` and has `depth` (F, P), by default zero."""
    shape = rotations.mT @ tracks
    if depth is not None:
        shape += viewing_directions(rotations)[:, :, None] * depth[:, None, :]
    return shape


def turn_degrees(rotations: Array) -> float:
    """Measure how far the viewing directions spread, as their RMS angle from their common axis."""
    directions = viewing_directions(rotations)
    along_axis = np.linalg.eigvalsh(directions.T @ directions / len(directions))[-1]
    return float(np.degrees(np.arccos(np.sqrt(min(along_axis, 1.0)))))


def still_camera(frames: int) -> Array:
    """Return cameras (F, 2, 3) for shapes that are already in camera coordinates."""
    return np.tile(np.eye(3)[:2], (frames, 1, 1))


def row_space(tracks: Array, most: int | None = None) -> Array:
    """Return an orthonormal basis (r, P) of the rows of the 2F×P track matrix, the strongest direction first."""
    rows = tracks.reshape(-1, tracks.shape[-1])
    if rows.shape[0] < rows.shape[1]:
        energy, left = np.linalg.eigh(rows @ rows.T)
        kept = np.flatnonzero(energy > 1e-13 * energy[-1])[::-1][:most]
        # The Gram matrix loses orthogonality among the weakest rows; QR restores it.
        return np.linalg.qr(rows.T @ left[:, kept])[0].T
    energy, right = np.linalg.eigh(rows.T @ rows)
    return right[:, np.flatnonzero(energy > 1e-13 * energy[-1])[::-1][:most]].T


def evenly(total: int, count: int) -> Array:
    """Return up to `count` indices that are spread evenly over range(total)."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(int)


def depth_of(shape: Array, rotations: Array) -> Array:
    """Return the depth (F, P) of a world shape in each frame's camera. This is the inverse of `lift`."""
    return np.einsum("fa,fap->fp", viewing_directions(rotations), shape)


def centred_on_known(shape: Array) -> Array:
    """Centre each frame on the points that it knows."""
    known = np.maximum(np.sum(~np.isnan(shape), axis=2, keepdims=True), 1)
    return shape - np.nansum(shape, axis=2, keepdims=True) / known


def nearest_point_to_lines(origins: Array, directions: Array) -> Array:
    """Return the point (3,) nearest, in least squares, to the lines through (N, 3) along unit vectors (N, 3)."""
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    return np.linalg.solve(across.sum(axis=0), np.einsum("nab,nb->a", across, origins))


def pair_distances(points: Array) -> Array:
    """Return the distances (F, P, P) between the points (F, D, P) of each frame."""
    distances = np.zeros((len(points), points.shape[2], points.shape[2]))
    _fill_distances(distances, np.ascontiguousarray(points, dtype=float))
    return distances


@compiled
def _fill_distances(distances: Array, points: Array) -> None:
    frames, axes, count = points.shape
    for frame in range(frames):
        for one in range(count):
            for axis in range(axes):
                for other in range(count):
                    gap = points[frame, axis, one] - points[frame, axis, other]
                    distances[frame, one, other] += gap * gap
            for other in range(count):
                distances[frame, one, other] = np.sqrt(distances[frame, one, other])


def unit_rays(slopes: Array) -> Array:
    """Return the unit directions (F, 3, P) of the rays whose x/z and y/z are `slopes` (F, 2, P)."""
    rays = np.concatenate([slopes, np.ones_like(slopes[:, :1])], axis=1)
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def known_rms_radius(points: Array) -> float:
    """Return `rms_radius` for centred points (F, D, P) that have NaN where they are unknown."""
    return float(np.sqrt(points.shape[1] * np.nanmean(points**2)))


def turn_rates(turns: Array) -> Array:
    """Return the angular velocities (F − 1, 3) in camera coordinates, of camera-to-body rotations (F, 3, 3)."""
    return Rotation.from_matrix(turns[1:].mT @ turns[:-1]).as_rotvec()


def known_quantiles(values: Array, shares: Sequence[float], axis: int | None = None, nearest: bool = False) -> Array:
    """Compute quantiles that ignore NaN, as `np.nanquantile` does but much faster.

    They are interpolated linearly, or taken at the `nearest` rank. The result is NaN where no value is known.
    """
    ordered = np.array(values.ravel() if axis is None else np.moveaxis(values, axis, -1), order="C")
    ordered.sort()
    if not ordered.shape[-1]:
        return np.full((len(shares), *ordered.shape[:-1]), np.nan)
    rows = ordered.reshape(-1, ordered.shape[-1])
    ranks = np.array(shares)[:, None] * np.maximum(rows.shape[1] - 1 - np.isnan(rows).sum(axis=1), 0)
    ranks = ranks.round() if nearest else ranks
    low, high = (rows[np.arange(len(rows)), rank.astype(int)] for rank in (ranks, np.ceil(ranks)))
    return (low + (high - low) * (ranks % 1)).reshape(len(shares), *ordered.shape[:-1])


def known_median(values: Array, axis: int | None = None, otherwise: float = np.nan) -> Array:
    """Return the median of the values that are not NaN, or `otherwise` where there are none."""
    median = known_quantiles(values, [0.5], axis)[0]
    return np.where(np.isnan(median), otherwise, median)


def turns_about_z(angles: Array) -> Array:
    """Return the rotations (..., 3, 3) about Z by angles in radians."""
    cosines = np.cos(angles)
    sines = np.sin(angles)
    zeros = np.zeros(np.shape(angles))
    entries = [cosines, -sines, zeros, sines, cosines, zeros, zeros, zeros, zeros + 1]
    return np.stack(entries, axis=-1).reshape(*zeros.shape, 3, 3)


def flattened(points: Array, kept: float, pinhole: bool) -> Array:
    """Scale each frame's depths about their mean by `kept`, without changing the image of the points (F, 3, P).

    The points are in camera coordinates.
    """
    if kept == 1:
        return points
    depth = points[:, 2:] - (1 - kept) * centred(points[:, 2:])
    return points * (depth / points[:, 2:]) if pinhole else np.concatenate([points[:, :2], depth], axis=1)


def small_turns(shapes: Array) -> Array:
    """Return the derivatives (..., 3, 3, P) of shapes (..., 3, P) by rotations about X, Y and Z, up to the sign."""
    return _TURN_GENERATORS @ shapes[..., None, :, :]


def depth_change(before: Array, after: Array) -> float:
    """Return the RMS change of the centred depths (F, P) in the median frame."""
    return float(np.median(np.sqrt(np.mean(centred(after - before) ** 2, axis=1))))
