"""Fixing the gauge: the mean depth of each frame, which no image shows."""

import numpy as np

from stnrsfm.methods.plus.body.state import State
from stnrsfm.numerics.chain import Chain


class Gauge:
    """½(Σ depths)² in each frame, since the distance carries the mean depth. It also damps each step."""

    def update(self, state: State, system: Chain) -> None:
        """Do nothing, since this term has no parameters."""

    def cost(self, state: State) -> float:
        """Return half the squared sum of each frame's depths."""
        return float(np.sum(state.pose.depth.sum(axis=1) ** 2) / 2)

    def add_to(self, system: Chain, state: State) -> None:
        """Hold the sum of each frame's depths at zero, and damp the step in depth and in distance."""
        points = state.points
        system.blocks[:, :points, :points] += 1 + 1e-4 * np.eye(points)
        system.pull[:, :points] -= state.pose.depth.sum(axis=1, keepdims=True)
        system.blocks[:, points, points] += 1 if state.pose.perspective else 1e16  # an orthographic distance stays
