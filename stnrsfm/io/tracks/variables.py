"""Which of a file's arrays are the tracks, and which array beside them is their mask."""

import re

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays.containers import Container, pickle_advice
from stnrsfm.io.tracks.masks import SCORE_NAMES
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.arrays import real_array
from stnrsfm.scene import LEAST_FRAMES

TRACK_NAMES = ("tracks", "pred_tracks", "target_points", "W", "W2D", "P3_gt")
MOST_INSPECTED = 3  # arrays that are loaded only to see whether they are masks
_NEXT_AXIS = {"x": "y", "y": "z", "u": "v", "X": "Y", "Y": "Z", "U": "V"}


def find_tracks(file: Container, wanted: str | None) -> tuple[str, Array, str | None]:
    """Return the name and the values of the tracks, and the name of any mask that only its values show to be one.

    Coordinates that each have a matrix of their own are stacked along a new first axis.
    """
    sizes, masks = dict(file.sizes), []
    for name in file.sizes:
        for other in _other_coordinates(file, name):
            sizes.pop(other, None)
            wanted = name if wanted == other else wanted
    while len(names := [wanted] if wanted else _likeliest(sizes)) <= MOST_INSPECTED:
        found = [name for name in names if np.isin(file.load(name), (0, 1)).all()]
        if not found:
            break
        if wanted or len(found) == len(sizes):
            raise InputError(f"{found[0]} holds only 0 and 1, so it is no tracks; the file has {file.listing()}")
        masks += found
        sizes = {name: size for name, size in sizes.items() if name not in found}
    if len(names) != 1:
        if file.pickled and not any(len(size) > 1 for size in file.sizes.values()):
            raise InputError(pickle_advice(file.pickled))
        raise InputError(
            f"cannot tell which array is the tracks; set {spell('dataset.variable')}. It holds {file.listing()}"
        )
    parts = [real_array(name, file.load(name)) for name in (names[0], *_other_coordinates(file, names[0]))]
    if wanted and "W" in file.sizes and wanted != "W" and np.isin(file.load("W"), (0, 1)).all():
        masks.append("W")
    mask = masks[0] if len(masks) == 1 else None
    return names[0], parts[0] if len(parts) == 1 else np.array(parts), mask


def _other_coordinates(file: Container, name: str) -> list[str]:
    """List the matrices of the same size that follow this one, as Ys and Zs follow Xs, or v follows u."""
    size = file.sizes.get(name, ())
    if len(size) != 2:
        return []
    for letter in re.finditer("[xyuXYU]", name):
        other = name[: letter.start()] + _NEXT_AXIS[letter[0]] + name[letter.end() :]
        if file.sizes.get(other) == size:
            return [other, *_other_coordinates(file, other)]
    return []


def _likeliest(sizes: dict[str, tuple[int, ...]]) -> list[str]:
    """List the arrays that are likeliest to be tracks. Structs and cells count only if no plain variable does."""
    structs: dict[str, dict[str, tuple[int, ...]]] = {"": {}}
    for name, size in sizes.items():
        field = name.rpartition(".")[2]
        structs.setdefault(name.removesuffix(field), {})[field] = size
    tiers = {prefix: _candidates(fields) for prefix, fields in structs.items()}
    if any(tiers[""]):
        tiers = {"": tiers[""]}
    merged = (
        [prefix + name for prefix, names in zip(tiers, tier, strict=True) for name in names]
        for tier in zip(*tiers.values(), strict=True)
    )
    return next(filter(None, merged), list(sizes))


def _candidates(sizes: dict[str, tuple[int, ...]]) -> tuple[list[str], ...]:
    """List the arrays that could be tracks, in tiers from the surest sign down."""
    sizes = {name: size[1:] if len(size) == 4 and size[0] == 1 else size for name, size in sizes.items()}
    volumes = {name: size for name, size in sizes.items() if len(size) == 3 and name not in ("rotations", *SCORE_NAMES)}
    return (
        [name for name in TRACK_NAMES if name in sizes and not (name == "W" and "D" in volumes)][:1],
        ["x"] if "x" in volumes and "s" in sizes else [],  # Hopkins155 also has y, the same in pixels
        ["D"] if "D" in volumes else [],  # Lee et al. call the tracks D and their mask W
        [name for name, size in volumes.items() if 2 in size],
        [name for name, size in volumes.items() if 3 in size],
        [name for name, size in sizes.items() if len(size) == 4 and (2 in size or 3 in size)],
        [name for name, size in sizes.items() if len(size) == 2 and min(size) >= LEAST_FRAMES],
    )
