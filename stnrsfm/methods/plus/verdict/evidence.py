"""What speaks for a body's depth, in the same terms for every way of explaining it. No truth goes into it.

Each way is asked to predict what it has not seen, and that gives its `checks`:

- clip, sketch: the depth and the turn that halves of the tracks find (body/halves.py); and the clip's own spread
- lookalike: the same, with this body's build, as the other's predicts it, in the place of the turn
- model: the image, of which it learned nothing; and its own spread
- floor: the depth that the fits from other tilts find; and its own spread, relative to the relief and to the size
- sheet: none, since the signs already show how well its links fit, which are many more than its unknowns
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stnrsfm.methods.plus.body.halves import SPLITS
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.verdict.signs import Signs, signs_of, softened_log
from stnrsfm.models.floor.checks import depth_errors
from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.floor.upright import placed
from stnrsfm.models.scales import CLEAR_CHANGE, KNOWN_TILT
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, rms_radius


class Evidence(NamedTuple):
    """What is known of the quality of one body's depth, without any ground truth."""

    way: str
    checks: Mapping[str, float]
    signs: Signs
    mirror_belief: float = 1.0


def evidence_for(explanation: Explanation) -> Evidence | None:
    """Gather the evidence for an explanation's depth. Return None for zero depth, which claims nothing."""
    starts, model, cleaned = explanation.starts, explanation.model, explanation.body.cleaned
    if explanation.sheet is None and model is None and not explanation.terms:
        return None
    trusted, state = cleaned.trusted, explanation.state
    signs = signs_of(explanation.points[trusted], cleaned.weights[trusted] > 0, explanation.camera.focal is not None)
    if explanation.sheet is not None:
        return Evidence("sheet", {}, signs)
    if model is not None and starts.check is not None:
        return Evidence("model", {"gain": starts.check.gain, "spread": softened_log(model.error)}, signs)
    halves = starts.halves()
    spread = np.sqrt(state.depth_variance()[trusted].mean(axis=1)).mean() / rms_radius(centred(state.pose.points))
    checks = _of_halves(halves.disagreement(state.pose.depth[trusted]), halves.turn) | {"spread": softened_log(spread)}
    if starts.loan is not None:
        checks["mismatch"] = softened_log(starts.loan.mismatch)
    return Evidence("clip" if starts.loan is None else "lookalike", checks, signs, explanation.mirror_belief)


def _of_halves(sines: Array, turn: float) -> dict[str, float]:
    """Turn the halves' disagreements into checks.

    They become log odds, so that both close agreement and complete disagreement weigh heavily.
    """
    odds = np.log((sines + CLEAR_CHANGE) / (1 - sines + CLEAR_CHANGE))
    return dict(zip(SPLITS, odds, strict=True)) | {"turn": np.log(turn + CLEAR_CHANGE)}


def sketch_evidence(starts: Starts) -> Evidence | None:
    """Gather the evidence for a quick first depth, which tells whether the clip is worth solving, or return None."""
    halves, cleaned = starts.halves(), starts.body.cleaned
    if (depth := halves.whole()) is None:
        return None
    seen = cleaned.weights[cleaned.trusted][halves.frames][:, halves.points] > 0
    signs = signs_of(np.concatenate([halves.image, depth[:, None]], axis=1), seen, pinhole=False)
    return Evidence("sketch", _of_halves(halves.sampled_disagreement(depth), halves.turn), signs)


def floor_evidence(floor: FloorFit, fit: BodyFit) -> Evidence:
    """Gather the evidence for the depth that a floor gives a body.

    A Gaussian that was learned from these very frames claims too much, and the more so the fewer they are. It is told
    from its mirror image by the camera's being above the floor, which a level camera hardly is.
    """
    errors = depth_errors(floor, fit)
    frames = fit.frames
    learned = fit.model is None
    points = floor.camera.turn @ placed(frames.shapes(), fit.places) + fit.body.origin
    share = np.hypot(errors.expected / errors.flat, learned / np.sqrt(fit.footage.effective_frames))
    belief = min(np.abs(frames.sight[:, 2]).mean() / (3 * KNOWN_TILT), 1) if learned else 1.0
    checks = {"agreement": fit.agreement, "share": np.log(share), "spread": softened_log(share * errors.flat)}
    return Evidence("floor", checks, signs_of(points, frames.seen, pinhole=True), float(belief))
