"""player.html: the 3D bodies beside their tracks, in one file that works offline."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader

from stnrsfm.io.output.paths import shareable
from stnrsfm.io.skeletons import bones_among
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, known_median
from stnrsfm.pictures.marks import round_step, runs_of
from stnrsfm.pictures.palette import REJECTED, TRUTH_COLOUR, UNTRUSTED, colour
from stnrsfm.pictures.subject import Output
from stnrsfm.pictures.views import view_of

MOST_PLAYER_BYTES = 16_000_000
MOST_PLAYED_POINTS = 2000  # more would not be drawn smoothly
FEWEST_PLAYED_FRAMES = 100  # if fewer frames would fit, more points are left out instead
LONGEST_SHOWN_NAME = 120
WILD_DISTANCE = 5  # a point is wild if it is this many times as far from its body's middle as most points are
LARGEST, MISSING = 32767, -32768  # as recording.js reads them


def templates(*folders: Path) -> Environment:
    """Return a Jinja environment with the player's templates and those in `folders`."""
    return Environment(
        loader=FileSystemLoader([Path(__file__).parent / "page", *folders]), autoescape=True, trim_blocks=True
    )


def player_page(output: Output, embedded: bool = False) -> str:
    """Render the player alone, as a page. If it is `embedded` in another, it leaves the address to that."""
    scenes = [player_data(output, MOST_PLAYER_BYTES, beside_its_files=not embedded)]
    return templates().get_template("player.html").render(title=output.title, scenes=scenes, embedded=embedded)


def write_player(path: Path, output: Output) -> None:
    """Write the player's page."""
    path.write_text(player_page(output), encoding="utf-8", errors="replace")


def player_data(output: Output, most_bytes: int, beside_its_files: bool = True) -> dict[str, Any]:
    """Collect what the player shows of one reconstruction, with frames and points thinned to fit `most_bytes`.

    Lengths are in metres if the result stands on a floor and has a unit. The exported files and their settings are
    mentioned only if the player is written `beside_its_files`.
    """
    result = output.result
    scene = output.scene
    view = view_of(output.result, output.scene, follow=False)
    world = output.world() if view.on_floor else None
    unit = view.unit * (1 if world is None or output.unit is None else output.unit.metres)
    lengths = {"shape": view.shape, "doubt": view.doubt, "truth": view.truth}
    arrays = lengths | {"tracks": scene.tracks, "position": output.positions if world is None else world}
    arrays["rejected"] = None if result.rejected is None else result.rejected[:, None]
    known = {name: array for name, array in arrays.items() if array is not None}
    total_frames, _, total_points = view.shape.shape
    observations = most_bytes // (3 * sum(array.shape[1] for array in known.values()))  # two bytes each, in base 64
    kept = evenly(total_points, min(MOST_PLAYED_POINTS, observations // min(FEWEST_PLAYED_FRAMES, total_frames)))
    stride = -(-total_frames * len(kept) // observations)
    shown = {name: array[::stride][:, :, kept] * (unit if name in lengths else 1.0) for name, array in known.items()}
    shown["position"][np.isnan(shown["shape"])] = np.nan  # while a body is away
    if scene.y_down:
        shown["tracks"][:, 1] *= -1
    thinned = []
    if len(kept) < total_points:
        thinned.append(f"{len(kept):,} of {total_points:,} points")
    if stride > 1:
        thinned.append(f"one frame in {stride}")
    wild = _wild(shown["shape"], view.labels[kept]) | _wild(shown["tracks"], view.labels[kept])
    tame = np.where(wild[:, None], np.nan, shown["shape"])
    extent = float(np.ptp(np.nanquantile(tame, [0.01, 0.99], axis=(0, 2)), axis=0).max()) or 1.0
    if wild.any():
        shown["wild"] = wild[:, None].astype(float)
    return {
        "title": output.title,
        "verdict": list(view.verdict),
        "doubtful": _about_doubtful_frames(output),
        "warnings": [shareable(warning) for warning in output.warnings],
        "measures": _measures(output, world is not None) if beside_its_files else [],
        "reliable": result.details.get("reliable"),
        "thinned": f"Showing {' and '.join(thinned)}." if thinned else "",
        "frames": output.frame_numbers[::stride].tolist(),
        "times": output.timeline.times[::stride].round(4).tolist(),
        "timed": output.timeline.is_known,
        "unit": "units" if world is None else "m",
        "gridStep": round_step(extent / 10) if view.on_floor else None,
        "decimals": int(np.clip(3 - np.log10(extent), 0, 12)),
        "camera": {
            "frame": None if view.camera_frame is None else int(output.frame_numbers[view.camera_frame]),
            "axes": view.camera_axes.T.tolist(),
            "place": None if view.camera_place is None else (unit * view.camera_place).tolist(),
        },
        "names": [output.point_names[point][:LONGEST_SHOWN_NAME] for point in kept],
        "labels": view.labels[kept].tolist(),
        "colours": [f"#{bytes(point_colour).hex()}" for point_colour in view.colours[kept].tolist()]
        if view.surface
        else None,
        "bodies": {
            label: {
                "name": view.body_names[label][:LONGEST_SHOWN_NAME],
                "colour": colour(label),
                "doubted": [[int(run[0]), int(run[-1])] for run in runs_of(_any_in(output.doubted(label), stride))],
            }
            for label in set(view.labels[kept].tolist())
        },
        "links": bones_among(view.links, kept).tolist(),
        "inks": {"truth": TRUTH_COLOUR, "rejected": REJECTED, "untrusted": UNTRUSTED},
        "arrays": {name: _packed(array) for name, array in shown.items()},
    }


def _wild(points: Array, labels: Array) -> Array:
    """Mark the points (F, P) that lie far outside their body, and so must not set the scale of a view."""
    wild = np.zeros(points.shape[::2], dtype=bool)
    for body in (labels == label for label in np.unique(labels)):
        centres = known_median(points[:, :, body], axis=2, otherwise=0)
        distances = np.linalg.norm(points[:, :, body] - centres[..., None], axis=1)
        if (known := distances[distances > 0]).size:
            wild[:, body] = distances > WILD_DISTANCE * np.quantile(known, 0.75)
    return wild


def _about_doubtful_frames(output: Output) -> str:
    """Say in how many frames a body's depth is not trusted. Return "" if there are none."""
    doubted = np.any([output.doubted(label) for label in output.view.body_names], axis=0)
    if not doubted.any():
        return ""
    if doubted.all():
        return "Every frame has a doubt."
    return f"{doubted.sum():,} of {len(doubted):,} frames {'is' if doubted.sum() == 1 else 'are'} doubtful."


def _measures(output: Output, in_world: bool) -> list[str]:
    """List the command's own words on units, after those on the positions that the page shows."""
    if in_world:
        return ["Positions are world_x, world_y and world_z of reconstruction.csv.", *output.measures()]
    positions = "Positions are x, y and z of reconstruction.csv, whose unit is about that of the tracks."
    return [positions, *output.measures()[0 if output.scene.shape is None else -1 :]]


def _any_in(flags: Array, stride: int) -> Array:
    return np.logical_or.reduceat(flags, np.arange(0, len(flags), stride))


def _packed(values: Array) -> dict[str, Any]:
    """Pack (F, D, P) as 16-bit integers, with each point's D values together.

    A detector's wildest blunders would cost the rest their precision, so those are listed apart, as 32-bit floats.
    """
    offset = np.array(
        [known_median(axis.flat[evenly(axis.size, 10_001)], otherwise=0) for axis in values.swapaxes(0, 1)]
    )
    flat = (values - offset[:, None]).mT.ravel()
    sizes = np.abs(flat[np.isfinite(flat)])
    largest = min(sizes.max(), 20 * np.quantile(sizes, 0.9) or np.inf) if sizes.size else 0
    step = float(largest) / LARGEST or 1.0
    far = np.flatnonzero(np.abs(flat) > largest)
    integers = np.where(np.abs(flat) <= largest, np.round(flat / step), MISSING)
    arrays = {"data": integers.astype("<i2"), "farPlaces": far.astype("<i4"), "farValues": flat[far].astype("<f4")}
    texts = {name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}
    return {"step": step, "offset": offset.tolist(), "size": values.shape[1], **texts}
