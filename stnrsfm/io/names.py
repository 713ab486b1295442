"""Naming bodies and points as the user's file does."""

from collections.abc import Sequence

import numpy as np

from stnrsfm.messages import SentenceOnBodies
from stnrsfm.scene import LANDMARK, Reconstruction, Scene


def body_names(result: Reconstruction, scene: Scene) -> dict[int, str]:
    """Name the body of each label.

    It gets an individual's name only if it holds all that individual's moving points.
    """
    labels, names = result.body_of_each_point(), {}
    still = result.scenery()
    for label in np.unique(labels).tolist():
        names[label] = f"body {label}"
        if scene.body_names and scene.labels is not None:
            individual = scene.labels[np.argmax(labels == label)]
            if still[labels == label].all() and not np.array_equal(labels == label, scene.labels == individual):
                names[label] = "landmarks"
            elif np.array_equal(labels == label, (scene.labels == individual) & (~still | (labels == label))):
                name = "landmarks" if individual == LANDMARK else scene.body_names[individual]
                names[label] = f"body {name}" if name.isdecimal() else name or names[label]
    return names


def named_verdict(result: Reconstruction, scene: Scene) -> tuple[str, ...]:
    """Return the verdict with the bodies' names in the place of "body 0" and "bodies 1 and 2"."""
    names = body_names(result, scene)
    if all(name == f"body {label}" for label, name in names.items()):
        return tuple(result.verdict)
    return tuple(line.with_names(names) if isinstance(line, SentenceOnBodies) else line for line in result.verdict)


def pairs_of_points(ends: Sequence[object], names: Sequence[str]) -> list[tuple[int, int]]:
    """Find the points that have these two names. Names without a `<body>:` prefix give a pair on each body."""
    places = {name: place for place, name in enumerate(names)}
    prefixes = dict.fromkeys(["", *(name[: name.rfind(":") + 1] for name in names)])
    named = [(places.get(f"{prefix}{ends[0]}"), places.get(f"{prefix}{ends[1]}")) for prefix in prefixes]
    return [(one, other) for one, other in named if one is not None and other is not None]
