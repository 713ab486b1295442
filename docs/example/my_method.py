"""A method from outside the project: the rigid shape that fits the tracks best."""

from dataclasses import dataclass

import numpy as np

from stnrsfm import Problem, Reconstruction


@dataclass
class Rigid:
    ridge: float = 1e-6

    def solve(self, problem: Problem) -> Reconstruction:
        rotations = problem.cameras()  # (F, 2, 3), the same as every other method gets
        rows = rotations.reshape(-1, 3)
        tracks = problem.tracks.reshape(len(rows), -1)
        shape = np.linalg.solve(rows.T @ rows + self.ridge * np.eye(3), rows.T @ tracks)
        return Reconstruction(shape=np.tile(shape, (len(rotations), 1, 1)), rotations=rotations)
