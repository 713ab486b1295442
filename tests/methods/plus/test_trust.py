"""The verdict on the depth. The clips here are among those that it was fitted on."""

import csv
import json
import warnings
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points
from types import SimpleNamespace

import numpy as np
import pytest

from stnrsfm import Reconstruction, ReconstructionWarning, Scene, evaluate, load_result, reconstruct, save_result
from stnrsfm.api.track_file import load_track_file
from stnrsfm.datasets.clips import clip
from stnrsfm.datasets.compose import Protocol, filmed, level_camera, orbiting_camera
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.files import published_files
from stnrsfm.datasets.mocap import single
from stnrsfm.datasets.rats import rat, two_rats
from stnrsfm.datasets.scans import face_background
from stnrsfm.harness.studies.loading import load_study
from stnrsfm.harness.studies.records import Record
from stnrsfm.io.selection import part_of
from stnrsfm.methods.plus.tracks.landmarks import landmarks
from stnrsfm.numerics.geometry import flattened, full_rotations
from stnrsfm.numerics.viewpoint import apparent_turn
from stnrsfm.report.trust import Check, real_trust_table, trust_table
from synthetic import filmed_demo, lens_of, roaming

STILL = demo(frames=60, protocol=Protocol(degrees_per_frame=0))
CORNERS = np.array([[50.0, 1850, 100], [60, 80, 1000]])


def plus(scene):
    lens = {} if scene.intrinsics is None else lens_of(scene)
    return reconstruct(scene.tracks, method="ours_plus", **lens)


def relative_error(result, scene):
    flat = reconstruct(scene.tracks, method="flat")
    return evaluate(result, scene)["e3d_scaled_body"] / evaluate(flat, scene)["e3d_scaled_body"]


@cache
def one_turning_and_one_not():
    turning = demo(frames=60, protocol=Protocol(degrees_per_frame=0)).shape[:, :, 0:33:2]
    centre = turning.mean(axis=2, keepdims=True)
    turning = full_rotations(level_camera(6 * np.arange(60)))[:, [2, 0, 1]] @ (turning - centre) + centre
    scene = filmed("two", [turning, STILL.shape[:, :, 33::2]], level_camera(np.full(60, 60)))
    return scene, plus(scene)


def test_each_body_gets_its_own_verdict():
    scene, result = one_turning_and_one_not()
    turning, still = result.labels[[0, -1]]
    details = result.details
    assert (details[f"reliable_{turning}"], details[f"reliable_{still}"]) == (1, 0)
    assert details["reliable"] == details["offsets_reliable"] == details[f"mirror_reliable_{turning}"] == 0
    assert details[f"expected_error_{turning}"] < details["expected_error"] < details[f"expected_error_{still}"]
    assert result.verdict[0].startswith(f"Only the depth of body {turning} can be trusted")
    assert result.verdict[1].startswith(f"Body {still} turns ")
    assert result.depth_uncertainty[:, :17].mean() < result.depth_uncertainty[:, 17:].mean() / 2
    assert evaluate(result, scene)["coverage"] > 0.85


def test_the_verdict_follows_the_units_and_the_order_of_the_points_and_is_stored(tmp_path):
    scene, result = one_turning_and_one_not()
    moved = reconstruct(100 * scene.tracks[:, :, ::-1], method="ours_plus")
    np.testing.assert_allclose(moved.depth_uncertainty[:, ::-1], 100 * result.depth_uncertainty, rtol=1e-3)
    save_result(tmp_path / "result.npz", result)
    stored = load_result(tmp_path / "result.npz")
    assert stored.verdict == moved.verdict == result.verdict
    np.testing.assert_array_equal(stored.depth_uncertainty, result.depth_uncertainty)


@pytest.mark.parametrize("tracks", [STILL.tracks, STILL.tracks[[0] * 20]], ids=["gestures", "nothing moves"])
def test_a_still_view_gets_a_flat_result_and_no_invented_turn(tracks):
    with pytest.warns(ReconstructionWarning, match="turns .*give a body model"):
        result = reconstruct(tracks, method="ours_plus")
    assert result.verdict[0] == "The depth cannot be trusted."
    assert result.in_camera()[:, 2].std() < 0.15 * result.in_camera()[:, :2].std()
    assert not np.ptp(result.rotations, axis=0).any()


@pytest.mark.parametrize(
    ("source", "number", "reliable"),
    [
        ("yoga", 0, 0),
        ("walking", 3, 0),
        ("pickup", 16, 0),
        ("yoga", 19, 0),
        ("walking", 4, 0),
        ("pickup", 8, 1),
        ("face", 6, 1),
        ("dance", 17, 1),
    ],
)
def test_clips_are_good_or_else_no_worse_than_flat(real_data, source, number, reliable):
    real_data(f"mocap/{source}.mat")
    scene = clip(source, number)
    result = plus(scene)
    assert result.details["reliable"] == reliable
    assert relative_error(result, scene) < (0.45 if reliable else 1.1)


def test_five_points_are_too_few_to_trust(real_data):
    real_data("mocap/walking.mat")
    result = reconstruct(clip("walking", 9).tracks[:, :, :5], method="ours_plus")
    assert result.details["reliable"] == 0


@pytest.mark.parametrize("name", ["lp_fly.csv", "dlc_mouse.csv"])
def test_a_tethered_fly_and_a_mouse_from_above_show_no_other_side(real_data, name):
    result = plus(load_track_file(real_data(f"trackers/{name}")))
    assert result.details["reliable"] == 0
    assert "turns by only" in result.verdict[1]
    assert result.in_camera()[:, 2].std() < 0.15 * result.in_camera()[:, :2].std()


@pytest.mark.parametrize(("source", "most"), [("dance", 0.10), ("walking", 0.045), ("face", 0.0155)])
def test_accuracy_on_single_sequences(real_data, source, most):
    real_data(f"mocap/{source}.mat")
    scene = single(source)
    assert evaluate(reconstruct(scene.tracks, 1, method="ours_plus"), scene)["e3d"] < most


def with_corners(tracks):
    return np.concatenate([tracks, np.tile(CORNERS, (len(tracks), 1, 1))], axis=2)


@pytest.mark.parametrize("lens", [True, False])
def test_landmarks_are_set_apart_and_cost_the_bodies_nothing(lens):
    scene = filmed_demo()
    settings = {"method": "ours_plus", **(lens_of(scene) if lens else {})}
    beside = reconstruct(with_corners(scene.tracks), **settings)
    assert len(set(beside.labels[:34])) == 2
    assert set(beside.labels[34:]) == {0, 1, 2} - set(beside.labels[:34])
    assert beside.details["reliable"] == 1
    assert "landmarks" in beside.verdict[-1]
    bodies = Reconstruction(shape=beside.shape[:, :, :34], rotations=beside.rotations)
    alone = reconstruct(scene.tracks, **settings)
    errors = [evaluate(result, scene, ["e3d_scaled_body"])["e3d_scaled_body"] for result in (bodies, alone)]
    assert errors[0] < 1.2 * errors[1]


def test_planted_feet_are_no_landmarks():
    assert not landmarks(STILL.tracks).any()


@pytest.mark.parametrize(
    "method", sorted(entry_points(group="stnrsfm.methods").names - {"external", "pnd_original", "mdh"})
)
def test_landmarks_stop_no_method(method):
    tracks = with_corners(filmed_demo(frames=30).tracks[:, :, ::2])
    assert np.isfinite(reconstruct(tracks, 2, method=method).shape).all()


@pytest.mark.parametrize(("degrees", "warned"), [(0, True), (0.1, True), (3, False)])
def test_other_methods_warn_when_the_viewpoint_barely_changes(degrees, warned):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reconstruct(demo(frames=60, protocol=Protocol(degrees_per_frame=degrees)).tracks, 2, method="bmm")
    assert any("viewpoint barely changes" in str(warning.message) for warning in caught) == warned


def test_the_apparent_turn_ignores_what_shows_no_other_side():
    rng, angles = np.random.default_rng(0), np.linspace(0, 3, 50)
    shape = rng.normal(size=(3, 40)) * [[0.7], [1], [1]]
    spun = (shape[1] + 1j * shape[2]) * (np.exp(1j * angles) * (1 + angles))[:, None] + angles[:, None]
    assert apparent_turn(np.stack([spun.real, spun.imag], axis=1)) < 0.1
    slight, double = (apparent_turn(level_camera(swing * np.sin(2 * angles)) @ shape) for swing in (10, 20))
    assert 2 < slight < 14  # the true RMS is 7
    assert double == pytest.approx(2 * slight, rel=0.1)


def test_coverage_counts_depths_whatever_the_size_and_the_mirror(rigid):
    tracks, shape, rotations = rigid
    scene = Scene(name="rigid", tracks=tracks, shape=shape, rotations=rotations)
    wrong = full_rotations(rotations) @ shape * [[3], [3], [-3]]
    wrong[:, 2, :4] += [1, -1, 1, -1]
    result = Reconstruction(shape=wrong, rotations=np.tile(np.eye(3)[:2], (30, 1, 1)))
    shares = [evaluate(replace(result, depth_uncertainty=np.full((30, 20), s)), scene)["coverage"] for s in (0.4, 0.6)]
    assert shares == [0.8, 1]


def test_the_tables_of_checks_show_a_false_verdict():
    def lookup(point):
        bad = point["dataset"] == "hulk" or (point.get("dataset.camera"), point.get("model")) == ("4", "person")
        error = 0.2 if point["method"] == "flat" else 0.19 if bad else 0.05
        errors = dict.fromkeys(("e3d_scaled_body", "e3d_scaled", "e3d_unmirrored_body", "e3d_unmirrored"), error)
        return Record("finished", "run", errors | {"expected_error": 0.06, "reliable": 1, "coverage": 0.9})

    rows = trust_table(load_study("trust"), lookup).rows
    expected = ["0.95 of 80, MISSED", "1.00 of 79", "0.95 of 80", "0.95 of 80", "0.99 of 80", "0.90 of 80"]
    assert [row.cells[1].text for row in rows] == expected
    first, *_ = real_trust_table({name: load_study(name) for name in ("models", "animals")}, lookup).rows
    expected = ["0.95 of 228, MISSED", "0.95 of 172, MISSED", "0.25 of 66", "0.95 of 162, MISSED"]
    assert [cell.text for cell in first.cells[1:]] == expected


@pytest.mark.parametrize(
    ("value", "text"), [(0.7982, "0.798 of 1, MISSED"), (0.8018, "0.80 of 1"), (0.9004, "0.9004 of 1, MISSED")]
)
def test_a_narrow_miss_is_not_rounded_onto_its_aim(value, text):
    check = Check("a share", lambda _: value, max, 0.8, 0.9)
    assert check.measured([SimpleNamespace(runs=("run", "flat"))]).text == text


def test_the_terminal_leads_with_the_verdict_and_the_export_carries_it(quick_shell):
    np.savez(quick_shell.folder / "still.npz", tracks=STILL.tracks[:, :, 33:])
    done = quick_shell.run(
        "dataset=file", "dataset.path=still.npz", "method=ours_plus", "export=[csv]", "output_dir=out"
    )
    assert "keypoints to that\nThe depth cannot be trusted.\nThe body turns " in done.stdout  # right after the notes
    assert "e_reprojection" not in done.stdout
    assert json.loads((quick_shell.folder / "out/metrics.json").read_text())["reliable"] == 0
    with (quick_shell.folder / "out/reconstruction.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    expected = load_result(quick_shell.folder / "out/result.npz").depth_uncertainty.ravel()
    np.testing.assert_allclose([float(row["depth_uncertainty"]) for row in table], expected)
    assert {row["reliable"] for row in table} == {"0"}


def test_a_column_of_a_turning_wall_is_no_landmark():
    rng = np.random.default_rng(0)
    across, up = np.meshgrid(np.linspace(-3, 3, 6), np.linspace(-3, 3, 6))
    shape = np.c_[[0 * up.ravel() - 2, across.ravel(), up.ravel()], 0.3 * rng.normal(size=(3, 100))]
    assert not landmarks(orbiting_camera(40, 1.5) @ shape).any()


def test_a_face_is_told_from_its_rigid_backdrop(real_data):
    real_data(*(name for name in published_files() if name.startswith("face_scans/")))
    scene = face_background()
    assert evaluate(reconstruct(scene.tracks, 2, method="ours_plus"), scene)["e_ms"] == 0


@pytest.mark.parametrize(("number", "frames"), [(3, slice(300, None)), (11, slice(None)), (4, slice(None))])
def test_one_real_rat_is_no_worse_than_flat_and_knows_its_error(real_data, number, frames):
    real_data("rats/origin_coord.npy")
    scene = rat(1, number)
    scene = part_of(scene, frames, np.flatnonzero(~np.isnan(scene.tracks[frames, 0]).all(axis=0)))
    result = reconstruct(scene.tracks, 1, method="ours_plus", **scene.lens_settings())
    error, flat = (
        evaluate(answer, scene)["e3d_unmirrored_body"] for answer in (result, reconstruct(scene.tracks, method="flat"))
    )
    assert error < (0.65 if number == 4 else 1.1) * flat
    assert 0.5 < result.details["expected_error"] / error < 2
    assert "recordings" in result.verdict[1]
    if number != 3:  # there the clip expects a little less error than the floor
        assert "recordings together" in result.verdict[1]
        assert len(result.skeleton) == scene.tracks.shape[2] - 1
    assert result.noise.min() > 0


def test_an_animal_that_turns_right_round_is_said_to():
    scene = roaming(0)
    assert reconstruct(scene.tracks, 1, method="ours_plus", **lens_of(scene)).details["turn_0"] > 80


def test_no_depth_at_all_is_what_flat_returns():
    points = np.random.default_rng(0).normal(size=(5, 3, 8)) + np.array([[6], [0], [10]])
    flat, half = (flattened(points, kept, pinhole=True) for kept in (0, 0.5))
    np.testing.assert_allclose(flat, points / points[:, 2:] * points[:, 2:].mean(axis=2, keepdims=True))
    np.testing.assert_allclose(flattened(half, 2, pinhole=True), points)


def test_two_real_rats_stand_on_their_floor_though_one_looks_like_a_sheet(real_data):
    real_data("rats/origin_coord.npy")
    scene = two_rats(1, 1, 2)
    result = reconstruct(scene.tracks, scene.labels, method="ours_plus", **scene.lens_settings())
    assert evaluate(result, scene)["e3d_unmirrored"] < 0.13  # flat has 0.15
