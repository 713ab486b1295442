"""How the jobs of a sweep ended, and what the terminal says of that."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from stnrsfm.io.terminal import printable

SCORES = ("e3d", "e3d_scaled", "e_ms")
MOST_ROWS, MOST_LINES = 60, 5


@dataclass(frozen=True)
class Outcome:
    status: str  # solved, skipped, no data, waiting or failed
    message: str = ""
    metrics: Mapping[str, float] = field(default_factory=dict)
    misfit: str = ""


def print_outcomes(jobs: Sequence[tuple[Sequence[str], Outcome]], with_table: bool) -> None:
    """The counts, what needs attention, and for a plain sweep the scores beside the swept values."""
    counts = Counter(outcome.status for _, outcome in jobs)
    statuses = ["solved", "skipped", "no data", "failed", *["waiting"] * bool(counts["waiting"])]
    print(", ".join(f"{counts[status]} {status}" for status in statuses))
    for message in dict.fromkeys(outcome.message for _, outcome in jobs if outcome.status == "no data"):
        print(f"no data: {message}")
    _print_some([f"waiting: {outcome.message}" for _, outcome in jobs if outcome.status == "waiting"])
    _print_some([f"warning: {' '.join(own)}: {outcome.misfit}" for own, outcome in jobs if outcome.misfit])
    for overrides, outcome in jobs:
        if outcome.status == "failed":
            print(f"failed: {' '.join(overrides)}: {outcome.message}")
    if with_table and any(outcome.metrics for _, outcome in jobs):
        print("\n" + _table(jobs))


def _print_some(lines: Sequence[str]) -> None:
    for line in [*lines[:MOST_LINES], *[f"and {len(lines) - MOST_LINES} more like it"] * (len(lines) > MOST_LINES)]:
        print(printable(line))


def _table(jobs: Sequence[tuple[Sequence[str], Outcome]]) -> str:
    settings = pd.DataFrame([dict(printable(own).partition("=")[::2] for own in overrides) for overrides, _ in jobs])
    scores = pd.DataFrame([dict(outcome.metrics) for _, outcome in jobs]).filter([*SCORES, "solve_seconds"])
    table = pd.concat([settings.loc[:, settings.nunique() > 1], scores], axis=1)
    return str(table.to_string(index=False, na_rep="-", float_format="{:.3f}".format, max_rows=MOST_ROWS))
