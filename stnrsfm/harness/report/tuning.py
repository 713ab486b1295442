"""Choosing each column's settings on some rows, for scoring on the others."""

from statistics import fmean

from stnrsfm.harness.report.derived import with_derived
from stnrsfm.harness.report.experiment import Experiment
from stnrsfm.harness.report.records import Lookup, Point


def tuned(experiment: Experiment, lookup: Lookup) -> Experiment:
    """With the best setting of each grid whose runs have all been tried. A setting that fails on any row loses."""
    if (tune := experiment.tune) is None:
        return experiment
    metric = tune.metric or experiment.metrics[0]
    sign = -1 if metric in experiment.higher_is_better else 1

    def best(column: str) -> Point | None:
        scores = []
        for setting, points in experiment.candidates(column):
            runs = [with_derived(lookup(point), [metric]) for point in points]
            if any(run.status not in ("finished", "failed") for run in runs):
                return None
            if runs and all(metric in run.metrics for run in runs):
                scores.append((sign * fmean(run.metrics[metric] for run in runs), setting))
        return min(scores, key=lambda score: score[0])[1] if scores else None

    return experiment.model_copy(update={"tuned": {column: best(column) for column in tune.grids}})
