"""A check on a solved body that needs no ground truth. The model's own posterior is far too sure of itself."""

from dataclasses import replace

import numpy as np

from stnrsfm.methods.plus.body import BodySolver, Modelled
from stnrsfm.metrics import scaled_alignments
from stnrsfm.numerics.geometry import centred


def rehearsal_error(solver: BodySolver, attempt: Modelled) -> float:
    """The error on a scene like this one whose answer is known: the result itself, filmed again and solved again.

    It is filmed from the side, so that what must be found is what was really seen. Its poses run backwards against its
    turns, so that a turn which was made of deformation no longer comes with the deformation that suggests it.
    """
    model, cleaned = attempt.model, solver.body.cleaned
    shapes, turns = centred(model.pose.points), model.shape_prior.turns(model.pose)
    truth = (turns.mT @ (turns @ shapes)[::-1])[:, ::-1] * attempt.sight.radius
    tracks = truth[:, :2] + cleaned.noise * np.random.default_rng(0).standard_normal(cleaned.tracks.shape)
    body = replace(solver.body, cleaned=replace(cleaned, observed=tracks, tracks=tracks))
    found = BodySolver(body, solver.parts, None, None, solver.lent).attempts(None)[0].points
    misses = scaled_alignments(found, truth)[0] @ centred(found) - truth
    return float(np.mean(np.linalg.norm(misses, axis=(1, 2)) / np.linalg.norm(truth, axis=(1, 2))))
