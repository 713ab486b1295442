"""An animated glTF 2.0 file for Blender: a ball for each point and a rod for each bone."""

import json
import struct
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from stnrsfm.api.measuring.unit import largest_size
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.completion import bridged
from stnrsfm.numerics.geometry import evenly
from stnrsfm.pictures.palette import rgb
from stnrsfm.pictures.subject import Output

MOST_BALLS = 2000  # each is an object of its own
BALL, ROD = 0.014, 0.006  # radii, in lengths of the largest body

_FLOAT, _VERTICES = 5126, 34962
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}


class _Document:
    """The lists of a glTF file, which refer to each other by index, and the binary buffer behind them."""

    def __init__(self) -> None:
        self.lists: dict[str, list[dict[str, Any]]] = {}
        self.data = bytearray()

    def add(self, kind: str, **item: Any) -> int:
        """Append an item to one of glTF's top-level lists, and return its index."""
        self.lists.setdefault(kind, []).append(item)
        return len(self.lists[kind]) - 1

    def accessor(self, values: Array, **view: int) -> int:
        """Store an array in the buffer as 32-bit floats, and return the index of its accessor."""
        values = np.ascontiguousarray(values, dtype="<f4").reshape(len(values), -1)
        place = self.add("bufferViews", buffer=0, byteOffset=len(self.data), byteLength=values.nbytes, **view)
        self.data += values.tobytes()
        bounds = {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        kind = _TYPES[values.shape[1]]
        return self.add("accessors", bufferView=place, componentType=_FLOAT, count=len(values), type=kind, **bounds)

    def binary(self, notes: list[str], **top: Any) -> bytes:
        """Return the document as the bytes of a .glb file."""
        top |= self.lists | {"asset": {"version": "2.0", "generator": "stnrsfm", "extras": {"notes": notes}}}
        text = json.dumps(top | {"buffers": [{"byteLength": len(self.data)}]}, allow_nan=False).encode()
        text += b" " * (-len(text) % 4)
        chunks = (
            struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN") + self.data
        )
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def _triangles(corners: Array) -> Array:
    """Return the triangles of a convex hull as a list of vertices, anticlockwise from outside."""
    hull = ConvexHull(corners)
    faces = corners[hull.simplices]
    outward = np.sum(np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]) * hull.equations[:, :3], axis=1) > 0
    return np.where(outward[:, None, None], faces, faces[:, ::-1]).reshape(-1, 3)


def _ball() -> Array:
    height, angle = np.linspace(-1, 1, 40), np.arange(40) * np.pi * (3 - np.sqrt(5))  # Fibonacci's spiral
    return _triangles(np.c_[np.sqrt(1 - height**2) * np.cos(angle), height, np.sqrt(1 - height**2) * np.sin(angle)])


def _rod() -> Array:
    """Return the triangles of a rod from the origin to Y = 1."""
    angle = np.tile(np.arange(8) * np.pi / 4, 2)
    return _triangles(np.c_[np.cos(angle), np.repeat([0, 1], 8), np.sin(angle)])


def _turns_from_up(directions: Array) -> Array:
    """Return quaternions (x, y, z, w) that take Y to these directions, with no change of sign between frames."""
    x, y, z = directions.T
    turns = np.c_[z, 0 * y, -x, np.linalg.norm(directions, axis=1) + y]
    turns[np.linalg.norm(turns, axis=1) < 1e-12] = 1, 0, 0, 0
    turns /= np.linalg.norm(turns, axis=1, keepdims=True)
    return turns * np.cumprod(np.r_[1, np.where(np.sum(turns[1:] * turns[:-1], axis=1) < 0, -1, 1)])[:, None]


def not_to_scale() -> str:
    """Say what a file without metres has instead."""
    return f"It is not to scale: the largest body is 1 long. For metres, set {spell('length')} or {spell('body_size')}."


def write_gltf(path: Path, output: Output) -> None:
    """Write the bodies with Y up, in metres if they have any. A body that is away has the scale 0."""
    view = output.view
    file = _Document()
    there = ~np.isnan(output.upright[:, 0])
    largest = largest_size(output.result, output.scene)
    factor = 1 / largest if output.unit is None else output.unit.metres
    shape = np.nan_to_num(bridged(factor * output.upright, there))  # a point may never be there
    kept = evenly(len(view.labels), MOST_BALLS)
    size = factor * largest * min(1, np.sqrt(100 / len(kept)))
    times = file.accessor(output.timeline.times - min(output.timeline.times[0], 0))
    notes = [str(output.unit or not_to_scale()), output.about_the_times()]
    ball, rod = (file.accessor(size * scale * mesh, target=_VERTICES) for scale, mesh in ((BALL, _ball()), (1, _rod())))
    samplers: list[dict[str, Any]] = []
    channels: list[dict[str, Any]] = []

    def node(name: str, mesh: int, **paths: Array) -> int:
        number = file.add("nodes", name=name, mesh=mesh, **{key: values[0].tolist() for key, values in paths.items()})
        for key, values in paths.items():
            if key == "translation" or np.ptp(values, axis=0).any():
                channels.append({"sampler": len(samplers), "target": {"node": number, "path": key}})
                samplers.append({"input": times, "output": file.accessor(values), "interpolation": "LINEAR"})
        return number

    bodies = []
    for label, body in view.body_names.items():
        if not len(points := kept[view.labels[kept] == label]):
            continue
        linear = [(channel / 255) ** 2.2 for channel in rgb(label)]
        surface = {"baseColorFactor": [*linear, 1], "metallicFactor": 0}
        material = file.add("materials", name=body, pbrMetallicRoughness=surface)
        ball_mesh = file.add("meshes", primitives=[{"attributes": {"POSITION": ball}, "material": material}])
        children = []
        for point in points:
            shown = np.repeat(there[:, point, None], 3, axis=1) * 1.0
            children.append(node(output.point_names[point], ball_mesh, translation=shape[:, :, point], scale=shown))
        if len(links := view.links[view.labels[view.links[:, 0]] == label]):
            rod_mesh = file.add("meshes", primitives=[{"attributes": {"POSITION": rod}, "material": material}])
        for one, other in links:
            bone = shape[:, :, other] - shape[:, :, one]
            scale = np.c_[np.full(len(bone), ROD), np.linalg.norm(bone, axis=1) / size, np.full(len(bone), ROD)]
            paths = {"translation": shape[:, :, one], "rotation": _turns_from_up(bone)}
            name = f"{output.point_names[one]} – {output.point_names[other]}"
            children.append(node(name, rod_mesh, **paths, scale=scale * there[:, [one, other]].all(1, keepdims=True)))
        bodies.append(file.add("nodes", name=body, children=children))
    file.add("animations", name="reconstruction", samplers=samplers, channels=channels)
    path.write_bytes(file.binary(notes, scene=0, scenes=[{"name": output.title, "nodes": bodies}]))
