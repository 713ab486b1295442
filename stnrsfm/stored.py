"""`runs`: what the MLflow store holds, for one's own analysis."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame


def runs(uri: str | None = None) -> "DataFrame":
    """Every run in the MLflow store, the newest first.

    Args:
        uri: the store's address; by default `MLFLOW_TRACKING_URI`, or else results/mlflow/ in the working directory.

    Returns:
        A row for each run, with `run_id`, `status`, `started`, `dataset`, `method`, `protocol`, `seed`, the other
        settings and the metrics. A metric that has a setting's name, such as `bodies`, becomes `found_bodies`.

    Raises:
        InputError: there is no such store.
    """
    from stnrsfm.harness.store.frame import runs_frame  # here, so that `import stnrsfm` does not load MLflow

    return runs_frame(uri)
