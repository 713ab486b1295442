"""Signs of a real depth that can be measured on any result, whichever explanation gave it."""

from typing import Any, NamedTuple

import numpy as np

from stnrsfm.methods.plus.body.skeleton import LINKS_PER_POINT
from stnrsfm.models.scales import CHECKED_FRAMES, CORE_POINTS, EXACT
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import scaled_alignments
from stnrsfm.numerics.geometry import centred, evenly, flattened, pair_distances, rms_radius, unit_rays
from stnrsfm.numerics.neighbours import nearest_pairs
from stnrsfm.numerics.viewpoint import apparent_turn


class Signs(NamedTuple):
    """The signs of a real depth that any reconstruction of a body shows. All but the last are logarithms."""

    relief: float  # the error of zero depth, if the result is right
    strain: float  # how much the distance between near points varies
    steadying: float  # that, over the same with no depth; a real depth makes it negative
    change: float  # of the image, beyond a shift, a zoom and a turn within it
    shown_turn: float  # the turn that would give its steadier points their change
    points: float
    unseen: float  # the share of the observations


def softened_log(value: Any) -> Any:
    """Return the logarithm of a size, levelled off below `EXACT`, where differences say nothing."""
    return np.log(np.abs(value) + EXACT)


def signs_of(points: Array, seen: Array, pinhole: bool) -> Signs:
    """Measure the signs of a real depth in a body (F, 3, P) in camera coordinates."""
    frames = evenly(len(points), CHECKED_FRAMES)
    some = evenly(points.shape[2], CORE_POINTS)
    sample = points[frames][:, :, some]
    flat = flattened(sample, 0, pinhole)
    errors = scaled_alignments(flat, np.where(seen[frames][:, None, some], sample, np.nan), may_mirror=False)[1]
    if np.isnan(errors).all():  # too few points for an alignment
        errors = np.array([rms_radius(centred(sample - flat)) / (rms_radius(centred(sample)) or 1)])
    # The image as a camera that looks at the body sees it, at the body's distance.
    ranges = np.linalg.norm(sample.mean(axis=2, keepdims=True), axis=1, keepdims=True)
    image = unit_rays(sample[:, :2] / sample[:, 2:]) * ranges if pinhole else flat
    pairs = near_pairs(image)
    strain = usual_strain(sample, pairs)
    flat_strain = usual_strain(image, pairs)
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
    """Pair each point with the few that never get far from it, as (B, 2)."""
    return nearest_pairs(pair_distances(points).max(axis=0), LINKS_PER_POINT)[0]


def usual_strain(points: Array, pairs: Array) -> float:
    """Return the logarithm of how much the distance of the median pair varies."""
    return softened_log(np.median(strains(points, pairs).std(axis=0)))


def strains(points: Array, pairs: Array) -> Array:
    """Return each pair's distance (F, B), over its mean."""
    lengths = np.array([np.linalg.norm(points[:, :, one] - points[:, :, other], axis=1) for one, other in pairs]).T
    return lengths / (lengths.mean(axis=0) + EXACT * lengths.mean() + 1e-30)
