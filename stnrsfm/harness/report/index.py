"""README.md: what a folder of results holds."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from stnrsfm.io.atomic import write_text
from stnrsfm.io.escaping import markdown_text

OPENING = "# Results\n\n`stnrsfm-report` writes this index."
BENCHMARKS = "speed"  # how the names of their results begin


def write_index(folder: Path, order: Sequence[str] = ()) -> None:
    """Every table, those in `order` first, and every figure. A README.md that someone else wrote is left alone."""
    index = folder / "README.md"
    if index.exists() and not index.read_bytes().startswith(OPENING.encode()):
        return
    listed: dict[str, list[str]] = {"Tables": [], "Speed and memory": []}
    for path in sorted(set(folder.glob("*.md")) - {index}, key=lambda own: ([*order, own.stem].index(own.stem), own)):
        title = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0].removeprefix("# ")
        links = f" · [csv]({quote(path.stem)}.csv)" * path.with_suffix(".csv").exists()
        listed["Speed and memory" if path.name.startswith(BENCHMARKS) else "Tables"].append(
            f"- [{title}]({quote(path.name)}){links}"
        )
    figures = sorted(folder.glob("figures/*.png"))
    listed["Figures"] = [f"- [{markdown_text(path.stem)}](figures/{quote(path.name)})" for path in figures]
    sections = [f"## {heading}\n\n" + "\n".join(lines) for heading, lines in listed.items() if lines]
    write_text(index, "\n\n".join([f"{OPENING} Beside each CSV, it also writes the table in LaTeX.", *sections]) + "\n")
