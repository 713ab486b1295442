"""Which of a video's frames go with a file of tracks."""

from dataclasses import replace

import numpy as np

from stnrsfm.errors import InputError, warn
from stnrsfm.io.video import Video
from stnrsfm.numerics import Array
from stnrsfm.scene import Scene

SAME_RATE = 0.05  # trackers round a video's rate, or cut it to a whole number


def with_footage(scene: Scene, video: Video, notes: list[str]) -> Scene:
    """With the video's rate, unless the tracks have clearly another. A doubt is added to the `notes`."""
    own = scene.clock.fps
    if own and video.fps and abs(own / video.fps - 1) > SAME_RATE:
        notes.append(
            f"the tracks have {own:g} frames a second and the video {video.fps:g}, so they are matched by time"
        )
        warn(notes[-1])
    else:
        scene = replace(scene, clock=scene.clock._replace(fps=video.fps or own))
    if (last := video_frames(scene, video)[-1]) >= (video.frame_count or np.inf):
        raise InputError(
            f"the tracks run to frame {last} of the video, but {video.path} has only {video.frame_count} frames; "
            "check dataset.video, or set dataset.frames"
        )
    return replace(scene, video=video.path)


def video_frames(scene: Scene, video: Video) -> Array:
    """(F,) for each of the scene's frames, the place of the video's."""
    per_frame = video.fps / scene.clock.fps if video.fps and scene.clock.fps else 1
    return np.round((scene.number_of_each_frame() - scene.clock.zero) * per_frame).astype(int).clip(0)
