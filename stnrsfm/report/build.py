"""The whole report, from experiments and a way to look up runs."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from stnrsfm.output.atomic import despite_open_files, write_text
from stnrsfm.report import charts, gallery
from stnrsfm.report.claims import claims_table
from stnrsfm.report.comparison import comparison_table
from stnrsfm.report.index import write_index
from stnrsfm.report.page import player_scenes, render_page
from stnrsfm.report.records import Experiment, Lookup, Published
from stnrsfm.report.style import save
from stnrsfm.report.table import write_table
from stnrsfm.report.trust import real_trust_table, trust_chart, trust_table

GALLERIES = {
    "two_stage": "The two-stage pipelines and the joint methods on Dance+Yoga",
    "three_bodies": "Three bodies",
    "face_background": "A face before a background (stand-in)",
    "real_tracks": "Tracks from real video",
    "garg_real": "The real sequences of Garg et al.",
}


@despite_open_files()
def build_report(
    experiments: Mapping[str, Experiment], lookup: Lookup, published: Published, folder: Path
) -> list[str]:
    """Write the tables, figures/, README.md and index.html. Returns the names of the figures that have no runs."""
    tables = [claims_table(experiments, lookup), real_trust_table(experiments, lookup)]
    tables += [trust_table(experiments["trust"], lookup)]
    tables += [
        comparison_table(experiment, lookup, published) for experiment in experiments.values() if experiment.sections
    ]
    for table in tables:
        write_table(table, folder)
    drawn, absent = {}, []
    for name, caption, figure in _figures(experiments, lookup, published):
        png, pdf = (folder / "figures" / f"{name}.{suffix}" for suffix in ("png", "pdf"))
        if figure is None:
            absent.append(name)
        else:
            save(figure, png, pdf)
            drawn[caption] = png
    write_text(
        folder / "index.html", render_page(tables, drawn, player_scenes(experiments["figures"].grids["player"], lookup))
    )
    write_index(folder)
    return absent


def _figures(
    experiments: Mapping[str, Experiment], lookup: Lookup, published: Published
) -> Iterator[tuple[str, str, Figure | None]]:
    yield "trust", "Expected against true error", trust_chart(experiments, lookup)
    for name in ("table2", "table3", "table4"):
        yield f"{name}_bars", experiments[name].title, charts.bar_chart(experiments[name], lookup, published)
    grids = experiments["figures"].grids
    yield "convergence", "Convergence of the eight residuals", charts.convergence_chart(lookup(grids["convergence"][0]))
    yield (
        "sparsity",
        "Sparsity and segmentation against λ1 and λ3",
        charts.sparsity_chart(experiments["figures"], lookup),
    )
    yield "affinity", "Both affinity matrices on Dance+Yoga", gallery.affinities(grids["affinity"][0], lookup)
    yield (
        "robustness",
        "Error against noise and missing data",
        charts.robustness_chart(experiments["robustness"], lookup),
    )
    for name, caption in GALLERIES.items():
        yield name, caption, gallery.reconstructions(grids[name], lookup)
