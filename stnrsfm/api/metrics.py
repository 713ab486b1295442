"""Scores of a reconstruction. docs/protocol.md defines them."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from stnrsfm.errors import require_choice
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import LEAST_KNOWN, alignments, centred_where_known, frame_errors, scaled_alignments
from stnrsfm.numerics.geometry import full_rotations, nearest_orthonormal
from stnrsfm.numerics.lens import projected
from stnrsfm.scene import Reconstruction, Scene

CLEAR_JUMP = 20.0  # pixels


def mislabelled(labels: Array, truth: Array) -> float:
    """The share of wrong labels under the best one-to-one matching of clusters."""
    found, true = (np.unique(values, return_inverse=True)[1] for values in (labels, truth))
    overlap = np.zeros((found.max() + 1, true.max() + 1))
    np.add.at(overlap, (found, true), 1)
    return float(1 - overlap[linear_sum_assignment(overlap, maximize=True)].sum() / len(truth))


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _bodies(scene: Scene) -> list[Array]:
    labels = np.zeros(scene.tracks.shape[2]) if scene.labels is None else scene.labels
    return [labels == label for label in np.unique(labels)]


def _scaled(
    result: Reconstruction, scene: Scene, parts: Iterable[Array | slice], may_mirror: bool = True
) -> list[tuple[float, bool]]:
    """The mean error and the mirror of each set of points that has a frame to score."""
    if scene.shape is None:
        return []
    fits = (scaled_alignments(result.shape[:, :, part], scene.shape[:, :, part], may_mirror) for part in parts)
    return [(float(np.nanmean(errors)), mirrored) for _, errors, mirrored in fits if not np.isnan(errors).all()]


def _e3d_scaled(result: Reconstruction, scene: Scene) -> float | None:
    return _mean(error for error, _ in _scaled(result, scene, [slice(None)]))


def _e3d_scaled_body(result: Reconstruction, scene: Scene) -> float | None:
    return _mean(error for error, _ in _scaled(result, scene, _bodies(scene)))


def _e3d_scaled_worst(result: Reconstruction, scene: Scene) -> float | None:
    return max((error for error, _ in _scaled(result, scene, _bodies(scene))), default=None)


def _e3d_unmirrored(result: Reconstruction, scene: Scene) -> float | None:
    return _mean(error for error, _ in _scaled(result, scene, [slice(None)], may_mirror=False))


def _e3d_unmirrored_body(result: Reconstruction, scene: Scene) -> float | None:
    return _mean(error for error, _ in _scaled(result, scene, _bodies(scene), may_mirror=False))


def _mirrored(result: Reconstruction, scene: Scene) -> float | None:
    return _mean(mirrored for _, mirrored in _scaled(result, scene, _bodies(scene)))


def _jumps_found(result: Reconstruction, scene: Scene) -> float | None:
    if result.rejected is None or scene.jumps is None:
        return None
    return _mean(result.rejected[(scene.jumps > CLEAR_JUMP) & ~np.isnan(scene.tracks[:, 0])])


def _good_rejected(result: Reconstruction, scene: Scene) -> float | None:
    if result.rejected is None or scene.jumps is None or scene.flips is None:
        return None
    return _mean(result.rejected[(scene.jumps == 0) & ~scene.flips & ~np.isnan(scene.tracks[:, 0])])


def _coverage(result: Reconstruction, scene: Scene) -> float | None:
    """The share of the true depths within ±2 `depth_uncertainty`. Each body's distance, size and mirror are free."""
    if result.depth_uncertainty is None or scene.shape is None:
        return None
    in_camera = scene.shape if scene.rotations is None else full_rotations(scene.rotations) @ scene.shape
    found, covered = result.in_camera(), []
    for body in _bodies(scene):
        known = ~np.isnan(in_camera[:, 2, body]) & result.in_view()[:, body]
        estimate, truth = centred_where_known(
            found[:, :, body], np.where(known[:, None], in_camera[:, :, body], np.nan)
        )
        sizes = [np.linalg.norm(shape[:, :2], axis=(1, 2))[:, None] + 1e-300 for shape in (estimate, truth)]
        true_depth = truth[:, 2] * sizes[0] / sizes[1]
        misses = estimate[:, 2] - np.copysign(1, np.sum(estimate[:, 2] * true_depth)) * true_depth
        counted = known & (known.sum(axis=1, keepdims=True) >= LEAST_KNOWN)
        covered.append((np.abs(misses) <= 2 * result.depth_uncertainty[:, body])[counted])
    return float(pooled.mean()) if len(pooled := np.concatenate(covered)) else None


def _e3d(result: Reconstruction, scene: Scene) -> float | None:
    return None if scene.shape is None else _mean(frame_errors(result.shape, scene.shape))


def _e3d_global(result: Reconstruction, scene: Scene) -> float | None:
    return None if scene.shape is None else _mean(frame_errors(result.shape, scene.shape, each_frame=False))


def _e3d_body(result: Reconstruction, scene: Scene) -> float | None:
    if scene.shape is None or scene.labels is None:
        return None
    return _mean(_mean(frame_errors(result.shape[:, :, body], scene.shape[:, :, body])) for body in _bodies(scene))


def _e_ms(result: Reconstruction, scene: Scene) -> float | None:
    return None if result.labels is None or scene.labels is None else mislabelled(result.labels, scene.labels)


def _e_activity(result: Reconstruction, scene: Scene) -> float | None:
    if result.activities is None or scene.activities is None:
        return None
    return mislabelled(result.activities, scene.activities)


def _e_camera(result: Reconstruction, scene: Scene) -> float | None:
    if scene.rotations is None:
        return None
    gauge = nearest_orthonormal((result.rotations.mT @ scene.rotations).sum(axis=0))
    return _mean(np.linalg.norm(result.rotations @ gauge - scene.rotations, axis=(1, 2)))


def _e_up(result: Reconstruction, scene: Scene) -> float | None:
    if result.floor is None or scene.up is None:
        return None
    return float(np.degrees(np.arccos(np.clip(result.floor[:3] @ scene.up, -1, 1))))


def _e_reprojection(result: Reconstruction, scene: Scene) -> float:
    if result.intrinsics is None:
        image = result.rotations @ result.shape
    else:
        image = projected(result.in_camera(), result.intrinsics, result.distortion, result.fisheye)
    image, tracks = centred_where_known(image, scene.tracks)
    unit = np.abs(tracks).max()
    return float(np.linalg.norm((image - tracks) / unit) / np.linalg.norm(tracks / unit))


def _e_dai(result: Reconstruction, scene: Scene) -> float | None:
    """Dai et al.: mean point distance over mean standard deviation, after one alignment."""
    if scene.shape is None:
        return None
    # A scene without cameras gives its truth in camera coordinates.
    estimate = result.shape if scene.rotations is not None else full_rotations(result.rotations) @ result.shape
    turn = alignments(estimate, scene.shape, each_frame=False)
    estimate, truth = centred_where_known(estimate, scene.shape)
    return float(np.linalg.norm(turn @ estimate - truth, axis=1).mean() / truth.std(axis=2, ddof=1).mean())


def _e_lee(result: Reconstruction, scene: Scene) -> float | None:
    """Lee et al.: relative error in camera coordinates, with the better sign of depth in each frame."""
    if scene.shape is None:
        return None
    truth = scene.shape if scene.rotations is None else full_rotations(scene.rotations) @ scene.shape
    estimate, truth = centred_where_known(full_rotations(result.rotations) @ result.shape, truth)
    errors = [np.linalg.norm(estimate * [[1], [1], [sign]] - truth, axis=(1, 2)) for sign in (1, -1)]
    return _mean(np.min(errors, axis=0) / np.linalg.norm(truth, axis=(1, 2)))


METRICS: dict[str, Callable[[Reconstruction, Scene], float | None]] = {
    "e3d": _e3d,
    "e3d_global": _e3d_global,
    "e3d_body": _e3d_body,
    "e3d_scaled": _e3d_scaled,
    "e3d_scaled_body": _e3d_scaled_body,
    "e3d_scaled_worst": _e3d_scaled_worst,
    "e3d_unmirrored": _e3d_unmirrored,
    "e3d_unmirrored_body": _e3d_unmirrored_body,
    "mirrored": _mirrored,
    "jumps_found": _jumps_found,
    "good_rejected": _good_rejected,
    "coverage": _coverage,
    "e_ms": _e_ms,
    "e_activity": _e_activity,
    "e_camera": _e_camera,
    "e_up": _e_up,
    "e_reprojection": _e_reprojection,
    "e_dai": _e_dai,
    "e_lee": _e_lee,
}
STANDARD = tuple(name for name in METRICS if name not in ("e_dai", "e_lee"))
# These compare lengths with the truth's, which a pinhole camera does not show.
UNSCALED = ("e3d", "e3d_global", "e3d_body", "e_dai", "e_lee")


def check_names(names: Iterable[str]) -> None:
    """Raise unless every name is a metric."""
    for name in names:
        require_choice("a metric", name, *METRICS)


def evaluate(result: Reconstruction, scene: Scene, names: Iterable[str] = STANDARD) -> dict[str, float]:
    """The named scores, leaving out those for which the scene has no ground truth or the method no answer."""
    names = list(names)
    check_names(names)
    if scene.intrinsics is not None:
        names = [name for name in names if name not in UNSCALED]
    return {name: score for name in names if (score := METRICS[name](result, scene)) is not None}
