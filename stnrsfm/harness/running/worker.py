"""A process in which a sweep runs its jobs, so that a method which crashes fails only its own job."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import psutil
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import configure_log, setup_globals
from joblib.externals.loky.backend import get_context
from omegaconf import DictConfig

from stnrsfm.errors import InputError
from stnrsfm.harness.jobs.failures import describe
from stnrsfm.harness.jobs.job import Job
from stnrsfm.harness.running.outputs import restore_outputs
from stnrsfm.harness.running.solving import Finished, Prepared, prepare, solve
from stnrsfm.io.processes import kill_tree
from stnrsfm.io.terminal import logged_progress

T = TypeVar("T")


class Workbench:
    """What lives in the worker: the job that it has loaded, and the steps that a sweep asks of it."""

    prepared: Prepared

    def load(self, job: Job, directory: Path, hydra: DictConfig) -> tuple[dict[str, str], dict[str, str]]:
        """Prepare a job under Hydra's environment and logging, and return its identity and its further tags."""
        vars(self).clear()  # the last scene may be large
        HydraConfig.instance().set_config(hydra)
        os.environ.update(hydra.hydra.job.env_set)
        configure_log(hydra.hydra.job_logging, hydra.hydra.verbose)
        self.prepared = prepare(job, directory)
        return self.prepared.identity, self.prepared.facts

    def solve(self, folder: Path, camera_cache: Path, scene_file: Path) -> Finished:
        """Solve the job that is loaded."""
        return solve(self.prepared, folder, scene_file, logged_progress(f"{self.prepared.job.name}: "), camera_cache)

    def restore(self, folder: Path, result_file: Path, metrics_file: Path) -> None:
        """Write the loaded job's files from those of an earlier run."""
        restore_outputs(folder, self.prepared.job, self.prepared.scene, result_file, metrics_file)


class Worker:
    """The sweep's end of that process. It stays for many jobs, and is started again after a crash."""

    def __init__(self) -> None:
        self._process: Any = None

    def start(self) -> None:
        """Start the process, unless it runs. Joblib's way to start one also works inside its own workers."""
        if self._process is None or not self._process.is_alive():
            context = get_context("loky")
            self._connection, its_end = context.Pipe()
            self._process = context.Process(target=_serve, args=(its_end, os.getpid()), daemon=True)
            self._process.start()
            its_end.close()

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        """Call a method of `Workbench` in the process. Raise what it raises, or an `InputError` if it crashes."""
        self.start()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            (crash_log := Path(scratch) / "crash.txt").touch()
            try:
                self._connection.send_bytes(cloudpickle.dumps((step, arguments, crash_log)))  # as Hydra's launchers do
                while not self._connection.poll(1):
                    if not self._process.is_alive():  # a child of the method may hold the pipe open
                        raise EOFError
                answer = self._connection.recv()
            except (EOFError, ConnectionError):
                self._process.join()
                answer = InputError(f"its process {_how_it_ended(self._process.exitcode)}")
                answer.traceback = crash_log.read_text(errors="replace").partition("\nExtension modules")[0]
            except KeyboardInterrupt:
                with suppress(psutil.NoSuchProcess):
                    kill_tree(psutil.Process(self._process.pid))
                raise
        if isinstance(answer, InputError):
            raise answer
        return answer


def _how_it_ended(status: int) -> str:
    if status >= 0:
        return f"ended with exit status {status}"
    cause = ", perhaps for lack of memory" if status == -9 else ""  # SIGKILL
    return f"crashed ({signal.strsignal(-status)}{cause})"


def _serve(connection: Any, parent: int) -> None:
    """Answer calls until the parent ends."""
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent deals with Ctrl-C
    multiprocessing.current_process().daemon = False  # a method may start processes, in the system's usual way
    multiprocessing.set_start_method(None, force=True)
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()
    setup_globals()
    workbench = Workbench()
    with suppress(EOFError, ConnectionError):
        while True:
            step, arguments, crash_log = connection.recv()
            with crash_log.open("w") as log:
                faulthandler.enable(log, all_threads=False)
                try:
                    answer = step(workbench, *arguments)
                except Exception as error:
                    answer = error if isinstance(error, InputError) else InputError(describe(error))
                faulthandler.disable()
            sys.stdout.flush()
            connection.send(answer)


def _end_with(parent: psutil.Process) -> None:
    """Stop a long solve when its sweep is killed."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    kill_tree(psutil.Process())


WORKER = Worker()  # each process that a launcher calls has one
