"""Studies and sweeps that are too large are refused before anything is expanded."""

import tracemalloc

import pytest

from stnrsfm import InputError
from stnrsfm.harness.studies.loading import load_studies
from stnrsfm.harness.studies.planning import swept_grid

TABLE = "columns: [flat]\nsections: [{rows: [demo]}]\n"
THIRTY = list(range(30))
GRID = {f"k{place}": THIRTY for place in range(5)}


def nested(first, level):
    """Nine levels, each of which holds the one before nine times."""
    return f"notes:\n  - &a0 {first}\n" + "".join(f"  - &a{n + 1} {level(n)}\n" for n in range(9))


TOO_LARGE = {
    "seeds": TABLE + "seeds: 20240101",
    "grid": TABLE + f"grids: {{all: {GRID}}}",
    "each": f"columns: [flat]\nsections: [{{rows: [demo], each: {GRID}}}]",
    "tuning": TABLE + f"tune: {{rows: [trio], grids: {{flat: {GRID}}}}}",
    "figure": TABLE + f"figures: {{f: {{kind: residuals, title: t, runs: [{GRID}]}}}}",
    "product": TABLE + f"seeds: 5000\ncurves: {{noise: {THIRTY}}}",
    "cells": f"columns: {[f'm{n}' for n in range(400)]}\nsections: [{{rows: {[f'd{n}' for n in range(400)]}}}]",
    "aliases": TABLE + nested("[x]", lambda n: f"[{', '.join([f'*a{n}'] * 9)}]"),
    "merges": TABLE + nested("{x: 1}", lambda n: f"{{<<: [{', '.join([f'*a{n}'] * 9)}]}}"),
    "references": TABLE + nested("x", lambda n: '"' + f"${{notes.{n}}}" * 9 + '"'),
    "relative references": TABLE + nested("x", lambda n: '"' + f"${{.{n}}}" * 9 + '"'),
    "an alias in itself": TABLE + "notes: &a [*a]",
    "nesting": TABLE + "notes: " + "[" * 100 + "]" * 100,
    "bytes": TABLE + "# padding\n" * 200_000,
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_study_past_a_limit_is_refused_in_little_memory(tmp_path, kind):
    (study := tmp_path / "study.yaml").write_text(TOO_LARGE[kind])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"study\.yaml.*the limit"):
            load_studies([str(study)])
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("arguments", [["seed=range(1000000000)"], ["seed=range(400)", "noise=range(400)"]])
def test_so_is_a_sweep(arguments):
    with pytest.raises(InputError, match="the limit is 100,000"):
        swept_grid(arguments)


def test_a_large_study_with_aliases_and_references_is_below_the_limits(tmp_path):
    rows = {f"take {n}": {"dataset.path": f"{n}.mat"} for n in range(1000)}
    sections = f"sections: [{{title: '${{title}}', rows: &rows {rows}}}, {{rows: *rows}}]"
    (study := tmp_path / "study.yaml").write_text(f"title: Takes\ncolumns: [flat, bmm]\nseeds: 20\n{sections}")
    assert len(load_studies([str(study)])[str(study)].runs()) == 80_000


def test_studies_that_include_each_other_many_times_are_read_once(tmp_path):
    for level in range(25):
        (tmp_path / f"{level}.yaml").write_text(f"include: [{level + 1}.yaml, ./{level + 1}.yaml]")
    (tmp_path / "25.yaml").write_text(TABLE)
    assert len(load_studies([str(tmp_path / "0.yaml")])) == 26
