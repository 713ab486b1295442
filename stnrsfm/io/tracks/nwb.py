"""Neurodata Without Borders with the extension ndx-pose: a PoseEstimation for each individual or camera."""

from collections.abc import Iterator
from typing import NamedTuple

import h5py
import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io import hdf5
from stnrsfm.io.guards import check_size, natural_key
from stnrsfm.io.records import NOT_TRACKS, TrackFile
from stnrsfm.io.tracks import sleap
from stnrsfm.io.tracks.named import LEAST_LIKELIHOOD, Name, named_tracks
from stnrsfm.io.tracks.rows import Rows, gathered
from stnrsfm.io.tracks.source import Source
from stnrsfm.io.tracks.times import timed
from stnrsfm.numerics import Array
from stnrsfm.scene import Clock

DEEPEST = 3  # levels of groups, as in processing/behavior/PoseEstimation
MOST_SERIES = 10_000


class Poses(NamedTuple):
    """The individuals of one video."""

    values: Array  # (F, 3 or 4, P): two or three coordinates, and the confidence
    names: list[Name]
    numbers: Array
    clock: Clock | None
    bones: Array
    image_size: Array | None
    software: str


def claims(source: Source) -> bool:
    return source.suffix == ".nwb" or "session_start_time" in source.hdf5_names


def read(source: Source) -> TrackFile:
    poses = read_poses(source)
    if poses.values.shape[1] == 4:
        raise InputError(NOT_TRACKS)
    limit = sleap.LEAST_SLEAP_SCORE if "sleap" in poses.software.lower() else LEAST_LIKELIHOOD
    found = named_tracks("NWB's pose estimation", poses.values, poses.names, poses.numbers, source.settings, limit)
    found.clock, found.image_size, found.skeleton = (
        poses.clock,
        poses.image_size,
        poses.bones if len(poses.bones) else None,
    )
    return found


def read_poses(source: Source) -> Poses:
    """In 2D or in 3D. `view` picks one of several videos."""
    if not h5py.is_hdf5(source.path):
        raise InputError("it is not an HDF5 file, as NWB 2 is")
    with h5py.File(source.path, "r") as file:
        videos: dict[tuple[str, ...], list[h5py.Group]] = {}
        for group in sorted(_estimations(file, DEEPEST), key=lambda group: natural_key(group.name)):
            videos.setdefault(_video(group), []).append(group)
        if not videos:
            raise InputError("it is an NWB file without a PoseEstimation of the extension ndx-pose")
        choices = [_name(groups[0].parent if len(groups) > 1 else groups[0]) for groups in videos.values()]
        if len(set(choices)) < len(choices):
            choices = [groups[0].name.lstrip("/") for groups in videos.values()]
        return _poses(list(videos.values())[source.view("pose estimations", choices)])


def _kind(member: h5py.HLObject) -> str:
    return hdf5.text(member.attrs.get("neurodata_type", ""))


def _name(member: h5py.HLObject) -> str:
    return str(member.name).rpartition("/")[2]


def _estimations(group: h5py.Group, depth: int) -> Iterator[h5py.Group]:
    for name in group:
        if hdf5.holds(group, name) and isinstance(member := group[name], h5py.Group):
            if _kind(member) == "PoseEstimation":
                yield member
            elif depth > 1:
                yield from _estimations(member, depth - 1)


def _video(group: h5py.Group) -> tuple[str, ...]:
    """Equal for the individuals of one video. SLEAP names its groups track=..."""
    videos = hdf5.names(group, "original_videos") or [""] * _name(group).startswith("track=")
    return (group.parent.name, *videos) if videos else (group.name,)


def _poses(groups: list[h5py.Group]) -> Poses:
    names: list[Name] = []
    series: list[h5py.Group] = []
    bones = [np.empty((0, 2), dtype=int)]
    for group in groups:
        members = hdf5.members(group)
        own = {name: member for name, member in members.items() if _kind(member) == "PoseEstimationSeries"}
        skeleton = next((member for member in members.values() if _kind(member) == "Skeleton"), group)
        nodes = hdf5.names(skeleton, "nodes")
        if sorted(nodes) != sorted(own):
            nodes = sorted(own, key=natural_key)
        elif hdf5.holds(skeleton, "edges"):
            edges = hdf5.dataset(skeleton, "edges").reshape(-1, 2).astype(int)
            bones.append(len(names) + edges[((edges >= 0) & (edges < len(nodes))).all(axis=1)])
        names += [(_name(group).removeprefix("track=") * (len(groups) > 1), node) for node in nodes]
        series += [own[node] for node in nodes]
    if not 0 < len(series) <= MOST_SERIES:
        raise InputError(f"it has {len(series):,} series of points; it needs from 1 to {MOST_SERIES:,}")
    check_size("its series", (sum(one["data"].size for one in series if hdf5.holds(one, "data")), 2))
    parts = [_rows(one, place) for place, one in enumerate(series)]
    if len({rows.values.shape[1] for rows in parts}) > 1:
        raise InputError("it mixes points in 2D and in 3D")
    parts, clock = timed(parts, "seconds")
    values, numbers = gathered(parts, np.arange(len(series)), lambda place: series[place].name)
    software = "".join(hdf5.names(groups[0], "source_software"))
    return Poses(values, names, numbers, clock, np.concatenate(bones), _image_size(groups[0], values), software)


def _image_size(group: h5py.Group, values: Array) -> Array | None:
    """Writers disagree on the order, so the size counts only if the points fit into it one way round."""
    size = np.ravel(hdf5.dataset(group, "dimensions")).astype(float) if hdf5.holds(group, "dimensions") else np.empty(0)
    if len(size) != 2 or size.min() <= 1:
        return None
    reach = np.fmax.reduce(values[:, :2], axis=(0, 2))
    fitting = {tuple(order) for order in (size, size[::-1]) if (reach <= order).all()}
    return np.array(fitting.pop()) if len(fitting) == 1 else None


def _rows(series: h5py.Group, owner: int) -> Rows:
    data, attributes = hdf5.dataset(series, "data"), series["data"].attrs
    if data.ndim != 2 or data.shape[1] not in (2, 3) or not len(data):
        raise InputError(f"{series.name} is {'×'.join(map(str, data.shape))}, and not frames × 2 or 3")
    data = data * float(attributes.get("conversion", 1)) + float(attributes.get("offset", 0))
    shared = hdf5.members(series)  # series often link to one another's timestamps
    scores, times = (
        hdf5.dataset(shared[name].parent, _name(shared[name])) if name in shared else None
        for name in ("confidence", "timestamps")
    )
    if times is None:
        times = hdf5.dataset(series, "starting_time") + np.arange(len(data)) / series["starting_time"].attrs["rate"]
    scores = np.full(len(data), np.nan) if scores is None else scores
    if times.shape != (len(data),) or scores.shape != times.shape or not np.isfinite(times).all():
        raise InputError(f"{series.name} does not have one time and one confidence for each of its positions")
    if len(np.unique(times := times.astype(float).round(6))) < len(times):  # so that all series share their times
        raise InputError(f"{series.name} has two positions at one time")
    return Rows(times, np.full(len(data), owner), np.c_[data, scores][:, :, None], np.arange(len(data)))
