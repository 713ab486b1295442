"""Several recordings get the same points, so that their tables can be stacked."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stnrsfm.api.problem.restoring import BY_POINT
from stnrsfm.io.guards import natural_key
from stnrsfm.models.names import matched_points
from stnrsfm.scene import LANDMARK, Reconstruction, Scene


def with_every_point(scene: Scene, result: Reconstruction, usual: Sequence[str]) -> tuple[Scene, Reconstruction]:
    """Add the points that were tracked but never seen, and those that are `usual` in the other recordings.

    The added points are never `present`. Their placeholder coordinates are those of another point of their body.
    """
    names = scene.name_of_each_point()
    labels = np.zeros(len(names), int) if scene.labels is None else scene.labels
    on_bodies = (place for place, label in reversed(list(enumerate(labels))) if label != LANDMARK)
    bodies = {_prefix(names[place]): place for place in on_bodies}
    prefixes = set(map(_prefix, names))
    wanted = list(scene.tracked or names)
    wanted, in_order = [name for name in wanted if _prefix(name) in prefixes], wanted == sorted(wanted, key=natural_key)
    if not scene.joint_names:
        for prefix in bodies:
            places = matched_points(usual, [name.removeprefix(prefix) for name in wanted if _prefix(name) == prefix])
            wanted += [prefix + name for name, place in zip(usual, places, strict=True) if place < 0]
    if len(wanted) == len(names):
        return scene, result
    wanted = sorted(wanted, key=natural_key) if in_order else wanted
    place_of = {name: at for at, name in enumerate(names)}
    first_of = {_prefix(name): at for at, name in enumerate(names)}
    existing = np.isin(wanted, names)
    places = np.array([place_of.get(name, (first_of | bodies)[_prefix(name)]) for name in wanted])
    moved = np.flatnonzero(existing)[np.argsort(places[existing])]

    def widened(one: Scene | Reconstruction, fields: Sequence[str]) -> dict[str, Any]:
        arrays = {name: value[..., places] for name in fields if (value := getattr(one, name)) is not None}
        return arrays | {"skeleton": None if one.skeleton is None else moved[one.skeleton]}

    of_scene = widened(scene, ("shape", "labels", "confidence"))
    of_result = widened(result, (*BY_POINT, "labels"))
    of_scene["tracks"] = np.where(existing, scene.tracks[..., places], np.nan)
    if scene.joint_names:
        of_scene["joint_names"] = tuple(np.where(existing, np.array(scene.joint_names)[places], "").tolist())
    of_result["present"] = result.in_view()[:, places] & existing
    of_result["rejected"] = None if result.rejected is None else of_result["rejected"] & existing
    return replace(scene, **of_scene, point_names=tuple(wanted)), replace(result, **of_result, spatial_affinity=None)


def _prefix(name: str) -> str:
    return name[: name.rfind(":") + 1]
