"""The whole report, from experiments and a way to look up runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stnrsfm.output.atomic import despite_open_files, write_text
from stnrsfm.report import trust
from stnrsfm.report.claims import Judgement, claims_table, judgements
from stnrsfm.report.commands import Commands
from stnrsfm.report.comparison import comparison_table
from stnrsfm.report.experiment import Experiment
from stnrsfm.report.figures import drawn, saved
from stnrsfm.report.forms import write_table
from stnrsfm.report.index import write_index
from stnrsfm.report.overview import overview_of
from stnrsfm.report.page import player_scenes, render_overview, render_page
from stnrsfm.report.records import Lookup, Published, on_current_data
from stnrsfm.report.summary import summary_table
from stnrsfm.report.table import Table


@despite_open_files()
def build_report(
    experiments: Mapping[str, Experiment], lookup: Lookup, published: Published, commands: Commands, folder: Path
) -> list[str]:
    """Write the tables, figures/, README.md and index.html. Returns the names of the figures that have no runs."""
    lookup = on_current_data(lookup, (point for own in experiments.values() for point in own.points()))
    judged = [one for own in experiments.values() for one in judgements(own, lookup, published)]
    tables, pictures = [], []
    for own in experiments.values():
        if table := _table(own, lookup, published, judged):
            tables.append(table := replace(table, command=commands.sweep({"experiment": [own.name]})))
        pictures += [drawn(drawing, table, lookup, commands, folder) for drawing in own.figures]
    if experiments.keys() >= set(trust.EXPERIMENTS):
        command = commands.sweep({"experiment": trust.EXPERIMENTS})
        checks = trust.real_trust_table(experiments, lookup), trust.trust_table(experiments["trust"], lookup)
        tables += [replace(table, command=command) for table in checks]
        chart = trust.trust_chart(experiments, lookup)
        pictures.append(saved("trust", "Expected against true error", chart, (), [command], folder))
    for table in tables:
        write_table(table, folder)

    overview = None
    if paper := next((own for own in experiments.values() if own.exhibits), None):
        overview = overview_of(paper, {t.name: t for t in tables}, {p.name: p for p in pictures}, judged)
        write_text(folder / f"{paper.name}.md", render_overview(overview))
    scenes = player_scenes([point for own in experiments.values() for point in own.grids.get("player", ())], lookup)
    write_text(folder / "index.html", render_page(tables, pictures, scenes, overview, commands))
    write_index(folder)
    return [picture.name for picture in pictures if picture.png is None]


def _table(experiment: Experiment, lookup: Lookup, published: Published, judged: Sequence[Judgement]) -> Table | None:
    if experiment.claims:
        return claims_table(experiment, judged)
    if not experiment.sections:
        return None
    return (summary_table if experiment.summary else comparison_table)(experiment, lookup, published)
