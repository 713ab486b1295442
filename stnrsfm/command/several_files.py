"""`stnrsfm A B C --out DIR`: learn from all the recordings, then write each one's result, one at a time."""

import argparse
import csv
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from stnrsfm.api.reconstruction import reconstruct
from stnrsfm.api.recordings import are_alike, plain_names
from stnrsfm.body_model import BodyModel
from stnrsfm.command import steps
from stnrsfm.command.messages import as_flags
from stnrsfm.command.shared_model import shared_model
from stnrsfm.command.sources import Source, digest, is_pattern, read_state, sources_of, write_state
from stnrsfm.errors import InputError
from stnrsfm.exports.writers import WRITERS, check_exports, export_warnings
from stnrsfm.io.atomic import atomic_path, check_writable, despite_open_files
from stnrsfm.io.calibration import read_calibration
from stnrsfm.io.escaping import spreadsheet_text
from stnrsfm.io.names import named_verdict
from stnrsfm.io.terminal import one_line_errors, printable, progress_bar

COLUMNS = (
    *("recording", "folder", "status", "frames", "bodies", "reliable", "expected_error", "floor_tilt", "camera_height"),
    *("verdict", "notes", "error"),
)
OF_THE_OUTPUT = ("export", "fps", "body_size")  # a change in these need not learn the model again
Row = dict[str, Any]


def run(options: argparse.Namespace) -> None:
    """Exits with 1 if any recording fails."""
    out = Path(options.out or "recordings_3d").expanduser()
    with one_line_errors(lambda text: as_flags(text, str(out))), despite_open_files():
        check_exports(steps.export_kinds(options), None, options.fps, options.body_size)
        sources = sources_of(options.paths, out)
        if not any(source.version() for source in sources):
            raise InputError(f"no file is found: {', '.join(options.paths[:3])}")
        _check_summary(out / "summary.csv")
        check_writable(out)
        given = {
            name: value for name, value in vars(options).items() if name not in ("paths", "demo", "out", *OF_THE_OUTPUT)
        }
        lens = options.calibration and read_calibration(options.calibration, options.view)
        settings = digest(version("stnrsfm"), given, lens)
        model = shared_model(options, sources, out, settings)
        known = model.checksum() if isinstance(model, BodyModel) else model
        settings = digest(settings, known, [getattr(options, name) for name in OF_THE_OUTPUT])
        rows = [_finished_before(options, source, settings) or {"status": "waiting"} for source in sources]
        for place, source in enumerate(sources):
            if fresh := rows[place]["status"] == "waiting":
                _write_summary(out, sources, rows)
                rows[place] = _row(options, source, model, settings)
            _report(f"[{place + 1}/{len(sources)}] {source.path}: ", rows[place], fresh)
        _write_summary(out, sources, rows)
        failed = sum(row["status"] == "failed" for row in rows)
        print(printable(f"{len(rows) - failed} of {len(rows)} recordings are done; open {out / 'summary.csv'}"))
    if failed:
        sys.exit(1)


def _finished_before(options: argparse.Namespace, source: Source, settings: str) -> Row | None:
    state, names = (
        read_state(source.folder),
        ["result.npz", *(WRITERS[kind][0] for kind in steps.export_kinds(options))],
    )
    whole = all((source.folder / name).exists() for name in names)
    return state.get("row") if whole and state.get("inputs") == digest(settings, source.version()) else None


def _row(options: argparse.Namespace, source: Source, model: BodyModel | str, settings: str) -> Row:
    """One recording's line of the summary. Whatever goes wrong with it must not stop the others."""
    try:
        if is_pattern(source.path):
            raise InputError("no file matches this pattern")
        inputs = digest(settings, source.version())
        row = _solved(options, source, model)
        write_state(source.folder, source=source.identity, inputs=inputs, row=row)
    except Exception as error:
        cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
        return {"status": "failed", "error": as_flags(cause, source.path)}
    return row


def _solved(options: argparse.Namespace, source: Source, model: BodyModel | str) -> Row:
    with steps.collected_warnings() as warnings, despite_open_files():
        scene, notes = steps.read(options, source.path), []
        names = plain_names([*(scene.joint_names or scene.name_of_each_point()), *scene.never_seen])
        if options.model == "auto" and isinstance(model, BodyModel) and not are_alike(model.point_names, names):
            model, notes = "auto", ["it has other point names than the rest, so it is solved alone"]
        arguments = steps.arguments_of(argparse.Namespace(**vars(options) | {"model": model}), scene)
        steps.check_folder(options, scene, source.folder, Path(source.path))
        write_state(source.folder, source=source.identity)  # the folder is now taken, and not finished
        with progress_bar() as progress:
            result = reconstruct(scene.tracks, progress=progress, **arguments)
        steps.write_result(scene, result, source.folder, Path(source.path))
        steps.write_exports(options, scene, result, source.folder)
        warnings += [*scene.notes[1:], *export_warnings(steps.export_kinds(options), scene, source.folder)]
    if result.details.get("same_camera") == 0:
        notes.append("it seems to be from another camera than the model, so it has a floor and a unit of its own")
    notes += [message for message in dict.fromkeys(warnings) if message not in result.verdict]
    figures = {name: float(f"{result.details[name]:.3g}") for name in COLUMNS if name in result.details}
    return figures | {
        "status": "done",
        "frames": len(scene.tracks),
        "bodies": len(set(result.body_of_each_point().tolist())),
        "reliable": int(figures["reliable"]) if "reliable" in figures else "",
        "camera_height": "" if result.floor is None else float(f"{result.floor[3]:.6g}"),
        "verdict": as_flags(" ".join(named_verdict(result, scene)), source.path),
        "notes": as_flags("; ".join(notes), source.path),
    }


def _report(prefix: str, row: Row, fresh: bool) -> None:
    if row["status"] == "failed":
        print(printable(f"{prefix}error: {row['error']}"), file=sys.stderr, flush=True)
        return
    headline = row["verdict"].partition(". ")[0].removesuffix(".") or "done"
    print(printable(prefix + headline + " (from the last run)" * (not fresh)), flush=True)
    if row["notes"]:
        print(printable(f"warning: {prefix}{row['notes']}"), file=sys.stderr, flush=True)


def _check_summary(path: Path) -> None:
    if path.exists() and not path.read_bytes().startswith(",".join(COLUMNS[:3]).encode("utf-8-sig")):
        raise InputError(f"the summary would replace {path}, which is another table; choose another folder with --out")


def _write_summary(out: Path, sources: Sequence[Source], rows: Sequence[Row]) -> None:
    with (
        atomic_path(out / "summary.csv") as scratch,
        scratch.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        for source, row in zip(sources, rows, strict=True):
            named = row | {"recording": source.path, "folder": source.folder.name * (row["status"] == "done")}
            writer.writerow(
                {key: spreadsheet_text(value) if isinstance(value, str) else value for key, value in named.items()}
            )
