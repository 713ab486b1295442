"""Six minutes and an hour of video with no model, beside the last release: `python -m experiments.benchmarks.long`.

Writes results/speed_long.md in about 7 minutes.
"""

import os
import warnings

import numpy as np

from experiments.benchmarks.checkouts import SECOND_RELEASE, TODAY, Solver, release_and_scratch
from experiments.benchmarks.models import multiply_rate
from stnrsfm import Reconstruction, Scene, evaluate, load_result, reconstruct
from stnrsfm.datasets.cmu import long_salsa
from stnrsfm.harness.places import results_folder
from stnrsfm.harness.report.forms import as_markdown
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.io.atomic import write_text
from stnrsfm.io.selection import part_of
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly

LENGTHS = (10_800, 108_000)
STRETCH, STRETCHES = 600, 8
FOCAL, CENTRE = 1400, (960, 540)
METRICS = ("e3d_scaled", "e3d_scaled_body", "mirrored")


def errors(result: Reconstruction, scene: Scene) -> Array:
    return np.array(list(map(evaluate(result, scene, METRICS).__getitem__, METRICS)))


def whole_and_body(found: Array) -> str:
    return f"{found[0]:.3f} / {found[1]:.3f}"


def solved(scene: Scene) -> list[tuple[dict[str, float], Reconstruction]]:
    """By the release and by today's code, each in a fresh process: what it spent, and its result."""
    arguments, outcomes = {"method": "ours_plus", "focal": FOCAL, "principal_point": CENTRE}, []
    with release_and_scratch(SECOND_RELEASE) as (release, folder):
        for checkout in (release, TODAY):
            with Solver(checkout, folder) as solver:
                for tracks in (scene.tracks[:STRETCH], scene.tracks):  # the first compiles, and is not timed
                    np.save(folder / "tracks.npy", tracks)
                    spent = solver.solve(arguments)
            outcomes.append((spent, load_result(folder / "result.npz")))
    return outcomes


def main() -> None:
    warnings.simplefilter("ignore")
    rows, seconds = [], []
    for frames in LENGTHS:
        scene = long_salsa(frames, errors="noise")
        (then, released), (spent, result) = solved(scene)
        seconds.append(spent["solve_seconds"])
        points, within, alone = result.in_camera(), [], []
        for start in evenly(frames - STRETCH, STRETCHES):
            part = part_of(scene, stretch := slice(start, start + STRETCH), np.arange(points.shape[2]))
            within.append(errors(Reconstruction.from_camera(points[stretch]), part))
            alone.append(
                errors(reconstruct(part.tracks, method="ours_plus", focal=FOCAL, principal_point=CENTRE), part)
            )
        now = errors(result, scene)
        pairs = [whole_and_body(np.mean(stretches, axis=0)) for stretches in (within, alone)]
        costs = [f"{own[name]:.0f}" for name in ("solve_seconds", "peak_memory_mb") for own in (then, spent)]
        scores = [whole_and_body(errors(released, scene)), whole_and_body(now), f"{now[2]:.3f}"]
        rows.append(Row(f"{frames:,}", list(map(Cell, costs + scores + pairs))))
    headings = [f"{version}, {what}" for what in ("s", "peak MB", "error") for version in ("release", "now")]
    headings += ["mirrored", f"error in {STRETCHES} stretches", "those solved alone"]
    notes = [
        f"Ten times the frames take {seconds[1] / seconds[0]:.1f} times as long. On {os.cpu_count()} cores that "
        f"multiply at {multiply_rate():.0f} GFLOP/s in single precision.",
        "A stand-in: the five salsa takes again and again, each time turned on the floor, before a tripod with 3 px of "
        "noise. Its poses recur, which may flatter a model that is learned on a sample. Errors are e3d_scaled / "
        f"e3d_scaled_body, and a stretch has {STRETCH} frames.",
    ]
    title = f"Long recordings with no model, against release {SECOND_RELEASE}"
    text = as_markdown(Table("", title, list(map(Column, headings)), rows, notes, "frames"))
    write_text(results_folder() / "speed_long.md", text)
    print(text)


if __name__ == "__main__":
    main()
