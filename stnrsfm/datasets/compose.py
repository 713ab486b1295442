"""Put moving bodies before one orthographic camera. docs/protocol.md defines the protocols."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stnrsfm.errors import InputError, require_choice, require_number
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred_on_known, full_rotations, known_rms_radius, nearest_rotation, still_camera
from stnrsfm.scene import Scene

UNTURNING_ROUNDS = 4  # of Procrustes analysis, which takes a body's own rotation out
# Whatever shows a result under an inferred protocol says this beside it.
HOW_INFERRED = (
    "The paper does not say how it composed its pairs of bodies, so we try several ways, called protocols. The "
    "inferred ones were partly read from its figures, and partly fitted to its BMM column, as the best of about 20 "
    "compositions. They take out each body's own rotation."
)


@dataclass(frozen=True)
class Body:
    """A 3D sequence with Z up."""

    shape: Array  # (F, 3, P), NaN where unknown
    own_rotations: Array | None = None  # (F, 2, 3), the camera that it is distributed with
    file_axes: Sequence[int] = (0, 1, 2)  # the order that brings back the axes of its file


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How bodies are combined into a scene."""

    name: str = "separated"
    spacing: float = 3.0  # between neighbouring centroids, in `units`
    degrees_per_frame: float = 5.0
    camera: str = "circle"  # or "random": the run then films the scene again, since the path comes from its seed
    own_cameras: bool = False  # keep each source's camera and units instead
    own_rotation: bool = True  # whether a source that comes without a camera may go on turning
    units: str = "radius"  # what is 1 in each body: its RMS radius or its rows' mean deviation; or its file's own
    upright: bool = True  # Z is up, whatever the file's axes
    direction: Sequence[float] = (1, 0, 0)  # from one body to the next, times `spacing`

    def __post_init__(self) -> None:
        require_number("protocol.spacing", self.spacing, 0)
        require_number("protocol.degrees_per_frame", self.degrees_per_frame)
        require_choice("protocol.units", self.units, "radius", "deviation", "file")
        for name in ("own_cameras", "own_rotation", "upright"):
            require_choice(f"protocol.{name}", getattr(self, name), True, False)
        if not isinstance(self.direction, list | tuple) or len(self.direction) != 3:
            raise InputError(f"protocol.direction must be three numbers such as [1,0,0], not {self.direction!r}")
        for step in self.direction:
            require_number("protocol.direction", step)


def level_camera(degrees: Array) -> Array:
    """Return cameras (F, 2, 3) that look horizontally from the given azimuths, with Z up in the image."""
    angles = np.radians(degrees)
    rotations = np.zeros((len(angles), 2, 3))
    rotations[:, 0, 0], rotations[:, 0, 1], rotations[:, 1, 2] = np.sin(angles), np.cos(angles), 1
    return rotations


def orbiting_camera(frames: int, degrees_per_frame: float) -> Array:
    """Return the cameras (F, 2, 3) of Akhter et al., which circle the scene at a steady rate."""
    require_number("degrees_per_frame", degrees_per_frame)
    return level_camera(degrees_per_frame * np.arange(1, frames + 1))


def filmed(name: str, bodies: Sequence[Array], rotations: Array, origin: str = "measured") -> Scene:
    """Build the scene in which the cameras `rotations` observe bodies that are already in one world frame."""
    shape = centred_on_known(np.concatenate([body[: len(rotations)] for body in bodies], axis=2))
    labels = np.repeat(np.arange(len(bodies)), [body.shape[2] for body in bodies])
    return Scene(name=name, tracks=rotations @ shape, shape=shape, labels=labels, rotations=rotations, origin=origin)


def compose(name: str, bodies: Sequence[Body], protocol: Protocol, origin: str = "measured") -> Scene:
    """Combine separately captured bodies."""
    frames = min(len(body.shape) for body in bodies)
    shapes = [centred_on_known(body.shape) for body in bodies]
    if protocol.own_cameras:
        shapes = [in_own_camera(shape, body.own_rotations) for shape, body in zip(shapes, bodies, strict=True)]
        tracks_only = filmed(name, shapes, still_camera(frames), origin)
        return replace(tracks_only, rotations=None)  # the sources share no camera
    placed = []
    for index, (shape, body) in enumerate(zip(shapes, bodies, strict=True)):
        if not np.nanmax(np.abs(shape)) > 0:
            raise InputError(f"body {index + 1} of {name} has no extent")
        if not protocol.upright:
            shape = shape[:, body.file_axes]
        if not protocol.own_rotation and body.own_rotations is None:
            shape = without_rotation(shape)
        offset = index * protocol.spacing * np.array(protocol.direction)
        placed.append(shape / _size(shape, protocol.units) + offset[:, None])
    scene = filmed(name, placed, orbiting_camera(frames, protocol.degrees_per_frame), origin)
    if str(protocol.name).startswith("inferred"):
        return replace(scene, notes=(HOW_INFERRED,))
    return scene


def without_rotation(shape: Array) -> Array:
    """Rotate each centred frame onto the mean shape, which starts as the first frame with the most points."""
    known = np.nan_to_num(shape)
    counts = ~np.isnan(shape)
    mean = known[counts.sum(axis=(1, 2)).argmax()]
    for _ in range(UNTURNING_ROUNDS):
        turns = nearest_rotation(mean @ known.mT)
        mean = (turns @ known).sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    return turns @ shape


def _size(shape: Array, units: str) -> float:
    """Measure a centred body over all its frames, in the way that the protocol's `units` names."""
    if units == "deviation":
        return float(np.ma.masked_invalid(shape).std(axis=2).mean())
    return known_rms_radius(shape) if units == "radius" else 1.0


def in_own_camera(shape: Array, rotations: Array | None) -> Array:
    """Return a body in the coordinates of the camera that it is distributed with, or of one that looks along X."""
    if rotations is None:
        return shape[:, [1, 2, 0]]
    return full_rotations(rotations) @ shape
