"""ours_plus before a pinhole camera and a detector. The real scenes here are those that it was tuned on."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stnrsfm import Scene, evaluate, reconstruct
from stnrsfm.datasets.cmu import filmed_salsa
from stnrsfm.datasets.shelf import shelf
from stnrsfm.numerics.alignment import scaled_alignments
from stnrsfm.numerics.geometry import centred
from stnrsfm.numerics.lens import projected
from synthetic import filmed_demo, lens_of

NOISY = filmed_demo("noise")


def solved(scene, **settings):
    return reconstruct(scene.tracks, method="ours_plus", confidence=scene.confidence, **lens_of(scene) | settings)


@cache
def plain():
    return solved(NOISY)


def pixels(result):
    return projected(result.in_camera(), result.intrinsics)


def test_the_scene_is_unmirrored_and_each_body_is_at_its_distance():
    result, scores = plain(), evaluate(plain(), NOISY)
    assert scores["mirrored"] == scores["e_ms"] == 0
    assert scores["e3d_scaled"] < 0.1
    assert scores["e3d_scaled_body"] < 0.1
    metres = np.linalg.norm(centred(NOISY.shape)) / np.linalg.norm(result.shape)
    distances = [result.details[f"distance_{body}"] * metres for body in result.labels[[0, -1]]]
    assert np.mean(distances) == pytest.approx(4.1, rel=0.07)
    assert distances[0] > distances[1]  # the camera stands on the second body's side


def test_the_noise_is_measured_and_reduced():
    exact = filmed_demo().tracks
    np.testing.assert_allclose(plain().noise, 0.6 * 3, rtol=0.25)  # its white part
    assert np.linalg.norm(pixels(plain()) - exact) < 0.95 * np.linalg.norm(NOISY.tracks - exact)
    assert plain().rejected.mean() < 0.005


def test_cleaning_and_shrinking_can_be_switched_off():
    raw = solved(NOISY, cleaning=False)
    np.testing.assert_allclose(pixels(raw), NOISY.tracks, atol=0.01)
    brief = replace(NOISY, tracks=NOISY.tracks[:16, :, :8], shape=None, labels=None, rotations=None, confidence=None)
    shrunk, whole = solved(brief), solved(brief, shrinking=False)
    assert centred(shrunk.shape[:, 2]).std() < 0.8 * centred(whole.shape[:, 2]).std()
    assert not shrunk.details["reliable"]
    assert not whole.details["reliable"]


def test_units_and_the_order_of_the_points_make_no_difference():
    order = np.random.default_rng(0).permutation(34)
    lens = {"focal": 1400 * 4, "principal_point": (960 * 4, 540 * 4)}
    moved = reconstruct(4 * NOISY.tracks[:, :, order], method="ours_plus", **lens)
    np.testing.assert_allclose(moved.shape / 4, plain().shape[:, :, order], atol=1e-3)
    np.testing.assert_array_equal(moved.rejected, plain().rejected[:, order])


@pytest.mark.parametrize("lens", [{}, {"focal": "orthographic"}])
def test_bodies_come_and_go(lens):
    away = np.zeros((120, 34), dtype=bool)
    away[:25, 17:] = away[60:75] = away[110:, :17] = True
    scene = replace(NOISY, tracks=np.where(away[:, None], np.nan, NOISY.tracks))
    result = solved(scene, **lens)
    np.testing.assert_array_equal(result.present, ~away)
    assert np.isfinite(result.shape).all()
    scores = evaluate(result, replace(scene, shape=np.where(away[:, None], np.nan, scene.shape)))
    assert scores["e_ms"] == 0
    assert scores["e3d_scaled_body"] < 0.2


def test_a_doubtful_observation_counts_for_less():
    tracks, confidence = NOISY.tracks[:, :, :17].copy(), np.ones((120, 17))
    tracks[50:66, 0, 4] += 30 * np.hanning(16)  # a smooth drift, which no test for jumps can find
    confidence[50:66, 4] = 0.02
    exact = filmed_demo().tracks[50:66, :, 4]
    results = (reconstruct(tracks, 1, method="ours_plus", confidence=c, **lens_of(NOISY)) for c in (None, confidence))
    believed, doubted = (np.abs(pixels(result)[50:66, :, 4] - exact).mean() for result in results)
    assert doubted < 0.7 * believed


def test_the_focal_length_is_found_from_a_poor_guess():
    scene = filmed_demo(distance=3.0, focal=700)
    found = solved(scene, focal="auto", image_size=(1920, 1080))  # the guess is 1920
    assert found.details["focal"] == pytest.approx(700, rel=0.3)
    assert evaluate(found, scene)["mirrored"] == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t[:4],
        lambda t: t[:30, :, :5],
        lambda t: t[[0] * 20],
        lambda t: t[np.random.default_rng(0).permutation(120)[:30]],
        lambda t: np.concatenate([t[:30], t[:30, :, :2]], axis=2),
        lambda t: np.where((np.arange(30)[:, None, None] > 0) & (np.arange(34) >= 17), np.nan, t[:30]),
    ],
    ids=["4 frames", "5 points", "still", "shuffled", "repeated points", "a body in one frame"],
)
def test_poor_tracks_still_give_points_on_their_rays(change):
    tracks = change(NOISY.tracks)
    result = reconstruct(tracks, method="ours_plus", **lens_of(NOISY))
    assert (result.in_camera()[:, 2] > 0).all()
    assert np.nanmedian(np.abs(pixels(result) - tracks)) < 3


def test_accuracy_on_salsa_with_faults_before_a_handheld_camera(real_data):
    real_data("salsa/60_03.bvh", "salsa/61_03.bvh", "camera_paths/fr3_long_office.txt")
    scene = filmed_salsa(3, camera="handheld", errors="faults")
    result = solved(scene)
    scores = evaluate(result, scene)
    assert scores["e3d_scaled"] < 0.12
    assert scores["e3d_scaled_body"] < 0.09
    assert scores["mirrored"] == scores["e_ms"] == 0
    assert scores["jumps_found"] > 0.9
    assert scores["good_rejected"] < 0.01
    assert result.rejected[scene.flips & ~np.isnan(scene.tracks[:, 0])].mean() > 0.8
    bones = {tuple(scene.point_names[end].partition(":")[2] for end in pair) for pair in result.skeleton}
    assert {("lThigh", "lShin"), ("rShin", "rFoot"), ("lShldr", "lForeArm"), ("rForeArm", "rHand")} <= bones


@pytest.mark.parametrize(
    ("people", "model", "whole", "body"), [(2, "none", 0.12, 0.10), (4, "none", 0.2, 0.11), (4, "person", 0.2, 0.11)]
)
def test_accuracy_on_real_detections(real_data, people, model, whole, body):
    real_data("shelf/0", "shelf/skel.txt")
    scene = shelf(0, people)
    result = solved(scene, model=model, point_names=scene.point_names)
    scores = evaluate(result, scene)
    assert len(set(result.labels)) == people
    assert scores["e_ms"] == 0
    assert scores["e3d_scaled"] < whole
    assert scores["e3d_scaled_body"] < body
    bodies = [scene.labels == label for label in range(people)]
    # Two of the four are seen for only 80 frames, and one of those is half out of the image.
    errors = [
        [np.nanmean(scaled_alignments(shape[..., members], scene.shape[..., members], False)[1]) for members in bodies]
        for shape in (result.shape, reconstruct(scene.tracks, method="flat").shape)
    ]
    ratios = np.sort(np.divide(*errors))
    assert ratios[1] < 0.6
    assert ratios[-1] < 1.1


def test_without_a_lens_the_camera_may_still_come_closer(real_data):
    real_data("salsa/60_03.bvh", "salsa/61_03.bvh", "camera_paths/fr3_long_office.txt")
    scene = filmed_salsa(3, camera="handheld", errors="noise")
    dancer = Scene(name="one", tracks=scene.tracks[:, :, :19], shape=scene.shape[:, :, :19])
    scores = evaluate(reconstruct(dancer.tracks, 1, method="ours_plus"), dancer)
    assert scores["e_reprojection"] < 0.03
    assert scores["e3d_scaled"] < 0.14  # zero depth gives 0.24, and so does a fixed scale
