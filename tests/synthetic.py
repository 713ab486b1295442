"""Scenes with a known answer that need no data."""

import numpy as np
from scipy.spatial.transform import Rotation

from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.filming import Filming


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
