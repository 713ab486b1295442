"""`world_points`: a result in metres, in a world that stands still on its floor."""

import numpy as np

from stnrsfm.api.unit import Length, unit_of
from stnrsfm.errors import InputError
from stnrsfm.numerics import Array
from stnrsfm.scene import Reconstruction, Scene


def world_points(
    result: Reconstruction,
    scene: Scene | None = None,
    *,
    length: Length | None = None,
    body_size: float | None = None,
) -> Array:
    """The points in metres, with Z up, the floor at 0 and the origin below the camera. Y leads away from the camera.

    Args:
        result: one with a `floor`.
        scene: its input, which names the points and says which were seen. A stored result has the names itself.
        length: two points and the metres between them, such as `("left_hip", "left_knee", 0.45)`.
        body_size: or else the metres from end to end of the largest body. With neither, a result that `stnrsfm`
            stored has the unit that it was written with, and any other assumes 1.7 m.

    Returns:
        (F, 3, P), with NaN while a body is away.

    Raises:
        InputError: the result has no floor, or the length cannot be used.
    """
    if result.floor is None:
        raise InputError("no floor is found, so there is no fixed world")
    stored = result.details.get("metres_per_unit") if length is None and body_size is None else None
    metres = stored or unit_of(result, scene or result.as_scene(), length, body_size).metres
    return np.where(result.in_view()[:, None], on_the_floor(result.in_camera(), result.floor) * metres, np.nan)


def on_the_floor(points: Array, floor: Array) -> Array:
    """Camera coordinates (..., 3, P) as those of the world, in the same units."""
    up = floor[:3]
    right = np.cross([0, 0, 1], up)
    # A camera that looks almost straight down has no "ahead", but its image has a right.
    if np.linalg.norm(right) < 0.5:
        right = np.array([1, 0, 0]) - up[0] * up
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(up, right), up]) @ points + [[0], [0], [floor[3]]]
