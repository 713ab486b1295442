"""Scenes with a known answer that need no data."""

import numpy as np
from scipy.spatial.transform import Rotation

from stnrsfm import Reconstruction, Scene
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.filming import Filming
from stnrsfm.output.subject import Output


def filmed_demo(errors="none", camera="tripod", frames=120, **settings):
    """The demo's two figures, cut to 17 markers each, turning before a pinhole camera."""
    scene = demo(frames=frames, protocol=Protocol(degrees_per_frame=0))
    shape, labels = scene.shape[:, :, np.r_[0:33:2, 33:66:2]], np.repeat([0, 1], 17)
    for body, rate in ((labels == 0, 4), (labels == 1, -5)):
        centre = shape[:, :, body].mean(axis=2, keepdims=True)
        turns = Rotation.from_euler("z", rate * np.arange(frames)[:, None], degrees=True).as_matrix()
        shape[:, :, body] = turns @ (shape[:, :, body] - centre) + centre
    return Filming(errors=errors, camera=camera, azimuth=60, **settings).film("demo", shape, labels, None)


def lens_of(scene):
    return {"focal": scene.intrinsics.diagonal()[:2], "principal_point": scene.intrinsics[:2, 2]}


HOSTILE = '</script><img src="http://localhost:9/a" onerror="alert(1)">é'
STICK = {"head": (0, 1.7), "left_shoulder": (0.2, 1.4), "right_shoulder": (-0.2, 1.4)}
STICK |= {"left_ankle": (0.1, 0), "right_ankle": (-0.1, 0)}


def people_output():
    """Two stick figures before a camera that looks down by 30°. The second leaves after 30 of the 40 frames."""
    standing = np.array([[x, -height, 0] for x, height in STICK.values()]).T
    walk = np.linspace([0, 1, 0], [1, 1, 0.5], 40)[:, :, None]
    world = np.concatenate([standing + walk, standing * 0.8 + walk * [[-1], [1], [1]] - [[1], [0], [0]]], axis=2)
    points = Rotation.from_euler("x", 30, degrees=True).as_matrix() @ world + [[0], [0], [6]]
    present, rejected = np.ones((40, 10), dtype=bool), np.zeros((40, 10), dtype=bool)
    present[30:, 5:], rejected[7, 2] = False, True
    result = Reconstruction.from_camera(
        points,
        labels=np.repeat([0, 1], 5),
        present=present,
        rejected=rejected,
        depth_uncertainty=np.full((40, 10), 0.05),
        verdict=("Only the depth of body 0 can be trusted.",),
    )
    bones = np.array([[0, 1], [0, 2], [1, 3], [2, 4]])
    scene = Scene(
        name=HOSTILE,
        tracks=np.where(present[:, None], points[:, :2] / points[:, 2:], np.nan),
        labels=result.labels,
        skeleton=np.r_[bones, bones + 5],
        body_names=(HOSTILE, "Bo Li"),
        point_names=tuple(f"{body}:{joint}" for body in (HOSTILE, "Bo Li") for joint in STICK),
        frame_numbers=100 + 2 * np.arange(40),
        y_down=True,
    )
    return Output(result, scene, f"ours_plus on {HOSTILE}", fps=50)
