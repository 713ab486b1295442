"""Videos, read and written a frame at a time. They need the extra `stnrsfm[video]`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size, reading
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.scene import Clock

if TYPE_CHECKING:
    from av import VideoFrame
    from av.container import InputContainer

SUFFIXES = (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".mts", ".wmv", ".h264")
# A playlist may have a video's name, and would make FFmpeg open other files or addresses.
_ONLY_VIDEOS = {"format_whitelist": "mov,avi,matroska,mpeg,mpegts,mpegvideo,asf,h264", "protocol_whitelist": "file"}
TRANSPOSE = ("transpose", "cclock_flip")
TICKS = 90_000  # in a second of a video that is written


def require_extra() -> None:
    """Raise an InputError unless the packages for video are installed."""
    if not (find_spec("av") and find_spec("cv2")):
        raise InputError("""video needs the extra stnrsfm[video]; in a clone, run: pip install ".[video]\"""")


@dataclass(frozen=True)
class Video:
    """A video as a player shows it: turned, mirrored and stretched as its file says."""

    path: Path
    size: Array  # (2,) width and height, in square pixels
    stored_size: Array  # the same in the file's own pixels, which may be wider or narrower than they are high
    filters: tuple[tuple[str, str], ...]  # FFmpeg's, which turn and mirror a frame
    indexed_frames: int | None  # how many frames its header lists, where that can be believed

    @classmethod
    def at(cls, path: Path) -> "Video":
        """Read the header and the first frame."""
        with _opened(path) as file:
            stream = file.streams.video[0]
            if (first := next(file.decode(stream), None)) is None:
                raise InputError("the video has no frame")
            filters = _display_filters(first)
            sides = [
                [round(first.width * (stream.sample_aspect_ratio or 1)), first.height],
                [first.width, first.height],
            ]
            size, stored = np.array(sides, float)
            if TRANSPOSE in filters:
                size, stored = size[::-1], stored[::-1]
            lists_its_frames = "mp4" in file.format.name and stream.frames
            return cls(path, size, stored, filters, stream.frames if lists_its_frames else None)

    @cached_property
    def times(self) -> Array:
        """(frames,) seconds from the first frame, read without decoding the video. NaN for a bare H.264 stream."""
        with _opened(self.path) as file:
            decoded = [frame.pts for frame in islice(file.decode(video=0), 2)]
        with _opened(self.path) as file:
            packets = [
                (packet.pts, packet.dts) for packet in file.demux(video=0) if packet.size and not packet.is_discard
            ]
            unit = float(file.streams.video[0].time_base or 1)
            container = file.format.name
        if container == "h264":
            return np.full(len(packets), np.nan)
        if container == "avi":  # it stores only the order of decoding
            stamps = np.array([dts for _, dts in packets])
        else:
            stamps = np.sort([pts for pts, _ in packets if pts is not None and pts >= (decoded[0] or 0)])
            fields = np.searchsorted(stamps, decoded[-1] or 0)  # an interlaced frame may come in two packets
            stamps = stamps[:: 2 if fields == 2 else 1]
        return (stamps - stamps[0]) * unit

    @cached_property
    def clock(self) -> Clock:
        """The times of its frames, which count from 0."""
        if not self.times[-1] > 0:
            return Clock()
        numbers = np.arange(len(self.times))
        return Clock(float(f"{1 / np.polyfit(numbers, self.times, 1)[0]:.5g}"), 0.0, np.array([numbers, self.times]))

    def frames(self, scale: float = 1.0, first: int = 0, last: int | None = None) -> Iterator[Array]:
        """Yield the frames from `first` to `last` at this `scale`, as (height, width, 3) RGB bytes."""
        from av.filter import Graph

        width, height = self.scaled_size(scale)
        if TRANSPOSE in self.filters:
            width, height = height, width
        with _opened(self.path) as file:
            graph, number = Graph(), -1
            source = graph.add("buffer", f"video_size={width}x{height}:pix_fmt=rgb24:time_base=1/1")
            filters = (graph.add(name, setting) for name, setting in (*self.filters, ("format", "rgb24")))
            graph.link_nodes(source, *filters, graph.add("buffersink")).configure()
            for number, frame in enumerate(file.decode(video=0)):
                if frame.is_corrupt:
                    raise InputError(
                        f"the video is damaged at frame {number}; "
                        f"to use what comes before, set {spell('dataset.frames')}"
                    )
                if number >= first and (last is None or number <= last):
                    graph.vpush(frame.reformat(width, height, "rgb24", interpolation="AREA"))
                    yield np.ascontiguousarray(graph.vpull().to_ndarray())
                if last is not None and number >= last:
                    return
            # By the time, since a header also counts the frames that an edit has cut off.
            stated = _stated_seconds(file)
            reached = self.times[min(number, len(self.times) - 1)]
            if stated - reached > 0.05 * stated + 2 * np.diff(self.times).max(initial=0):
                raise InputError(
                    f"the video breaks off after {reached:.3g} of its {stated:.3g} seconds; "
                    f"to use those, end {spell('dataset.frames')} at {number}"
                )

    def scaled_size(self, scale: float) -> tuple[int, int]:
        """Return the width and the height at this scale, in whole pixels."""
        width, height = np.maximum(np.round(self.size * scale), 1).astype(int).tolist()
        return width, height


def _display_filters(frame: "VideoFrame") -> tuple[tuple[str, str], ...]:
    """List the filters that apply a frame's display matrix, which takes (x, y) to (ax + cy, bx + dy)."""
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return ()
    (a, b), (c, d) = np.frombuffer(bytes(matrix), np.int32).reshape(3, 3)[:2, :2].astype(float)
    filters = []
    if abs(b) > abs(a):
        filters.append(TRANSPOSE)
        a, b, c, d = c, d, a, b
    if a < 0:
        filters.append(("hflip", ""))
    if d < 0:
        filters += [("vflip", ""), ("copy", "")]  # vflip only negates the stride, which PyAV 14 misreads
    if slant := np.arctan2(b * np.sign(a), abs(a)):
        filters.append(("rotate", f"{slant}"))
    return tuple(filters)


def _stated_seconds(file: "InputContainer") -> float:
    """Return the video's length, or 0 if it is not known. The whole file's may be that of a longer sound."""
    stream = file.streams.video[0]
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    # Matroska's duration is the time of its end.
    return ((file.duration or 0) - (file.start_time or 0)) / 1e6 if len(file.streams) == 1 else 0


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


def write_video(path: Path, images: Iterable[Array], fps: float, times: Array | None = None) -> None:
    """Write H.264, which browsers play. The images are (height, width, 3) bytes, with even sides.

    With `times`, each image is shown at its own second, counted from the first.
    """
    require_extra()
    import av

    with path.open("w+b") as data, av.open(data, "w", format="mp4") as file:
        stream = file.add_stream("h264", Fraction(fps).limit_denominator(1001), {"crf": "20", "preset": "veryfast"})
        encoder = stream.codec_context
        encoder.time_base = Fraction(1, TICKS)
        for number, image in enumerate(images):
            if not number:
                encoder.height, encoder.width, encoder.pix_fmt = image.shape[0], image.shape[1], "yuv420p"
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
            frame.pts = round(TICKS * (number / fps if times is None else times[number] - times[0]))
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
