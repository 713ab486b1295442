"""All that a writer of pictures and exports is given."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stnrsfm.api.angles import Angle, joint_angles
from stnrsfm.api.measuring.timeline import Timeline, is_even
from stnrsfm.api.measuring.unit import Unit
from stnrsfm.api.world import on_the_floor, world_points
from stnrsfm.io.guards import listed
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.pictures.views import View, view_of
from stnrsfm.scene import Progress, Reconstruction, Scene, silent


@dataclass(frozen=True)
class Output:
    """A result with its scene, its unit and its clock: all that a picture or an export is made from."""

    result: Reconstruction
    scene: Scene
    title: str
    fps: float | None = None  # in the place of the file's own
    unit: Unit | None = None  # None if the result has no metres
    stacks: bool = False  # its table must stack with those of other recordings, so even an unseen point gets rows
    warnings: tuple[str, ...] = ()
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

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.scene, self.fps)

    @property
    def noted_result(self) -> Reconstruction:
        """The result with its unit among its details."""
        return self.result if self.unit is None else self.unit.noted_in(self.result)

    @property
    def positions(self) -> Array:
        """(F, 3, P) in the result's units. A pinhole camera knows where the bodies are, so they are not centred."""
        return self.result.shape if self.result.translations is None else self.result.in_camera()

    def world(self) -> Array | None:
        """Return the points (F, 3, P) in metres with Z up, if there are a floor and a unit."""
        return None if self.result.floor is None or self.unit is None else world_points(self.noted_result)

    @cached_property
    def upright(self) -> Array:
        """(F, 3, P) in the result's units, with Y up, and NaN while a body is away.

        Without a floor, the bodies usually reach down to 0.
        """
        result = self.result
        if result.floor is not None:
            world = np.where(result.in_view()[:, None], on_the_floor(result.in_camera(), result.floor), np.nan)
            return world[:, [0, 2, 1]] * [[1], [1], [-1]]
        view = view_of(result, replace(self.scene, shape=None), follow=False)
        shape = view.shape * view.unit
        return shape - np.array([[0], [np.nanmedian(np.fmin.reduce(shape[:, 1], axis=1))], [0]])

    def in_metres(self, z_up: bool = False) -> Array:
        """Return `upright` in metres, and NaN for a body that has none. With `z_up`, it has the axes of `world`."""
        assert self.unit is not None
        shape = np.where(self.unit.measured_points(self.result), self.upright * self.unit.metres, np.nan)
        return shape[:, [0, 2, 1]] * [[1], [-1], [1]] if z_up else shape

    @cached_property
    def angles(self) -> dict[int, dict[str, Angle]]:
        return joint_angles(self.result, self.scene)

    @cached_property
    def reliable(self) -> Array | None:
        """(F, bodies) of 0 and 1, if there is a verdict. An older result has one for the whole clip."""
        result = self.result
        if result.reliable_frames is not None:
            return result.reliable_frames.astype(np.int8)
        if result.figures_of(0).reliable is None:
            return None
        labels = range(result.body_of_each_point().max() + 1)
        whole = np.array([result.figures_of(label).reliable is not False for label in labels], np.int8)
        return np.broadcast_to(whole, (len(result.shape), len(whole)))

    def doubted(self, label: int) -> Array:
        """Mark the frames (F,) that show this body, but in which its depth is not trusted. Scenery is never marked."""
        result = self.result
        points = (result.body_of_each_point() == label) & ~result.scenery()
        reliable = 1 if self.reliable is None else self.reliable[:, label]
        return result.in_view()[:, points].any(axis=1) & np.logical_not(reliable)

    def measures(self, in_metres: bool = False) -> list[str]:
        """Say where the world, the metres and the seconds come from. An export may be `in_metres` without a floor."""
        has_floor, unit = self.result.floor is not None, self.unit
        if not has_floor:
            lines = ["No floor is found, so world_x, world_y and world_z are left empty."]
        elif unit is None:
            lines = [
                f"The size is not known, so world_x, world_y and world_z are left empty; set {spell('length')} or "
                f"{spell('body_size')}."
            ]
        else:
            lines = ["The world has Z up and the floor at 0, with its origin below the camera."]
        if unit is not None and (has_floor or in_metres or unit.setting is not None):
            lines.append(str(unit))
            others = np.unique(self.view.labels[~unit.measured_points(self.result) & ~self.result.scenery()])
            if len(others):
                lines.append(
                    f"Only the people get those, and not {listed([self.view.body_names[at] for at in others])}."
                )
        return [*lines, self.about_the_times()]

    def about_the_times(self) -> str:
        """Say where the seconds come from."""
        if self.fps:
            return f"Times are at {self.fps:g} frames a second, as was set."
        if not self.timeline.is_known:
            return f"The frame rate is not known, so there are no times. To get them, set {spell('fps')}."
        if is_even(self.timeline.times):
            return f"Times are at {self.scene.clock.fps:g} frames a second, as the input says."
        return "Each frame has its own time, as the input says. They are unevenly spaced."
