import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from stnrsfm.datasets.compose import Protocol, orbiting_camera
from stnrsfm.datasets.demo import demo
from stnrsfm.datasets.files import data_folder
from stnrsfm.numerics.geometry import centred

ROOT = Path(__file__).parents[1]


def pytest_collection_modifyitems(items):
    """Whatever needs real data, a store, a browser or a release is slow, with no mark of its own."""
    for item in items:
        if {"real_data", "empty_database", "shell_without_store", "browse", "release"} & set(item.fixturenames):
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


@pytest.fixture
def browse():
    """Opens a page in Chromium, and fails if it logs anything, raises, or asks for anything but itself."""
    from playwright.sync_api import sync_playwright

    @contextmanager
    def opened(path, **options):
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
            page, events = browser.new_page(offline=True, **options), []
            page.on("request", lambda request: events.append(request.url))
            for kind in ("console", "pageerror", "dialog"):
                page.on(kind, lambda event: events.append(str(event)))
            page.goto(path.as_uri())
            yield page
            browser.close()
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
    from stnrsfm.harness.database import create_database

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
