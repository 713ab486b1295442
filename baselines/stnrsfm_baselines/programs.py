"""Running another program, without a shell and within a time limit."""

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from stnrsfm.errors import InputError, MissingDataError


def words_of(command: str | Sequence[str]) -> list[str]:
    """A command that can be run in any folder: its program is found, and its files have absolute paths."""
    try:
        words = shlex.split(command, posix=os.name != "nt") if isinstance(command, str) else list(map(str, command))
        program, *arguments = words
    except (ValueError, TypeError) as error:
        raise InputError(f"method.command must be a command line or a list of words ({error})") from None
    if (found := shutil.which(os.path.expanduser(program))) is None:  # noqa: PTH111
        raise MissingDataError(f"the program {program} of method.command is not found, or may not be run")
    return [str(Path(found).absolute()), *map(_absolute_if_there, arguments)]


def _absolute_if_there(word: str) -> str:
    with suppress(OSError, ValueError, RuntimeError):
        if (path := Path(word).expanduser()).is_file() or (os.sep in word and path.is_dir()):
            return str(path.absolute())
    return word


def run_program(words: Sequence[str], folder: Path, time_limit: float, environment: Mapping[str, str]) -> None:
    """Raise unless it ends well and in time. Nothing that it started is left running."""
    name, quiet = Path(words[0]).name, subprocess.DEVNULL
    with tempfile.TemporaryFile() as errors:
        process = psutil.Popen(
            words, cwd=folder, env={**os.environ, **environment}, stdin=quiet, stdout=quiet, stderr=errors
        )
        try:
            status = process.wait(time_limit)
        except psutil.TimeoutExpired:
            raise InputError(f"{name} ran past method.time_limit, {time_limit:g} s") from None
        finally:
            with suppress(psutil.NoSuchProcess):
                for running in [*process.children(recursive=True), process]:
                    running.kill()
                process.wait()
        errors.seek(0)
        lines = errors.read().decode(errors="replace").strip().splitlines()
    if status != 0:
        # Octave and MATLAB name the cause first, and most others last.
        cause = next((line for line in lines if line.lower().startswith("error")), lines[-1] if lines else "")
        raise InputError(f"{name} failed with exit status {status:d}: {cause[:300]}".removesuffix(": "))
