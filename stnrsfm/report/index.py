"""README.md: what a folder of results holds."""

from pathlib import Path
from urllib.parse import quote

from stnrsfm.output.atomic import write_text
from stnrsfm.output.escaping import markdown_text

OPENING = "# Results\n\n`stnrsfm-report` writes this index."
OF_THE_PAPER = ("paper", "table", "claims", "choices", "segmentation", "tuning", "corrections")
# By how the name begins, and in this order.
KINDS = dict.fromkeys(OF_THE_PAPER, "The paper") | {"speed": "Speed and memory", "": "Other tables"}


def write_index(folder: Path) -> None:
    """Every table under its title, and every figure. A README.md that someone else wrote is left alone."""
    index = folder / "README.md"
    if index.exists() and not index.read_bytes().startswith(OPENING.encode()):
        return
    listed: dict[str, list[str]] = {heading: [] for heading in KINDS.values()}
    starts = {path: next(filter(path.name.startswith, KINDS)) for path in folder.glob("*.md") if path != index}
    for path in sorted(starts, key=lambda path: (list(KINDS).index(starts[path]), path)):
        title = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0].removeprefix("# ")
        forms = [other for suffix in (".csv", ".tex") if (other := path.with_suffix(suffix)).exists()]
        links = "".join(f" · [{other.suffix[1:]}]({quote(other.name)})" for other in forms)
        listed[KINDS[starts[path]]].append(f"- [{title}]({quote(path.name)}){links}")
    figures = sorted(folder.glob("figures/*.png"))
    listed["Figures"] = [f"- [{markdown_text(path.stem)}](figures/{quote(path.name)})" for path in figures]
    sections = [f"## {heading}\n\n" + "\n".join(lines) for heading, lines in listed.items() if lines]
    write_text(index, "\n\n".join([OPENING, *sections]) + "\n")
