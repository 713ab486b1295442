"""The points as motion-capture markers: TRC for OpenSim, and C3D."""

import re
import warnings
from pathlib import Path

import numpy as np
from anyascii import anyascii

from stnrsfm.io.motion.markers import C3dWriter
from stnrsfm.pictures.subject import Output
from stnrsfm.scene import Scene

LONGEST_LABEL = 60
MOST_C3D_POINTS = 255  # the most labels that one parameter holds


def marker_labels(names: tuple[str, ...]) -> list[str]:
    """Distinct names in ASCII and without spaces, which is all that these formats' readers agree on."""
    labels: dict[str, None] = {}
    for number, name in enumerate(names):
        label = re.sub(r"[^\w:.-]+", "_", anyascii(name)).strip("_:.-")[:LONGEST_LABEL] or f"point{number}"
        while label in labels:
            label += f"_{number}"
        labels[label] = None
    return list(labels)


def renamed_markers(scene: Scene) -> list[str]:
    """Which label each name has that was not in ASCII, or that lost all it had."""
    names = scene.name_of_each_point()
    pairs = zip(names, marker_labels(names), strict=True)
    return [f"{name} is {label}" for name, label in pairs if not (name.isascii() and re.search(r"[^\W_]", name))]


def _first_frame(output: Output) -> int:
    """Both formats count from 1 at the time 0."""
    return round(output.times[0] * output.rate) + 1


def write_trc(path: Path, output: Output) -> None:
    """In metres, with Y up. An absent marker is NaN."""
    shape, rate, labels = output.in_metres, output.rate, marker_labels(output.point_names)
    first = _first_frame(output)
    facts = {"DataRate": f"{rate:g}", "CameraRate": f"{rate:g}", "NumFrames": len(shape), "NumMarkers": len(labels)}
    facts |= {"Units": "m", "OrigDataRate": f"{rate:g}", "OrigDataStartFrame": first, "OrigNumFrames": len(shape)}
    header = [
        ["PathFileType", "4", "(X/Y/Z)", path.name],
        list(facts),
        list(map(str, facts.values())),
        ["Frame#", "Time", *(cell for label in labels for cell in (label, "", ""))],
        ["", "", *(f"{axis}{number}" for number in range(1, len(labels) + 1) for axis in "XYZ")],
        [],
    ]
    row = "\t".join(["%d", *["%.6f"] * (1 + 3 * len(labels))]) + "\n"
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines("\t".join(cells) + "\n" for cells in header)
        times = output.times[0] + np.arange(len(shape)) / rate  # its readers need even steps
        for frame, (time, points) in enumerate(zip(times, shape, strict=True), first):
            file.write((row % (frame, time, *points.T.ravel())).replace("nan", "NaN"))


def write_c3d(path: Path, output: Output) -> None:
    """In millimetres, with Z up. An absent marker has a negative residual."""
    x, y, z = np.moveaxis(1000 * output.with_z_up(), 1, 0)
    samples = np.nan_to_num(np.stack([x, y, z, -1.0 * np.isnan(x), 0 * x], axis=2)).astype(np.float32)
    writer = C3dWriter(point_rate=output.rate, point_scale=-1.0, point_units="mm")
    writer.set_point_labels(marker_labels(output.point_names))
    writer.set_start_frame(_first_frame(output))
    writer.set_screen_axis("+X", "+Z")
    writer.add_frames([(points, np.empty((0, 0))) for points in samples])
    with path.open("wb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that there are no analog channels
        writer.write(file)
