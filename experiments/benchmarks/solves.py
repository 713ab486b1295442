"""Solves beside a peer's, and a sweep beside its solves: `python -m experiments.benchmarks.solves`.

Writes results/speed_release.md and speed_sweeps.md.
"""

import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.checkouts import TODAY, Solver, python
from experiments.benchmarks.machine import write_result
from experiments.benchmarks.speed import FULL_FACE, face
from stnrsfm import Scene, evaluate, load_result, runs
from stnrsfm.datasets.cmu import filmed_salsa
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.mocap import PAPER_PAIRS, composed

PEER = "pnd"  # the most accurate of the paper's baselines
TWO_JOBS = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.launcher.batch_size=1")
SWEEP = (f"dataset={','.join(PAPER_PAIRS)}", "method=flat,bmm,pnd,zhu,kumar,ours,ours_plus", "pictures=false")


def cases() -> Iterator[tuple[str, list[Scene], dict[str, Any]]]:
    """Yield each case's label, its scenes, and the arguments of `ours_plus`."""
    yield "the eight pairs", [composed(name.split("_"), Protocol()) for name in PAPER_PAIRS], {"bodies": 2}
    for camera, errors, focal in (("tripod", "none", 1400), ("handheld", "faults", 1400), ("tripod", "noise", "auto")):
        lens = {"focal": focal, "principal_point": [960, 540]}
        yield f"salsa, {camera}, {errors}, focal={focal}", [filmed_salsa(3, camera=camera, errors=errors)], lens


def solved(solver: Solver, scenes: Sequence[Scene], arguments: dict[str, Any]) -> tuple[float, float, float]:
    """Solve the scenes, and return the total seconds, the mean e3d_scaled, and the peak MB of the process."""
    figures = []
    for scene in scenes:
        np.save(solver.folder / "tracks.npy", scene.tracks)
        cost = solver.solve(arguments)
        error = evaluate(load_result(solver.folder / "result.npz"), scene, ["e3d_scaled"])["e3d_scaled"]
        figures.append((cost["solve_seconds"], error, cost["peak_memory_mb"]))
    seconds, errors, megabytes = zip(*figures, strict=True)
    return sum(seconds), float(np.mean(errors)), max(megabytes)


def first_solve_seconds(folder: Path, env: dict[str, str]) -> float:
    """Measure how much longer a process's first solve takes than its second."""
    np.save(folder / "tracks.npy", filmed_salsa(3, frames=40).tracks)
    with Solver(TODAY, folder, env) as solver:
        first, second = (solver.solve({"method": "ours_plus"})["solve_seconds"] for _ in range(2))
    return first - second


def sweep_seconds(folder: Path) -> float:
    """Time a sweep that has its store in the `folder`."""
    places = (f"output_dir={folder}/runs", f"hydra.sweep.dir={folder}/sweep")
    env = {"MLFLOW_TRACKING_URI": f"sqlite:///{folder}/mlflow.db"}
    start = time.perf_counter()
    python(TODAY, folder.parent, TODAY / "run.py", "-m", *SWEEP, *places, *TWO_JOBS, env=env)
    return time.perf_counter() - start


def write_solves(folder: Path) -> None:
    """Time ours_plus beside `PEER`, and write the table."""
    env = {"NUMBA_CACHE_DIR": str(folder / "compiled")}
    plus = {"method": "ours_plus"}
    compiling, loading = (first_solve_seconds(folder, env) for _ in range(2))
    grid = [["scene", "ours_plus, s", f"{PEER}, s", "ours_plus, error", f"{PEER}, error"]]
    with Solver(TODAY, folder, env) as solver:
        for label, scenes, arguments in cases():
            both = plus | arguments, {"method": PEER}
            if len(grid) == 1:  # compiling is not timed
                for each in both:
                    solved(solver, scenes[:1], each)
            seconds, errors, _ = zip(*(solved(solver, scenes, each) for each in both), strict=True)
            grid.append([label, *(f"{each:.1f}" for each in seconds), *(f"{each:.3f}" for each in errors)])
    with Solver(TODAY, folder, env) as solver:
        dense, _, megabytes = solved(solver, [scene := face(10 * FULL_FACE)], plus | {"bodies": 1})
    write_result(
        "speed_release",
        "Solves of ours_plus, beside PND, the most accurate of the paper's baselines",
        grid,
        f"The error is e3d_scaled, and {PEER} uses no lens. Filmed salsa (take 3) and the scanned face are stand-ins.",
        f"99 frames of a face of {10 * FULL_FACE:,} points take {dense:.1f} s. A fresh process then peaks at "
        f"{megabytes:.0f} MB, of which the caller's tracks are {scene.tracks.nbytes / 1e6:.0f} MB.",
        f"After an installation, compiling the loops of ours_plus takes {compiling:.0f} s. Each later process loads "
        f"them in {loading:.1f} s.",
    )


def write_sweeps(folder: Path) -> None:
    """Time a sweep from an empty store and again, and write the table."""
    first, again = (sweep_seconds(folder) for _ in range(2))
    stored = runs(f"sqlite:///{folder}/mlflow.db")
    write_result(
        "speed_sweeps",
        f"A sweep of {len(stored)} jobs: seven methods on the eight pairs",
        [
            ["sweep", "seconds", "its solves alone, s"],
            ["from an empty store", f"{first:.0f}", f"{stored['solve_seconds'].sum() / 2:.0f}"],
            ["again, with nothing to do", f"{again:.0f}", "0"],
        ],
        "The whole command, with two jobs at a time. The last column is half the sum of their solve_seconds, in which "
        "each job counts the cameras that the sweep estimates only once.",
    )


def main() -> None:
    """Write the tables of single solves and of a sweep."""
    with tempfile.TemporaryDirectory() as folder:
        write_solves(Path(folder))
        write_sweeps(Path(folder) / "sweep")


if __name__ == "__main__":
    main()
