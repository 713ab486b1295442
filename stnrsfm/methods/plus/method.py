"""`ours_plus` from end to end: sketch the scene, segment it, solve each body, and place the bodies in depth."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from stnrsfm.checks import LEAST_POINTS
from stnrsfm.errors import InputError, ReconstructionWarning, require_choice
from stnrsfm.methods.plus.body import BodyFit, BodySolver
from stnrsfm.methods.plus.placement import candidate_worlds, place, turn_rates
from stnrsfm.methods.plus.segmentation import segment
from stnrsfm.numerics import Array
from stnrsfm.numerics.cameras import estimate_cameras
from stnrsfm.numerics.geometry import centred, full_rotations, lift, procrustes_turns, rms_radius
from stnrsfm.numerics.threads import map_blocks
from stnrsfm.scene import Problem, Reconstruction

SETTLED = 1e-2  # the last iteration may move the depth by this share of a body's size
VAGUE_DEPTH = 0.5  # standard deviation of the depth between two bodies, over the scene's radius in the image
VAGUE_MIRROR = 0.2


@dataclass(frozen=True, kw_only=True)
class OursPlus:
    """`ours_plus`. It has nothing to tune: each setting switches one part off, for the ablation."""

    each_body: bool = True  # align and solve each body on its own
    links: bool = True
    temporal: bool = True
    exact_start: bool = True
    placement: bool = True  # without it, the depth between bodies is the sketch's

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_choice(name, value, True, False)

    def solve(self, problem: Problem) -> Reconstruction:
        tracks, cameras = problem.tracks, problem.cameras()
        solver = BodySolver(self.temporal, self.links, self.exact_start)
        labels, depth = np.zeros(tracks.shape[2], dtype=int), None
        if problem.bodies != 1:
            problem.progress("segmenting", 0, 1)
            depth = solver.sketch(tracks, cameras)
            labels = segment(_with_depth(tracks, depth), problem.bodies, problem.seed)

        scene = None
        if depth is None or not self.each_body or not labels.any():
            fits = [solver.fit(tracks, problem.seen, cameras, partial(problem.progress, "depth"))]
            depth = fits[0].depth
        else:
            bodies, sketch = [labels == label for label in np.unique(labels)], depth
            fits = map_blocks(lambda one: _fit_alone(solver, problem, bodies[one.start], sketch), len(bodies), 1)
            fits = _unmirrored(fits, bodies, tracks, sketch)
            depth = np.empty_like(sketch)
            for fit, body in zip(fits, bodies, strict=True):
                depth[:, body] = fit.depth + (0 if self.placement else sketch[:, body].mean(axis=1, keepdims=True))
            if self.placement:
                scene = _placed(problem, depth, bodies)
                depth = scene.depth

        rotations = problem.given_rotations
        if rotations is None:
            rotations = (scene.turns if scene else procrustes_turns(_with_depth(tracks, depth))).mT[:, :2]
        return Reconstruction(
            shape=lift(tracks, rotations, depth),
            rotations=rotations,
            labels=labels,
            converged=all(fit.change <= SETTLED for fit in fits),
            details={"links": sum(fit.links for fit in fits)} | ({"offset_uncertainty": scene.doubt} if scene else {}),
        )


class _PlacedScene(NamedTuple):
    depth: Array
    turns: Array  # from each camera to the frame of the steadiest body
    doubt: float


def _placed(problem: Problem, depth: Array, bodies: list[Array]) -> _PlacedScene:
    """Place every body relative to the one with the most points."""
    problem.progress("placing the bodies", 0, 1)
    shape, anchor = _with_depth(problem.tracks, depth), max(bodies, key=np.sum)
    sizeable = [body for body in bodies if body.sum() >= LEAST_POINTS or body is anchor]
    body_turns = [procrustes_turns(centred(shape[:, :, body])) for body in sizeable]
    worlds = candidate_worlds(body_turns)
    if problem.given_rotations is not None:
        worlds.append(full_rotations(problem.given_rotations).mT)
    depth, doubt, costs = depth.copy(), 0.0, np.zeros(len(worlds))
    for body in (body for body in bodies if body is not anchor):
        found = place(shape[:, :, anchor], shape[:, :, body], worlds)
        depth[:, body] += found.depth[:, None]
        doubt, costs = max(doubt, float(np.sqrt(found.variance))), costs + found.costs
    if doubt > VAGUE_DEPTH:
        _warn(f"the tracks hardly determine the depth between bodies: ±{doubt:.1f} of the scene's radius")
    return _PlacedScene(centred(depth), body_turns[int(np.argmin(costs[: len(body_turns)]))], doubt)


def _warn(message: str) -> None:
    warnings.warn(message, ReconstructionWarning, stacklevel=2)


def _with_depth(tracks: Array, depth: Array) -> Array:
    return centred(np.concatenate([tracks, depth[:, None]], axis=1))


def _fit_alone(solver: BodySolver, problem: Problem, body: Array, sketch: Array) -> BodyFit:
    """A body under cameras of its own. One that is tiny, flat or still keeps the depth that the sketch gave it."""
    tracks = centred(problem.tracks[:, :, body])
    radius = rms_radius(tracks)
    if body.sum() >= LEAST_POINTS and radius > 1e-6:
        try:
            cameras = estimate_cameras(tracks / radius).rotations
        except InputError:
            pass
        else:
            fit = solver.fit(tracks / radius, problem.seen[:, body], cameras, partial(problem.progress, "depth"))
            return replace(fit, depth=fit.depth * radius)
    _warn(f"a body of {body.sum()} points is too small, flat or still to be solved alone, so its depth is rough")
    return BodyFit(centred(sketch[:, body]), 0.0)


def _unmirrored(fits: list[BodyFit], bodies: list[Array], tracks: Array, sketch: Array) -> list[BodyFit]:
    """Choose each body's mirror image: all should agree with the sketch, and turn the same way as the camera moves."""

    def cosine(one: Array, other: Array) -> float:
        return float(np.sum(one * other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300))

    agreement = [cosine(fit.depth, centred(sketch[:, body])) for fit, body in zip(fits, bodies, strict=True)]
    headings = []
    for fit, body in zip(fits, bodies, strict=True):
        turns = procrustes_turns(_with_depth(tracks[:, :, body], fit.depth))
        rates = turn_rates(turns)[:, :2]  # a mirror negates these
        headings.append(rates / (np.linalg.norm(rates, axis=1, keepdims=True) + 1e-6) * (body.sum() >= LEAST_POINTS))
    surest = int(np.argmax(np.abs(agreement) * [np.sqrt(body.sum()) for body in bodies]))
    reference = np.copysign(1, agreement[surest]) * headings[surest]
    votes = [own + cosine(heading, reference) for own, heading in zip(agreement, headings, strict=True)]
    if any(abs(vote) < VAGUE_MIRROR and fit.depth.any() for vote, fit in zip(votes, fits, strict=True)):
        _warn("the tracks hardly determine whether one body is mirrored in depth relative to the others")
    return [replace(fit, depth=np.copysign(1, vote) * fit.depth) for fit, vote in zip(fits, votes, strict=True)]
