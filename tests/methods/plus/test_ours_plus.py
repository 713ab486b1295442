from itertools import product

import numpy as np
import pytest

from stnrsfm import ReconstructionWarning, evaluate, reconstruct
from stnrsfm.datasets.cmu import salsa
from stnrsfm.datasets.compose import Protocol, filmed, level_camera, orbiting_camera
from stnrsfm.datasets.degrading import degraded
from stnrsfm.datasets.mocap import composed
from stnrsfm.datasets.scans import face_background, scanned_face
from stnrsfm.methods.plus.body.link_signs import best_signs
from stnrsfm.methods.plus.body.skeleton import fit_lengths
from stnrsfm.methods.plus.scene.placement import candidate_worlds, place
from stnrsfm.numerics.geometry import centred, full_rotations
from stnrsfm.numerics.student import student_cost


def test_viterbi_equals_exhaustive_search():
    rng, predictor = np.random.default_rng(0), np.array([-0.5, 2, -2.4, 1])
    sizes, costs, variance = rng.random((9, 6)), 3 * rng.random((9, 2, 6)), rng.random((6, 6))
    found = best_signs(sizes, costs, predictor, variance)
    for link in range(6):

        def cost(signs, link=link):
            errors = np.correlate(signs * sizes[:, link], predictor, "valid")
            return student_cost(errors**2 / variance[:, link]).sum() + costs[np.arange(9), (1 - signs) // 2, link].sum()

        np.testing.assert_array_equal(found[:, link], min(np.array(list(product((1, -1), repeat=9))), key=cost))


def test_a_bone_is_told_from_a_stretching_pair_despite_a_rough_depth():
    time = np.arange(300)[:, None]
    lengths = 2 + np.array([0, 0.2]) * np.sin(0.37 * time)
    projected, depth = np.abs(lengths * np.cos(0.09 * time)), lengths * np.sin(0.09 * time)
    rough = depth + np.random.default_rng(0).normal(scale=0.1, size=depth.shape)
    length, slack = fit_lengths(projected, np.ones((300, 2), bool), rough, np.full((300, 2), 0.01), np.full(2, 4e-4))
    assert length[0] == pytest.approx(2, rel=0.005)
    assert slack[0] < 0.01 < 0.1 < slack[1]


@pytest.mark.parametrize(("degrees", "determined"), [(5, True), (0.02, False)])
def test_placement_knows_how_sure_it_is(degrees, determined):
    rng, to_camera = np.random.default_rng(0), full_rotations(orbiting_camera(120, degrees))
    drift = 0.3 * np.sin(0.02 * np.arange(120)[:, None, None] + np.arange(3)[:, None])
    anchor, body = (
        to_camera @ centred(rng.normal(size=(3, 8))),
        to_camera @ (centred(rng.normal(size=(3, 8))) + 2 + drift),
    )
    true = body[:, 2].mean(axis=1)
    body[:, 2] = centred(body[:, 2])
    found = place(anchor, body, candidate_worlds([to_camera.mT]))
    assert (np.abs(found.depth - true).mean() < 0.1) == determined
    assert (found.variance**0.5 < 0.5) == determined


def test_it_warns_when_the_depth_between_bodies_is_open():
    rng, time = np.random.default_rng(0), np.arange(80)
    spins = [full_rotations(level_camera(rate * time)) @ rng.normal(size=(3, 12)) for rate in (6, -6)]
    wander = rng.normal(scale=0.5, size=(80, 3, 1)).cumsum(axis=0)
    tracks = np.concatenate([spins[0], spins[1] + wander], axis=2)[:, :2]
    with pytest.warns(ReconstructionWarning, match="depth between bodies"):
        reconstruct(tracks, 2, method="ours_plus")


def test_a_flat_body_and_too_many_bodies_do_not_break_it(small_scene):
    wall = np.array([np.full(16, -4.0), *np.mgrid[:4, :4].reshape(2, -1)])
    scene = filmed("wall", [small_scene.shape[:, :, :33], np.tile(wall, (60, 1, 1))], small_scene.rotations)
    with pytest.warns(ReconstructionWarning, match="is flat"):
        assert evaluate(reconstruct(scene.tracks, method="ours_plus"), scene)["e_ms"] == 0
    assert len(set(reconstruct(scene.tracks, 20, method="ours_plus").labels)) == 20


def scores(scene, bodies="auto"):
    return evaluate(reconstruct(scene.tracks, bodies, method="ours_plus"), scene)


@pytest.mark.parametrize(
    ("sources", "spacing", "bodies"),
    [(["shark", "stretch"], 3, "auto"), (["stretch", "yoga"], 0.5, 2), (["yoga"], 3, "auto")],
)
def test_accuracy_on_motion_capture(real_data, sources, spacing, bodies):
    real_data("mocap/jaws.mat", "mocap/stretch.mat", "mocap/yoga.mat")
    found = scores(composed(sources, Protocol(spacing=spacing)), bodies)
    assert found["e3d"] < 0.025
    assert found["e_ms"] == 0


def test_accuracy_on_salsa(real_data):
    real_data("salsa/60_10.bvh", "salsa/61_10.bvh")
    clean, damaged = scores(salsa(10)), scores(degraded(salsa(10), noise=0.005, missing=0.2))
    assert clean["e3d"] < 0.08
    assert clean["e3d_body"] < 0.03
    assert damaged["e3d_body"] < 0.09
    assert clean["e_ms"] == damaged["e_ms"] == 0


def test_accuracy_on_the_whole_scanned_face(real_data):
    real_data(*(f"face_scans/{index}.obj" for index in range(10)))
    found = scores(scanned_face(None, swing=90))
    assert found["e3d"] < 0.04
    assert found["e_ms"] == 0


def test_a_nodding_face_before_a_rigid_backdrop_is_believed_and_placed(real_data):
    real_data(*(f"face_scans/{index}.obj" for index in range(10)))
    scene = face_background()
    result = reconstruct(scene.tracks, 2, method="ours_plus")
    assert result.details["reliable"] == 1
    assert evaluate(result, scene)["e3d"] < 0.04
