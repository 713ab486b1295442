"""Today's speed beside a release's: `python -m experiments.benchmarks.release [PART,... [COMMIT]]`. It only prints.

The parts are command, solves and sweep. The two versions take turns, so that a machine's drift falls on both.
"""

import sys
from pathlib import Path

import numpy as np

from experiments.benchmarks import command, solves
from experiments.benchmarks.checkouts import LAST_RELEASE, TODAY, Solver, release_and_scratch

TURNS = 8  # that each version goes first; single runs of the command differ by a fifth on shared cores


def show(label: str, then: float, now: float) -> None:
    print(f"{label}: {then:.1f} s → {now:.1f} s, which is {now / then:.2f} times", flush=True)


def of_command(release: Path, folder: Path) -> None:
    versions = ((release, folder / "release"), (TODAY, folder / "today"))
    for place, (label, words, _) in enumerate(command.cases(folder)):
        first, *later = (
            [command.timed(checkout, folder, words, cache) for checkout, cache in versions[::order]][::order]
            for order in (1, *(-1, 1) * TURNS)
        )
        if not place:
            show("the first after installing", *first)
        show(label, *np.median(later, axis=0))


def of_solves(release: Path, folder: Path) -> None:
    with Solver(release, folder) as then, Solver(TODAY, folder) as now:
        for label, scenes, arguments in solves.cases():
            arguments |= {"method": "ours_plus"}
            for solver in (then, now):  # compiling is not timed
                solves.solved(solver, scenes[:1], arguments)
            show(label, *(solves.solved(solver, scenes, arguments)[0] for solver in (then, now)))


def of_sweep(release: Path, folder: Path) -> None:
    for label in ("a sweep from an empty store", "again, with nothing to do"):
        show(label, solves.sweep_seconds(release, folder / "then"), solves.sweep_seconds(TODAY, folder / "now"))


def main(parts: str = "command,solves,sweep", commit: str = LAST_RELEASE) -> None:
    print(f"{commit} → now")
    with release_and_scratch(commit) as (release, folder):
        for part in parts.split(","):
            {"command": of_command, "solves": of_solves, "sweep": of_sweep}[part](release, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
