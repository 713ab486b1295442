import numpy as np
import pytest

from stnrsfm import InputError, evaluate, reconstruct
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.degrading import degraded
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.mocap import composed
from stnrsfm.numerics.completion import completed
from stnrsfm.numerics.geometry import rms_radius

SCENE = demo()


@pytest.mark.parametrize(("run", "bound"), [(1, 0.005), (10, 0.02)])
def test_gaps_are_filled_whatever_each_frames_translation(run, bound):
    shifts = np.random.default_rng(0).normal(scale=100, size=(180, 2, 1))
    tracks = degraded(SCENE, missing=0.2, missing_run=run).tracks + shifts
    filled = completed(tracks, ~np.isnan(tracks[:, 0]))
    assert rms_radius(filled - SCENE.tracks) < bound * rms_radius(SCENE.tracks)


def test_translation_is_not_read_from_the_visible_points():
    tracks = SCENE.tracks.copy()
    tracks[50:54, :, :25] = np.nan  # most of one body, which drags the visible mean far off
    tracks[100] = np.nan
    result = reconstruct(tracks, method="flat")
    assert np.abs(result.rotations @ result.shape - SCENE.tracks).max() < 0.1
    assert result.details["filled_share"] == pytest.approx(np.isnan(tracks).mean())


def test_gaps_keep_the_invariance_to_units_and_order(small_scene):
    tracks, order = degraded(small_scene, missing=0.2).tracks, np.random.default_rng(0).permutation(66)
    moved = reconstruct(1000 * tracks[:, :, order] + 77, 2, method="ours")
    np.testing.assert_allclose(moved.shape / 1000, reconstruct(tracks, 2, method="ours").shape[:, :, order], atol=1e-4)


def test_a_point_that_is_never_seen_is_named():
    tracks = SCENE.tracks.copy()
    tracks[:, 0, 9] = np.nan
    with pytest.raises(InputError, match="point 9 is never seen"):
        reconstruct(tracks, method="ours")


def test_noise_and_gaps_are_seeded_and_of_the_stated_size():
    noisy, both = degraded(SCENE, noise=0.01, seed=3), degraded(SCENE, 0.01, 0.3, 8, seed=3)
    hidden = np.isnan(both.tracks)
    assert np.std(noisy.tracks - SCENE.tracks) == pytest.approx(0.01 * rms_radius(SCENE.tracks), rel=0.03)
    assert hidden.mean() == pytest.approx(0.3, abs=0.03)
    assert (hidden[1:] & hidden[:-1]).sum() > 0.85 * hidden.sum()
    np.testing.assert_array_equal(both.tracks[~hidden], noisy.tracks[~hidden])
    assert degraded(SCENE, noise=0.01, seed=4).checksum() != noisy.checksum()


def test_a_fifth_missing_costs_little_on_a_real_pair(real_data):
    real_data("mocap/drink.mat", "mocap/walking.mat")
    scene = composed(["drink", "walking"], Protocol())
    assert evaluate(reconstruct(degraded(scene, missing=0.2).tracks, 2, method="ours"), scene)["e3d"] < 0.07
