"""`ours_plus` on six minutes and on an hour of video: `python -m experiments.benchmarks.long`.

Writes results/speed_long.md in about 3 minutes.
"""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np

from experiments.benchmarks.checkouts import TODAY, Solver
from stnrsfm import Reconstruction, Scene, evaluate, load_result, reconstruct
from stnrsfm.datasets.cmu import long_salsa
from stnrsfm.harness.places import results_folder
from stnrsfm.numerics.geometry import evenly
from stnrsfm.output.atomic import write_text
from stnrsfm.reading.selection import part_of
from stnrsfm.report.table import Cell, Column, Row, Table, as_markdown

LENGTHS = (10_800, 108_000)
STRETCH, STRETCHES = 600, 8
FOCAL, CENTRE = 1400, (960, 540)
METRICS = ("e3d_scaled", "e3d_scaled_body", "mirrored")


def errors(result: Reconstruction, scene: Scene) -> list[float]:
    return list(map(evaluate(result, scene, METRICS).__getitem__, METRICS))


def main() -> None:
    warnings.simplefilter("ignore")
    rows, seconds = [], []
    for frames in LENGTHS:
        scene = long_salsa(frames, errors="noise")
        with tempfile.TemporaryDirectory() as scratch, Solver(TODAY, Path(scratch)) as solver:
            np.save(Path(scratch) / "tracks.npy", scene.tracks)
            spent = solver.solve({"method": "ours_plus", "focal": FOCAL, "principal_point": CENTRE})
            result = load_result(Path(scratch) / "result.npz")
        seconds.append(spent["solve_seconds"])
        points, within, alone = result.in_camera(), [], []
        for start in evenly(frames - STRETCH, STRETCHES):
            part = part_of(scene, stretch := slice(start, start + STRETCH), np.arange(points.shape[2]))
            within.append(errors(Reconstruction.from_camera(points[stretch]), part))
            alone.append(
                errors(reconstruct(part.tracks, method="ours_plus", focal=FOCAL, principal_point=CENTRE), part)
            )
        whole, body, mirrored = errors(result, scene)
        pairs = [f"{one:.3f} / {other:.3f}" for one, other, _ in (np.mean(within, axis=0), np.mean(alone, axis=0))]
        texts = [f"{seconds[-1]:.0f}", f"{spent['peak_memory_mb']:.0f}", f"{whole:.3f} / {body:.3f}", f"{mirrored:.3f}"]
        rows.append(Row(f"{frames:,}", list(map(Cell, texts + pairs))))
    headings = ("seconds", "peak MB", "error", "mirrored", f"error in {STRETCHES} stretches", "those solved alone")
    notes = [
        f"Ten times the frames take {seconds[1] / seconds[0]:.1f} times as long, on {os.cpu_count()} cores.",
        "A stand-in: the five salsa takes again and again, each time turned on the floor, before a tripod with 3 px of "
        "noise. Its poses recur, which may flatter a model that is learned on a sample. Errors are e3d_scaled / "
        f"e3d_scaled_body, and a stretch has {STRETCH} frames.",
    ]
    text = as_markdown(Table("", "Long recordings", [Column(heading) for heading in headings], rows, notes, "frames"))
    write_text(results_folder() / "speed_long.md", text)
    print(text)


if __name__ == "__main__":
    main()
