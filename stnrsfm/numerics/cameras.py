"""Camera estimation by factorisation, after Dai, Li and He (2012).

W ≈ ΠB at rank 3K. A corrective matrix G (3K×3) makes the two rows of each Π_f·G orthogonal and equally
long. Those rows are then the camera, up to scale and sign.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, full_rotations, nearest_orthonormal, row_space, turn_degrees
from stnrsfm.numerics.low_rank_depth import log_det_shape

MOST_BASIS_SHAPES = 13
FITTED_FRAMES = 600
SCORED_FRAMES = 100
SMALL_DEFECT = 0.02
LEAST_TURN_DEGREES = 1.0
NEVER_TURNS = "the camera never turns relative to the scene, so the tracks hold no depth"


@dataclass(frozen=True)
class Cameras:
    """One estimate of the cameras."""

    rotations: Array  # (F, 2, 3)
    rank: int  # K
    defect: float  # RMS violation of the orthonormality constraints
    complexity: float  # Σ√σ of the low-rank shape that these cameras allow


def estimate_cameras(tracks: Array, rank: int | None = None) -> Cameras:
    """Cameras for centred tracks (F, 2, P), with K = `rank` basis shapes or the best K.

    The defect always falls as K grows, and a body that turns on its own offers a second set of cameras with
    a tiny defect. So the defect only admits candidates, and the one that allows the simplest shape wins.
    """
    return best_cameras(camera_candidates(tracks, rank), rank)


def turning_cameras(tracks: Array, rank: int | None = None) -> Array | None:
    """The estimated cameras (F, 2, 3), or None if the tracks are flat or seem to hold no turn."""
    try:
        best = estimate_cameras(tracks, rank)
    except InputError:
        return None
    still = turn_degrees(best.rotations) < LEAST_TURN_DEGREES or (rank is None and _looks_still(tracks, best))
    return None if still else best.rotations


def _looks_still(tracks: Array, best: Cameras) -> bool:
    """Whether a camera that stands still explains the tracks about as well as `best`.

    Deformation can imitate a slight turn, so three signs must agree: the still camera lies in the span of
    the tracks, the estimated turn is small, and it barely simplifies the shape.
    """
    compact = tracks @ row_space(tracks, 3 * MOST_BASIS_SHAPES).T
    rows, still = compact.reshape(2 * len(tracks), -1), np.tile(np.eye(2), (len(tracks), 1))
    misfit = np.linalg.norm(rows @ np.linalg.lstsq(rows, still)[0] - still) / np.linalg.norm(still)
    sample = compact[evenly(len(tracks), SCORED_FRAMES)]
    flat = _complexity(sample / np.linalg.norm(sample))
    return bool(misfit < 0.015 and turn_degrees(best.rotations) < 15 and best.complexity > 0.95 * flat)


def _complexity(shape: Array) -> float:
    # The square root is closer to the rank than the nuclear norm, which favours flattened shapes.
    return float(np.sqrt(np.linalg.svdvals(shape.reshape(len(shape), -1))[:25]).sum())


def best_cameras(candidates: list[Cameras], rank: int | None = None) -> Cameras:
    """The simplest of the admissible candidates."""
    candidates = [found for found in candidates if rank in (None, found.rank)]
    candidates = [c for c in candidates if turn_degrees(c.rotations) >= LEAST_TURN_DEGREES] or candidates
    admitted = max(SMALL_DEFECT, 3 * min(found.defect for found in candidates))
    # Rounding lets the smallest K win ties, rather than floating-point noise.
    return min((c for c in candidates if c.defect <= admitted), key=lambda found: round(found.complexity, 4))


def camera_candidates(tracks: Array, rank: int | None = None) -> list[Cameras]:
    """The distinct local minima reached from several starts, for each K up to `rank` or the data's limit."""
    frames = len(tracks)
    compact = tracks @ row_space(tracks, 3 * max(MOST_BASIS_SHAPES, rank or 0)).T
    strengths = np.linalg.norm(compact, axis=(0, 1))
    supported = int(np.sum(strengths > 1e-6 * strengths[0])) // 3
    if supported == 0:
        raise InputError(f"the tracks have rank below 3: the scene is flat, or {NEVER_TURNS}")
    if rank and rank > supported:
        raise InputError(f"camera_rank={rank} needs tracks of rank {3 * rank}; these allow at most {supported}")
    # G has 9K − 4 free entries. Asking for two equations for each keeps short sequences from overfitting.
    rank = rank or max(1, min(supported, (frames + 4) // 9))
    rows = compact.reshape(2 * frames, -1)
    signs = np.sign(rows[np.abs(rows).argmax(axis=0), np.arange(rows.shape[1])])
    motion = compact * (signs * np.sqrt(frames) / strengths)
    fitted, scored = evenly(frames, FITTED_FRAMES), evenly(frames, SCORED_FRAMES)
    sample = compact[scored] / np.linalg.norm(compact[scored])

    candidates: list[Cameras] = []
    survivors: list[Array] = []
    for basis_shapes in range(1, rank + 1):
        factor = motion[:, :, : 3 * basis_shapes]
        starts = [np.vstack([corrective, np.zeros((3, 3))]) for corrective in survivors]
        starts += _linear_starts(factor[fitted], strengths[: 3 * basis_shapes] / strengths[0])
        minima: list[tuple[Cameras, Array]] = []
        for start in starts:
            corrective, defect = _refine(factor[fitted], start)
            if any(np.isclose(defect, found.defect, rtol=1e-2, atol=1e-9) for found, _ in minima):
                continue
            rotations = in_first_camera(_continuous(nearest_orthonormal(factor @ corrective)))
            simplest = log_det_shape(sample, rotations[scored], iterations=18, last_smoothing=1e-7)
            minima.append((Cameras(rotations, basis_shapes, defect, _complexity(simplest)), corrective))
        candidates += [found for found, _ in minima]
        minima.sort(key=lambda minimum: minimum[0].complexity)
        survivors = [corrective for _, corrective in minima[:3]]
    return candidates


def in_first_camera(rotations: Array) -> Array:
    """Fix the gauge: the world is the first camera's frame, and the mirror image is chosen by a fixed rule."""
    rotations = rotations @ full_rotations(rotations[:1])[0].T
    towards_depth = rotations[:, :, 2].ravel()
    first_clear = np.argmax(np.abs(towards_depth) >= 0.5 * np.abs(towards_depth).max())
    return rotations * [1, 1, -1 if towards_depth[first_clear] < 0 else 1]


def _continuous(rotations: Array) -> Array:
    """Choose each frame's sign so that the camera never jumps by half a turn."""
    agreement = np.sum(rotations[1:] * rotations[:-1], axis=(1, 2))
    return rotations * np.cumprod(np.r_[1, np.where(agreement < 0, -1, 1)])[:, None, None]


def _linear_starts(motion: Array, strengths: Array) -> Iterator[Array]:
    """Starts from Q = GGᵀ, in which the constraints are linear.

    A ridge that grows on the weak singular directions plays the part of the authors' trace minimisation. A
    pull towards unit row length excludes Q = 0, and is tried at two strengths.
    """
    frames, _, size = motion.shape
    upper = np.triu_indices(size)

    def bilinear(left: Array, right: Array) -> Array:
        terms = left[:, upper[0]] * right[:, upper[1]] + left[:, upper[1]] * right[:, upper[0]]
        return terms * np.where(upper[0] == upper[1], 0.5, 1)

    x, y = motion[:, 0], motion[:, 1]
    orthonormality = np.vstack([bilinear(x, x) - bilinear(y, y), 2 * bilinear(x, y)])
    length = bilinear(x, x) + bilinear(y, y)
    ridge = 1e-6 * frames * np.where(upper[0] == upper[1], 1, 2) / np.sqrt(np.outer(strengths, strengths)[upper])
    normal, length_normal = orthonormality.T @ orthonormality + np.diag(ridge), length.T @ length
    for pull in (1.0, 0.01):
        gram = np.zeros((size, size))
        gram[upper] = np.linalg.solve(normal + pull * length_normal, length.sum(axis=0))
        values, vectors = np.linalg.eigh(gram, UPLO="U")
        yield vectors[:, -3:] * np.sqrt(np.abs(values[-3:]))


def orthonormality_defects(motion: Array, corrective: Array) -> tuple[Array, Array]:
    """The scale-free defects (‖x‖² − ‖y‖²)/n and 2x·y/n of each frame, n = ‖x‖² + ‖y‖², and their Jacobian."""
    x, y = motion[:, 0] @ corrective, motion[:, 1] @ corrective
    xx, yy, xy = (np.sum(product, axis=1, keepdims=True) for product in (x * x, y * y, x * y))
    norm = xx + yy + 1e-300
    stretch, shear = (xx - yy) / norm, 2 * xy / norm
    slopes = (
        np.stack([x * (1 - stretch), -y * (1 + stretch)], axis=1),
        np.stack([y - x * shear, x - y * shear], axis=1),
    )
    jacobian = np.concatenate([motion.mT @ (2 * slope / norm[:, None]) for slope in slopes])
    return np.concatenate([stretch, shear]).ravel(), jacobian.reshape(len(jacobian), -1)


def _refine(motion: Array, corrective: Array) -> tuple[Array, float]:
    """Levenberg-Marquardt on the normal equations, which is many times faster here than MINPACK's QR."""
    corrective = corrective / np.linalg.norm(corrective)
    defects, jacobian = orthonormality_defects(motion, corrective)
    damping = 1e-2
    for _ in range(100):
        curvature, slope, cost = jacobian.T @ jacobian, jacobian.T @ defects, defects @ defects
        unit = (np.trace(curvature) / len(curvature) + 1e-300) * np.eye(len(curvature))
        while damping < 1e6:
            trial = corrective - np.linalg.solve(curvature + damping * unit, slope).reshape(-1, 3)
            trial /= np.linalg.norm(trial)
            trial_defects, trial_jacobian = orthonormality_defects(motion, trial)
            if trial_defects @ trial_defects < cost:
                corrective, defects, jacobian = trial, trial_defects, trial_jacobian
                damping = max(damping / 5, 1e-12)
                break
            damping *= 5
        if defects @ defects >= (1 - 1e-7) * cost:
            break
    return corrective, float(np.sqrt(np.mean(defects**2)))
