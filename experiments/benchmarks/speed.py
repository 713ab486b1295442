"""Speed and memory against the direct transcription, in one run: `python -m experiments.benchmarks.speed`.

Writes results/speed_iteration.md, results/speed.md and results/figures/speed.png, in about 6 minutes. With
the argument `iteration` it stops after the first, in about 2.
"""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag, solve_sylvester
from threadpoolctl import threadpool_info, threadpool_limits

from experiments.benchmarks.machine import multiply_rate, result_files
from experiments.benchmarks.transcription import Transcription
from stnrsfm import Scene, evaluate, reconstruct
from stnrsfm.datasets.compose import Protocol, filmed, orbiting_camera
from stnrsfm.datasets.mocap import composed
from stnrsfm.datasets.scans import scanned_face
from stnrsfm.harness.running.provenance import measured
from stnrsfm.methods import UnionOfSubspaces
from stnrsfm.numerics import Array, structured
from stnrsfm.numerics.geometry import evenly, rms_radius
from stnrsfm.numerics.threads import block_parallelism, product
from stnrsfm.pictures.palette import colour
from stnrsfm.pictures.plots import save
from stnrsfm.report.forms import as_markdown
from stnrsfm.report.table import Cell, Column, Row, Table
from stnrsfm.scene import silent

SETTINGS = UnionOfSubspaces()
DENSE_POINTS = (750, 1000, 2000, 3275, 7546)
FULL_FACE = 28_564
TRANSCRIBED_POINTS = 3275  # the most for which the transcription is timed


@dataclass(frozen=True)
class Solve:
    seconds: float
    megabytes: float
    iterations: int
    e3d: float
    operations: float  # in dense products with the large C or its parts


def face(points: int) -> Scene:
    """The scanned face. Beyond its own points, each new one lies between two neighbours in the mesh's order."""
    scene = scanned_face(points)
    if points <= FULL_FACE or scene.shape is None or scene.rotations is None:
        return scene
    index, share = np.divmod(np.linspace(0, FULL_FACE - 1, points, endpoint=False), 1)
    left = index.astype(int)
    return filmed(
        scene.name, [scene.shape[:, :, left] * (1 - share) + scene.shape[:, :, left + 1] * share], scene.rotations
    )


def long_take(frames: int) -> Scene:
    """74 points of Stretch+Yoga, resampled in time under a camera that makes the same turns."""
    shape = composed(["stretch", "yoga"], Protocol()).shape
    assert shape is not None
    slow = CubicSpline(np.arange(len(shape)), shape[:, :, evenly(82, 74)])(np.linspace(0, len(shape) - 1, frames))
    return filmed("long", [slow[:, :, :37], slow[:, :, 37:]], orbiting_camera(frames, 5 * len(shape) / frames))


def solve(make: Callable[[int], Scene], size: int, method: str) -> Solve:
    """A whole solve, with cameras and clustering. It runs in a fresh process, so that its memory is its own."""
    scene, operations = make(size), [0.0]
    frames, _, points = scene.tracks.shape

    def counted(left: Array, right: Array) -> Array:
        operations[0] += 2.0 * left.size * right.shape[1]
        return product(left, right)

    warnings.simplefilter("ignore")
    bodies = 1 if scene.labels is None else int(scene.labels.max()) + 1
    with patch.object(structured, "product", counted), measured() as cost:
        result = reconstruct(scene.tracks, bodies, method=method)
    iterations = int(result.details.get("iterations", 0))
    in_coefficient_steps = iterations * 4.0 * 3 * min(frames, points) * max(frames, points) ** 2
    e3d = evaluate(result, scene, ["e3d"])["e3d"]
    return Solve(cost["solve_seconds"], cost["peak_memory_mb"], iterations, e3d, operations[0] + in_coefficient_steps)


def isolated(*arguments: Any) -> Solve:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(solve, arguments)


def seconds_per_iteration(iterate: Callable[[float], object], count: int) -> float:
    """The mean time of the first `count` iterations."""
    start = time.perf_counter()
    for step in range(count):
        iterate(SETTINGS.beta * SETTINGS.rho**step)
    return (time.perf_counter() - start) / count


def problem_of(scene: Scene) -> tuple[Array, Array]:
    assert scene.rotations is not None
    return scene.tracks / rms_radius(scene.tracks), scene.rotations


def transcription_seconds(scene: Scene, count: int, shape_step: bool = True) -> float:
    """The time of an iteration, after one with C = 0, which would make the Sylvester equation trivial."""
    direct = Transcription(*problem_of(scene), SETTINGS)
    if shape_step:
        direct.iterate(SETTINGS.beta, shape_step=False)
    return seconds_per_iteration(lambda beta: direct.iterate(beta, shape_step), count)


def own_seconds(scene: Scene) -> float:
    """The mean time of an iteration of `ours`, over a whole run to convergence."""
    admm = SETTINGS.start(*problem_of(scene))
    with block_parallelism():
        start = time.perf_counter()
        iterations = SETTINGS.run(admm.iterate, silent).iterations
        return (time.perf_counter() - start) / iterations


def sylvester_seconds(scene: Scene) -> float:
    """The time of the transcription's Sylvester equation alone, with C = 0, which is its easiest case."""
    direct = Transcription(*problem_of(scene), SETTINGS)
    left = block_diag(*(direct.grams / SETTINGS.beta + np.eye(3)))
    return seconds_per_iteration(lambda _: solve_sylvester(left, np.eye(direct.P), direct.RtW), 1)


def iteration_table() -> Table:
    def row(label: str, ours: float, direct: float) -> Row:
        return Row(label, [Cell(f"{1e3 * ours:.1f}"), Cell(f"{1e3 * direct:.0f}"), Cell(f"{direct / ours:.1f}")])

    rows = []
    for label, scene, count in (
        ("Stretch+Yoga", composed(["stretch", "yoga"], Protocol()), 15),
        ("scanned face, 99 frames of 1,000 points", face(1000), 3),
    ):
        timings = []
        for _ in range(3):
            ours, threaded = own_seconds(scene), transcription_seconds(scene, count)
            with threadpool_limits(1):
                timings.append((ours, threaded, transcription_seconds(scene, count)))
        ours, threaded, single = np.median(timings, axis=0)
        rows += [row(label, ours, threaded), row("the same, transcription on one BLAS thread", ours, single)]
    scene = long_take(5000)
    at_least = transcription_seconds(scene, 1, shape_step=False) + sylvester_seconds(long_take(1500))
    rows.append(row("5,000 frames of 74 points (lower bound)", own_seconds(scene), at_least))
    notes = [
        "The small scenes give the median of three interleaved timings. BLAS threads can slow the transcription "
        "down, so it is also timed on one.",
        "At 5,000 frames the transcription is charged only for the Sylvester equation of 1,500 frames, as measured.",
    ]
    columns = [Column("ours, ms"), Column("transcription, ms"), Column("ratio")]
    return Table("", "One ADMM iteration", columns, rows, notes)


def main() -> None:
    text = as_markdown(iteration_table())
    with result_files() as folder:
        (folder / "speed_iteration.md").write_text(text, encoding="utf-8")
    print(text, flush=True)
    if sys.argv[1:] == ["iteration"]:
        return
    for method in ("ours", "ours_plus"):  # so that no row pays for compiling
        isolated(face, DENSE_POINTS[0], method)
    rate, rows = multiply_rate(), []
    curves: dict[str, dict[int, float]] = {"transcription (projected)": {}, "ours": {}, "ours_plus": {}}

    def add(label: str, found: Solve, direct: float | None) -> None:
        compared = [f"{direct:.0f}", f"{direct / found.seconds:.0f}"] if direct else ["", ""]
        share = f"{found.operations / found.seconds / rate:.0%}" if found.iterations else ""
        texts = [f"{found.seconds:.1f}", *compared, f"{found.megabytes:.0f}", share, f"{found.e3d:.3f}"]
        rows.append(Row(label, [Cell(text) for text in texts]))
        print(label, *texts, flush=True)

    for points in DENSE_POINTS:
        found, direct = isolated(face, points, "ours"), None
        curves["ours"][points] = found.seconds
        if points <= TRANSCRIBED_POINTS:
            direct = found.iterations * transcription_seconds(face(points), 2 if points > 1000 else 4)
            curves["transcription (projected)"][points] = direct
        add(f"ours, 99 frames of {points:,} points", found, direct)
    found = isolated(long_take, 5000, "ours")
    add("ours, 5,000 frames of 74 points", found, found.iterations * transcription_seconds(long_take(5000), 2, False))
    for points in (3275, FULL_FACE):
        found = isolated(face, points, "ours_plus")
        curves["ours_plus"][points] = found.seconds
        add(f"ours_plus, 99 frames of {points:,} points", found, None)

    first, last = DENSE_POINTS[0], DENSE_POINTS[-1]
    exponent = np.log(curves["ours"][last] / curves["ours"][first]) / np.log(last / first)
    threads = threadpool_info()[0]["num_threads"]
    notes = [
        f"From {first} to {last:,} points, the time of ours grows as P^{exponent:.2f}.",
        "Our seconds cover the whole solve, with cameras and clustering. The transcription's are a few of its "
        "iterations, projected to as many as ours took. At 5,000 frames its 15,000-row Sylvester equation is left "
        "out, so that ratio is a lower bound.",
        f"The share counts only dense products with the large C or its parts, against a measured "
        f"{rate / 1e9:.0f} GFLOP/s in single precision on {threads} threads. Memory "
        "is the peak of the whole process. The scenes are the scanned face (a stand-in) at ±30°, and Stretch+Yoga "
        "resampled.",
    ]
    headings = ("seconds", "transcription, seconds", "ratio", "peak MB", "share of multiply rate", "e3d")
    table = Table("", "Whole solves", [Column(heading) for heading in headings], rows, notes, corner="problem")

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for index, (label, curve) in enumerate(curves.items()):
        axes.loglog(list(curve), list(curve.values()), marker="osD"[index], color=colour(index), label=label)
    axes.set(xlabel="points", ylabel="seconds", title="Scanned face (stand-in), 99 frames")
    axes.legend(frameon=False)
    with result_files() as folder:
        (folder / "speed.md").write_text(as_markdown(table), encoding="utf-8")
        save(figure, folder / "figures" / "speed.png")


if __name__ == "__main__":
    main()
