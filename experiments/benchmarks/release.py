"""Time and memory against the first release: `python -m experiments.benchmarks.release [solves] [sweeps]`.

Writes results/speed_release.md in about 6 minutes, and results/speed_sweeps.md in about 12. The release comes from git
history. The two take turns, so that a machine's drift falls on both.
"""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.checkouts import RELEASE, TODAY, Solver, python, release_and_scratch
from experiments.benchmarks.speed import FULL_FACE, face
from stnrsfm import Scene, evaluate, load_result
from stnrsfm.datasets.cmu import filmed_salsa
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.mocap import PAPER_PAIRS, composed
from stnrsfm.harness.places import results_folder
from stnrsfm.harness.report.forms import as_markdown
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.io.atomic import write_text

FILMED = (
    ("tripod", "none", 1400),
    ("handheld", "noise", 1400),
    ("tripod", "faults", 1400),
    ("handheld", "faults", 1400),
    ("tripod", "noise", "auto"),
)
TWO_JOBS = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.launcher.batch_size=1")
# The release's own experiment=table2. Today's has more.
TABLE2 = (
    f"dataset={','.join(PAPER_PAIRS)}",
    "protocol=separated,as_distributed,intersecting",
    "method=flat,bmm,pnd,zhu,kumar,ours,ours_plus",
)


def turns(
    solvers: Sequence[Solver], scenes: Sequence[Scene], metric: str, lens: dict[str, Any], **arguments: Any
) -> tuple[list[Cell], list[float]]:
    """The total seconds, their ratio and the mean errors, and each solver's peak MB. Only the last gets the `lens`."""
    figures = np.zeros((len(scenes), len(solvers), 3))
    for scene, row in zip(scenes, figures, strict=True):
        np.save(solvers[0].folder / "tracks.npy", scene.tracks)
        for solver, own in zip(solvers, row, strict=True):
            cost = solver.solve(arguments | (lens if solver is solvers[-1] else {}))
            error = evaluate(load_result(solver.folder / "result.npz"), scene, [metric])[metric]
            own[:] = cost["solve_seconds"], error, cost["peak_memory_mb"]
    (then, now), errors = figures[..., 0].sum(axis=0), figures[..., 1].mean(axis=0)
    texts = (f"{then:.1f}", f"{now:.1f}", f"{then / now:.2f}", *(f"{error:.4f}" for error in errors))
    print(scenes[0].name, *texts, flush=True)
    return list(map(Cell, texts)), list(figures[..., 2].max(axis=0))


def first_solve_seconds(checkout: Path, folder: Path, **env: str) -> float:
    """How much longer than the second the first solve of a process takes."""
    np.save(folder / "tracks.npy", filmed_salsa(3, frames=40).tracks)
    with Solver(checkout, folder, env) as solver:
        first, second = (solver.solve({"method": "ours_plus"})["solve_seconds"] for _ in range(2))
    return first - second


def solves_table(release: Path, folder: Path) -> Table:
    compiling = first_solve_seconds(TODAY, folder, NUMBA_CACHE_DIR=str(folder / "compiled"))
    pairs = [composed(name.split("_"), Protocol()) for name in PAPER_PAIRS]
    with Solver(TODAY, folder) as solver:  # fills the usual cache with every loop
        for tracks, method in ((pairs[0].tracks, "ours_plus"), (face(700).tracks[::8], "ours")):
            np.save(folder / "tracks.npy", tracks)
            solver.solve({"method": method})
    loading = first_solve_seconds(TODAY, folder)
    with Solver(release, folder) as then, Solver(TODAY, folder) as now:
        both = (then, now)
        rows = [Row("ours_plus, the eight pairs", turns(both, pairs, "e3d", {}, method="ours_plus", bodies=2)[0])]
        for camera, errors, focal in FILMED:
            scene, lens = filmed_salsa(3, camera=camera, errors=errors), {"focal": focal, "principal_point": [960, 540]}
            cells, _ = turns(both, [scene], "e3d_scaled", lens, method="ours_plus")
            rows.append(Row(f"ours_plus, salsa, {camera}, {errors}, focal={focal}", cells))
        for points, times in ((1000, 5), (3275, 1)):
            cells, _ = turns(both, [face(points)] * times, "e3d", {}, method="ours", bodies=1)
            rows.append(Row(f"ours, face of {points:,} points" + f", {times} times" * (times > 1), cells))
    with Solver(release, folder) as then, Solver(TODAY, folder) as now:
        cells, (before, after) = turns((then, now), [face(10 * FULL_FACE)], "e3d", {}, method="ours_plus", bodies=1)
        rows.append(Row(f"ours_plus, face of {10 * FULL_FACE:,} points", cells))
    notes = [
        f"The largest face needs {after:.0f} MB, and {before:.0f} MB in the release. That is the peak of a fresh "
        "process, with the tracks and the result.",
        f"Each version solves the other scenes in one process, on {os.cpu_count()} cores. A process loads the compiled "
        f"loops once, in {loading:.1f} s, which the first row includes. After an installation, compiling those of "
        f"ours_plus takes {compiling:.0f} s, once.",
        "Filmed salsa (take 3) and the scanned face are stand-ins. The release has no lens. The error is e3d, and "
        "e3d_scaled for the salsa.",
    ]
    headings = ("release, s", "now, s", "times faster", "release, error", "now, error")
    return Table("speed_release", f"Solves, against release {RELEASE}", list(map(Column, headings)), rows, notes)


def sweeps_table(release: Path, folder: Path) -> Table:
    def seconds(checkout: Path, name: str) -> float:
        places = (f"output_dir={name}/runs", f"hydra.sweep.dir={name}/sweep")
        env, start = {"MLFLOW_TRACKING_URI": f"sqlite:///{folder / name}/mlflow.db"}, time.perf_counter()
        python(checkout, folder, checkout / "run.py", "-m", *TABLE2, *places, *TWO_JOBS, env=env)
        return time.perf_counter() - start

    rows = []
    for label in ("from an empty store", "again, with nothing to do"):
        then, now = seconds(release, "then"), seconds(TODAY, "now")
        rows.append(Row(label, [Cell(text) for text in (f"{then:.0f}", f"{now:.0f}", f"{then / now:.1f}")]))
    columns = list(map(Column, ("release, s", "now, s", "times faster")))
    notes = [f"The whole command, with two jobs at a time on {os.cpu_count()} cores."]
    return Table("speed_sweeps", f"experiment=table2, against release {RELEASE}", columns, rows, notes, "sweep")


def main() -> None:
    with release_and_scratch() as (release, folder):
        for name in sys.argv[1:] or ("solves", "sweeps"):
            table = {"solves": solves_table, "sweeps": sweeps_table}[name](release, folder)
            write_text(results_folder() / f"{table.name}.md", text := as_markdown(table))
            print(text, flush=True)


if __name__ == "__main__":
    main()
