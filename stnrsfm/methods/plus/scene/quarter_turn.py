"""A video on its side or upside down. The priors on how bodies stand take the image's y to point down."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stnrsfm.errors import warn
from stnrsfm.messages import spell
from stnrsfm.methods.plus.scene.body_in_camera import long_axes
from stnrsfm.methods.plus.verdict.solved import Solved
from stnrsfm.models.scales import CORE_POINTS, SAMPLED_FRAMES, UPRIGHT
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import centred, evenly, turns_about_z
from stnrsfm.scene import Problem, Reconstruction

LOWEST_CAMERA = 0.2  # in heights of a standing body; one that seems lower is upside down


def quarter_turns(scene: Solved) -> int:
    """Count the quarter turns of the image that bring every body upright. Return 0 unless all of them agree."""
    downs = [-trust.model_up for trust in scene.trusts if trust.model_up is not None and trust.model_fits]
    # The feet of other bodies are the end that is well below the camera.
    downs = downs or [
        down * (1 if height > (LOWEST_CAMERA if down[1] > UPRIGHT else 0.5) else -1) for down, height in _axes(scene)
    ]
    sides = [np.array([down[1], down[0], -down[1], -down[0]]) for down in downs]
    found = {int(side.argmax()) if side.max() > UPRIGHT else 0 for side in sides}
    return found.pop() if len(found) == 1 else 0


def with_doubt_of_up(scene: Solved) -> Solved:
    """Doubt the depth between bodies if the camera seems to be low, since an upside-down video looks the same."""
    low = {bool(down[1] > UPRIGHT and height < 0.5) for down, height in _axes(scene)} == {True}
    if low and scene.open_offsets is None and not any(trust.model_fits for trust in scene.trusts):
        return scene._replace(open_offsets="either the camera is low, or the video is upside down and it is wrong")
    return scene


def _axes(scene: Solved) -> Iterator[tuple[Array, float]]:
    """Yield each body's mean long axis, and how far along it the body's end lies beyond the camera, in its lengths.

    Only several bodies before a lens need this, since their distances rest on it. A body that turns while that axis
    stays is taken to stand.
    """
    answer = scene.answer
    moving = [at for at, trust in enumerate(scene.trusts) if not trust.scenery]
    if answer.intrinsics is None or len(moving) < 2 or all(scene.trusts[at].kept < 0.5 for at in moving):
        return
    for members in (scene.members[at] for at in moving):
        shown = np.flatnonzero(answer.in_view()[:, members[0]])
        frames = shown[evenly(len(shown), SAMPLED_FRAMES)]
        some = members[evenly(len(members), CORE_POINTS)]
        points = answer.in_camera(frames)[:, :, some]
        down = np.zeros(3)
        if (axes := long_axes(centred(points))) is not None:
            main = np.linalg.svd(axes, full_matrices=False)[2][0]
            down = np.mean(axes * np.sign(axes @ main)[:, None], axis=0) * np.copysign(1, main[1])
        depths = np.median(down @ points, axis=0)
        yield down, float(depths.max() / (np.ptp(depths) + 1e-300))


def turned(problem: Problem, quarters: int) -> Problem:
    """Rotate a problem's image by so many quarter turns."""
    turn = _turn(quarters)[:2, :2]
    arrays = {name: getattr(problem, name) for name in ("tracks", "rays", "given_rotations")}
    return replace(problem, **{name: turn.astype(v.dtype) @ v for name, v in arrays.items() if v is not None})


def turned_back(answer: Reconstruction, quarters: int) -> Reconstruction:
    """Rotate a result back into the axes of the camera as it was held, and say so in the verdict."""
    if not quarters:
        return answer
    back = _turn(-quarters)
    note = "The video seems to lie on its side, so it is solved turned upright."
    if quarters == 2:
        advice = f"If y points up, read the file with {spell('dataset.y_up', True)}."
        note = f"The video seems to be upside down, so it is solved turned upright. {advice}"
    warn(note)
    return replace(
        answer,
        rotations=back[:2, :2] @ answer.rotations,
        translations=None if answer.translations is None else answer.translations @ back.T,
        floor=None if answer.floor is None else np.r_[back @ answer.floor[:3], answer.floor[3]],
        verdict=(*answer.verdict, note),
    )


def _turn(quarters: int) -> Array:
    return turns_about_z(np.array([quarters * np.pi / 2]))[0].round()
