"""Errors in other people's code, and processes that end in the middle of a job."""

import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest
from test_sweeps import wait_for

STUDY = "columns: [mine]\nsections: [{set: {dataset.frames: 10}, rows: [demo]}]\n"
CLASS = "from stnrsfm.methods import Flat\nclass Mine:\n"
CONFIG = {"method/mine.yaml": "_target_: mine.Mine", "study.yaml": STUDY}
FAULTS = {
    "import": ("import nothing_of_this_name", "line 1, in <module>", "ModuleNotFoundError"),
    "syntax": ("def f(:", 'mine.py", line 1', "SyntaxError"),
    "constructor": (CLASS + "    def __init__(self): {}['weights']", "line 3, in __init__", "KeyError: 'weights'"),
    "solve": (CLASS + "    def solve(self, problem): open('absent.pt')", "line 3, in solve", "FileNotFoundError"),
    "exit": (CLASS + "    def solve(self, problem): raise SystemExit(0)", "line 3, in solve", "SystemExit: 0"),
}


@pytest.mark.parametrize("command", [("method=mine", "dataset.frames=10", "-cd", "."), ("experiment=study.yaml",)])
@pytest.mark.parametrize("fault", FAULTS)
def test_an_error_in_a_method_shows_its_place_and_the_run_keeps_it(desk, command, fault):
    code, place, error = FAULTS[fault]
    desk.write(CONFIG | {"mine.py": code})
    printed = desk.run(*command, status=1)
    (run,) = desk.runs()
    assert run.info.status == "FAILED"
    for text in (printed, run.data.tags["traceback"]):
        assert place in text
        assert error in text
        assert "hydra" not in text
    assert str(desk.folder) not in run.data.tags["traceback"]


def test_an_error_in_a_dataset_or_a_metric_does_too(desk):
    desk.write({"mine.py": "def broken(*_):\n    return 1 / 0", "dataset/broken.yaml": "_target_: mine.broken"})
    assert "line 2, in broken" in desk.run("dataset=broken", "-cd", ".", status=1)
    desk.write({"study.yaml": STUDY.replace("[mine]", "[flat]") + "metrics: [mine.broken]"})
    desk.run("experiment=study.yaml")
    assert "line 2, in broken" in desk.report("experiment=study.yaml", status=1)
    scored, loaded = desk.runs()
    assert "ZeroDivisionError" in scored.data.tags["metric_traceback"]
    assert "ZeroDivisionError" in loaded.data.tags["traceback"]
    desk.write({"mine.py": "import nothing_of_this_name"})
    assert "line 1, in <module>" in desk.run("experiment=study.yaml", status=1)


def test_a_mistyped_setting_gets_a_traceback_only_on_request(desk, monkeypatch):
    for mistake in ("method.lambda1=2", "+method.lamda=1", "method._target_=nowhere.Mine"):
        assert len(desk.run(mistake, status=1).splitlines()) == 1
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    assert "in __post_init__" in desk.run("method.lambda1=2", status=1)


MORTAL = (
    "import ctypes, multiprocessing, os, signal, sys\n"
    + CLASS
    + """
    def solve(self, problem):
        if problem.seed == 0:
            sys.exit(0)
        if problem.seed == 2:
            ctypes.string_at(0)
        if problem.seed == 3:
            os._exit(0)
        if problem.seed == 4:
            os.kill(os.getpid(), signal.SIGKILL)
        with multiprocessing.Pool(1) as pool:  # a method may have workers of its own
            assert pool.map(abs, [-1]) == [1]
        return Flat().solve(problem)
"""
)


@pytest.mark.parametrize("launcher", [(), ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")])
def test_a_method_that_exits_or_crashes_fails_only_its_own_job(shell, launcher):
    (shell.folder / "mine.py").write_text(MORTAL)
    sweep = ("seed=range(6)", "method=flat", "method._target_=mine.Mine", "dataset.frames=10", "pictures=false")
    command = shell.command("-m", *sweep, *launcher, "--config-dir", ".")
    done = subprocess.run(command, cwd=shell.folder, env=shell.env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 1
    assert "2 solved, 0 skipped, 0 no data, 4 failed" in done.stdout
    runs = {int(run.data.params["seed"]): run for run in shell.runs()}
    assert Counter(run.info.status for run in runs.values()) == {"FINISHED": 2, "FAILED": 4}
    assert "crashed (Segmentation fault)" in runs[2].data.tags["error"]
    for text in (runs[2].data.tags["traceback"], done.stderr):
        assert 'mine.py", line 9 in solve' in text
    assert "exit status 0" in runs[3].data.tags["error"]
    assert "memory" in runs[4].data.tags["error"]


def test_a_killed_sweep_leaves_no_solve_running(shell):
    code = CLASS + "    def solve(self, problem): open('began', 'w'); __import__('time').sleep(300)"
    (shell.folder / "mine.py").write_text(code)
    command = shell.command("-m", "method=flat", "method._target_=mine.Mine", "--config-dir", ".")
    with subprocess.Popen(command, cwd=shell.folder, env=shell.env) as sweep:
        try:
            wait_for((shell.folder / "began").exists, sweep)
            children = psutil.Process(sweep.pid).children(recursive=True)
        finally:
            sweep.kill()
    deadline = time.monotonic() + 60
    while running := [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]:
        assert time.monotonic() < deadline, running
        time.sleep(0.1)
    assert children


def test_without_a_databases_driver_the_files_are_still_written(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "pg8000", None)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "postgresql+pg8000://me:secret@127.0.0.1:1/runs")
    error = desk.run("method=flat", "dataset.frames=10", "output_dir=out", status=1).splitlines()[-1]
    assert "its driver is not installed" in error
    assert "secret" not in error
    assert (desk.folder / "out/result.npz").is_file()
    assert "its driver is not installed" in desk.report(status=1)
