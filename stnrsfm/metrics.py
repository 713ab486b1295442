"""Scores of a reconstruction. docs/protocol.md defines them."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from stnrsfm.errors import require_choice
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import full_rotations, nearest_orthonormal
from stnrsfm.scene import Reconstruction, Scene


def _centred_where_known(estimate: Array, truth: Array) -> tuple[Array, Array]:
    """Both arrays centred on the points that `truth` knows, and zero on the others."""
    known = ~np.isnan(truth).any(axis=1, keepdims=True)
    count = np.maximum(known.sum(axis=2, keepdims=True), 1)

    def centre(points: Array) -> Array:
        points = np.where(known, points, 0)
        return known * (points - points.sum(axis=2, keepdims=True) / count)

    return centre(estimate), centre(truth)


def alignments(estimate: Array, truth: Array, each_frame: bool = True) -> Array:
    """The orthogonal matrices that bring the centred estimate nearest to the centred truth."""
    estimate, truth = _centred_where_known(estimate, truth)
    correlation = truth @ estimate.mT
    return nearest_orthonormal(correlation if each_frame else correlation.sum(axis=0))


def frame_errors(estimate: Array, truth: Array, each_frame: bool = True) -> Array:
    """‖S_est − S_true‖ / ‖S_true‖ after alignment, for each frame in which the truth has any extent."""
    turn = alignments(estimate, truth, each_frame)
    estimate, truth = _centred_where_known(estimate, truth)
    size = np.linalg.norm(truth, axis=(1, 2))
    return np.linalg.norm(turn @ estimate - truth, axis=(1, 2))[size > 0] / size[size > 0]


def mislabelled(labels: Array, truth: Array) -> float:
    """The share of wrong labels under the best one-to-one matching of clusters."""
    found, true = (np.unique(values, return_inverse=True)[1] for values in (labels, truth))
    overlap = np.zeros((found.max() + 1, true.max() + 1))
    np.add.at(overlap, (found, true), 1)
    return float(1 - overlap[linear_sum_assignment(overlap, maximize=True)].sum() / len(truth))


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _e3d(result: Reconstruction, scene: Scene) -> float | None:
    return None if scene.shape is None else _mean(frame_errors(result.shape, scene.shape))


def _e3d_global(result: Reconstruction, scene: Scene) -> float | None:
    return None if scene.shape is None else _mean(frame_errors(result.shape, scene.shape, each_frame=False))


def _e3d_body(result: Reconstruction, scene: Scene) -> float | None:
    if scene.shape is None or scene.labels is None:
        return None
    bodies = (scene.labels == label for label in np.unique(scene.labels))
    return _mean(_mean(frame_errors(result.shape[:, :, body], scene.shape[:, :, body])) for body in bodies)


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


def _e_reprojection(result: Reconstruction, scene: Scene) -> float:
    projected, tracks = _centred_where_known(result.rotations @ result.shape, scene.tracks)
    unit = np.abs(tracks).max()
    return float(np.linalg.norm((projected - tracks) / unit) / np.linalg.norm(tracks / unit))


def _e_dai(result: Reconstruction, scene: Scene) -> float | None:
    """Dai et al.: mean point distance over mean standard deviation, after one alignment."""
    if scene.shape is None:
        return None
    # A scene without cameras gives its truth in camera coordinates.
    estimate = result.shape if scene.rotations is not None else full_rotations(result.rotations) @ result.shape
    turn = alignments(estimate, scene.shape, each_frame=False)
    estimate, truth = _centred_where_known(estimate, scene.shape)
    return float(np.linalg.norm(turn @ estimate - truth, axis=1).mean() / truth.std(axis=2, ddof=1).mean())


def _e_lee(result: Reconstruction, scene: Scene) -> float | None:
    """Lee et al.: relative error in camera coordinates, with the better sign of depth in each frame."""
    if scene.shape is None:
        return None
    truth = scene.shape if scene.rotations is None else full_rotations(scene.rotations) @ scene.shape
    estimate, truth = _centred_where_known(full_rotations(result.rotations) @ result.shape, truth)
    errors = [np.linalg.norm(estimate * [[1], [1], [sign]] - truth, axis=(1, 2)) for sign in (1, -1)]
    return _mean(np.min(errors, axis=0) / np.linalg.norm(truth, axis=(1, 2)))


METRICS: dict[str, Callable[[Reconstruction, Scene], float | None]] = {
    "e3d": _e3d,
    "e3d_global": _e3d_global,
    "e3d_body": _e3d_body,
    "e_ms": _e_ms,
    "e_activity": _e_activity,
    "e_camera": _e_camera,
    "e_reprojection": _e_reprojection,
    "e_dai": _e_dai,
    "e_lee": _e_lee,
}
STANDARD = ("e3d", "e3d_global", "e3d_body", "e_ms", "e_activity", "e_camera", "e_reprojection")


def check_names(names: Iterable[str]) -> None:
    """Raise unless every name is a metric."""
    for name in names:
        require_choice("a metric", name, *METRICS)


def evaluate(result: Reconstruction, scene: Scene, names: Iterable[str] = STANDARD) -> dict[str, float]:
    """The named scores, leaving out those for which the scene has no ground truth or the method no answer."""
    names = list(names)
    check_names(names)
    return {name: score for name in names if (score := METRICS[name](result, scene)) is not None}
