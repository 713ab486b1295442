"""Metrics that are computed from a run's stored affinities, so that they need no run of their own."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from stnrsfm.numerics import Array
from stnrsfm.numerics.spectral import cluster_count
from stnrsfm.report.records import Record
from stnrsfm.scene import Reconstruction, Scene

NEIGHBOURS = 5  # frames to either side
MOST_BLOCKS = 30  # of frames; the paper's picture outlines about half as many


def normalised_cut(affinity: Array, labels: Array) -> float:
    """Each cluster's share of affinity that leaves it, summed: what spectral clustering tries to minimise."""
    members = (labels == label for label in np.unique(labels))
    return float(sum(affinity[own][:, ~own].sum() / affinity[own].sum() for own in members))


def _share(affinity: Array, where: Array) -> float:
    return float(affinity[where].sum() / affinity.sum())


def _band(affinity: Array) -> float:
    frames = np.arange(len(affinity))
    return _share(affinity, np.abs(frames[:, None] - frames) <= NEIGHBOURS)


# Each takes an affinity, the labels that were found and the true ones.
DERIVED: dict[str, tuple[str, Callable[[Array, Array, Array], float]]] = {
    "spatial_blocks": ("spatial_affinity", lambda affinity, found, true: cluster_count(affinity, 0)),
    "temporal_blocks": ("temporal_affinity", lambda affinity, found, true: cluster_count(affinity, 0, MOST_BLOCKS)),
    "temporal_band": ("temporal_affinity", lambda affinity, found, true: _band(affinity)),
    "crossing": ("spatial_affinity", lambda affinity, found, true: _share(affinity, true[:, None] != true)),
    "cut_found": ("spatial_affinity", lambda affinity, found, true: normalised_cut(affinity, found)),
    "cut_true": ("spatial_affinity", lambda affinity, found, true: normalised_cut(affinity, true)),
}


def with_derived(record: Record, names: Collection[str]) -> Record:
    """The record, with those of these metrics that its stored result gives."""
    if not (wanted := DERIVED.keys() & names) or (loaded := record.load()) is None:
        return record
    return replace(record, metrics={**record.metrics, **_derived(*loaded, wanted)})


def _derived(result: Reconstruction, scene: Scene, names: Collection[str]) -> dict[str, float]:
    if scene.labels is None:
        return {}
    found = {name: getattr(result, DERIVED[name][0]) for name in names}
    return {
        name: DERIVED[name][1](affinity, result.body_of_each_point(), scene.labels)
        for name, affinity in found.items()
        if affinity is not None
    }
