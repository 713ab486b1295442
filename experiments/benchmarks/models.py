"""A solve with `person` beside the last release's without it: `python -m experiments.benchmarks.models`.

Writes results/speed_models.md. The two take turns, so that a machine's drift falls on both.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from experiments.benchmarks.checkouts import SECOND_RELEASE, TODAY, Solver, release_and_scratch
from stnrsfm import Scene, evaluate, learn_model, load_result, read_tracks
from stnrsfm.datasets.balance import balance
from stnrsfm.datasets.cmu import long_salsa, under_detector_names
from stnrsfm.datasets.files import fetch
from stnrsfm.datasets.rats import rat
from stnrsfm.datasets.shelf import shelf_limbs
from stnrsfm.harness.places import results_folder
from stnrsfm.harness.report.forms import as_markdown
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.io.atomic import write_text

METRIC = "e3d_unmirrored_body"
HOUR = 108_000


def cases() -> Iterator[tuple[str, Scene, int]]:
    """Each with how often it is timed. A scene without a lens gets `focal=auto`."""
    yield "Shelf, 50 frames", shelf_limbs(0, 1), 5
    yield "Shelf, 301 frames", shelf_limbs(0), 3
    yield "Balance", balance(1), 5
    yield "Balance, focal=auto", replace(balance(1), intrinsics=None), 3
    yield "alphapose.json, focal=auto", read_tracks(fetch("trackers/alphapose.json")), 1
    yield "an hour of two people (stand-in)", under_detector_names(long_salsa(HOUR, errors="noise")), 1


def arguments_of(scene: Scene) -> dict[str, Any]:
    known = {"bodies": scene.labels, "confidence": scene.confidence, "skeleton": scene.skeleton}
    if scene.intrinsics is None:
        known["image_size"] = scene.image_size
    else:
        known |= {"focal": scene.intrinsics.diagonal()[:2], "principal_point": scene.intrinsics[:2, 2]}
    lists = {name: value.tolist() for name, value in known.items() if value is not None}
    return {"method": "ours_plus", "focal": "auto"} | lists


def multiply_rate() -> float:
    """GFLOP/s in single precision."""
    matrix, start = np.ones((4000, 4000), np.float32), time.perf_counter()
    matrix @ matrix
    return 2 * len(matrix) ** 3 / (time.perf_counter() - start) / 1e9


def main() -> None:
    rows: list[Row] = []
    with (
        release_and_scratch(SECOND_RELEASE) as (release, folder),
        Solver(release, folder) as then,
        Solver(TODAY, folder) as now,
    ):
        for label, scene, times in cases():
            np.save(folder / "tracks.npy", scene.tracks)
            plain = arguments_of(scene)
            turns = ((then, plain), (now, plain | {"model": "person", "point_names": scene.point_names}))
            for solver, arguments in turns if not rows else ():  # compiling is not timed
                solver.solve(arguments)
            figures = np.zeros((times, 2, 3))
            for own, (solver, arguments) in zip(figures.reshape(-1, 3), turns * times, strict=True):
                cost, errors = solver.solve(arguments), evaluate(load_result(folder / "result.npz"), scene, [METRIC])
                own[:] = cost["solve_seconds"], cost["peak_memory_mb"], errors.get(METRIC, np.nan)
            seconds, memory, error = np.median(figures, axis=0).T
            texts = [*(f"{s:.2f}" for s in (*seconds, seconds[0] / seconds[1])), *(f"{mb:.0f}" for mb in memory)]
            rows.append(Row(label, list(map(Cell, texts + [f"{e:.3f}" * bool(np.isfinite(e)) for e in error]))))
            print(label, *texts, flush=True)
    examples = rat().examples
    assert examples is not None
    motions, start = examples(), time.perf_counter()
    source = learn_model(motions).source.partition(" in 3D")[0]
    notes = [
        f"Learning a rat from {source} with half of the points unknown takes {time.perf_counter() - start:.1f} s.",
        f"On {os.cpu_count()} cores that multiply at {multiply_rate():.0f} GFLOP/s in single precision. Each version "
        f"solves the scenes in one process, in this order, and MB is that process's peak. The error is {METRIC}.",
    ]
    headings = (
        "release, s",
        "person, s",
        "times faster",
        "release, MB",
        "person, MB",
        "release, error",
        "person, error",
    )
    table = Table(
        "speed_models",
        f"ours_plus with person, against release {SECOND_RELEASE}",
        list(map(Column, headings)),
        rows,
        notes,
    )
    write_text(results_folder() / f"{table.name}.md", text := as_markdown(table))
    print(text)


if __name__ == "__main__":
    main()
