"""`stnrsfm A B C --out DIR`: learn from all the recordings, then write each one's result, one at a time."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from stnrsfm.api.measuring.unit import usable_unit
from stnrsfm.api.reading.recordings import are_alike, plain_names
from stnrsfm.api.reconstruction import reconstruct
from stnrsfm.body_model import BodyModel
from stnrsfm.command import steps
from stnrsfm.command.own_folder import set_aside
from stnrsfm.command.shared_model import shared_model
from stnrsfm.command.shared_world import SharedMetres, in_the_shared_unit
from stnrsfm.command.sources import Source, is_pattern, sources_of
from stnrsfm.command.stacking import with_every_point
from stnrsfm.command.state import digest, state_of_the_result
from stnrsfm.command.summary import Row, Summary, row_of
from stnrsfm.errors import InputError, warn
from stnrsfm.exports.writers import WRITERS, check_exports
from stnrsfm.io.camera.calibration import read_calibration
from stnrsfm.io.output.atomic import defer_replace_errors
from stnrsfm.io.output.output_folder import sole_writer
from stnrsfm.io.output.own_files import SUMMARY
from stnrsfm.io.output.terminal import one_line_errors, printable, progress_bar
from stnrsfm.pictures.subject import Output

OF_THE_OUTPUT = ("export", "fps", "length", "body_size")  # a change in these need not learn the model again


def run(options: argparse.Namespace) -> None:
    """Reconstruct several recordings with one model and one unit. Exit with status 1 if any of them fails."""
    out = Path(options.out or "recordings_3d").expanduser()
    with one_line_errors(), defer_replace_errors():
        check_exports(steps.export_kinds(options), None, vars(options))
        if options.video:
            raise InputError("--video is one recording's footage; run each recording with its own")
        if not any(source.version() for source in sources_of(options.paths, out)):
            raise InputError(f"no file is found: {', '.join(options.paths[:3])}")
        with sole_writer(out):
            rows = _rows(options, sources_of(options.paths, out), out)  # again, as another may have taken folders
        failed = sum(row["status"] == "failed" for row in rows)
        print(printable(f"{len(rows) - failed} of {len(rows)} recordings are done; open {out / SUMMARY}"))
    if failed:
        sys.exit(1)


def _rows(options: argparse.Namespace, sources: Sequence[Source], out: Path) -> list[Row]:
    """Solve the recordings that are not finished, and return the summary's row for each recording."""
    summary = Summary(out)
    unused = ("paths", "demo", "out", *OF_THE_OUTPUT)
    given = {name: value for name, value in vars(options).items() if name not in unused}
    lens = read_calibration(options.calibration, options.view) if options.calibration else None
    keypoints = Source(options.keypoints, "", out).version() if options.keypoints else None  # it may be a file
    settings = digest(version("stnrsfm"), given, lens, keypoints)
    model = shared_model(options, sources, out, settings)
    known = model.checksum() if isinstance(model, BodyModel) else model
    settings = digest(settings, known, [getattr(options, name) for name in OF_THE_OUTPUT])
    inputs = [digest(settings, source.version()) for source in sources]
    finished, rows = [], []
    for source, fingerprint in zip(sources, inputs, strict=True):
        finished.append(_is_finished(options, source.folder, fingerprint))
        rows.append(row_of(source.folder) if finished[-1] else {"status": "waiting"})
    for source, row in zip(sources, rows, strict=True):
        summary.put(source.path, source.folder, row)
    summary.write()
    metres = SharedMetres(options, model, out)
    for place, source in enumerate(sources):
        if not finished[place]:
            rows[place] = _row(options, source, model, metres, inputs[place], summary)
        _report(f"[{place + 1}/{len(sources)}] {source.path}: ", rows[place], not finished[place])
    if metres.unit is not None:
        print(printable(f"The recordings of one camera share one world. {metres.unit}"))
    return rows


def _is_finished(options: argparse.Namespace, folder: Path, inputs: str) -> bool:
    state = state_of_the_result(folder)
    exports = (folder / WRITERS[kind][0] for kind in steps.export_kinds(options))
    return state.get("inputs") == inputs and not state.get("writing") and all(map(Path.exists, exports))


def _row(
    options: argparse.Namespace,
    source: Source,
    model: BodyModel | str,
    metres: SharedMetres,
    inputs: str,
    summary: Summary,
) -> Row:
    """Solve and write one recording, and return its row of the summary. A failure is recorded there, and not raised."""
    try:
        if is_pattern(source.path):
            raise InputError("no file matches this pattern")
        with steps.collected_warnings() as warnings, defer_replace_errors():
            output = replace(_solved(options, source, model, metres), stacks=True)
            with steps.listed_while_written(summary, source.path, source.folder) as state:
                if (aside := set_aside(source.folder, Path(source.path))) is not None:
                    warn(f"its folder held the result of another input or of an older release; that is now in {aside}")
                steps.write_result(output, source.folder, Path(source.path))
                output = steps.with_warnings(options, output, source.folder, [*warnings, *output.scene.notes[1:]])
                steps.write_exports(options, output, source.folder)
                state |= {"inputs": inputs, "notes": "; ".join(output.warnings)}
    except Exception as error:
        cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
        summary.put(source.path, source.folder, row := {"status": "failed", "error": cause})
        summary.write()
        return row
    return row_of(source.folder)


def _solved(options: argparse.Namespace, source: Source, model: BodyModel | str, metres: SharedMetres) -> Output:
    """Reconstruct one recording, and give it the points and the unit of the others."""
    scene = steps.read(options, source.path)
    names = plain_names([*(scene.joint_names or scene.name_of_each_point()), *scene.never_seen])
    if options.model == "auto" and isinstance(model, BodyModel) and not are_alike(model.point_names, names):
        model = "auto"
        warn("it has other point names than the rest, so it is solved alone")
    arguments = steps.arguments_of(argparse.Namespace(**vars(options) | {"model": model}), scene)
    unneeded = {}
    if metres.unit and metres.unit.setting:  # the points of the length may be hidden in this recording
        unneeded = {"length": None, "body_size": 1.0}
    steps.check_folder(argparse.Namespace(**vars(options) | unneeded), scene, source.folder, Path(source.path))
    with progress_bar() as progress:
        result = reconstruct(scene.tracks, progress=progress, **arguments)
    shared = in_the_shared_unit(result, model, metres.out) if options.method == "ours_plus" else None
    result = shared or result
    unit = usable_unit(result, scene, options.length, options.body_size)
    unit = unit if shared is None else metres.in_the_place_of(unit, source.folder.name)
    learned = model.point_names if options.model == "auto" and isinstance(model, BodyModel) else ()
    scene, result = (scene, result) if options.points else with_every_point(scene, result, learned)
    return steps.output_of(options, scene, result, unit, source.path)


def _report(prefix: str, row: Row, fresh: bool) -> None:
    if row["status"] == "failed":
        print(printable(f"{prefix}error: {row['error']}"), file=sys.stderr, flush=True)
        return
    headline = row["headline"].removesuffix(".") or "done"
    if not fresh:
        headline += " (from the last run)"
    print(printable(prefix + headline), flush=True)
    if row["notes"]:
        print(printable(f"warning: {prefix}{row['notes']}"), file=sys.stderr, flush=True)
