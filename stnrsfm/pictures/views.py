"""A reconstruction prepared for display: upright, aligned with the truth, and with lines for limbs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from stnrsfm.errors import InputError, require_choice, require_integer, require_number
from stnrsfm.io.names import body_names, named_verdict
from stnrsfm.models.keypoints import bones_of
from stnrsfm.models.names import plain_name
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import alignments, scaled_alignments
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred, centred_on_known, evenly, full_rotations, nearest_orthonormal
from stnrsfm.numerics.trees import spanning_tree
from stnrsfm.pictures.palette import point_colours
from stnrsfm.scene import LANDMARK, Reconstruction, Scene

# Degrees round the scene and above it.
VIEWS = {
    "front": (0.0, 0.0),
    "turned 50°": (50.0, 15.0),
    "side": (90.0, 0.0),
    "left": (-60.0, 0.0),
    "right": (60.0, 0.0),
    "above": (0.0, 80.0),
    "below": (0.0, -70.0),
}
Viewpoint = str | tuple[float, float]  # a name among those, or the degrees
MOST_LINKED_POINTS = 250
FOLLOWING_FRAMES = 40
STEEPEST_TILT = 60  # degrees; people who lean further are taken to be lying down


@dataclass(frozen=True)
class View:
    """Shapes (F, 3, P) in display axes: right, up, towards the viewer. A body is NaN while it is away."""

    shape: Array
    truth: Array | None
    labels: Array
    links: Array  # (L, 2) pairs of points to join
    colours: Array  # (P, 3) from 0 to 255
    camera_axes: Array  # (3, 3) the columns are the image's right and up, and the way back from it
    camera_place: Array | None = None  # (3,) of a pinhole camera, unless the view follows the bodies
    doubt: Array | None = None  # (F, 3, P) one standard deviation along the line of sight
    verdict: tuple[str, ...] = ()
    body_names: Mapping[int, str] = field(default_factory=dict)
    unit: float = 1.0  # in the units of the result
    on_floor: bool = False  # then "up" is the height above it
    surface: bool = False  # the points were followed in a video, and have its colours
    camera_frame: int | None = None  # the one frame that `camera_axes` holds for, if the camera turns

    @property
    def bars(self) -> Array | None:
        """The `doubt` that pictures draw. On a surface it would hide the colours."""
        return None if self.surface else self.doubt

    def short_name(self, label: int) -> str:
        """Return a body's name on one line, cut to 24 characters."""
        return " ".join(self.body_names[label].split())[:24]


def view_of(result: Reconstruction, scene: Scene, *, follow: bool = True) -> View:
    """Turn a result upright, as the camera saw it in the frame where it is widest and its bodies overlap least.

    Under a pinhole camera the bodies travel. The view may `follow` them slowly, or stay where it is.
    """
    present = result.in_view()
    image = np.nan_to_num(centred_on_known(np.where(present[:, None], result.rotations @ result.shape, np.nan)))
    unit = np.abs(image).max()
    widest = int(np.argmax(np.sum((image / unit) ** 2, axis=(1, 2))))
    shape, truth = centred(result.shape) / unit, None
    camera, doubt = result.rotations[widest], _doubt(result) / unit
    if scene.shape is not None:
        truth = scene.shape / (unit if scene.intrinsics is None else np.nanmax(np.abs(centred_on_known(scene.shape))))
        turns = alignments(shape, truth) if scene.intrinsics is None else scaled_alignments(shape, truth)[0]
        shape, doubt = turns @ shape, turns @ doubt
        known = ~np.isnan(truth).any(axis=1, keepdims=True)
        offset = np.where(known, truth - shape, 0).sum(axis=2, keepdims=True)
        truth = truth - offset / np.maximum(known.sum(axis=2, keepdims=True), 1)
        camera = nearest_orthonormal(camera @ turns[widest].T) if scene.rotations is None else scene.rotations[widest]
    labels = result.body_of_each_point()
    given = scene.skeleton is not None and len(scene.skeleton)
    links = np.asarray(scene.skeleton, dtype=int) if given else _links(result.shape / unit, labels, scene)
    shape = np.where(present[:, None], shape, np.nan)
    centre = np.nansum(shape, axis=2, keepdims=True) / np.maximum(present.sum(axis=1), 1)[:, None, None]
    floor = result.floor if truth is None else None  # a truth turns each frame its own way
    up = None if floor is None else floor[:3] @ full_rotations(result.rotations[widest, None])[0]
    camera_place = None
    if truth is None and result.translations is not None:
        travel = full_rotations(result.rotations).mT @ result.translations[:, :, None] / unit
        path = bridged(centre + travel, np.asarray(present.any(axis=1, keepdims=True)))
        path = gaussian_filter1d(path, FOLLOWING_FRAMES, axis=0, mode="nearest") if follow else path.mean(axis=0)
        if floor is not None and up is not None:
            path = path - up[:, None] * ((up @ path)[..., None] + floor[3] / unit)
        centre = path - travel
        camera_place = None if follow else -path[:, 0]
    upright = full_rotations((camera * [[1], [-1 if scene.y_down else 1]])[None])[0]
    up = (
        _up_of_people(upright @ shape, labels, scene.joint_names or scene.point_names or ())
        if up is None
        else upright @ up
    )
    levelling = Rotation.align_vectors([[0, 1, 0]], [up / np.linalg.norm(up)])[0].as_matrix()
    upright = levelling @ upright
    return View(
        upright @ (shape - centre),
        None if truth is None else upright @ (truth - centre),
        labels,
        links,
        point_colours(result, scene),
        levelling,
        None if camera_place is None else upright @ camera_place,
        None if result.depth_uncertainty is None else upright @ doubt,
        named_verdict(result, scene),
        body_names(result, scene),
        float(unit),
        floor is not None,
        scene.colours is not None,
        widest if _camera_turns(result, scene) else None,
    )


def _camera_turns(result: Reconstruction, scene: Scene) -> bool:
    """Tell whether the camera turns in the axes that are drawn, which are the truth's if there is one."""
    rotations = result.rotations if scene.shape is None else scene.rotations
    return rotations is None or not np.allclose(rotations, rotations[0], atol=1e-6)


def _up_of_people(shape: Array, labels: Array, names: Sequence[str]) -> Array:
    """Estimate "up" from the spines, if the points are named as people's and these mostly stand.

    Otherwise return the image's up.
    """
    keys = [plain_name(name) for name in names] or [""] * len(labels)
    high, low = (np.isin(keys, [f"left {joint}", f"right {joint}"]) for joint in ("shoulder", "ankle"))
    spines = [
        shape[:, :, high & body].mean(axis=2) - shape[:, :, low & body].mean(axis=2)
        for body in (labels == label for label in np.unique(labels))
        if (high & body).any() and (low & body).any()
    ]
    known = np.concatenate([spine[~np.isnan(spine[:, 0])] for spine in spines] or [np.empty((0, 3))])
    up = np.median(known, axis=0) if len(known) else np.zeros(3)
    return up if up[1] > np.cos(np.radians(STEEPEST_TILT)) * np.linalg.norm(up) else np.array([0, 1.0, 0])


def _doubt(result: Reconstruction) -> Array:
    """Return `depth_uncertainty` as vectors along the lines of sight, in the axes of `shape`."""
    sight = np.array([[0.0], [0.0], [1.0]]) if result.intrinsics is None else result.in_camera()
    sizes = 0 if result.depth_uncertainty is None else result.depth_uncertainty[:, None]
    return full_rotations(result.rotations).mT @ (sizes * sight / np.linalg.norm(sight, axis=-2, keepdims=True))


def degrees_of(viewpoint: Viewpoint) -> tuple[float, float]:
    """Return the degrees round the scene and above it."""
    if isinstance(viewpoint, str):
        require_choice("view", viewpoint, *VIEWS)
        return VIEWS[viewpoint]
    azimuth, elevation = viewpoint
    require_number("view", azimuth)
    require_number("view", elevation)
    return azimuth, elevation


def name_of(viewpoint: Viewpoint) -> str:
    """Name a viewpoint in a panel's title."""
    return viewpoint if isinstance(viewpoint, str) else "{:g}° round, {:g}° above".format(*viewpoint)


def chosen_frames(scene: Scene, frames: int | Sequence[int]) -> Array:
    """Return the places of so many evenly spaced frames, or of the frames with these numbers."""
    numbers = scene.number_of_each_frame()
    if not isinstance(frames, Iterable):
        require_integer("frames", frames)
        count = min(frames, len(numbers))
        return (2 * np.arange(count) + 1) * len(numbers) // (2 * count)
    for number in frames:
        if number not in numbers:
            raise InputError(f"{scene.name} has no frame {number}; its frames run from {numbers[0]} to {numbers[-1]}")
    return np.array([np.argmax(numbers == number) for number in frames])


def turned(shape: Array, azimuth: float, elevation: float) -> Array:
    """Return a shape's display coordinates after walking `azimuth` degrees round it and rising by `elevation`."""
    return Rotation.from_euler("yx", [azimuth, elevation], degrees=True).as_matrix() @ shape


def _links(shape: Array, labels: Array, scene: Scene) -> Array:
    """Choose the lines to draw: the bones between points with known names, and a tree of close points for the rest."""
    if shape.shape[2] > MOST_LINKED_POINTS or scene.colours is not None:
        return np.empty((0, 2), dtype=int)
    names = np.array(scene.joint_names or scene.name_of_each_point())
    bones = np.empty((0, 2), dtype=int)
    for body in (np.flatnonzero(labels == label) for label in np.unique(labels)):
        found = bones_of(names[body].tolist())
        bones = np.r_[bones, body[found]] if 2 * len(np.unique(found)) > len(body) else bones
    sample = shape[evenly(len(shape), 40)]
    distance = np.linalg.norm(sample[..., None] - sample[..., None, :], axis=1).max(axis=0)
    weights = distance * (labels[:, None] == labels)
    weights[*bones.T] = weights[*bones.T[::-1]] = 1e-6 * distance.max()  # so the tree adds only what they leave apart
    links = spanning_tree(weights)
    lengths = distance[links[:, 0], links[:, 1]]
    kept = lengths < 4 * np.median(lengths) if len(links) else np.zeros(0, dtype=bool)
    if scene.labels is not None:  # a long link within a true body is a long bone
        kept |= (scene.labels[links[:, 0]] == scene.labels[links[:, 1]]) & (scene.labels[links[:, 0]] != LANDMARK)
    links = links[kept]
    return np.unique(np.sort(np.r_[bones, links], axis=1), axis=0) if len(bones) else links
