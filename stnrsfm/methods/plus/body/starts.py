"""The poses from which the fit of one body may start."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from stnrsfm.methods.plus.body.initialisation import initial_depth
from stnrsfm.methods.plus.body.known_poses import depth_from_poses
from stnrsfm.methods.plus.body.model_depth import ModelCheck, ModelDepth
from stnrsfm.methods.plus.body.pose import Pose
from stnrsfm.methods.plus.body.sheet import Sheet, fit_sheet
from stnrsfm.methods.plus.body.skeleton import likely_bones
from stnrsfm.methods.plus.body.virtual_camera import VirtualCamera
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.models.scales import POSE_FRAMES, SIZE_SPREAD
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import turning_cameras
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import centred, evenly, rms_radius, turn_degrees, unit_rays
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS


class Starts:
    """Of one body's core, under any focal length. What is dear is made once, when it is first asked for."""

    def __init__(
        self,
        body: BodyTracks,
        focal: float | None,
        cameras: Callable[[], Array | None] = lambda: None,
        known_poses: Array | None = None,
        exact_start: bool = False,
    ) -> None:
        """`focal` is the first guess, in the tracks' units.

        `cameras` gives the scene's (F, 2, 3), if they are this body's too. `known_poses` are (N, 3, core).
        """
        self.body, self.cameras, self.known_poses, self.exact_start = body, cameras, known_poses, exact_start
        self.camera = VirtualCamera.following(body.cleaned.tracks, focal)
        self.check = None if body.match is None else ModelCheck(body.match, body.cleaned, self.camera)
        image = self.camera.image(body.cleaned.tracks)
        self._distance = np.ones(len(image)) if focal is None else _apparent_distance(image, body.video)
        self._image = image * self._distance[:, None, None]
        self._depth: list[Array | None] = []  # no `cached_property`, whose lock would make the bodies take turns
        self._sheets: dict[float, Sheet | None] = {}

    def camera_at(self, focal: float | None) -> VirtualCamera:
        return self.camera if focal == self.camera.focal else VirtualCamera.following(self.body.cleaned.tracks, focal)

    def flat(self, camera: VirtualCamera) -> Pose:
        image = camera.image(self.body.cleaned.tracks)
        return Pose(image, 0 * image[:, 0], self._distance, camera.perspective)

    def from_clip(self, camera: VirtualCamera) -> Pose | None:
        """From known poses, or else from how the body turns. None if it is too small, flat or still for that."""
        self._depth = self._depth or [self._first_depth()]
        if self._depth[0] is None:
            return None
        pose = replace(self.flat(camera), depth=self._depth[0])
        return _without_zoom(pose, self.body) if camera.focal is None and self.body.video else pose

    def from_model(self, camera: VirtualCamera) -> ModelDepth:
        assert self.check is not None
        same = camera is self.camera
        return ModelDepth(self.check if same else ModelCheck(self.check.match, self.body.cleaned, camera))

    def as_sheet(self, focal: float | None) -> Sheet | None:
        """None unless it looks like a surface without stretch, as an animal's back may, and also fits as one."""
        if focal is None or not self.body.sheet:
            return None
        if focal not in self._sheets:
            self._sheets[focal] = fit_sheet(unit_rays(self.body.cleaned.tracks / focal), self.body.cleaned.weights > 0)
        return self._sheets[focal]

    def factorised_turn(self) -> float:
        """In RMS degrees from the common axis, as far as a quick factorisation can tell."""
        tracks = self._tracks_to_factorise()
        cameras = None if tracks is None else turning_cameras(tracks[evenly(len(tracks), 100)], most=4)
        return 0.0 if cameras is None else turn_degrees(cameras)

    def _tracks_to_factorise(self) -> Array | None:
        """Centred, in the trusted frames. None if there are too few of those or of points."""
        tracks = centred(self._image[self.body.cleaned.trusted])
        enough = len(tracks) >= LEAST_FRAMES and tracks.shape[2] >= LEAST_POINTS and rms_radius(tracks) >= 1e-3
        return tracks if enough else None

    def _first_depth(self) -> Array | None:
        trusted = self.body.cleaned.trusted
        if self.known_poses is not None:
            return depth_from_poses(self.known_poses, self._image, self.body.cleaned.weights)
        if (tracks := self._tracks_to_factorise()) is None:
            return None
        cameras = self.cameras()
        if cameras is not None:
            cameras = cameras[self.body.frames][trusted]
        elif (cameras := turning_cameras(tracks)) is None:
            return None
        depth = np.zeros_like(self._image[:, :1])
        depth[trusted, 0] = initial_depth(tracks, cameras, self.exact_start)
        nearest = -0.5 * self._distance[:, None] / max(self.camera.perspective, 1e-9)  # halfway to the camera
        return np.clip(bridged(depth, trusted[:, None])[:, 0], nearest, -nearest)


def _apparent_distance(image: Array, video: bool) -> Array:
    if image.shape[2] < LEAST_POINTS:
        return np.ones(len(image))
    sizes = np.sqrt(np.mean(np.sum(centred(image) ** 2, axis=1), axis=1)) + 1e-3
    distances = 1 / (gaussian_filter1d(sizes, POSE_FRAMES) if video else sizes)
    return distances / distances.mean()


def _without_zoom(pose: Pose, body: BodyTracks) -> Pose:
    """A lens may be unknown rather than absent. If all bones clearly grow and shrink together, the distance changes."""
    lengths = np.hypot(*pose.spans(likely_bones(pose, body.cleaned.weights > 0, body.bones))) + 1e-9
    zoom = gaussian_filter1d(np.median(np.log(lengths / np.median(lengths, axis=0)), axis=1), POSE_FRAMES)
    if zoom[body.cleaned.trusted].std() < SIZE_SPREAD:
        return pose
    distance = np.exp(-zoom) / np.exp(-zoom).mean()
    return replace(pose, depth=pose.depth * distance[:, None], distance=distance)
