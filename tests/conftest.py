import csv
import gc
import importlib
import io
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from stnrsfm.datasets.compose import Protocol, orbiting_camera
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.files import data_folder
from stnrsfm.numerics.geometry import centred

ROOT = Path(__file__).parents[1]


def pytest_collection_finish():
    """Spare the garbage collector the libraries' million objects, which it would search thousands of times."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """Whatever needs real data, a store or a browser is slow, with no mark of its own."""
    for item in items:
        if {"real_data", "empty_database", "shell_without_store", "browse"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def unavailable(reason):
    """Skip on a user's machine, and fail in CI, where nothing may be skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    """The path of a program that some tests need."""
    return shutil.which(name) or unavailable(f"{name} is not installed")


@pytest.fixture(scope="session")
def real_data():
    """Gives the path of a real data file, and never downloads."""

    def path(*names):
        for name in names:
            if not (data_folder() / name).exists():
                unavailable(f"{name} is not in the data folder; set STNRSFM_DATA or run `make data`")
        return data_folder() / names[0]

    return path


@pytest.fixture(scope="session")
def small_scene():
    return demo(frames=60, protocol=Protocol(degrees_per_frame=12))


@pytest.fixture
def rigid():
    """Tracks, shape and cameras of a random rigid body."""
    shape = np.tile(centred(np.random.default_rng(0).normal(size=(3, 20))), (30, 1, 1))
    rotations = orbiting_camera(30, 7)
    return rotations @ shape, shape, rotations


@pytest.fixture(scope="module")
def chromium():
    """One browser for a module's tests. It must close before a later module needs this thread's event loop."""
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """Opens a page in a fresh context, and fails if it logs anything, raises, or asks for anything but itself."""

    @contextmanager
    def opened(path, **options):
        with chromium.new_context(offline=True, **options) as context:
            page, events = context.new_page(), []
            page.on("request", lambda request: events.append(request.url))
            for kind in ("console", "pageerror", "dialog"):
                page.on(kind, lambda event: events.append(str(event)))
            page.goto(path.as_uri())
            yield page
        assert {event for event in events if not event.startswith("data:")} == {path.as_uri()}

    return opened


class Shell:
    """The real command line, in a scratch folder with its own MLflow store."""

    def __init__(self, folder):
        self.folder = folder
        self.uri = f"sqlite:///{folder}/store/mlflow.db"
        self.env = os.environ | {"MLFLOW_TRACKING_URI": self.uri}

    def command(self, *arguments, script="run.py"):
        sweep = [f"hydra.sweep.dir={self.folder}/sweep", "output_dir=out"] if "-m" in arguments else []
        return [sys.executable, str(ROOT / script), *map(str, arguments), *sweep]

    def run(self, *arguments, script="run.py", status=0):
        command = self.command(*arguments, script=script)
        done = subprocess.run(command, cwd=self.folder, env=self.env, capture_output=True, text=True, timeout=600)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    def client(self):
        import stnrsfm.harness  # noqa: F401  (turns MLflow's telemetry off)

        from mlflow import MlflowClient  # isort: skip

        return MlflowClient(self.env["MLFLOW_TRACKING_URI"])

    def runs(self):
        client = self.client()
        return list(client.search_runs([client.get_experiment_by_name("stnrsfm").experiment_id]))


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """MLflow's tables, which take seconds to create."""
    from stnrsfm.harness.store.database import create_database

    path = tmp_path_factory.mktemp("database") / "mlflow.db"
    create_database(path)
    return path


@pytest.fixture
def shell(tmp_path, empty_database):
    (tmp_path / "store").mkdir()
    shutil.copy(empty_database, tmp_path / "store")
    return Shell(tmp_path)


@pytest.fixture
def shell_without_store(tmp_path):
    return Shell(tmp_path)


def run_jobs_in_this_process(patch):
    """Do without the worker, and undo afterwards what a command changes in its process."""
    from stnrsfm.harness.running import worker

    served = cache(lambda worker: worker._make())
    patch.setattr(worker.Worker, "start", lambda _: None)
    patch.setattr(worker.Worker, "call", lambda worker, step, *arguments: step(served(worker), *arguments))
    patch.setattr(gc, "set_threshold", lambda _: None)
    patch.setenv("OPENBLAS_NUM_THREADS", os.environ.get("OPENBLAS_NUM_THREADS", ""))
    patch.setattr(sys, "dont_write_bytecode", True)  # which would not notice two edits within a second
    patch.setattr(sys, "path", list(sys.path))
    patch.setenv("PYTHONPATH", os.environ.get("PYTHONPATH", ""))


class QuickShell(Shell):
    """Runs both commands inside this process, which saves seconds of imports for each."""

    def run(self, *arguments, script="run.py", status=0):
        done = self.call(script, self.command(*arguments)[2:], self.folder)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    def call(self, script, arguments, directory):
        from stnrsfm.cli import report, run

        self.forget_code()
        out, err, ended = io.StringIO(), io.StringIO(), 0
        with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
            run_jobs_in_this_process(patch)
            sys.path += filter(None, [self.env.get("PYTHONPATH")])
            patch.setattr(sys, "argv", [script, *map(str, arguments)])
            for name, value in self.env.items():
                patch.setenv(name, value)
            patch.chdir(directory)
            try:
                {"run.py": run, "report.py": report}[script].main()
            except SystemExit as error:
                ended = error.code
        message = ended if isinstance(ended, str) else ""
        return subprocess.CompletedProcess(arguments, int(bool(ended)), out.getvalue(), err.getvalue() + message)

    def forget_code(self):
        """Do what starting a new process would."""
        from stnrsfm.harness.jobs import imports, versions
        from stnrsfm.harness.studies import metrics, planning

        scratch = str(self.folder.parent)
        for name, module in list(sys.modules.items()):
            if str(getattr(module, "__dict__", {}).get("__file__")).startswith(scratch):
                del sys.modules[name]
        importlib.invalidate_caches()
        for cached in (
            imports._file,
            versions._code_hash,
            versions._mentions,
            metrics.function_of,
            planning.training_set_of,
        ):
            cached.cache_clear()


@pytest.fixture
def quick_shell(shell):
    from stnrsfm.harness.jobs import imports

    imports._statements.cache_clear()
    return QuickShell(shell.folder)


class Desk:
    """A researcher's folder, which is the working directory. Its commands return all that they print."""

    def __init__(self, shell, monkeypatch):
        self.folder, self.runs, self.uri = shell.folder, shell.runs, shell.uri
        self.shell, self.monkeypatch = shell, monkeypatch

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text, encoding="utf-8")

    def _command(self, script, arguments, status):
        self.shell.env = dict(os.environ)
        done = self.shell.call(script, arguments, Path.cwd())
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def run(self, *arguments, status=0):
        return self._command("run.py", [*arguments, "pictures=false"], status)

    def report(self, *arguments, status=0):
        return self._command("report.py", arguments, status)

    def text(self, name):
        return (self.folder / "results" / name).read_text(encoding="utf-8")

    def cells(self, table="study", field="value"):
        """One field of the table's CSV, by row and column."""
        lines = csv.DictReader(self.text(f"{table}.csv").splitlines())
        return {(line["row"], line["column"]): line[field] for line in lines}


@pytest.fixture
def desk(quick_shell, monkeypatch):
    run_jobs_in_this_process(monkeypatch)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", quick_shell.uri)
    monkeypatch.chdir(quick_shell.folder)
    return Desk(quick_shell, monkeypatch)
