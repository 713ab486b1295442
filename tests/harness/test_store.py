"""The store: moved, copied, unwell, and given whatever a method reports."""

import json
import math
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import version
from pathlib import Path

import numpy as np
import psutil
import pytest

import stnrsfm.harness  # noqa: F401  (turns MLflow's telemetry off)
from conftest import ROOT, unavailable
from stnrsfm import InputError, load_result
from stnrsfm.cli import report
from stnrsfm.errors import StoreError
from stnrsfm.harness.jobs.composing import compose_job, open_hydra
from stnrsfm.harness.jobs.job import Job
from stnrsfm.harness.running import provenance
from stnrsfm.harness.running.recording import begin, recorded
from stnrsfm.harness.running.solving import prepare, solve
from stnrsfm.harness.store import database
from stnrsfm.harness.store.store import Store, acceptable_keys
from stnrsfm.methods import Flat

QUICK = ("dataset.frames=40", "protocol.degrees_per_frame=12", "pictures=false", "method=flat")


class Talkative:
    def solve(self, problem):
        details = {"steps": np.int64(3), "loss": np.float32(0.5), "gap": np.nan, "loss (final)": np.array(2.0)}
        details |= {"loss [final]": True, "e3d": 0, "../up": math.inf, "note": "fine", "weights": np.ones(3), 7: None}
        return type(flat := Flat().solve(problem))(
            shape=flat.shape, rotations=flat.rotations, details=details, residuals={"‖r‖": [2, 1], "none": []}
        )


@pytest.fixture(scope="module")
def job():
    with open_hydra():
        return compose_job(QUICK)


def logged(job, uri, folder):
    prepared = prepare(job)
    return recorded(
        job, prepared.identity | prepared.facts, partial(Store, uri), folder, partial(solve, prepared, folder)
    )


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_store_works_whole_wherever_it_is_put(shell, job, carry):
    first = logged(job, shell.uri, shell.folder / "out")
    elsewhere = shell.folder / "for the reviewer, é"
    carry(shell.folder / "store", elsewhere)
    before = sorted(shell.folder.glob("store/artifacts/*"))
    second = logged(job, uri := f"sqlite:///{elsewhere}/mlflow.db?timeout=60", shell.folder / "out")
    assert sorted(shell.folder.glob("store/artifacts/*")) == before
    shutil.rmtree(shell.folder / "store", ignore_errors=True)
    for run in (first, second):  # through MLflow itself, as its UI would
        path = Store(uri).client.download_artifacts(run.run_id, "result.npz", str(shell.folder))
        assert load_result(path).shape.shape == (40, 3, 66)


def test_a_database_that_left_its_files_behind_still_finds_them(shell, job):
    run = logged(job, shell.uri, shell.folder / "out")
    shutil.copy(shell.folder / "store/mlflow.db", shell.folder)
    with Store(f"sqlite:///{shell.folder}/mlflow.db").files_of(run.run_id, "metrics.json") as (path,):
        assert json.loads(path.read_text()) == run.metrics


def test_options_stay_in_the_address_and_out_of_the_file_name(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///m.db?timeout=60")
    assert database.tracking_uri() == f"sqlite:///{tmp_path}/m.db?timeout=60"
    assert database.database_of(database.tracking_uri()) == tmp_path / "m.db"
    for uri in ("sqlite://", "sqlite:///:memory:", "sqlite:m.db"):
        with pytest.raises(InputError, match="must name a file"):
            database.database_of(uri)


def test_a_new_database_is_closed_when_it_is_renamed(tmp_path, monkeypatch):
    renamed, replace = {}, Path.replace

    def watched(source, target):
        renamed[target] = [file.path for file in psutil.Process().open_files() if file.path == str(source)]
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    database.create_database(tmp_path / "m.db")
    assert renamed == {tmp_path / "m.db": []}


def test_whatever_a_method_reports_its_run_is_kept(shell, job):
    talkative = Job(job.settings | {"method": {"_target_": "test_store.Talkative"}}, job.dataset, "talkative")
    finished = logged(talkative, shell.uri, shell.folder / "out")
    written = json.loads((shell.folder / "out/metrics.json").read_text(), parse_constant=pytest.fail)
    assert written.items() >= {"steps": 3, "loss": 0.5, "gap": None, "loss (final)": 2, "detail_e3d": 0}.items()
    assert written["e3d"] > 0.1
    assert [message.split()[2] for message in finished.warnings if "not stored" in message] == [
        *("'note'", "'weights'", "7", "'none'")
    ]
    (run,) = shell.runs()
    assert (run.info.status, run.data.metrics["loss _final_"], run.data.metrics["loss _final__"]) == ("FINISHED", 2, 1)
    assert load_result(shell.folder / "out/result.npz").details["loss (final)"] == 2


def test_plain_keys_stay_as_they_are():
    keys = ["e3d", "method._target_", "residual/spatial_fit", "method.bmm.rank_cut"]
    assert acceptable_keys(keys) == keys
    assert acceptable_keys(["", "/a//b/", "a:b", "./c"]) == ["_", "_/a/_/b/_", "a_b", "_/c"]


def test_only_a_run_whose_process_is_gone_is_marked_as_killed(desk, job):
    store, (machine, number, began) = Store(desk.uri), provenance.this_process().split()
    processes = {"live": None, "elsewhere": f"other {number} 0", "gone": f"{machine} {number} {int(began) - 100}"}
    runs = {name: begin(store, job, {}) for name in processes}
    for name in ("elsewhere", "gone"):
        store.client.set_tag(runs[name], "process", processes[name])
    assert "1 solved" in desk.run("-m", *QUICK)
    found = {name: store.client.get_run(run).info.status for name, run in runs.items()}
    assert found == {"live": "RUNNING", "elsewhere": "RUNNING", "gone": "KILLED"}


def test_an_unwell_server_is_named_and_the_result_is_kept(shell):
    class Unwell(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(503)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Unwell) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        shell.env |= {"MLFLOW_TRACKING_URI": f"http://me:secret@{address}", "no_proxy": "127.0.0.1"}
        shell.env["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] = "2"
        errors = shell.run(*QUICK, "output_dir=out", status=1).stderr
        server.shutdown()
    assert f"waiting to open the MLflow store at http://{address}" in errors
    assert errors.splitlines()[-1].startswith("error: the result is in out, but is not logged")
    assert "secret" not in errors
    assert load_result(shell.folder / "out/result.npz").shape.shape == (40, 3, 66)


def test_a_store_that_fails_after_the_solve_loses_no_file(shell, job, monkeypatch):
    def refuse(*_):
        raise StoreError("it is full")

    monkeypatch.setattr(Store, "finish", refuse)
    finished = logged(job, shell.uri, shell.folder / "out")
    assert finished.unlogged.endswith("is not logged: it is full")
    assert all(path.is_file() for path in finished.files)


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("sqlite:///{}/typo/mlflow.db", "there is no MLflow store at"),
        ("sqlite://{}/store/mlflow.db", "an absolute path takes four slashes"),
        ("sqlite:///{}/results/table2.md", "there is no MLflow store at"),
        ("{}/typo", "there is no MLflow store at"),
        ("sqlite:///{}/store/mlflow.db", "it has no runs of stnrsfm"),
        ("sqlite:///{}/store/mlflow.db", "no finished run for any table"),
    ],
)
def test_the_report_makes_no_store_and_writes_nothing_from_an_empty_one(shell, job, monkeypatch, address, cause):
    (shell.folder / "results").mkdir()
    (shell.folder / "results/table2.md").touch()
    (shell.folder / "store/mlflow.db.lock").touch()
    if "finished" in cause:
        begin(Store(shell.uri), job, {})
    before = sorted(shell.folder.rglob("*"))
    monkeypatch.chdir(shell.folder)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address.format(shell.folder))
    with pytest.raises(SystemExit, match=cause):
        report.main(["experiment=table2", "output_dir=results"])
    assert sorted(shell.folder.rglob("*")) == before
    assert not (shell.folder / "results/table2.md").stat().st_size


def test_the_report_creates_no_tables_in_an_empty_database_on_a_server(tmp_path, monkeypatch):
    """An SQLite file stands in for the server."""
    connect = database.create_engine
    monkeypatch.setattr(
        database, "create_engine", lambda _, **options: connect(f"sqlite:///{tmp_path}/a.db", **options)
    )
    monkeypatch.setattr("stnrsfm.harness.store.store.MlflowClient", lambda _: pytest.fail("it would create tables"))
    with pytest.raises(StoreError, match="it is empty"):
        Store("postgresql://127.0.0.1/runs", to_read=True)


OLD_RUN = """
import sys, mlflow
assert mlflow.__version__ == "3.10.0"
client = mlflow.MlflowClient("sqlite:///mlflow.db")
client.log_metric(client.create_run(client.create_experiment("stnrsfm")).info.run_id, "e3d", 0.25)
"""


@pytest.mark.slow
def test_a_store_of_an_earlier_mlflow_is_copied_before_it_is_migrated(tmp_path, capsys):
    if version("mlflow").startswith("3.10."):
        pytest.skip("the current MLflow is 3.10")
    if not (old := ROOT / ".venv/mlflow-3.10").is_dir():
        unavailable("MLflow 3.10 is not installed beside the current one; run `make test`")
    subprocess.run([sys.executable, "-c", OLD_RUN], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(old)}, check=True)
    path = tmp_path / "mlflow.db"
    assert database.is_outdated(path)
    written, uri = path.read_bytes(), f"sqlite:///{path}"

    path.chmod(0o444)
    assert [run.metrics for run in Store(uri, to_read=True).runs()] == [{"e3d": 0.25}]
    assert "a migrated copy is read" in capsys.readouterr().err
    with pytest.raises(StoreError, match="it is read-only"):
        Store(uri)
    assert {file.name: file.read_bytes() for file in tmp_path.glob("*.db*")} == {"mlflow.db": written}

    path.chmod(0o664)
    assert [run.metrics for run in Store(uri).runs()] == [{"e3d": 0.25}]
    (kept,) = tmp_path.glob("mlflow_before_*.db")
    assert (kept.read_bytes(), path.stat().st_mode & 0o777) == (written, 0o664)
    assert f"{kept.name} beside it is the store as it was" in capsys.readouterr().err


def test_the_schema_of_the_installed_mlflow_is_found_once(empty_database, monkeypatch, tmp_path):
    monkeypatch.setattr(database, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(database, "create_database", lambda path: shutil.copy(empty_database, path))
    assert database._current_schema.__wrapped__() == database._schema(empty_database)
    monkeypatch.setattr(database, "create_database", lambda _: pytest.fail("it was not kept"))
    assert database._current_schema.__wrapped__() == database._schema(empty_database)


def test_a_store_of_a_later_mlflow_is_left_alone(shell):
    with closing(sqlite3.connect(path := shell.folder / "store/mlflow.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'ffffffffffff'")
    written = path.read_bytes()
    with pytest.raises(StoreError, match="a later MLflow wrote it"):
        Store(shell.uri)
    assert path.read_bytes() == written


def test_runs_on_one_scene_share_its_file_where_the_file_system_can(shell, job, monkeypatch):
    def scene_of_a_new_run():
        run = logged(job, shell.uri, shell.folder / "out")
        return shell.folder / "store/artifacts" / run.run_id / "artifacts/scene.npz"

    def refuse(*_):
        raise OSError("no hard links here")

    first, second = scene_of_a_new_run(), scene_of_a_new_run()
    assert first.samefile(second)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    third = scene_of_a_new_run()
    assert not third.samefile(first)
    assert third.read_bytes() == first.read_bytes()
