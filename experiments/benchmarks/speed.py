"""`ours` beside the last release and the transcription of its equations: `python -m experiments.benchmarks.speed`.

Writes results/speed_iteration.md, and results/speed.md with its plot, in about a quarter of an hour. The argument
`iteration` or `solves` picks one of the two.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag, solve_sylvester
from threadpoolctl import threadpool_limits

from experiments.benchmarks.checkouts import LAST_RELEASE, TODAY, Solver, release_and_scratch
from experiments.benchmarks.machine import result_files, write_result
from experiments.benchmarks.transcription import Transcription
from stnrsfm import Scene, evaluate, load_result
from stnrsfm.datasets.compose import Protocol, filmed, orbiting_camera
from stnrsfm.datasets.degrading import degraded
from stnrsfm.datasets.mocap import composed
from stnrsfm.datasets.scans import scanned_face
from stnrsfm.methods import UnionOfSubspaces
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly, rms_radius
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.pictures.palette import colour
from stnrsfm.pictures.plots import save
from stnrsfm.report.forms import as_markdown
from stnrsfm.report.table import Cell, Column, Row, Table
from stnrsfm.report.terms import paper_name
from stnrsfm.scene import silent

SETTINGS = UnionOfSubspaces()
NOISE = 0.005
DENSE_POINTS = (1000, 3275, 7546)  # which the last release can solve too
FULL_FACE, WARM_UP_POINTS = 28_564, 650
TRANSCRIBED_POINTS = 3275  # the most for which the transcription is timed


class Solve(NamedTuple):
    """What one whole solve cost, and its error."""

    seconds: float
    megabytes: float
    iterations: int
    e3d: float


def face(points: int) -> Scene:
    """Return the scanned face with so many points. Those beyond its own lie between neighbours in the mesh's order."""
    scene = scanned_face(points)
    if points <= FULL_FACE or scene.shape is None or scene.rotations is None:
        return scene
    index, share = np.divmod(np.linspace(0, FULL_FACE - 1, points, endpoint=False), 1)
    left = index.astype(int)
    return filmed(
        scene.name, [scene.shape[:, :, left] * (1 - share) + scene.shape[:, :, left + 1] * share], scene.rotations
    )


def long_take(frames: int) -> Scene:
    """Resample 74 points of Stretch+Yoga to so many frames, under a camera that makes the same turns."""
    shape = composed(["stretch", "yoga"], Protocol()).shape
    assert shape is not None
    slow = CubicSpline(np.arange(len(shape)), shape[:, :, evenly(82, 74)])(np.linspace(0, len(shape) - 1, frames))
    return filmed("long", [slow[:, :, :37], slow[:, :, 37:]], orbiting_camera(frames, 5 * len(shape) / frames))


def solve(checkout: Path, folder: Path, scene: Scene, method: str = "ours") -> Solve:
    """Time a whole solve, with cameras and clustering, in a new process that has loaded its loops on a small scene."""
    with Solver(checkout, folder) as solver:
        for tracked in (scanned_face(WARM_UP_POINTS, frames=20), scene):
            np.save(folder / "tracks.npy", tracked.tracks)
            bodies = 1 if scene.labels is None else int(scene.labels.max()) + 1
            cost = solver.solve({"method": method, "bodies": bodies})
    result = load_result(folder / "result.npz")
    e3d = evaluate(result, scene, ["e3d"])["e3d"]
    return Solve(cost["solve_seconds"], cost["peak_memory_mb"], int(result.details.get("iterations", 0)), e3d)


def seconds_per_iteration(iterate: Callable[[float], object], count: int) -> float:
    """Return the mean time of the first `count` iterations."""
    start = time.perf_counter()
    for step in range(count):
        iterate(SETTINGS.beta * SETTINGS.rho**step)
    return (time.perf_counter() - start) / count


def problem_of(scene: Scene) -> tuple[Array, Array]:
    """Return a scene's tracks at unit radius, and its true cameras."""
    assert scene.rotations is not None
    return scene.tracks / rms_radius(scene.tracks), scene.rotations


def transcription_seconds(scene: Scene, count: int, shape_step: bool = True) -> float:
    """Time the transcription's iterations, after a first with C = 0, which makes the Sylvester equation trivial."""
    direct = Transcription(*problem_of(scene), SETTINGS)
    if shape_step:
        direct.iterate(SETTINGS.beta, shape_step=False)
    return seconds_per_iteration(lambda beta: direct.iterate(beta, shape_step), count)


def our_seconds(scene: Scene) -> float:
    """Return the mean time of an iteration of `ours`, over a whole run to convergence."""
    admm = SETTINGS.start(*problem_of(scene))
    with block_parallelism():
        start = time.perf_counter()
        iterations = SETTINGS.run(admm.iterate, silent).iterations
        return (time.perf_counter() - start) / iterations


def sylvester_seconds(scene: Scene) -> float:
    """Time the transcription's Sylvester equation alone, with C = 0, which is its easiest case."""
    direct = Transcription(*problem_of(scene), SETTINGS)
    left = block_diag(*(direct.grams / SETTINGS.beta + np.eye(3)))
    return seconds_per_iteration(lambda _: solve_sylvester(left, np.eye(direct.P), direct.RtW), 1)


def iteration_table() -> Table:
    """Build the table that sets one iteration of `ours` beside one of the transcription."""

    def row(label: str, ours: float, direct: float) -> Row:
        return Row(label, [Cell(f"{1e3 * ours:.1f}"), Cell(f"{1e3 * direct:.0f}"), Cell(f"{direct / ours:.1f}")])

    rows = []
    for label, scene, count in (
        ("Stretch+Yoga", composed(["stretch", "yoga"], Protocol()), 15),
        ("scanned face, 99 frames of 1,000 points", face(1000), 3),
    ):
        timings = []
        for _ in range(3):
            ours = our_seconds(scene)
            threaded = transcription_seconds(scene, count)
            with threadpool_limits(1):
                timings.append((ours, threaded, transcription_seconds(scene, count)))
        ours, threaded, single = np.median(timings, axis=0)
        rows += [row(label, ours, threaded), row("the same, transcription on one BLAS thread", ours, single)]
    scene = long_take(5000)
    at_least = transcription_seconds(scene, 1, shape_step=False) + sylvester_seconds(long_take(1500))
    rows.append(row("5,000 frames of 74 points (lower bound)", our_seconds(scene), at_least))
    notes = [
        "The small scenes give the median of three interleaved timings. BLAS threads can slow the transcription "
        "down, so it is also timed on one.",
        "At 5,000 frames the transcription is charged only for the Sylvester equation of 1,500 frames, as measured.",
    ]
    columns = [Column("ours, ms"), Column("transcription, ms"), Column("ratio")]
    return Table("", "One ADMM iteration", columns, rows, notes)


def whole_solves(release: Path, folder: Path) -> None:
    """Write the time and the memory against the number of points, as a table and as a plot."""
    grid = [["problem", "seconds", "peak MB", "e3d", f"{LAST_RELEASE}: seconds", "its MB", "its e3d", "ratio"]]
    grid[0] += ["transcription: seconds"]

    def add(label: str, scene: Scene, method: str = "ours", transcribed: int = 0) -> list[Solve]:
        """Add a row. The transcription is timed for so many iterations."""
        fits = method == "ours" and scene.tracks.shape[2] <= DENSE_POINTS[-1]
        found = [solve(checkout, folder, scene, method) for checkout in ((TODAY, release) if fits else (TODAY,))]
        cells = [text for run in found for text in (f"{run.seconds:.1f}", f"{run.megabytes:.0f}", f"{run.e3d:.4f}")]
        cells += [f"{found[1].seconds / found[0].seconds:.1f}"] if fits else [""] * 4
        direct = found[0].iterations * transcription_seconds(scene, transcribed) if transcribed else 0
        grid.append([f"{paper_name(method)}, {label}", *cells, f"{direct:.0f}" if direct else ""])
        print(*grid[-1], flush=True)
        return found

    add("10 frames of 3,275 points", scanned_face(frames=10))
    add("5,000 frames of 74 points", long_take(5000))
    clean = {
        points: add(f"{points:,} points", face(points), transcribed=2 if points <= TRANSCRIBED_POINTS else 0)
        for points in (*DENSE_POINTS, FULL_FACE, 10 * FULL_FACE)
    }
    noisy = {
        points: add(f"{points:,} points with noise", degraded(face(points), NOISE))[0]
        for points in (3275, FULL_FACE, 10 * FULL_FACE)
    }
    plus = {points: add(f"{points:,} points", face(points), "ours_plus")[0] for points in (3275, FULL_FACE)}
    growth = np.log10(np.divide(clean[10 * FULL_FACE][0], clean[FULL_FACE][0]))
    noisy_growth = np.log10(np.divide(noisy[10 * FULL_FACE], noisy[FULL_FACE]))
    write_result(
        "speed",
        "Whole solves",
        grid,
        f"From {FULL_FACE:,} to {10 * FULL_FACE:,} points, the time grows as P^{growth[0]:.2f} and the memory as "
        f"P^{growth[1]:.2f}. With noise they grow as P^{noisy_growth[0]:.2f} and P^{noisy_growth[1]:.2f}. "
        "The paper gives 5 to 7 minutes for a thousand tracks, in MATLAB on its authors' machine.",
        "The seconds cover the whole solve, with cameras and clustering, and the memory is the peak of the whole "
        "process. The transcription's seconds are a few of its iterations, projected to as many as the solve took.",
        "The scenes are 99 frames of the scanned face (a stand-in) at ±30°, and Stretch+Yoga resampled. Points beyond "
        f"the face's {FULL_FACE:,} are interpolated. The noise is {NOISE:.1%} of the tracks' radius.",
    )
    name = paper_name("ours")
    curves = {name: {points: found[0] for points, found in clean.items()}, f"{name}, with noise": noisy}
    curves[f"{name} in {LAST_RELEASE}"] = {points: found[1] for points, found in clean.items() if found[1:]}
    plot(curves | {"ours_plus": plus})


def plot(curves: dict[str, dict[int, Solve]]) -> None:
    """Draw the seconds and the megabytes of these solves against their points."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    for axes, measure in zip(figure.subplots(1, 2), ("seconds", "megabytes"), strict=True):
        for index, (label, curve) in enumerate(curves.items()):
            values = [getattr(found, measure) for found in curve.values()]
            axes.loglog(list(curve), values, marker="osD^"[index], color=colour(index), label=label)
        axes.set(xlabel="points", ylabel=measure)
    figure.axes[0].legend(frameon=False)
    figure.suptitle("Scanned face (stand-in), 99 frames")
    with result_files() as folder:
        save(figure, folder / "figures" / "speed.png")


def main(part: str = "") -> None:
    """Write the results of one `part`, "iteration" or "solves", or by default of both."""
    if part != "solves":
        text = as_markdown(iteration_table())
        with result_files() as folder:
            (folder / "speed_iteration.md").write_text(text, encoding="utf-8")
        print(text, flush=True)
    if part != "iteration":
        with release_and_scratch() as (release, folder):
            whole_solves(release, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
