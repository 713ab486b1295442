"""A reconstruction as a GIF."""

from pathlib import Path

from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from stnrsfm.numerics.geometry import evenly
from stnrsfm.output.pictures import VIEWPOINTS, draw_frame, extent
from stnrsfm.output.style import plain
from stnrsfm.output.views import View

MOST_FRAMES = 100


def write_gif(path: Path, view: View, title: str) -> None:
    """Up to 100 frames, from two viewpoints."""
    frames = evenly(len(view.shape), MOST_FRAMES)
    limits = extent(view, frames, list(VIEWPOINTS.values()))
    figure = Figure(figsize=(8, 3.6))
    panels = figure.subplots(1, 2, gridspec_kw={"left": 0.02, "right": 0.98, "bottom": 0.02, "top": 0.8})
    writer = PillowWriter(fps=12)
    with writer.saving(figure, path, dpi=80):
        for frame in frames:
            figure.suptitle(plain(f"{title}, frame {frame}\n{view.verdict}".strip()), fontsize=10)
            for axes, (name, viewpoint) in zip(panels, VIEWPOINTS.items(), strict=True):
                for drawn in list(axes.collections):
                    drawn.remove()
                draw_frame(axes, view, frame, viewpoint)
                axes.set(xlim=limits[0], ylim=limits[1], title=name)
            writer.grab_frame()
