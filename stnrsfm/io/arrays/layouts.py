"""Which axis of an array is time, which is the point and which the coordinate."""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from stnrsfm.errors import InputError, require_choice
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly

MATRIX_LAYOUTS = {
    "interleaved": "rows x1 y1 x2 y2 ..., a column for each point",
    "stacked": "all x rows and then all y rows, a column for each point",
    "interleaved_transposed": "columns x1 y1 x2 y2 ..., a row for each point",
    "stacked_transposed": "all x columns and then all y columns, a row for each point",
    "wide": "a row for each frame, columns x y for each point",
}
_AXES = {"F": "frames", "C": "coordinates", "P": "points"}
AXIS_LAYOUTS = {"".join(order): " × ".join(_AXES[axis] for axis in order) for order in permutations("FCP")}
LAYOUTS = MATRIX_LAYOUTS | AXIS_LAYOUTS
ROW_ORDERS = ("interleaved", "stacked")
USUAL = (*ROW_ORDERS, "FCP", "FPC", "CPF")
CLEAR_SMOOTHNESS = 2.0  # a layout wins only if every other is so many times as rough
SMOOTH = 0.25  # the `roughness` under which points could be tracks
Masking = Callable[[str, Array], Array]  # hides what is unseen among points (F, D, P) that were read in this layout


def arranged(array: Array, layout: str, dimensions: int = 2) -> Array | None:
    """Rearrange an array from `layout` to (F, `dimensions`, P), or return None if it cannot have that layout."""
    require_choice("layout", layout, *LAYOUTS)
    if layout in AXIS_LAYOUTS:
        if array.ndim != 3 or array.shape[layout.index("C")] != dimensions:
            return None
        return array.transpose([layout.index(axis) for axis in "FCP"])
    if array.ndim != 2 or not array.size:
        return None
    if layout == "wide":
        return None if array.shape[1] % dimensions else array.reshape(len(array), -1, dimensions).swapaxes(1, 2)
    matrix = array.T if layout.endswith("_transposed") else array
    if len(matrix) % dimensions:
        return None
    if layout.startswith("interleaved"):
        return matrix.reshape(-1, dimensions, matrix.shape[1])
    return matrix.reshape(dimensions, -1, matrix.shape[1]).swapaxes(0, 1)


def roughness(points: Array) -> float:
    """Measure the size of a step between frames, in units of the points' spread along each principal axis.

    An array that is read in the wrong layout is rough. It either jumps between unrelated rows, or pairs nearly equal
    rows as x and y, which leaves almost no spread across the diagonal.
    """
    if len(points) < 3 or points.shape[2] < 3:
        return np.inf
    points = points[:, :, evenly(points.shape[2], 500)]
    known = np.asarray(np.isfinite(points).all(axis=1, keepdims=True))
    points = np.where(known, points, 0)
    points = points / (np.abs(points).max() or 1)

    def deviations(values: Array, counted: Array) -> tuple[Array, Array]:
        counts = np.maximum(counted.sum(axis=2, keepdims=True), 1)
        values = counted * (values - np.sum(values * counted, axis=2, keepdims=True) / counts)
        return values @ values.mT / counts, np.asarray(counted.any(axis=(1, 2)))

    spreads, shown = deviations(points, known)
    steps, stepped = deviations(np.diff(points, axis=0), known[1:] & known[:-1])
    if not stepped.any() or not np.trace(spread := spreads[shown].mean(axis=0)) > 0:
        return np.inf
    spread += 1e-9 * np.trace(spread) * np.eye(len(spread))
    squares = np.einsum("ab,fba->f", np.linalg.inv(spread), steps[stepped]) / len(spread)
    return float(np.mean(squares**2) ** 0.25)  # the fourth power lets one jump from x to y count


def infer_layout(
    name: str,
    array: Array,
    dimensions: int = 2,
    among: tuple[str, ...] = tuple(LAYOUTS),
    seen: Masking = lambda _, points: points,
) -> str:
    """Find the one layout in which the points move smoothly, and raise an InputError if the data does not settle it."""
    readings = {layout: points for layout in among if (points := arranged(array, layout, dimensions)) is not None}
    size = "×".join(map(str, array.shape))
    if not readings:
        raise InputError(f"{name} is {size}, which fits no layout of {dimensions}D points over time")
    scores = {layout: roughness(seen(layout, points)) for layout, points in readings.items()}
    best, *others = sorted(scores, key=scores.__getitem__)

    def is_rival(layout: str) -> bool:
        # Dense points on a grid are smooth along both axes, and then only convention can decide.
        against_convention = best not in USUAL and layout in USUAL and scores[layout] < SMOOTH
        other_time_axis = len(readings[layout]) != len(readings[best])
        return scores[layout] <= CLEAR_SMOOTHNESS * scores[best] or (against_convention and other_time_axis)

    if rivals := [layout for layout in others if is_rival(layout)]:
        options = " or ".join(f"{layout} ({LAYOUTS[layout]})" for layout in [best, *rivals])
        raise InputError(
            f"the data does not show how {name} ({size}) is laid out; set {spell('dataset.layout')} to {options}"
        )
    return best
