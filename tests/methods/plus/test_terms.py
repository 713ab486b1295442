"""Each term of the objective against its own cost. A term that choose.py lists is tested here with no further line."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from conftest import ROOT
from stnrsfm import learn_model
from stnrsfm.methods.plus import choose
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.fit import normal_equations
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.models.matching import Match
from stnrsfm.numerics.chain import Chain
from stnrsfm.numerics.neighbours import NO_PAIRS
from synthetic import ANIMAL, animal, filmed_from_above

TERMS = sorted(path.stem for path in (ROOT / "stnrsfm/methods/plus/terms").glob("[!_]*.py"))
EXACT_SIDEWAYS = ("reprojection", "shape_prior", "smooth_motion")


def starts_of_an_animal(focal):
    """It has a model, noise and gaps, so that every term has something to say."""
    rng = np.random.default_rng(0)
    rays = (filmed_from_above(animal(40, 9)).tracks + rng.normal(size=(40, 2, 12)) - [[960], [540]]) / 1400
    rays[10:16, :, 3] = rays[25:30, :, 8] = np.nan
    match = Match(learn_model(animal(100, 0), point_names=ANIMAL), np.arange(12), optional=False)
    return Starts(BodyTracks.of(rays, None, np.arange(12), NO_PAIRS, False, match), focal)


@cache
def near_the_minimum(focal):
    explanation = choose.explanations(starts_of_an_animal(focal), Ablation(), focal)[0].refined()
    state, terms = explanation.state, explanation.terms
    step = 0.01 * np.random.default_rng(1).normal(size=(40, 13 + 2 * len(state.free)))
    step[:, 12] *= bool(focal)
    state = moved(state, step)
    return state, terms, normal_equations(state, terms)


def moved(state, step):
    return replace(state, pose=state.pose.moved(step, state.free))


def module_of(term):
    return type(term).__module__.rpartition(".")[2]


@pytest.mark.parametrize("focal", [None, 1.0], ids=["orthographic", "pinhole"])
@pytest.mark.parametrize("name", TERMS)
def test_a_terms_pull_is_minus_the_gradient_of_its_cost(name, focal):
    state, terms, whole = near_the_minimum(focal)
    (term,) = (term for term in terms if module_of(term) == name)
    system = Chain(0 * whole.blocks, 0 * whole.pull)
    term.add_to(system, state)
    assert np.abs(system.pull).max() > 1e-2
    assert np.linalg.eigvalsh(system.blocks).min() >= -1e-9 * np.abs(system.blocks).max()

    rng, unknowns = np.random.default_rng(2), np.arange(system.pull.shape[1])
    kinds = {"depth": unknowns < 12, "sideways": unknowns > 12} | ({"distance": unknowns == 12} if focal else {})
    for kind, chosen in [*kinds.items()] * 3:
        direction = chosen * rng.normal(size=system.pull.shape)
        ahead, behind = (term.cost(moved(state, size * direction)) for size in (1e-6, -1e-6))
        # In perspective a step sideways also changes the depth, by κ times as much, which the terms on depths ignore.
        neglected = state.pose.perspective * (kind == "sideways" and name not in EXACT_SIDEWAYS)
        tolerance = (1e-5 + 3 * neglected) * np.linalg.norm(system.pull)  # three σ of that, in a random direction
        assert (ahead - behind) / 2e-6 == pytest.approx(-np.sum(system.pull * direction), abs=tolerance), kind


@pytest.mark.parametrize("focal", [None, 1.0], ids=["orthographic", "pinhole"])
def test_a_step_lowers_the_sum_of_the_costs_by_about_what_it_predicts(focal):
    state, terms, system = near_the_minimum(focal)
    step = system.solve()[0]
    gain = sum(term.cost(state) - term.cost(moved(state, step)) for term in terms)
    assert gain == pytest.approx(np.sum(system.pull * step) / 2, rel=0.2)


@pytest.mark.parametrize(("switch", "name"), [("links", "rigid_links"), ("temporal", "smooth_motion")])
def test_an_ablation_leaves_its_term_out(switch, name):
    (explanation,) = choose.explanations(starts_of_an_animal(1.0), Ablation(**{switch: False}), 1.0)
    assert sorted([*map(module_of, explanation.terms), name]) == TERMS
