"""Time an iteration of `ours` on Stretch+Yoga against the direct transcription, in one run.

python -m experiments.benchmark_iteration
"""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from experiments.transcription import Transcription
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.mocap import composed
from stnrsfm.methods import UnionOfSubspaces
from stnrsfm.numerics.geometry import rms_radius
from stnrsfm.numerics.threads import block_parallelism


def seconds_per_iteration(iterate: Callable[[float], object], settings: UnionOfSubspaces, count: int) -> float:
    """The mean time of the first `count` iterations of the β schedule."""
    start = time.perf_counter()
    for step in range(count):
        iterate(settings.beta * settings.rho**step)
    return (time.perf_counter() - start) / count


def main() -> None:
    scene, settings, count = composed(["stretch", "yoga"], Protocol()), UnionOfSubspaces(), 60
    assert scene.rotations is not None
    tracks = scene.tracks / rms_radius(scene.tracks)
    fast = settings.start(tracks, scene.rotations)
    with block_parallelism():
        ours = seconds_per_iteration(fast.iterate, settings, count)
    print(f"ours: {1e3 * ours:.1f} ms an iteration")
    # At this size BLAS threads can slow the transcription down, so it is timed both ways.
    for label, threads in (("default BLAS threads", None), ("one BLAS thread", 1)):
        direct = Transcription(tracks, scene.rotations, settings)
        with threadpool_limits(threads):
            seconds = seconds_per_iteration(direct.iterate, settings, count)
        print(f"transcription, {label}: {1e3 * seconds:.1f} ms, {seconds / ours:.1f} times as long")
    difference = np.linalg.norm(fast.shape.ravel() - direct.S.ravel()) / np.linalg.norm(direct.S)
    print(f"relative difference in S after {count} iterations: {difference:.1e}")


if __name__ == "__main__":
    main()
