"""What the figures that matplotlib draws share."""

from pathlib import Path

from matplotlib.figure import Figure

from stnrsfm.output.atomic import atomic_path


def plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, *paths: Path) -> None:
    """Write a figure atomically, in the format that each suffix names."""
    for path in paths:
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=150)
