"""The whole report, from experiments and a way to look up runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stnrsfm.harness.report import trust
from stnrsfm.harness.report.claims import Judgement, claims_table, judgements
from stnrsfm.harness.report.commands import Commands
from stnrsfm.harness.report.comparison import comparison_table
from stnrsfm.harness.report.experiment import Experiment
from stnrsfm.harness.report.figures import Picture, pictures_of, saved
from stnrsfm.harness.report.forms import write_table
from stnrsfm.harness.report.leaderboard import leaderboard
from stnrsfm.harness.report.overview import overview_of
from stnrsfm.harness.report.page import player_scenes, render_overview, render_page
from stnrsfm.harness.report.records import Lookup, Published, on_current_data
from stnrsfm.harness.report.settings import combinations
from stnrsfm.harness.report.summary import summary_table
from stnrsfm.harness.report.table import Table
from stnrsfm.harness.report.tuning import tuned
from stnrsfm.io.atomic import despite_open_files, write_text


@dataclass(frozen=True)
class Report:
    tables: list[Table]
    pictures: list[Picture]


@despite_open_files()
def build_report(
    experiments: Mapping[str, Experiment], lookup: Lookup, published: Published, commands: Commands, folder: Path
) -> Report:
    """Write the tables, figures/ and index.html. Each experiment is under the name that asks for it."""
    experiments = {source: tuned(own, lookup) for source, own in experiments.items()}
    lookup = on_current_data(lookup, (point for own in experiments.values() for point in own.points()))
    judged = [one for own in experiments.values() for one in judgements(own, lookup, published)]
    tables: list[Table] = []
    pictures: list[Picture] = []
    for source, own in experiments.items():
        command = commands.sweep({"experiment": [source]})
        made = [
            replace(table, command=command, digits=own.digits, maths=own.maths, latex=own.latex)
            for table in _tables(own, lookup, published, judged)
        ]
        tables += made
        pictures += pictures_of(own, made[-1] if made else None, lookup, commands, folder)
    if experiments.keys() >= set(trust.JUDGED_EXPERIMENTS):
        command = commands.sweep({"experiment": trust.JUDGED_EXPERIMENTS})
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
    shown = [
        point for own in experiments.values() if "player" in own.grids for point in combinations(own.grids["player"])
    ]
    write_text(folder / "index.html", render_page(tables, pictures, player_scenes(shown, lookup), overview, commands))
    return Report(tables, pictures)


def _tables(
    experiment: Experiment, lookup: Lookup, published: Published, judged: Sequence[Judgement]
) -> Iterator[Table]:
    if experiment.claims:
        yield claims_table(experiment, judged)
    elif experiment.summary:
        yield summary_table(experiment, lookup, published)
    elif experiment.leaderboard:
        yield leaderboard(experiment, lookup)
        scenes = experiment.model_copy(update={"metrics": experiment.metrics[:1], "against": ""})
        table = comparison_table(scenes, lookup, published)
        yield replace(table, name=f"{table.name}_scenes", title=f"{table.title}, scene by scene", transposed=True)
    elif experiment.sections:
        yield comparison_table(experiment, lookup, published)
