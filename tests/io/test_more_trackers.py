"""What the trackers' files leave open or mark in ways of their own: scores, scales, axes and times."""

import csv
import json
from functools import partial

import h5py
import numpy as np
import pytest

import trackers
from stnrsfm import InputError, ReconstructionWarning, learn_model, read_tracks
from stnrsfm.io import guards
from stnrsfm.io.motion.motion_file import MotionFile
from stnrsfm.io.text import markers
from stnrsfm.io.tracks import yolo
from trackers import FRAMES, JOINTS, NAMES, PEOPLE, TRACKS, write_json, write_rows

ONE, ROWS = TRACKS[:, :, :JOINTS], PEOPLE[0, :, :, :2].reshape(FRAMES, -1)
WIDE = [f"{name}_{axis}" for name in NAMES for axis in "xy"]


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("place", [1, 99])
def test_a_correction_in_sleaps_table_replaces_the_prediction(tmp_path, place):
    rows, expected = rows_of(path := trackers.sleap_table(tmp_path)), TRACKS.copy()
    expected[5, :, JOINTS:] += 7
    rows[0] = [cell.upper() if place == 1 else cell for cell in rows[0]]
    rows.insert(place, ["track_1", 5, "", *(cell for x, y in expected[5, :, JOINTS:].T for cell in (x, y, ""))])
    # The sums have 17 digits, and pandas 2 may miss the last bit of such a number.
    np.testing.assert_array_max_ulp(read_tracks(write_rows(path, rows)).tracks, expected, 1)


def test_dltdv_says_that_y_is_open_unless_its_headings_settle_it(tmp_path):
    def written(axes, rows, heading="pt{}_cam1_{}"):
        header = [heading.format(point + 1, axis) for point in range(JOINTS) for axis in axes]
        return write_rows(tmp_path / "xypts.csv", [header, *rows])

    scene = read_tracks(written("UV", ROWS, "Pt{} Cam1 {}"))
    assert ("y points" in " ".join(scene.notes), scene.tracks.tolist()) == (False, ONE.tolist())
    path = written("XY", np.tile([0, 540], JOINTS) + ROWS * np.tile([1, -1], JOINTS))
    with pytest.warns(ReconstructionWarning, match="which way y points.*y_up=True"):
        read_tracks(path)
    scene = read_tracks(path, y_up=True, image_size=(960, 540))
    assert "which way" not in " ".join(scene.notes)
    np.testing.assert_allclose(scene.tracks, ONE)
    np.testing.assert_allclose(np.diff(read_tracks(path, y_up=True).tracks), np.diff(ONE), atol=1e-9)


@pytest.mark.parametrize(("low", "high"), [(0, 1), (-1, 1)])
def test_openposes_scales_give_the_pixels(tmp_path, low, high):
    for frame in range(FRAMES):
        people = PEOPLE[:, frame] / [959, 539, 1] * [high - low, high - low, 1] + [low, low, 0]
        people = [{"pose_keypoints_2d": one.ravel().tolist()} for one in people]
        write_json(tmp_path / f"{frame}.json", {"people": people})
    np.testing.assert_allclose(read_tracks(tmp_path, image_size=(960, 540)).tracks, TRACKS)


@pytest.mark.parametrize("ids", [(1.0, 2.0), ("1", "2.0")])
def test_alphaposes_tracked_person_outlasts_any_absence(tmp_path, ids):
    results = [
        {"image_id": f"{frame}.jpg", "keypoints": (PEOPLE[who, 0] + [frame, 0, 0]).ravel().tolist(), "idx": ids[who]}
        for frame, who in np.ndindex(100, 2)
        if not (who and 10 <= frame < 90)
    ]
    scene = read_tracks(write_json(tmp_path / "a.json", results))
    assert np.sum(~np.isnan(scene.tracks[:, 0, [0, -1]]), axis=0).tolist() == [100, 20]


@pytest.mark.parametrize(("sure", "doubtful"), [(1, 0.2), (4, 0.8), (8, 0.8), (100, 20)])
def test_a_score_is_doubtful_beside_the_others_on_any_scale(tmp_path, sure, doubtful):
    scores = PEOPLE[0, :, :, 2] * sure
    scores[::4, 3] = doubtful
    frames = [
        {"frame_id": f, "instances": [{"keypoints": ONE[f].T.tolist(), "keypoint_scores": scores[f].tolist()}]}
        for f in range(FRAMES)
    ]
    np.savez(tmp_path / "one.npz", keypoints=ONE.mT, keypoint_scores=scores)
    np.savez(tmp_path / "people.npz", keypoints=ONE.mT[:, None], keypoint_scores=scores[:, None])
    for path in (write_json(tmp_path / "a.json", frames), *tmp_path.glob("*.npz")):
        scene = read_tracks(path)
        np.testing.assert_array_equal(scene.tracks, np.where(scores[:, None] == doubtful, np.nan, ONE))
        np.testing.assert_array_equal(scene.confidence, scores)


def test_scores_that_do_not_fit_are_named(tmp_path):
    np.savez(tmp_path / "a.npz", keypoints=ONE.mT, scores=np.ones(FRAMES))
    assert "left out scores, which is not one score for each point" in read_tracks(tmp_path / "a.npz").notes[0]


def test_openfaces_failed_frames_are_unseen(tmp_path):
    header = ["frame", "confidence", "success", *(f"{axis}_{point}" for axis in "xy" for point in range(JOINTS))]
    rows = [[frame + 1, 0.88, int(not 10 <= frame < 20), *ONE[frame].ravel()] for frame in range(FRAMES)]
    scene = read_tracks(write_rows(tmp_path / "face.csv", [header, *rows]))
    assert scene.frame_numbers[np.isnan(scene.tracks).all(axis=(1, 2))].tolist() == list(range(11, 21))


def test_mediapipes_points_are_known_when_pandas_has_made_floats_of_their_numbers(tmp_path):
    rows = [[f, float(j), *np.random.default_rng(j).random(2)] for f, j in np.ndindex(3, 33)]
    scene = read_tracks(write_rows(tmp_path / "a.csv", [["frame", "id", "x", "y"], *rows]), image_size=(640, 480))
    assert scene.joint_names[11] == "left_shoulder"


def test_a_column_that_numbers_the_detections_is_refused(tmp_path):
    rows = [[f, f * JOINTS + j, *ONE[f, :, j]] for f, j in np.ndindex(FRAMES, JOINTS)]
    with pytest.raises(InputError, match="column id names 680 points, each seen in about 1 of 40 frames"):
        read_tracks(write_rows(tmp_path / "a.csv", [["frame", "id", "x", "y"], *rows]))


@pytest.mark.parametrize(
    ("headings", "cells", "fps", "start"),
    [
        (["time"], lambda f: [2 + f / 100], 100, 2),
        (["time (ms)"], lambda f: [500 + 40 * f], 25, 0.5),
        (["timestamp"], lambda f: [round(f * 1000 / 29.97)], 29.97, 0),
        (["timestamp"], lambda f: [1.7e9 + f / 50], 50, 0),
        (["frame", "time"], lambda f: [7 + 2 * f, f"{1 + f / 30:.3f}".replace(".", ",")], 60, 1),
        (["frame", "time"], lambda f: [f, f"00:00:{f:02}"], None, 0),
        (["t"], lambda f: [f], None, 0),
        (["frame"], lambda f: [f + 1], None, 0),
        (["frame"], lambda f: [f + 90], None, 3),
    ],
)
@pytest.mark.parametrize("long", [False, True])
def test_times_give_the_rate_and_the_start(tmp_path, headings, cells, fps, start, long):
    rows = [[*headings, *WIDE], *([*cells(f), *ROWS[f]] for f in range(FRAMES))]
    if long:
        rows = [[*cells(f), j, *ONE[f, :, j]] for f, j in np.ndindex(FRAMES, JOINTS)][::-1]
        rows.insert(0, [*headings, "point", "x", "y"])
    scene = read_tracks(write_rows(tmp_path / "a.csv", rows, delimiter=";"))
    assert scene.clock.fps == (fps and pytest.approx(fps, rel=5e-4))
    assert (scene.frame_numbers[0] - scene.clock.zero) / (scene.clock.fps or 30) == pytest.approx(start)


@pytest.mark.parametrize(("each", "score", "track"), list(np.ndindex(2, 2, 2)))
def test_every_layout_of_yolos_labels(tmp_path, each, score, track):
    scene = read_tracks(trackers.yolo(tmp_path, 2 + each, score, track), image_size=(1000, 500))
    np.testing.assert_allclose(scene.tracks, TRACKS, atol=1e-3)
    assert scene.body_names == (f"individual{4 * track}", f"individual{4 * track + 1}")
    assert (scene.point_names[0].endswith(":0"), scene.confidence is not None) == (True, each)


def test_yolos_refusals(tmp_path, monkeypatch):
    first = trackers.yolo(tmp_path) / "take_2_1.txt"
    with pytest.raises(InputError, match="for one image; give the folder"):
        read_tracks(first)
    for limit, value in (("MOST_FILES", 39), ("MOST_YOLO_BYTES", 999)):
        with monkeypatch.context() as patch:
            patch.setattr(yolo, limit, value)
            with pytest.raises(InputError, match=f"the limit is {value}"):
                read_tracks(tmp_path)
    first.write_text(first.read_text()[:-40])
    with pytest.raises(InputError, match=r"take_2_1\.txt has a line of"):
        read_tracks(tmp_path)
    for path in tmp_path.iterdir():
        path.write_text("0 0.5 0.5 0.1 0.2 0.93\n")
    with pytest.raises(InputError, match="boxes but no keypoints"):
        read_tracks(tmp_path)


def test_nwb_gives_the_skeleton_the_times_and_the_image(tmp_path):
    scene = read_tracks(trackers.nwb(tmp_path, dimensions=[[540, 960]]))
    assert scene.skeleton.tolist() == [[0, 1], [1, 16], [17, 18], [18, 33]]
    assert (scene.clock[:2], scene.image_size.tolist(), scene.body_names) == ((50, -100), [960, 540], ("Ann", "Bo"))


def test_nwb_with_two_cameras_or_three_axes(tmp_path):
    path = trackers.nwb(tmp_path, videos=("left.mp4", "right.mp4"))
    with pytest.raises(InputError, match='Ann, Bo; choose one, as in view="Ann"'):
        read_tracks(path)
    np.testing.assert_array_equal(read_tracks(path, view="Bo").tracks, TRACKS[:, :, JOINTS:])
    with pytest.raises(InputError, match="holds 2D tracks, not 3D points"):
        MotionFile(path=str(path), variable="Bo").load()
    path = trackers.nwb(tmp_path, PEOPLE[..., [0, 1, 0, 2]])
    motion = MotionFile(path=str(path)).load()
    assert (motion.names[-1], motion.shape.tolist()) == ("Bo:p16", TRACKS[:, [0, 1, 0]].tolist())


def test_nwb_reads_no_other_file_and_nothing_too_large(tmp_path, monkeypatch):
    other = trackers.nwb(tmp_path).rename(tmp_path / "other.nwb")
    with h5py.File(tmp_path / "links.nwb", "w") as file:
        file["processing"] = h5py.ExternalLink(str(other), "/processing")
    with pytest.raises(InputError, match="without a PoseEstimation"):
        read_tracks(tmp_path / "links.nwb")
    monkeypatch.setattr(guards, "MOST_VALUES", 1000)
    with pytest.raises(InputError, match=r"its series .* the limit is 1,000"):
        read_tracks(other)


def test_a_real_nwb_file_is_a_motion(real_data):
    with pytest.raises(InputError, match="holds 3D points, not tracks"):
        read_tracks(path := real_data("trackers/stac_rat.nwb"))
    motion = MotionFile(path=str(path)).load()
    heights = dict(zip(motion.names, motion.shape[:, 2].mean(axis=0), strict=True))
    assert motion.shape.shape == (1000, 3, 23)
    assert (heights["SpineM"], heights["FootL"]) == pytest.approx((87.2129, 9.2711), abs=1e-4)


def test_sports2d_in_pixels_is_tracks_and_no_motion(real_data, tmp_path, monkeypatch):
    scene = read_tracks(path := real_data("trackers/sports2d_px.trc"))
    assert (scene.clock[:2], len(scene.skeleton)) == ((60, 0), 21)
    lines = [line.split("\t") for line in path.read_text().splitlines()]
    metres = [cells[:2] + [str(float(cell) / 400) for cell in cells[2:]] for cells in lines[5:]]
    write_rows(tmp_path / "m.trc", lines[:5] + metres, delimiter="\t")
    for attempt, cause in (
        (partial(learn_model, path), "holds 2D tracks, not 3D points"),
        (partial(read_tracks, tmp_path / "m.trc"), "seem to be metres"),
    ):
        with pytest.raises(InputError, match=cause):
            attempt()
    monkeypatch.setattr(markers, "MOST_TRC_BYTES", 1000)
    with pytest.raises(InputError, match="the limit is 1,000"):
        read_tracks(path)


def test_a_passer_by_is_judged_within_the_chosen_frames(tmp_path):
    results = json.loads(trackers.alphapose(tmp_path).read_text())
    passing = PEOPLE[0] * [0.5, 0.5, 1]
    results += [{"image_id": f"{f}.jpg", "keypoints": passing[f].ravel().tolist()} for f in range(5, 15)]
    path = write_json(tmp_path / "busy.json", results)
    assert [len(read_tracks(path, frames=span).body_names) for span in (None, [5, 14], [25, None])] == [2, 3, 2]
