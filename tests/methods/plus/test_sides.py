"""Left and right limbs that a detector exchanges for a step at a time."""

import numpy as np
import pytest

from stnrsfm import joint_angles, reconstruct
from stnrsfm.datasets.demo import demo_video

LOWER = ("knee", "ankle")


@pytest.fixture(scope="module")
def scene():
    return demo_video(frames=150)


def solved(scene, tracks, **settings):
    lens = scene.lens_settings()
    return reconstruct(tracks, scene.labels, point_names=scene.point_names, **lens, **settings)


def with_legs_exchanged(scene, frames, joints):
    """Of the person A."""
    left, right = ([scene.point_names.index(f"A:{side}_{joint}") for joint in joints] for side in ("left", "right"))
    tracks = scene.tracks.copy()
    tracks[np.ix_(frames, [0, 1], left + right)] = scene.tracks[np.ix_(frames, [0, 1], right + left)]
    return tracks


@pytest.mark.parametrize("joints", [LOWER, ("hip", *LOWER)])
def test_exchanged_legs_are_put_back_and_marked(scene, joints):
    frames = np.flatnonzero(np.arange(150) // 15 % 2)
    clean, found = solved(scene, scene.tracks), solved(scene, with_legs_exchanged(scene, frames, joints))
    assert not any("Left and right" in line for line in clean.verdict)
    for knee in ("left_knee", "right_knee"):
        one, other = (joint_angles(result, scene)[0][knee].flexion for result in (clean, found))
        assert np.abs(one - other).max() < 2
    assert found.rejected[frames, scene.point_names.index("A:left_ankle")].all()
    assert "Left and right limbs were exchanged in 75 of the frames, and are put back." in found.verdict


def test_an_exchange_leaves_a_point_its_only_detections(scene):
    frames = np.arange(60, 75)
    tracks = with_legs_exchanged(scene, frames, LOWER)
    left, right = (scene.point_names.index(f"A:{side}_ankle") for side in ("left", "right"))
    tracks[np.setdiff1d(np.arange(150), frames[5:7]), :, left] = np.nan
    tracks[frames, :, right] = np.nan
    found = solved(scene, tracks)
    assert np.isfinite(found.shape).all()
    assert not found.reliable_frames[frames[5:7], 0].any()


def test_without_a_model_an_even_split_is_in_doubt_and_not_reliable(scene):
    found = solved(scene, with_legs_exchanged(scene, np.arange(40, 115), LOWER), model="none")
    assert not found.reliable_frames[:, 0].any()
    assert any("Left and right stay in doubt" in line for line in found.verdict)


def test_a_hip_has_no_angle_while_the_mirror_image_is_open(scene):
    found = reconstruct(scene.tracks, scene.labels, method="ours_plus")
    angles = joint_angles(found, scene)[0]
    assert np.isnan(angles["left_hip"].flexion).all()
    assert np.isfinite(angles["left_knee"].flexion).all()
