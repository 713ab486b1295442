"""Choosing the points that a scene is scored on, and comparing true heights with those that were found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred_on_known, full_rotations, known_rms_radius
from stnrsfm.scene import Reconstruction, Scene

LIMB_JOINTS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")


def scored_on(scene: Scene, parts: Sequence[str]) -> Scene:
    """Keep the truth only where a point is seen, and only for the points whose names hold one of the `parts`."""
    assert scene.shape is not None
    named = np.array([any(part in name for part in parts) for name in scene.name_of_each_point()])
    return replace(scene, shape=np.where(named & ~np.isnan(scene.tracks[:, :1]), scene.shape, np.nan))


def true_and_found_heights(result: Reconstruction, scene: Scene, body: Array) -> tuple[Array, Array] | None:
    """Return the true and the found heights (F, P) of one body's points over their centre, in radii of the body.

    Return None unless both the result and the scene know which way is up.
    """
    if result.floor is None or scene.up is None or scene.shape is None or scene.rotations is None:
        return None
    truth = full_rotations(scene.rotations) @ scene.shape[:, :, body]
    estimate = np.where(np.isnan(truth), np.nan, result.in_camera()[:, :, body])
    pair = centred_on_known(truth), centred_on_known(estimate)
    true, found = (
        up @ points / known_rms_radius(points) for up, points in zip((scene.up, result.floor[:3]), pair, strict=True)
    )
    return true, found
