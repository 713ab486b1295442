"""Fit the coefficients in stnrsfm/methods/plus/verdict/features.py: python -m experiments.fitting.verdict

It uses only what the solver was tuned on: Shelf's camera 0, Balance's camera 1, the rats' camera 1, and stand-ins.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import differential_evolution, least_squares
from scipy.spatial.transform import Rotation

from stnrsfm import Problem, Scene
from stnrsfm.datasets.animals import filmed_animal
from stnrsfm.datasets.balance import balance
from stnrsfm.datasets.clips import DESIGN, TUNING_SOURCES, clip
from stnrsfm.datasets.cmu import filmed_salsa
from stnrsfm.datasets.compose import Protocol
from stnrsfm.datasets.demo import demo, demo_video
from stnrsfm.datasets.detector import detected
from stnrsfm.datasets.filming import Filming
from stnrsfm.datasets.mocap import single
from stnrsfm.datasets.rats import rat
from stnrsfm.datasets.scans import scanned_face
from stnrsfm.datasets.scoring import LIMB_JOINTS, scored_on
from stnrsfm.datasets.sheets import bent_sheet
from stnrsfm.datasets.shelf import SHELF_FRAMES, shelf
from stnrsfm.io.selection import part_of
from stnrsfm.methods.plus.ablation import Ablation
from stnrsfm.methods.plus.body.starts import Starts
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.scene.orthographic import OrthographicScene
from stnrsfm.methods.plus.scene.pinhole import PinholeScene
from stnrsfm.methods.plus.tracks.body_tracks import BodyTracks
from stnrsfm.methods.plus.verdict.error_estimate import error_over_flat
from stnrsfm.methods.plus.verdict.features import believed_share, features, share_features, sheet_features
from stnrsfm.methods.plus.verdict.trust import flat_error_of
from stnrsfm.numerics import Array
from stnrsfm.numerics.alignment import scaled_alignments
from stnrsfm.numerics.geometry import centred_on_known, flattened
from stnrsfm.numerics.lens import Lens, projected
from stnrsfm.numerics.neighbours import NO_PAIRS

SHARES = np.linspace(0, 1, 11)
WORSE_THAN_FLAT = 16.0  # how much more it costs to be worse than zero depth than it pays to be better
RIDGE = 1e-3  # on the coefficients of standardised features; held-out scenes score as well from half to twice this
LEAST_SHOWN = 15  # frames; a person who only grazes a stretch of Shelf is left out of it


class Case(NamedTuple):
    features: Array
    errors: Array  # with each of the SHARES of the depth kept
    mirror_belief: float = 1.0
    flat: float = 0.0  # as it is expected
    weight: float = 1.0


def stretch(scene: Scene, start: int, frames: int) -> Scene:
    assert scene.labels is not None
    seen = ~np.isnan(scene.tracks[start : start + frames, 0])
    shown = [np.sum(seen[:, scene.labels == label].mean(axis=1) > 0.55) >= LEAST_SHOWN for label in scene.labels]
    return part_of(scene, slice(start, start + frames), np.flatnonzero(seen.any(axis=0) & np.array(shown)))


def shelf_stretch(start: int, frames: int) -> Scene:
    return stretch(scored_on(shelf(0, 4), LIMB_JOINTS), start, frames)


def salsa_from_above(take: int, start: int, frames: int) -> Scene:
    """A stretch before a camera that looks down by 10° to 40°, as one on a wall does."""
    scene, rng = filmed_salsa(take), np.random.default_rng([take, start, frames])
    assert scene.shape is not None
    assert scene.intrinsics is not None
    world = scene.shape[start : start + frames]
    turn = Rotation.from_euler("zx", [rng.uniform(0, 360), rng.uniform(100, 130)], degrees=True).as_matrix()
    tracks = projected(turn @ world + [[0], [0], [Filming.distance]], scene.intrinsics)
    return detected(replace(scene, tracks=tracks, shape=world, rotations=None), "faults", 0)


def scenes() -> Iterator[tuple[float, Callable[[], Scene]]]:
    """Each with its weight. Animals count for little, since a floor usually gives their depth."""
    for frames, step in ((50, 25), (100, 50), (150, 75), (300, 300)):
        yield from ((1.5, partial(shelf_stretch, start, frames)) for start in range(0, SHELF_FRAMES - frames, step))
    yield from ((1.5, partial(stretch, balance(1), *span)) for span in ((0, 100), (0, 50), (50, 50)))
    yield from ((0.5, partial(rat, 1, number)) for number in (1, 2, 3, 4, 5, 7, 8, 9, 10, 12))
    yield from (
        (0.5, partial(filmed_animal, *view)) for view in product(("rat", "dog_idle", "dog_walk_1"), (10, 45, 80))
    )
    for take, camera, errors in product((1, 3, 10), ("tripod", "handheld"), ("noise", "faults")):
        yield 1.5, partial(filmed_salsa, take, camera=camera, errors=errors)
    for take, (start, frames) in product((1, 3, 10), ((0, 50), (100, 50), (200, 50), (300, 50), (400, 100), (0, 200))):
        yield 0.6, partial(salsa_from_above, take, start, frames)
    yield from ((0.6, partial(clip, *which)) for which in product(TUNING_SOURCES, range(len(DESIGN))))
    yield from ((1.5, partial(single, source)) for source in TUNING_SOURCES)
    yield from ((1.5, partial(scanned_face, 3275, *design)) for design in product((10, 99), (30, 90)))
    yield from ((1.5, partial(demo, 60, Protocol(degrees_per_frame=degrees))) for degrees in (0, 1, 3, 6))
    yield from ((1.5, partial(demo_video, frames)) for frames in (60, 120, 240))


def solved(scene: Scene) -> Iterator[tuple[Explanation, Array]]:
    """Each body before its depth is shrunk, and its truth."""
    assert scene.shape is not None
    tracks, lens = scene.tracks / np.nanstd(centred_on_known(scene.tracks)), scene.intrinsics
    if lens is not None:
        tracks = Lens(focal=lens.diagonal()[:2], principal_point=lens[:2, 2], distortion=scene.distortion).rays(
            scene.tracks
        )
    labels = np.zeros(tracks.shape[2]) if scene.labels is None else scene.labels
    bones, focal = NO_PAIRS if scene.skeleton is None else scene.skeleton, None if lens is None else 1.0
    bodies = [
        BodyTracks.of(tracks, scene.confidence, np.flatnonzero(labels == label), bones, scene.name == "sheet")
        for label in np.unique(labels)
    ]
    problem = Problem(tracks=tracks, seen=~np.isnan(tracks[:, 0]))
    stages = (OrthographicScene if lens is None else PinholeScene)(problem, Ablation())
    for body, fit in zip(
        bodies, stages.explained([Starts(body, focal, exact_start=focal is None) for body in bodies]), strict=True
    ):
        yield fit, scene.shape[body.frames][:, :, body.members[body.core]]


def errors_of(fit: Explanation, truth: Array, shares: Array) -> Array:
    """With these shares of the depth. Only without a lens is a mirror image forgiven."""
    pinhole = fit.camera.focal is not None
    shrunk = (flattened(fit.points, share, pinhole) for share in shares)
    return np.array([np.nanmean(scaled_alignments(points, truth, not pinhole)[1]) for points in shrunk])


def body_cases(weight: float, load: Callable[[], Scene]) -> list[Case]:
    return [
        Case(features(fit), errors_of(fit, truth, SHARES), fit.mirror_belief, flat_error_of(fit), weight)
        for fit, truth in solved(load())
        if fit.terms
    ]


def sheet_cases(seed: int) -> list[Case]:
    rng = np.random.default_rng(seed)
    views, points = (int(rng.choice(options)) for options in ((4, 6, 10, 20), (50, 80, 120)))
    noise, distance = (float(rng.choice(options)) for options in ((0, 0.3, 0.7, 1.5), (1.5, 2, 3, 5)))
    return [
        Case(sheet_features(fit.sheet, fit.points), errors_of(fit, truth, np.array([0, 1])))
        for fit, truth in solved(bent_sheet(views, points, noise, rng.uniform(0.4, 1.3), distance, seed))
        if fit.sheet is not None
    ]


def fit_bodies(values: Array, errors: Array, mirror_beliefs: Array, flats: Array, weights: Array) -> None:
    of_odds = np.c_[mirror_beliefs, values[:, :-1]]
    of_share = np.array([share_features(own, flat) for own, flat in zip(values, flats, strict=True)])
    centre, spread = of_odds.mean(axis=0), of_odds.std(axis=0)

    def kept_by(standard: Array) -> Array:
        return believed_share((of_odds - centre) / spread @ standard[:-1] + standard[-1], mirror_beliefs)

    def over_flat(kept: Array) -> Array:
        nearness = np.maximum(1 - np.abs(kept[:, None] - SHARES) / SHARES[1], 0)  # interpolates linearly
        return np.sum(nearness * errors, axis=1) / errors[:, 0]

    def loss(standard: Array) -> float:
        ratios = over_flat(kept_by(standard))
        costs = np.log(ratios) + WORSE_THAN_FLAT * np.maximum(ratios - 1.02, 0)
        return float(np.average(costs, weights=weights) + RIDGE * np.sum(standard[:-1] ** 2))

    # The loss has kinks, at which a descent stalls.
    standard = differential_evolution(loss, [(-8, 8)] * (len(centre) + 1), seed=0, tol=1e-6).x
    odds = np.r_[standard[:-1] / spread, standard[-1] - standard[:-1] @ (centre / spread)]
    ratios = over_flat(kept := kept_by(standard))

    def misses(share: Array) -> Array:
        return np.log(error_over_flat(kept, np.exp(of_share @ share)) / ratios) * np.sqrt(weights)

    share = least_squares(misses, [0.0, -1.0], loss="soft_l1", f_scale=0.3).x
    print(f"ODDS = {odds.round(2).tolist()}\nSHARE = {share.round(2).tolist()}")
    print(f"{len(kept)} bodies; {np.sum(ratios > 1.1)} are over 1.1 of flat, and the worst is {ratios.max():.2f}")


def fit_sheets(values: Array, errors: Array, *_: Array) -> None:
    print(f"SHEET_ERROR = {np.linalg.lstsq(values, np.log(errors[:, 1]))[0].round(2).tolist()}")
    print(f"FLAT_SHEET_ERROR = {np.median(errors[:, 0]):.2f}")


def main() -> None:
    work = (
        (fit_bodies, [delayed(body_cases)(*scene) for scene in scenes()]),
        (fit_sheets, [delayed(sheet_cases)(seed) for seed in range(48)]),
    )
    for fit, jobs in work:
        cases = (case for own in Parallel(n_jobs=-1)(jobs) for case in own if np.isfinite(case.errors).all())
        fit(*map(np.array, zip(*cases, strict=True)))


if __name__ == "__main__":
    main()
