"""Whether a body model fits a body, and the depth that it gives."""

import numpy as np

from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.tracks import cleaning
from stnrsfm.methods.plus.tracks.cleaning import Cleaned
from stnrsfm.models.matching import Match
from stnrsfm.models.posterior import FITTED_FRAMES, ModelFit
from stnrsfm.models.scales import INFLATION, POINT_SPREAD, POSE_FRAMES, TRACKER_ERROR
from stnrsfm.models.viewpoint import View
from stnrsfm.numerics import Array
from stnrsfm.numerics.gaussian_depth import DepthPrior
from stnrsfm.numerics.geometry import centred, evenly, pair_distances, rms_radius
from stnrsfm.numerics.linear import invert_each, plus_identity
from stnrsfm.scene import LEAST_POINTS

# A model errs alike in all the frames of a clip, so each counts for a small share of what it claims: this,
# times the factor by which the model narrows down a coordinate of the image. That is about 7 for a whole person.
MODEL_WEIGHT = 0.004
# A model fits if it gains so much on a cloud with the image's outline, and if the points that it lacks lie this
# near to its own, in their radii.
LEAST_GAIN, MOST_REACH = 0.45, 0.55


def model_fit(match: Match, cleaned: Cleaned, camera: VirtualCamera, tilt: Array | None = None) -> ModelFit:
    """Fit the model to those of a body's points that it has."""
    known, mixture = match.known, match.mixture()
    image = camera.image(cleaned.tracks)[:, :, known]
    weights = cleaned.weights[:, known]
    radius = (rms_radius(centred(image)) or 1.0) * camera.radius
    seen = weights > 0
    error = (TRACKER_ERROR**2 + (cleaned.noise / radius) ** 2) / np.where(seen, weights, 1)
    variance = np.where(seen, error, POINT_SPREAD**2 + cleaned.variance[:, known] / radius**2)
    variance *= rms_radius(mixture.means) ** 2  # into the model's units
    view = View(image, variance, seen, cleaned.trusted, camera.turns(), camera.perspective, match.from_below, tilt)
    return ModelFit(mixture, view)


class ModelCheck:
    """Whether a model fits a body. That takes only some of its frames."""

    def __init__(self, match: Match, cleaned: Cleaned, camera: VirtualCamera, tilt: Array | None = None) -> None:
        self.match, self.cleaned, self.camera = match, cleaned, camera
        self.fit = model_fit(match, cleaned, camera, tilt)
        known = match.known
        image = camera.image(cleaned.tracks)[evenly(len(cleaned.tracks), 100)]
        gaps = np.sqrt(np.mean(pair_distances(image) ** 2, axis=0))[:, known]
        gaps[known, np.arange(len(known))] = -1  # each is its own nearest, even where two coincide
        self.nearest, self.reach = gaps.argmin(axis=1), np.maximum(gaps.min(axis=1), 0)  # of the points that it has
        self.gain = self.fit.gain()
        near = np.sqrt(np.mean(self.reach**2)) < MOST_REACH * rms_radius(centred(image[:, :, known]))
        self.margin = self.gain - self.fit.gain_of_the_outline()
        self.fits = bool(self.margin > LEAST_GAIN and near)


def quick_check(poses: Array, match: Match) -> ModelCheck | None:
    """Check a model on a few of the best seen raw images (N, 2, P). Return None if they show too few of its points."""
    counts = np.sum(~np.isnan(poses[:, 0]), axis=1)
    poses = poses[counts >= np.quantile(counts[counts > 0], 0.5)] if counts.any() else poses
    poses = poses[evenly(len(poses), POSE_FRAMES)].astype(float)
    used = (match.points >= 0) & ~np.isnan(poses[:, 0]).all(axis=0)
    if used.sum() <= LEAST_POINTS or not np.nanstd(poses[:, :, used]) > 0:
        return None
    tracks = cleaning.cleaned(poses[:, :, used], ~np.isnan(poses[:, 0, used]) * 1.0, video=False)
    return ModelCheck(match._replace(points=match.points[used]), tracks, VirtualCamera.following(tracks.tracks, None))


def model_deviance(check: ModelCheck, cleaned: Cleaned, focal: float | None) -> float:
    """Score a focal length by how badly the model fits some frames.

    That needs neither a solved body nor another search for "up".
    """
    trusted = np.flatnonzero(cleaned.trusted)
    sample = cleaned.at(trusted[evenly(len(trusted), FITTED_FRAMES)])
    camera = VirtualCamera.following(sample.tracks, focal)
    return -model_fit(check.match, sample, camera, check.fit.tilt).log_evidence(camera.radius) / INFLATION


class ModelDepth:
    """A Gaussian on each frame's depths and distance: what the model expects of that frame's image.

    A point that the model lacks is about as near in depth to the nearest that it has as it is in the image.
    """

    def __init__(self, check: ModelCheck) -> None:
        fit, cleaned, camera, nearest, reach = check.fit, check.cleaned, check.camera, check.nearest, check.reach
        image, known = camera.image(cleaned.tracks), check.match.known
        found, (frames, _, points) = fit.posterior(), image.shape
        unit = 1 / found.distance.mean()  # the model's unit of length, in the units of the pose
        relief = unit * centred(found.points[:, 2])
        distance = unit * found.distance
        # An unseen point lies between where the tracks and the model put it, nearer to the surer.
        blur = (cleaned.variance * (cleaned.weights == 0))[:, known] / camera.radius**2
        ranges = np.maximum(distance[:, None] + camera.perspective * relief, distance[:, None] / 2)
        expected = unit * found.points[:, :2] / ranges[:, None]
        image[:, :, known] += (blur / (blur + unit**2 * found.blur + 1e-12))[:, None] * (expected - image[:, :, known])

        self.pose = Pose.with_relief(image, relief[:, nearest], distance, camera.perspective)
        covariance = plus_identity(unit**2 * found.covariance, 1e-5)
        variance = np.einsum("fpp->fp", centred(centred(covariance[:, :-1, :-1]).mT))
        self.spread = np.sqrt(variance[:, nearest] + reach**2 / 2)  # (F, P) of each depth

        covariance[:, :-1, :-1] += 100  # leaves the mean depth free, since the distance carries it
        invert_each(covariance)
        ties = (np.eye(points + 1)[:points] - np.eye(points + 1)[known[nearest]]) / (reach[:, None] / np.sqrt(2) + 1e-2)
        self.precision = np.tile(ties.T @ ties, (frames, 1, 1))
        unknowns = np.r_[known, points]
        self.precision[:, unknowns[:, None], unknowns] += covariance

        seen = cleaned.weights[:, known] > 0
        squares = np.sum(centred(self.pose.points[:, :, known]) ** 2, axis=1)
        shares = np.sum(variance, axis=1, where=seen) / (np.sum(squares, axis=1, where=seen) + 1e-12)
        self.error = float(np.sqrt(shares[cleaned.trusted]).mean())  # of the points that are seen, as the model expects
        self.opposite, self.fits = check.match.opposite(), check.fits
        self.size = unit * camera.radius
        self.up = np.einsum("fab,fa->b", fit.view.turns, fit.proposed.turns[:, 0, :, 2]) / frames  # in the real camera
        self.weight = MODEL_WEIGHT * np.exp(max(check.gain, 0))

    def on_depth(self, frames: Array, basis: Array) -> DepthPrior:
        """Return the model's Gaussian on the relief of these `frames`, in a `basis` (r, P), whatever the distance."""
        precision = self.precision[frames]
        mixed = precision[:, :-1, -1:]
        precision = precision[:, :-1, :-1] - mixed * mixed.mT / precision[:, -1:, -1:]
        # Twice the weight, since nothing else holds the frames while they are independent.
        return DepthPrior(self.pose.points[frames, 2] @ basis.T, 2 * self.weight * basis @ precision @ basis.T)
