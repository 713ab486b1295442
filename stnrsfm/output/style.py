"""What all pictures share."""

from pathlib import Path

from matplotlib.figure import Figure

from stnrsfm.output.storage import atomic_path

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
TRUTH_COLOUR = "#9A9A9A"


def colour(index: int) -> str:
    """The colour of a body or a series."""
    return COLOURS[index % len(COLOURS)]


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, *paths: Path) -> None:
    """Write a figure atomically, in the format that each suffix names."""
    for path in paths:
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=150)
