"""All that a writer of pictures and exports is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stnrsfm.api.angles import Angle, joint_angles
from stnrsfm.api.unit import Unit, unit_of
from stnrsfm.api.world import world_points
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import known_median
from stnrsfm.pictures.views import View, view_of
from stnrsfm.scene import Progress, Reconstruction, Scene, silent

FPS = 30.0


@dataclass(frozen=True)
class Output:
    result: Reconstruction
    scene: Scene
    title: str
    fps: float | None = None  # in the place of the file's own
    given_unit: Unit | None = None
    stacks: bool = False  # its table has the rows of other recordings, even for a point that is never seen
    warnings: tuple[str, ...] = ()
    wording: Callable[[str], str] = str  # spells the settings in a message as its reader would type them
    progress: Progress = silent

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
    def frame_rate(self) -> float:
        """How many of the numbers that the file gives its frames pass in a second."""
        return self.fps or self.scene.clock.fps or FPS

    @cached_property
    def times(self) -> Array:
        """(F,) in seconds from the start of the video."""
        return (self.frame_numbers - min(self.scene.clock.zero, self.frame_numbers[0])) / self.frame_rate

    @property
    def rate(self) -> float:
        """Frames of the result in a second, which is less than `frame_rate` if the file or the user skips some."""
        return self.frame_rate / max(float(known_median(np.diff(self.frame_numbers), otherwise=1)), 1)

    @cached_property
    def unit(self) -> Unit:
        return self.given_unit or unit_of(self.result, self.scene)

    @property
    def positions(self) -> Array:
        """(F, 3, P) in the result's units. A pinhole camera knows where the bodies are, so they are not centred."""
        return self.result.shape if self.result.translations is None else self.result.in_camera()

    def world(self) -> Array | None:
        """(F, 3, P) in metres with Z up, if there is a floor."""
        return None if self.result.floor is None else world_points(self.unit.noted_in(self.result))

    @cached_property
    def in_metres(self) -> Array:
        """(F, 3, P) with Y up, and NaN while a body is away. Without a floor, the bodies usually reach down to 0."""
        if (world := self.world()) is not None:
            return world[:, [0, 2, 1]] * [[1], [1], [-1]]
        view = view_of(self.result, replace(self.scene, shape=None), follow=False)
        shape = view.shape * view.unit * self.unit.metres
        return shape - np.array([[0], [np.nanmedian(np.fmin.reduce(shape[:, 1], axis=1))], [0]])

    def with_z_up(self) -> Array:
        """`in_metres` in the axes of `world`."""
        return self.in_metres[:, [0, 2, 1]] * [[1], [-1], [1]]

    @cached_property
    def angles(self) -> dict[int, dict[str, Angle]]:
        return joint_angles(self.result, self.scene)

    @cached_property
    def reliable(self) -> Array | None:
        """(F, bodies) of 0 and 1, if there is a verdict. An older result has one for the whole clip."""
        result = self.result
        if result.reliable_frames is not None:
            return result.reliable_frames.astype(np.int8)
        if "reliable_0" not in result.details:
            return None
        labels = range(result.body_of_each_point().max() + 1)
        whole = np.array([result.details.get(f"reliable_{label}", 1) for label in labels], np.int8)
        return np.broadcast_to(whole, (len(result.shape), len(whole)))

    def doubted(self, label: int) -> Array:
        """The frames (F,) that show this body, and in which its depth is not trusted. Landmarks claim none."""
        result = self.result
        own = (result.body_of_each_point() == label) & ~result.scenery()
        reliable = 1 if self.reliable is None else self.reliable[:, label]
        return result.in_view()[:, own].any(axis=1) & np.logical_not(reliable)

    def measures(self, in_metres: bool = False) -> list[str]:
        """Where the world, the metres and the seconds come from. Something may be `in_metres` without a floor."""
        if self.result.floor is not None:
            lines = ["The world has Z up and the floor at 0, with its origin below the camera.", str(self.unit)]
        else:
            lines = ["No floor is found, so world_x, world_y and world_z are left empty."]
            lines += [str(self.unit)] * (in_metres or self.unit.setting is not None)
        rate = f"{self.frame_rate:g} frames a second"
        if self.fps or self.scene.clock.fps:
            lines.append(f"Times are at {rate}, as {'was set' if self.fps else 'the input says'}.")
        else:
            lines.append(f"Times are only assumed, at {rate}. To know them, set fps.")
        return list(map(self.wording, lines))
