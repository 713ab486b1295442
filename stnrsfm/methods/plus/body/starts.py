"""The poses from which the fit of one body may start."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.errors import InputError
from stnrsfm.methods.plus.body.halves import Halves
from stnrsfm.methods.plus.body.initialisation import initial_depth
from stnrsfm.methods.plus.body.known_poses import depth_from_poses
from stnrsfm.methods.plus.body.lookalike import Loan
from stnrsfm.methods.plus.body.model_depth import ModelCheck, ModelDepth
from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.sheet import Sheet, fit_sheet
from stnrsfm.methods.plus.body.skeleton import likely_bones
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.models.scales import POSE_FRAMES, SIZE_SPREAD
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import estimate_cameras, turning_cameras
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred, rms_radius, unit_rays, viewing_directions
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS

QUICK_RANK = 3  # of a factorisation that only checks another


class Starts:
    """The poses from which one body's core can start, under any focal length. Each is computed once, on demand."""

    def __init__(
        self,
        body: BodyTracks,
        focal: float | None,
        cameras: Callable[[], Array | None] = lambda: None,
        known_poses: Array | None = None,
        exact_start: bool = False,
        cameras_given: bool = False,
        loan: Loan | None = None,
    ) -> None:
        """Prepare the starts of one body.

        Args:
            body: Its tracks.
            focal: The first guess of the focal length, in the tracks' units.
            cameras: Returns the scene's cameras (F, 2, 3), if they are this body's too.
            known_poses: Poses (N, 3, core) that the body is known to take.
            exact_start: Whether to look for a shape of exactly low rank too.
            cameras_given: Whether the user gave the cameras. Only then do they serve the halves as well.
            loan: Poses from other bodies, which take the place of `known_poses`.
        """
        self.body, self.cameras, self.exact_start = body, cameras, exact_start
        self.loan = loan
        self.known_poses = known_poses if loan is None else loan.poses
        self.camera = VirtualCamera.following(body.cleaned.tracks, focal)
        self.check = None if body.match is None else ModelCheck(body.match, body.cleaned, self.camera)
        image = self.camera.image(body.cleaned.tracks)
        self._distance = np.ones(len(image)) if focal is None else _apparent_distance(image, body.video)
        self._image = image * self._distance[:, None, None]
        # These are not `cached_property`, whose lock in Python 3.11 would make the bodies take turns.
        self._depth: Array | None = None
        self._depth_is_known = False
        self._halves: Halves | None = None
        self._given = self._scene_cameras() if cameras_given else None
        self._sheets: dict[float, Sheet | None] = {}

    def camera_at(self, focal: float | None) -> VirtualCamera:
        """Return the virtual camera that follows the body under this focal length."""
        return self.camera if focal == self.camera.focal else VirtualCamera.following(self.body.cleaned.tracks, focal)

    def flat(self, camera: VirtualCamera) -> Pose:
        """Return the pose with zero depth."""
        image = camera.image(self.body.cleaned.tracks)
        return Pose(image, 0 * image[:, 0], self._distance, camera.perspective)

    def from_clip(self, camera: VirtualCamera) -> Pose | None:
        """Start from known poses, or else from how the body turns. Return None if it is too small, flat or still."""
        if not self._depth_is_known:
            self._depth = self._first_depth()
            self._depth_is_known = True
        if self._depth is None:
            return None
        pose = self.flat(camera).with_depth(self._depth)
        return _without_zoom(pose, self.body) if camera.focal is None and self.body.video else pose

    def from_model(self, camera: VirtualCamera) -> ModelDepth:
        """Start from the depth that the body model gives."""
        assert self.check is not None
        if camera is self.camera:
            return ModelDepth(self.check)
        return ModelDepth(ModelCheck(self.check.match, self.body.cleaned, camera, self.check.fit.tilt))

    def as_sheet(self, focal: float | None) -> Sheet | None:
        """Fit the body as a surface that does not stretch. Return None if it is not taken for one, or does not fit."""
        if focal is None or not self.body.sheet:
            return None
        if focal not in self._sheets:
            cleaned = self.body.cleaned
            self._sheets[focal] = fit_sheet(unit_rays(cleaned.tracks / focal), cleaned.weights > 0, self.body.video)
        return self._sheets[focal]

    def halves(self) -> Halves:
        """Return quick solutions of halves of the trusted frames and of the points."""
        if self._halves is None:
            self._halves = Halves(self._image[self.body.cleaned.trusted], self._quick_depth)
        return self._halves

    def _quick_depth(self, frames: Array, points: Array) -> tuple[Array | None, float]:
        """Start as `from_clip` would from only some trusted frames and points.

        Return the depth and the cameras' turn.
        """
        cleaned = self.body.cleaned
        part = np.ix_(np.flatnonzero(self.body.cleaned.trusted)[frames], points)
        image = centred(self._image[part[0][:, 0]][:, :, points])
        if self.known_poses is not None:
            return depth_from_poses(self.known_poses[:, :, points], image, cleaned.weights[part]), 0.0
        if self._tracks_to_factorise() is None:
            return None, 0.0
        try:
            cameras = estimate_cameras(image, most=QUICK_RANK).rotations if self._given is None else self._given[frames]
        except InputError:
            return None, 0.0
        return initial_depth(image, cameras), float(np.linalg.norm(viewing_directions(cameras).std(axis=0)))

    def _scene_cameras(self) -> Array | None:
        """Return the scene's cameras in the body's trusted frames, or None."""
        return None if (cameras := self.cameras()) is None else cameras[self.body.frames][self.body.cleaned.trusted]

    def _tracks_to_factorise(self) -> Array | None:
        """Return the centred tracks of the trusted frames, or None if there are too few of those or of points."""
        tracks = centred(self._image[self.body.cleaned.trusted])
        enough = len(tracks) >= LEAST_FRAMES and tracks.shape[2] >= LEAST_POINTS and rms_radius(tracks) >= 1e-3
        return tracks if enough else None

    def _first_depth(self) -> Array | None:
        trusted = self.body.cleaned.trusted
        if self.known_poses is not None:
            return depth_from_poses(self.known_poses, self._image, self.body.cleaned.weights)
        if (tracks := self._tracks_to_factorise()) is None:
            return None
        if (cameras := self._scene_cameras()) is None and (cameras := turning_cameras(tracks)) is None:
            return None
        depth = np.zeros_like(self._image[:, :1])
        depth[trusted, 0] = initial_depth(tracks, cameras, self.exact_start)
        return bridged(depth, trusted[:, None])[:, 0]


def _apparent_distance(image: Array, video: bool) -> Array:
    if image.shape[2] < LEAST_POINTS:
        return np.ones(len(image))
    sizes = np.sqrt(np.mean(np.sum(centred(image) ** 2, axis=1), axis=1)) + 1e-3
    distances = 1 / (gaussian_filter1d(sizes, POSE_FRAMES) if video else sizes)
    return distances / distances.mean()


def _without_zoom(pose: Pose, body: BodyTracks) -> Pose:
    """Let the distance change if all bones clearly grow and shrink together. A lens may be unknown and not absent."""
    lengths = np.hypot(*pose.spans(likely_bones(pose, body.cleaned.weights > 0, body.bones))) + 1e-9
    zoom = gaussian_filter1d(np.median(np.log(lengths / np.median(lengths, axis=0)), axis=1), POSE_FRAMES)
    if zoom[body.cleaned.trusted].std() < SIZE_SPREAD:
        return pose
    distance = np.exp(-zoom) / np.exp(-zoom).mean()
    return replace(pose, depth=pose.depth * distance[:, None], distance=distance)
