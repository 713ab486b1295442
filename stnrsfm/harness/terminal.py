"""What a single run shows on the terminal."""

import shlex

from stnrsfm.api.metrics import METRICS
from stnrsfm.harness.outputs import caption
from stnrsfm.harness.places import shown
from stnrsfm.harness.runner import Finished, Prepared
from stnrsfm.io.terminal import print_verdict

SCORES_PER_LINE = 5
EXACT_FIT = 5e-4


def print_summary(prepared: Prepared, finished: Finished, store_uri: str) -> None:
    """How far to believe the results, then the results and where they went."""
    print_verdict(finished.verdict, finished.warnings)
    metrics = dict(finished.metrics)
    if metrics.get("e_reprojection", 1) < EXACT_FIT:  # such a method keeps the points on their rays, right or wrong
        del metrics["e_reprojection"]
    nouns = {"frames": "frame", "points": "point", "bodies": "body", "activities": "activity"}
    sizes = [
        f"{metrics[many]:g} {one if metrics[many] == 1 else many}" for many, one in nouns.items() if many in metrics
    ]
    print(f"{caption(prepared.job, prepared.scene)}: {', '.join(sizes)}")
    scores = [f"{name} {metrics[name]:.3f}" for name in METRICS if name in metrics]
    for start in range(0, len(scores), SCORES_PER_LINE):
        print("  " + "   ".join(scores[start : start + SCORES_PER_LINE]))
    if "focal" in metrics and "distance_0" in metrics:
        distances = [value for name, value in metrics.items() if name.startswith("distance_")]
        listed = ", ".join(f"{distance:.4g}" for distance in distances[:8])
        print(f"  focal length {metrics['focal']:.4g}; distances from the camera {listed}")
    if metrics.get("rejected_share"):
        share, noise = metrics["rejected_share"], metrics.get("noise", 0)
        print(f"  {share:.1%} of the observations were rejected as wrong; the noise is {noise:.2g}")
    if metrics["filled_share"]:
        print(f"  {metrics['filled_share']:.1%} of the observations were missing and are filled in")
    status = "converged" if metrics["converged"] else "not converged"
    steps = f" after {metrics['iterations']:g} iterations" if "iterations" in metrics else ""
    print(f"  {status}{steps}, {metrics['solve_seconds']:.1f} s, {metrics['peak_memory_mb']:.0f} MB")
    print(f"  files:  {shown(finished.files[0].parent)} ({', '.join(path.name for path in finished.files)})")
    if finished.unlogged:
        return
    if store_uri.startswith("sqlite"):
        print(f"  MLflow: run {finished.run_id}; browse with `mlflow ui --backend-store-uri {shlex.quote(store_uri)}`")
    else:
        print(f"  MLflow: run {finished.run_id} in the store at MLFLOW_TRACKING_URI")
