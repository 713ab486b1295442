import numpy as np
import pytest

from stnrsfm import evaluate, reconstruct
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.mocap import composed


@pytest.fixture(autouse=True)
def mocap(real_data):
    real_data(*(f"mocap/{name}.mat" for name in ("dance", "drink", "jaws", "stretch", "walking", "yoga")))


@pytest.mark.parametrize(("sources", "norm"), [(["dance", "yoga"], 237.677), (["shark", "stretch"], 227.669)])
def test_separated_protocol_has_its_documented_norm(sources, norm):
    assert np.linalg.norm(composed(sources, Protocol()).tracks) == pytest.approx(norm, abs=1e-3)


def test_as_distributed_keeps_each_sources_own_tracks(real_data):
    from scipy.io import loadmat

    scene = composed(["dance", "yoga"], Protocol(own_cameras=True))
    own = [loadmat(real_data(f"mocap/{name}.mat"))["W"][: 2 * 264].reshape(264, 2, -1) for name in ("dance", "yoga")]
    np.testing.assert_allclose(scene.tracks, np.concatenate([w - w.mean(2, keepdims=True) for w in own], 2), atol=1e-4)


@pytest.mark.parametrize(("sources", "bound"), [(["stretch", "yoga"], 0.03), (["drink", "walking"], 0.06)])
def test_accuracy_with_estimated_cameras(sources, bound):
    scene = composed(sources, Protocol())
    result = reconstruct(scene.tracks, 2)
    scores = evaluate(result, scene)
    assert result.converged
    assert scores["e3d"] < bound
    assert scores["e_ms"] == 0
    printed = reconstruct(scene.tracks, 2, method="ours_as_printed", rotations=result.rotations, max_iterations=130)
    assert evaluate(printed, scene)["e3d"] > 2 * bound
