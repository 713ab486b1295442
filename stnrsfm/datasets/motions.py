"""A user's 3D file as a whole captured scene."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.datasets.compose import filmed, orbiting_camera
from stnrsfm.datasets.filming import Filming
from stnrsfm.io.motion_file import MotionFile, subjects_of
from stnrsfm.numerics import Array
from stnrsfm.scene import Motion, Scene


def filmed_motion(name: str, motion: Motion, labels: Array | None, degrees_per_frame: float) -> Scene:
    """Bodies that were captured together, before the orbiting camera."""
    scene = filmed(name, [motion.shape], orbiting_camera(len(motion.shape), degrees_per_frame))
    count = "no subject labels" if labels is None else f"{len(np.unique(labels))} labelled subjects"
    note = f"{len(motion.shape)} frames of {motion.shape.shape[2]} points, {count}"
    return replace(scene, labels=labels, point_names=motion.names, notes=(note,))


def labels_by_prefix(motion: Motion) -> Array | None:
    """The subject of each point, or None if the names do not tell subjects apart."""
    subjects, labels = np.unique(subjects_of(motion.names or ()), return_inverse=True)
    return labels if len(subjects) > 1 else None


def capture(degrees_per_frame: float = 5.0, **file: object) -> Scene:
    """`dataset=capture`: one 3D file as a scene. Label prefixes give the true bodies."""
    source = MotionFile(**file)  # type: ignore[arg-type]
    motion = source.load()
    return filmed_motion(Path(str(source.path)).stem, motion, labels_by_prefix(motion), degrees_per_frame)


def filmed_file(**settings: Any) -> Scene:
    """`dataset=filmed`: one 3D file before a pinhole camera."""
    filming = Filming(**{field.name: settings.pop(field.name) for field in fields(Filming) if field.name in settings})
    source = MotionFile(**settings)
    motion = source.load()
    return filming.film(Path(str(source.path)).stem, motion.shape, labels_by_prefix(motion), motion.names)
