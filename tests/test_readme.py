"""The README's figures are those of the reference results."""

import csv
import re

from conftest import ROOT

README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
REFERENCE = ROOT / "results/reference"


def cells(table, source="measured"):
    with (REFERENCE / f"{table}.csv").open(encoding="utf-8") as file:
        lines = [line for line in csv.DictReader(file) if line["source"] == source]
    return {(line["section"], line["row"], line["column"]): line["value"] for line in lines}


def seconds(page, row):
    """The first figure in a row of a table of timings."""
    text = (REFERENCE / "speed" / page).read_text(encoding="utf-8")
    return float(re.search(rf"^\| {row} \| ([\d.]+) \|", text, re.MULTILINE)[1])


def test_the_table_has_the_means_and_the_counts_of_tables_1_and_2():
    for label, source, protocol in (
        ("as published", "published", "inferred"),
        ("measured under inferred", "measured", "inferred"),
        ("measured under separated", "measured", "separated"),
    ):
        errors, table1 = cells("paper/table2", source), cells("paper/table1", source)
        means = [
            errors.get((protocol, "mean", name), "") for name in ("bmm", "pnd", "zhu", "kumar", "ours", "ours_plus†")
        ]
        pairs = [row for section, row, column in table1 if (section, column) == (protocol, "ours e_ms") and "_" in row]
        perfect = sum(float(table1[protocol, pair, "ours e_ms"]) == 0 for pair in pairs)
        assert " ".join(f"| {label} | {' | '.join(means)} | {perfect} |".split()) in README


def test_the_reference_supports_each_sentence_of_the_answer():
    answer = re.findall(r"^- \*\*(.*)\*\*$", (REFERENCE / "paper/paper.md").read_text(encoding="utf-8"), re.MULTILINE)
    phrases = (
        "As printed, the algorithm fails",
        "reaches either the published errors or perfect segmentation",
        "On average it is no more accurate than BMM or PND",
    )
    for phrase, sentence in zip(phrases, answer, strict=True):
        assert phrase in sentence
        assert phrase in README


def test_the_benchmark_and_the_timings_are_the_references():
    scores = {row: value for (_, row, column), value in cells("benchmark/benchmark").items() if column == "e3d"}
    ours_plus = scores.pop("ours_plus†")
    best = min((score for method, score in scores.items() if "true bodies" not in method), key=float)
    assert f"`ours_plus` has an error of {ours_plus}, and the best baseline {best}," in README
    assert (
        f"[{seconds('speed.md', 'Kumar 2017, 28,564 points'):.0f} seconds](results/reference/speed/speed.md)" in README
    )
    assert f"[{seconds('speed_long.md', '108,000'):.0f} seconds](results/reference/speed/speed_long.md)" in README
