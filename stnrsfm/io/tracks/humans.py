"""The joints of the usual human models, for files that only number them."""

from collections.abc import Sequence

import numpy as np

from stnrsfm.io.records import TrackFile
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly


def _both(*joints: str) -> list[str]:
    return [f"{side}_{joint}" for joint in joints for side in ("left", "right")]


def _one(side: str, *joints: str) -> list[str]:
    return [f"{side}_{joint}" for joint in joints]


def _numbered(**counts: int) -> list[str]:
    return [f"{part}_{number}" for part, count in counts.items() for number in range(count)]


_ARM, _LEG, _FOOT = ("shoulder", "elbow", "wrist"), ("hip", "knee", "ankle"), ("big_toe", "small_toe", "heel")
_COCO = ["nose", *_both("eye", "ear", *_ARM, *_LEG)]
_HALPE = [*_COCO, "head", "neck", "pelvis", *_both(*_FOOT)]
_FACE_AND_HANDS = _numbered(face=68, left_hand=21, right_hand=21)
_ARMS, _LEGS = ([*_one("right", *limb), *_one("left", *limb)] for limb in (_ARM, _LEG))
_FEET = [*_one("left", *_FOOT), *_one("right", *_FOOT)]
_EYES_AND_EARS = ["right_eye", "left_eye", "right_ear", "left_ear"]
_EYE = ("eye_inner", "eye", "eye_outer")

OPENPOSE = {
    "MPI": ["head", "neck", *_ARMS, *_LEGS, "chest"],
    "COCO-18": ["nose", "neck", *_ARMS, *_LEGS, *_EYES_AND_EARS],
    "BODY_25": ["nose", "neck", *_ARMS, "pelvis", *_LEGS, *_EYES_AND_EARS, *_FEET],
    "BODY_25B": [*_COCO, "neck", "head", *_FEET],
}
COCO = {
    "COCO-17": _COCO,
    "Halpe-26": _HALPE,
    "COCO-WholeBody": [*_COCO, *_FEET, *_FACE_AND_HANDS],
    "Halpe-136": [*_HALPE, *_FACE_AND_HANDS],
}
MEDIAPIPE = [
    *("nose", *_one("left", *_EYE), *_one("right", *_EYE), *_both("ear"), "mouth_left", "mouth_right"),
    *_both(*_ARM, "pinky", "index", "thumb", *_LEG, "heel", "foot_index"),
]
# Each joint hangs on the first of these that the model has. A * stands for the joint's own side.
_PARENTS = {
    **{"nose": ("neck",), "head": ("neck",), "chest": ("neck",), "pelvis": ("neck",)},
    **{"*_eye": ("nose",), "*_ear": ("*_eye",), "*_shoulder": ("neck", "left_shoulder")},
    **{"*_elbow": ("*_shoulder",), "*_wrist": ("*_elbow",), "*_hip": ("pelvis", "chest", "*_shoulder")},
    **{"*_knee": ("*_hip",), "*_ankle": ("*_knee",), "*_small_toe": ("*_big_toe",)},
    **dict.fromkeys(("*_heel", "*_big_toe", "*_foot_index"), ("*_ankle",)),
    **dict.fromkeys(("*_pinky", "*_index", "*_thumb"), ("*_wrist",)),
}


def bones_of(joints: Sequence[str]) -> Array:
    """(B, 2) for joints that are named as in the models here."""
    places, bones = {joint: place for place, joint in enumerate(joints)}, set()
    parents = _PARENTS | ({} if "pelvis" in places else {"right_hip": ("left_hip",)})
    for side in ("left", "right"):
        for joint, choices in parents.items():
            child = places.get(joint.replace("*", side))
            parent = next((places[name] for c in choices if (name := c.replace("*", side)) in places), None)
            if child is not None and parent not in (None, child):
                bones.add((parent, child))
    return np.array(sorted(bones), dtype=int).reshape(-1, 2)


def model_of(detections: Array, models: dict[str, list[str]]) -> tuple[str, list[str], Array]:
    """The name, joints and bones of the model that fits `detections` (N, 3, J). The joints of any other are numbered.

    Of two models with as many joints, the wrong one has bones that run across the body, and so are longer.
    """
    count, sample = detections.shape[2], detections[evenly(len(detections), 500)]
    points = np.where(sample[:, 2:] <= 0, np.nan, sample[:, :2])

    def bone_length(model: tuple[str, list[str], Array]) -> float:
        lengths = np.linalg.norm(np.diff(points[:, :, model[2]])[..., 0], axis=1)
        return float(np.nansum(lengths) / max(np.sum(lengths >= 0), 1))

    fitting = [(name, joints, bones_of(joints)) for name, joints in models.items() if len(joints) == count]
    unnamed = f"{count} unnamed points", list(map(str, range(count))), np.empty((0, 2), dtype=int)
    return min(fitting, key=bone_length, default=unnamed)


def add_mediapipe_bones(found: TrackFile) -> None:
    """If the points have MediaPipe's names, or its 33 numbers and coordinates that are shares of the image."""
    names = [name.lower().removesuffix(".0") for name in found.point_names or ()]  # pandas makes floats of a row
    if len(names) != len(MEDIAPIPE):
        return
    numbered = [name.removeprefix("landmark").lstrip("_") for name in names] == list(map(str, range(len(names))))
    if set(names) == set(MEDIAPIPE) or (numbered and found.in_shares_of_the_image()):
        found.skeleton = bones_of(MEDIAPIPE if numbered else names)
        found.joint_names = tuple(MEDIAPIPE) if numbered else None
        found.kind += ", as MediaPipe's pose"
