"""The camera's tilt and each body's Gaussian, from 2D alone.

Each round takes one Gauss-Newton step on the camera, the mean shapes and the places together, and one step of EM on
the covariances. EM alone would raise the heights very slowly. Where the tracks say nothing, the priors turn "up" to
the camera and leave the depth at zero, so the result is flat.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import softmax

from stnrsfm.errors import InputError
from stnrsfm.models.floor.footage import Footage
from stnrsfm.models.floor.start import first_cameras, first_places, flat_start, model_start, nearness
from stnrsfm.models.floor.upright import CAMERA, RESIDUAL, FixedCamera, Linearised, Upright
from stnrsfm.models.mixture import Mixture
from stnrsfm.models.scales import FEW_ROUNDS, FOCAL_SPREAD, POINT_SPREAD, TILT_SPREAD, TRACKER_ERROR, UPRIGHT
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, depth_change, rms_radius
from stnrsfm.numerics.linear import plus_identity, spd_inverse
from stnrsfm.numerics.threads import map_items

# Each start is tried on SEARCH_FRAMES frames for STEPS Gauss-Newton steps. The best then gets up to MOST_STEPS: the
# fitted heights keep rising with each step, and more footage justifies more steps.
SEARCH_FRAMES, STEPS, MOST_STEPS = 80, 12, 60
LONGEST_STEP = 0.5  # the camera turns by at most so many radians in a step, since its equations are linearised
# The prior on the covariance counts as PRIOR_FRAMES frames, in which points move up and down VERTICAL_SHARE times as
# far as they move sideways.
PRIOR_FRAMES, VERTICAL_SHARE = 2.0, 0.75
CLEARLY_BETTER = 0.5  # another start must beat the first by so many nats in each frame


class NoFloorError(InputError):
    """A fit has run away, or has ended with bodies that do not stand."""

    def __init__(self) -> None:
        super().__init__("the tracks show no floor: the bodies swim, fly or climb, or the camera moves")


class Subject(NamedTuple):
    """One body that a floor is fitted to."""

    footage: Footage
    model: Mixture | None = None  # one Gaussian over the same points; without one, the body is learned


class BodyFit:
    """One body's unknowns."""

    def __init__(self, subject: Subject, camera: FixedCamera, body: Upright | None = None) -> None:
        """Go on from a `body` that has been fitted to other frames, or else start afresh."""
        self.footage, self.model = subject
        if body is not None:
            self.body, self.places = body, first_places(body, camera, self.footage.rays)
        elif self.model is None:
            self.body, self.places = flat_start(self.footage, camera)
        else:
            self.body, self.places = model_start(self.footage, camera, self.model)
        self.slack = np.zeros(self.footage.rays.shape[::2])
        self.rounds = 0
        self.agreement = 1.0  # the share of its depth that the fits from other tilts bear out

    @property
    def depths(self) -> Array:
        """The depths (F, P) of the points that are seen, and 0 for the others."""
        frames = self.frames
        return centred(frames.sight[:, None] @ frames.shapes())[:, 0] * frames.seen

    def camera_equations(self, camera: FixedCamera) -> Array:
        """Return the precision and the pull (3, 4) of this body on the camera, with its mean shape eliminated."""
        frames = self.frames = Linearised(self.body, camera, self.footage.rays, self.places, self.slack)
        weights = frames.weights * self.footage.effective_frames / len(frames.weights)
        prior, offset = self._prior_on_mean()
        self.penalty = float(offset @ prior @ offset) / 2
        pulls = np.tensordot(weights, frames.pulls[..., CAMERA.start :], 1)
        pulls[:, -1] -= prior @ offset
        self.mean_covariance = spd_inverse(weights.sum() * frames.information + prior + self._gauge())
        self.responses = self.mean_covariance @ pulls  # (3P, 4) of the mean: to the camera's step, and its own
        return np.tensordot(weights, frames.gram[:, CAMERA, CAMERA.start :], 1) - pulls[:, :-1].T @ self.responses

    def step(self, of_camera: Array) -> None:
        """Update the body's mean, covariance and places to go with a Gauss-Newton step of the camera."""
        frames = self.frames
        change = self.responses @ np.r_[-of_camera, 1]
        self.places, self.rounds = frames.next_places(change, of_camera), self.rounds + 1
        settled = self.rounds >= FEW_ROUNDS  # until then, the residuals are mostly the start's own error
        self.slack = frames.next_slack() if settled else self.slack
        self.body = self.body._replace(
            mean=self.body.mean + change.reshape(3, -1),
            covariance=self._covariance(change) if settled and self.model is None else self.body.covariance,
            origin=self.body.origin * [[1], [1], [np.exp(of_camera[2])]],
        )

    def _prior_on_mean(self) -> tuple[Array, Array]:
        """Return the precision (3P, 3P) of the prior on the mean shape, and the mean's offset from that prior.

        It says nothing of the camera's height.
        """
        mean, sight = self.body.mean, self.frames.sight
        precision = spd_inverse(nearness(mean) + 1e4)
        if self.model is None:
            return np.kron(sight.T @ sight / len(sight), precision / POINT_SPREAD**2), centred(mean).ravel()
        usual = self.model.means[0]
        return np.kron(np.eye(3), precision / TRACKER_ERROR**2), (centred(mean) - usual / rms_radius(usual)).ravel()

    def _gauge(self) -> Array:
        """Return a precision that fixes what no image shows: the mean's size, heading and place, and unseen points."""
        mean, points = centred(self.body.mean), self.body.mean.shape[1]
        still = np.r_[[mean.ravel(), np.r_[-mean[1], mean[0], 0 * mean[2]]], np.kron(np.eye(3)[:2], np.ones(points))]
        return plus_identity(1e3 * still.T @ still + np.kron(np.eye(3), centred(np.eye(points))), 1e-4)

    def _covariance(self, change_of_mean: Array) -> Array:
        frames, old, points = self.frames, self.body.covariance, self.body.mean.shape[1]
        pulls = frames.pulls[..., RESIDUAL] - frames.information @ change_of_mean
        found = old + old @ ((pulls.T * frames.weights) @ pulls / len(pulls) - frames.information) @ old
        sideways = centred(centred(found[:points, :points] + found[points:-points, points:-points]).T) / 2
        prior = np.kron(np.diag([1, 1, VERTICAL_SHARE**2]), sideways + TRACKER_ERROR**2 * nearness(self.body.mean))
        share = PRIOR_FRAMES / (PRIOR_FRAMES + self.footage.effective_frames)
        return (1 - share) * (found + found.T) / 2 + share * prior


class FloorFit:
    """A camera and the bodies that it sees, after some rounds. The last of those moved the depth by `change` radii."""

    def __init__(
        self,
        bodies: list[BodyFit],
        camera: FixedCamera,
        usual_up: Array,
        tilt_spread: float,
        focal_spread: float,
        steps: int = STEPS,
    ) -> None:
        """Fit the camera and the bodies by Gauss-Newton steps.

        `tilt_spread` and `focal_spread` are the standard deviations of the priors about `usual_up` and about the
        camera's focal length.
        """
        self.bodies = bodies
        first_focal = camera.focal
        spreads = np.r_[tilt_spread, tilt_spread, focal_spread] + 1e-9
        for done in range(steps + 1):
            try:
                equations = np.sum([body.camera_equations(camera) for body in bodies], axis=0)
            except np.linalg.LinAlgError:
                raise NoFloorError from None
            x, y, z = camera.turn.T @ usual_up
            tilt = np.array([y, -x]) / np.sinc(np.arccos(np.clip(z, -0.99, 1)) / np.pi)
            offset = np.r_[tilt, np.log(camera.focal / first_focal)]
            values, vectors = np.linalg.eigh(equations[:, :3])  # the weights of Student's t can make it indefinite
            self.covariance = np.linalg.inv((vectors * np.abs(values)) @ vectors.T + np.diag(spreads**-2))
            if done == steps:
                break
            before = [body.depths for body in bodies] if done == steps - 1 else []
            step = self.covariance @ (equations[:, 3] - offset / spreads**2)
            step /= max(1, np.linalg.norm(step) / LONGEST_STEP)
            for body in bodies:
                body.step(step)
            turn = Rotation.from_rotvec([*step[:2], 0]).as_matrix()
            camera = FixedCamera(camera.turn @ turn, camera.focal * float(np.exp(step[2])))
        self.change = max(depth_change(old, body.depths) for old, body in zip(before, bodies, strict=True))
        self.camera = camera
        self.effective_frames = sum(body.footage.effective_frames for body in bodies)
        evidence = sum(body.footage.effective_frames * body.frames.log_likelihood() - body.penalty for body in bodies)
        self.score = evidence / self.effective_frames  # for each frame

    @property
    def tilt_spread(self) -> float:
        """The standard deviation of "up", in radians."""
        return float(np.sqrt(np.trace(self.covariance[:2, :2])))


def fitted_floor(subjects: Sequence[Subject], focal: float, find_focal: bool, from_below: bool = False) -> FloorFit:
    """Fit a floor under an unknown camera: try several tilts on a few frames, and refine the best on all of them."""
    sight = np.mean([subject.footage.middle for subject in subjects], axis=0) * [1, 1, focal]
    cameras = first_cameras(sight, focal, from_below)
    few = [subject._replace(footage=subject.footage.thinned(SEARCH_FRAMES)) for subject in subjects]

    def tried(camera: FixedCamera) -> FloorFit | None:
        with suppress(NoFloorError):
            return fitted_from(few, camera, usual_up=cameras[0].up)
        return None

    fits = {index: fit for index, fit in enumerate(map_items(tried, cameras)) if fit is not None}
    # No camera hangs upside down, unless it looks straight down.
    fits = {index: fit for index, fit in fits.items() if not index or fit.camera.up[1] < UPRIGHT}
    if not fits:
        raise NoFloorError
    tilts = np.arccos(np.clip([fit.camera.up @ cameras[0].up for fit in fits.values()], -1, 1))
    handicaps = {index: CLEARLY_BETTER if index else 0.0 for index in fits}  # the first camera looks straight down
    evidence = np.array([fit.effective_frames * (fit.score - handicaps[index]) for index, fit in fits.items()])
    evidence -= (tilts / TILT_SPREAD) ** 2 / 2
    best, weights = list(fits.values())[evidence.argmax()], softmax(evidence / 2)  # halved, since none has converged
    bodies = [BodyFit(subject, best.camera, fit.body) for subject, fit in zip(subjects, best.bodies, strict=True)]
    for index, body in enumerate(bodies):
        chosen = best.bodies[index].depths
        depths = [fit.bodies[index].depths for fit in fits.values()]
        body.agreement = float(min(np.sum(chosen * np.tensordot(weights, depths, 1)) / (np.sum(chosen**2) + 1e-300), 1))
    learned = [subject.footage.effective_frames for subject in subjects if subject.model is None]
    steps = int(np.clip(min(learned, default=0), STEPS, MOST_STEPS))
    focal_spread = FOCAL_SPREAD if find_focal else 0.0
    return FloorFit(bodies, best.camera, cameras[0].up, TILT_SPREAD, focal_spread, steps)


def fitted_from(
    subjects: Sequence[Subject], camera: FixedCamera, tilt_spread: float = TILT_SPREAD, usual_up: Array | None = None
) -> FloorFit:
    """Fit a floor from this one starting camera, and keep its focal length."""
    bodies = [BodyFit(subject, camera) for subject in subjects]
    return FloorFit(bodies, camera, camera.up if usual_up is None else usual_up, tilt_spread, 0)
