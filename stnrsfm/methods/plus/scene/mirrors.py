"""Each body's mirror image in depth. Perspective settles it, but too weakly for a real detector's errors."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.scene.body_in_camera import STEADY_FRAMES, BodyInCamera
from stnrsfm.models.scales import CLEAR_EVIDENCE
from stnrsfm.numerics.geometry import centred

LEVEL_WEIGHT, OCCLUSION_WEIGHT = 14.0, 28.0  # beside an explanation's deviance; by logistic regression on tuning scenes
SURE_FRAMES = 300  # in a briefer clip, the margin between two mirror images may be chance


def best_mirror(options: list[BodyInCamera], costs: list[float]) -> tuple[int, float]:
    """Which of a body's two mirror images wins, and how clearly, from 0 to 1.

    A body hides its far side, and stands on level feet.
    """
    totals = np.array(costs) + OCCLUSION_WEIGHT * np.array([_far_side_clarity(option) for option in options])
    if all(option.down is not None for option in options):
        # It is bounded, since two points of a rigid body with no feet, such as a face, may be level by chance.
        totals[1] += LEVEL_WEIGHT * np.tanh(_unevenness(options[1]) - _unevenness(options[0]))
    sureness = min(np.sqrt(options[0].shown.sum() / SURE_FRAMES), 1)
    return int(totals.argmin()), min(float(np.ptp(totals) * sureness / CLEAR_EVIDENCE), 1.0)


def _far_side_clarity(body: BodyInCamera) -> float:
    """The correlation of a point's depth in the body with how well it is detected."""
    if body.clarity is None:
        return 0.0
    ranges, inside = np.linalg.norm(body.points[body.shown], axis=1), ~np.isnan(body.clarity)
    depth, clarity = (
        np.where(inside, values - values.sum(axis=0, where=inside) / np.maximum(inside.sum(axis=0), 1), 0)
        for values in (centred(ranges), body.clarity)
    )
    return float(np.sum(depth * clarity) / (np.linalg.norm(depth) * np.linalg.norm(clarity) + 1e-12))


def _unevenness(body: BodyInCamera) -> float:
    """The log mean square of the difference in height between the two lowest points."""
    heights = np.sort(np.einsum("fa,fap->fp", gaussian_filter1d(body.down, STEADY_FRAMES, axis=0), body.points))
    return float(np.log(np.mean((np.diff(heights[body.shown, -2:]) / body.size) ** 2) + 0.005**2))
