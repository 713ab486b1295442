"""A camera's lens from OpenCV's YAML, XML or JSON, or from Anipose's or Pose2Sim's TOML."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import listed, reading
from stnrsfm.io.table import key
from stnrsfm.io.text import read_any_text
from stnrsfm.numerics import Array
from stnrsfm.numerics.lens import DISTORTION_SIZES

MOST_CALIBRATION_BYTES = 1_000_000
# A stereo pair's entries end in the name of their camera, as M1 and D1 do.
_MATRIX = re.compile(r"(?:cameramatrix|intrinsicmatrix|intrinsics?|matrix|mtx|k|m)([0-9]*|left|right|l|r)")
_DISTORTION = r"distortion(?:s|coefficients|coeffs)?|dist(?:coeffs?|coefs)?|d"
_MODELS = {"plumbbob": False, "rationalpolynomial": False, "equidistant": True, "fisheye": True}  # ROS's names


class Calibration(NamedTuple):
    """One camera."""

    intrinsics: Array  # (3, 3)
    distortion: Array | None
    fisheye: bool
    image_size: Array | None

    def for_image(self, size: Array | None) -> "Calibration":
        """For a video that was scaled to this size."""
        if size is None or self.image_size is None:
            return self._replace(image_size=self.image_size if size is None else size)
        if np.ptp(np.log(scales := size / self.image_size)) > 0.01:
            own, given = ("×".join(f"{side:g}" for side in each) for each in (self.image_size, size))
            raise InputError(f"the calibration is for an image of {own}, which has another aspect than {given}")
        return self._replace(intrinsics=np.r_[scales, 1][:, None] * self.intrinsics, image_size=size)


def read_calibration(path: str | os.PathLike[str], view: str | int | None = None) -> Calibration:
    """`view` names one of several cameras."""
    with reading(file := Path(path).expanduser()):
        if (size := file.stat().st_size) > MOST_CALIBRATION_BYTES:
            raise InputError(f"it has {size:,} bytes, and the limit for a calibration is {MOST_CALIBRATION_BYTES:,}")
        text = read_any_text(file).replace("\N{NO-BREAK SPACE}", " ").expandtabs(4)  # as pasted from a web page
        document = _parsed(text.lstrip(), file.suffix.lower())
        cameras = _cameras(document) if isinstance(document, dict) else []
        if not cameras:
            raise InputError("it holds no camera_matrix as OpenCV writes it, and no matrix as Anipose and Pose2Sim do")
        names = [camera[0] for camera in cameras]
        chosen = [camera for camera in cameras if str(view) == camera[0]] or [c for c in cameras if str(view) == c[1]]
        if len(cameras) > 1 and len(chosen) != 1:
            names = names if len(set(names)) == len(names) else [camera[1] for camera in cameras]
            raise InputError(f"it holds the cameras {listed(names)}; choose one, as in dataset.view={names[0]}")
        return _calibration(*(chosen or cameras)[0][2:])


def _parsed(text: str, suffix: str) -> Any:
    """Numbers may stay text."""
    import yaml  # which only these files need

    try:
        if suffix == ".toml":
            return tomllib.loads(text)
        if suffix == ".json":
            return json.loads(re.sub(r"(?m)^\s*//.*$", "", text), object_pairs_hook=_once)  # OpenCV writes comments
        if suffix == ".xml" and "<!DOCTYPE" not in text:
            return _from_xml(ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)))
        if suffix in (".yml", ".yaml"):  # OpenCV's first line, %YAML:1.0, is not valid YAML
            return _from_yaml(yaml.compose(re.sub(r"^%YAML.*", "", text), yaml.BaseLoader), set())
    except (tomllib.TOMLDecodeError, json.JSONDecodeError, ElementTree.ParseError, yaml.YAMLError) as error:
        language = suffix[1:].upper().replace("YML", "YAML")
        raise InputError(f"it is not valid {language}: {' '.join(str(error).split())[:200]}") from None
    raise InputError("a calibration must be a .yml, .yaml, .json or .toml file, or .xml without a DOCTYPE")


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, value in pairs:
        if entries.setdefault(name, value) != value and name != "_":  # OpenCV's XML names the items of a list so
            raise InputError(f"it has two entries named {name}")
    return entries


def _from_xml(element: ElementTree.Element) -> Any:
    return _once([(child.tag, _from_xml(child)) for child in element]) if len(element) else (element.text or "").strip()


def _from_yaml(node: Any, seen: set[int]) -> Any:
    """Without its tags. An alias of a list could multiply the file's size, so it stands for nothing."""
    if node is None or isinstance(node.value, str) or id(node) in seen:
        return node and (node.value if isinstance(node.value, str) else None)
    seen.add(id(node))
    if node.id == "sequence":
        return [_from_yaml(item, seen) for item in node.value]
    return _once([(str(_from_yaml(name, seen)), _from_yaml(value, seen)) for name, value in node.value])


def _cameras(document: dict[str, Any]) -> list[tuple[str, str, dict[str, Any], str]]:
    """Each one's name, its section's, its entries, and the key of its matrix."""
    cameras = []
    for section, entries in [("", document), *document.items()]:
        if isinstance(entries, dict):
            entries = {key(name): value for name, value in entries.items()}
            for name, value in entries.items():
                if (match := _MATRIX.fullmatch(name)) and isinstance(value, dict | list):
                    own = str(entries.get("name", section)) if section else ""
                    cameras.append((own + match[1], section + match[1], entries, name))
    return cameras


def _calibration(entries: dict[str, Any], matrix_key: str) -> Calibration:
    matrix = _numbers(entries[matrix_key], "the camera matrix")
    if matrix.size != 9 or not np.allclose(matrix[[3, 6, 7, 8]], [0, 0, 0, 1]) or (matrix[[0, 4]] <= 0).any():
        raise InputError("the camera matrix must be 3×3, with focal lengths above 0 and the last row 0, 0, 1")
    if abs(matrix[1]) > 0.01 * matrix[0]:
        raise InputError("the camera matrix has a skew, which is not modelled; calibrate without one")
    camera = match[1] if (match := _MATRIX.fullmatch(matrix_key)) else ""
    name = next((name for name in entries if re.fullmatch(f"(?:{_DISTORTION}){camera}", name)), None)
    bend = None if name is None else _numbers(entries[name], "the distortion")
    if (model := key(str(entries.get("distortionmodel", "plumb_bob")))) not in _MODELS:
        raise InputError("its distortion_model must be one of plumb_bob, rational_polynomial and equidistant")
    flag = str(entries.get("fisheye", entries.get("fisheyemodel", ""))).lower()
    fisheye, longest = _MODELS[model] or flag in ("1", "true"), max(DISTORTION_SIZES)
    if bend is not None and bend[4 if fisheye else longest :].any():
        raise InputError(
            f"it has {len(bend)} distortion coefficients; a fisheye has 4, and of other lenses the first {longest} "
            "are modelled, without the thin prism and the tilt"
        )
    if bend is not None and len(bend := bend[: 4 if fisheye else longest]) not in DISTORTION_SIZES:
        raise InputError(f"it has {len(bend)} distortion coefficients, and OpenCV writes 4, 5, 8, 12 or 14")
    return Calibration(matrix.reshape(3, 3), bend, fisheye, _image_size(entries))


def _image_size(entries: dict[str, Any]) -> Array | None:
    pairs = [[entries.get(f"{start}width"), entries.get(f"{start}height")] for start in ("image", "")]
    stated = [entries.get(name) for name in ("size", "imagesize", "resolution", "cameraresolution", "dim")]
    if (value := next((each for each in (*(p for p in pairs if None not in p), *stated) if each), None)) is None:
        return None
    if (size := _numbers(value, "the image's size")).size != 2 or (size <= 0).any():
        raise InputError("the image's size must be a width and a height above 0")
    return size


def _numbers(value: Any, what: str) -> Array:
    """From lists, from words, or from OpenCV's matrix with its rows, cols and data."""
    value = value.get("data") if isinstance(value, dict) else value
    try:
        numbers = np.array(value.split() if isinstance(value, str) else value, dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise InputError(f"{what} is not a list of finite numbers")
    return numbers
