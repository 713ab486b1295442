"""A user's program written against release cb9f9fc. test_release.py runs it under that release and under this one."""

import sys
import warnings
from dataclasses import replace

import numpy as np

import stnrsfm
from stnrsfm import BodyModel, Problem, Reconstruction, ReconstructionWarning


class AtOneDepth:
    takes_model = screening = True

    def single_precision(self, frames, points):
        return True

    def solve(self, problem: Problem) -> Reconstruction:
        assert isinstance(problem.model, BodyModel)
        assert sorted(problem.model_points) == list(range(12))
        assert (problem.model_is_optional, problem.tracks.dtype) == (False, np.float32)
        rays = np.nan_to_num(problem.rays)
        return Reconstruction.from_camera(np.concatenate([rays, np.ones_like(rays[:, :1])], axis=1))


warnings.simplefilter("ignore", ReconstructionWarning)
with np.load(sys.argv[1]) as arrays:
    names, motion = tuple(arrays["names"].tolist()), arrays["motion"]
    scenes = [stnrsfm.Scene(name="take", tracks=tracks, point_names=names) for tracks in arrays["tracks"]]
    scene = replace(scenes[0], shape=arrays["shape"], intrinsics=arrays["intrinsics"], up=arrays["up"])
lens = {"focal": 1400, "principal_point": (960, 540)}
stnrsfm.save_model("of_3d.npz", stnrsfm.learn_model(motion, point_names=names, up="z"))
stnrsfm.save_model("of_2d.npz", stnrsfm.learn_model(scenes, **lens))
known = {"bodies": 1, "point_names": names, "fisheye": False, **lens}
switches = dict.fromkeys(("floor", "screening", "cleaning", "shrinking"), True)
results = {
    "mine": stnrsfm.reconstruct(scene.tracks, method=AtOneDepth(), model="of_3d.npz", **known),
    "ours_plus": stnrsfm.reconstruct(scene.tracks, method="ours_plus", model="of_3d.npz", **known, **switches),
    "ours_plus_2d": stnrsfm.reconstruct(
        scene.tracks, method="ours_plus", model=stnrsfm.load_model("of_2d.npz"), **known
    ),
}

found = {"package": stnrsfm.__file__, "person": stnrsfm.load_model("person").means}
for name, result in results.items():
    found |= {f"{name}_{key}": value for key, value in (stnrsfm.evaluate(result, scene) | result.details).items()}
assert result.heights().shape == result.in_view().shape
assert found["ours_plus_2d_e_up"] < 5
np.savez(sys.argv[2], **found)
