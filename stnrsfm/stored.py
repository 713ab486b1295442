"""`runs`: what the MLflow store holds, for one's own analysis."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame


def runs(uri: str | None = None) -> "DataFrame":
    """Every run in the MLflow store, the newest first.

    Args:
        uri: the store's address; by default `MLFLOW_TRACKING_URI`, or else the one in results/.

    Returns:
        A row for each run, with `run_id`, `status`, `started`, `dataset`, `method`, `protocol`, `seed`, the other
        settings and the metrics. A metric that has a setting's name, such as `bodies`, becomes `found_bodies`.

    Raises:
        InputError: there is no such store.
    """
    # By name, so that neither `import stnrsfm` nor a method's code version takes in the harness.
    frame: DataFrame = import_module("stnrsfm.harness.frame").runs_frame(uri)
    return frame
