"""Kinds of scene whose depth is easily wrong: it must come out right, or not be vouched for."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from stnrsfm import InputError, evaluate, learn_model, load_result, reconstruct
from stnrsfm.api.track_file import load_track_file
from stnrsfm.command import main
from stnrsfm.datasets.animals import animal_motion, filmed_animal, seen_from_above
from stnrsfm.datasets.close_ups import close_face, close_hand
from stnrsfm.datasets.cmu import named_salsa
from stnrsfm.datasets.files import published_files
from stnrsfm.datasets.lying import LYING_TAKES, lying
from stnrsfm.datasets.rats import two_rats
from stnrsfm.datasets.shelf import shelf
from stnrsfm.datasets.surfaces import surface
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.numerics.neighbours import NO_PAIRS
from synthetic import ANIMAL, animal, filmed_from_above, roaming

LENS = ["--focal=1400", "--image-size=1920x1080"]


def solve(scene, method="ours_plus", **settings):
    known = scene.lens_settings() | {"point_names": scene.point_names} | settings
    return reconstruct(scene.tracks, 1 if scene.labels is None else scene.labels, method=method, **known)


def error(result, scene, metric="e3d_unmirrored_body"):
    return evaluate(result, scene, [metric])[metric]


def relative_error(result, scene, metric="e3d_unmirrored_body"):
    return error(result, scene, metric) / error(reconstruct(scene.tracks, method="flat"), scene, metric)


def is_honest(result, scene):
    return 0.5 < result.details["expected_error"] / error(result, scene) < 2


def run_on(tracks, folder, *words, names=ANIMAL):
    """The command on a table of one individual, and the rows that it writes."""
    rows = (
        f"{at},rat,{name},{x},{y}"
        for at, image in enumerate(tracks)
        for name, (x, y) in zip(names, image.T, strict=True)
    )
    (folder / "rat.csv").write_text("\n".join(["frame,individual,point,x,y", *rows]).replace("nan", ""))
    main([str(folder / "rat.csv"), *LENS, f"--out={folder / 'out'}", *words])
    with (folder / "out/reconstruction.csv").open(encoding="utf-8-sig", newline="") as file:
        return load_result(folder / "out/result.npz"), list(csv.DictReader(file))


def test_a_dense_face_is_no_sheet_and_no_worse_with_a_lens_than_without(real_data):
    real_data(*(name for name in published_files() if name.startswith("face_scans/")))
    scene, stages = close_face(points=800), []
    without = error(solve(scene, focal=None, principal_point=None), scene, "e3d_scaled_body")
    for focal in (1400, "auto"):
        result = solve(scene, focal=focal, image_size=(1920, 1080), progress=lambda *stage: stages.append(stage))
        assert error(result, scene) < 1.05 * without
        assert result.details["reliable"]
        assert is_honest(result, scene)
    assert len({done for stage, done, _ in stages if stage == "focal length"}) >= 3


def test_people_who_lie_down_in_a_level_video(real_data):
    real_data("hdm05/HDM_bd_lieDownFloor_002_120.amc", "hdm05/HDM_bk_lieDownFloor_007_120.amc")
    scenes = [lying(actor, azimuth) for actor in LYING_TAKES for azimuth in (0, 60, 120)]
    results = [solve(scene, model="auto") for scene in scenes]
    assert np.mean(list(map(error, results, scenes))) < 0.22
    for result, scene in zip(results, scenes, strict=True):
        assert relative_error(result, scene) < 0.6
        assert is_honest(result, scene)
        assert "on its side" not in " ".join(result.verdict)


@pytest.mark.parametrize(("stretch", "word"), [([1, 1], None), ([9 / 16, 1], "narrow"), ([1, 9 / 16], "wide")])
def test_a_squeezed_video_is_named(real_data, stretch, word):
    real_data("salsa/60_03.bvh", "salsa/61_03.bvh")
    scene = named_salsa(3, frames=300, errors="noise")
    centre = scene.intrinsics[:2, 2:]
    result = solve(replace(scene, tracks=centre + (scene.tracks - centre) * np.c_[stretch]), model="person")
    assert result.details["reliable"] == (word is None)
    assert [word in line for line in result.verdict if "squeezed" in line] == ([] if word is None else [True])


def test_corners_that_are_listed_under_the_animal_are_scenery(tmp_path):
    corners = np.broadcast_to([[-9.0, 9, 9, -9], [-6, -6, 6, 6], [0, 0, 0, 0]], (120, 3, 4))
    tracks = filmed_from_above(np.concatenate([roaming(5).shape, corners], axis=2), 40, 25).tracks
    result, rows = run_on(tracks, tmp_path, names=(*ANIMAL, "a", "b", "c", "d"))
    assert {(row["point"][-2:] in (":a", ":b", ":c", ":d", "a", "b", "c", "d"), row["individual"]) for row in rows} == {
        (False, "rat"),
        (True, "landmarks"),
    }
    alone = run_on(tracks[:, :, :12], tmp_path)[0]
    assert result.details["expected_error"] == pytest.approx(alone.details["expected_error"], rel=0.02)


def test_the_mouse_in_a_maze_shares_no_body_with_its_corners(real_data):
    scene = load_track_file(real_data("trackers/dlc_epm.csv"))
    result = reconstruct(scene.tracks, method="ours_plus", focal="auto")
    label = dict(zip(scene.point_names, result.labels, strict=True))
    on_the_maze = {"tl", "tr", "bl", "br", "lt", "lb", "rt", "rb", "ctl", "ctr", "cbl", "cbr"}
    assert label["bodycentre"] not in {label[name] for name in on_the_maze}


def test_a_camera_under_a_glass_floor_is_assumed_away_unless_it_is_named(tmp_path):
    scene = roaming(5, tilt=140)
    for words, side, sign in (([], "above the bodies", -1), (["--from-below"], "below the bodies", 1)):
        result, rows = run_on(scene.tracks, tmp_path, *words)
        heights = {(int(row["frame"]), row["point"].rpartition(":")[2]): float(row["height"]) for row in rows}
        found = [heights[frame, name] for frame in range(120) for name in ANIMAL]
        assert sign * np.corrcoef(found, scene.shape[:, 2].ravel())[0, 1] > 0.85
        assert any(f"assumed that the camera is {side}" in line for line in result.verdict)
    assert result.floor[3] < 0


def test_a_model_that_was_learned_from_below_remembers_it():
    scenes = [roaming(seed, tilt=140) for seed in range(3)]
    result = solve(scenes[0], model=learn_model(scenes, from_below=True))
    assert error(result, scenes[0], "e_up") < 4
    assert relative_error(result, scenes[0]) < 0.35


def test_a_dog_that_walks_past_is_not_vouched_for(real_data):
    real_data("animals/dog_quad_walkrun_001.bvh")
    scene = filmed_animal("dog_walk_1", tilt=88, azimuth=90)
    result = solve(scene)
    assert relative_error(result, scene) < (0.7 if result.details["reliable"] else 1.1)
    assert error(result, scene, "e_up") < 20


def test_an_animal_that_crosses_the_image_in_profile_stands_on_no_wall():
    path = np.linspace([-8, 0, 0], [8, 0, 0], 90)[:, :, None]
    scene = filmed_from_above(animal(90, 0, degrees_per_frame=0) + path, tilt=90, distance=40)
    assert solve(scene).floor is None  # its path and its flank lie in one plane, which would pass for a floor


@pytest.mark.parametrize("seed", range(3))
def test_a_hand_that_bends_a_finger_and_hardly_turns_is_not_trusted(seed):
    scene = close_hand(fingers=1, frames=60, turn=1, seed=seed)
    result = solve(scene)
    assert relative_error(result, scene) < (0.7 if result.details["reliable"] else 1.1)


def test_the_depth_between_distant_mice_is_shrunk(real_data):
    real_data("animals/stac_mouse.h5")
    shape, names = animal_motion("mouse")
    places = np.array([[0, 0, 0], [350, 0, 0], [0, 300, 0], [300, 350, 0]])[:, :, None]
    mice = [size * shape[start : start + 40, :, ::3] for start, size in ((0, 1), (900, 1.1), (1800, 0.9), (2700, 1))]
    scene = seen_from_above("mice", np.array(mice) + places[:, None], names[::3], 5, 0, "noise", 0)
    result = solve(scene, floor=False)
    assert (
        relative_error(result, scene, "e3d_unmirrored")
        < 1.1
        < relative_error(solve(scene, floor=False, shrinking=False), scene, "e3d_unmirrored")
    )
    assert result.details["offsets_kept"] < 0.3
    assert any("between bodies cannot be trusted, and is shrunk" in line for line in result.verdict)
    assert error(result, scene, "e_reprojection") < 0.02


def test_so_is_that_between_two_rats_on_a_floor_that_is_not_certain(real_data):
    real_data("rats/origin_coord.npy")
    result = solve(scene := two_rats(1, 3, 12))
    assert result.floor is None
    assert relative_error(result, scene, "e3d_unmirrored") < 1.1


def test_each_frame_has_a_verdict_of_its_own(tmp_path):
    tracks = roaming(5).tracks
    tracks[40:50, :, 4:] = np.nan
    result, rows = run_on(tracks, tmp_path)
    flags = np.array([int(row["reliable"]) for row in rows[::12]])
    assert result.details["reliable"]
    assert not flags[40:50].any()
    assert flags.mean() > 0.8
    np.testing.assert_array_equal(flags, result.reliable_frames[:, 0])
    np.testing.assert_allclose(
        [float(row["expected_error"]) for row in rows[::12]], result.frame_errors[:, 0], atol=1e-4
    )
    assert result.frame_errors.mean() == pytest.approx(result.details["expected_error"])


@pytest.mark.parametrize("method", ["ours_plus", "ours"])
@pytest.mark.parametrize(
    ("mix", "cause"), [([[0, 0], [0, 1]], "same x"), ([[1, 0], [0, 0]], "same y"), ([[1, 0], [1, 0]], "one line")]
)
def test_tracks_that_have_lost_a_coordinate_are_refused(method, mix, cause):
    with pytest.raises(InputError, match=cause):
        reconstruct(np.array(mix) @ roaming(0).tracks + 320, method=method)


def test_a_cushion_whose_clip_only_starts_well_is_a_sheet(real_data):
    real_data(*(name for name in published_files() if "cushion" in name.lower()))
    scene = surface("cushion")
    for focal in (scene.lens_settings()["focal"], "auto"):
        assert relative_error(solve(scene, focal=focal), scene) < 0.7


def test_people_with_the_same_names_borrow_poses_however_rough_their_own_are(real_data):
    real_data("shelf/2", "shelf/skel.txt")
    scene = shelf(2, 4)
    assert error(solve(scene, confidence=scene.confidence), scene) < 0.135


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_start_lies_before_the_camera_under_every_focal_length():
    rays = np.random.default_rng(0).normal(size=(20, 2, 8)) / 10
    poses = np.random.default_rng(1).normal(size=(5, 3, 8)) * [[1], [1], [50]]
    starts = Starts(BodyTracks.of(rays, None, np.arange(8), NO_PAIRS, False), 1.0, known_poses=poses)
    for focal in (1.0, 0.1):
        pose = starts.from_clip(starts.camera_at(focal))
        assert (pose.ranges > 0.49 * pose.distance[:, None]).all()
