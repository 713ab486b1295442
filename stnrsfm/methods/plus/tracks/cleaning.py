"""A detector's errors, as far as the image alone shows them: noise, jumps, flips and gaps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter

from stnrsfm.methods.plus.tracks.flips import unflipping
from stnrsfm.models.scales import CORE_POINTS, EXACT, FEW_GAPS, FEW_ROUNDS, JUMP_SIGMAS, POSE_FRAMES, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.chain import Chain, Smoothness, undifferenced
from stnrsfm.numerics.completion import bridged, completed
from stnrsfm.numerics.geometry import centred, centred_on_known, known_median, known_rms_radius
from stnrsfm.numerics.linear import plus_identity, spd_inverse
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS

NOISE_ORDER, NOISE_QUANTILE = 6, 0.15  # true motion hardly reaches these weakest modes of this difference in time
NOISE_FLOOR = 1e-5  # in radii; it keeps the precisions finite


@dataclass(frozen=True)
class Cleaned:
    """One body's tracks, with jumps rejected and gaps filled."""

    observed: Array  # (F, 2, P) with flips undone, and the estimate where nothing usable was seen
    tracks: Array  # (F, 2, P) the estimate
    weights: Array  # (F, P) zero where nothing usable was seen
    variance: Array  # (F, P) of each coordinate of `tracks`
    rejected: Array  # (F, P)
    noise: float  # the standard deviation of the white noise at weight 1

    def at(self, frames: Array) -> "Cleaned":
        """Keep only these frames."""
        return replace(self, **{name: values[frames] for name, values in self.arrays().items()})

    def arrays(self) -> dict[str, Any]:
        """Return the fields that have a row for each frame, by name."""
        return {name: values for name, values in vars(self).items() if name != "noise"}

    @property
    def trusted(self) -> Array:
        """The frames (F,) that show enough of the body to learn from."""
        counts = np.count_nonzero(self.weights, axis=1)
        return counts >= min(0.6 * counts.max(), np.sort(counts)[-LEAST_FRAMES:][0])


def is_video(tracks: Array) -> bool:
    """Tell whether successive frames of the tracks (F, 2, P) are much more alike than distant ones."""
    if len(tracks) < POSE_FRAMES:
        return False
    changes = [
        np.abs(centred_on_known(tracks[lag:] - tracks[:-lag])) for lag in (1, len(tracks) // 5, len(tracks) // 3)
    ]
    near, *far = (known_median(change) for change in changes)
    return not near > 0.6 * np.max(far)


def cleaned(tracks: Array, weights: Array, video: bool, modelled: bool = False) -> Cleaned:
    """Clean tracks (F, 2, P) that have NaN where `weights` is 0. Each frame's translation is left free.

    The gaps of a `modelled` body get only a rough start, since its model will guess them again.
    """
    points = tracks.shape[2]
    if points <= CORE_POINTS or not video:
        return _cleaned_together(tracks, weights, video, modelled)
    count = -(-points // CORE_POINTS)
    parts = [_cleaned_together(tracks[:, :, at::count], weights[:, at::count], video, modelled) for at in range(count)]
    places = np.argsort(np.concatenate([np.arange(start, points, count) for start in range(count)]))
    joined = {
        name: np.concatenate([getattr(part, name) for part in parts], axis=-1)[..., places]
        for name in parts[0].arrays()
    }
    return Cleaned(**joined, noise=float(np.mean([part.noise for part in parts])))


def _cleaned_together(tracks: Array, weights: Array, video: bool, modelled: bool) -> Cleaned:
    seen = weights > 0
    radius = known_rms_radius(centred_on_known(tracks)) or 1.0
    shift = _common_shift(tracks, seen)
    observed = (tracks - shift) / radius
    video &= seen.shape[1] >= LEAST_POINTS
    usable, flipped = seen, np.zeros_like(seen)
    if video:
        usable, rough_noise = _without_spikes(observed, seen)
        sources = unflipping(observed, usable, rough_noise)
        flipped = sources != np.arange(seen.shape[1])
        observed = np.take_along_axis(observed, sources[:, None], 2)
        weights = np.take_along_axis(weights, sources, 1)
    lines_will_do = video and (modelled or usable.mean(axis=0).min() > 1 - FEW_GAPS)
    estimate = (bridged if lines_will_do else _filled)(observed, usable)
    noise = NOISE_FLOOR
    observed = np.where(seen[:, None], observed, estimate)
    variance = 0.1**2 * ~usable
    if video:
        noise = max(_white_noise(estimate, usable), NOISE_FLOOR)
        noise = noise if noise > EXACT else NOISE_FLOOR
        for iteration in range(FEW_ROUNDS + 1):
            known = np.where(usable[:, None], observed, estimate)
            estimate, variance = _smoothed(known, weights * usable / noise**2, usable, noise)
            if iteration < FEW_ROUNDS:
                was_whole = usable.all()
                usable = seen & ~_jumps(observed - estimate, variance, weights / noise**2, usable)
                if was_whole and usable.all():  # the next round would repeat this one
                    break
    return Cleaned(
        np.where(usable[:, None], observed, estimate) * radius + shift,
        estimate * radius + shift,
        weights * usable,
        variance * radius**2,
        (seen & ~usable) | flipped,
        noise * radius,
    )


def _common_shift(tracks: Array, seen: Array) -> Array:
    """Return the body's translation (F, 2, 1), as the running sum of its points' median steps."""
    steps = np.diff(bridged(tracks, seen), axis=0)
    shown = seen[1:] & seen[:-1]
    shown |= ~shown.any(axis=1, keepdims=True)
    medians = np.nanmedian(np.where(shown[:, None], steps, np.nan), axis=2, keepdims=True)
    return np.cumsum(np.pad(medians, ((1, 0), (0, 0), (0, 0))), axis=0)


def _without_spikes(tracks: Array, seen: Array) -> tuple[Array, float]:
    """Mark the observations that are near their running median, and return an upper estimate of the noise too."""
    whole = bridged(tracks, seen)
    bends = np.abs(np.diff(tracks, 2, axis=0))
    noise = max(float(known_median(bends, otherwise=0)) / (0.6745 * np.sqrt(6)), NOISE_FLOOR)
    speed = median_filter(np.linalg.norm(np.diff(whole, axis=0, prepend=whole[1:2]), axis=1), (7, 1), mode="mirror")
    misses = np.linalg.norm(whole - median_filter(whole, (5, 1, 1), mode="mirror"), axis=1)
    usable = seen & (misses < np.maximum(5 * noise + speed, TRACKER_ERROR))
    return np.where(usable.any(axis=0), usable, seen), noise


def _filled(tracks: Array, usable: Array) -> Array:
    """Fill the gaps with `completed`, which centres each frame, and move the result back onto the observations."""
    if usable.all():
        return tracks
    known = np.where(usable[:, None], tracks, np.nan)
    shown = np.asarray(usable.any(axis=1))
    shapes = completed(known[shown], usable[shown])
    filled = np.full(tracks.shape, np.nan)
    filled[shown] = shapes + np.nanmean(known[shown] - shapes, axis=2, keepdims=True)
    return bridged(filled, shown[:, None])


def _modes(tracks: Array, usable: Array, order: int) -> tuple[Array, Array, Array]:
    """Return the centred differences of this order in time, and the P − 1 eigenpairs of their covariance."""
    differences = np.diff(centred(tracks), order, axis=0)
    rows = differences.reshape(-1, tracks.shape[2])
    shown = np.sqrt(np.maximum(usable.mean(axis=0), 0.1))  # a filled gap is smooth, and adds nothing
    basis = np.linalg.svd(np.ones((1, len(shown))))[2][1:].T
    energy, modes = np.linalg.eigh(basis.T @ (rows.T @ rows / len(rows) / np.outer(shown, shown)) @ basis)
    return differences, np.maximum(energy, 0), basis @ modes


def _white_noise(tracks: Array, usable: Array) -> float:
    """Estimate the noise from the weakest modes of a high difference in time.

    Points move smoothly and together, so those modes hold nothing else.
    """

    def weak_energy(values: Array) -> float:
        differences, energy, _ = _modes(values, usable, NOISE_ORDER)
        return float(np.quantile(energy[-len(differences) :], NOISE_QUANTILE))

    # The weakest modes of a finite sample fall short of the mean, so they are measured against those of unit noise.
    unit_noise = np.random.default_rng(0).standard_normal(tracks.shape) * usable[:, None]
    yardstick = weak_energy(unit_noise)  # it vanishes if many points are hardly ever seen, and then no noise shows
    return float(np.sqrt(weak_energy(tracks) / yardstick)) if yardstick > 1e-6 else 0.0


def _smoothed(tracks: Array, precisions: Array, usable: Array, noise: float) -> tuple[Array, Array]:
    """Return the posterior mean and variance under Gaussians on the accelerations and, weakly, on the shape."""
    accelerations, energy, modes = _modes(tracks, usable, 2)
    signal = np.maximum(energy - 6 * noise**2, 0.15 * energy) + NOISE_FLOOR**2
    activity = np.mean((accelerations @ modes) ** 2 / (signal + 6 * noise**2), axis=(1, 2))
    calm = 1 / (gaussian_filter1d(activity, 3) + 0.1)
    stiffness = (modes / signal) @ modes.T
    deviations = centred(tracks) - centred(tracks).mean(axis=0)
    rows = deviations.reshape(-1, tracks.shape[2])
    shape_precision = 0.1 * spd_inverse(plus_identity(rows.T @ rows / len(rows) + 100, 0.02 * rows.var() + 1e-8))
    blocks = np.tile(shape_precision, (len(tracks), 1, 1))
    np.einsum("fpp->fp", blocks)[:] += precisions + 1e-2
    pull = -undifferenced(calm[:, None, None] * accelerations @ stiffness) - deviations @ shape_precision
    step, covariance = Chain(blocks, pull, Smoothness(calm, stiffness, np.ones_like(tracks[:, :1]))).solve()
    return tracks + step, np.einsum("fpp->fp", covariance)


def _jumps(residuals: Array, variance: Array, precisions: Array, used: Array) -> Array:
    """Mark the observations that lie far from what all the others predict."""
    seen = precisions > 0
    rest = np.maximum(1 - variance * precisions * used, 1e-6)  # leaving one out divides its residual by this
    misses = np.sum(residuals**2, axis=1) / rest**2
    surprises = misses * precisions / (1 + variance * precisions / rest)
    # Where a point is restless for a while, it is the motion that surprises. 1.39 is the median of χ² in the plane.
    usual = median_filter(np.where(seen, surprises, 0), (11, 1), mode="mirror") / 1.39
    surprises /= np.maximum(usual / 2, max(np.median(surprises[seen]) / 1.39, 1))
    # A jump drags its neighbours' predictions along, so only the worst of them goes at a time.
    worst = surprises >= maximum_filter1d(surprises * used, 3, axis=0)
    jumps = (surprises > JUMP_SIGMAS**2) & (misses > TRACKER_ERROR**2) & (worst | ~used)
    return jumps & (seen & ~jumps).any(axis=0)
