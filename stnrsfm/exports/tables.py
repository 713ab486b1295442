"""The reconstruction for a spreadsheet and for MATLAB."""

import csv
from itertools import compress
from pathlib import Path

import numpy as np

from stnrsfm.io.escaping import spreadsheet_text
from stnrsfm.io.names import body_names, named_verdict
from stnrsfm.io.own_files import RESULT_COLUMNS
from stnrsfm.numerics import Array
from stnrsfm.pictures.subject import Output

_OF_A_LOST_POINT = {"reliable": 0} | dict.fromkeys(("depth_uncertainty", "height", "expected_error"), np.nan)


def write_mat(path: Path, output: Output) -> None:
    """The arrays of result.npz, with NaN while a body is away."""
    from scipy.io import savemat  # a tenth of a second that other exports need not wait for

    result, scene = output.result, output.scene
    shape = np.where(result.in_view()[:, None], result.shape, np.nan)
    variables = {"shape": shape, "rotations": result.rotations, "labels": result.body_of_each_point()}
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
    if (heights := result.heights()) is not None:
        variables["height"] = np.where(result.in_view(), heights, np.nan)
    texts = {"verdict": named_verdict(result, scene), "point_names": scene.point_names}
    texts["body_names"] = scene.body_names and tuple(body_names(result, scene).values())
    savemat(path, variables | {name: np.array(lines, dtype=object) for name, lines in texts.items() if lines})


def write_csv(path: Path, output: Output) -> None:
    """A row for each point in each frame that shows its body."""
    result, scene = output.result, output.scene
    frames, _, points = result.shape.shape
    names, labels = list(map(spreadsheet_text, output.point_names)), result.body_of_each_point()
    more: dict[str, Array] = {"seen": np.where(np.isnan(scene.tracks).any(axis=1), 0, 1)}
    if result.rejected is not None:
        more["rejected"] = result.rejected.astype(int)
    if result.depth_uncertainty is not None:
        more["depth_uncertainty"] = result.depth_uncertainty
    if result.reliable_frames is not None:
        more["reliable"] = result.reliable_frames.astype(np.int8)[:, labels]
    elif "reliable_0" in result.details:
        reliable = [int(result.details[f"reliable_{label}"]) for label in labels]
        more["reliable"] = np.broadcast_to(reliable, (frames, points))
    if scene.body_names:
        bodies = body_names(result, scene)
        more["individual"] = np.broadcast_to([spreadsheet_text(bodies[label]) for label in labels], (frames, points))
    if scene.confidence is not None:
        more["confidence"] = np.where(more["seen"], scene.confidence, 0)
    if (heights := result.heights()) is not None:
        more["height"] = heights
    if result.frame_errors is not None:
        more["expected_error"] = result.frame_errors.round(4)[:, labels]
    positions, listed = output.positions, result.in_view()
    if output.stacks and (lost := ~listed.any(axis=0)).any():
        positions = np.where(lost, np.nan, positions)
        more |= {name: np.where(lost, blank, more[name]) for name, blank in _OF_A_LOST_POINT.items() if name in more}
        listed = listed.copy()
        for point in np.flatnonzero(lost):
            listed[:, point] = listed[:, labels == labels[point]].any(axis=1)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\ufeff")  # Excel needs the mark to read UTF-8; the codec that adds it is slow for each row
        writer = csv.writer(file)
        writer.writerow([*RESULT_COLUMNS, *list(more)[1:]])
        for number, shape, present, *rest in zip(
            output.frame_numbers.tolist(), positions, listed, *more.values(), strict=True
        ):
            columns = [[number] * points, names, *shape.tolist(), labels.tolist(), *(row.tolist() for row in rest)]
            writer.writerows(compress(zip(*columns, strict=True), present))
