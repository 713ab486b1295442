"""The 3D points of one body's core: its initialisation, and a hypothesis for each focal length and mirror image."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.estimator import BodyEstimator, Observations
from stnrsfm.methods.plus.body.hypothesis import Estimated, Fixed, Hypothesis, Inextensible
from stnrsfm.methods.plus.body.initialisation import initial_depth, initial_pose
from stnrsfm.methods.plus.body.known_poses import depth_from_poses
from stnrsfm.methods.plus.body.model_prior import ModelCheck, model_fit
from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.sheet import fit_sheet
from stnrsfm.methods.plus.body.skeleton import NO_PAIRS, likely_bones
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.models.posterior import FITTED_FRAMES
from stnrsfm.models.scales import INFLATION, POSE_FRAMES, SIZE_SPREAD
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import turning_cameras
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred, evenly, flattened, rms_radius, turn_degrees, unit_rays
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS

ALL_SIDES = 35  # RMS degrees from the common axis; a full turn gives 45, and a rat's bending imitates up to 33


class Fit(NamedTuple):
    """The hypothesis that has won for a body, refined."""

    solver: "BodySolver"
    hypothesis: Hypothesis
    change: float  # in the last round of refinement
    mirror_belief: float = 1.0  # from 0 if its mirror image is as likely, to 1 if that is ruled out


class BodySolver:
    """Solves a body under one hypothesis after another, from one start."""

    def __init__(
        self,
        body: BodyTracks,
        ablation: Ablation,
        focal: float | None,
        cameras: Callable[[], Array | None] = lambda: None,
        exemplars: Array | None = None,
    ) -> None:
        """`focal` is in the tracks' units; the start uses it, and hypotheses may try others.

        `cameras` gives the scene's (F, 2, 3), if they are this body's too. `exemplars` (N, 3, core) are known poses.
        """
        self.body, self.ablation, self.focal, self.cameras, self.exemplars = body, ablation, focal, cameras, exemplars
        self._camera = VirtualCamera.following(body.cleaned.tracks, focal)
        image = self._camera.image(body.cleaned.tracks)
        self._first_distance = np.ones(len(image)) if focal is None else _apparent_distance(image, body.video)
        self._first_image = image * self._first_distance[:, None, None]
        self._initial: list[Array | None] = []
        self._sheets: dict[float, Inextensible | None] = {}  # by the focal length
        self.model: ModelCheck | None = None
        self.model_gain: float | None = None  # also of a model that is then dropped
        if body.match is not None:
            check = ModelCheck(body.match, body.cleaned, self._camera)
            self.model, self.model_gain = check if check.fits or not body.match.optional else None, check.gain

    def hypotheses(self, focal: float | None, mirrors: tuple[bool, ...] = (False,)) -> list[Hypothesis]:
        """One for each of the `mirrors`, or a single one if this body has no mirror to choose."""
        camera = self._camera if focal == self.focal else VirtualCamera.following(self.body.cleaned.tracks, focal)
        if self.model is not None:
            return [self._with_model(self.model, camera)]
        if self.body.sheet and focal is not None and (sheet := self._as_sheet(focal)):
            return [sheet]
        image, distance = camera.image(self.body.cleaned.tracks), self._first_distance
        if (depth := self._first_depth()) is None:
            return [self.flat(focal)]
        pose, observations = Pose(image, depth, distance, camera.perspective), self._observations(camera)
        if focal is None and self.body.video:
            pose = _without_zoom(pose, observations)

        starts = (pose.mirrored() if mirrored else pose for mirrored in mirrors)
        return [Estimated(BodyEstimator(own, observations, self.ablation, self.exemplars), camera) for own in starts]

    def cost(self, focal: float, mirrored: bool) -> float:
        """Of a focal length. A model tells it from some frames, with no need to solve the body."""
        if self.model is None:
            return self.hypotheses(focal, (mirrored,))[0].cost
        trusted = np.flatnonzero(self.body.cleaned.trusted)
        sample = self.body.cleaned.at(trusted[evenly(len(trusted), FITTED_FRAMES)])
        camera = VirtualCamera.following(sample.tracks, focal)
        return -model_fit(self.model.match, sample, camera).log_evidence(camera.radius) / INFLATION

    def _with_model(self, model: ModelCheck, camera: VirtualCamera) -> Hypothesis:
        """The model's poses, adapted to the clip if that has frames enough to learn from."""
        body = self.body
        if camera is not model.camera:
            model = self.model = ModelCheck(model.match, body.cleaned, camera)
        prior = model.prior
        if body.cleaned.trusted.sum() < POSE_FRAMES:
            return Fixed(camera.in_camera(prior.pose), 0, NO_PAIRS)
        pose, observations = initial_pose(prior, body.cleaned.trusted), self._observations(camera)
        estimator = BodyEstimator(pose, observations, self.ablation, self.exemplars, prior)
        return Estimated(estimator, camera)

    def shows_all_sides(self) -> bool:
        """As far as a quick factorisation can tell."""
        if (tracks := self._tracks_to_factorise()) is None:
            return False
        cameras = turning_cameras(tracks[evenly(len(tracks), 100)], most=4)
        return cameras is not None and turn_degrees(cameras) > ALL_SIDES

    def is_sheet(self) -> bool:
        """An animal's back may look like one, so it must also fit as one."""
        return self.body.sheet and self.focal is not None and self._as_sheet(self.focal) is not None

    def flat(self, focal: float | None) -> Fixed:
        """The body without any depth."""
        camera = VirtualCamera.following(self.body.cleaned.tracks, focal)
        image = camera.image(self.body.cleaned.tracks)
        pose = Pose(image, 0 * image[:, 0], self._first_distance, camera.perspective)
        return Fixed(flattened(camera.in_camera(pose), 0, focal is not None), 0, NO_PAIRS)

    def _first_depth(self) -> Array | None:
        self._initial = self._initial or [self._initialised()]
        return self._initial[0]

    def _tracks_to_factorise(self) -> Array | None:
        """Centred, in the trusted frames. None if there are too few of those or of points."""
        tracks = centred(self._first_image[self.body.cleaned.trusted])
        enough = len(tracks) >= LEAST_FRAMES and tracks.shape[2] >= LEAST_POINTS and rms_radius(tracks) >= 1e-3
        return tracks if enough else None

    def _initialised(self) -> Array | None:
        """A first depth, or None if the body is too small, flat or still for one."""
        image, trusted = self._first_image, self.body.cleaned.trusted
        if self.exemplars is not None:
            return depth_from_poses(self.exemplars, image, self.body.cleaned.weights)
        if (tracks := self._tracks_to_factorise()) is None:
            return None
        cameras = self.cameras()
        if cameras is not None:
            cameras = cameras[self.body.frames][trusted]
        elif (cameras := turning_cameras(tracks)) is None:
            return None
        depth = np.zeros_like(image[:, :1])
        exact_start = self.ablation.exact_start and self.focal is None
        depth[trusted, 0] = initial_depth(tracks, cameras, exact_start)
        nearest = -0.5 * self._first_distance[:, None] / max(self._camera.perspective, 1e-9)  # halfway to the camera
        return np.clip(bridged(depth, trusted[:, None])[:, 0], nearest, -nearest)

    def _observations(self, camera: VirtualCamera) -> Observations:
        cleaned = self.body.cleaned
        return Observations(
            image=camera.image(cleaned.observed),
            weights=cleaned.weights,
            trusted=cleaned.trusted,
            noise=cleaned.noise / camera.radius,
            blur=cleaned.variance / camera.radius**2,
            bones=self.body.bones,
            video=self.body.video,
        )

    def _as_sheet(self, focal: float) -> Inextensible | None:
        if focal not in self._sheets:
            rays, self._sheets[focal] = unit_rays(self.body.cleaned.tracks / focal), None
            if (sheet := fit_sheet(rays, self.body.cleaned.weights > 0)) is not None:
                cost = 2 * rays.shape[2] * float(np.log(sheet.strain + 1e-4))
                points = focal * rays * sheet.ranges[:, None]
                self._sheets[focal] = Inextensible(points, cost, sheet.pairs, sheet.strain)
        return self._sheets[focal]


def _apparent_distance(image: Array, video: bool) -> Array:
    if image.shape[2] < LEAST_POINTS:
        return np.ones(len(image))
    sizes = np.sqrt(np.mean(np.sum(centred(image) ** 2, axis=1), axis=1)) + 1e-3
    distances = 1 / (gaussian_filter1d(sizes, POSE_FRAMES) if video else sizes)
    return distances / distances.mean()


def _without_zoom(pose: Pose, observations: Observations) -> Pose:
    """A lens may be unknown rather than absent. If all bones clearly grow and shrink together, the distance changes."""
    lengths = np.hypot(*pose.spans(likely_bones(pose, observations.seen, observations.bones))) + 1e-9
    zoom = gaussian_filter1d(np.median(np.log(lengths / np.median(lengths, axis=0)), axis=1), POSE_FRAMES)
    if zoom[observations.trusted].std() < SIZE_SPREAD:
        return pose
    distance = np.exp(-zoom) / np.exp(-zoom).mean()
    return replace(pose, depth=pose.depth * distance[:, None], distance=distance)
