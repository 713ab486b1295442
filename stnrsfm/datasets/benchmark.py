"""The frozen benchmark: scenes of bodies that no setting was chosen on. docs/benchmark.md describes them."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from stnrsfm.datasets.compose import Body, Protocol, compose, filmed, orbiting_camera
from stnrsfm.datasets.degrading import degraded
from stnrsfm.datasets.files import fetch
from stnrsfm.errors import InputError, require_choice
from stnrsfm.io.motion_file import MotionFile
from stnrsfm.numerics import Array
from stnrsfm.scene import Scene

SCENES = Path(__file__).with_name("benchmark.csv")
GRID = 2.0**-16  # of the scene's radius. Rounding to it erases the last bits, in which machines differ.


@cache
def listed(version: int) -> dict[str, dict[str, str]]:
    """Each scene's line of benchmark.csv, by its name."""
    with SCENES.open(encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    require_choice("dataset.version", version, *sorted({int(line["version"]) for line in lines}))
    return {line["scene"]: line for line in lines if int(line["version"]) == version}


def benchmark(scene: str, version: int = 1) -> Scene:
    """One scene, which must have its frozen checksum."""
    require_choice("dataset.scene", scene, *listed(version))
    built = unchecked(line := listed(version)[scene])
    if not built.checksum().startswith(line["checksum"]):
        raise InputError(
            f"{scene} differs here from version {version} of the benchmark, so its score would not compare"
        )
    return built


def unchecked(line: dict[str, str]) -> Scene:
    """The scene that a line describes."""
    frames = slice(int(line["first_frame"]), int(line["last_frame"]) + 1, int(line["frame_step"]))
    shapes, turn = [_source(name)[frames] for name in line["sources"].split()], float(line["degrees_per_frame"])
    if line["sources"].startswith("trio/"):
        scene = filmed(line["scene"], shapes, orbiting_camera(len(shapes[0]), turn))
    else:
        scene = compose(line["scene"], list(map(Body, shapes)), Protocol(degrees_per_frame=turn))
    scene = degraded(scene, float(line["noise"]), float(line["missing"]), int(line["missing_run"]), int(line["seed"]))
    assert scene.shape is not None and scene.rotations is not None  # noqa: PT018
    radius = np.sqrt(3 * np.nanmean(scene.shape**2))
    tracks, shape = (_on_grid(values / radius) for values in (scene.tracks, scene.shape))
    return replace(scene, tracks=tracks, shape=shape, rotations=_on_grid(scene.rotations, GRID**1.5))


def _on_grid(values: Array, step: float = GRID) -> Array:
    """With one bit pattern for NaN, and one for zero."""
    return np.where(np.isnan(values), np.nan, np.round(values / step) * step + 0.0)


@cache
def _source(name: str) -> Array:
    """(F, 3, P), with Z up."""
    if name.startswith("rehab/"):
        markers = np.loadtxt(fetch(f"{name}_e01_positions.txt.gz"), delimiter=",")
        markers = markers.reshape(len(markers), -1, 3).mT
        captured = markers.any(axis=1, keepdims=True)  # a gap is written as the origin
        return np.where(captured, markers, np.nan)[:, :, np.flatnonzero(np.any(markers, axis=(0, 1)))]
    if name.startswith("hdm05/"):
        skeleton = fetch("_".join(name.split("_")[:2]) + ".asf")
        return MotionFile(path=str(fetch(f"{name}_120.amc")), skeleton=str(skeleton)).load().shape
    return MotionFile(path=str(fetch(f"{name}_test.bvh"))).load().shape
