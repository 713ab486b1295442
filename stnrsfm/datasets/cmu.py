"""Takes from CMU's motion-capture database: two salsa dancers, and one person's labelled activities."""

from dataclasses import replace

import numpy as np

from stnrsfm.datasets.compose import filmed, orbiting_camera
from stnrsfm.datasets.files import fetch
from stnrsfm.datasets.motions import MotionFile
from stnrsfm.errors import require_choice
from stnrsfm.scene import Scene

SALSA_TAKES = (1, 3, 5, 10, 12)
_LIMBS = ("Shldr", "ForeArm", "Hand", "Thigh", "Shin", "Foot", "Foot_end")
SALSA_JOINTS = ("hip", "abdomen", "chest", "neck", "head", *(side + joint for side in "lr" for joint in _LIMBS))
ACTIVITY_TAKES = (29, 30, 31)
FRAMES_PER_LABEL = 12


def salsa(take: int, frame_step: int = 4, degrees_per_frame: float = 5.0) -> Scene:
    """Subjects 60 and 61, captured together: the open stand-in for UMPM."""
    require_choice("dataset.take", take, *SALSA_TAKES)
    dancers = []
    for subject in (60, 61):
        path = fetch(f"salsa/{subject}_{take:02}.bvh")
        motion = MotionFile(path=str(path), first_frame=1, frame_step=frame_step).load()  # frame 0 is a T-pose
        dancers.append(motion.shape[:, :, [(motion.names or ()).index(joint) for joint in SALSA_JOINTS]])
    camera = orbiting_camera(min(map(len, dancers)), degrees_per_frame)
    names = tuple(f"{subject}:{joint}" for subject in (60, 61) for joint in SALSA_JOINTS)
    return replace(filmed(f"salsa_{take:02}", dancers, camera, "stand-in"), point_names=names)


def activities(take: int, degrees_per_frame: float = 5.0) -> Scene:
    """Subject 13, one frame for each activity label of Fox, Hughes, Sudderth and Jordan (2014)."""
    require_choice("dataset.take", take, *ACTIVITY_TAKES)
    skeleton, path = fetch("activities/13.asf"), fetch(f"activities/13_{take}.amc")
    motion = MotionFile(path=str(path), skeleton=str(skeleton), frame_step=FRAMES_PER_LABEL).load()
    labels = np.loadtxt(fetch(f"activities/13_{take}_labels.txt"), dtype=int)
    scene = filmed(f"activities_{take}", [motion.shape], orbiting_camera(len(motion.shape), degrees_per_frame))
    return replace(scene, activities=labels, point_names=motion.names)
