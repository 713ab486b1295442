"""A wrapper for the user's own copy of the authors' EM-PND program."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from scipy.io import loadmat, savemat

from stnrsfm import InputError, Problem, Reconstruction
from stnrsfm.errors import MissingDataError, RestrictedDataError, require_number
from stnrsfm.numerics.geometry import centred, still_camera

PROGRAM = "NRSfM_PND2.m"
# A constant script: the folder travels in the environment, so no path is ever parsed as code.
SCRIPT = (
    "addpath(getenv('STNRSFM_PND_SOURCE')); given = load('input.mat');"
    "X = NRSfM_PND2(given.D, logical(given.mask)); save('output.mat', 'X', '-v7');"
)


@dataclass(frozen=True, kw_only=True)
class PndOriginal:
    """`pnd_original`: call `NRSfM_PND2(D, mask)` under Octave or MATLAB."""

    source_dir: str | None = None
    interpreter: str | None = None  # a command or a path; by default octave, then matlab
    time_limit: float = 3600.0  # seconds

    def __post_init__(self) -> None:
        require_number("time_limit", self.time_limit, 0, above=True)

    def check_available(self) -> None:
        """Raise unless both the program and an interpreter are there."""
        self._source()
        self._command()

    def solve(self, problem: Problem) -> Reconstruction:
        source, command = self._source(), self._command()
        frames, _, points = problem.tracks.shape
        mask = np.zeros((frames, 3, points), dtype=bool)
        mask[:, :2] = problem.seen[:, None]
        data = mask * np.pad(problem.tracks, ((0, 0), (0, 1), (0, 0)))
        with tempfile.TemporaryDirectory() as folder:
            savemat(Path(folder) / "input.mat", {"D": data.transpose(1, 2, 0), "mask": mask.transpose(1, 2, 0)})
            problem.progress(PROGRAM, 0, 1)
            self._run(command, source, Path(folder))
            shapes = loadmat(Path(folder) / "output.mat")["X"]
        if shapes.shape != (3, points, frames):
            raise InputError(f"{PROGRAM} returned an array of size {shapes.shape}, not {(3, points, frames)}")
        return Reconstruction(shape=centred(shapes.real.transpose(2, 0, 1)), rotations=still_camera(frames))

    def _source(self) -> Path:
        source = Path(str(self.source_dir)).expanduser().absolute()
        if self.source_dir is None or not (source / PROGRAM).is_file():
            raise RestrictedDataError(
                f"set method.source_dir to a folder that holds {PROGRAM}, the authors' GPL program; one copy is "
                "the folder 2_NRSfM_PND2 of github.com/summmanpan/NRSfM_Consensus"
            )
        if os.pathsep in str(source):
            raise InputError(f"Octave and MATLAB cannot use a folder with '{os.pathsep}' in its path: {source}")
        return source

    def _command(self) -> list[str]:
        wanted = [self.interpreter] if self.interpreter else ["octave-cli", "octave", "matlab"]
        found = next(filter(None, map(shutil.which, wanted)), None)
        if found is None:
            raise MissingDataError(
                f"{' or '.join(wanted)} was not found; install GNU Octave (apt install octave, brew install "
                "octave) or set method.interpreter"
            )
        options = ["-batch"] if "matlab" in Path(found).name.lower() else ["--no-gui", "--norc", "--quiet", "--eval"]
        return [str(Path(found).absolute()), *options, SCRIPT]

    def _run(self, command: list[str], source: Path, folder: Path) -> None:
        environment = os.environ | {"STNRSFM_PND_SOURCE": str(source)}
        quiet = subprocess.DEVNULL
        with (folder / "errors.txt").open("wb") as errors:
            process = psutil.Popen(command, cwd=folder, env=environment, stdin=quiet, stdout=quiet, stderr=errors)
            try:
                status = process.wait(self.time_limit)
            except psutil.TimeoutExpired:
                raise InputError(f"{PROGRAM} ran past method.time_limit, {self.time_limit:g} s") from None
            finally:
                with suppress(psutil.NoSuchProcess):
                    for running in [*process.children(recursive=True), process]:
                        running.kill()
                    process.wait()
        if status != 0 or not (folder / "output.mat").is_file():
            lines = (folder / "errors.txt").read_text(errors="replace").strip().splitlines()
            cause = next((line for line in lines if line.lower().startswith("error")), f"exit status {status}")
            raise InputError(f"{PROGRAM} failed: {cause}")
