import tracemalloc

import numpy as np
import pytest

from stnrsfm import InputError, evaluate, reconstruct
from stnrsfm.api.metrics import mislabelled
from stnrsfm.datasets.degrading import degraded
from stnrsfm.datasets.scans import scanned_face, two_faces
from stnrsfm.numerics import self_expression, spectral
from stnrsfm.numerics.self_expression import (
    ElasticNet,
    FactorisedSelfExpression,
    LowRankSelfExpression,
    self_expression_for,
)
from stnrsfm.numerics.structured import HollowLowRank


def test_the_path_follows_the_sizes():
    assert self_expression_for(297, 3275) is self_expression_for(222, 5000) is LowRankSelfExpression
    assert self_expression_for(921, 82) is self_expression_for(246, 307) is FactorisedSelfExpression


def test_both_paths_agree_on_the_scanned_face_at_their_default_tolerance(real_data, monkeypatch):
    real_data(*(f"face_scans/{index}.obj" for index in range(10)))
    scene = scanned_face(700)
    iterative = reconstruct(scene.tracks, 1, method="ours")
    monkeypatch.setattr(self_expression, "LOW_RANK_FROM", 10_000)
    factorised = reconstruct(scene.tracks, 1, rotations=iterative.rotations, method="ours")
    assert 0 < np.linalg.norm(iterative.shape - factorised.shape) < 3e-3 * np.linalg.norm(factorised.shape)
    assert evaluate(iterative, scene)["e3d"] < 0.055


@pytest.mark.parametrize("iterative_from", [10, 10_000])
def test_both_eigensolvers_count_and_find_disconnected_clusters(monkeypatch, iterative_from):
    monkeypatch.setattr(spectral, "ITERATIVE_FROM", iterative_from)
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=300)
    weights = (rng.random((300, 300)) * (labels[:, None] == labels)).astype(np.float32)
    assert mislabelled(spectral.spectral_clustering(weights + weights.T, None, 0), labels) == 0


@pytest.mark.parametrize(
    ("method", "size"), [("ssc", (4, 2, 900_000)), ("zhu", (500_000, 2, 5)), ("bmm", (500_000, 2, 5))]
)
def test_a_problem_beyond_memory_is_refused_with_the_way_out(method, size):
    with pytest.raises(InputError, match=r"need about [\d.]+ GB.*ours_plus"):
        reconstruct(np.zeros(size), method=method)


def test_the_entries_of_a_low_rank_matrix_above_a_limit_are_all_found():
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(2, 6, 1500)) * rng.lognormal(size=(2, 1, 1500)) * rng.lognormal(size=(2, 6, 1))
    matrix, entries = HollowLowRank(left, right), np.abs(left.T @ right) * (1 - np.eye(1500))
    for limit in (np.quantile(entries, 0.999), 2 * entries.max()):
        np.testing.assert_array_equal(matrix.places_above(limit).toarray(), entries > limit)
    assert matrix.largest() == pytest.approx(entries.max())


@pytest.mark.parametrize("method", ["ours", "kumar"])
def test_dense_bodies_are_told_apart_with_no_array_of_all_pairs(real_data, method):
    real_data(*(f"face_scans/{index}.obj" for index in range(10)))
    scene = two_faces(6000, frames=20)
    tracemalloc.start()
    result = reconstruct(scene.tracks, 2, method=method, rotations=scene.rotations)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert evaluate(result, scene)["e_ms"] == 0
    assert result.spatial_affinity is None
    assert peak < 4 * 12_000**2 / 2


def test_ten_frames_of_a_dense_face_stop_when_the_shape_has_settled(real_data):
    real_data(*(f"face_scans/{index}.obj" for index in range(10)))
    scene = scanned_face(frames=10)
    result = reconstruct(scene.tracks, 1, method="ours")
    assert (result.details["iterations"] < 120, result.converged) == (True, False)
    assert evaluate(result, scene)["e3d"] == pytest.approx(0.062, abs=0.001)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_single_precision_changes_nothing_that_counts(small_scene, monkeypatch, missing):
    tracks = degraded(small_scene, 0, missing, 1, 0).tracks
    usual = reconstruct(tracks, 2, method="ours_plus")
    monkeypatch.setattr("stnrsfm.methods.plus.method.DENSE_OBSERVATIONS", 100)
    lean = reconstruct(tracks, 2, method="ours_plus")
    assert lean.shape.dtype == lean.depth_uncertainty.dtype == np.float32
    assert evaluate(lean, small_scene)["e3d"] == pytest.approx(evaluate(usual, small_scene)["e3d"], rel=0.02)
    np.testing.assert_array_equal(lean.labels, usual.labels)


def test_the_coefficients_settle_on_data_as_large_as_a_dense_scenes():
    rng = np.random.default_rng(0)
    data = (rng.normal(size=(2000, 3)) * [500, 50, 5] @ np.vander(np.linspace(-1, 1, 40), 3, True).T).astype(np.float32)
    term = FactorisedSelfExpression(2000, 40, ElasticNet(0.1, 0.9))
    for step in range(110):
        term.update(data, 1e-3 * 1.1**step)
    assert np.abs(data - data @ term.coefficients).max() < 0.01
