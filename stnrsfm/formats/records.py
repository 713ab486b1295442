"""What the readers return."""

from dataclasses import dataclass, field

import numpy as np

from stnrsfm.numerics import Array


@dataclass(frozen=True)
class Motion:
    """3D points over time, in the file's own axes and units."""

    shape: Array  # (F, 3, P), NaN where missing
    names: tuple[str, ...] | None = None
    up: str = "y"  # the format's convention


@dataclass(kw_only=True)
class TrackFile:
    """2D tracks, any ground truth that came with them, and what the reader concluded."""

    tracks: Array  # (F, 2, P), NaN where unseen
    shape: Array | None = None
    labels: Array | None = None
    rotations: Array | None = None
    intrinsics: Array | None = None
    image_size: Array | None = None
    distortion: Array | None = None
    confidence: Array | None = None  # (F, P)
    skeleton: Array | None = None
    point_names: tuple[str, ...] | None = None
    frame_numbers: Array | None = None
    notes: list[str] = field(default_factory=list)

    def keep_confidence(self, values: Array) -> None:
        """Keep scores (F, P) for the method to weigh by, unless they say no more than which points are seen."""
        stated = values[~np.isnan(self.tracks).any(axis=1) & np.isfinite(values)]
        if len(np.unique(stated)) > 1 and stated.min() >= 0:
            self.confidence = np.where(np.isfinite(values), np.maximum(values, 0), np.median(stated))
