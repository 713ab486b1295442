"""Reporting what goes wrong in a user's method, dataset or metric."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from stnrsfm.errors import InputError

NOT_THE_USERS = {"stnrsfm", "stnrsfm_baselines", "hydra", "omegaconf", *sys.stdlib_module_names}


@contextmanager
def keeping_tracebacks(prefix: str = "") -> Iterator[None]:
    """Turn whatever the block raises, `sys.exit` included, into an `InputError` that holds its traceback.

    The package's own one-line errors get a traceback only if they pass through a user's code, or if the environment
    has HYDRA_FULL_ERROR=1. The `prefix` goes before the message of any other error.
    """
    try:
        yield
    except MemoryError:
        raise InputError("out of memory; use fewer points or frames") from None
    except (Exception, SystemExit) as error:
        report = traceback.TracebackException.from_exception(error)
        is_full = os.environ.get("HYDRA_FULL_ERROR") == "1"
        users = [place for place, package in enumerate(packages_of(error)) if package not in NOT_THE_USERS]
        if isinstance(error, InputError) and not users and not is_full:
            raise
        if not is_full and (users or isinstance(error, SyntaxError | ImportError)):  # begin where the user's code does
            del report.stack[: min(users, default=len(report.stack))]
        failure = error if isinstance(error, InputError) else InputError(prefix + describe(error))
        failure.traceback += "".join(report.format())
        raise failure from None


def describe(error: BaseException) -> str:
    """Describe an error in one line."""
    if isinstance(error, SystemExit):
        return f"the code called sys.exit({error.code!r})"
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def packages_of(error: BaseException) -> list[str]:
    """Name the top-level package of each frame of an error's traceback, the innermost last."""
    frames = traceback.walk_tb(error.__traceback__)
    return [str(frame.f_globals.get("__name__")).partition(".")[0] for frame, _ in frames]
