"""The depth between two bodies: their offset should move smoothly in a world that does not turn.

That world is unknown. Each candidate for it gives a Gaussian process for the offset, whose evidence says how
far to believe it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize
from scipy.sparse import eye_array
from scipy.spatial.transform import Rotation

from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import evenly

ORDERS = 4  # position, velocity, acceleration and jerk each have a learned weight
WINDOWS = (9, 27, 81)  # frames over which the bodies' own turning may average out
EVIDENCE_SCALE = 0.3  # a candidate that is worse by this much for each frame gets 1/e of the weight


@dataclass(frozen=True)
class Placement:
    depth: Array  # (F,)
    variance: float  # mean over the frames
    cost: float = 0.0  # twice the negative log evidence of a frame


def turn_rates(turns: Array) -> Array:
    """Angular velocities (F − 1, 3) in camera coordinates, from camera-to-body rotations (F, 3, 3)."""
    return Rotation.from_matrix(turns[1:].mT @ turns[:-1]).as_rotvec()


def candidate_worlds(body_turns: list[Array]) -> list[Array]:
    """Each body's own frame, and frames that turn at the running median of all bodies' rates."""
    rates = np.array([turn_rates(turns) for turns in body_turns])
    common = [np.broadcast_to(np.median(rates, axis=(0, 1)), rates[0].shape)]
    for window in (window for window in WINDOWS if window < rates.shape[1]):
        padded = np.pad(rates, ((0, 0), (window // 2, window // 2), (0, 0)), mode="reflect")
        running = np.median(sliding_window_view(padded, window, axis=1), axis=(0, 3))
        common.append(gaussian_filter1d(running, window / 4, axis=0))
    return [*body_turns, *map(_integrated, common)]


def place(offset: Array, worlds: list[Array]) -> Placement:
    """The depth of an offset (F, 2) that is seen in the image, averaged over the worlds by their evidence."""
    fits = [_SmoothOffset(offset, world).fit() for world in worlds]
    costs, depths = np.array([fit.cost for fit in fits]), np.array([fit.depth for fit in fits])
    weights = np.exp((costs.min() - costs) / EVIDENCE_SCALE)
    weights /= weights.sum()
    depth = weights @ depths
    return Placement(depth, float(weights @ (np.mean((depths - depth) ** 2, axis=1) + [fit.variance for fit in fits])))


def _integrated(rates: Array) -> Array:
    turns = [np.eye(3)]
    for step in Rotation.from_rotvec(np.array(rates)).as_matrix():
        turns.append(turns[-1] @ step.T)
    return np.array(turns)


class _SmoothOffset:
    """The prior exp(−½ Σₖ aₖ‖Δᵏo‖²) on the offset o in one world. Its precision on depth is banded."""

    def __init__(self, offset: Array, world: Array) -> None:
        frames = len(offset)
        self.flat, self.directions = (world[:, :, :2] @ offset[..., None])[..., 0], world[:, :, 2]
        self.bands, self.slopes = np.zeros((ORDERS, ORDERS, frames)), np.zeros((ORDERS, frames))
        difference = eye_array(frames, format="csr")
        for order in range(ORDERS):
            penalty = difference.T @ difference
            for lag in range(order + 1):
                overlap = np.sum(self.directions[lag:] * self.directions[: frames - lag], axis=1)
                self.bands[order, lag, : frames - lag] = penalty.diagonal(lag) * overlap
            self.slopes[order] = np.sum(self.directions * (penalty @ self.flat), axis=1)
            difference = difference[1:] - difference[:-1]
        # The cosine basis diagonalises Δ exactly, and its powers up to the ends of the sequence.
        self.spectra = (2 - 2 * np.cos(np.pi * np.arange(frames) / frames)) ** np.arange(ORDERS)[:, None]

    def _solve(self, log_weights: Array) -> tuple[Array, Array, float]:
        weights = np.exp(np.clip(log_weights, -6, 22))
        factor = cholesky_banded(np.tensordot(weights, self.bands, 1), lower=True)
        depth = -cho_solve_banded((factor, True), weights @ self.slopes)
        offset = self.flat + self.directions * depth[:, None]
        energy = weights @ [np.sum(np.diff(offset, order, axis=0) ** 2) for order in range(ORDERS)]
        cost = energy + 2 * np.log(factor[0]).sum() - 3 * np.log(weights @ self.spectra).sum()
        return depth, factor, float(cost / len(depth))

    def fit(self) -> Placement:
        best = minimize(
            lambda log_weights: self._solve(log_weights)[2],
            np.array([0.0, 4, 6, 6]),
            method="Powell",
            options={"xtol": 0.05, "ftol": 1e-4},
        )
        depth, factor, cost = self._solve(best.x)
        probed = evenly(len(depth), 30)
        probes = (np.arange(len(depth))[:, None] == probed).astype(float)
        return Placement(depth, float(np.sum(probes * cho_solve_banded((factor, True), probes)) / len(probed)), cost)
