"""Scenes with a known answer that need no data."""

import numpy as np
from scipy.spatial.transform import Rotation

from stnrsfm import Scene
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.filming import Filming
from stnrsfm.lens import intrinsic_matrix, projected


def bent_sheet(views=12, points=100, noise=0.5, bend=1.0, distance=2.0, seed=0, video=False):
    """A unit sheet rolled along a changing direction, which stretches nothing, before a close camera."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(points)))
    cells = rng.permutation(side**2)[:points]
    flat = (np.array(np.divmod(cells, side)) + rng.uniform(0.15, 0.85, (2, points))) / side - 0.5
    if video:
        draws = np.sin(np.arange(views)[:, None] * rng.uniform(0.04, 0.12, 10) + rng.uniform(0, 7, 10))
    else:
        draws = rng.uniform(-1, 1, (views, 10))
    arc, shapes = np.linspace(-0.8, 0.8, 801), []
    for heading, curl, wave, phase, *tilt, x, y, z in draws:
        along, across = Rotation.from_euler("z", 1.6 * heading).as_matrix()[:2, :2] @ flat
        slope = bend * (2 * curl * arc + 0.4 * wave * np.sin(7 * arc + 3 * phase))
        profile = [np.interp(along, arc, np.cumsum(part(slope)) * (arc[1] - arc[0])) for part in (np.cos, np.sin)]
        sheet = np.array([profile[0], across, profile[1]])
        turn = Rotation.from_rotvec(0.5 * np.array(tilt)) * Rotation.from_euler("z", -1.6 * heading)
        place = [[0.15 * x], [0.15 * y], [distance * (1 + 0.2 * z)]]
        shapes.append(turn.as_matrix() @ (sheet - sheet.mean(axis=1, keepdims=True)) + place)
    shape, intrinsics = np.array(shapes), intrinsic_matrix(300 * distance, (320, 240))
    tracks = projected(shape, intrinsics) + rng.normal(scale=noise, size=(views, 2, points))
    return Scene(name="sheet", tracks=tracks, shape=shape, labels=np.zeros(points, int), intrinsics=intrinsics)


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
