import numpy as np
import pytest

from stnrsfm import InputError, evaluate, reconstruct
from stnrsfm.api.metrics import mislabelled
from stnrsfm.datasets.degrading import degraded
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.scans import scanned_face
from stnrsfm.methods.union import union
from stnrsfm.numerics import self_expression, spectral
from stnrsfm.numerics.self_expression import FactorisedSelfExpression, LowRankSelfExpression, self_expression_for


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
    ("method", "size"), [("ours", (4, 2, 900_000)), ("kumar", (4, 2, 900_000)), ("bmm", (500_000, 2, 5))]
)
def test_a_problem_beyond_memory_is_refused_with_the_way_out(method, size):
    with pytest.raises(InputError, match=r"need about [\d.]+ GB.*ours_plus"):
        reconstruct(np.zeros(size), method=method)


def test_a_large_c_in_parts_gives_what_it_gives_whole(monkeypatch):
    scene, shapes = demo(frames=8), []
    monkeypatch.setattr(union, "self_expression_for", lambda *size: LowRankSelfExpression)
    monkeypatch.setattr(self_expression, "CG_REDUCTION", 1e-4)
    for in_parts in (False, True):
        monkeypatch.setattr(self_expression, "is_quicker", lambda *size, in_parts=in_parts: in_parts)
        shapes.append(reconstruct(scene.tracks, 2, rotations=scene.rotations, method="ours").shape)
    assert 0 < np.linalg.norm(shapes[0] - shapes[1]) < 1e-4 * np.linalg.norm(shapes[0])


@pytest.mark.parametrize("missing", [0, 0.1])
def test_single_precision_changes_nothing_that_counts(small_scene, monkeypatch, missing):
    tracks = degraded(small_scene, 0, missing, 1, 0).tracks
    usual = reconstruct(tracks, 2, method="ours_plus")
    monkeypatch.setattr("stnrsfm.methods.plus.method.DENSE_OBSERVATIONS", 100)
    lean = reconstruct(tracks, 2, method="ours_plus")
    assert lean.shape.dtype == lean.depth_uncertainty.dtype == np.float32
    assert evaluate(lean, small_scene)["e3d"] == pytest.approx(evaluate(usual, small_scene)["e3d"], rel=0.02)
    np.testing.assert_array_equal(lean.labels, usual.labels)
