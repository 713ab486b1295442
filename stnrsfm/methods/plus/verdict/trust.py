"""How far one body's depth can be trusted."""

from dataclasses import dataclass

import numpy as np

from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.terms.shape_prior import ShapePrior
from stnrsfm.methods.plus.tracks.landmarks import is_scenery
from stnrsfm.methods.plus.verdict.error_estimate import FLAT_ERROR, SPREAD, ErrorEstimate, flat_error, model_estimate
from stnrsfm.methods.plus.verdict.features import clip_estimate, features, sheet_estimate
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred
from stnrsfm.numerics.viewpoint import SLIGHT_TURN


@dataclass(frozen=True, kw_only=True)
class Trust:
    """The judgement on one body."""

    estimate: ErrorEstimate
    spread: Array  # (frames, core) the standard deviation of each depth, in radii of the body
    turn: float  # RMS degrees: on the floor, or the less of what the image shows and what the result claims
    points: int
    frames: int
    mirror_doubt: bool = False  # it is shrunk chiefly because it may be inside out
    sheet: bool = False
    planar: bool = False  # it turns, but its points lie in a plane
    scenery: bool = False
    modelled: bool = False  # a body model gives its depth
    model_fits: bool = False
    model_gain: float | None = None  # None if too few of its points are a model's
    model_up: Array | None = None  # (3,) in camera coordinates, as the model has it
    by_floor: bool = False  # its depth comes from how it turns on the floor

    @classmethod
    def of_landmarks(cls, points: int) -> "Trust":
        """Still points, of whose depth nothing is claimed."""
        estimate = ErrorEstimate(0.0, 1.0, flat=0.0)
        return cls(estimate=estimate, spread=np.zeros(points), turn=0, points=points, frames=0, scenery=True)

    @property
    def reliable(self) -> bool:
        return self.estimate.reliable and (self.model_fits or not self.modelled)

    @property
    def kept(self) -> float:
        return self.estimate.kept

    @property
    def turns(self) -> bool:
        """Whether its turning can be built on. Without a model, only a body that turns is reliable."""
        return self.reliable and (not self.modelled or self.turn > SLIGHT_TURN)


def judged(explanation: Explanation, shrinking: bool) -> Trust:
    """Judge a body, and with `shrinking`, leave it only the share of its depth that is believed."""
    body, model, check = explanation.body, explanation.model, explanation.starts.check
    extents = np.linalg.svdvals(centred(body.cleaned.tracks).reshape(-1, len(body.core)))
    estimate, mirror_doubt, turn, flat = ErrorEstimate(0.0, 1.0), False, body.shown_turn, flat_error_of(explanation)
    if model is not None:
        estimate = model_estimate(model.error, flat)
    elif explanation.sheet is not None:
        estimate = sheet_estimate(explanation.sheet, explanation.points)
    elif (prior := explanation.term(ShapePrior)) is not None:
        values, turn = features(explanation), min(turn, np.degrees(prior.turn(explanation.state.pose)))
        estimate = clip_estimate(values, explanation.mirror_belief, flat)
        mirror_doubt = explanation.mirror_belief < clip_estimate(values, 1.0, flat).kept
        estimate = estimate if shrinking else estimate.unshrunk()
        explanation.kept = estimate.kept
    return Trust(
        estimate=estimate,
        spread=spread_of(explanation, estimate),
        turn=float(turn),
        points=len(body.members),
        frames=int(body.cleaned.trusted.sum()),
        mirror_doubt=mirror_doubt,
        sheet=explanation.sheet is not None,
        planar=bool(body.shown_turn > SLIGHT_TURN and extents[2:].sum() < 0.01 * extents[0]),
        scenery=model is None and is_scenery(body.cleaned.tracks),
        modelled=model is not None,
        model_fits=model is not None and model.fits,
        model_gain=None if check is None else check.gain,
        model_up=None if model is None else model.up,
    )


def flat_error_of(explanation: Explanation) -> float:
    cleaned = explanation.body.cleaned
    seen = cleaned.weights[cleaned.trusted] > 0
    return flat_error(explanation.points[cleaned.trusted], seen, explanation.camera.focal is not None)


def spread_of(explanation: Explanation, estimate: ErrorEstimate) -> Array:
    """The standard deviation (frames, core) of each depth, in radii of the body."""
    if explanation.model is not None:
        return explanation.model.spread
    cleaned, (kept, share, flat) = explanation.body.cleaned, estimate
    pattern = np.ones(cleaned.weights.shape)
    if explanation.terms:
        # The posterior says where the depth is vaguer. Half of the error is the whole body's, and is spread evenly.
        variance = explanation.state.depth_variance()
        pattern = np.sqrt((1 + variance / variance[cleaned.trusted].mean()) / 2)
    return SPREAD * np.hypot(kept * share * flat * pattern, (1 - kept) * FLAT_ERROR)
