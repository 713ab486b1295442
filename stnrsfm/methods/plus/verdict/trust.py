"""How far one body's depth can be trusted."""

from dataclasses import dataclass

import numpy as np

from stnrsfm.methods.plus.body.hypothesis import Estimated, Hypothesis, Inextensible
from stnrsfm.methods.plus.body.solver import BodySolver, Fit
from stnrsfm.methods.plus.tracks.landmarks import is_scenery
from stnrsfm.methods.plus.verdict.outlook import FLAT_ERROR, SPREAD, Outlook, flat_error, model_outlook
from stnrsfm.methods.plus.verdict.signs import claimed_turn, clip_outlook, sheet_outlook, signs
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred
from stnrsfm.numerics.viewpoint import SLIGHT_TURN


@dataclass(frozen=True, kw_only=True)
class Trust:
    """The judgement on one body."""

    outlook: Outlook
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
        outlook = Outlook(0.0, 1.0, flat=0.0)
        return cls(outlook=outlook, spread=np.zeros(points), turn=0, points=points, frames=0, scenery=True)

    @property
    def reliable(self) -> bool:
        return self.outlook.reliable and (self.model_fits or not self.modelled)

    @property
    def kept(self) -> float:
        return self.outlook.kept

    @property
    def turns(self) -> bool:
        """Whether its turning can be built on. Without a model, only a body that turns is reliable."""
        return self.reliable and (not self.modelled or self.turn > SLIGHT_TURN)


def judged_and_shrunk(fit: Fit) -> Trust:
    """Judge a body, and shrink its depth to the share that is believed."""
    solver, hypothesis, cleaned, model = fit.solver, fit.hypothesis, fit.solver.body.cleaned, fit.solver.model
    shown_turn = turn = solver.body.shown_turn
    extents = np.linalg.svdvals(centred(cleaned.tracks).reshape(-1, len(solver.body.core)))
    flat = flat_error_of(fit)
    outlook, mirror_doubt = Outlook(0.0, 1.0), False
    if model is not None:
        outlook = model_outlook(model.prior.error, flat)
    elif isinstance(hypothesis, Inextensible):
        outlook = sheet_outlook(hypothesis)
    elif isinstance(hypothesis, Estimated):
        values, turn = signs(solver.body, hypothesis), min(turn, np.degrees(claimed_turn(hypothesis)))
        outlook = clip_outlook(values, fit.mirror_belief, flat)
        mirror_doubt = fit.mirror_belief < clip_outlook(values, 1.0, flat).kept
        outlook = outlook if solver.ablation.shrinking else outlook.unshrunk()
        hypothesis.kept = outlook.kept
    return Trust(
        outlook=outlook,
        spread=spread_of(solver, hypothesis, outlook),
        turn=float(turn),
        points=len(solver.body.members),
        frames=int(cleaned.trusted.sum()),
        mirror_doubt=mirror_doubt,
        sheet=isinstance(hypothesis, Inextensible),
        planar=bool(shown_turn > SLIGHT_TURN and extents[2:].sum() < 0.01 * extents[0]),
        scenery=model is None and is_scenery(cleaned.tracks),
        modelled=model is not None,
        model_fits=model is not None and model.fits,
        model_gain=solver.model_gain,
        model_up=None if model is None else model.prior.up,
    )


def flat_error_of(fit: Fit) -> float:
    cleaned = fit.solver.body.cleaned
    seen = cleaned.weights[cleaned.trusted] > 0
    return flat_error(fit.hypothesis.points[cleaned.trusted], seen, fit.solver.focal is not None)


def spread_of(solver: BodySolver, hypothesis: Hypothesis, outlook: Outlook) -> Array:
    """The standard deviation (frames, core) of each depth, in radii of the body."""
    if solver.model is not None:
        return solver.model.prior.spread
    cleaned, (kept, share, flat) = solver.body.cleaned, outlook
    pattern = np.ones(cleaned.weights.shape)
    if isinstance(hypothesis, Estimated):
        # The posterior says where the depth is vaguer. Half of the error is the whole body's, and is spread evenly.
        variance = hypothesis.estimator.depth_variance()
        pattern = np.sqrt((1 + variance / variance[cleaned.trusted].mean()) / 2)
    return SPREAD * np.hypot(kept * share * flat * pattern, (1 - kept) * FLAT_ERROR)
