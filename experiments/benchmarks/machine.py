"""What the benchmarks share: the name of this machine, and how a table of figures is written."""

import os
import time
from collections.abc import Sequence

import numpy as np

from stnrsfm.harness.places import results_folder
from stnrsfm.harness.report.forms import as_markdown
from stnrsfm.harness.report.table import Cell, Column, Row, Table
from stnrsfm.io.atomic import write_text


def multiply_rate() -> float:
    """FLOP/s of a large single-precision product, at the best of three."""
    matrix, seconds = np.ones((4000, 4000), np.float32), []
    for _ in range(3):
        start = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - start)
    return 2 * len(matrix) ** 3 / min(seconds)


def write_result(name: str, title: str, grid: Sequence[Sequence[str]], *notes: str, timed: bool = True) -> None:
    """As results/<name>.md. The `grid` has the headings in its first row, and the labels in its first column."""
    (corner, *headings), *lines = grid
    rows = [Row(label, list(map(Cell, texts))) for label, *texts in lines]
    if timed:
        notes += (
            f"On {os.cpu_count()} cores that multiply at {multiply_rate() / 1e9:.0f} GFLOP/s in single precision.",
        )
    text = as_markdown(Table(name, title, list(map(Column, headings)), rows, list(notes), corner))
    write_text(results_folder() / f"{name}.md", text)
    print(text, flush=True)
