"""Fit the built-in `person` to CMU's motion capture: python -m experiments.fitting.person

It downloads 180 MB the first time. The takes come on two skeletons, neither of which has a detector's points. So only
the directions of their bones are kept. The lengths are an adult's, and the face and the feet are added as rigid parts.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from stnrsfm import BodyModel
from stnrsfm.datasets.files import TRAINING, fetch_all, published_files
from stnrsfm.io.motion_file import MotionFile
from stnrsfm.models.learning import fitted_model
from stnrsfm.models.storage import PERSON, save_model
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, rms_radius

FRAME_STEP = 12  # ten poses a second
MOST_POSES, MOST_CLIMBING_POSES = 200, 60  # of a take; subject 1 only climbs, which few filmed people do
BUILD_SPREAD = 0.04  # of each length
# In centimetres: the usual length of each bone, from its parent. The neck is halfway between the shoulders.
TRUNK = 50.0
LIMBS = {
    "shoulder": ("neck", 17.0),
    "elbow": ("shoulder", 29.0),
    "wrist": ("elbow", 25.0),
    "hip": ("pelvis", 10.0),
    "knee": ("hip", 42.0),
    "ankle": ("knee", 41.0),
}
# Forwards, outwards and upwards: from the base of the skull, and from the ankle.
FACE = {"nose": (10.5, 0, 5), "head": (1, 0, 19), "eye": (8, 3.2, 8.5), "ear": (0, 7.5, 6.5)}
FOOT = {"big_toe": (17, -2, -6), "small_toe": (14, 4, -6), "heel": (-5, 0, -6)}
# Trackers disagree about where these are, by about so much in each direction.
DISAGREEMENT = {"head": 5.0, "neck": 3.0, "pelvis": 3.0, "shoulder": 1.5, "hip": 1.5, "knee": 1.5}
SIDES = {"left": 1, "right": -1}
# What each skeleton calls the joints, after an l or an r. An AMC's point is the end of the bone with its name.
JOINTS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle", "toes")
SKELETONS = {
    ".amc": ("clavicle", "humerus", "radius", "hipjoint", "femur", "tibia", "foot"),
    ".bvh": ("Shldr", "ForeArm", "Hand", "Thigh", "Shin", "Foot", "Foot_end"),
}


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def axes(leftwards: Array, leading: Array, pitch: float) -> Array:
    """Forwards, left and up (F, 3, 3) as columns, for a part whose `leading` vector is `pitch` degrees above level."""
    leading, angle = unit(leading), np.radians(pitch)
    left = unit(leftwards - leading * np.sum(leftwards * leading, axis=1, keepdims=True))
    forward = np.cos(angle) * leading - np.sin(angle) * np.cross(leading, left)
    return np.stack([forward, left, np.cross(forward, left)], axis=2)


def poses(path: Path, rng: np.random.Generator) -> dict[str, Array]:
    """Each point of Halpe's 26 in some frames (F, 3) of a take."""
    motion = MotionFile(path=str(path), first_frame=2, frame_step=FRAME_STEP).load()  # a BVH begins with a T-pose
    frames = evenly(len(motion.shape), MOST_CLIMBING_POSES if path.name.startswith("01_") else MOST_POSES)
    given = dict(zip(motion.names or (), motion.shape[frames].transpose(2, 0, 1), strict=True))
    old = {
        f"{side}_{joint}": given[side[0] + name]
        for side in SIDES
        for joint, name in zip(JOINTS, SKELETONS[path.suffix], strict=True)
    }
    old |= {
        "neck": (old["left_shoulder"] + old["right_shoulder"]) / 2,
        "pelvis": (old["left_hip"] + old["right_hip"]) / 2,
    }

    def build() -> Array:
        return np.exp(BUILD_SPREAD * rng.standard_normal((len(frames), 1)))

    trunk = old["neck"] - old["pelvis"]
    scale = TRUNK / np.quantile(np.linalg.norm(trunk, axis=1), 0.8)
    new = {"pelvis": 0 * trunk, "neck": scale * build() * trunk}
    for joint, (parent, length) in LIMBS.items():
        own = length * build()
        for side in SIDES:
            start = parent if parent in ("neck", "pelvis") else f"{side}_{parent}"
            new[f"{side}_{joint}"] = new[start] + own * unit(old[f"{side}_{joint}"] - old[start])
    if path.suffix == ".bvh":
        skull, eyes = given["head"], (given["leftEye"] + given["rightEye"]) / 2
        head = axes(given["leftEye"] - given["rightEye"], eyes - skull, 45)
    else:  # its points do not show the head's turn, so it faces as the shoulders do
        skull = given["upperneck"]
        head = axes(old["left_shoulder"] - old["right_shoulder"], given["head"] - skull, 90)
    skull = new["neck"] + scale * (skull - old["neck"])
    for side, outwards in SIDES.items():
        toes = old[f"{side}_toes"] - old[f"{side}_ankle"]
        foot = axes(np.cross(old[f"{side}_knee"] - old[f"{side}_ankle"], toes), toes, -15)
        for parts, origin, turn in ((FACE, skull, head), (FOOT, new[f"{side}_ankle"], foot)):
            for part, offset in parts.items():
                name = part if part in ("nose", "head") else f"{side}_{part}"
                new[name] = origin + turn @ np.multiply(offset, [1, outwards, 1])
    return new


def with_disagreement(model: BodyModel, shapes: Array) -> BodyModel:
    """With room for each tracker's own idea of a point. `shapes` are the model's poses in centimetres."""
    spreads = np.array([DISAGREEMENT.get(name.rpartition("_")[2], 0) for name in model.point_names])
    variances = np.tile(spreads / rms_radius(centred(shapes)), 3) ** 2
    return replace(model, covariances=model.covariances + np.diag(variances).astype(np.float32))


def main() -> None:
    files = fetch_all([name for name in published_files() if name.startswith(TRAINING)])
    rng = np.random.default_rng(0)
    takes = [poses(path, rng) for path in files if path.suffix in SKELETONS]
    names = sorted(takes[0])
    shapes = np.concatenate([np.stack([take[name] for name in names], axis=2) for take in takes])
    source = (
        f"{len(shapes):,} poses from {len(takes)} takes of CMU's motion capture (mocap.cs.cmu.edu, NSF EIA-0196217)"
    )
    model = with_disagreement(fitted_model([shapes], names, "person", source, most_frames=len(shapes)), shapes)
    save_model(PERSON, model)
    print(f"{len(model.weights)} Gaussians over {len(names)} points, from {source}")


if __name__ == "__main__":
    main()
