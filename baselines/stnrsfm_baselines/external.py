"""A method in any language, which gets each problem as a file and leaves its answer beside it."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from filelock import FileLock

from stnrsfm import InputError, Problem, Reconstruction
from stnrsfm.errors import AwaitedAnswerError, require_number
from stnrsfm_baselines.exchange import ANSWERS, holds_another_problem, read_answer, write_problem
from stnrsfm_baselines.programs import run_program, sources_of, words_of


@dataclass(frozen=True, kw_only=True)
class External:
    """`external`: write `<folder>/<scene>/problem.npz` and `.mat`, run any command there, and read the answer."""

    folder: str | None = None  # with a command, by default a temporary one
    command: str | Sequence[str] | None = None
    depends_on: str | Sequence[str] | None = None  # the command's code; by default the folder of its script
    cameras: bool = False  # hand over the estimated cameras that every other method gets
    time_limit: float = 3600.0  # seconds
    environment: Mapping[str, str] = field(default_factory=dict)
    scene: str = "scene"

    def __post_init__(self) -> None:
        require_number("time_limit", self.time_limit, 0, above=True)
        if self.folder is None and self.command is None:
            raise InputError("external needs method.folder, to exchange files in, or method.command, to run")

    def for_scene(self, name: str) -> "External":
        """Return the method for one scene. Its paths are made absolute, since Hydra may change the directory."""
        folder = None if self.folder is None else str(Path(str(self.folder)).expanduser().absolute())
        command = words_of(self.command) if self.command else self.command
        return replace(self, scene=name, folder=folder, command=command)

    def check_available(self) -> None:
        """Raise if the program, or a file that it depends on, is missing."""
        self.named_files()

    def named_files(self) -> list[Path]:
        """List what the result depends on: the command's code, or else the answer that was left for this scene."""
        if self.command is None:
            return self._answers(self._place(str(self.folder)))
        if self.depends_on is None:
            return sources_of(words_of(self.command))
        names = self.depends_on if isinstance(self.depends_on, list | tuple) else [self.depends_on]
        paths = [Path(str(name)).expanduser() for name in names]
        if missing := [path for path in paths if not path.exists()]:
            raise InputError(f"{missing[0]} of method.depends_on is not found")
        return paths

    def solve(self, problem: Problem) -> Reconstruction:
        """Write the problem, run any command, and read the answer.

        Raises:
            AwaitedAnswerError: there is no command, and no answer has been left yet.
        """
        if self.folder is not None:
            return self._exchange(self._place(str(self.folder)), problem)
        with tempfile.TemporaryDirectory() as folder:
            return self._exchange(self._place(folder), problem)

    def _place(self, folder: str) -> Path:
        """Return this scene's subfolder."""
        return Path(folder).expanduser() / self.scene

    def _answers(self, place: Path) -> list[Path]:
        return [place / name for name in ANSWERS if (place / name).is_file()]

    def _exchange(self, place: Path, problem: Problem) -> Reconstruction:
        place.mkdir(parents=True, exist_ok=True)
        with FileLock(place / ".lock"):  # two columns of a study may share the folder
            if self.command is not None:
                for old in self._answers(place):  # it must not pass for the command's
                    old.replace(old.with_stem("answer_before"))
            if self._answers(place) and holds_another_problem(place, problem):
                raise InputError(f"the answer in {place} is for other tracks than today's; move it away")
            write_problem(place, problem, self.cameras)
            if self.command is not None:
                problem.progress("method.command", 0, 1)
                run_program(words_of(self.command), place, self.time_limit, self.environment)
            answer = read_answer(self._the_answer(place), problem)
        return answer if self.command is not None else replace(answer, details={"untimed": 1})

    def _the_answer(self, place: Path) -> Path:
        """Return the one answer in the scene's folder, or raise an error that says why there is none."""
        answers, names = self._answers(place), " or ".join(ANSWERS)
        if len(answers) > 1:
            raise InputError(f"{place} holds both {' and '.join(ANSWERS)}; keep one")
        if not answers and self.command is not None:
            raise InputError(f"method.command wrote no {names} in the folder that it was started in")
        if not answers:
            raise AwaitedAnswerError(f"there is no {names} beside {place / 'problem.npz'} yet; add it and run again")
        return answers[0]
