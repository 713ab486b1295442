"""player.html: the 3D bodies beside their tracks, in one file that works offline."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly
from stnrsfm.pictures.palette import TRUTH_COLOUR, colour
from stnrsfm.pictures.subject import Output

MOST_PLAYER_BYTES = 16_000_000
MOST_PLAYED_POINTS = 2000  # more would not be drawn smoothly
FEWEST_PLAYED_FRAMES = 100  # before which the points are thinned further
LONGEST_SHOWN_NAME = 120
LARGEST, MISSING = 32767, -32768  # as player.js reads them


def templates(*folders: Path) -> Environment:
    """The player's templates, and those in these folders."""
    return Environment(loader=FileSystemLoader([Path(__file__).parent, *folders]), autoescape=True, trim_blocks=True)


def write_player(path: Path, output: Output) -> None:
    """The player alone, as a page."""
    page = (
        templates()
        .get_template("player.html")
        .render(title=output.title, scenes=[player_data(output, MOST_PLAYER_BYTES)])
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def player_data(output: Output, most_bytes: int) -> dict[str, Any]:
    """What player.js shows of one reconstruction. Frames and points are thinned evenly to fit."""
    view, result, scene = output.view, output.result, output.scene
    arrays = {"shape": view.shape, "doubt": view.doubt, "truth": view.truth, "tracks": scene.tracks}
    arrays["rejected"] = None if result.rejected is None else result.rejected[:, None]
    known = {name: array for name, array in arrays.items() if array is not None}
    total_frames, _, total_points = view.shape.shape
    observations = most_bytes // (3 * sum(array.shape[1] for array in known.values()))  # two bytes each, in base 64
    kept = evenly(total_points, min(MOST_PLAYED_POINTS, observations // min(FEWEST_PLAYED_FRAMES, total_frames)))
    stride = -(-total_frames * len(kept) // observations)
    shown = {name: array[::stride][:, :, kept] * 1.0 for name, array in known.items()}
    shown["tracks"] = shown["tracks"] - np.nanmedian(shown["tracks"], axis=(0, 2))[:, None]
    shown["tracks"][:, 1] *= -1 if scene.y_down else 1
    thinned = [f"{len(kept):,} of {total_points:,} points"] * (len(kept) < total_points)
    thinned += [f"one frame in {stride}"] * (stride > 1)
    return {
        "title": output.title,
        "verdict": view.verdict,
        "reliable": result.details.get("reliable"),
        "thinned": f"Showing {' and '.join(thinned)}." if thinned else "",
        "frames": output.frame_numbers[::stride].tolist(),
        "rate": output.rate / stride,
        "unit": view.unit,
        "onFloor": view.on_floor,
        "names": [output.point_names[point][:LONGEST_SHOWN_NAME] for point in kept],
        "labels": view.labels[kept].tolist(),
        "bodies": {
            k: {"name": view.body_names[k][:LONGEST_SHOWN_NAME], "colour": colour(k)}
            for k in set(view.labels[kept].tolist())
        },
        "links": np.searchsorted(kept, view.links[np.isin(view.links, kept).all(axis=1)]).tolist(),
        "truthColour": TRUTH_COLOUR,
        "arrays": {name: _packed(array) for name, array in shown.items()},
    }


def _packed(values: Array) -> dict[str, Any]:
    """(F, D, P) as 16-bit integers, with each point's D values together."""
    sizes = np.abs(values[np.isfinite(values)])
    # A detector's wildest blunders must not cost the rest their precision.
    largest = min(sizes.max(), 20 * np.quantile(sizes, 0.99) or np.inf) if sizes.size else 0
    step = float(largest) / LARGEST or 1.0
    integers = np.where(np.isnan(values), MISSING, np.clip(np.round(values / step), -LARGEST, LARGEST))
    return {
        "step": step,
        "size": values.shape[1],
        "data": base64.b64encode(integers.mT.astype("<i2").tobytes()).decode(),
    }
