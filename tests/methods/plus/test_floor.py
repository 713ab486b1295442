"""Bodies on a floor before a fixed camera, from 2D alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

from stnrsfm import (
    InputError,
    ReconstructionWarning,
    evaluate,
    learn_model,
    load_model,
    load_result,
    reconstruct,
    save_model,
    save_result,
)
from stnrsfm.datasets.animals import filmed_animal
from stnrsfm.datasets.rats import rat, rise_of_the_nose, two_rats
from stnrsfm.datasets.scoring import true_and_found_heights
from stnrsfm.models.floor.footage import Footage
from stnrsfm.numerics.projected_gaussian import inverted
from synthetic import ANIMAL, animal, filmed_from_above, roaming


def solve(scene, model="none", method="ours_plus", **settings):
    known = scene.lens_settings() | {"model": model, "point_names": scene.point_names} | settings
    return reconstruct(scene.tracks, 1 if scene.labels is None else scene.labels, method=method, **known)


def error(result, scene, metric="e3d_unmirrored_body"):
    return evaluate(result, scene, [metric])[metric]


def share_of_flat(result, scene):
    return error(result, scene) / error(solve(scene, method="flat"), scene)


@pytest.fixture(scope="module")
def model():
    return learn_model([roaming(seed) for seed in range(3)])


def test_each_frames_inverse_is_the_dense_one():
    rng = np.random.default_rng(0)
    roots, maps, columns = rng.normal(size=(15, 15)), rng.normal(size=(3, 5, 2, 3)), rng.normal(size=(3, 5, 2, 4))
    noise = np.where(rng.random((3, 5)) < 0.3, np.inf, 0.1)
    found, information = inverted(roots @ roots.T, maps, noise, columns, 2, True), 0
    for frame, seen in enumerate(np.repeat(np.isfinite(noise), 2, axis=1)):
        rows = block_diag(*maps[frame])[seen][:, np.arange(15).reshape(5, 3).T.ravel()]
        sides = columns[frame].reshape(10, 4)[seen]
        covariance = rows @ roots @ roots.T @ rows.T + sides[:, :2] @ sides[:, :2].T + 0.1 * np.eye(seen.sum())
        np.testing.assert_allclose(found.solved[frame].reshape(10, 4)[seen], np.linalg.solve(covariance, sides))
        assert found.log_determinants[frame] == pytest.approx(np.linalg.slogdet(covariance)[1])
        information += rows.T @ np.linalg.solve(covariance, rows)
    np.testing.assert_allclose(found.information, information, atol=1e-9)


def test_rest_adds_nothing_to_what_footage_is_worth():
    tracks = roaming(0).tracks
    assert Footage.of(np.repeat(tracks, 5, axis=0), 1000).effective_frames == Footage.of(tracks, 1000).effective_frames


@pytest.mark.parametrize("tilt", [20, 45, 85])
def test_up_and_the_shapes_are_learned_at_any_tilt(tilt):
    scenes = [roaming(seed, tilt) for seed in range(3)]
    result = solve(scenes[0], learn_model(scenes))
    assert error(result, scenes[0], "e_up") < 4
    assert share_of_flat(result, scenes[0]) < 0.35
    assert result.details["reliable"]


def test_heights_show_the_rearing_in_a_unit_that_recordings_share(model):
    scenes = [roaming(seed) for seed in (5, 6)]
    results = [solve(scene, model) for scene in scenes]
    assert results[0].floor[3] == pytest.approx(results[1].floor[3])
    heights, truth = results[0].heights(), scenes[0].shape[:, 2]
    assert np.corrcoef(heights[:, 0], truth[:, 0])[0, 1] > 0.8
    assert np.corrcoef(heights.ravel(), truth.ravel())[0, 1] > 0.95
    assert abs(np.median(heights.min(axis=1))) < 0.1 * heights.max()


def test_a_model_serves_another_camera_and_says_that_it_is_one(model):
    same, other = roaming(5), roaming(5, tilt=70)
    result = solve(other, model)
    assert (solve(same, model).details["same_camera"], result.details["same_camera"]) == (1, 0)
    assert error(result, other, "e_up") < 5
    assert share_of_flat(result, other) < 0.35


def test_the_floor_places_bodies_of_unlike_size(model):
    shape = np.concatenate([roaming(5).shape, 0.6 * roaming(6).shape + [[4], [3], [0]]], axis=2)
    names = tuple(f"{who}:{name}" for who in "ab" for name in ANIMAL)
    scene = replace(filmed_from_above(shape, 40, 25), point_names=names, labels=np.repeat([0, 1], len(ANIMAL)))
    assert error(solve(scene, model), scene, "e3d_unmirrored") < 0.05


def test_gaps_and_confident_blunders_are_survived(model):
    scene, rng = roaming(5), np.random.default_rng(0)
    wrong, unseen = (rng.random(scene.tracks.shape[::2]) < share for share in (0.01, 0.25))
    tracks = np.where(unseen[:, None], np.nan, scene.tracks + 150 * wrong[:, None])
    tracks[40:50] = np.nan
    result = solve(replace(scene, tracks=tracks), model)
    assert result.rejected[wrong & ~np.isnan(tracks[:, 0])].mean() > 0.7
    assert result.rejected[~wrong].mean() < 0.01
    assert not result.present[40:50].any()
    shown = replace(scene, shape=np.where(result.present[:, None], scene.shape, np.nan))
    assert share_of_flat(result, shown) < 0.5


def test_corners_of_the_arena_are_not_learned_and_lie_on_the_floor():
    corners = np.broadcast_to([[-9.0, 9, 9], [-6, -6, 6], [0, 0, 0]], (120, 3, 3))
    names = (*ANIMAL, "a", "b", "c")
    scenes = [filmed_from_above(np.concatenate([roaming(seed).shape, corners], axis=2), 40, 25) for seed in range(3)]
    model = learn_model([replace(scene, point_names=names) for scene in scenes])
    assert model.point_names == ANIMAL
    result = reconstruct(
        scenes[0].tracks, method="ours_plus", model=model, point_names=names, **scenes[0].lens_settings()
    )
    np.testing.assert_allclose(result.heights()[:, -3:], 0, atol=1e-6)


@pytest.mark.parametrize("what", ["fish", "camera"])
def test_without_a_floor_the_clip_keeps_its_own_result(what):
    shape, waves = animal(120, 0, 6), np.sin(np.arange(120)[:, None] / [7, 11, 9] + [0, 1, 2])
    turns = Rotation.from_rotvec(waves * [0.7, 0.7, 0]).as_matrix()
    scene = filmed_from_above(turns @ shape + (4 if what == "fish" else 0) * waves[..., None], 40, 20)
    result = solve(scene)
    assert result.floor is None
    np.testing.assert_array_equal(result.shape, solve(scene, floor=False).shape)
    with pytest.raises(InputError, match="no floor"):
        learn_model(scene)


def test_a_passer_by_stands_on_the_known_floor(model):
    passer = np.where(np.arange(120)[:, None, None] < 5, roaming(6).tracks + 200, np.nan)
    tracks, names = np.concatenate([roaming(5).tracks, passer], axis=2), [f"{who}:{n}" for who in "ab" for n in ANIMAL]
    scene = replace(roaming(5), tracks=tracks, shape=None, point_names=tuple(names), labels=np.repeat([0, 1], 12))
    assert solve(scene, model).floor is not None


def test_a_fit_that_breaks_down_finds_no_floor(model, monkeypatch):
    def broken(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("stnrsfm.models.floor.upright.inverted", broken)
    assert solve(roaming(5), model).floor is None
    assert solve(roaming(5)).floor is None
    with pytest.raises(InputError, match="no floor"):
        learn_model(roaming(5))


def test_a_fit_of_the_floor_that_is_cut_short_has_not_converged(monkeypatch):
    assert solve(roaming(5)).converged
    monkeypatch.setattr("stnrsfm.models.floor.fit.STEPS", 1)
    monkeypatch.setattr("stnrsfm.models.floor.fit.MOST_STEPS", 1)
    with pytest.warns(ReconstructionWarning, match="stopped before"):
        result = solve(roaming(5))
    assert result.floor is not None
    assert not result.converged


def test_a_body_that_never_turns_gives_no_heights():
    scene = filmed_from_above(animal(60, 0, degrees_per_frame=0), 40, 60)
    with pytest.raises(InputError, match="no heights"):
        learn_model(scene)


def test_unlike_recordings_are_named_and_left_out():
    renamed = replace(roaming(3), name="bird", point_names=tuple("abcdefghijkl"))
    with pytest.warns(ReconstructionWarning) as caught:
        model = learn_model([*(roaming(seed) for seed in range(3)), renamed, replace(roaming(4, 75), name="moved")])
    assert [str(warning.message).split(" is not learned from: ") for warning in caught] == [
        ["bird", "it has other point names"],
        ["moved", "it has another camera, it seems"],
    ]
    assert model.floor[:3] @ roaming(0).up > np.cos(np.radians(4))


def test_learning_never_sees_the_truth_and_does_not_depend_on_the_cores(model):
    with threadpool_limits(3):
        blind = learn_model([replace(roaming(seed), shape=None, up=None) for seed in range(3)])
    assert blind.checksum() == model.checksum()


@pytest.mark.parametrize(
    ("sources", "settings", "cause"),
    [
        ([roaming(0), animal(20, 0)], {}, "not from both"),
        (roaming(0), {"up": "z"}, "up does not apply to scenes"),
        (animal(20, 0), {"focal": 900}, "focal does not apply to 3D motion"),
        (roaming(0), {"focal": "orthographic"}, "needs a pinhole"),
        (replace(roaming(0), tracks=np.ones((120, 2, 12))), {}, "coincide"),
    ],
)
def test_what_cannot_be_learned_from_is_named(sources, settings, cause):
    with pytest.raises(InputError, match=cause):
        learn_model(sources, **settings)


def test_the_floor_is_stored_with_a_model_and_with_a_result(model, tmp_path):
    save_model(tmp_path / "model.npz", model)
    assert load_model(tmp_path / "model.npz").checksum() == model.checksum()
    save_result(tmp_path / "result.npz", result := solve(roaming(5), tmp_path / "model.npz"))
    np.testing.assert_array_equal(load_result(tmp_path / "result.npz").heights(), result.heights())


def test_real_rats_from_2d_alone(real_data):
    real_data("rats/origin_coord.npy")
    model, scenes = learn_model(rat(examples="this_camera").examples()), [rat(1, clip) for clip in (2, 4, 9)]
    results = [solve(scene, model) for scene in scenes]
    assert np.mean(list(map(error, results, scenes))) < 0.06
    assert error(results[0], scenes[0], "e_up") < 3
    assert error(solve(two_rats(1, 4, 8), model), two_rats(1, 4, 8), "e3d_unmirrored") < 0.07
    assert share_of_flat(solve(scenes[1]), scenes[1]) < 0.6
    rises = [rise_of_the_nose(solve(scene, model), scene) for scene in (rat(1, clip) for clip in (3, 5, 7, 8))]
    assert np.polyfit(*np.concatenate(rises, axis=1), 1)[0] > 0.5
    for result, scene in zip(results, scenes, strict=True):
        true, found = true_and_found_heights(result, scene, scene.labels == 0)
        assert 1 / 1.5 < result.details["height_error"] / np.sqrt(np.nanmean((found - true) ** 2)) < 1.5


def test_a_filmed_dog_seen_from_above_is_not_inside_out(real_data):
    real_data("animals/dog_idle_002.bvh")
    assert share_of_flat(solve(scene := filmed_animal("dog_idle", 45)), scene) < 0.5
