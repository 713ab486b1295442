"""All that a writer of pictures and exports is given."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, known_median
from stnrsfm.pictures.views import View, view_of
from stnrsfm.scene import Reconstruction, Scene

FPS = 30.0
BODY_SIZE = 1.7  # metres


def frame_rate(scene: Scene, fps: float | None) -> float:
    """How many of the numbers that the file gives its frames pass in a second."""
    return fps or scene.clock.fps or FPS


@dataclass(frozen=True)
class Output:
    result: Reconstruction
    scene: Scene
    title: str
    fps: float | None = None  # in the place of the file's own
    body_size: float = BODY_SIZE
    stacks: bool = False  # its table has the rows of other recordings, even for a point that is never seen

    @cached_property
    def view(self) -> View:
        return view_of(self.result, self.scene)

    @cached_property
    def point_names(self) -> tuple[str, ...]:
        return self.scene.name_of_each_point()

    @cached_property
    def frame_numbers(self) -> Array:
        return self.scene.number_of_each_frame()

    @property
    def times(self) -> Array:
        """(F,) in seconds from the start of the video, evenly spaced."""
        start = max(self.frame_numbers[0] - self.scene.clock.zero, 0) / frame_rate(self.scene, self.fps)
        return start + np.arange(len(self.frame_numbers)) / self.rate

    @property
    def rate(self) -> float:
        """Frames of the result in a second, which is less than `fps` if the file or the user skips some."""
        return frame_rate(self.scene, self.fps) / max(float(known_median(np.diff(self.frame_numbers), otherwise=1)), 1)

    @property
    def positions(self) -> Array:
        """(F, 3, P) in the result's units. A pinhole camera knows where the bodies are, so they are not centred."""
        return self.result.shape if self.result.translations is None else self.result.in_camera()

    @cached_property
    def in_metres(self) -> Array:
        """(F, 3, P) with Y up, standing on Y = 0, and NaN while a body is away.

        One camera cannot tell the scale, so the largest body's usual length is made `body_size`.
        """
        view = view_of(self.result, replace(self.scene, shape=None), follow=False)
        labels = [label for label, name in view.body_names.items() if name != "landmarks"] or list(view.body_names)
        shape = view.shape * self.body_size / (max(_length(view.shape[:, :, view.labels == k]) for k in labels) or 1)
        if view.on_floor:
            return shape
        lowest = np.fmin.reduce(shape[:, 1], axis=1)
        return shape - np.array([[0], [np.nanmedian(lowest)], [0]])


def _length(body: Array) -> float:
    """The median over frames of the distance between its ends."""
    body = body[:, :, ~np.isnan(body[:, 0]).all(axis=0)]  # without the points that never leave the image's edge
    body = body[~np.isnan(body[:, 0, 0])]
    body = body[evenly(len(body), 200)]
    end = body.mean(axis=2, keepdims=True)
    for _ in range(2):
        distances = np.linalg.norm(body - end, axis=1, keepdims=True)
        end = np.take_along_axis(body, distances.argmax(axis=2)[..., None], axis=2)
    return float(np.median(distances.max(axis=2)))
