"""`joint_angles`: the flexion of people's knees, hips and elbows."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from stnrsfm.models.keypoints import are_a_persons
from stnrsfm.models.names import plain_name
from stnrsfm.models.scales import SAMPLED_FRAMES, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius
from stnrsfm.scene import Reconstruction, Scene

UNSHARED_ERROR = 0.5  # of a joint's `depth_uncertainty`. Its neighbours share the rest, which changes no angle.
FLEXED = {
    "knee": ("* hip", "* knee", "* ankle"),
    "hip": ("left shoulder", "right shoulder", "left hip", "right hip", "* hip", "* knee"),
    "elbow": ("* shoulder", "* elbow", "* wrist"),
}
ANGLES = {
    f"{side}_{joint}": [name.replace("*", side) for name in points]
    for joint, points in FLEXED.items()
    for side in ("left", "right")
}
SIGNED = ("left_hip", "right_hip")  # a mirror image would turn their sign


class Angle(NamedTuple):
    """One joint's angle in each frame (F,), in degrees. It is NaN while the person is away."""

    flexion: Array
    uncertainty: Array  # one standard deviation; NaN from a method that states none for its depth


def flexion_of(points: Array) -> Array:
    """Return the flexion (F,) of a joint in degrees, where 0 is straight.

    Args:
        points: (F, 3, 3) the three points of a limb, or (F, 3, 6) those of a hip in the order of `ANGLES`. A hip's
            angle lies in the sagittal plane, with forwards positive. Image points (F, 2, n) give angles without a sign.
    """
    upper = points[..., -2] - points[..., 0]
    lower = points[..., -1] - points[..., -2]
    if points.shape[2] > 3:
        upper = points[..., 2:4].sum(axis=2) - points[..., :2].sum(axis=2)
    upper, lower = _direction(upper), _direction(lower)
    if points.shape[1:] == (3, 6):
        ahead = _direction(np.cross(points[..., 1:4:2].sum(axis=2) - points[..., :4:2].sum(axis=2), upper))
        return np.degrees(np.arctan2(np.sum(lower * ahead, axis=1), np.sum(lower * upper, axis=1)))
    return np.degrees(2 * np.arctan2(np.linalg.norm(lower - upper, axis=1), np.linalg.norm(lower + upper, axis=1)))


def joint_angles(result: Reconstruction, scene: Scene | None = None) -> dict[int, dict[str, Angle]]:
    """Measure the flexion of each person's knees, hips and elbows. docs/measuring.md defines it, and gives its errors.

    Args:
        result: a reconstruction of people whose joints have names.
        scene: its input, which names the points and says which were seen. A stored result has the names itself.

    Returns:
        For each label that is a person, `left_knee`, `right_hip` and so on as far as their joints are tracked. Each has
        `flexion` and `uncertainty`, in degrees for each frame. A hip is NaN if the body may be its mirror image.
    """
    scene = scene or result.as_scene()
    labels = result.body_of_each_point()
    found: dict[int, dict[str, Angle]] = {}
    for label, name, points in joints_of_people(scene, labels):
        if result.in_view()[:, points].any(axis=0).all() and not result.scenery()[points].any():
            angle = _measured(points, result, scene)
            if name in SIGNED and not _is_unmirrored(result, label):
                angle = Angle(*np.full_like(angle, np.nan))
            found.setdefault(label, {})[name] = angle
    return found


def _is_unmirrored(result: Reconstruction, label: int) -> bool:
    """Tell whether a body is known not to be its mirror image. A method with no verdict needs a lens for that."""
    has_lens = result.intrinsics is not None
    figures = result.figures_of(label)
    return bool(figures.model or (has_lens if figures.mirror_reliable is None else figures.mirror_reliable))


def joints_of_people(scene: Scene, labels: Array) -> Iterator[tuple[int, str, Array]]:
    """Yield each angle whose joints are tracked, as the label of its body, its name and its points."""
    names = np.array(scene.joint_names or scene.point_names or ())
    if not len(names):
        return
    for label in np.unique(labels).tolist():
        members = np.flatnonzero(labels == label)
        if are_a_persons(names[members].tolist()):
            places = {plain_name(names[point]): point for point in members}
            for name, joints in ANGLES.items():
                if places.keys() >= set(joints) and len({names[places[one]].rpartition(":")[0] for one in joints}) == 1:
                    yield label, name, np.array([places[joint] for joint in joints])


def _measured(points: Array, result: Reconstruction, scene: Scene) -> Angle:
    """Measure one angle, and its uncertainty.

    For the uncertainty, each joint in turn is moved by its standard deviation: both ways along the line of sight, and
    both ways along each axis of the image.
    """
    points, places = np.unique(points, return_inverse=True)
    joints = np.where(result.in_view()[:, None, points], result.in_camera(points=points), np.nan)
    flexion = flexion_of(joints[..., places])
    if result.depth_uncertainty is None:
        return Angle(flexion, np.full_like(flexion, np.nan))
    labels = result.body_of_each_point()
    depth = UNSHARED_ERROR * result.depth_uncertainty[:, points]
    radius = rms_radius(centred(result.shape[evenly(len(joints), SAMPLED_FRAMES)][..., labels == labels[points[0]]]))
    across = np.where(np.isnan(scene.tracks[:, 0, points]), depth, TRACKER_ERROR * radius)
    sight = joints / joints[:, 2:] if result.intrinsics is not None else np.broadcast_to([[0], [0], [1]], joints.shape)
    steps = [*(np.eye(3)[axis, :, None] * across[:, None] for axis in (0, 1)), sight * depth[:, None]]
    variance, growth = np.zeros((2, len(joints)))
    for step, point, sign in product(steps, range(len(points)), (-1, 1)):
        moved = flexion_of((joints + sign * step * (np.arange(len(points)) == point))[..., places])
        variance += ((moved - flexion + 180) % 360 - 180) ** 2 / 2
        if step is steps[-1]:  # along the line of sight
            growth += (moved**2 - flexion**2) / 2
    # An error in depth bends a straight limb whichever way it goes. That much is taken off, down to the image's angle.
    least = np.minimum(np.abs(flexion), flexion_of((joints if result.intrinsics is None else sight)[:, :2, places]))
    return Angle(np.sign(flexion) * np.sqrt(np.maximum(flexion**2 - growth.clip(0), least**2)), np.sqrt(variance))


def _direction(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
