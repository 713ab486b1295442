"""What speaks for a body's depth, in the same terms for every way of explaining it. No truth goes into it.

Each way is asked to predict what it has not seen, and that gives its `checks`:

- clip, sketch: the depth and the turn that halves of the tracks find (body/halves.py); and the clip's own spread
- lookalike: the same, with this body's build, as the other's predicts it, in the place of the turn
- model: the image, of which it learned nothing; and its own spread
- floor: the depth that the fits from other tilts find; and its own spread, relative to the relief and to the size
- sheet: the lengths of its links, which are many more than its unknowns
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stnrsfm.methods.plus.body.sheet import Sheet
from stnrsfm.methods.plus.body.skeleton import LINKS_PER_POINT
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.models.floor.checks import depth_errors
from stnrsfm.models.floor.fit import BodyFit, FloorFit
from stnrsfm.models.floor.upright import placed
from stnrsfm.models.scales import CHECKED_FRAMES, CLEAR_CHANGE, CORE_POINTS, EXACT, KNOWN_TILT
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import scaled_alignments
from stnrsfm.numerics.geometry import centred, evenly, flattened, pair_distances, rms_radius, unit_rays
from stnrsfm.numerics.viewpoint import apparent_turn

WAYS = {"clip": 5, "sketch": 4, "lookalike": 5, "model": 2, "floor": 3, "sheet": 3}  # and how many checks each has


class Signs(NamedTuple):
    """What any result shows by itself. All but the last are logarithms."""

    relief: float  # the error of zero depth, if the result is right
    strain: float  # how much the distance between near points varies
    steadying: float  # that, over the same with no depth; a real depth makes it negative
    change: float  # of the image, beyond a shift, a zoom and a turn within it
    shown_turn: float  # the turn that would give its steadier points their change
    points: float
    unseen: float  # the share of the observations


class Evidence(NamedTuple):
    way: str
    checks: Sequence[float]
    signs: Signs
    mirror_belief: float = 1.0


def softened_log(value: Any) -> Any:
    """Below `EXACT`, differences say nothing."""
    return np.log(np.abs(value) + EXACT)


def evidence_for(explanation: Explanation) -> Evidence | None:
    """None for zero depth, which claims nothing."""
    starts, model, cleaned = explanation.starts, explanation.model, explanation.body.cleaned
    trusted, pinhole = cleaned.trusted, explanation.camera.focal is not None
    points, seen = explanation.points[trusted], cleaned.weights[trusted] > 0
    if explanation.sheet is not None:
        return _sheet_evidence(explanation.sheet, points, seen)
    if model is not None and starts.check is not None:
        return Evidence("model", (starts.check.gain, softened_log(model.error)), signs_of(points, seen, pinhole))
    if not explanation.terms:
        return None
    halves, signs = starts.halves(), signs_of(points, seen, pinhole)
    checks = _of_halves(halves.disagreement(explanation.state.pose.depth[trusted]), halves.turn)
    state = explanation.state
    spread = np.sqrt(state.depth_variance()[trusted].mean(axis=1)).mean() / rms_radius(centred(state.pose.points))
    if starts.loan is not None:
        checks[-1] = softened_log(starts.loan.mismatch)
    way = "clip" if starts.loan is None else "lookalike"
    return Evidence(way, [*checks, softened_log(spread)], signs, explanation.mirror_belief)


def _of_halves(sines: Array, turn: float) -> list[float]:
    """Log odds, so that it counts both when halves agree closely and when they do not agree at all."""
    return [*np.log((sines + CLEAR_CHANGE) / (1 - sines + CLEAR_CHANGE)), np.log(turn + CLEAR_CHANGE)]


def sketch_evidence(starts: Starts) -> Evidence | None:
    """For a quick first depth, which tells whether the clip is worth solving. None if there is none."""
    if (halves := starts.halves()).whole is None:
        return None
    cleaned = starts.body.cleaned
    seen = cleaned.weights[cleaned.trusted][halves.frames][:, halves.points] > 0
    signs = signs_of(np.concatenate([halves.image, halves.whole[:, None]], axis=1), seen, pinhole=False)
    return Evidence("sketch", _of_halves(halves.sampled_disagreement(halves.whole), halves.turn), signs)


def _sheet_evidence(sheet: Sheet, points: Array, seen: Array) -> Evidence:
    signs = signs_of(points, seen, pinhole=True)
    return Evidence("sheet", (np.log(sheet.strain + 1e-4), signs.steadying, signs.relief), signs)


def floor_evidence(floor: FloorFit, fit: BodyFit) -> Evidence:
    """A Gaussian that was learned from these very frames claims too much: the more, the fewer they are.

    It is told from its mirror image by the camera's being above the floor, and a level camera hardly is.
    """
    errors, frames, learned = depth_errors(floor, fit), fit.frames, fit.model is None
    points = floor.camera.turn @ placed(frames.shapes(), fit.places) + fit.body.origin
    share = np.hypot(errors.own / errors.flat, learned / np.sqrt(fit.footage.effective_frames))
    belief = min(np.abs(frames.sight[:, 2]).mean() / (3 * KNOWN_TILT), 1) if learned else 1.0
    checks = (fit.agreement, np.log(share), softened_log(share * errors.flat))
    return Evidence("floor", checks, signs_of(points, frames.seen, pinhole=True), float(belief))


def signs_of(points: Array, seen: Array, pinhole: bool) -> Signs:
    """For a body (F, 3, P) in camera coordinates."""
    frames, some = evenly(len(points), CHECKED_FRAMES), evenly(points.shape[2], CORE_POINTS)
    sample = points[frames][:, :, some]
    flat = flattened(sample, 0, pinhole)
    errors = scaled_alignments(flat, np.where(seen[frames][:, None, some], sample, np.nan), may_mirror=False)[1]
    if np.isnan(errors).all():  # too few points for an alignment
        errors = np.array([rms_radius(centred(sample - flat)) / (rms_radius(centred(sample)) or 1)])
    # The image as a camera that looks at the body sees it, at the body's distance.
    ranges = np.linalg.norm(sample.mean(axis=2, keepdims=True), axis=1, keepdims=True)
    image = unit_rays(sample[:, :2] / sample[:, 2:]) * ranges if pinhole else flat
    pairs = near_pairs(image)
    strain, flat_strain = usual_strain(sample, pairs), usual_strain(image, pairs)
    shapes = centred(flat[:, 0] + 1j * flat[:, 1])
    modes = np.linalg.svdvals(shapes) ** 2
    return Signs(
        relief=softened_log(np.nanmean(errors)),
        strain=strain,
        steadying=strain - flat_strain,
        change=softened_log(np.sqrt(modes[1:].sum() / (modes.sum() or 1))),
        shown_turn=softened_log(np.radians(apparent_turn(flat[:, :2]))),
        points=np.log(len(some)),
        unseen=float(1 - seen.mean()),
    )


def near_pairs(points: Array) -> Array:
    """(B, 2): each point with the few that never get far from it."""
    nearest = np.argsort(pair_distances(points).max(axis=0), axis=1, kind="stable")[:, 1 : LINKS_PER_POINT + 1]
    return np.c_[np.repeat(np.arange(len(nearest)), nearest.shape[1]), nearest.ravel()]


def usual_strain(points: Array, pairs: Array) -> float:
    """The log of how much the distance of a usual pair varies."""
    return softened_log(np.median(strains(points, pairs).std(axis=0)))


def strains(points: Array, pairs: Array) -> Array:
    """(F, B) each pair's distance, over its mean."""
    lengths = np.array([np.linalg.norm(points[:, :, one] - points[:, :, other], axis=1) for one, other in pairs]).T
    return lengths / (lengths.mean(axis=0) + EXACT * lengths.mean() + 1e-30)
