"""What a change does to the figures: `python -m experiments.benchmarks.accuracy [COMMIT [WORD]]`.

Solves a few dozen scenes, of every kind that `ours_plus` can explain, under a commit and under the working tree, and
prints both. The commit is by default the last release, and its figures are kept for the next time. With a word, only
the runs whose settings hold it are solved.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from experiments.benchmarks.checkouts import LAST_RELEASE, TODAY, python, release_and_scratch

PERSON, GIVEN = "bodies=given model=person", "bodies=given model=given"
RUNS = {
    "the paper's methods": [
        f"dataset=face_pickup method={name}" for name in ("ours", "bmm", "pnd", "zhu", "kumar", "ssc2d_bmm")
    ],
    "orthographic": [
        *(f"dataset={name}" for name in ("dance_yoga", "shark_stretch", "salsa_05", "scanned_face_99_30")),
        "dataset=face_pickup noise=0.02 missing=0.2",
        *(f"dataset=clip dataset.number={number}" for number in (3, 10, 20)),
    ],
    "a lens and no model": [
        "dataset=shelf bodies=auto",
        "dataset=shelf dataset.people=4 bodies=auto",
        "dataset=shelf_limbs dataset.clip=3 bodies=given",
        "dataset=balance bodies=given",
        "dataset=filmed_salsa dataset.errors=faults dataset.camera=handheld bodies=auto",
        "dataset=filmed_salsa dataset.take=3 dataset.errors=noise focal=auto bodies=auto",
    ],
    "a model": [
        *(f"dataset=shelf_limbs dataset.clip={clip} {PERSON}" for clip in (1, 3, 6)),
        *(f"dataset={name} {PERSON}" for name in ("shelf_limbs", "balance", "named_salsa")),
        *(f"dataset=balance {PERSON} focal={focal}" for focal in ("auto distortion=[0,0,0,0]", "orthographic")),
        *(f"dataset=rat dataset.clip={clip} {GIVEN}" for clip in (3, 8)),
    ],
    "a floor": [
        *(f"dataset=rat dataset.clip={clip} bodies=given" for clip in (1, 2, 3, 4, 5, 7, 8, 9, 10, 12)),
        "dataset=two_rats bodies=given",
        *(
            f"dataset=filmed_animal dataset.animal={animal} dataset.tilt={tilt} bodies=given"
            for animal in ("mouse", "dog_walk_1")
            for tilt in (10, 45, 80)
        ),
    ],
    "a model of a floor": [
        *(f"dataset=rat dataset.clip={clip} {GIVEN} dataset.examples=this_camera" for clip in (3, 8, 12)),
        f"dataset=rat dataset.clip=4 {GIVEN} dataset.examples=next_camera",
    ],
    "sheets": ["dataset=hulk", "dataset=cushion"],
    "long recordings": ["long none", "long person"],
}
SOLVE = """
import json, sys, time
from stnrsfm import evaluate, reconstruct
from stnrsfm.datasets.cmu import long_salsa, under_detector_names
try:
    from stnrsfm.harness.jobs.composing import compose_job, open_hydra
    from stnrsfm.harness.running.solving import prepare
except ImportError:  # the last release's layout
    from stnrsfm.harness import config
    from stnrsfm.harness.runner import prepare
    open_hydra, compose_job = config.open_hydra, lambda words: config.compose_job(hydra, words)
with open_hydra() as hydra:
    for words in map(str.split, sys.argv[1:]):
        if words[0] == "long":
            scene, method = under_detector_names(long_salsa(3300, errors="noise")), "ours_plus"
            arguments = scene.lens_settings() | {"model": words[1], "point_names": scene.point_names}
        else:
            job = prepare(compose_job(["method=ours_plus", *words]))
            scene, method, arguments = job.scene, job.method, job.arguments
        start = time.process_time()
        result = reconstruct(scene.tracks, method=method, **arguments)
        seconds, scores = time.process_time() - start, evaluate(result, scene)
        errors = [scores["e3d_scaled"], scores["e3d_scaled_body"], result.details.get("expected_error", 1)]
        print(json.dumps([" ".join(words), [*errors, seconds, result.converged]]))
"""
HEADINGS = ("whole", "body", "expected", "seconds")


def figures(checkout: Path, folder: Path, runs: list[str]) -> dict[str, list[float]]:
    """Solve each run with one checkout, and return its `HEADINGS` and whether it converged."""
    solve, env = delayed(python), {"OPENBLAS_NUM_THREADS": "1"}
    halves = Parallel(2, prefer="threads")(solve(checkout, folder, "-c", SOLVE, *runs[at::2], env=env) for at in (0, 1))
    return dict(json.loads(line) for half in halves for line in half.splitlines())


def main(commit: str = LAST_RELEASE, word: str = "") -> None:
    """Print how the figures of the runs whose name holds `word` have changed since `commit`."""
    kinds = {kind: chosen for kind, runs in RUNS.items() if (chosen := [run for run in runs if word in kind + run])}
    runs = [run for of_kind in kinds.values() for run in of_kind]
    name = subprocess.check_output(["git", "rev-parse", commit], cwd=TODAY, text=True).strip()
    kept = Path(tempfile.gettempdir()) / f"stnrsfm-accuracy-{name}.json"
    then = json.loads(kept.read_text()) if kept.exists() else {}
    with release_and_scratch(commit) as (release, folder):
        if lacking := [run for run in runs if run not in then]:
            kept.write_text(json.dumps(then := then | figures(release, folder, lacking)))
        now = figures(TODAY, folder, runs)
    print(f"{commit} → now: {', '.join(HEADINGS)}")
    for kind, of_kind in kinds.items():
        before, after = (np.array([found[run] for run in of_kind]) for found in (then, now))
        ratios = after[:, :4].mean(axis=0) / before[:, :4].mean(axis=0)
        largest = np.abs(after - before)[:, :3].max()
        print(f"{kind}: means times {ratios.round(4).tolist()}; the largest change is {largest:.1e}")
        for run, old, new in zip(of_kind, before, after, strict=True):
            if np.abs(new - old)[:3].max() > 1e-6 or old[4] != new[4]:
                changes = "  ".join(f"{a:.4f} → {b:.4f}" for a, b in zip(old[:3], new[:3], strict=True))
                print(f"  {changes}  {run}{'' if new[4] else ' (not converged)'}")


if __name__ == "__main__":
    main(*sys.argv[1:])
