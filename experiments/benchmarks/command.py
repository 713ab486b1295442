"""The whole of `stnrsfm FILE` beside the last release's: `python -m experiments.benchmarks.command`.

Writes results/speed_command.md. The two take turns, so that a machine's drift falls on both.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments.benchmarks.checkouts import SECOND_RELEASE, TODAY, python, release_and_scratch
from experiments.benchmarks.models import METRIC, multiply_rate
from stnrsfm import Scene, evaluate, load_result
from stnrsfm.datasets.files import fetch
from stnrsfm.datasets.rats import rat
from stnrsfm.datasets.shelf import shelf_limbs
from stnrsfm.harness.places import results_folder
from stnrsfm.harness.report.forms import as_markdown
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.io.atomic import write_text

COMMAND = "import sys; from stnrsfm.command import main; sys.stderr = sys.stdout; main()"
TIMES = 3


def as_table(scene: Scene, path: Path) -> Path:
    """The tracks as a tracker would hand them over, with no lens."""
    assert scene.confidence is not None
    names = [name.rpartition(":") for name in scene.name_of_each_point()]
    rows = (
        f"{frame},{names[point][0]},{names[point][2]},{x},{y},{scene.confidence[frame, point]}\n"
        for frame, image in enumerate(scene.tracks)
        for point, (x, y) in enumerate(image.T)
    )
    path.write_text("frame,individual,point,x,y,likelihood\n" + "".join(rows), encoding="utf-8")
    return path


def cases(folder: Path) -> Iterator[tuple[str, list[str], Scene | None]]:
    """Each with the command's words, and perhaps its truth."""
    yield "alphapose.json: 809 frames of a person", [str(fetch("trackers/alphapose.json"))], None
    for label, scene in (("a rat: 301 frames", rat(1, 4)), ("Shelf: 14 points of two people", shelf_limbs(0))):
        yield label, [str(as_table(scene, folder / f"{scene.name}.csv")), "--min-likelihood", "0"], scene
    yield "Shelf: OpenPose's folder", [str(fetch("shelf/0/0_000000000000_keypoints.json").parent)], None


def timed(checkout: Path, folder: Path, words: list[str], cache: Path) -> float:
    start = time.perf_counter()
    python(checkout, folder, "-c", COMMAND, *words, "--out", cache / "out", env={"NUMBA_CACHE_DIR": str(cache)})
    return time.perf_counter() - start


def error(path: Path, scene: Scene | None) -> str:
    if scene is None or scene.shape is None or scene.labels is None:
        return ""
    with np.load(path) as stored:
        order = [scene.name_of_each_point().index(name) for name in stored["point_names"]]
    truth = replace(scene, tracks=scene.tracks[..., order], shape=scene.shape[..., order], labels=scene.labels[order])
    return f"{evaluate(load_result(path), truth, [METRIC])[METRIC]:.3f}"


def main() -> None:
    rows: list[Row] = []

    def add(label: str, then: float, now: float, *errors: str) -> None:
        rows.append(Row(label, list(map(Cell, [f"{then:.1f}", f"{now:.1f}", f"{then / now:.2f}", *errors]))))
        print(label, then, now, *errors, flush=True)

    with release_and_scratch(SECOND_RELEASE) as (release, folder):
        versions = ((release, folder / "release"), (TODAY, folder / "today"))
        for label, words, scene in cases(folder):
            first, *later = (
                [timed(checkout, folder, words, cache) for checkout, cache in versions] for _ in range(1 + TIMES)
            )
            if not rows:
                add("alphapose.json, first after installing", first[0], first[1], "", "")
            add(label, *np.median(later, axis=0), *(error(cache / "out/result.npz", scene) for _, cache in versions))
    note = (
        f"The median of {TIMES} runs, with the imports, the search for the focal length and the pictures. The error is "
        f"{METRIC}. On {os.cpu_count()} cores that multiply at {multiply_rate():.0f} GFLOP/s in single precision."
    )
    columns = list(map(Column, ("release, s", "now, s", "times faster", "release, error", "now, error")))
    table = Table(
        "speed_command", f"The whole command, against release {SECOND_RELEASE}", columns, rows, [note], "file"
    )
    write_text(results_folder() / f"{table.name}.md", text := as_markdown(table))
    print(text)


if __name__ == "__main__":
    main()
