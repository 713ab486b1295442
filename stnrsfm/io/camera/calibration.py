"""Finding a camera's lens among the entries of a calibration file. Entries that are not understood are reported."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.camera.calibration_files import numbers_in, read_document
from stnrsfm.io.guards import listed, reading
from stnrsfm.io.text.table import key
from stnrsfm.messages import spell
from stnrsfm.numerics import Array
from stnrsfm.numerics.lens import DISTORTION_SIZES

# A stereo pair's entries end in the name of their camera, as M1 and D1 do.
_CAMERA = "([0-9]*|left|right|l|r)"
_MATRIX = re.compile(rf"(?:cam(?:era)?(?:matrix|mtx|mat)|intrinsic(?:matrix|s)?|matrix|mtx|k|m){_CAMERA}")
_DISTORTION = r"dist(?:ortions?)?(?:coeff?(?:icient)?s?|params)?|d"
_COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "taux", "tauy")
_SIZES = ("size", "imagesize", "imgsize", "framesize", "resolution", "cameraresolution", "dim")
_MODELS = {"plumbbob": False, "rationalpolynomial": False, "equidistant": True, "fisheye": True}  # ROS's names
# What calibrations hold besides the lens: where the camera stands, the board, and how well it all went.
_NO_LENS = re.compile(
    r"(camera)?name|metadata|date|calibrationtime|flags|ret|rms|.*errors?|[rt]vecs?|[rtefq]|[rp][12]|rotation.*"
    r"|translation.*|extrinsic.*|(rectification|projection)matrix|(board|square|marker).*|(image|grid|obj(ect)?|img)points"
    r"|n(r?of)?frames|fixaspectratio|aspectratio"
)


class Calibration(NamedTuple):
    """The lens of one camera."""

    intrinsics: Array  # (3, 3)
    distortion: Array | None
    fisheye: bool
    image_size: Array | None
    unknown: tuple[str, ...] = ()  # the names of the entries that were not understood
    notes: tuple[str, ...] = ()

    def for_image(self, size: Array | None) -> "Calibration":
        """Return the calibration for a video that was scaled to `size`, and refuse another aspect ratio."""
        if size is None or self.image_size is None:
            return self._replace(image_size=self.image_size if size is None else size)
        calibrated, given = ("×".join(f"{side:g}" for side in each) for each in (self.image_size, size))
        if np.ptp(np.log(size / self.image_size)) > 0.01:
            raise InputError(f"the calibration is for an image of {calibrated}, which has another aspect than {given}")
        notes: tuple[str, ...] = ()
        if calibrated != given:
            notes = (f"the calibration is for an image of {calibrated}, and is scaled to {given}",)
        return self.stretched(size)._replace(notes=notes)

    def stretched(self, size: Array) -> "Calibration":
        """Return the lens of the same image at another size, which may have another aspect."""
        return self._replace(intrinsics=np.r_[size / self.image_size, 1][:, None] * self.intrinsics, image_size=size)


class _Camera(NamedTuple):
    name: str
    section: str
    ending: str  # what the names of its entries end in, such as the 1 of M1 and D1


def read_calibration(path: str | os.PathLike[str], view: str | int | None = None) -> Calibration:
    """Read a camera's calibration from a file. `view` names the camera if the file has several."""
    with reading(file := Path(path).expanduser()):
        return calibration_of(read_document(file), view)


def calibration_of(document: Any, view: str | int | None = None) -> Calibration:
    """Find a camera's calibration in a parsed file.

    A camera has the entries of its own section, and those at the top level that belong to no other camera.
    """
    if not (cameras := _cameras(document) if isinstance(document, dict) else []):
        held = f"; it has {listed(list(map(str, document)), 12)}" if isinstance(document, dict) and document else ""
        raise InputError(f"it holds no camera_matrix as OpenCV writes it, no matrix, and no fx, fy, cx and cy{held}")
    names = [candidate.name + candidate.ending for candidate in cameras]
    places = [candidate.section + candidate.ending for candidate in cameras]
    chosen = [candidate for candidate, name in zip(cameras, names, strict=True) if name == str(view)]
    chosen = chosen or [candidate for candidate, place in zip(cameras, places, strict=True) if place == str(view)]
    if len(cameras) > 1 and len(chosen) != 1:
        names = names if len(set(names)) == len(names) else places
        raise InputError(f"it holds the cameras {listed(names)}; choose one, as in {spell('dataset.view', names[0])}")
    camera = (chosen or cameras)[0]
    sections = {candidate.section for candidate in cameras}
    entries = {name: value for name, value in document.items() if name not in sections}
    if camera.section:
        entries |= document[camera.section]
    others = "|".join(candidate.ending for candidate in cameras if candidate.ending not in ("", camera.ending))
    if others:
        entries = {name: value for name, value in entries.items() if not _is_anothers(key(name), value, others)}
    return _calibration(_Entries(entries), camera.ending)


def _is_matrix(name: str, value: Any) -> re.Match[str] | None:
    """Match an entry that is a camera matrix. Neither k1 with one number nor a section called `intrinsics` is one."""
    listing = isinstance(value, list) or (isinstance(value, dict) and "data" in value)
    return _MATRIX.fullmatch(name) if listing else None


def _is_anothers(name: str, value: Any, endings: str) -> bool:
    known = _is_matrix(name, value) or re.fullmatch(f"(?:{_DISTORTION}){_CAMERA}", name)
    return bool(known and re.search(f"(?:{endings})$", name))


def _cameras(document: dict[str, Any]) -> list[_Camera]:
    cameras = []
    for section, entries in [("", document), *document.items()]:
        if isinstance(entries, dict):
            entries = {key(name): value for name, value in entries.items()}
            endings = [match[1] for name, value in entries.items() if (match := _is_matrix(name, value))]
            name = str(entries.get("name", section)) if section else ""
            if not endings and "fx" in entries:
                endings = [""]
            cameras += [_Camera(name, section, ending) for ending in dict.fromkeys(endings)]
    return cameras


class _Entries:
    """The entries of a calibration, which remember whether they were read."""

    def __init__(self, entries: dict[str, Any]) -> None:
        self.unread, self.values = {}, {}
        for name, value in entries.items():
            grouped = isinstance(value, dict) and "data" not in value and re.fullmatch(_DISTORTION, key(name))
            for spelled, inner in value.items() if grouped else [(name, value)]:
                self.unread[spelled], self.values[key(spelled)] = key(spelled), inner

    def take(self, pattern: str, default: Any = None) -> Any:
        """Return the first entry whose name matches the pattern, and mark it as read."""
        name = next((name for name in self.values if re.fullmatch(pattern, name)), None)
        self.unread = {spelled: plain for spelled, plain in self.unread.items() if plain != name}
        return default if name is None else self.values[name]

    def number(self, name: str) -> float:
        """Take an entry that must be one number, and is 0 if it is absent."""
        if (found := numbers_in(self.take(name, 0), name)).size != 1:
            raise InputError(f"{name} must be one number")
        return float(found[0])


def _calibration(entries: _Entries, ending: str) -> Calibration:
    names = [
        name for name, value in entries.values.items() if (match := _is_matrix(name, value)) and match[1] == ending
    ]
    if names:
        matrix = numbers_in(entries.take(names[0]), "the camera matrix")
    elif lacking := [name for name in ("fx", "fy", "cx", "cy") if name not in entries.values]:
        raise InputError(f"it has fx, but no {lacking[0]}")
    else:
        fx, skew, cx, fy, cy = map(entries.number, ("fx", "skew", "cx", "fy", "cy"))
        matrix = np.array([fx, skew, cx, 0, fy, cy, 0, 0, 1])
    if matrix.size != 9 or not np.allclose(matrix[[3, 6, 7, 8]], [0, 0, 0, 1]) or (matrix[[0, 4]] <= 0).any():
        raise InputError("the camera matrix must be 3×3, with focal lengths above 0 and the last row 0, 0, 1")
    if abs(matrix[1]) > 0.01 * matrix[0]:
        raise InputError("the camera matrix has a skew, which is not modelled; calibrate without one")
    if (model := key(str(entries.take("distortionmodel", "plumb_bob")))) not in _MODELS:
        raise InputError("its distortion_model must be one of plumb_bob, rational_polynomial and equidistant")
    fisheye = str(entries.take("fisheye(model)?", "")).lower() in ("1", "true") or _MODELS[model]
    distortion = _distortion(entries, ending, fisheye)
    size = _image_size(entries)
    unknown = tuple(name for name, plain in entries.unread.items() if not _NO_LENS.fullmatch(plain))
    return Calibration(matrix.reshape(3, 3), distortion, fisheye, size, unknown)


def _distortion(entries: _Entries, ending: str, fisheye: bool) -> Array | None:
    """Read the distortion coefficients, from a list or from an entry for each. Return None if there are none."""
    longest = 4 if fisheye else max(DISTORTION_SIZES)
    pattern = f"(?:{_DISTORTION}){ending}"
    if any(re.fullmatch(pattern, name) for name in entries.values):
        coefficients = numbers_in(entries.take(pattern), "the distortion")
    elif "k1" in entries.values and not ending:
        coefficients = np.array(
            [entries.number(name) for name in (("k1", "k2", "k3", "k4") if fisheye else _COEFFICIENTS)]
        )
        coefficients = coefficients if coefficients[5:].any() else coefficients[:5]
    else:
        return None
    if coefficients[longest:].any():
        raise InputError(
            f"it has {len(coefficients)} distortion coefficients; a fisheye has 4, and of other lenses the first "
            f"{max(DISTORTION_SIZES)} are modelled, without the thin prism and the tilt"
        )
    if len(coefficients := coefficients[:longest]) not in DISTORTION_SIZES:
        raise InputError(f"it has {len(coefficients)} distortion coefficients, and OpenCV writes 4, 5, 8, 12 or 14")
    return coefficients


def _image_size(entries: _Entries) -> Array | None:
    pair = [entries.take(f"(image|img|frame)?{side}") for side in ("width", "height")]
    if (value := pair if None not in pair else entries.take("|".join(_SIZES))) is None:
        if pair != [None, None]:
            raise InputError("it has only one of the image's width and height")
        return None
    value = [value.get("width"), value.get("height")] if isinstance(value, dict) and "data" not in value else value
    if (size := numbers_in(value, "the image's size")).size != 2 or (size <= 0).any():
        raise InputError("the image's size must be a width and a height above 0")
    return size
