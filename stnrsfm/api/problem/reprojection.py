"""Whether an answer fits the tracks that it was made from, and if not, why."""

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, still_camera

MISFIT = "does not reproject onto its tracks"
FITS, MISSES = 0.03, 0.5  # relative errors; between them, only a cause that is found is reported
EXPLAINED = 0.1  # a cause must leave no more than this, and no more than a third of the error
REPROJECTED_FRAMES, MOST_MATCHED_POINTS = 30, 2000


def misfit(shape: Array, rotations: Array, tracks: Array) -> str:
    """Say how an orthographic answer fails to reproject onto its tracks, and why. Return "" if it does not fail."""
    frames = evenly(len(tracks), REPROJECTED_FRAMES)
    shape, tracks = centred(shape[frames]), tracks[frames]
    image = rotations[frames] @ shape

    def error(image: Array) -> float:
        return float(np.linalg.norm(image - tracks) / np.linalg.norm(tracks))

    if (found := error(image)) < FITS:
        return ""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed
    from scipy.spatial.distance import cdist

    start = f"{MISFIT} (it is off by {found:.0%})"
    explained = min(found / 3, EXPLAINED)
    scale = np.sum(image * tracks) / (np.sum(image**2) or 1)
    if error(scale * image) < explained and found > EXPLAINED:
        return f"{start}: it has {1 / scale:.3g} times their size, and must be in the problem's units"
    views = [image, still_camera(len(frames)) @ shape] if tracks.shape[2] <= MOST_MATCHED_POINTS else []
    for view in views:
        view = view * np.linalg.norm(tracks) / (np.linalg.norm(view) or 1)
        order = linear_sum_assignment(cdist(*(points.reshape(-1, points.shape[2]).T for points in (tracks, view))))[1]
        moved = np.count_nonzero(order != np.arange(len(order)))
        if moved and error(view[:, :, order]) < explained:
            return f"{start}: {moved} of its points are reordered. Keep the problem's order, which is not the file's"
    if found < MISSES:
        return ""
    return f"{start}; check that its points are not reordered, and that its frames and cameras are the problem's"
