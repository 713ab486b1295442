"""Still points beside the bodies, such as the corners of an arena."""

import numpy as np

from stnrsfm.models.scales import CORE_POINTS, POSE_FRAMES, SAMPLED_FRAMES, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, centred_on_known, evenly, known_median, known_rms_radius, rms_radius
from stnrsfm.scene import LEAST_POINTS

MOSTLY = 0.8  # of the frames; in the rest a detector may err
STILL_POSES = 4  # times POSE_FRAMES; a body that is still for fewer frames may be a person who pauses


def on_bodies(bones: Array, names: Array | None) -> Array:
    """List the points that are never landmarks: the ends of `bones`, and those whose `names` (P,) are in a model."""
    return np.unique(bones) if names is None else np.union1d(bones, np.flatnonzero(names >= 0))


def landmarks(tracks: Array) -> Array:
    """Mark the points (P,) that keep their offsets from each other, and stay near no point that moves.

    A planted foot is still too, but it stays within a limb's length of a knee.
    """
    sample = tracks[evenly(len(tracks), 40)].astype(np.float32)
    offsets = sample[..., None] - sample[:, :, None]
    shown = np.sum(~np.isnan(offsets[:, 0]), axis=0)

    def quantile(values: Array, share: float) -> Array:
        """Return a quantile over the frames that show each pair. NumPy's own is slow with NaN."""
        ranks = (share * shown).astype(int)
        return np.take_along_axis(np.sort(values, axis=0), np.broadcast_to(ranks, (1, *values.shape[1:])), axis=0)[0]

    apart = np.nan_to_num(quantile(np.linalg.norm(offsets, axis=1), MOSTLY), nan=np.inf)
    strays = quantile(np.linalg.norm(offsets - quantile(offsets, 0.5), axis=1), MOSTLY)
    constant = (strays < TRACKER_ERROR * apart) & (shown >= len(sample) / 3)
    anchor = np.argmax(np.sum(apart, axis=1, where=constant))
    still = constant[anchor] | (np.arange(len(apart)) == anchor)
    still |= constant[still].mean(axis=0) > 0.5  # next to the anchor, the least jitter is a large share of the offset
    if still.sum() < 2 or np.sum(~still) < LEAST_POINTS:
        return np.zeros_like(still)
    # Points in line with the axis of a turn keep their offsets too, but they lie among the rest of their body.
    nearest = np.argsort(apart[~still], axis=1)[:, :LEAST_POINTS]
    if still[nearest].any(axis=1).sum() >= LEAST_POINTS:
        return np.zeros_like(still)
    # Within this, a point that moves has enough others to make a body.
    reach = np.median(np.sort(apart[np.ix_(~still, ~still)], axis=1)[:, LEAST_POINTS - 1])
    while (attached := still & (apart[:, ~still] < 2 * reach).any(axis=1)).any():
        still &= ~attached
    return still


def never_moves(tracks: Array, members: Array, is_placed: bool) -> bool:
    """Tell whether the `members` of the tracks (F, 2, P) stay where they are, for longer than a living body would.

    This is asked of raw tracks, which have NaN where unseen, while `is_scenery` is asked of cleaned ones. Each point's
    median over a pose's frames is taken, so that jitter is no motion. Unless the image `is_placed`, its origin means
    nothing, and only the shape counts.
    """
    tracks = tracks[:, :, members[evenly(len(members), CORE_POINTS)]]
    shown = np.flatnonzero(~np.isnan(tracks[:, 0]).all(axis=1))
    if len(shown) < STILL_POSES * POSE_FRAMES:
        return False
    starts = POSE_FRAMES * evenly(len(shown) // POSE_FRAMES, SAMPLED_FRAMES)
    poses = known_median(tracks[shown[starts[:, None] + np.arange(POSE_FRAMES)]], axis=1)
    poses = poses if is_placed else centred_on_known(poses)
    usual = known_median(poses, axis=0)
    radius = known_rms_radius(centred_on_known(usual[None]))
    return known_rms_radius(poses - usual) < TRACKER_ERROR * radius


def is_scenery(tracks: Array) -> bool:
    """Tell whether the image (F, 2, P) of a group of points keeps its shape throughout."""
    shapes = centred(tracks)
    return rms_radius(shapes - shapes.mean(axis=0)) <= TRACKER_ERROR * rms_radius(shapes)
