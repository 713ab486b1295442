"""What a sample of a long recording shows of one body, and a window that is solved with that prior."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.scene.assembly import assembled
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.trust import Trust, spread_of
from stnrsfm.models.matching import Match
from stnrsfm.models.scales import CORE_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, flattened, rms_radius
from stnrsfm.numerics.linear import plus_identity


@dataclass(frozen=True, kw_only=True)
class SamplePrior:
    """What the sample of a long recording has shown of one body. Its points are numbered within the body."""

    members: Array  # indices into the scene's points
    shapes: Array  # (N, 3, P) as the sample's answer has them, in camera coordinates
    pairs: Array  # (B, 2) that keep their distance
    trust: Trust
    match: Match | None  # of the scene with the body model, if this body's windows need it
    focal: float | None

    @cached_property
    def poses(self) -> Array:
        """The shapes before they were shrunk, centred and of unit radius."""
        shapes = flattened(self.shapes, 1 / max(self.trust.kept, choose.LEAST_KEPT), self.focal is not None)
        return centred(shapes) / (rms_radius(centred(shapes)) or 1)


@dataclass(frozen=True, kw_only=True)
class Piece:
    """One body over a window's frames."""

    points: Array  # (F, 3, P) in camera coordinates
    uncertainty: Array  # (F, P)
    rejected: Array
    change: float


def solved_window(
    prior: SamplePrior, tracks: Array, confidence: Array | None, bones: Array, ablation: Ablation
) -> Piece:
    """Solve one body in one window of a long recording. The scene's `tracks` there must show some of it."""
    shown = np.asarray(~np.isnan(tracks[:, 0, prior.members]).all(axis=0))
    trust, focal = prior.trust, prior.focal
    body = BodyTracks.of(
        tracks, confidence, prior.members[shown], bones, False, prior.match, ablation.cleaning, trust.sheet
    )
    starts = Starts(body, focal, known_poses=prior.poses[:, :, shown][:, :, body.core])
    has_depth = choose.window_has_depth(starts, trust)
    explanation = (
        choose.explanations(starts, ablation, focal)[0] if has_depth else choose.zero_depth(starts, starts.camera)
    )
    explanation = explanation.refined()
    trust = replace(
        trust, spread=spread_of(explanation, trust.estimate._replace(kept=trust.kept if has_depth else 0.0))
    )
    explanation.kept *= trust.kept
    alone = replace(body, members=np.arange(shown.sum()))
    found, fields = assembled([alone], [explanation], [trust], [explanation.points])
    points = _with_unseen(found, prior.shapes, shown)
    uncertainty = np.zeros(points.shape[::2])
    rejected = np.zeros(points.shape[::2], dtype=bool)
    uncertainty[:] = 2 * fields["depth_uncertainty"].max(axis=1, keepdims=True)  # for those that the window never shows
    uncertainty[:, shown], rejected[:, shown] = fields["depth_uncertainty"], fields["rejected"]
    if focal is None:
        points[:, 2], scale = centred(points[:, 2]), 1.0
    else:
        scale = _scale(prior, points[body.frames[body.cleaned.trusted]], shown)
    return Piece(
        points=scale * points, uncertainty=scale * uncertainty, rejected=rejected, change=explanation.state.change
    )


def _with_unseen(found: Array, shapes: Array, shown: Array) -> Array:
    """Add each point that is not `shown`, as the affine combination of the others that it is in the `shapes`."""
    if shown.all():
        return found
    used = evenly(shown.sum(), CORE_POINTS)
    known = shapes[:, :, shown][:, :, used]
    rows = centred(known).reshape(-1, len(used))
    wanted = (shapes[:, :, ~shown] - known.mean(axis=2, keepdims=True)).reshape(len(rows), -1)
    weights = np.linalg.solve(
        plus_identity(rows.T @ rows, 1e-3 * np.sum(rows**2) / len(used) + 1e-300), rows.T @ wanted
    )
    points = np.empty((len(found), 3, len(shown)))
    points[:, :, shown], points[:, :, ~shown] = found, found[:, :, used] @ (weights + 1 / len(used))
    return points


def _scale(prior: SamplePrior, points: Array, shown: Array) -> float:
    """Return the factor that gives the body the size that it has in the sample, so that no window drifts."""
    pairs = prior.pairs[shown[prior.pairs].all(axis=1)]
    if not len(pairs):
        spread = np.flatnonzero(shown)[evenly(shown.sum(), 30)]
        pairs = spread[np.transpose(np.triu_indices(len(spread), 1))]
    if prior.trust.scenery or not len(pairs):
        return float(prior.shapes[:, 2].mean() / points[:, 2].mean())
    wanted, found = (
        np.median(np.linalg.norm(np.diff(shapes[:, :, pairs])[..., 0], axis=1), axis=0).sum()
        for shapes in (prior.shapes, points)
    )
    return float(wanted / found) if found > 0 else 1.0
