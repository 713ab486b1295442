"""The compiled loops, against the plain Python that they are written in and against dense formulas."""

import ast
from copy import deepcopy

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

from conftest import ROOT
from stnrsfm import learn_model, reconstruct
from stnrsfm.datasets.demo import demo, demo_video
from stnrsfm.methods.plus.body.shape_jacobian import Jacobian, fill_moments, fill_terms
from stnrsfm.numerics import compiled, self_expression
from stnrsfm.numerics.geometry import known_quantiles, nearest_rotation
from stnrsfm.numerics.linear import invert_each
from stnrsfm.numerics.low_rank_depth import log_det_shape
from stnrsfm.numerics.threads import block_parallelism, map_items
from synthetic import animal, filmed_from_above


def declared_loops():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "stnrsfm").rglob("*.py")]
    functions = [node for tree in trees for node in tree.body if isinstance(node, ast.FunctionDef)]
    return {node.name for node in functions if "compiled" in map(ast.unparse, node.decorator_list)}


def test_every_loop_equals_its_plain_version_on_what_a_solve_gives_it(monkeypatch):
    calls, machine_code = {}, compiled.machine_code

    def recording(function):
        def call(*arguments):
            kept = calls.setdefault(function, [])
            if len(kept) < 3:  # a later call has what the first ones left
                kept.append(deepcopy(arguments))
            return machine_code(function)(*arguments)

        return call

    monkeypatch.setattr(compiled, "machine_code", recording)
    monkeypatch.setattr(self_expression, "LOW_RANK_FROM", 0)
    scene = demo(frames=40)
    with threadpool_limits(1):
        reconstruct(scene.tracks[:, :, ::2], scene.labels[::2], method="ours_plus")
        people = demo_video(frames=30)
        reconstruct(people.tracks, people.labels, method="ours_plus", point_names=people.point_names)
        learn_model(filmed_from_above(animal(40, 0, 9)))
        reconstruct(scene.tracks[::10], 2, rotations=scene.rotations[::10], method="ours")
    assert {function.__name__ for function in calls} >= declared_loops()
    for function, (*_, arguments) in calls.items():
        fast, plain = deepcopy(arguments), deepcopy(arguments)
        found, wanted = machine_code(function)(*fast), function(*plain)
        for one, other in [
            *(zip(found, wanted, strict=True) if isinstance(found, tuple) else [(found, wanted)]),
            *zip(fast, plain, strict=True),
        ]:
            if isinstance(one, np.ndarray | float):
                known = np.abs(np.asarray(other, float)) < 1e30  # room for output may be left as it was
                tolerance = 1e-5 * np.abs(np.asarray(other, float)[known]).max(initial=0)
                np.testing.assert_allclose(one, other, atol=tolerance, err_msg=function.__name__)


@pytest.mark.parametrize("size", [1, 7, 8, 45, 130])
def test_the_sweep_inverts_and_notices_what_is_not_positive_definite(size):
    roots = np.random.default_rng(size).normal(size=(2, size, size + 3))
    matrices = roots @ roots.mT
    inverses = matrices.copy()
    np.testing.assert_allclose(invert_each(inverses), np.linalg.slogdet(matrices)[1])
    np.testing.assert_allclose(inverses, np.linalg.inv(matrices), atol=1e-10)
    matrices[1, -1, -1] = -1
    with pytest.raises(np.linalg.LinAlgError):
        invert_each(matrices)


def test_no_rotation_is_nearer_than_the_nearest_even_to_a_flat_or_mirrored_matrix():
    matrices = np.random.default_rng(0).normal(size=(60, 3, 3)) * np.geomspace(1e-9, 1e9, 60)[:, None, None]
    matrices[:5, 0], matrices[5] = 0, 0
    found = nearest_rotation(matrices)
    np.testing.assert_allclose(found @ found.mT, np.tile(np.eye(3), (60, 1, 1)), atol=1e-12)
    np.testing.assert_allclose(np.linalg.det(found), 1)
    for turn in Rotation.from_rotvec(1e-3 * np.r_[np.eye(3), -np.eye(3)]).as_matrix():
        assert (np.sum(turn @ found * matrices, axis=(1, 2)) <= np.sum(found * matrices, axis=(1, 2))).all()


@pytest.mark.parametrize("frames", [20, 60], ids=["few frames", "many frames"])
def test_the_log_determinant_finds_a_shape_of_rank_two(frames):
    rng = np.random.default_rng(0)
    shape = np.tensordot(rng.normal(size=(frames, 2)), rng.normal(size=(2, 3, 8)), 1)
    rotations = Rotation.random(frames, rng).as_matrix()[:, :2]
    np.testing.assert_allclose(log_det_shape(rotations @ shape, rotations), shape, atol=1e-4)


def test_a_failed_factorisation_is_not_passed_off_as_a_shape(rigid):
    tracks, _, rotations = rigid
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        log_det_shape(tracks, rotations, last_smoothing=1e-30)


def test_the_sparse_jacobian_multiplies_as_the_dense_one():
    rng, owners, bounds = np.random.default_rng(0), np.array([0, 1, 2, 0, 1, 1]), np.array([0, 4])
    jacobian = Jacobian(owners, rng.normal(size=(4, 3, 6)) * (np.arange(6) != 3), rng.normal(size=(4, 9)))
    dense = np.einsum("fak,kp->fapk", jacobian.directions, np.eye(3)[owners]).reshape(4, 9, 6)
    dense[..., 3] = jacobian.by_distance
    roots, deviations, moments = rng.normal(size=(4, 6, 6)), rng.normal(size=(4, 9)), np.empty((1, 10, 10))
    fill_moments(moments, bounds, np.ones(4, bool), deviations, jacobian, roots @ roots.mT)
    spread = np.sum(dense @ roots @ roots.mT @ dense.mT, axis=0)
    np.testing.assert_allclose(moments[0, :9, :9], deviations.T @ deviations + spread)

    precision, pull = np.empty((4, 6, 6)), np.empty((4, 6))
    assert fill_terms(precision, pull, 0 * moments, bounds, moments[0], np.eye(9), 0.5, jacobian, deviations)
    weighted = 0.5 * np.linalg.inv(np.cov(deviations.T, bias=True) + spread / 4 + np.eye(9)) @ dense
    np.testing.assert_allclose(precision, dense.mT @ weighted, atol=1e-12)
    np.testing.assert_allclose(pull, np.einsum("fd,fdk->fk", deviations.mean(axis=0) - deviations, weighted))


def test_quantiles_skip_what_is_unknown():
    values = np.where(np.random.default_rng(0).random((30, 4)) < 0.3, np.nan, np.arange(120).reshape(30, 4) ** 2)
    np.testing.assert_allclose(known_quantiles(values, [0.1, 0.97], 0), np.nanquantile(values, [0.1, 0.97], 0))


def test_nested_work_keeps_its_order_and_passes_errors_on():
    with threadpool_limits(2), block_parallelism():
        table = map_items(lambda row: map_items(lambda column: row * column, range(5)), range(5))
        assert table == np.outer(range(5), range(5)).tolist()
        with pytest.raises(ZeroDivisionError):
            map_items(lambda row: map_items(lambda column: row / column, range(5)), range(5))


@pytest.mark.parametrize("method", ["ours", "pnd", "ours_plus"])
def test_the_number_of_cores_changes_no_bit(small_scene, method):
    shapes = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            shapes.append(reconstruct(small_scene.tracks, 2, method=method).shape)
    np.testing.assert_array_equal(*shapes)
