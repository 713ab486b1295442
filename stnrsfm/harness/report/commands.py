"""Command lines that a reader can copy."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Commands:
    runner: Sequence[str] = ("stnrsfm-run",)

    def run(self, point: Mapping[str, str]) -> str:
        return shlex.join([*self.runner, *(f"{key}={value}" for key, value in point.items())])

    def sweep(self, grid: Mapping[str, Sequence[str]]) -> str:
        point = {key: ",".join(values) for key, values in grid.items()}
        several = "experiment" in grid or any(len(values) > 1 for values in grid.values())
        return Commands([*self.runner, *["-m"] * several]).run(point)
