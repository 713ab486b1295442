"""COCO's keypoint JSON: a list of results, as AlphaPose writes, or annotations with their images and skeleton."""

from typing import Any

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import natural_key
from stnrsfm.io.records import TrackFile
from stnrsfm.io.tracks.detections import LEAST_SCORE, detections, flags_as_scores, keypoints, numbered, objects
from stnrsfm.io.tracks.individuals import individuals
from stnrsfm.io.tracks.rows import image_numbers
from stnrsfm.io.tracks.source import Source

IMAGE_KEYS = ("image_id", "frame_id", "frame")
ALPHAPOSE = ("coco17", "halpe26", "wholebody133", "halpe136")


def _results(document: Any) -> list[dict[str, Any]]:
    """Return the list of detections: the document itself, or the list in it that holds keypoints."""
    for value in document.values() if isinstance(document, dict) else [document]:
        items = [item for item in objects(value) if "keypoints" in item]
        if items and any(name in items[0] for name in IMAGE_KEYS):
            return items
    return []


def claims(source: Source) -> bool:
    """Accept JSON with a list of detections that each name their image."""
    return any(map(_results, source.documents.values()))


def read(source: Source) -> TrackFile:
    """Read COCO-style detections, which AlphaPose writes too."""
    files = [name for name, document in source.documents.items() if _results(document)]
    document = source.documents[files[source.view("files", files)]]
    results = _results(document)
    described = document if isinstance(document, dict) else {}
    image_key = next(name for name in IMAGE_KEYS if name in results[0])
    if lacking := [place for place, result in enumerate(results, 1) if result.get(image_key) is None]:
        raise InputError(f"detection {lacking[0]} has no {image_key}")
    images = objects(described.get("images"))
    frame_of = _frames({_text(image.get("id")): image for image in images}, [_text(r[image_key]) for r in results])
    # AlphaPose's idx is a number that tells people apart only if its tracker was on.
    tracked = len({result["idx"] for result in results if isinstance(result.get("idx"), int | float | str)}) > 1
    rows, names = detections(
        (
            (
                frame_of[_text(result[image_key])],
                keypoints(result["keypoints"], f"detection {place}", result.get("keypoint_scores")),
                result.get("track_id", result.get("idx") if tracked else None),
            )
            for place, result in enumerate(results, 1)
        ),
        list(frame_of.values()),
    )
    model, (joints, bones) = "", numbered(rows)
    for category in objects(described.get("categories")):
        if category.get("id") == results[0].get("category_id") and len(category.get("keypoints", ())) == len(joints):
            model = f" ({category.get('name', 'its own skeleton')})"
            joints = list(map(str, category["keypoints"]))
            bones = np.array(category.get("skeleton", []), dtype=int).reshape(-1, 2)
            if bones.min(initial=1) > 0:  # COCO counts from 1, and some of its imitators from 0
                bones -= 1
    flags_as_scores(rows.values[:, 2])
    writer = "AlphaPose's" if "box" in results[0] or "idx" in results[0] else "COCO-style"
    found = individuals(f"{writer} JSON{model}", rows, joints, bones, source.settings, LEAST_SCORE, names)
    found.usual_keypoints = ALPHAPOSE if writer == "AlphaPose's" else ()
    sizes = {(image.get("width"), image.get("height")) for image in images}
    if len(sizes) == 1 and all(isinstance(side, int) and side > 0 for side in next(iter(sizes))):
        found.image_size = np.array(sizes.pop(), dtype=float)
    return found


def _text(identity: Any) -> str:
    return str(int(identity) if isinstance(identity, float) and identity.is_integer() else identity).strip()


def _frames(images: dict[str, dict[str, Any]], used: list[str]) -> dict[str, int]:
    """Give each image a frame number, from its file's name or else from its id."""
    ids = list(dict.fromkeys([*images, *used]))
    names = {identity: str(images.get(identity, {}).get("file_name", identity)) for identity in ids}
    ids.sort(key=lambda identity: natural_key(names[identity]))
    return dict(zip(ids, image_numbers(names[identity] for identity in ids).tolist(), strict=True))
