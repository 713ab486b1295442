"""The reconstruction for a spreadsheet and for MATLAB."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.api.angles import ANGLES
from stnrsfm.io.names import body_names, named_verdict
from stnrsfm.io.output.escaping import spreadsheet_text
from stnrsfm.io.output.own_files import ANGLE_COLUMNS, RESULT_COLUMNS
from stnrsfm.numerics import Array
from stnrsfm.pictures.subject import Output

_OF_A_LOST_POINT = {"reliable": 0} | dict.fromkeys(("depth_uncertainty", "height", "expected_error"), np.nan)


def write_mat(path: Path, output: Output) -> None:
    """Write the arrays of result.npz for MATLAB, with NaN while a body is away."""
    from scipy.io import savemat  # a tenth of a second that other exports need not wait for

    result, scene = output.result, output.scene
    shape = np.where(result.in_view()[:, None], result.shape, np.nan)
    variables = {"shape": shape, "rotations": result.rotations, "labels": result.body_of_each_point()}
    variables["time"] = output.timeline.times if output.timeline.is_known else np.empty(0)
    for name in (
        "translations",
        "intrinsics",
        "rejected",
        "present",
        "depth_uncertainty",
        "floor",
        "frame_errors",
        "reliable_frames",
    ):
        if getattr(result, name) is not None:
            variables[name] = getattr(result, name)
    if result.floor is not None:
        variables["height"] = output.upright[:, 1]
    if (world := output.world()) is not None:
        variables["world"] = world
    texts = {"verdict": named_verdict(result, scene), "point_names": scene.point_names}
    texts["notes"] = tuple(output.measures())
    if scene.body_names:
        texts["body_names"] = tuple(body_names(result, scene).values())
    savemat(path, variables | {name: np.array(lines, dtype=object) for name, lines in texts.items() if lines})


def write_csv(path: Path, output: Output) -> None:
    """Write a row for each point in each frame that shows its body."""
    result, scene = output.result, output.scene
    frames, _, points = result.shape.shape
    names = list(map(spreadsheet_text, output.point_names))
    labels = result.body_of_each_point()
    more: dict[str, Array] = {"seen": np.where(np.isnan(scene.tracks).any(axis=1), 0, 1)}
    if result.rejected is not None:
        more["rejected"] = result.rejected.astype(int)
    if result.depth_uncertainty is not None:
        more["depth_uncertainty"] = result.depth_uncertainty
    if output.reliable is not None:
        more["reliable"] = output.reliable[:, labels]
    if scene.body_names:
        bodies = body_names(result, scene)
        more["individual"] = np.broadcast_to([spreadsheet_text(bodies[label]) for label in labels], (frames, points))
    if scene.confidence is not None:
        more["confidence"] = np.where(more["seen"], scene.confidence, 0)
    if (heights := result.heights()) is not None:
        more["height"] = heights
    elif output.stacks:
        more["height"] = np.broadcast_to("", (frames, points))
    if result.frame_errors is not None:
        more["expected_error"] = result.frame_errors.round(4)[:, labels]
    more["time"] = np.broadcast_to(_time_cells(output)[:, None], (frames, points))
    more |= _world_columns(output)
    positions, listed = output.positions, result.in_view()
    if output.stacks and (lost := ~listed.any(axis=0)).any():
        positions = np.where(lost, np.nan, positions)
        for name, blank in _OF_A_LOST_POINT.items():
            if name in more and more[name].dtype.kind != "U":
                more[name] = np.where(lost, blank, more[name])
        listed = listed.copy()
        for point in np.flatnonzero(lost):
            listed[:, point] = listed[:, labels == labels[point]].any(axis=1)
    with _table(path, [*RESULT_COLUMNS, *list(more)[1:]]) as write:
        for number, shape, present, *rest in zip(
            output.frame_numbers.tolist(), positions, listed, *more.values(), strict=True
        ):
            columns = [[number] * points, names, *shape.tolist(), labels.tolist(), *(row.tolist() for row in rest)]
            write(compress(zip(*columns, strict=True), present))


def _time_cells(output: Output) -> Array:
    """Write each frame's time (F,), or leave it empty if it is not known."""
    timeline = output.timeline
    return timeline.times.round(6).astype(str) if timeline.is_known else np.full(len(timeline.times), "")


def _world_columns(output: Output) -> dict[str, Array]:
    """Return the columns (F, P) of the world, which are empty for a point that has no metres."""
    size, world = output.result.in_view().shape, output.world()
    if world is None or output.unit is None:
        return dict.fromkeys(("world_x", "world_y", "world_z", "world_unit"), np.broadcast_to("", size))
    world = world.round(5)
    measured = output.unit.measured_points(output.result)
    if not measured.all():
        world = np.where(measured, world.astype(object), "")
    units = np.where(measured, "m" if output.unit.setting else "m (estimated)", "")
    columns = {f"world_{axis}": values for axis, values in zip("xyz", world.swapaxes(0, 1), strict=True)}
    return columns | {"world_unit": np.broadcast_to(units, size)}


def write_angles(path: Path, output: Output) -> None:
    """Write a row of joint angles for each person in each frame that shows them. Untracked joints stay empty."""
    frames = len(output.frame_numbers)
    headings = [heading for name in ANGLES for heading in (name, f"{name}_uncertainty")]
    with _table(path, [*ANGLE_COLUMNS, *headings]) as write:
        for label, angles in output.angles.items():
            values = np.concatenate([angles.get(name, np.full((2, frames), np.nan)) for name in ANGLES]).round(2)
            reliable = [""] * frames if output.reliable is None else output.reliable[:, label]
            body = [label] * frames, [spreadsheet_text(output.view.body_names[label])] * frames
            cells = np.where(np.isnan(values), "", values.astype(str))
            rows = zip(output.frame_numbers, _time_cells(output), *body, reliable, *cells, strict=True)
            write(compress(rows, ~np.isnan(values).all(axis=0)))


@contextmanager
def _table(path: Path, headings: Sequence[str]) -> Iterator[Callable[[Iterable[Iterable[Any]]], None]]:
    """Open a CSV file, write its headings, and yield the function that writes its rows."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\ufeff")  # Excel needs the mark to read UTF-8; the codec that adds it is slow for each row
        writer = csv.writer(file)
        writer.writerow(headings)
        yield writer.writerows
