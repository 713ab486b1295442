"""`ours_plus` with a body model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from stnrsfm import (
    InputError,
    ReconstructionWarning,
    evaluate,
    learn_model,
    load_model,
    load_result,
    read_tracks,
    reconstruct,
    save_model,
)
from stnrsfm.api.models import chosen_model
from stnrsfm.command import main
from stnrsfm.datasets.animals import filmed_animal
from stnrsfm.datasets.balance import balance
from stnrsfm.datasets.rats import rat
from stnrsfm.datasets.shelf import shelf_limbs
from stnrsfm.io.selection import part_of
from stnrsfm.methods.plus import method
from stnrsfm.methods.plus.scene import windows
from stnrsfm.models.keypoints import KEYPOINTS
from stnrsfm.models.matching import Match
from stnrsfm.models.names import matched_points
from synthetic import ANIMAL, animal, filmed_from_above, lens_of

STILL = filmed_from_above(animal(40, 9, degrees_per_frame=0))


@pytest.fixture(scope="module")
def model():
    return learn_model([animal(120, seed) for seed in range(3)], point_names=ANIMAL)


@pytest.fixture
def people(real_data):
    real_data("shelf/skel.txt", "balance/calibration.toml")


def solve(scene, model, **settings):
    known = {"point_names": scene.point_names, "confidence": scene.confidence, "distortion": scene.distortion}
    known |= {"bodies": "auto" if scene.labels is None else scene.labels} | lens_of(scene)
    return reconstruct(scene.tracks, method="ours_plus", model=model, **known | settings)


def error(scene, model, **settings):
    return evaluate(solve(scene, model, **settings), scene)["e3d_unmirrored_body"]


NO_LENS = {"focal": None, "principal_point": None, "distortion": None}


@pytest.mark.parametrize("lens", [{}, NO_LENS, {"focal": "auto"}], ids=["known", "none", "auto"])
def test_a_body_that_never_turns_gets_its_depth_and_its_handedness(model, lens):
    result = solve(STILL, model, **lens)
    assert evaluate(result, STILL)["e3d_unmirrored_body"] < 0.25 * error(STILL, "none")
    assert (result.details["reliable"], result.details["mirror_reliable_0"], result.details["model_0"]) == (1, 1, 1)
    assert (result.verdict[1], result.verdict[-1]) == (
        "Nothing is mirrored.",
        "The model learned is used for the body.",
    )
    assert result.intrinsics is None or result.details["floor_tilt"] == pytest.approx(50, abs=3)


@pytest.mark.parametrize("tilt", [5, 90])
def test_any_tilt_and_roll_of_the_camera_serves(model, tilt):
    scene = filmed_from_above(STILL.shape, tilt)
    centre = scene.intrinsics[:2, 2:]
    assert error(replace(scene, tracks=[[0, -1], [1, 0]] @ (scene.tracks - centre) + centre), model) < 0.08


def test_the_result_does_not_depend_on_point_order_spelling_units_or_threads(model):
    order = np.random.default_rng(0).permutation(len(ANIMAL))
    names = [f"Rex:{ANIMAL[point].replace('_L', ' left').title()}" for point in order]
    other = replace(STILL, tracks=STILL.tracks[:, :, order] / 4, intrinsics=STILL.intrinsics / 4, point_names=names)
    with threadpool_limits(1):
        expected = solve(STILL, model).shape[:, :, order]
    with threadpool_limits(2):
        np.testing.assert_allclose(4 * solve(other, model).shape, expected, atol=1e-3)


@pytest.mark.parametrize("frames", [1, 2, 7])
def test_a_single_image_or_a_few(model, frames):
    assert error(part_of(STILL, slice(frames), np.arange(12)), model) < 0.1


def test_points_that_the_model_lacks_follow_their_neighbours(model):
    whiskers = STILL.shape[:, :, :1] + np.random.default_rng(0).normal(0, 0.05, (3, 70))
    scene = filmed_from_above(np.concatenate([STILL.shape, whiskers], axis=2))
    assert error(replace(scene, point_names=(*ANIMAL, *(f"whisker{n}" for n in range(70)))), model) < 0.1


def test_names_count_the_bodies_and_a_stranger_is_solved_alone(model):
    shapes = [STILL.shape + np.array([[x], [0], [0]]) for x in (-6, 0, 6)]
    names = (*(f"{body}:{name}" for body in "AB" for name in ANIMAL), *map(str, range(12)))
    moves = np.linspace(0, 3, 40)[:, None, None] * [[0], [1], [0]]
    scene = filmed_from_above(np.concatenate([shapes[0] + moves, shapes[1], shapes[2] - moves], axis=2), distance=25)
    result = solve(replace(scene, point_names=names), model)
    assert [result.details[f"model_{label}"] for label in result.labels[::12]] == [1, 1, 0]
    assert "is not used for body" in " ".join(result.verdict)


def test_a_long_recording_that_never_turns(model, monkeypatch):
    monkeypatch.setattr(method, "LONG_FRAMES", 150)
    for name, value in {"WINDOW": 80, "OVERLAP": 20, "STRETCH": 40, "STRETCHES": 2}.items():
        monkeypatch.setattr(windows, name, value)
    scene = filmed_from_above(animal(200, 9, degrees_per_frame=0))
    result = solve(scene, model)
    assert result.details["windows"] == 3
    assert evaluate(result, scene)["e3d_unmirrored_body"] < 0.08


def test_bad_settings_get_one_line(model):
    with pytest.raises(InputError, match=r"only 3 points match the model person by name.*the tracks have snout, neck"):
        solve(part_of(STILL, slice(None), np.arange(8)), "person")
    with pytest.raises(InputError, match="the tracks have no names"):
        solve(STILL, model, point_names=None)
    with pytest.raises(InputError, match="one name for each of the 12 points"):
        solve(STILL, model, point_names=["a"])
    with pytest.raises(InputError, match="model must be none, auto, person"):
        solve(STILL, "persn")
    with pytest.raises(InputError, match="a BodyModel from learn_model, not a ndarray"):
        solve(STILL, STILL.shape)
    with pytest.raises(InputError, match="too few frames: 1; without a body model"):
        solve(part_of(STILL, slice(1), np.arange(12)), "auto", point_names=None)
    with pytest.warns(ReconstructionWarning, match="Flat does not use the model"):
        reconstruct(filmed_from_above(animal(40, 0)).tracks, method="flat", model=model, point_names=ANIMAL)


@pytest.mark.parametrize(
    ("load", "bound"),
    [(balance, 0.15), (lambda: shelf_limbs(0, 2), 0.12), (shelf_limbs, 0.09)],
    ids=["balance", "brief", "whole"],
)
def test_accuracy_on_real_people(people, load, bound):
    assert error(load(), "auto") < bound


def test_an_upper_body_alone(people):
    scene = balance()
    upper = [
        place
        for place, name in enumerate(scene.point_names)
        if name.endswith(("shoulder", "elbow", "wrist", "eye", "nose"))
    ]
    scene = part_of(scene, slice(None), np.array(upper))
    assert error(scene, "auto") < 0.11 < error(scene, "none")


def test_names_pair_the_sides_unless_a_limb_lacks_its_partner():
    person = chosen_model("person")

    def opposite(*names):
        return Match(person, matched_points(names, person.point_names), optional=False).opposite()

    assert opposite("left_hip", "nose", "right_ear", "right_hip").tolist() == [3, 1, 2, 0]
    assert opposite("left_hip", "right_wrist", "right_hip") is None
    assert opposite("left_hip", "tail", "right_hip") is None


def test_accuracy_on_a_real_rat(real_data):
    real_data("rats/origin_coord.npy")
    scene = rat(1, 12)
    assert error(scene, learn_model(scene.examples())) < 0.06


def test_auto_leaves_a_dog_alone(real_data):
    real_data("animals/dog_quad_walkrun_007.bvh")
    dog = filmed_animal("dog_walk_7")
    result = solve(dog, "auto")
    np.testing.assert_array_equal(result.shape, solve(dog, "none").shape)
    assert result.verdict[-1] == "The model person is not used for the body, since it does not fit the tracks."


def test_names_in_the_wrong_order_are_noticed(people):
    scene = balance()
    wrong = tuple(KEYPOINTS["body25"][KEYPOINTS["body25b"].index(name)] for name in scene.point_names)
    assert solve(scene, "auto", point_names=wrong).details["model_0"] == 0
    forced = solve(scene, "person", point_names=wrong)
    assert not forced.details["reliable"]
    assert "does not fit the model; check the points' names" in forced.verdict[1]


@pytest.mark.parametrize(
    "words",
    [
        ["trackers/mediapipe_long.csv", "--image-size=1080x1920", "--frames=0-19", "--drop=3?"],
        ["balance/cam01/cam01.0040.json"],
    ],
    ids=["MediaPipe's numbers", "one image"],
)
def test_the_command_takes_person_unasked(real_data, tmp_path, capsys, words):
    main([str(real_data(words[0])), *words[1:], "--out", str(tmp_path), "--fps=30", "--export", "trc,c3d,gltf,gif"])
    assert "The model person is used for the body." in capsys.readouterr().out
    details = load_result(tmp_path / "result.npz").details
    assert details["reliable"] or "mediapipe" in words[0]  # whose landmarks the model fits less well
    assert details["expected_error"] < 0.2


def test_the_command_learns_from_3d_files_and_keeps_the_model(tmp_path, capsys):
    (tmp_path / "mocap").mkdir()
    for seed in range(2):
        np.savez(tmp_path / f"mocap/{seed}.npz", shape=animal(120, seed) * [[1], [-1], [-1]], point_names=ANIMAL)
    header = ",".join(f"{name}_{axis}" for name in ANIMAL for axis in "xy")
    np.savetxt(tmp_path / "a.csv", STILL.tracks.mT.reshape(40, -1), delimiter=",", header=header, comments="")
    words = [str(tmp_path / "a.csv"), "--focal", "1400", "--image-size", "1920x1080"]
    main([*words, "--model", str(tmp_path / "mocap"), "--model-up", "-z", "--out", str(tmp_path / "first")])
    assert "learned a model of 12 points from 240 frames" in capsys.readouterr().out
    main([*words, "--model", str(tmp_path / "first/model.npz"), "--out", str(tmp_path / "second")])
    first, second = (load_result(tmp_path / name / "result.npz") for name in ("first", "second"))
    np.testing.assert_array_equal(first.shape, second.shape)
    order = [ANIMAL.index(name) for name in read_tracks(tmp_path / "a.csv").point_names]
    assert evaluate(first, replace(STILL, shape=STILL.shape[:, :, order]))["e3d_unmirrored"] < 0.08
    assert load_model(tmp_path / "first/model.npz").name == "mocap"


def test_a_sweep_solves_again_when_the_model_file_has_changed(quick_shell):
    np.savez(quick_shell.folder / "a.npz", tracks=STILL.tracks, shape=STILL.shape, intrinsics=STILL.intrinsics)
    outputs = []
    for seed in (0, 1):
        save_model(quick_shell.folder / "model.npz", learn_model(animal(120, seed)))
        settings = ("dataset=file", "dataset.path=a.npz", "method=ours_plus", "model=model.npz", "pictures=false")
        outputs.append(quick_shell.run("-m", *settings).stdout)
    assert all("1 solved" in output for output in outputs)
    assert json.loads(next(quick_shell.folder.glob("out/*/metrics.json")).read_text())["e3d_unmirrored"] < 0.08
