"""`learn_model` for 2D tracks: from one fixed camera's scenes to a model."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from stnrsfm.api.checks import checked_tracks
from stnrsfm.body_model import BodyModel
from stnrsfm.errors import InputError, warn
from stnrsfm.io.guards import listed
from stnrsfm.io.motion_file import subjects_of
from stnrsfm.methods.plus.tracks.landmarks import landmarks
from stnrsfm.methods.plus.tracks.screening import Screening
from stnrsfm.methods.plus.verdict.error_estimate import ErrorEstimate
from stnrsfm.methods.plus.verdict.evidence import floor_evidence
from stnrsfm.models.floor.footage import Footage, apparent_radius
from stnrsfm.models.floor.learning import learned
from stnrsfm.models.names import matched_points
from stnrsfm.models.scales import CORE_POINTS
from stnrsfm.numerics import Array
from stnrsfm.numerics.lens import checked_lens, intrinsic_matrix
from stnrsfm.numerics.threads import block_parallelism
from stnrsfm.scene import LANDMARK, LEAST_POINTS, Scene

MOST_KEYFRAMES = 4000  # of all recordings together, which bounds the time and the memory
LEAST_KEYFRAMES = 30  # that each recording may give, however many there are
MOST_RECORDINGS = MOST_KEYFRAMES // LEAST_KEYFRAMES
ALIKE = 0.9  # of the shorter list of names


class Recording(NamedTuple):
    """The little that is kept of a scene."""

    name: str
    bodies: list[tuple[list[str], Footage]]  # each one's point names, and its keyframes in pixels
    never_seen: tuple[str, ...]
    lens: dict[str, Any]  # as `Scene.lens_settings` gives it

    @classmethod
    def of(cls, scene: Scene, among: int) -> "Recording":
        """Its share of the keyframes of so many recordings. Without individuals, all that moves is one body."""
        names, bodies = [name.rpartition(":")[2] for name in scene.joint_names or scene.name_of_each_point()], []
        prefixes = np.unique(subjects_of(scene.name_of_each_point()), return_inverse=True)[1]
        labels = prefixes if scene.labels is None else scene.labels
        for label in np.unique(labels[labels != LANDMARK]):
            own = np.flatnonzero(labels == label)
            if len(own) > CORE_POINTS:
                raise InputError(f"a model is learned from the tracks of at most {CORE_POINTS} points, not {len(own)}")
            if len(own) >= LEAST_POINTS:
                tracks = checked_tracks(scene.tracks[:, :, own])
                if len({names[point] for point in own}) < len(own):
                    raise InputError(f"a body of {scene.name} has two points of one name")
                if not apparent_radius(tracks):
                    raise InputError(f"the points of a body coincide in {scene.name}")
                kept = Screening.of(tracks, scene.image_size).kept
                own, tracks = own[kept], tracks[:, :, kept]
                moving = ~landmarks(tracks)
                footage = Footage.of(tracks[:, :, moving], max(MOST_KEYFRAMES // among, LEAST_KEYFRAMES))
                bodies += [([names[point] for point in own[moving]], footage)] * bool(footage.effective_frames)
        if not bodies:
            raise InputError(f"no frame of {scene.name} shows {LEAST_POINTS} points of one body; a model needs that")
        return cls(scene.name, bodies, scene.never_seen, scene.lens_settings())


def plain_names(names: Iterable[str]) -> tuple[str, ...]:
    """Each once, without the prefix of its body."""
    return tuple(dict.fromkeys(name.rpartition(":")[2] for name in names))


def are_alike(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two lists of point names are those of one tracker's skeleton."""
    shared = np.count_nonzero(matched_points(names, others) >= 0)
    return bool(shared >= ALIKE * min(len(names), len(others)))


def model_of_tracks(recordings: Sequence[Recording], from_below: bool = False, **lens_settings: Any) -> BodyModel:
    """Of the commonest kind of body. The `lens_settings` that are not None replace the scenes' own."""
    bodies = [(recording, *body) for recording in recordings for body in recording.bodies]
    tracked = [plain_names([*own, *recording.never_seen]) for recording, own, _ in bodies]
    kinds = sorted(set(tracked), key=lambda names: (-len(names), names))
    usual = max(kinds, key=lambda names: sum(are_alike(own, names) for own in tracked))
    bodies = _without(bodies, [are_alike(own, usual) for own in tracked], "other point names")
    lenses = [repr(recording.lens) for recording, _, _ in bodies]
    bodies = _without(bodies, [lens == max(lenses, key=lenses.count) for lens in lenses], "another lens or image size")
    names = max((own for _, own, _ in bodies), key=len).copy()
    for _, own, _ in bodies:
        names += [name for name, place in zip(own, matched_points(own, names), strict=True) if place < 0]
    pixels = [_under(names, own, footage.rays) for _, own, footage in bodies]
    settings = bodies[0][0].lens | {name: value for name, value in lens_settings.items() if value is not None}
    lens = checked_lens(
        np.concatenate(pixels), **settings | {"focal": "auto"} if settings["focal"] is None else settings
    )
    if lens is None:
        raise InputError("a floor needs a pinhole camera, so focal cannot be orthographic")
    with block_parallelism():
        found = learned(
            [Footage(lens.rays(own), body[2].effective_frames) for own, body in zip(pixels, bodies, strict=True)],
            lens.guessed,
            from_below,
        )
    bodies = _without(bodies, found.used, "another camera, it seems")
    if not ErrorEstimate.of(floor_evidence(found.fit, found.fit.bodies[0])).reliable:
        warn("these tracks leave the heights unsure; give more recordings, or tilt a camera that looks straight down")
    focal, frames = lens.focal * found.focal, sum(len(footage.rays) for _, _, footage in bodies)
    return BodyModel(
        point_names=tuple(names),
        weights=np.ones(1),
        means=found.gaussian.means.astype(np.float32),
        covariances=found.gaussian.covariances.reshape(1, 3 * len(names), -1),
        name="learned",
        source=f"{frames:,} frames in 2D, of {_named(bodies)}",
        floor=np.r_[found.up, found.height * focal.mean()],
        intrinsics=intrinsic_matrix(focal, lens.principal_point),
    )


Body = tuple[Recording, list[str], Footage]


def _named(bodies: Sequence[Body]) -> str:
    return listed(list(dict.fromkeys(recording.name for recording, _, _ in bodies)))


def _without(bodies: list[Body], kept: Sequence[bool], why: str) -> list[Body]:
    for name in dict.fromkeys(body[0].name for body, flag in zip(bodies, kept, strict=True) if not flag):
        warn(f"{name} is not learned from: it has {why}")
    return [body for body, flag in zip(bodies, kept, strict=True) if flag]


def _under(names: Sequence[str], own: Sequence[str], tracks: Array) -> Array:
    """The tracks of the points `own`, among all these `names`."""
    whole = np.full((len(tracks), 2, len(names)), np.nan)
    whole[:, :, matched_points(own, names)] = tracks
    return whole
