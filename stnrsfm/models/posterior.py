"""What a body model makes of one body's image: a Gaussian over each frame's depths and distance.

In the model's units, a point X of a body at the distance t/κ has the image q if X_xy − κ·q·X_z = t·q. That is linear
in X, so each of the model's Gaussians, at each heading, gives a Gaussian over what is not seen. Those are averaged by
their evidence.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from stnrsfm.models.mixture import Mixture
from stnrsfm.models.projection import Projection, best_scale
from stnrsfm.models.scales import CLIP_EFFECTIVE_FRAMES, TRACKER_ERROR
from stnrsfm.models.viewpoint import Proposals, View, between_views, proposals
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly
from stnrsfm.numerics.linear import plus_identity
from stnrsfm.numerics.threads import map_blocks

FITTED_FRAMES = 24  # the fit is judged on so few frames, because it is repeated for each focal length that is tried


class Posterior(NamedTuple):
    """The posterior of each frame's pose, in the model's units and the virtual camera's axes."""

    points: Array  # (F, 3, P)
    distance: Array  # (F,) t
    covariance: Array  # (F, P + 1, P + 1) of the depths and t
    blur: Array  # (F, P) the variance of x and of y


class ModelFit:
    """A mixture set against the view of a body with the same points."""

    def __init__(self, mixture: Mixture, view: View) -> None:
        self.mixture, self.view = between_views(mixture), view
        self.proposed, self.tilt = proposals(self.mixture, view)
        trusted = np.flatnonzero(view.trusted)
        self.sample = trusted[evenly(len(trusted), FITTED_FRAMES)]
        self.first = _Conditional(self.mixture, self.proposed, view, self.sample)

    def log_evidence(self, image_unit: float) -> float:
        """Return the mean log evidence of a frame, for tracks that are `image_unit` times the view's image."""
        return float(np.mean(self.first.log_evidence - self.first.coordinates[:, 0] * np.log(image_unit)))

    def gain(self) -> float:
        """Measure how much better the model explains the image than a round cloud does, in nats for each coordinate."""
        image, seen = self.view.image[self.sample], self.view.seen[self.sample, None]
        centre = np.sum(image * seen, axis=2, keepdims=True) / np.maximum(seen.sum(axis=2, keepdims=True), 1)
        coordinates = self.first.coordinates[:, 0]
        variance = np.sum(seen * (image - centre) ** 2, axis=(1, 2)) / coordinates + 1e-12
        return float(np.median(self.first.log_evidence / coordinates + (np.log(variance) + 1) / 2))

    def gain_of_the_outline(self) -> float:
        """Measure the gain of a cloud that is as long and thin as the image.

        Any thin body gains that from a thin model.
        """
        squares = np.linalg.svdvals(centred(self.view.image[self.sample])) ** 2 + 1e-12
        squares += TRACKER_ERROR**2 * squares.sum(axis=1, keepdims=True)
        return float(np.median(np.log(squares.mean(axis=1)) - np.log(squares).mean(axis=1)) / 2)

    def posterior(self) -> Posterior:
        """Return each frame's posterior, after moving the model's means to suit this body's build and this tracker."""
        precision, pull = self.first.offset_equations()
        weight = min(1, CLIP_EFFECTIVE_FRAMES / len(self.sample))
        offsets = np.linalg.solve(plus_identity(weight * precision, TRACKER_ERROR**-2), weight * pull)
        adapted = self.mixture._replace(means=centred(self.mixture.means + offsets.reshape(3, -1)))

        def solve(frames: slice) -> Posterior:
            return _Conditional(adapted, self.proposed, self.view, frames).posterior()

        parts = map_blocks(solve, len(self.view.image), FITTED_FRAMES)
        return Posterior(*map(np.concatenate, zip(*parts, strict=True)))


class _Conditional(Projection):
    """Each proposal of some frames, given the image. Arrays run over the F frames and N proposals first."""

    def __init__(self, mixture: Mixture, proposed: Proposals, view: View, frames: Array | slice) -> None:
        turns, components, log_priors = (values[frames] for values in proposed)
        image, variance, seen = view.image[frames], view.variance[frames], view.seen[frames]
        super().__init__(mixture, components, turns, view.perspective * image[:, None], variance[:, None])
        self.image = image.reshape(len(image), 1, -1, 1)
        log_determinants = self.log_determinants - 2 * np.sum(~seen * np.log(variance), axis=1, keepdims=True)
        self.coordinates = np.maximum(2 * seen.sum(axis=1, keepdims=True) - 2, 1)

        expected, pulled = self.expected, self.precision @ self.image
        square = np.sum(pulled * self.image, axis=(2, 3)) + 1e-9
        self.distance = best_scale(square, np.sum(pulled * expected, axis=(2, 3)), self.coordinates)[0]
        self.distance_spread = (square + self.coordinates / self.distance**2) ** -0.5
        self.residuals = self.distance[..., None, None] * self.image - expected
        squares = np.sum(self.residuals * (self.precision @ self.residuals), axis=(2, 3))
        evidence = log_priors - (squares + log_determinants) / 2 + self.coordinates * np.log(self.distance)
        self.log_evidence = logsumexp(evidence, axis=1)
        self.shares = np.exp(evidence - self.log_evidence[:, None])

    def offset_equations(self) -> tuple[Array, Array]:
        """Return the precision (3P, 3P) and the pull (3P,) of these frames on a common offset of all the means."""
        slopes = self.observed(self.turned(np.tile(np.eye(3 * self.points), (*self.leading, 1, 1))))
        along = self.precision @ self.image * self.distance_spread[..., None, None]  # the distance takes that up
        shared = (self.shares[..., None, None] * slopes).reshape(-1, slopes.shape[3]).T
        precision = shared @ ((self.precision - along @ along.mT) @ slopes).reshape(shared.T.shape)
        return precision, shared @ (self.precision @ self.residuals).ravel()

    def posterior(self) -> Posterior:
        """Return the posterior's mean and covariance, averaged over the proposals."""

        def averaged(values: Array) -> Array:
            return np.einsum("fn,fn...->f...", self.shares, values)

        gains = self.precision @ self.cross
        depths = slice(2 * self.points, None)
        shapes = self.means + (self.residuals.mT @ gains).reshape(self.means.shape)
        unknowns = np.concatenate([centred(shapes[:, :, 2]), self.distance[..., None]], axis=2)
        apart = unknowns - averaged(unknowns)[:, None]
        by_distance = np.concatenate(
            [(self.image.mT @ gains[..., depths])[:, :, 0], np.ones((*self.leading, 1))], axis=2
        )
        by_distance *= self.distance_spread[..., None]
        covariance = apart[..., None] * apart[:, :, None] + by_distance[..., None] * by_distance[:, :, None]
        covariance[:, :, :-1, :-1] += (
            self.covariance[:, :, depths, depths] - self.cross[..., depths].mT @ gains[..., depths]
        )
        variances = (np.einsum("fnii->fni", self.covariance) - np.sum(self.cross * gains, axis=2)).reshape(shapes.shape)
        blur = variances[:, :, :2].mean(axis=2)
        return Posterior(averaged(shapes), averaged(self.distance), averaged(covariance), averaged(blur))
