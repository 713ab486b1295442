"""Layouts in which people keep their tracks, and files that only look like tracks."""

import numpy as np
import pytest
from scipy.io import savemat

from stnrsfm import InputError, read_tracks
from trackers import COLUMNS, FRAMES, JOINTS, PEOPLE, TRACKS, VALUES, write_rows

SEEN = np.random.default_rng(0).random((FRAMES, 2 * JOINTS)) > 0.1
WITH_GAPS = np.where(SEEN[:, None], TRACKS, np.nan)


def test_a_mask_in_a_file_beside_the_tracks_is_used(tmp_path):
    np.save(tmp_path / "pred_tracks.npy", TRACKS.mT[None])
    np.save(tmp_path / "pred_visibility.npy", SEEN[None])
    np.testing.assert_array_equal(read_tracks(tmp_path / "pred_tracks.npy").tracks, WITH_GAPS)


def test_x_and_y_in_two_matrices(tmp_path):
    savemat(tmp_path / "a.mat", {"Xs": TRACKS[:, 0], "Ys": TRACKS[:, 1]})
    np.testing.assert_array_equal(read_tracks(tmp_path / "a.mat").tracks, TRACKS)


def test_a_mask_that_is_named_as_tracks_usually_are(tmp_path):
    stacked = np.nan_to_num(WITH_GAPS).reshape(2 * FRAMES, -1)
    savemat(tmp_path / "a.mat", {"M": stacked, "W": SEEN.repeat(2, axis=0).astype(float)})
    np.testing.assert_array_equal(read_tracks(tmp_path / "a.mat").tracks, WITH_GAPS)


def test_a_line_of_numbers_for_each_point(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.nan_to_num(WITH_GAPS, nan=-1).reshape(2 * FRAMES, -1).T, fmt="%.3f")
    np.testing.assert_array_equal(read_tracks(tmp_path / "a.txt").tracks, WITH_GAPS)


def test_numbers_whose_dots_a_spreadsheet_took_for_thousands_are_refused(tmp_path):
    header = ["frame", *(f"p{point}_{axis}" for point in range(5) for axis in "xy")]
    exact = TRACKS[:, :, :5].mT.reshape(FRAMES, -1) * np.pi / 3
    rows = [[frame, *(repr(value).replace(".", "") for value in row.tolist())] for frame, row in enumerate(exact)]
    with pytest.raises(InputError, match="spreadsheet"):
        read_tracks(write_rows(tmp_path / "a.csv", [header, *rows]))


def test_world_landmarks_in_metres_are_refused_as_3d_points(tmp_path):
    world = (
        np.cumsum(np.random.default_rng(0).normal(0, 0.01, (FRAMES, 9, 3)), axis=0) + np.linspace(-0.8, 0.8, 9)[:, None]
    )
    rows = [[frame, point, *world[frame, point]] for frame in range(FRAMES) for point in range(9)]
    with pytest.raises(InputError, match="3D points"):
        read_tracks(write_rows(tmp_path / "a.csv", [["frame", "point", "x", "y", "z"], *rows]))


def test_a_file_of_one_animal_says_so(tmp_path):
    scorer, _, parts, coords = np.array(COLUMNS[: 3 * JOINTS]).T
    header = [["scorer", *scorer], ["bodyparts", *parts], ["coords", *coords]]
    rows = [[frame, *VALUES[frame, : 3 * JOINTS]] for frame in range(FRAMES)]
    scene = read_tracks(write_rows(tmp_path / "a.csv", [*header, *rows]))
    np.testing.assert_array_equal(scene.tracks, PEOPLE[0, :, :, :2].mT)
    assert scene.body_count == 1
