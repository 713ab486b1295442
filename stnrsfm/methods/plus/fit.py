"""EM for one body: all terms of its objective in one Gaussian chain over the frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.methods.plus.body.state import State
from stnrsfm.methods.plus.terms import Term
from stnrsfm.models.scales import FEW_ROUNDS
from stnrsfm.numerics.chain import Chain
from stnrsfm.numerics.geometry import depth_change


def fit(state: State, terms: Sequence[Term], rounds: int, tolerance: float) -> State:
    """Run so many more `rounds` of EM, or stop once a round has moved the depth by less than the `tolerance`."""
    if not terms:
        return state
    for _ in range(rounds):
        # Stop early only after two searches for links, and only if the depths are the sole unknowns: the distance
        # and the free points may still be moving when the depths have settled.
        may_stop = state.rounds >= 2 * FEW_ROUNDS and not (len(state.free) or state.pose.perspective)
        if may_stop and state.change < tolerance:
            break
        state = _stepped(state, normal_equations(state, terms))
    return state


def normal_equations(state: State, terms: Sequence[Term]) -> Chain:
    """Let each term learn its parameters, which is the M step, and add itself to the equations of a Newton step."""
    frames = len(state.blur)
    unknowns = state.points + 1 + 2 * len(state.free)
    system = Chain(np.zeros((frames, unknowns, unknowns)), np.zeros((frames, unknowns)))
    for term in terms:
        term.update(state, system)
        term.add_to(system, state)
    return system


def _stepped(state: State, system: Chain) -> State:
    """Take the E step: solve the equations, and return the state with the new pose and its covariance."""
    step, covariance = system.solve(None if len(state.free) else state.depth_unknowns)
    moved = state.pose.moved(step, state.free)
    growth = 1 / moved.distance.mean()  # the scale is free, so it is pinned
    pose = moved.scaled(growth)
    change = depth_change(state.pose.depth, pose.depth)
    state = replace(state, pose=pose, covariance=covariance, rounds=state.rounds + 1, change=change, growth=growth)
    blur = state.blur.copy()
    blur[:, state.free] = state.sideways_variance() * ~state.observations.seen[:, state.free]
    return replace(state, blur=blur)
