"""SLEAP: analysis files in HDF5 and CSV, and .slp projects."""

import json
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.arrays import hdf5
from stnrsfm.io.guards import check_size
from stnrsfm.io.records import TrackFile
from stnrsfm.io.text.table import key
from stnrsfm.io.tracks.individuals import individuals
from stnrsfm.io.tracks.rows import Owners, Rows
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.wide_table import point_columns, wide_rows
from stnrsfm.numerics import Array

LEAST_SLEAP_SCORE = 0.0  # SLEAP has already dropped the peaks under its own threshold
NEWEST_FORMAT = 3  # exclusive
BY_USER, BONE = 0, 1  # an instance's type, and an edge's; the other kind of edge is a symmetry
_ORDER = ("frame", "track", "xy", "node")


def _is_header(cells: list[str]) -> bool:
    return {"track", "frameidx", "instancescore"} <= set(map(key, cells)) and any(c[-2:] in (".x", ".X") for c in cells)


def claims(source: Source) -> bool:
    """Accept SLEAP's project, its analysis file and its CSV table."""
    held = set(source.hdf5_names)
    in_hdf5 = {"tracks", "node_names"} <= held or {"frames", "instances", "metadata"} <= held
    return in_hdf5 or source.has_header(_is_header)


def read(source: Source) -> TrackFile:
    """Read the instances of one video as the tracks of individuals."""
    if source.hdf5_names:
        with h5py.File(source.path, "r") as file:
            kind, rows, nodes, bones, names = (_analysis if "node_names" in file else _project)(file, source)
    else:
        kind, rows, nodes, bones, names = _table(source)
    if rows.values.shape[1] == 3:  # a point that the user placed has no score, or one of 0
        rows.values[:, 2][rows.values[:, 2] <= 0] = np.nan
    return individuals(f"SLEAP's {kind}", rows, nodes, bones, source.settings, LEAST_SLEAP_SCORE, names, "track_")


Contents = tuple[str, Rows, list[str], Array, list[str]]  # what it is, detections, nodes, bones and tracks' names


def _table(source: Source) -> Contents:
    table, tracks = source.table(_is_header), Owners()
    columns, track = point_columns(table), table.column(["track"])
    assert track is not None
    rows = Rows.joined(wide_rows(table, columns, table.column(["frameidx"]), [track], tracks))
    names = [name for (name,) in tracks.names]
    slots = rows.frames * len(names) + rows.owners
    if len(np.unique(slots)) < len(slots) and (score := table.column(["instancescore"])) is not None:
        lines, scores = table.numbers_of(score)
        by_user = np.isin(rows.lines, lines[np.isnan(scores)])
        tracked = (np.array(names) != "")[rows.owners]
        rows = rows.where(by_user | ~(tracked & np.isin(slots, slots[by_user])))
    order = sorted(range(len(names)), key=names.__getitem__)
    owners = np.where([bool(name) for name in names], np.argsort(order), -1)[rows.owners]
    return "analysis table", replace(rows, owners=owners), list(columns), np.empty((0, 2), int), sorted(names)


def _analysis(file: h5py.File, source: Source) -> Contents:
    nodes = hdf5.names(file, "node_names")
    names = hdf5.names(file, "track_names")
    positions = hdf5.dataset(file, "tracks")
    if positions.ndim != 4:
        raise InputError(f"tracks has {positions.ndim} axes, and SLEAP writes four")
    # SLEAP transposes its arrays for MATLAB, unless it is told not to. Newer files name their axes.
    transposed = positions.shape[1:3] == (2, len(nodes)) and len(positions) == max(len(names), 1)
    usual = ["track", "xy", "node", "frame"]
    if not transposed and positions.shape[1:3] == (len(nodes), 2):
        usual.reverse()

    def arranged(name: str, values: Array, axes: list[str]) -> Array:
        axes = json.loads(hdf5.text(file[name].attrs["dims"])) if "dims" in file[name].attrs else axes
        return values.transpose([axes.index(axis) for axis in _ORDER if axis in axes])

    values = arranged("tracks", positions, usual)
    if values.shape[2:] != (2, len(nodes)) or values.shape[1] < len(names):
        raise InputError(f"tracks is {positions.shape}, which does not fit {len(nodes)} nodes and {len(names)} tracks")
    # The first track has a row in every frame, so that frames with nobody count too.
    there = np.asarray(~np.isnan(values).all(axis=(2, 3)))
    there[:, 0] = True
    rows = values[there].astype(float)
    if hdf5.holds(file, "point_scores"):
        scores = arranged("point_scores", hdf5.dataset(file, "point_scores"), [a for a in usual if a != "xy"])
        rows = np.concatenate([rows, scores[there][:, None]], axis=1)
    bones = hdf5.dataset(file, "edge_inds").reshape(-1, 2) if hdf5.holds(file, "edge_inds") else np.empty((0, 2))
    frames, owners = np.nonzero(there)
    names += [f"track_{number}" for number in range(len(names), values.shape[1])]
    return "analysis file", Rows(frames, owners, rows, np.arange(len(rows))), nodes, bones.astype(int), names


def _project(file: h5py.File, source: Source) -> Contents:
    if not hdf5.holds(file, "metadata"):
        raise InputError("it has no metadata of its own")
    version = float(file["metadata"].attrs["format_id"])
    if version >= NEWEST_FORMAT:
        raise InputError(f"it has SLEAP's format {version:g}, which is too new; export an analysis file and read that")
    frames = hdf5.dataset(file, "frames")
    instances = hdf5.dataset(file, "instances")
    if not len(instances):
        raise InputError("it holds no instances; run SLEAP's tracking first, and read its predictions")
    order = np.argsort(frames["frame_id"])
    frame_of = frames[order[np.searchsorted(frames["frame_id"][order], instances["frame_id"])]]
    videos = np.unique(frame_of["video"])
    chosen = frame_of["video"] == videos[source.view("videos", list(map(str, videos)))]
    chosen &= ~_replaced(instances)
    instances = instances[chosen]
    numbers = frame_of["frame_idx"][chosen].astype(np.int64)
    if len(skeletons := np.unique(instances["skeleton"])) > 1:
        raise InputError("it mixes several skeletons; save the instances of one as a project of their own")
    nodes, bones = _skeleton(json.loads(hdf5.text(file["metadata"].attrs["json"])), int(skeletons[0]))
    check_size("its instances", (len(instances), 3, len(nodes)))
    values = np.full((len(instances), 3, len(nodes)), np.nan)
    by_user = instances["instance_type"] == BY_USER
    for name, these in (("points", by_user), ("pred_points", ~by_user)):
        if these.any():
            starts = instances["point_id_start"][these].astype(np.int64)
            points = hdf5.dataset(file, name)[starts[:, None] + np.arange(len(nodes))]
            shift = 0.5 if version < 1.1 else 0.0  # these files count from a pixel's corner
            values[these, :2] = np.stack([np.where(points["visible"], points[a] - shift, np.nan) for a in "xy"], axis=1)
            values[these, 2] = points["score"] if name == "pred_points" else np.nan
    names = [str(json.loads(track)[1]) for track in hdf5.names(file, "tracks_json")]
    rows = Rows(numbers, instances["track"].astype(int), values, np.arange(len(values)))
    return "project", rows, nodes, bones, names


def _replaced(instances: Array) -> Array:
    """Mark the predictions that the user corrected, or for whose track and frame they placed an instance."""
    by_user = instances["instance_type"] == BY_USER
    slots = instances["frame_id"].astype(np.int64) * (int(instances["track"].max()) + 2) + instances["track"] + 1
    frames = np.unique(instances["frame_id"], return_inverse=True)[1]
    alone = np.bincount(frames, ~by_user)[frames] == 1  # the frame has a single prediction
    unlinked = by_user & (instances["from_predicted"] < 0)
    taken = np.isin(slots, slots[by_user]) & (instances["track"] >= 0) | (np.isin(slots, slots[unlinked]) & alone)
    return ~by_user & (taken | np.isin(instances["instance_id"], instances["from_predicted"][by_user]))


def _skeleton(metadata: dict[str, Any], number: int) -> tuple[list[str], Array]:
    graph = metadata["skeletons"][number]
    graph = graph.get("nx_graph", graph)
    ids = [node["id"] for node in graph["nodes"]]
    kinds: list[int] = []  # jsonpickle spells out each kind of edge once, and then refers to it by its place
    bones = []
    for link in graph["links"]:
        if "py/reduce" in link["type"]:
            kinds.append(kind := link["type"]["py/reduce"][1]["py/tuple"][0])
        else:
            kind = kinds[place - 1] if (place := link["type"]["py/id"]) <= len(kinds) else place
        if kind == BONE:
            bones.append((ids.index(link["source"]), ids.index(link["target"])))
    return [str(metadata["nodes"][node]["name"]) for node in ids], np.array(bones, dtype=int).reshape(-1, 2)
