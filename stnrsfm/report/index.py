"""README.md: what a folder of results holds."""

from pathlib import Path
from urllib.parse import quote

from stnrsfm.output.atomic import write_text
from stnrsfm.output.escaping import markdown_text

OPENING = "# Results\n\n`stnrsfm-report` writes this index."
KINDS = {"table": "The paper's tables", "speed": "Speed and memory", "": "Other tables"}  # by how the name begins


def write_index(folder: Path) -> None:
    """Every table under its title, and every figure. A README.md that someone else wrote is left alone."""
    index = folder / "README.md"
    if index.exists() and not index.read_bytes().startswith(OPENING.encode()):
        return
    listed: dict[str, list[str]] = {heading: [] for heading in KINDS.values()}
    for path in sorted(set(folder.glob("*.md")) - {index}):
        title = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0].removeprefix("# ")
        forms = [other for suffix in (".csv", ".tex") if (other := path.with_suffix(suffix)).exists()]
        links = "".join(f" · [{other.suffix[1:]}]({quote(other.name)})" for other in forms)
        heading = next(heading for start, heading in KINDS.items() if path.name.startswith(start))
        listed[heading].append(f"- [{title}]({quote(path.name)}){links}")
    figures = sorted(folder.glob("figures/*.png"))
    listed["Figures"] = [f"- [{markdown_text(path.stem)}](figures/{quote(path.name)})" for path in figures]
    sections = [f"## {heading}\n\n" + "\n".join(lines) for heading, lines in listed.items() if lines]
    write_text(index, "\n\n".join([OPENING, *sections]) + "\n")
