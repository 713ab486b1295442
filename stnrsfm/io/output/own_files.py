"""Recognising files that stnrsfm wrote, wherever they lie, so that none is taken for tracks or for true 3D points."""

import json
import re
import zlib
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import h5py

from stnrsfm.errors import InputError
from stnrsfm.io.arrays.containers import open_container

RESULT, MODEL, SUMMARY = "result.npz", "model.npz", "summary.csv"
SOFTWARE = "stnrsfm"
RESULT_COLUMNS = ("frame", "point", "x", "y", "z", "body", "seen")  # the first of reconstruction.csv
ANGLE_COLUMNS = ("frame", "time", "body", "individual", "reliable")  # the first of angles.csv
SUMMARY_COLUMNS = (
    *("recording", "folder", "status", "frames", "bodies", "reliable", "expected_error", "floor_tilt", "camera_height"),
    *("verdict", "notes", "error"),
)
_BESIDE_A_RESULT = re.compile(
    r"reconstruction(_new)?(\.(c3d|glb|png|gif)|_ply)|player(_new)?\.html|angles(_new)?\.png|overlay(_new)?\.mp4"
    r"|affinity\.png|metrics\.json|config\.yaml"
)


def output_kind(path: Path) -> str | None:
    """Tell which of our own outputs a file is: "result", "model" or "summary", or None if it is not ours.

    A format that cannot hold a mark is known by its name, and by a result.npz beside it.
    """
    suffix = path.suffix.lower()
    with suppress(InputError, OSError):
        if suffix in (".npz", ".mat"):
            names = open_container(path).sizes.keys()
            if suffix == ".npz" and not names.isdisjoint(("means", "covariances")):
                return "model"
            marks = {"shape", "rotations", "converged" if suffix == ".npz" else "labels"}
            exported = suffix == ".npz" or "translations" in names or path.stem.startswith("reconstruction")
            return "result" if marks <= names and exported and "tracks" not in names else None
        if suffix == ".nwb":
            with h5py.File(path, "r") as nwb:
                mark = nwb.get("identifier")
                named = (
                    isinstance(mark, h5py.Dataset) and mark.shape == () and str(mark[()]).startswith(f"b'{SOFTWARE}-")
                )
            return "result" if named else None
        if suffix in (".csv", ".trc"):
            with path.open("rb") as file:
                line = file.readline(1000).decode("utf-8-sig", "replace").strip()
            cells = tuple(cell.strip('"') for cell in line.replace(";", ",").split(","))  # a spreadsheet may save it
            tables = (RESULT_COLUMNS, (*ANGLE_COLUMNS, "left_knee"))
            if any(cells[: len(columns)] == columns for columns in tables) or line.endswith("\treconstruction.trc"):
                return "result"
            return "summary" if cells[:3] == SUMMARY_COLUMNS[:3] else None
    place = path.parent if path.parent.name == "reconstruction_ply" else path
    return "result" if _BESIDE_A_RESULT.fullmatch(place.name) and holds_a_result(place.parent) else None


def holds_a_result(folder: Path) -> bool:
    """Tell whether the folder has a result.npz that stnrsfm wrote."""
    return output_kind(folder / RESULT) == "result"


def source_of(folder: Path) -> str | None:
    """Return the `source` of the folder's result, which names its input. Only the command `stnrsfm` notes that."""
    with suppress(InputError):
        return str(open_container(folder / RESULT).load("source"))
    return None


def stamp_of(archive: Path) -> str:
    """Return a stamp that changes with the contents of an .npz file, from its index alone. It is "" without a file."""
    with suppress(OSError, BadZipFile), ZipFile(archive) as file:
        members = [(member.filename, member.CRC) for member in file.infolist()]
        return f"{zlib.crc32(json.dumps(members).encode()):08x}"
    return ""
