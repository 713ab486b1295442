"""The cost of `ours_plus` on filmed scenes, against the first release: `python -m experiments.benchmark_video`.

Writes results/speed_video.md in about 3 minutes. The release comes from git history. The two take turns, each in a
fresh process, so that a machine's drift falls on both.
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from experiments.releases import RELEASE, TODAY, python, release_and_scratch
from stnrsfm.datasets.cmu import filmed_salsa
from stnrsfm.harness.places import results_folder
from stnrsfm.output.storage import write_text
from stnrsfm.report.table import Cell, Column, Row, Table, as_markdown

CASES = (
    ("tripod", "none", 1400),
    ("handheld", "noise", 1400),
    ("tripod", "faults", 1400),
    ("handheld", "faults", 1400),
    ("tripod", "noise", "auto"),
)
SOLVE = """
import json, sys, numpy, sklearn.cluster, stnrsfm
from stnrsfm.harness.provenance import measured
with measured() as cost:
    result = stnrsfm.reconstruct(numpy.load("tracks.npy"), method="ours_plus", **json.loads(sys.argv[1]))
stnrsfm.save_result("result.npz", result)
print(json.dumps(cost))
"""


def cost(checkout: Path, folder: Path, lens: dict[str, Any]) -> dict[str, float]:
    """Of one solve of the tracks in `folder`, by the code in `checkout`."""
    return json.loads(python(checkout, folder, "-c", SOLVE, json.dumps(lens)))


def main() -> None:
    rows = []
    with release_and_scratch() as (release, folder):
        np.save(folder / "tracks.npy", filmed_salsa(3, frames=40).tracks)
        empty = {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        first, second = (json.loads(python(TODAY, folder, "-c", SOLVE, "{}", env=empty)) for _ in range(2))
        cost(TODAY, folder, {})  # fills the usual cache
        for camera, errors, focal in CASES:
            np.save(folder / "tracks.npy", filmed_salsa(3, camera=camera, errors=errors).tracks)
            then = cost(release, folder, {})["solve_seconds"]
            now = cost(TODAY, folder, {"focal": focal, "principal_point": [960, 540]})
            seconds = now["solve_seconds"]
            texts = (f"{seconds:.1f}", f"{then:.1f}", f"{seconds / then:.1f}", f"{now['peak_memory_mb']:.0f}")
            rows.append(Row(f"{camera}, {errors}, focal={focal}", [Cell(text) for text in texts]))
    columns = [Column(heading) for heading in ("seconds", f"{RELEASE}, seconds", "ratio", "peak MB")]
    notes = [
        f"Filmed salsa (a stand-in), take 3: 600 frames of 38 points, with bodies=auto, on {os.cpu_count()} cores. "
        f"Release {RELEASE} has no lens. Memory is the peak of the whole process.",
        "The seconds include loading the compiled loops. Compiling them, once after an installation, takes "
        f"{first['solve_seconds'] - second['solve_seconds']:.0f} more.",
    ]
    text = as_markdown(Table("speed_video", "ours_plus on filmed scenes", columns, rows, notes))
    write_text(results_folder() / "speed_video.md", text)
    print(text)


if __name__ == "__main__":
    main()
