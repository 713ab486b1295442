"""Points and frames that are wrong however sure the tracker is."""

from dataclasses import replace

import numpy as np
import pytest

from stnrsfm import Scene, evaluate, read_tracks, reconstruct
from stnrsfm.api.measuring.unit import Unit
from stnrsfm.datasets.cmu import named_salsa
from stnrsfm.datasets.mocap import single
from stnrsfm.datasets.rats import rat
from stnrsfm.datasets.shelf import shelf, shelf_limbs
from stnrsfm.datasets.surfaces import surface
from stnrsfm.exports.writers import WRITERS, export
from stnrsfm.io.selection import part_of
from stnrsfm.methods.plus.tracks.screening import Screening
from stnrsfm.pictures.subject import Output
from synthetic import lens_of


@pytest.fixture(scope="module")
def dancers(real_data):
    real_data("salsa/60_01.bvh", "salsa/61_01.bvh")
    scene = named_salsa(1)
    return part_of(scene, slice(150), np.arange(len(scene.labels)))


def solved(scene, tracks, **settings):
    settings = lens_of(scene) | {"point_names": scene.point_names, "model": "person"} | settings
    return reconstruct(tracks, scene.labels, method="ours_plus", **settings)


def error(result, scene, wrong=False):
    """Over the observations that are right."""
    truth = np.where(np.broadcast_to(wrong, scene.tracks.shape[::2])[:, None], np.nan, scene.shape)
    return evaluate(result, replace(scene, shape=truth), ["e3d_scaled_body"])["e3d_scaled_body"]


def test_a_hand_on_the_background_is_as_if_unseen(dancers):
    wrong, tracks = np.zeros(dancers.tracks.shape[::2], dtype=bool), dancers.tracks.copy()
    wrong[40:110, hand := dancers.point_names.index("60:left_wrist")] = True
    tracks[40:110, :, hand] = tracks[40, :, hand] + [150, -250] + np.random.default_rng(0).normal(0, 2, (70, 2))
    result, blank = solved(dancers, tracks), solved(dancers, np.where(wrong[:, None], np.nan, tracks))
    assert result.rejected[wrong].all()
    assert result.verdict[-1] == "70 observations of 60:left_wrist stick to the background, and count as unseen."
    assert error(result, dancers, wrong) < 1.05 * error(blank, dancers, wrong)


def test_points_on_the_edge_are_as_if_unseen_and_are_exported_as_absent(dancers, tmp_path):
    edge = round(np.quantile(dancers.tracks[:, 1], 0.75))
    wrong, tracks = dancers.tracks[:, 1] > edge, np.minimum(dancers.tracks, [[np.inf], [edge]])
    result, kept = solved(dancers, tracks), np.flatnonzero(~wrong.all(axis=0))
    rest = part_of(replace(dancers, tracks=np.where(wrong[:, None], np.nan, tracks)), slice(None), kept)
    assert result.rejected[wrong].all()
    assert "held at the image's edge" in result.verdict[-1]
    assert np.flatnonzero(result.present.any(axis=0)).tolist() == kept.tolist() != list(range(wrong.shape[1]))
    assert error(result, dancers, wrong) < 1.05 * error(solved(rest, rest.tracks), rest, wrong[:, kept])
    output = Output(
        result, replace(dancers, tracks=tracks, shape=None), "clamped", 30, Unit(0.01, "it is so", "length")
    )
    assert np.array_equal(np.isfinite(output.upright).all(axis=1), result.present)
    assert all(export(kind, tmp_path, output).exists() for kind in WRITERS.keys() - {"gif", "overlay"})


def test_clean_real_clips_keep_their_planted_feet_and_their_landmarks(real_data):
    names = ("alphapose.json", "sports2d_px.trc", "dlc_mouse.csv", "dlc_bat.csv", "lp_fly.csv", "madlc_birds.h5")
    scenes = [read_tracks(real_data(f"trackers/{name}")) for name in names]
    real_data("shelf/skel.txt", "rats/origin_coord.npy")
    with_landmark = np.dstack([shelf(0).tracks, np.full((301, 2, 1), 90.0)])
    scenes += [shelf(0), rat(1, 1), Scene(name="landmark", tracks=with_landmark)]
    for scene in scenes:
        marked = Screening.of(scene.tracks.copy(), scene.image_size).wrong
        assert marked.sum() <= 0.005 * np.sum(~np.isnan(scene.tracks[:, 0])), scene.name


def test_separate_views_and_a_limb_that_swings_far_out_are_left_alone(real_data):
    real_data("surfaces/hulk.mat", "mocap/walking.mat")
    for scene in (surface("hulk"), single("walking")):
        assert not Screening.of(scene.tracks.copy(), None).notes


def test_a_corner_of_a_maze_is_marked_only_where_it_has_jumped(real_data):
    scene = read_tracks(real_data("trackers/dlc_epm.csv"))
    marked = Screening.of(scene.tracks.copy(), None).wrong
    corners = [at for at, name in enumerate(scene.point_names) if len(name) == 2 or name[0] == "c"]
    away = np.linalg.norm(scene.tracks - np.nanmedian(scene.tracks, axis=0), axis=1)
    jumped = away[:, corners][marked[:, corners]] > 100
    assert (len(corners), jumped.sum()) == (12, 19)
    assert np.sum(~jumped) <= 2  # a stretch may end one frame late


@pytest.mark.parametrize(("quarters", "words"), [(1, "on its side"), (2, "upside down")])
def test_a_turned_video_gives_the_upright_result(real_data, quarters, words):
    real_data("shelf/skel.txt")
    scene, turn = shelf_limbs(0, 3), np.linalg.matrix_power([[0, -1], [1, 0]], quarters)
    lens = {name: turn @ value for name, value in lens_of(scene).items()}
    result = solved(scene, turn @ scene.tracks, focal=np.abs(lens["focal"]), principal_point=lens["principal_point"])
    assert words in result.verdict[-1]
    upright = solved(scene, scene.tracks).in_camera()
    back = np.concatenate([turn.T @ result.in_camera()[:, :2], result.in_camera()[:, 2:]], axis=1)
    assert np.abs(back - upright).mean() < 0.01 * upright[:, 1].std()


@pytest.mark.parametrize("noise", [0, 0.05])
def test_doubled_frames_are_named(dancers, noise):
    doubled = np.repeat(dancers.tracks, 2, axis=0)
    doubled += np.random.default_rng(0).normal(0, noise, doubled.shape)
    (note,) = Screening.of(doubled, None).notes
    assert note.endswith("repeat the one before, as after a change of frame rate; set dataset.frame_step=2.")
    assert not Screening.of(dancers.tracks.copy(), None).notes
