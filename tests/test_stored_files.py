"""What earlier releases stored still opens. tests/fixtures/README.md describes the files."""

import csv
import json
import re
import shutil

import numpy as np
import pytest

import stnrsfm
from conftest import ROOT
from stnrsfm import command, load_model, load_result
from stnrsfm.harness.jobs.composing import compose_job, open_hydra

FIXTURES = ROOT / "tests/fixtures"
EARLIER_RELEASES = ("ce1e746", "22ebf9b", "cb9f9fc")


@pytest.mark.slow
def test_jobs_keep_the_fingerprints_that_stored_runs_have(monkeypatch):
    monkeypatch.delenv("STNRSFM_PND_DIR", raising=False)
    pinned = json.loads((FIXTURES / "fingerprints.json").read_text())
    with open_hydra():
        assert [overrides for key, overrides in pinned.items() if compose_job(overrides).fingerprint != key] == []


@pytest.mark.parametrize("release", [*EARLIER_RELEASES, "1c53dfe"])
def test_a_result_opens_with_every_key(release):
    result = load_result(FIXTURES / release / "result.npz")
    opened = vars(result) | {"format_version": 1}
    opened |= {f"residual_{name}": value for name, value in result.residuals.items()}
    opened |= {f"detail_{name}": value for name, value in result.details.items()}
    for key, value in np.load(FIXTURES / release / "result.npz").items():
        np.testing.assert_array_equal(opened[key], value, err_msg=key)


def test_a_model_opens_with_every_key():
    opened = vars(load_model(FIXTURES / "cb9f9fc/model.npz")) | {"format_version": 1}
    for key, value in np.load(FIXTURES / "cb9f9fc/model.npz").items():
        np.testing.assert_array_equal(opened[key], value, err_msg=key)


def test_the_command_keeps_a_result_that_a_release_left_in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "scene.npz", "1c53dfe.npz")
    shutil.copytree(FIXTURES / "1c53dfe", "1c53dfe_3d")
    command.main(["1c53dfe.npz", "--method=flat"])
    assert (tmp_path / "1c53dfe_3d/earlier/result.npz").read_bytes() == (FIXTURES / "1c53dfe/result.npz").read_bytes()


def test_a_store_gives_the_releases_table_with_headings_that_say_whose_code_made_it(desk):
    shutil.rmtree(desk.folder / "store")
    shutil.unpack_archive(FIXTURES / "store.zip", desk.folder)
    shutil.copy(FIXTURES / "1c53dfe/study.yaml", desk.folder)
    desk.report("experiment=study.yaml")
    then = list(csv.DictReader((FIXTURES / "1c53dfe/study.csv").read_text().splitlines()))
    now = list(csv.DictReader(desk.text("study.csv").splitlines()))
    for line in now:
        line["column"], marks = re.subn(r" \[code \w{7} of stnrsfm 0\.4\.0\]$", "", line["column"])
        assert marks == 1
    assert [{key: line[key] for key in then[0]} for line in now] == then
    assert "Every method was told the true number of bodies." in desk.text("study.md")

    for release in EARLIER_RELEASES:
        settings = f"{{dataset: file, dataset.path: {release}.npz, method.max_iterations: 20}}"
        figure = f"figures: {{{release}: {{kind: affinities, title: Stored, runs: [{settings}]}}}}"
        desk.write({"study.yaml": f"digits: 9\ncolumns: [ours]\nsections: [{{rows: {{a: {settings}}}}}]\n{figure}"})
        desk.report("experiment=study.yaml")
        metrics = json.loads((FIXTURES / release / "metrics.json").read_text())
        assert list(desk.cells().values()) == [f"{metrics['e3d']:.9f}"]
        assert (desk.folder / f"results/figures/{release}.png").is_file()  # drawn from the run's files
    assert len(stnrsfm.runs(desk.uri)) == 9
