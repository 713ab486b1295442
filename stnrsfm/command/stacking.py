"""Several recordings get the same unit and the same points, so that their tables can be stacked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stnrsfm.api.restoring import BY_POINT, in_unit
from stnrsfm.body_model import BodyModel
from stnrsfm.command.state import change_state, read_state
from stnrsfm.errors import warn
from stnrsfm.io.guards import natural_key
from stnrsfm.models.names import matched_points
from stnrsfm.models.scales import KNOWN_TILT
from stnrsfm.scene import LANDMARK, Reconstruction, Scene

OWN_UNIT = "it seems to be from another camera than the rest, so it has a floor and a unit of its own"


def in_the_shared_unit(result: Reconstruction, model: BodyModel, out: Path) -> Reconstruction:
    """The camera's height is the one length that all its recordings share.

    A model from tracks holds it. With any other, the first recording that shows the floor sets it for `out`.
    """
    if result.floor is None or result.intrinsics is None:
        warn("it shows no floor, so it has a unit of its own")
        return result
    if model.floor is not None:
        if not result.details.get("same_camera"):
            warn(OWN_UNIT)
        return result
    # Over the focal length, since the distance and so the height stretch with an estimate of that.
    own = result.floor / [1, 1, 1, result.details["focal"]]
    if (first := read_state(out).get("camera")) is None:
        change_state(out, camera=own.tolist())
        return result
    if own[:3] @ first[:3] > np.cos(5 * KNOWN_TILT) and 1 / 2 < (factor := first[3] / (own[3] or np.inf)) < 2:
        return in_unit(result, factor)
    warn(OWN_UNIT)
    return result


def with_every_point(scene: Scene, result: Reconstruction, usual: Sequence[str]) -> tuple[Scene, Reconstruction]:
    """With those of its bodies that were tracked but never seen, or that are `usual` in the other recordings.

    They are never `present`, and each has another point of its body as a placeholder.
    """
    names = scene.name_of_each_point()
    labels = np.zeros(len(names), int) if scene.labels is None else scene.labels
    on_bodies = (place for place, label in reversed(list(enumerate(labels))) if label != LANDMARK)
    bodies = {_prefix(names[place]): place for place in on_bodies}
    prefixes, wanted = set(map(_prefix, names)), list(scene.tracked or names)
    wanted, in_order = [name for name in wanted if _prefix(name) in prefixes], wanted == sorted(wanted, key=natural_key)
    for prefix in bodies if not scene.joint_names else ():
        places = matched_points(usual, [name.removeprefix(prefix) for name in wanted if _prefix(name) == prefix])
        wanted += [prefix + name for name, place in zip(usual, places, strict=True) if place < 0]
    if len(wanted) == len(names):
        return scene, result
    wanted = sorted(wanted, key=natural_key) if in_order else wanted
    place_of, first_of = (
        {name: at for at, name in enumerate(names)},
        {_prefix(name): at for at, name in enumerate(names)},
    )
    own = np.isin(wanted, names)
    places = np.array([place_of.get(name, (first_of | bodies)[_prefix(name)]) for name in wanted])
    moved = np.flatnonzero(own)[np.argsort(places[own])]

    def widened(one: Scene | Reconstruction, fields: Sequence[str]) -> dict[str, Any]:
        arrays = {name: value[..., places] for name in fields if (value := getattr(one, name)) is not None}
        return arrays | {"skeleton": None if one.skeleton is None else moved[one.skeleton]}

    of_scene, of_result = widened(scene, ("shape", "labels", "confidence")), widened(result, (*BY_POINT, "labels"))
    of_scene["tracks"] = np.where(own, scene.tracks[..., places], np.nan)
    of_scene["joint_names"] = scene.joint_names and tuple(
        np.where(own, np.array(scene.joint_names)[places], "").tolist()
    )
    of_result["present"] = result.in_view()[:, places] & own
    of_result["rejected"] = None if result.rejected is None else of_result["rejected"] & own
    return replace(scene, **of_scene, point_names=tuple(wanted)), replace(result, **of_result, spatial_affinity=None)


def _prefix(name: str) -> str:
    return name[: name.rfind(":") + 1]
