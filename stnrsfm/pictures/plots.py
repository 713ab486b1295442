"""What the figures that matplotlib draws share."""

from contextlib import suppress
from pathlib import Path
from textwrap import fill

from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.transforms import Bbox

FIGURE_WIDTH = 6.0  # inches; at a column's width the text is then about 6 pt
FOOTNOTE_LETTERS = 17  # fit into an inch
FOOTNOTE_LINE = 0.14  # the height of a line, in inches


def plain(text: str, maths: bool = False) -> str:
    """Keep matplotlib from reading a user's text as mathematics, unless it is meant so and matplotlib can."""
    if maths and "$" in text:
        with suppress(ValueError):
            MathTextParser("path").parse(text)
            return text
    return text.replace("$", r"\$")


def save(figure: Figure, *paths: Path, footnote: str = "") -> None:
    """Write a figure in the format that each suffix names."""
    width, height = figure.get_size_inches()
    text = figure.text(0.5, 0, fill(plain(footnote), int(FOOTNOTE_LETTERS * width)), ha="center", va="top", size=7.5)
    below = FOOTNOTE_LINE * (text.get_text().count("\n") + 1.5) if footnote else 0
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # it is laid out once, for all formats
    for legend in figure.legends:  # or it would sink to the new lower edge
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150, bbox_inches=Bbox([[0, -below], [width, height]]))
