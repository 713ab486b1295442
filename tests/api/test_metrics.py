import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import ortho_group

from stnrsfm import Reconstruction, Scene, evaluate
from stnrsfm.api.metrics import mislabelled
from stnrsfm.numerics.alignment import frame_errors


def test_alignment_forgives_turns_and_mirrors_but_not_scale(rigid):
    tracks, shape, rotations = rigid
    scene = Scene(name="rigid", tracks=tracks, shape=shape)
    turned = ortho_group.rvs(3, size=30, random_state=0) @ shape + 5
    scores = evaluate(Reconstruction(shape=turned, rotations=rotations), scene)
    assert scores["e3d"] < 1e-12
    assert scores["e3d_global"] > 0.5
    assert evaluate(Reconstruction(shape=1.25 * shape, rotations=rotations), scene)["e3d"] == pytest.approx(0.25)


def test_body_error_leaves_out_the_offset_between_bodies(small_scene):
    moved = small_scene.shape + small_scene.labels * np.array([0, 2, 0])[:, None]
    scores = evaluate(Reconstruction(shape=moved, rotations=small_scene.rotations), small_scene)
    assert scores["e3d_body"] < 1e-12
    assert scores["e3d"] > 0.1


def test_unknown_truth_is_left_out(rigid):
    truth, estimate = rigid[1].copy(), rigid[1].copy()
    truth[4, :, 7], estimate[4, :, 7] = np.nan, 1000
    assert frame_errors(estimate, truth).max() < 1e-12


def test_label_matching_is_one_to_one():
    truth = np.array([0, 0, 0, 1, 1, 1])
    assert mislabelled(np.array([7, 7, 7, 3, 3, 3]), truth) == 0
    assert mislabelled(np.array([1, 1, 0, 0, 0, 0]), truth) == pytest.approx(1 / 6)
    assert mislabelled(np.arange(6), truth) == pytest.approx(4 / 6)


def test_without_ground_truth_only_reprojection_is_scored(rigid):
    tracks, shape, rotations = rigid
    scores = evaluate(Reconstruction(shape=shape, rotations=rotations), Scene(name="own", tracks=tracks + 9))
    assert scores == {"e_reprojection": pytest.approx(0, abs=1e-12)}


def scaled_scores(shape, truth, labels=None):
    scene = Scene(name="a", tracks=truth[:, :2], shape=truth, labels=labels)
    return evaluate(Reconstruction(shape=shape, rotations=np.tile(np.eye(3)[:2], (len(shape), 1, 1))), scene)


def test_scaled_errors_forgive_one_mirror_but_not_one_in_each_frame():
    rng, mirror = np.random.default_rng(0), np.array([[1], [1], [-1]])
    truth, labels = rng.normal(size=(8, 3, 14)), np.repeat([0, 1], 7)
    moved = rng.uniform(0.1, 9, (8, 1, 1)) * Rotation.random(8, 0).as_matrix() @ truth + rng.normal(size=(8, 3, 1))
    for shape, mirrored in ((moved, 0), (mirror * moved, 1), (np.where(labels, mirror, 1) * moved, 0.5)):
        scores = scaled_scores(shape, truth, labels)
        assert scores["e3d_scaled_body"] < 1e-12
        assert scores["mirrored"] == mirrored
        assert (scores["e3d_scaled"] < 1e-12) == (mirrored != 0.5)
    flickering = np.concatenate([truth[:5], mirror * truth[5:]])
    assert scaled_scores(flickering, truth)["e3d"] < 1e-12
    assert scaled_scores(flickering, truth)["e3d_scaled"] > 0.2


def test_zero_depth_has_its_exact_scaled_error_and_thin_frames_are_left_out():
    truth = np.tile(np.c_[np.diag([3.0, 2, 1]), -np.diag([3.0, 2, 1])], (2, 1, 1))
    flat = truth * [[1], [1], [0]]
    flat[1], truth[1, :, 0] = np.random.default_rng(0).normal(size=(3, 6)), np.nan
    scores = scaled_scores(flat, truth)
    assert scores["e3d_scaled"] == pytest.approx(np.sqrt(1 / 14))
    assert scores["mirrored"] == 0
