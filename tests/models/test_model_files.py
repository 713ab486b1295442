"""Learning a body model, its file, and the names by which it is matched."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stnrsfm import BodyModel, InputError, learn_model, load_model, save_model
from stnrsfm.models.keypoints import OF_PEOPLE
from stnrsfm.models.names import matched_points, other_side, plain_name
from stnrsfm.models.storage import PERSON
from stnrsfm.numerics.geometry import pair_distances
from synthetic import ANIMAL, animal

LIMBS = [
    f"{side}_{joint}" for side in ("left", "right") for joint in ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
]


def lengths(model, names=ANIMAL):
    """Between the points of the mean shape."""
    mean = np.tensordot(model.weights, model.means, 1)[:, [model.point_names.index(name) for name in names]]
    return pair_distances(mean[None])[0]


@pytest.mark.parametrize(
    "spelling", ["left_knee", "LKnee", "knee_L", "KneeL", "lknee", "LEFT KNEE", "Ann:leftKnee", "l-knee", "knee.left"]
)
def test_every_spelling_of_a_name_is_one(spelling):
    assert plain_name(spelling) == "left knee"


def test_names_that_differ_stay_apart():
    names = ["lip", "ip", "root", "oot", "tail_1", "tail_10", "tail_1_0", "hip", "LHip", "左膝", "右膝", "3", "30"]
    assert len(set(map(plain_name, names))) == len(names)
    assert plain_name("spine_001") == plain_name("Spine1")
    assert other_side(["nose", "EarL", "ear_right"]).tolist() == [0, 2, 1]
    assert other_side(["nose", "EarL", "tail"]) is None


@pytest.mark.parametrize("layout", OF_PEOPLE.values())
def test_person_has_the_limbs_of_every_layout(layout):
    names = load_model("person").point_names
    places = matched_points(layout, names)
    assert [names[places[layout.index(joint)]] for joint in LIMBS] == LIMBS
    assert len(set(places[places >= 0])) == np.sum(places >= 0)


def test_person_is_small_upright_and_right_handed():
    person = load_model("person")
    mean = dict(zip(person.point_names, np.tensordot(person.weights, person.means, 1).T, strict=True))
    up, left = mean["head"] - mean["pelvis"], mean["left_hip"] - mean["right_hip"]
    assert PERSON.stat().st_size < 5e6
    assert up[2] > 0.95 * np.linalg.norm(up)
    assert np.cross(left, up) @ (mean["nose"] - mean["left_ear"]) > 0


def test_a_model_does_not_depend_on_units_headings_point_order_or_the_up_axis(tmp_path):
    takes, order = [animal(100, seed) for seed in (0, 1)], np.random.default_rng(0).permutation(len(ANIMAL))
    plain = learn_model(takes, point_names=ANIMAL)
    turned = Rotation.from_euler("z", 100, degrees=True).as_matrix() @ takes[1] * 1000 + 7
    np.savez(tmp_path / "a.npz", shape=takes[0][:, [1, 2, 0]], point_names=ANIMAL)
    respelled = [f"Rex:{ANIMAL[point].upper()}" for point in order]
    np.savez(tmp_path / "b.npz", shape=turned[:, [1, 2, 0]][:, :, order], point_names=respelled)
    (tmp_path / "notes.txt").write_text("not a motion")
    other = learn_model(tmp_path, up="y")
    np.testing.assert_allclose(lengths(other), lengths(plain), atol=1e-3)
    np.testing.assert_allclose(other.means[0, 2], plain.means[0, 2], atol=1e-3)
    assert other.source == "200 frames in 3D, of a.npz, b.npz"


def test_gaps_are_filled_and_a_point_that_is_never_known_is_left_out():
    whole = animal(300, 0)
    gappy = np.where(np.random.default_rng(0).random((300, 1, len(ANIMAL))) < 0.4, np.nan, whole)
    gappy = np.concatenate([gappy, np.full((300, 3, 1), np.nan)], axis=2)
    model = learn_model(gappy, point_names=[*ANIMAL, "lost"])
    assert model.point_names == ANIMAL
    found, true = lengths(model), lengths(learn_model(whole, point_names=ANIMAL))
    np.testing.assert_allclose(found / found.mean(), true / true.mean(), atol=0.02)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("c3d/Vicon.c3d", 43),
        ("trackers/pose2sim_balance.trc", 21),
        ("activities/13_29.amc", 31),
        ("animals/dog_idle_002.bvh", 76),
    ],
)
def test_every_3d_format_gives_a_model(real_data, name, points):
    assert learn_model(real_data(name)).means.shape[1:] == (3, points)


def test_a_saved_model_is_the_same_and_holds_no_pickle(tmp_path):
    model = learn_model(animal(50, 0), point_names=ANIMAL)
    save_model(tmp_path / "model.npz", model)
    loaded = load_model(tmp_path / "model.npz")
    assert (loaded.checksum(), loaded.name, loaded.source) == (model.checksum(), model.name, model.source)
    stored = dict(np.load(tmp_path / "model.npz", allow_pickle=False))
    assert stored.keys() == {"format_version", "name", "source", "point_names", "weights", "means", "covariances"}
    assert stored["format_version"] == 1


def test_format_version_1_as_the_docs_give_it_stays_readable(tmp_path):
    arrays = {"weights": np.ones(1), "means": animal(1, 0), "covariances": np.eye(36, dtype=np.float32)[None]}
    np.savez(tmp_path / "model.npz", format_version=1, point_names=ANIMAL, **arrays)
    model = load_model(tmp_path / "model.npz")
    assert model.point_names == ANIMAL
    for name, value in arrays.items():
        np.testing.assert_array_equal(getattr(model, name), value)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "format version 2; upgrade"),
        ({"means": None}, "lacks means"),
        ({"means": np.zeros((1, 3, 4))}, "means must be"),
        ({"weights": np.array([np.nan])}, "weights must be"),
        ({"covariances": -np.eye(36)[None]}, "positive definite"),
        ({"point_names": np.array([{}])}, "lacks point_names"),
        ("cut", "truncated"),
    ],
)
def test_a_damaged_or_newer_file_gets_one_line(tmp_path, change, cause):
    save_model(path := tmp_path / "model.npz", learn_model(animal(50, 0), point_names=ANIMAL))
    if change == "cut":
        path.write_bytes(path.read_bytes()[:2000])
    else:
        np.savez(path, **{key: value for key, value in (dict(np.load(path)) | change).items() if value is not None})
    with pytest.raises(InputError, match=f"^{path}.*{cause}.*\\Z"):
        load_model(path)


def test_files_with_unlike_points_are_named(tmp_path):
    np.savez(tmp_path / "a.npz", shape=animal(30, 0), point_names=ANIMAL)
    np.savez(tmp_path / "b.npz", shape=animal(30, 1)[:, :, 1:], point_names=ANIMAL[1:])
    with pytest.raises(InputError, match=r"not alike: b\.npz lacks snout, which a\.npz has"):
        learn_model(tmp_path)


@pytest.mark.parametrize(
    ("sources", "settings", "cause"),
    [
        ([], {}, "at least one"),
        (np.ones((9, 2, 8)), {}, r"\(frames, 3, points\)"),
        (np.ones((9, 3, 8)), {}, "coincide"),
        (np.full((9, 3, 8), np.nan), {}, "5 points"),
        (animal(9, 0)[:, :, :4], {}, "5 points"),
        (animal(9, 0), {"point_names": ["a"]}, "point_names has 1"),
        (animal(9, 0), {"point_names": ["a"] * 12}, "two points named a"),
        (animal(9, 0), {"up": "top"}, "up must be"),
        ("nowhere.trc", {}, "not found"),
    ],
)
def test_what_cannot_be_learned_from_is_refused(sources, settings, cause):
    with pytest.raises(InputError, match=cause):
        learn_model(sources, **settings)


def test_one_pose_is_enough():
    assert isinstance(learn_model(animal(1, 0)), BodyModel)
