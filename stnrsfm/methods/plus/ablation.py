"""The switches of `ours_plus`."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Ablation:
    """Which parts of the method are in use."""

    each_body: bool = True  # align and solve each body on its own
    links: bool = True
    temporal: bool = True
    exact_start: bool = True
    placement: bool = True  # without it, the depth between bodies is the initialisation's, or that of equal sizes
    symmetry: bool = True
    floor: bool = True  # with a lens, look for one flat floor before a fixed camera
    screening: bool = True  # hide points on the background or the image's edge, and turn the video upright
    cleaning: bool = True  # smooth the tracks, and find their jumps and left-right flips
    shrinking: bool = True  # take away the share of a body's depth that is not believed
