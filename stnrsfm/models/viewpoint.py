"""From which direction a body is seen, and in which of a model's poses: a search on a grid.

It treats the camera as orthographic and all frames as showing the same points, so that one matrix for each view and
Gaussian serves every frame. It only proposes: posterior.py weighs the proposals exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import logsumexp

from stnrsfm.models.mixture import Mixture
from stnrsfm.models.projection import Projection, best_scale
from stnrsfm.models.scales import CLEAR_EVIDENCE, FEW_POINTS, POSE_FRAMES, SAMPLED_FRAMES, TILT_SPREAD, TRACKER_ERROR
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, nearest_rotation, rms_radius, turns_about_z
from stnrsfm.numerics.neighbours import spread_sample
from stnrsfm.numerics.threads import map_blocks
from stnrsfm.scene import LEAST_POINTS

HEADINGS, TILT_STEP = 16, 15  # the grid, in views and in degrees; a Gaussian is linear over half a step
PROPOSALS = 4  # for each frame, since one image may fit several poses


class View(NamedTuple):
    """A body's image in its virtual camera."""

    image: Array  # (F, 2, P) complete
    variance: Array  # (F, P) of each coordinate, in the model's units
    seen: Array  # (F, P)
    trusted: Array  # (F,)
    turns: Array  # (F, 3, 3) from the real camera to the virtual one
    perspective: float  # κ
    from_below: bool = False
    tilt: Array | None = None  # (3, 3) of the camera, if an earlier search has found it


class Proposals(NamedTuple):
    """The N likeliest combinations of a view and a Gaussian, for each frame."""

    turns: Array  # (F, N, 3, 3) from upright axes to the virtual camera's
    components: Array  # (F, N)
    log_priors: Array  # (F, N) from the mixture's weights


def between_views(mixture: Mixture) -> Mixture:
    """Widen the mixture by how far the true view may be from the nearest one on the search grid."""
    return mixture.loosened(np.radians([TILT_STEP, TILT_STEP, 360 / HEADINGS]) / 2)


def proposals(mixture: Mixture, view: View) -> tuple[Proposals, Array]:
    """Find the camera's tilt, and the likeliest headings and Gaussians of each frame under it. Return both."""
    trusted = view.trusted
    seen = view.seen[view.trusted].mean(axis=0)
    usual = np.flatnonzero(seen >= min(0.7 * seen.max(), np.sort(seen)[-LEAST_POINTS]))
    searched = np.sort(usual[spread_sample(mixture.means[:, :, usual].reshape(-1, len(usual)).T, FEW_POINTS)])
    mixture = mixture.of(searched)
    images = view.image[:, :, searched]
    variance = 1 / np.mean(1 / view.variance[trusted][:, searched], axis=0)
    tilt = _camera_tilt(mixture, images[trusted], variance, view.from_below) if view.tilt is None else view.tilt
    fits = _ViewedMixture(mixture, tilt @ _headings(), variance).log_likelihoods(images)
    priors = np.log(mixture.weights)
    best = np.argpartition(-(fits + priors).reshape(len(fits), -1), PROPOSALS, axis=1)[:, :PROPOSALS]
    headings, components = np.divmod(best, len(mixture.weights))
    # "Up" is fixed in the real camera, and the virtual one turns as it follows the body.
    tilts = view.turns @ nearest_rotation(view.turns[trusted].mean(axis=0)).T @ tilt
    return Proposals(tilts[:, None] @ _headings()[headings], components, priors[components]), tilt


def pose_likelihoods(mixture: Mixture, versions: Sequence[Array], from_below: bool) -> Array:
    """Return the log likelihood (F, N) of each of N versions (F, 2, P) of a body's images, at any heading.

    The first version gives the tilt of the camera.
    """
    mixture = between_views(mixture)
    variance = np.full(versions[0].shape[2], (2 * TRACKER_ERROR * rms_radius(mixture.means)) ** 2)
    viewed = _ViewedMixture(mixture, _camera_tilt(mixture, versions[0], variance, from_below) @ _headings(), variance)

    def likelihoods(frames: slice) -> Array:
        images = np.stack([version[frames] for version in versions], axis=1)
        fits = viewed.log_likelihoods(images.reshape(-1, *images.shape[2:]))
        return logsumexp(fits + np.log(mixture.weights), axis=(1, 2)).reshape(-1, len(versions))

    return np.concatenate(map_blocks(likelihoods, len(versions[0]), SAMPLED_FRAMES // len(versions)))


def _camera_tilt(mixture: Mixture, images: Array, variance: Array, from_below: bool) -> Array:
    """Search for the rotation (3, 3) from upright axes to those of the camera that saw the `images` (F, 2, P)."""
    pitches = np.radians(np.arange(TILT_STEP, 180, TILT_STEP))
    rolls = np.radians(np.arange(0, 360, TILT_STEP))
    pitched = Rotation.from_rotvec(np.outer(pitches, [1, 0, 0])).as_matrix()
    images = turns_about_z(-rolls)[:, None, :2, :2] @ images[evenly(len(images), POSE_FRAMES)]
    views = (pitched[:, None] @ _headings()).reshape(-1, 3, 3)
    postures = mixture.postures()
    fits = _ViewedMixture(postures, views, variance).log_likelihoods(images.reshape(-1, *images.shape[2:]))
    fits += np.log(postures.weights)
    fits = logsumexp(fits.reshape(len(rolls), images.shape[1], len(pitches), -1), axis=3).mean(axis=1)
    tilts = turns_about_z(rolls)[:, None] @ pitched
    up = tilts[..., 2] * [1, 1, -1 if from_below else 1]
    # A camera is usually level from side to side, and not below the body or upside down. Clear evidence overrules that.
    oddness = (up[..., 0] ** 2 + np.sum(np.maximum(up[..., 1:], 0) ** 2, axis=-1)) / (2 * (TILT_SPREAD / 2) ** 2)
    return tilts.reshape(-1, 3, 3)[np.argmax(fits - np.minimum(oddness, CLEAR_EVIDENCE / 2))]


def _headings() -> Array:
    return turns_about_z(2 * np.pi * np.arange(HEADINGS) / HEADINGS)


class _ViewedMixture:
    """Each Gaussian of a mixture, as an orthographic camera sees it in each of the views (V, 3, 3)."""

    def __init__(self, mixture: Mixture, views: Array, variance: Array) -> None:
        components = np.tile(np.arange(len(mixture.weights)), (len(views), 1))
        seen = Projection(mixture, components, views[:, None, :2], None, variance)
        means = seen.expected.reshape(components.size, -1)
        # For the precision Λ and the mean μ, an image x costs xᵀΛx − 2xᵀΛμ + μᵀΛμ. These parts do not depend on x.
        self.pulls = (seen.precision @ seen.expected).reshape(means.shape)  # Λμ
        self.squares_of_means = np.sum(self.pulls * means, axis=1)  # μᵀΛμ
        self.precisions = seen.precision.reshape(len(means), -1)
        self.log_determinants = seen.log_determinants

    def log_likelihoods(self, images: Array) -> Array:
        """Return the log likelihood (F, V, K) of each image (F, 2, P) at its best scale, for each view and Gaussian."""
        images = centred(images).reshape(len(images), -1)
        squares = (images[:, :, None] * images[:, None]).reshape(len(images), -1) @ self.precisions.T
        costs = best_scale(squares + 1e-9, images @ self.pulls.T, images.shape[1] - 2)[1] + self.squares_of_means
        return -(costs.reshape(-1, *self.log_determinants.shape) + self.log_determinants) / 2
