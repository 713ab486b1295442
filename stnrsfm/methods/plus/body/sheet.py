"""Surfaces that bend without stretching: bodies in which every point is linked to all its neighbours.

So many links fix the depth with no help from the other priors, and the views need not form a video. But they have
many local minima. The way past those is the maximum-depth heuristic (Chhatkuli, Pizarro, Collins and Bartoli, 2016):
push the points away from the camera, resist only stretching, and then ease off.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from stnrsfm.methods.plus.tracks.patches import PATCH_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.geometry import depth_change, known_median
from stnrsfm.numerics.neighbours import farthest_distances, filled_from_neighbours, nearest_pairs

# Each stage has the strength of the push, the cost of shrinking relative to stretching, and a limit on its steps.
STAGES = ((1e-1, 0.0, 100), (1e-2, 0.0, 150), (1e-3, 0.03, 150), (0.0, 0.5, 200), (0.0, 1.0, 300))
# How many times better than flat views a sheet must fit. Real sheets reach 20 and more, and real heads 2.5 to 4.5.
# Separate views are asked for less, since their noise cannot be smoothed away: with much of it, a sheet reaches 4.
VIDEO_STEADYING, VIEWS_STEADYING = 7.0, 3.5


@dataclass(frozen=True)
class Sheet:
    """A surface that does not stretch, fitted to the rays of its points."""

    ranges: Array  # (F, P) distances from the camera, about 1
    pairs: Array  # (E, 2)
    strain: float  # the median misfit of a link, over the mean length
    change: float  # how far the last stage moved the ranges


def fit_sheet(rays: Array, seen: Array, video: bool) -> Sheet | None:
    """Fit a surface that does not stretch to unit rays (F, 3, P). Return None if none fits them."""
    farthest = farthest_distances(np.where(seen[:, None], rays, np.nan))
    pairs = nearest_pairs(farthest, 2 * PATCH_POINTS)[0]
    energy = SheetEnergy(rays, seen, pairs)
    unknowns = energy.start()
    for push, shrinking, steps in STAGES:
        before, options = unknowns, {"maxiter": steps, "ftol": 0, "gtol": 0}
        unknowns = minimize(energy, unknowns, (push, shrinking), "L-BFGS-B", jac=True, options=options).x
        if shrinking:
            energy.reweigh(unknowns)
    ranges, lengths, spans = energy.unpacked(unknowns)
    strain = np.median(np.abs(spans - lengths)[energy.visible]) / lengths.mean()
    least_steadying = VIDEO_STEADYING if video else VIEWS_STEADYING
    if strain > energy.flat_strain() / least_steadying:  # a body that hardly moves stretches nothing either
        return None
    change = depth_change(energy.unpacked(before)[0].T, ranges.T)
    ranges = filled_from_neighbours(np.where(energy.degree > 0, ranges, np.nan).T[:, None], farthest)[:, 0]
    return Sheet(ranges, pairs, float(strain), change)


class SheetEnergy:
    """Σ w·(span − length)² − push·Σ log(range), over the logarithms of the ranges (P, F) and of the lengths (E,)."""

    def __init__(self, rays: Array, seen: Array, pairs: Array) -> None:
        count, points = len(pairs), rays.shape[2]
        self.pairs = pairs
        self.ends = [csr_array((np.ones(count), (np.arange(count), end)), shape=(count, points)) for end in pairs.T]
        self.chords = np.sum(np.diff(rays[:, :, pairs], axis=3)[..., 0] ** 2, axis=1).T + 1e-18  # squared, (E, F)
        self.visible = seen[:, pairs].all(axis=2).T
        self.degree = (self.ends[0] + self.ends[1]).T @ self.visible
        self.first_lengths = np.sqrt(np.max(self.chords * self.visible, axis=1))
        self.unit = self.first_lengths.mean()
        self.plain_weights = self.visible * np.sqrt(self.unit / np.maximum(self.first_lengths, self.unit / 3))[:, None]
        self.weights = self.plain_weights
        self.curvature, self.stiffness = _curvature(rays, pairs), 0.0
        # Both kinds of unknown are scaled to about unit curvature, which L-BFGS cannot do for itself.
        self.scales = self.unit * 3, 1 / np.sqrt(len(seen))

    def start(self) -> Array:
        """Return the first unknowns: each view flat, at the distance at which its longest links fit."""
        room = np.where(self.visible, self.first_lengths[:, None] / np.sqrt(self.chords), np.nan)
        distances = known_median(room, axis=0, otherwise=1.0)
        logs = np.broadcast_to(np.log(distances), self.degree.shape)
        return np.r_[logs.ravel() / self.scales[0], np.log(self.first_lengths / self.unit) / self.scales[1]]

    def flat_strain(self) -> float:
        """Return the links' median misfit, over their mean length, if each view is left flat."""
        spans = np.where(self.visible, np.sqrt(self.chords), np.nan)
        spans /= known_median(spans / known_median(spans, axis=1, otherwise=1.0)[:, None], axis=0, otherwise=1.0)
        lengths = known_median(spans, axis=1, otherwise=0.0)
        return float(known_median(np.abs(spans - lengths[:, None])) / lengths.mean())

    def unpacked(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return the ranges (P, F), the lengths (E, 1), whose mean is fixed, and the links' spans (E, F)."""
        ranges = np.exp(np.clip(self.scales[0] * unknowns[: self.degree.size], -5, 5)).reshape(self.degree.shape)
        lengths = np.exp(np.clip(self.scales[1] * unknowns[self.degree.size :, None], -20, 20))
        first, second = ranges[self.pairs.T]
        spans = np.sqrt((first - second) ** 2 + first * second * self.chords)
        return ranges, lengths * self.unit / lengths.mean(), spans

    def reweigh(self, unknowns: Array) -> None:
        """Update Cauchy's weights, so that a wrong match bends nothing, and fit the stiffness to the noise."""
        ranges, lengths, spans = self.unpacked(unknowns)
        misfits = self.plain_weights * ((spans - lengths) / self.unit) ** 2
        typical = np.median(misfits[self.visible]) + 1e-30
        self.weights = self.plain_weights / (1 + misfits / (9 * typical))
        # Noise would crumple a sheet, so a usual curvature costs as much as a usual misfit of a link.
        self.stiffness = typical / (np.median((self.curvature @ np.log(ranges)) ** 2) + 1e-12)

    def __call__(self, unknowns: Array, push: float, shrinking: float) -> tuple[float, Array]:
        ranges, lengths, spans = self.unpacked(unknowns)
        first, second = ranges[self.pairs.T]
        excess = (spans - lengths) / self.unit
        forces = np.where(excess > 0, 1, shrinking) * self.weights * excess
        value = np.sum(forces * excess) / 2 - push * np.sum(self.degree * np.log(ranges)) / 2
        tension = forces / (self.unit * spans)
        apart = tension * (first - second)
        across = tension * self.chords / 2
        on_ranges = self.ends[0].T @ (across * second + apart) + self.ends[1].T @ (across * first - apart)
        on_lengths = -forces.sum(axis=1) * lengths[:, 0] / self.unit
        on_lengths -= on_lengths.sum() * lengths[:, 0] / lengths.sum()
        bends = self.curvature @ np.log(ranges)
        slopes = (on_ranges * ranges - push * self.degree / 2 + self.stiffness * (self.curvature.T @ bends)).ravel()
        value += self.stiffness * np.sum(bends**2) / 2
        return float(value), np.r_[self.scales[0] * slopes, self.scales[1] * on_lengths]


def _curvature(rays: Array, pairs: Array) -> csr_array:
    """Build the operator (P, P) that subtracts from each point its best affine combination of neighbours."""
    points = rays.shape[2]
    linked = np.zeros((points, points), dtype=bool)
    linked[tuple(pairs.T)] = True
    operator = np.zeros((points, points))
    for point, near in enumerate(linked | linked.T):
        if near.sum() >= 3:
            offsets = (rays[:, :2, near] - rays[:, :2, point, None]).reshape(-1, near.sum())
            gram = offsets.T @ offsets
            weights = np.linalg.solve(
                gram + (1e-2 * np.trace(gram) / len(gram) + 1e-30) * np.eye(len(gram)), np.ones(len(gram))
            )
            operator[point, near] = -weights / weights.sum()
            operator[point, point] = 1
    return csr_array(operator)
