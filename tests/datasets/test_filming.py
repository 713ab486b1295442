"""The scenes of real video."""

import numpy as np
import pytest

from stnrsfm import InputError
from stnrsfm.datasets.cmu import filmed_salsa
from stnrsfm.datasets.detector import opposite_legs
from stnrsfm.datasets.motions import filmed_file
from stnrsfm.datasets.shelf import shelf
from stnrsfm.datasets.surfaces import SURFACES, surface
from stnrsfm.numerics.geometry import full_rotations, nearest_point_to_lines, unit_rays
from stnrsfm.numerics.lens import projected


def located(scene, frame):
    """The camera's centre that best explains a frame, and the median error in pixels that remains."""
    known = ~np.isnan(scene.tracks[frame, 0] + scene.shape[frame, 0])
    pixels, points = scene.tracks[frame][:, known], scene.shape[frame][:, known]
    turn = np.eye(3) if scene.rotations is None else full_rotations(scene.rotations)[frame]
    rays = unit_rays(((pixels - scene.intrinsics[:2, 2:]) / scene.intrinsics.diagonal()[:2, None])[None])[0]
    centre = nearest_point_to_lines(points.T, rays.T @ turn)
    image = projected((turn @ (points - centre[:, None]))[None], scene.intrinsics)[0]
    return centre, np.median(np.linalg.norm(image - pixels, axis=0))


@pytest.mark.parametrize("camera", ["tripod", "handheld"])
def test_salsa_is_filmed_upright_from_about_four_metres(real_data, camera):
    real_data("salsa/60_01.bvh", "salsa/61_01.bvh", "camera_paths/fr3_long_office.txt")
    scene = filmed_salsa(1, camera=camera)
    assert scene.tracks.shape == (600, 2, 38)
    assert np.median(np.ptp(scene.shape[:, 2, :19], axis=1)) == pytest.approx(1.6)
    centres, errors = zip(*(located(scene, frame) for frame in range(0, 600, 20)), strict=True)
    assert max(errors) < 1e-6
    assert np.median(np.linalg.norm(centres, axis=1)) == pytest.approx(4, rel=0.1)
    head, foot = (scene.point_names.index(name) for name in ("60:head", "60:lFoot"))
    assert (scene.tracks[:, 1, head] < scene.tracks[:, 1, foot]).all()
    assert np.ptp(scene.rotations, axis=0).any() == (camera == "handheld")


def test_the_detectors_errors_have_their_stated_sizes(real_data):
    real_data("salsa/60_01.bvh", "salsa/61_01.bvh")
    exact, noisy, faulty = (filmed_salsa(1, errors=errors) for errors in ("none", "noise", "faults"))
    noise = noisy.tracks - exact.tracks
    assert noise.std() == pytest.approx(3, rel=0.03)
    assert np.mean(noise[1:] * noise[:-1]) / 9 == pytest.approx(0.64 * np.exp(-1 / 16), abs=0.03)
    assert np.isnan(faulty.tracks).mean() == pytest.approx(0.1, abs=0.015)
    assert (faulty.jumps > 0).mean() == pytest.approx(0.02, abs=0.003)
    assert faulty.flips.any(axis=0).sum() == 16
    good = ~np.isnan(faulty.tracks[:, 0]) & (faulty.jumps == 0) & ~faulty.flips
    np.testing.assert_array_equal(faulty.tracks[:, 0][good], noisy.tracks[:, 0][good])
    assert not np.array_equal(filmed_salsa(1, errors="noise", seed=1).tracks, noisy.tracks)


def test_legs_are_found_under_the_usual_names():
    names = ("A:LKNE", "A:RKNE", "left_ankle", "right_ankle", "foot.L", "foot.R", "lHand", "rHand", "LeftLeg")
    assert opposite_legs(names, 9).tolist() == [1, 0, 3, 2, 5, 4, 6, 7, 8]


def test_any_3d_file_can_be_filmed(tmp_path, small_scene):
    np.savez(tmp_path / "a.npz", shape=small_scene.shape)
    scene = filmed_file(path=str(tmp_path / "a.npz"), frame_step=2, focal=900, distance=6)
    assert scene.tracks.shape == (30, 2, 66)
    assert located(scene, 7)[1] < 1e-6
    with pytest.raises(InputError, match="behind it"):
        filmed_file(path=str(tmp_path / "a.npz"), distance=0.5)


@pytest.mark.parametrize("camera", [0, 2])
def test_shelfs_detections_belong_to_their_people(real_data, camera):
    real_data(f"shelf/{camera}", "shelf/skel.txt")
    scene = shelf(camera, 4)
    assert max(located(scene, frame)[1] for frame in range(0, 301, 25)) < 15
    seen = ~np.isnan(scene.tracks[:, 0])
    assert scene.confidence[seen].min() >= 0.3
    assert seen[:100, scene.labels < 2].any(axis=1).all()
    assert seen[:, scene.labels >= 2].mean() < 0.6


@pytest.mark.parametrize("name", SURFACES)
def test_a_surfaces_lens_takes_its_truth_to_its_tracks(real_data, name):
    real_data(f"surfaces/{name}.mat")
    scene = surface(name)
    assert (
        np.nanmedian(np.abs(projected(scene.shape, scene.intrinsics) - scene.tracks)) < 0.003 * scene.intrinsics[0, 0]
    )
