"""An object in another process, whose methods can be called from this one. A crash there only fails the call."""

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

from stnrsfm.errors import InputError
from stnrsfm.harness.jobs.failures import describe
from stnrsfm.io.processes import collect_garbage_rarely, kill_tree

CLOSING_SECONDS = 2
T = TypeVar("T")


class Worker:
    """This end of the other process. It stays for many calls, and is started again after a crash."""

    def __init__(self, make: Callable[[], object], new_process: Callable[..., Any]) -> None:
        """Prepare a process that holds the object `make()`. `new_process` is a kind of `multiprocessing.Process`."""
        self._make, self._new_process = make, new_process
        self._process: Any = None
        self._is_stopped = False

    def start(self) -> None:
        """Start the process, unless it runs."""
        if self._process is None or not self._process.is_alive():
            self._connection, its_end = multiprocessing.Pipe()
            arguments = its_end, os.getpid(), cloudpickle.dumps(self._make)
            self._process = self._new_process(target=_serve, args=arguments, daemon=True)
            self._process.start()
            its_end.close()

    def stop(self) -> None:
        """End the process for good. A call that another thread is making then raises `KeyboardInterrupt`."""
        self._is_stopped = True
        if self._process is not None and self._process.is_alive():
            with suppress(psutil.NoSuchProcess):
                kill_tree(psutil.Process(self._process.pid))

    def close(self) -> None:
        """Let an idle process end by itself, so that it can clean up. It is stopped if it takes long."""
        if self._process is not None:
            self._connection.close()
            self._process.join(CLOSING_SECONDS)
        self.stop()

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        """Call a method of the object. Raise what it raises, or an `InputError` if the process crashes."""
        if self._is_stopped:
            raise KeyboardInterrupt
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
                if self._is_stopped:
                    raise KeyboardInterrupt from None
                answer = InputError(f"its process {_how_it_ended(self._process.exitcode)}")
                answer.traceback = crash_log.read_text(errors="replace").partition("\nExtension modules")[0]
            except KeyboardInterrupt:
                self.stop()
                raise
        if isinstance(answer, InputError):
            raise answer
        return answer


def _how_it_ended(status: int) -> str:
    if status >= 0:
        return f"ended with exit status {status}"
    cause = ", perhaps for lack of memory" if status == -9 else ""  # SIGKILL
    return f"crashed ({signal.strsignal(-status)}{cause})"


def _serve(connection: Any, parent: int, pickled_make: bytes) -> None:
    """Answer calls until the parent ends."""
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent deals with Ctrl-C
    multiprocessing.current_process().daemon = False  # a method may start processes, in the system's usual way
    multiprocessing.set_start_method(None, force=True)
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()
    collect_garbage_rarely()
    served = cloudpickle.loads(pickled_make)()  # only now, since that imports the libraries
    with suppress(EOFError, ConnectionError):
        while True:
            step, arguments, crash_log = connection.recv()
            with crash_log.open("w") as log:
                faulthandler.enable(log, all_threads=False)
                try:
                    answer = step(served, *arguments)
                except Exception as error:
                    answer = error if isinstance(error, InputError) else InputError(describe(error))
                faulthandler.disable()
            sys.stdout.flush()
            connection.send(answer)


def _end_with(parent: psutil.Process) -> None:
    """Stop a long call when the parent is killed."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    kill_tree(psutil.Process())
