"""A solved scene gets its verdict: on each body, each frame and the heights."""

from dataclasses import replace

import numpy as np

from stnrsfm.errors import warn
from stnrsfm.methods.plus.verdict.error_estimate import USEFUL
from stnrsfm.methods.plus.verdict.frames import frame_pattern
from stnrsfm.methods.plus.verdict.heights import judged_heights
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.methods.plus.verdict.summary import Verdict
from stnrsfm.models.scales import FEW_POINTS, LEARNING_FRAMES
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.scene import Problem, Reconstruction


def with_verdict(scene: Solved, problem: Problem) -> Reconstruction:
    """Add the verdict and each frame's expected error to the result. Each caveat is also issued as a warning."""
    answer = scene.answer
    labels = scene.answer.body_of_each_point()
    place_of = {
        int(label): place for place, members in enumerate(scene.members) for label in np.unique(labels[members])
    }
    trusts = {label: replace(scene.trusts[place], squeezed=scene.squeeze != 1) for label, place in place_of.items()}
    errors = np.zeros((len(answer.shape), labels.max() + 1))
    reliable, heights = np.zeros(errors.shape, dtype=bool), {}
    for label, trust in trusts.items():
        frames, points, seen, spread = _shown(answer, problem.seen, np.flatnonzero(labels == label))
        pattern = frame_pattern(points, seen, spread, trust.kept)
        errors[:, label] = trust.estimate.flat
        errors[frames, label] = trust.estimate.error * pattern
        well_seen = seen.sum(axis=1) >= seen.sum(axis=1).max() / 2
        reliable[frames, label] = trust.reliable & well_seen & (trust.estimate.relative_error * pattern < USEFUL)
        if answer.floor is not None and not trust.scenery:
            sample = points[evenly(len(points), LEARNING_FRAMES)]
            heights[label] = judged_heights(sample, answer.floor[:3], trust.estimate.error, scene.tilt_error)
    verdict = Verdict(
        bodies=trusts,
        lens=answer.intrinsics is not None,
        clear_mirrors={label: scene.clear_mirrors[place] for label, place in place_of.items()},
        open_offsets=scene.open_offsets,
        offsets_kept=scene.offsets_kept,
        model=None if problem.model is None else problem.model.name,
        tilt=None if scene.tilt is None else float(np.degrees(scene.tilt)),
        heights=heights,
        from_below=problem.from_below,
        squeeze=scene.squeeze,
    )
    for caveat in verdict.caveats():
        warn(caveat)
    details = {**answer.details, **verdict.details()}
    answer = replace(answer, details=details, verdict=verdict.lines(), frame_errors=errors, reliable_frames=reliable)
    return answer.with_body_figures(verdict.body_figures())


def _shown(answer: Reconstruction, seen: Array, members: Array) -> tuple[Array, Array, Array, Array]:
    """Return the frames that show a body, and in those some of its points, whether they are seen, and their spread."""
    assert answer.depth_uncertainty is not None
    some = members[evenly(len(members), 2 * FEW_POINTS)]
    frames = np.flatnonzero(answer.in_view()[:, members[0]])
    part = replace(answer, shape=answer.shape[:, :, some])
    points = np.empty((len(frames), 3, len(some)), np.float32)
    for start in range(0, len(frames), LEARNING_FRAMES):  # in parts and in single precision, to save memory
        points[start : start + LEARNING_FRAMES] = part.in_camera(frames[start : start + LEARNING_FRAMES])
    return frames, points, seen[:, some][frames], answer.depth_uncertainty[:, some][frames]
