"""The lens and the other things that a user may know: at the door, and through the command line."""

import csv
import json

import numpy as np
import pytest
from scipy.io import loadmat

from stnrsfm import InputError, Reconstruction, ReconstructionWarning, load_result, reconstruct
from stnrsfm.api.track_file import load_track_file
from stnrsfm.datasets.sheets import bent_sheet
from stnrsfm.numerics.geometry import unit_rays
from stnrsfm.numerics.lens import Lens, intrinsic_matrix, projected
from synthetic import filmed_demo

TRACKS = np.random.default_rng(0).uniform((0, 0), (640, 480), (10, 8, 2)).mT
BARREL = np.array([-0.25, 0.08, 0.002, -0.001, 0.01])


class OnUnitSphere:
    def solve(self, problem):
        self.problem = problem
        return Reconstruction.from_camera(unit_rays(problem.rays))


def test_distortion_is_opencvs():
    # r² = 0.25, so the radial factor is 1 − 0.0625 + 0.005 + 0.00015625; the tangential shift is (5e-5, 9e-4).
    pixel = projected(np.array([[[0.6], [0.8], [2.0]]]), intrinsic_matrix((1000, 900), (500, 400)), BARREL)
    np.testing.assert_allclose(pixel.ravel(), [500 + 1000 * 0.282846875, 400 + 900 * 0.3779625])


@pytest.mark.parametrize("distortion", [None, BARREL, BARREL[:4], np.r_[BARREL, 0.05, 0.01, 0.0]])
def test_an_answer_projects_back_to_the_pixels(distortion):
    lens = {"focal": (700, 650), "image_size": (640, 480), "distortion": distortion}
    result = reconstruct(TRACKS, method=OnUnitSphere(), **lens)
    np.testing.assert_allclose(result.intrinsics, [[700, 0, 320], [0, 650, 240], [0, 0, 1]])
    np.testing.assert_allclose(projected(result.in_camera(), result.intrinsics, result.distortion), TRACKS, atol=1e-3)
    assert result.in_camera()[:, 2].mean() == pytest.approx(result.details["focal"]) == 675


def test_distortion_that_folds_the_image_is_refused():
    with pytest.raises(InputError, match="cannot be undone"):
        Lens(focal=np.full(2, 300.0), principal_point=np.zeros(2), distortion=np.array([-2.0, 0, 0, 0])).rays(TRACKS)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        *(({"focal": value}, "focal must be") for value in (0, -5, np.nan, np.inf, "long", True, [1, 2, 3], [5, 0])),
        ({"focal": 35, "image_size": (640, 480)}, "focal=35 .* millimetres"),
        *(({"image_size": value}, "image_size must be") for value in (640, (0, 480), (-1, 5), (np.nan, 1), "640x480")),
        ({"focal": 500, "image_size": (64, 48)}, r"far outside image_size=\[64,48\]"),
        ({"image_size": (1, 1)}, r"far outside image_size=\[1,1\]"),
        ({"focal": 500, "image_size": (640, 480), "principal_point": (900, 0)}, "principal_point=.* outside"),
        ({"focal": 500, "principal_point": (1, np.inf)}, "principal_point must be"),
        ({"principal_point": (320, 240)}, "need focal"),
        ({"focal": 500, "distortion": [0.1, 0.2]}, "distortion must be"),
        ({"focal": "auto", "distortion": BARREL}, 'focal="auto"'),
        ({"confidence": np.ones((8, 10))}, r"confidence must be \(frames, points\)"),
        ({"confidence": -np.ones((10, 8))}, "at least 0"),
        ({"skeleton": [[0, 8]]}, "from 0 to 7"),
        ({"skeleton": [[2, 2]]}, "to itself"),
        ({"skeleton": [[0, 7]], "bodies": [0] * 4 + [1] * 4}, "different bodies"),
        ({"bodies": [0, 1]}, "one label for each of the 8"),
        ({"bodies": [np.nan] * 8}, "one label for each of the 8"),
        ({"bodies": "given"}, "one label for each point"),
        ({"method": "mdh"}, "set focal"),
        ({"method": "mdh", "focal": "auto"}, "known focal length"),
    ],
)
def test_what_cannot_be_gets_one_line_that_names_it(settings, cause):
    with pytest.raises(InputError, match=cause) as caught:
        reconstruct(TRACKS, **{"method": "ours_plus"} | settings)
    assert "\n" not in str(caught.value)


def test_a_guessed_centre_and_an_unused_lens_are_mentioned(small_scene):
    with pytest.warns(ReconstructionWarning, match="centre of the tracks"):
        reconstruct(TRACKS, method=OnUnitSphere(), focal=500)
    with pytest.warns(ReconstructionWarning, match="does not use the lens"):
        result = reconstruct(small_scene.tracks, method="flat", focal=50, principal_point=(0, 0))
    np.testing.assert_array_equal(result.shape, reconstruct(small_scene.tracks, method="flat").shape)


def test_what_the_user_knows_follows_its_points_into_the_method():
    method, confidence = OnUnitSphere(), TRACKS[:, 0] / 640
    known = {"confidence": confidence, "skeleton": [[1, 2]], "focal": 640, "principal_point": (0, 0)}
    reconstruct(TRACKS, list("bbbaaaaa"), method=method, **known)
    problem = method.problem
    original = np.abs(problem.rays[0, 0, :, None] - confidence[0]).argmin(axis=1)
    np.testing.assert_array_equal(problem.confidence, confidence[:, original])
    np.testing.assert_array_equal(problem.labels, original < 3)
    assert set(original[problem.skeleton[0]]) == {1, 2}


def test_from_a_detectors_table_to_exports_that_leave_out_an_absent_body(quick_shell):
    scene = filmed_demo("noise", frames=80)
    with (quick_shell.folder / "take.csv").open("w", newline="") as file:
        rows = [
            (frame, "AB"[point // 17], f"p{point % 17}", *scene.tracks[frame, :, point], 0.7 + point / 200)
            for frame in range(80)
            for point in range(34 if frame >= 30 else 17)
        ]
        csv.writer(file).writerows([("frame", "body", "point", "x", "y", "likelihood"), *rows])
    data = ("dataset=file", "dataset.path=take.csv", "method=ours_plus", "image_size=[1920,1080]", "output_dir=out")
    done = quick_shell.run(*data, "focal=1400", "bodies=given", "skeleton=[[p0,p1]]", "export=[csv,mat,ply]")
    assert "focal length 1400; distances from the camera" in done.stdout
    result, metrics = (
        load_result(quick_shell.folder / "out/result.npz"),
        (quick_shell.folder / "out/metrics.json").read_text(),
    )
    assert result.labels.tolist() == [0] * 17 + [1] * 17
    assert {(0, 1), (17, 18)} <= set(map(tuple, result.skeleton.tolist()))
    assert json.loads(metrics)["e_reprojection"] < 0.03
    with (quick_shell.folder / "out/reconstruction.csv").open(encoding="utf-8-sig") as file:
        exported = list(csv.DictReader(file))
    assert [(int(row["frame"]), row["point"]) for row in exported] == [(r[0], f"{r[1]}:{r[2]}") for r in rows]
    assert float(exported[0]["z"]) == pytest.approx(result.in_camera()[0, 2, 0])
    np.testing.assert_array_equal(
        np.isnan(loadmat(quick_shell.folder / "out/reconstruction.mat")["shape"][:, 0]), ~result.present
    )
    assert b"element vertex 17\n" in (quick_shell.folder / "out/reconstruction_ply/frame_00000.ply").read_bytes()
    assert "focal must be" in quick_shell.run(*data, "focal=-3", status=1).stderr
    assert "no body of the scene" in quick_shell.run(*data, "skeleton=[[p0,tail]]", status=1).stderr


def test_an_npz_brings_its_own_lens(quick_shell):
    scene = bent_sheet(views=6, points=40)
    np.savez(quick_shell.folder / "a.npz", tracks=scene.tracks, shape=scene.shape, intrinsics=scene.intrinsics)
    quick_shell.run("dataset=file", "dataset.path=a.npz", "method=mdh", "output_dir=out")
    metrics = json.loads((quick_shell.folder / "out/metrics.json").read_text())
    assert metrics["e3d_scaled"] < 0.1
    assert metrics["mirrored"] == 0
    assert "e3d" not in metrics  # a pinhole shows no scale


def test_a_file_stays_readable_when_it_uses_these_names_in_another_sense(tmp_path):
    np.savez(tmp_path / "a.npz", tracks=TRACKS, skeleton=[[1, 8]], image_size=[1, 1], confidence=TRACKS[:, 0] / 640)
    scene = load_track_file(str(tmp_path / "a.npz"))
    assert scene.skeleton is scene.image_size is None
    assert scene.notes[0].count(", because ") == 2
    np.testing.assert_array_equal(scene.confidence, TRACKS[:, 0] / 640)
