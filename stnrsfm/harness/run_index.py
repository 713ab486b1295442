"""Finding the run that stands for a configuration."""

from collections import defaultdict
from functools import partial

from mlflow.entities import Run

from stnrsfm.harness.experiments import Compose, overrides_of, settled
from stnrsfm.harness.report.records import NOT_RUN, Point, Record
from stnrsfm.harness.store import Store, StoreError
from stnrsfm.io.results import load_result, load_scene
from stnrsfm.scene import Reconstruction, Scene


class RunIndex:
    """Maps a configuration to its newest finished run. Only an equal fingerprint matches."""

    def __init__(self, compose: Compose, store: Store) -> None:
        self.compose, self.store = compose, store
        self.runs: dict[str, list[Run]] = defaultdict(list)
        for run in store.runs():
            self.runs[run.data.tags.get("fingerprint", "")].append(run)
        self.records: dict[frozenset[tuple[str, str]], Record] = {}

    def __call__(self, point: Point) -> Record:
        key = frozenset(point.items())
        if key not in self.records:
            point = settled(point, self.compose)
            self.records[key] = self._record(point, self.runs[self.compose(overrides_of(point)).fingerprint])
        return self.records[key]

    def _record(self, point: Point, runs: list[Run]) -> Record:
        if run := next((run for run in runs if run.info.status == "FINISHED"), None):
            metrics, tags = dict(run.data.metrics), run.data.tags
            if metrics.get("untimed"):  # the answer was made elsewhere, and only reading it was timed
                del metrics["solve_seconds"]
            load, misfit = partial(self._artifacts, run.info.run_id), tags.get("misfit", "")
            identity = run.info.run_id, metrics, tags["data_checksum"], run.info.start_time
            return Record("finished", *identity, load, point, run.data.params, misfit)
        if run := next((run for run in runs if run.info.status == "FAILED"), None):
            return Record(run.data.tags.get("outcome", "failed"), run.info.run_id, point=point)
        return Record(NOT_RUN, point=point)

    def _artifacts(self, run_id: str) -> tuple[Reconstruction, Scene] | None:
        try:
            with self.store.files_of(run_id, "result.npz", "scene.npz") as (result, scene):
                return load_result(result), load_scene(scene)
        except StoreError:
            print(f"warning: the files of run {run_id} are gone; a store needs its artifacts/ folder beside it")
            return None
