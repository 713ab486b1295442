"""Spreads, paired tests and tuning, on scores that the tests make up."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_rel

from stnrsfm.harness.studies.loading import parse
from stnrsfm.harness.studies.records import Record
from stnrsfm.harness.studies.sample import Sample
from stnrsfm.harness.studies.tuning import tuned
from stnrsfm.report.comparison import comparison_table
from stnrsfm.report.curves import over_a_setting
from stnrsfm.report.forms import as_csv, as_markdown
from stnrsfm.report.latex import as_latex
from stnrsfm.report.leaderboard import leaderboard
from stnrsfm.report.statistics import Difference, holm_corrected, paired_test
from stnrsfm.report.summary import summary_table

STUDY = {"columns": ["a", "b"], "seeds": 5, "against": "a", "sections": [{"rows": ["one", "two", "three"]}]}


def sample(values):
    return Sample(np.asarray(values, float), range(len(values)), are_draws=False)


def made_up(score, data=lambda point: f"{point['dataset']} {point.get('seed')}"):
    return lambda point: Record("finished", "id", {"e3d": score(point)}, data(point), overrides=point)


# Scenes whose errors differ tenfold give differences with heavy tails, and make the test cautious.
@pytest.mark.parametrize(
    ("count", "unlike", "fewest"), [(3, 0, 0.035), (10, 0, 0.035), (24, 0.3, 0.035), (10, 1, 0.01)]
)
def test_with_no_true_difference_one_test_in_twenty_rejects(count, unlike, fewest):
    rng = np.random.default_rng(0)
    scores = rng.lognormal(-2, unlike, (1500, 1, count)) * rng.lognormal(0, 0.1, (1500, 2, count))
    tests = [paired_test(sample(one), sample(other)) for one, other in scores]
    assert fewest < np.mean([test.p < 0.05 for test in tests]) < 0.065
    assert all((test.p < 0.05) == (test.low * test.high > 0) for test in tests)
    assert tests[0].p == pytest.approx(ttest_rel(*scores[0]).pvalue)


def test_holms_correction_of_a_worked_example():
    tests = [Difference(0, 0, 0, p, p) for p in (0.01, 0.04, 0.03, 0.005, 0.6)]
    assert [test.p for test in holm_corrected(tests)] == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


@pytest.mark.slow
@pytest.mark.parametrize("against", ["a", ""])
def test_with_no_true_difference_at_most_one_table_in_twenty_has_a_bold_cell(against):
    rng = np.random.default_rng(0)
    rows = {"sections": [{"rows": [f"scene {number}" for number in range(6)]}], "columns": list("abc")}
    study = parse("mine", rows | {"seeds": 3, "against": against})
    tables = (comparison_table(study, made_up(lambda _: rng.normal(0.2, 0.02)), {}) for _ in range(400))
    share = np.mean([any(cell.best for row in table.rows for cell in row.cells) for table in tables])
    assert share < 0.07  # 0.05, and two standard errors of this estimate; without the correction it is 0.26


def test_rows_with_the_same_data_are_one_scene():
    rows = {"a": {"camera_rank": 4}, "b": {"camera_rank": 5}, "c": {"camera_rank": 6}}
    contents = {"columns": ["flat", "bmm"], "against": "flat", "sections": [{"rows": rows}]}
    lookup = made_up(
        lambda point: 0.1 * int(point["camera_rank"]) if point["method"] == "bmm" else 9,
        data=lambda point: point.get("dataset", "demo"),
    )
    table = comparison_table(parse("mine", contents), lookup, {})
    mean = table.rows[-1].cells[1]
    assert (mean.text, mean.count, mean.test, mean.best) == ("0.500", 1, None, False)
    assert "count as one scene" in table.key
    rows["d"] = {"dataset": "other", "camera_rank": 1}
    mean = comparison_table(parse("mine", contents), lookup, {}).rows[-1].cells[1]
    assert (mean.text, mean.count) == ("0.300", 2)


@pytest.mark.parametrize("title", ["", "The same"])
def test_sections_with_one_title_all_count(title):
    sections = [{"title": title, "rows": rows} for rows in (["1", "2"], ["3", "6"], ["1", "2"])]  # one is a repeat
    study = parse("mine", {"columns": ["a"], "sections": sections, "summary": {"e3d": ["mean"]}})
    lookup = made_up(lambda point: int(point["dataset"]))
    board = leaderboard(study, lookup)
    assert [cell.text for cell in board.rows[0].cells[::3]] == ["3.000", "1.500"]
    assert "over 4 scenes" in board.key
    assert len(comparison_table(study, lookup, {}).sections()) == len(summary_table(study, lookup, {}).rows) == 2


def test_bold_needs_more_than_chance():
    def score(point):
        seed = int(point["seed"])
        gain = {"one": 0.01 + 0.001 * (seed % 2), "two": 0.01 + 0.05 * (-1) ** seed, "three": -0.02 - 0.001 * seed}
        return 0.2 + 0.1 * seed - gain[point["dataset"]] * (point["method"] == "b")

    table = comparison_table(parse("mine", STUDY), made_up(score), {})
    assert [[cell.best for cell in row.cells] for row in table.rows] == [[0, 1], [0, 0], [1, 0], [0, 0]]
    assert "| one | 0.400 ± 0.158 (n=5) | **0.390** ± 0.158 (n=5) |" in as_markdown(table)
    assert table.rows[-1].cells[0].count == 3  # scenes
    assert as_csv(table).splitlines()[2].split(",")[7:10] == ["0.158", "5", "-0.0104"]


def test_repeats_of_a_run_with_nothing_random_are_no_evidence():
    lookup = made_up(lambda point: {"a": 0.2, "b": 0.1}[point["method"]], data=lambda point: "the same")
    study = parse("mine", STUDY | {"seeds": 20, "curves": {"camera_rank": [1, 2]}})
    table = comparison_table(study, lookup, {})
    assert {(cell.count, cell.spread, cell.test, cell.best) for row in table.rows for cell in row.cells} == {
        (1, "", None, False)
    }
    assert "nothing in the run is random" in as_markdown(table)
    assert over_a_setting(study, "camera_rank", lookup)[0].get_suptitle() == "n = 1"


def test_a_method_with_chance_of_its_own_counts_each_repeat():
    lookup = made_up(lambda point: 0.1 + 0.01 * int(point["seed"]) * (point["method"] == "b"), lambda point: "same")
    assert [cell.count for cell in comparison_table(parse("mine", STUDY), lookup, {}).rows[0].cells] == [1, 5]


def test_tuning_chooses_on_its_rows_alone_and_shows_its_budget():
    tune = {"rows": ["one"], "grids": {"b": {"method.x": [1, 2, 3], "method.y": [0, 1]}}}
    study = parse("mine", {key: STUDY[key] for key in ("columns", "sections")} | {"tune": tune})
    assert {point["dataset"] for point in study.runs() if point["method"] == "b"} == {"one"}
    assert not any(tuned(study, lambda point: Record("not run")).tuning.chosen.values())

    def score(point):  # the other rows would prefer x = 3
        return abs(int(point.get("method.x", 0)) - (2 if point["dataset"] == "one" else 3)) + int(
            point.get("method.y", 0)
        )

    table = comparison_table(tuned(study, made_up(score)), made_up(score), {})
    assert {row.label: row.cells[1].text for row in table.rows} == {
        **dict.fromkeys(("two", "three", "mean"), "1.000"),
        **{"settings tried": "6", "chosen": "x=2 y=0"},
    }


def test_the_leaderboard_is_ranked_and_its_interval_holds_its_mean():
    study = parse("mine", {key: STUDY[key] for key in ("columns", "sections", "against")} | {"leaderboard": True})
    scores = {"one": 0.1, "two": 0.2, "three": 0.3}
    table = leaderboard(study, made_up(lambda point: scores[point["dataset"]] + (point["method"] == "a")))
    assert [row.label for row in table.rows] == ["b", "a"]
    assert [cell.text for cell in table.rows[0].cells[:2]] == ["0.200", "-0.048 to 0.448"]


def test_latex_has_a_label_and_has_notes_and_maths_only_on_request():
    study = parse("my study", STUDY | {"columns": {"a": {}, "$x_1$ & y": {}}, "notes": ["A note."]})
    table = comparison_table(study, made_up(lambda point: 0.1), {})
    assert r"\label{tab:my-study}" in (plain := as_latex(table))
    assert r"\$x\_1\$ \& y" in plain
    assert "A note" not in plain
    asked = as_latex(replace(table, maths=True, latex=study.latex.model_copy(update={"notes": True})))
    assert r"$x_1$ \& y" in asked
    assert "A note" in asked
