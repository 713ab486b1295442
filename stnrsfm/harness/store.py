"""MLflow: the record of every run."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from stnrsfm.errors import InputError
from stnrsfm.harness.places import results_folder
from stnrsfm.numerics import Array

EXPERIMENT = "stnrsfm"
PAGE_SIZE = 1000
LONGEST_VALUE = 6000
SQLITE = "sqlite:///"


def tracking_uri() -> str:
    """`MLFLOW_TRACKING_URI`, or else SQLite under results/. A relative SQLite path is made absolute."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}{results_folder() / 'mlflow' / 'mlflow.db'}"
    return f"{SQLITE}{Path(uri.removeprefix(SQLITE)).absolute()}" if uri.startswith(SQLITE) else uri


class Store:
    """The project's experiment in one MLflow store. A run counts only once `finish` has been called."""

    def __init__(self) -> None:
        self.uri = tracking_uri()
        try:
            if self.uri.startswith(SQLITE):
                database = Path(self.uri.removeprefix(SQLITE))
                database.parent.mkdir(parents=True, exist_ok=True)
                with FileLock(f"{database}.lock"):  # two processes that create one store at once corrupt it
                    create_database(database)
                    self._open((database.parent / "artifacts").as_uri())
            else:
                self._open(None)
        except (MlflowException, SQLAlchemyError, OSError) as error:
            raise InputError(f"cannot open the MLflow store: {str(error).splitlines()[0]}") from None

    def _open(self, artifacts: str | None) -> None:
        self.client = MlflowClient(self.uri)
        if self.client.get_experiment_by_name(EXPERIMENT) is None:
            try:
                self.client.create_experiment(EXPERIMENT, artifacts)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another machine was first
                    raise
        experiment = self.client.get_experiment_by_name(EXPERIMENT)
        if experiment is None or experiment.lifecycle_stage != "active":
            raise InputError(f"the MLflow experiment '{EXPERIMENT}' is deleted; restore it or use another store")
        self.experiment_id: str = experiment.experiment_id

    def runs(self, **tags: str) -> Iterator[Run]:
        """All runs with these tag values, newest first. The values are hashes, never a user's text."""
        query = " and ".join(f"tags.{key} = '{value}'" for key, value in tags.items())
        token = None
        while True:
            page = self.client.search_runs([self.experiment_id], query, max_results=PAGE_SIZE, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def begin(self, name: str, parameters: Mapping[str, Any], tags: Mapping[str, str]) -> str:
        """Start a run and return its id."""
        run_id: str = self.client.create_run(self.experiment_id, tags=dict(tags), run_name=name).info.run_id
        values = [Param(key, str(value)[:LONGEST_VALUE]) for key, value in parameters.items()]
        self.client.log_batch(run_id, params=values)
        return run_id

    def finish(
        self, run_id: str, metrics: Mapping[str, float], curves: Mapping[str, Array], files: Sequence[Path]
    ) -> None:
        """Store everything, and only then mark the run as finished."""
        now = int(time.time() * 1000)
        points = [Metric(key, value, now, 0) for key, value in metrics.items()]
        for key, curve in curves.items():
            points += [Metric(f"residual/{key}", float(value), now, step) for step, value in enumerate(curve, 1)]
        self.client.log_batch(run_id, metrics=points)
        for path in files:
            self.client.log_artifact(run_id, str(path))
        self.client.set_terminated(run_id)

    def abandon(self, run_id: str, status: str, reason: str) -> None:
        """End a run as FAILED or KILLED."""
        self.client.set_tag(run_id, "error", reason[:LONGEST_VALUE])
        self.client.set_terminated(run_id, status)


def create_database(database: Path) -> None:
    """Build a new store under another name, so that a kill during MLflow's migrations leaves none half made."""
    if database.exists():
        return
    scratch = database.with_name(f".{database.name}.{os.getpid()}.new")
    scratch.unlink(missing_ok=True)
    MlflowClient(f"{SQLITE}{scratch}").search_experiments()
    scratch.replace(database)
