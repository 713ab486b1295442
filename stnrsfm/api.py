"""`reconstruct`: the one door through which every method is run."""

import warnings
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stnrsfm.checks import check_answer, checked_count, checked_rotations, checked_tracks
from stnrsfm.errors import InputError, ReconstructionWarning, require_choice, require_integer
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import completed
from stnrsfm.numerics.geometry import centred_on_known
from stnrsfm.numerics.memory import require_memory
from stnrsfm.numerics.spectral import by_first_appearance
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.scene import Method, Problem, Progress, Reconstruction, silent


def reconstruct(
    tracks: ArrayLike,
    bodies: int | str = "auto",
    *,
    method: str | Method = "ours",
    rotations: ArrayLike | None = None,
    camera_rank: int | str = "auto",
    activities: int | str = "auto",
    seed: int = 0,
    progress: Progress = silent,
    **settings: Any,
) -> Reconstruction:
    """Recover deforming bodies in 3D from one camera's 2D tracks.

    Args:
        tracks: (F, 2, P) image coordinates in any units, NaN where a point is unseen.
        bodies: how many bodies to tell apart, or "auto".
        method: the name of a method, or an object with a `solve` function.
        rotations: (F, 2, 3) known cameras. By default they are estimated.
        camera_rank: the number K of basis shapes for camera estimation, or "auto".
        activities: how many clusters of frames to form, or "auto".
        seed: the same seed gives the same result.
        progress: called with (stage, steps done, most steps).
        settings: settings of the named method, such as `lambda1=0.4`.

    Returns:
        The reconstruction, in the units and point order of `tracks`.

    Raises:
        InputError: the tracks or a setting cannot be used.
    """
    solver = _resolve(method, settings)
    tracks = checked_tracks(tracks)
    frames, _, points = tracks.shape
    require_integer("seed", seed, 0)
    options: dict[str, Any] = {
        "bodies": checked_count("bodies", bodies, points, "points"),
        "activities": checked_count("activities", activities, frames, "frames"),
        "camera_rank": checked_count("camera_rank", camera_rank, points // 3, "that these points allow"),
        "given_rotations": None if rotations is None else checked_rotations(rotations, frames),
        "seed": int(seed) % 2**32,
    }
    if hasattr(solver, "peak_bytes"):
        require_memory(solver.peak_bytes(frames, points), frames, points)
    with block_parallelism():
        tracks, unit = _normalised(tracks)
        order = _canonical_order(tracks)
        tracks = np.ascontiguousarray(tracks[:, :, order])
        seen = ~np.isnan(tracks[:, 0])
        if not seen.all():
            progress("filling gaps", 0, 1)
            tracks, rescaled = _normalised(completed(tracks, seen))
            unit *= rescaled
        problem = Problem(tracks=tracks, seen=seen, progress=progress, **options)
        answer = solver.solve(problem)
    name = type(solver).__name__
    check_answer(name, answer, frames, points)
    if not answer.converged:
        warnings.warn(f"{name} stopped before it met its tolerance", ReconstructionWarning, stacklevel=2)
    answer = replace(answer, details={**answer.details, "filled_share": float(1 - seen.mean())})
    return _restored(answer, unit, np.argsort(order))


def _resolve(method: str | Method, settings: dict[str, Any]) -> Method:
    if not isinstance(method, str):
        if settings or not isinstance(method, Method):
            raise InputError("method must be a name, or an object with a solve function and its own settings")
        return method
    known = entry_points(group="stnrsfm.methods")
    require_choice("method", method, *sorted(known.names))
    try:
        return known[method].load()(**settings)
    except TypeError as error:
        raise InputError(f"method {method} does not take these settings: {error}") from None


def _normalised(tracks: Array) -> tuple[Array, float]:
    """Centred tracks of unit RMS radius, and that radius in the input's units."""
    largest = np.nanmax(np.abs(tracks)) or 1.0  # dividing first keeps the squares in range
    tracks = centred_on_known(tracks / largest)
    radius = np.sqrt(2 * np.nanmean(tracks**2))
    if radius < 1e-12:
        raise InputError("all points coincide in every frame")
    # Rounding to single precision's grid erases the last bits, in which units and origin leave their trace.
    # Non-convex solvers would amplify that trace into visible differences.
    return np.round(tracks / radius * 2**24) / 2**24, radius * largest


def _canonical_order(tracks: Array) -> Array:
    """Sort the points by a fixed generic projection, so that no method can depend on the input's order."""
    rows = np.nan_to_num(tracks).reshape(-1, tracks.shape[-1])
    return np.argsort(np.cos(np.arange(len(rows)) ** 2.0) @ rows, kind="stable")


def _restored(answer: Reconstruction, unit: float, places: Array) -> Reconstruction:
    labels, affinity = answer.labels, answer.spatial_affinity
    return replace(
        answer,
        shape=answer.shape[:, :, places] * unit,
        labels=None if labels is None else by_first_appearance(labels)[places],
        spatial_affinity=None if affinity is None else affinity[np.ix_(places, places)],
    )
