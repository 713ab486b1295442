"""The model that several recordings share: the one that is given, `person`, or one learned from them all."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from stnrsfm.api.models import NAMED_MODELS, chosen_model
from stnrsfm.api.reconstruction import reconstruct
from stnrsfm.api.recordings import MOST_RECORDINGS, Recording, model_of_tracks
from stnrsfm.body_model import BodyModel
from stnrsfm.command import steps
from stnrsfm.command.messages import as_flags
from stnrsfm.command.sources import Source, digest, read_state, write_state
from stnrsfm.errors import InputError
from stnrsfm.io.selection import part_of
from stnrsfm.io.terminal import printable, progress_bar
from stnrsfm.models.names import matched_points
from stnrsfm.models.storage import is_model_file, load_model
from stnrsfm.numerics.geometry import evenly
from stnrsfm.scene import LEAST_POINTS, Scene

LENS = ("focal", "principal_point", "image_size", "distortion", "fisheye")
TRIED_FRAMES = 24  # of the first recording, to see whether it shows people


def shared_model(options: argparse.Namespace, sources: Sequence[Source], out: Path, settings: str) -> BodyModel | str:
    """What is learned is kept in `out`, and used again for as long as the recordings and the `settings` stay."""
    if options.model != "auto" or options.method != "ours_plus":
        model = None if options.model in NAMED_MODELS else chosen_model(options.model, options.model_up)
        if model is not None and not is_model_file(Path(options.model).expanduser()):
            steps.write_model(out, model)
        return model or options.model
    inputs, state = digest(settings, sorted(source.version() for source in sources)), read_state(out)
    if state.get("inputs") == inputs:
        with suppress(InputError):
            if (model := load_model(out / "model.npz")).checksum() == state.get("model"):
                print(printable(f"going on with {out / 'model.npz'}"), flush=True)
                return model
    if (model := _learned(options, sources)) is None:
        return "auto"
    steps.write_model(out, model)
    write_state(out, inputs=inputs, model=model.checksum())
    return model


def _learned(options: argparse.Namespace, sources: Sequence[Source]) -> BodyModel | None:
    chosen = [sources[place] for place in evenly(len(sources), MOST_RECORDINGS)]
    recordings: list[Recording] = []
    why = "none could be read"
    with progress_bar() as progress:
        for done, source in enumerate(chosen):
            progress("reading the recordings", done, len(chosen))
            try:
                with steps.collected_warnings():
                    scene = steps.read(options, source.path)
                    if not recordings and _shows_people(options, scene):
                        print("these are people, so each recording takes the model person if it fits", flush=True)
                        return None
                    recordings.append(Recording.of(scene, len(chosen))._replace(name=source.path))
            except Exception as error:  # it is reported when its own turn comes
                why = str(error)
        progress("learning the model", 0, 1)
        with steps.collected_warnings() as warnings:
            try:
                lens = {name: getattr(options, name) for name in LENS}
                model = model_of_tracks(recordings, options.from_below, **lens) if recordings else None
            except InputError as error:
                model, why = None, str(error)
    for message in warnings + [f"no model is learned, so each recording is solved alone: {why}"] * (model is None):
        print(f"warning: {printable(as_flags(message, chosen[0].path))}", file=sys.stderr, flush=True)
    if model is not None:
        print(printable(f"learned a model of {len(model.point_names)} points from {model.source}"), flush=True)
    return model


def _shows_people(options: argparse.Namespace, scene: Scene) -> bool:
    names = scene.joint_names or scene.name_of_each_point()
    if np.count_nonzero(matched_points(names, load_model("person").point_names) >= 0) < LEAST_POINTS:
        return False
    frames = slice(None, None, -(-len(scene.tracks) // TRIED_FRAMES))
    sample = part_of(scene, frames, np.flatnonzero(~np.isnan(scene.tracks[frames, 0]).all(axis=0)))
    details = reconstruct(sample.tracks, **steps.arguments_of(options, sample)).details
    return any(details.get(f"model_{label}") for label in range(len(names)))
