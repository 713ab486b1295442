"""What the report knows about runs. The harness supplies them."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stnrsfm.scene import Reconstruction, Scene

Point = dict[str, str]  # setting -> value, as on the command line
NOT_RUN, NO_DATA = "not run", "no data"
_LEAVE_THE_DATA = ("method", "bodies", "cameras", "focal", "distortion", "fisheye", "model")


@dataclass(frozen=True)
class Record:
    """The run that stands for one configuration."""

    status: str  # finished, failed, no data, waiting or not run
    run_id: str = ""
    metrics: Mapping[str, float] = field(default_factory=dict)
    data_checksum: str = ""
    started: int = 0
    load: Callable[[], tuple[Reconstruction, Scene] | None] = lambda: None  # None if the artifacts are gone
    point: Point = field(default_factory=dict)  # what was asked for
    settings: Mapping[str, str] = field(default_factory=dict)  # all that the run had, defaults included
    misfit: str = ""  # the warning, if its answer does not reproject

    @property
    def finished(self) -> bool:
        return self.status == "finished"

    @property
    def method(self) -> str:
        return self.point.get("method", "ours")

    @property
    def protocol(self) -> str:
        """Empty if its scene is not composed."""
        return self.settings.get("dataset.protocol.name", "")


Lookup = Callable[[Point], Record]


def on_current_data(lookup: Lookup, points: Iterable[Point]) -> Lookup:
    """Runs that are compared must have seen the same data. Those on other data than a scene's newest do not count."""

    def scene_of(point: Point) -> frozenset[tuple[str, str]]:
        return frozenset(
            item for item in point.items() if item[0].lstrip("?+").partition(".")[0] not in _LEAVE_THE_DATA
        )

    runs = defaultdict(list)
    for point in points:
        if (record := lookup(point)).finished:
            runs[scene_of(point)].append(record)

    def current(point: Point) -> Record:
        record = lookup(point)
        newest = max(runs[scene_of(point)], key=lambda run: run.started, default=record)
        stale = record.finished and record.data_checksum != newest.data_checksum
        return Record(NOT_RUN, point=point) if stale else record

    return current


def status_of(records: Sequence[Record]) -> str:
    """That of runs which are needed together: finished, incomplete, or why none of them is there."""
    unfinished = [record.status for record in records if not record.finished]
    return "finished" if not unfinished else unfinished[0] if len(unfinished) == len(records) else "incomplete"


Published = dict[tuple[str, str, str, str], str]  # (table, row, method, metric) -> the figure as printed


def read_published(path: Path) -> Published:
    """Other people's figures."""
    with path.open(encoding="utf-8", newline="") as file:
        return {(row["table"], row["row"], row["method"], row["metric"]): row["value"] for row in csv.DictReader(file)}
