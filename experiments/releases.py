"""The first release, from git history, for benchmarks to run beside today's code."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from stnrsfm.harness.places import PACKAGE

RELEASE = "ce1e746"
TODAY = PACKAGE.parent


@contextmanager
def release_and_scratch() -> Iterator[tuple[Path, Path]]:
    """A checkout of the release, and an empty folder to work in."""
    with tempfile.TemporaryDirectory() as scratch:
        release, folder = Path(scratch) / "release", Path(scratch) / "work"
        release.mkdir()
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=TODAY)
        subprocess.run(["tar", "-x"], cwd=release, input=archive, check=True)
        for checkout in (release, TODAY):  # as an installation does
            subprocess.run([sys.executable, "-m", "compileall", "-q", "stnrsfm", "baselines"], cwd=checkout, check=True)
        yield release, folder


def python(checkout: Path, folder: Path, *arguments: str | Path, env: Mapping[str, str] = {}) -> str:
    """What a fresh process prints, which works in `folder` and imports the package from `checkout`."""
    imports = {"PYTHONPATH": os.pathsep.join([str(checkout), str(checkout / "baselines")])}
    command = [sys.executable, "-W", "ignore", *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | imports | dict(env), capture_output=True, text=True, check=True
    ).stdout
