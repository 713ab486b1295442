"""index.html, which holds everything in one file that works offline, and the overview in Markdown."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment

from stnrsfm.harness.studies.records import Record
from stnrsfm.io.output.escaping import markdown_code, markdown_text
from stnrsfm.pictures.player import player_data, templates
from stnrsfm.pictures.subject import Output
from stnrsfm.report.claims import OUTCOMES
from stnrsfm.report.commands import Commands
from stnrsfm.report.figures import Picture
from stnrsfm.report.overview import Overview
from stnrsfm.report.table import Table
from stnrsfm.report.terms import column_label, readable

BYTES_PER_SCENE = 800_000
PAPER_METHOD = "ours"  # the key of the paper's method, whose column comes first


def player_scenes(records: Sequence[Record]) -> list[dict[str, Any]]:
    """Gather the runs that the reader can turn and scrub, thinned to keep the page small."""
    scenes = []
    for record in records:
        if (loaded := record.load()) is not None:
            score = f"e3d {record.metrics['e3d']:.3f}" if "e3d" in record.metrics else ""
            method = readable(column_label(record.method), [record])
            parts = (f"{method} on {loaded[1].title}", record.protocol, score, record.mark)
            output = Output(*loaded, ", ".join(filter(None, parts)))
            scenes.append(player_data(output, BYTES_PER_SCENE, beside_its_files=False))
    return scenes


def anchor(heading: str) -> str:
    """Return the link target that GitHub makes of a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _about(run: Record) -> str:
    """Say where a cell's figure comes from."""
    if run.is_reference:
        return "from the reference results"
    return ", ".join(filter(None, ["" if run.finished else run.status, run.run_id and f"MLflow run {run.run_id}"]))


def _for_the_page(table: Table) -> Table:
    """Keep a table's results under readable names, with the paper's method first, where a phone shows it."""
    table = table.with_readable_names().results_only()
    order = sorted(range(len(table.columns)), key=lambda place: table.columns[place].name != PAPER_METHOD)
    return table.only(order)


def _templates() -> Environment:
    environment = templates(Path(__file__).parent / "templates")
    environment.filters |= {"anchor": anchor, "for_the_page": _for_the_page, "md": markdown_text, "code": markdown_code}
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment


def render_page(
    tables: Sequence[Table],
    pictures: Sequence[Picture] = (),
    scenes: Sequence[dict[str, Any]] = (),
    overview: Overview | None = None,
    commands: Commands = Commands(),  # noqa: B008
) -> str:
    """Write the report's HTML page: the overview, the other results, and a line for each that was not run."""
    runs: dict[tuple[str, str, str], int] = {}  # each command and its run, once, for the cells to point at

    def places(records: Sequence[Record]) -> str:
        named = ((commands.run(run.overrides), _about(run), run.run_id) for run in records if run.overrides)
        return " ".join(dict.fromkeys(str(runs.setdefault(name, len(runs))) for name in named))

    exhibited = {name for entry in overview.entries for name in entry.exhibit.ours} if overview else set()
    return (
        _templates()
        .get_template("page.html")
        .render(
            overview=overview,
            outcomes=OUTCOMES,
            tables=[_for_the_page(table) for table in tables if table.name not in exhibited],
            pictures=[picture for picture in pictures if picture.name not in exhibited],
            scenes=list(scenes),
            places=places,
            runs=runs,
        )
    )


def render_overview(overview: Overview) -> str:
    """Write the overview in Markdown, for the folder of results."""
    return _templates().overlay(autoescape=False).get_template("overview.md").render(overview=overview)
