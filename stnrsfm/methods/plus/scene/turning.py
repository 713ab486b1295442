"""Before an orthographic camera, only the bodies' turning tells their mirror images and relative depth."""

from typing import NamedTuple

import numpy as np

from stnrsfm.methods.plus.scene.placement import candidate_worlds, place
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import procrustes_turns
from stnrsfm.numerics.geometry import centred, full_rotations, turn_rates
from stnrsfm.scene import LEAST_FRAMES, LEAST_POINTS

VAGUE_DEPTH = 0.5  # of the scene's radius; a wider spread leaves open which of two bodies is in front
VAGUE_MIRROR = 0.2  # a cosine between two bodies' turns that is this near to 0 says nothing, and this near to ±1 all


class TurningBody(NamedTuple):
    """One body's core over all the scene's frames."""

    points: Array  # (F, 3, P) in camera coordinates, with the depth centred
    present: Array  # (F,)
    size: int  # the number of all its points

    def turns(self) -> Array:
        """Return the rotations (F, 3, 3) that bring the body onto its mean shape."""
        return procrustes_turns(centred(self.points))


class Placed(NamedTuple):
    """The depths of the bodies of an orthographic scene, relative to each other."""

    offsets: Array  # (bodies, F) in depth
    turns: Array  # from each camera to the frame of the steadiest body
    uncertainty: float


def turning_votes(bodies: list[TurningBody]) -> Array | None:
    """Return 1 for each body that turns with the largest, and −1 for one that turns against it and so is mirrored.

    Return None unless that is clear for every body.
    """
    headings = [_heading(body) for body in bodies]
    reference = headings[int(np.argmax([body.size for body in bodies]))]
    votes = np.array([_cosine(heading, reference) for heading in headings])
    return np.sign(votes) if np.abs(votes).min() >= 1 - VAGUE_MIRROR else None


def mirror_votes(bodies: list[TurningBody], initial: list[Array]) -> Array:
    """Return a vote for each body, which is negative if it is mirrored in depth.

    All bodies should turn the same way, and agree with their `initial` depths (F, P). Those come from the
    initialisation, in which the scene is taken for one body.
    """
    agreement = [
        _cosine(body.points[body.present, 2], centred(depth)[body.present])
        for body, depth in zip(bodies, initial, strict=True)
    ]
    headings = [_heading(body) for body in bodies]
    surest = int(np.argmax(np.abs(agreement) * np.sqrt([body.size for body in bodies])))
    reference = np.copysign(1, agreement[surest]) * headings[surest]
    return np.array([agrees + _cosine(heading, reference) for agrees, heading in zip(agreement, headings, strict=True)])


def _heading(body: TurningBody) -> Array:
    """Return the direction (F − 1, 2) of the body's turn out of the image, which a mirror negates."""
    rates = turn_rates(body.turns())[:, :2]
    if body.size < LEAST_POINTS:
        return np.zeros_like(rates)
    return rates / (np.linalg.norm(rates, axis=1, keepdims=True) + 1e-6)


def _cosine(one: Array, other: Array) -> float:
    return float(np.sum(one * other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300))


def placed(bodies: list[TurningBody], given_rotations: Array | None) -> Placed:
    """Place every body relative to the one that is seen most."""
    anchor = max(bodies, key=lambda body: body.size * body.present.sum())
    sizeable = [body for body in bodies if body.size >= LEAST_POINTS or body is anchor]
    body_turns = [body.turns() for body in sizeable]
    worlds = candidate_worlds(body_turns)
    if given_rotations is not None:
        worlds.append(full_rotations(given_rotations).mT)
    offsets = np.zeros((len(bodies), len(anchor.present)))
    uncertainty = 0.0
    costs = np.zeros(len(worlds))
    for offset, body in zip(offsets, bodies, strict=True):
        shared = np.flatnonzero(anchor.present & body.present)
        if body is not anchor and len(shared) >= LEAST_FRAMES:
            found = place(anchor.points[shared], body.points[shared], [world[shared] for world in worlds])
            offset[:] = np.interp(np.arange(len(offset)), shared, found.depth)
            uncertainty = max(uncertainty, float(np.sqrt(found.variance)))
            costs = costs + found.costs
    return Placed(offsets, body_turns[int(np.argmin(costs[: len(body_turns)]))], uncertainty)
