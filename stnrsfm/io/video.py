"""Videos, read and written a frame at a time. They need the extra `stnrsfm[video]`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size, reading
from stnrsfm.numerics import Array

if TYPE_CHECKING:
    from av.container import InputContainer

SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".wmv")
# A playlist may have a video's name, and would make FFmpeg open other files or addresses.
_ONLY_VIDEOS = {"format_whitelist": "mov,avi,matroska,mpeg,mpegts,mpegvideo,asf", "protocol_whitelist": "file"}


def require_extra() -> None:
    if not (find_spec("av") and find_spec("cv2")):
        raise InputError("""video needs the extra stnrsfm[video]; in a clone, run: pip install ".[video]\"""")


class Video(NamedTuple):
    """As a player shows it, which is turned if it was filmed with a phone upright."""

    path: Path
    size: Array  # (2,) width and height
    fps: float | None
    frame_count: int | None  # if its header says

    @classmethod
    def at(cls, path: Path) -> "Video":
        with _opened(path) as file:
            stream = file.streams.video[0]
            if (first := next(file.decode(stream), None)) is None:
                raise InputError("the video has no frame")
            size = np.array([first.width, first.height], float)[:: -1 if round(first.rotation / 90) % 2 else 1]
            rate = stream.average_rate or stream.guessed_rate
            return cls(path, size, float(f"{float(rate):.6g}") if rate else None, stream.frames or None)

    def frames(self, scale: float = 1.0, first: int = 0, last: int | None = None) -> Iterator[Array]:
        """Those from `first` to `last`, as (height, width, 3) bytes of red, green and blue, at this `scale`."""
        width, height = self.scaled_size(scale)
        with _opened(self.path) as file:
            stream, number = file.streams.video[0], -1
            for number, frame in enumerate(file.decode(stream)):
                if frame.is_corrupt:
                    raise InputError(
                        f"the video is damaged at frame {number}; to use what comes before, set dataset.frames"
                    )
                if first <= number <= (number if last is None else last):
                    turns = round(frame.rotation / 90)
                    across, down = (height, width) if turns % 2 else (width, height)
                    image = frame.reformat(across, down, "rgb24", interpolation="AREA").to_ndarray()
                    yield np.ascontiguousarray(np.rot90(image, turns))
                if last is not None and number >= last:
                    return
            # By the time, since a header also counts the frames that an edit has cut off, and the rate may vary.
            if number >= 0 and frame.time is not None and self.fps:
                reached = frame.time - float((stream.start_time or 0) * (stream.time_base or 0)) + 1 / self.fps
                if (stated := _stated_seconds(file)) - reached > 0.05 * stated + 1 / self.fps:
                    raise InputError(
                        f"the video breaks off after {reached:.3g} of its {stated:.3g} seconds; "
                        f"to use those, end dataset.frames at {number}"
                    )

    def scaled_size(self, scale: float) -> tuple[int, int]:
        width, height = np.maximum(np.round(self.size * scale), 1).astype(int).tolist()
        return width, height


def _stated_seconds(file: "InputContainer") -> float:
    """0 if it is not known. The whole file's duration may be that of a longer sound."""
    stream = file.streams.video[0]
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return (file.duration or 0) / 1e6 if len(file.streams) == 1 else 0


@contextmanager
def _opened(path: Path) -> Iterator["InputContainer"]:
    require_extra()
    import av

    with reading(path), path.open("rb") as data, av.open(data, "r", options=_ONLY_VIDEOS) as file:
        if not file.streams.video:
            raise InputError("it holds no video")
        context = file.streams.video[0].codec_context
        check_size("a frame", (context.height, context.width))
        yield file


def write_video(path: Path, images: Iterable[Array], fps: float) -> None:
    """As H.264, which browsers play. The images are (height, width, 3) bytes, with even sides."""
    require_extra()
    import av

    with path.open("w+b") as data, av.open(data, "w", format="mp4") as file:
        stream = file.add_stream("h264", Fraction(fps).limit_denominator(1001), {"crf": "20", "preset": "veryfast"})
        for number, image in enumerate(images):
            if not number:
                stream.height, stream.width, stream.pix_fmt = image.shape[0], image.shape[1], "yuv420p"
            file.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
        file.mux(stream.encode())
