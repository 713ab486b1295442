"""Tables and the outcomes of claims, from runs that the tests make up."""

import re
from dataclasses import replace

import numpy as np
import pytest

from conftest import ROOT
from stnrsfm import Reconstruction, Scene
from stnrsfm.datasets.mocap import PAPER_PAIRS
from stnrsfm.harness.studies.loading import load_study, parse
from stnrsfm.harness.studies.metrics import with_derived
from stnrsfm.harness.studies.records import Record
from stnrsfm.harness.studies.study import Exhibit
from stnrsfm.report.claims import judgements
from stnrsfm.report.comparison import DISTANCE_ROW, comparison_table
from stnrsfm.report.forms import as_markdown
from stnrsfm.report.overview import UNSUPPORTED, Entry, supported_answer
from stnrsfm.report.reference import read_published
from stnrsfm.report.summary import summary_table
from stnrsfm.report.table import Cell, Column, Row, Table

PUBLISHED = read_published()


def outcomes(lookup):
    return {
        (judged_here.claim, judged_here.case): judged_here
        for judged_here in judgements(load_study("claims"), lookup, PUBLISHED)
    }


def as_the_paper_says(point):
    method = point["method"].removesuffix("_tuned")
    scores = {metric: PUBLISHED.get(("table1", point["dataset"], method, metric), 0) for metric in ("e3d", "e_ms")}
    scores["e3d"] = PUBLISHED.get(("table2", point["dataset"], method, "e3d"), scores["e3d"])
    scores |= {"c1_density": 1 - float(point.get("method.lambda1", 0)), "final_residual": 0.01, "iterations": 9}
    return Record("finished", metrics={name: float(value) for name, value in scores.items()})


def test_the_papers_own_figures_meet_its_claims_and_other_figures_do_not():
    def reversed_(point):
        metrics = as_the_paper_says(point).metrics
        return Record("finished", metrics={name: 1 - value for name, value in metrics.items()})

    claims = [
        "errors",
        "baseline_errors",
        "pipeline_errors",
        "segments",
        "pipelines",
        "joint_errors",
        "best",
        "beats_bmm",
        "beats_pnd",
        "temporal",
        "converges",
        "sparsity",
    ]
    for lookup, verdict in (
        (as_the_paper_says, "reproduced"),
        (reversed_, "not reproduced"),
        (lambda point: Record("not run"), "not run"),
    ):
        judged = outcomes(lookup)
        assert {claim: judged[claim, "inferred"].outcome for claim in claims} == dict.fromkeys(claims, verdict)


@pytest.mark.parametrize(
    ("share", "outcome"), [(1.01, "not reproduced"), (0.98, "partly reproduced"), (0.9, "reproduced")]
)
def test_a_lead_is_judged_against_the_published_one(share, outcome):
    def lookup(point):
        return Record("finished", metrics={"e3d": 0.04 * share if point["method"] == "ours" else 0.04})

    judged = outcomes(lookup)["best", "inferred"]
    assert judged.outcome == outcome
    assert "half of its published lead of 8.1%" in judged.test


def test_the_answer_has_only_the_sentences_that_the_runs_support():
    conclusions = load_study("paper").headlines.answer
    judged = list(outcomes(as_the_paper_says).values())
    succeeding = [replace(one, outcome="reproduced") for one in judged]
    assert supported_answer(conclusions, succeeding) == [UNSUPPORTED]
    failing = [replace(one, outcome="not reproduced") for one in judged]
    assert supported_answer(conclusions, failing) == [conclusions[0].says, conclusions[2].says, UNSUPPORTED]


def test_a_users_own_method_may_be_called_ours():
    def heading(method):
        cell = Cell("0.100", runs=[Record("finished", method=method)])
        table = Table("t", "T", [Column("ours", "measured", name="ours")], [Row("scene", [cell])])
        return as_markdown(table).splitlines()[2]

    assert (heading("ours"), heading("mine")) == ("| scene | Kumar 2017 |", "| scene | ours |")


@pytest.mark.parametrize(
    ("perfect", "needed", "outcome"),
    [(8, 1, "reproduced"), (4, 1, "partly reproduced"), (3, 1, "not reproduced"), (6, 0.75, "reproduced")],
)
def test_a_claim_is_judged_by_the_share_of_its_scenes(perfect, needed, outcome):
    def lookup(point):
        return Record("finished", metrics={"e_ms": 0.0 if point["dataset"] in PAPER_PAIRS[:perfect] else 0.1})

    study = load_study("claims")
    claim = study.claims["segments"].model_copy(update={"needed": needed})
    judged, *_ = judgements(study.model_copy(update={"claims": {"segments": claim}}), lookup, PUBLISHED)
    assert judged.outcome == outcome


def test_an_exhibit_is_reproduced_only_if_all_its_claims_are():
    judged = outcomes(as_the_paper_says)
    yes, no, unrun = (judged[claim, "inferred"] for claim in ("segments", "as_printed", "blocks"))
    found = [
        Entry("", Exhibit(shows="", ours=[], data=""), [], [], judged_here).outcome
        for judged_here in ([yes], [yes, no], [no], [yes, unrun])
    ]
    assert found == ["reproduced", "partly reproduced", "not reproduced", "not run"]


def test_a_stale_run_gives_its_claims_no_outcome():
    def lookup(point):
        is_stale = (point["method"], point["dataset"]) == ("bmm_ssc3d", "face_yoga")
        return Record("stale") if is_stale else as_the_paper_says(point)

    stale = {claim for (claim, _), judgement in outcomes(lookup).items() if judgement.outcome == "stale"}
    assert stale == {"pipelines", "pipelines_segment", "pipeline_errors"}


def test_the_overview_has_every_table_and_result_figure_of_the_paper():
    numbers = set(load_study("paper").exhibits)
    assert numbers == {f"Table {n}" for n in range(1, 5)} | {f"Figure {n}" for n in range(4, 19)}


def test_the_distance_from_published_is_a_mean_of_distances_and_bold_leaves_out_our_additions():
    def lookup(point):
        if point["method"] in ("flat", "ours_tuned", "ours_plus"):
            return Record("finished", "run", {"e3d": float(point["method"] == "flat")}, point["dataset"])
        off = 0.004 if "shark" in point["dataset"] or "face" in point["dataset"] else -0.002
        return Record("finished", "run", {"e3d": as_the_paper_says(point).metrics["e3d"] + off}, point["dataset"])

    table = comparison_table(load_study("table2"), lookup, PUBLISHED)
    rows = {row.label: row.cells for row in table.rows if row.section == "inferred"}
    assert [cell.text for cell in rows[DISTANCE_ROW] if cell.text] == ["0.003"] * 5
    assert [column.heading for column, cell in zip(table.columns, rows["mean"], strict=True) if cell.best] == ["ours"]


def test_a_summary_measures_each_section_against_the_first():
    def lookup(point):
        e3d = as_the_paper_says(point).metrics["e3d"] + 0.01 + 0.02 * (point.get("protocol.own_rotation") == "True")
        return Record("finished", metrics={"e3d": e3d, "e3d_global": e3d + 0.05})

    table = summary_table(load_study("choices"), lookup, PUBLISHED)
    found = {row.label: [cell.text for cell in row.cells[1:3]] for row in table.rows}
    assert found["inferred"] == found["cameras: given"] == ["0.000", "0.010"]
    assert (found["own rotation: kept"], found["alignment: once"]) == (["0.020", "0.030"], ["0.050", "0.060"])


def test_the_tuned_setting_is_the_best_of_the_committed_search():
    rows = [
        line.split("|")
        for line in (ROOT / "results/reference/paper/tuning.md").read_text().splitlines()
        if "lambda1=" in line
    ]
    tuned = re.findall(r"(lambda\d): (.*)", (ROOT / "conf/method/ours_tuned.yaml").read_text())
    assert min(rows, key=lambda row: float(row[4]))[1].split() == list(map("=".join, tuned))


def test_metrics_of_an_affinity_with_two_blocks():
    bodies = np.repeat([0, 1], 10)
    affinity = np.where(bodies[:, None] == bodies, 0.9, 0.1)
    shape, found = np.zeros((20, 3, 20)), np.arange(20) % 2
    result = Reconstruction(
        shape=shape,
        rotations=shape[:, :2, :3],
        labels=found,
        spatial_affinity=affinity,
        temporal_affinity=np.eye(20, k=5) + np.eye(20, k=-5),
    )
    stored = Record("finished", load=lambda: (result, Scene(name="", tracks=shape[:, :2], labels=bodies)))
    expected = {"spatial_blocks": 2, "crossing": 0.1, "cut_true": 0.2, "cut_found": 1, "temporal_band": 1}
    assert with_derived(stored, expected).metrics == pytest.approx(expected)


def test_published_figures_of_other_methods_keep_their_own_lines():
    table = comparison_table(load_study("singles"), lambda _: Record("finished", metrics={"e3d": 1}), PUBLISHED)
    assert "| published: Consensus | *0.0431* | *0.1281* |" in as_markdown(table)


def test_a_column_shows_every_metric_unless_it_omits_one():
    contents = {"metrics": ["e3d", "bodies"], "columns": ["ours", "ours_plus"], "omit": {"ours": ["bodies"]}}
    experiment = parse("mine", contents | {"sections": [{"set": {"bodies": "auto"}, "rows": ["demo"]}]})
    table = comparison_table(experiment, lambda point: Record("finished", "run", {"e3d": 0.1, "bodies": 2}), {})
    assert [column.heading for column in table.columns] == ["ours e3d", "ours_plus† e3d", "ours_plus† bodies"]
    assert table.rows[0].cells[-1].text == "2"


def test_the_rows_that_are_set_aside_get_a_mean_of_their_own():
    rows = {"a": {"seed": 1}, "b (set aside)": {"seed": 2}, "c (set aside)": {"seed": 6}}
    experiment = parse("mine", {"columns": ["ours"], "sections": [{"rows": rows}]})
    table = comparison_table(
        experiment, lambda point: Record("finished", "run", {"e3d": int(point["seed"])}, point["seed"]), {}
    )
    assert {row.label: row.cells[0].text for row in table.rows[3:]} == {"mean": "3.000", "mean (set aside)": "4.000"}
