"""Whether a body's tracks look like those of a surface."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly
from stnrsfm.numerics.neighbours import farthest_distances

LEAST_SHEET_POINTS, MOST_SHEET_POINTS = 30, 320  # fewer cannot be told from limbs, and more take too long
# On a sheet, a patch of PATCH_POINTS points is thin and is foreshortened differently from view to view. These
# limits tell sheets from filmed people.
PATCH_POINTS, MOST_THICKNESS, LEAST_FORESHORTENING = 10, 0.17, 0.04


def looks_like_a_sheet(tracks: Array) -> bool:
    """Tell whether small patches of the tracks (F, 2, P) are flat, and are seen from changing directions.

    The images of a flat patch are affine maps of one another, so together they have rank 2. Those of a limb have more.
    """
    if tracks.shape[2] < LEAST_SHEET_POINTS:
        return False
    tracks = tracks[evenly(len(tracks), 40)]
    thickness, foreshortening = [], []
    for patch in np.argsort(farthest_distances(tracks), axis=1, kind="stable")[:, :PATCH_POINTS]:
        views = centred(tracks[:, :, patch])
        views = views[~np.isnan(views).any(axis=(1, 2))]
        if len(views) >= 3:
            maps, extents, _ = np.linalg.svd(views.reshape(-1, PATCH_POINTS), full_matrices=False)
            stretches = np.linalg.svdvals(maps[:, :2].reshape(-1, 2, 2)) + 1e-12
            thickness.append(extents[2] / (extents[1] + 1e-300))
            foreshortening.append(np.sqrt(np.mean(np.log(stretches[:, 0] / stretches[:, 1]) ** 2)))
    return bool(
        len(thickness) >= PATCH_POINTS
        and np.median(thickness) < MOST_THICKNESS
        and np.median(foreshortening) > LEAST_FORESHORTENING
    )
