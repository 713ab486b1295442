"""`stnrsfm FILE`: read tracks, reconstruct them and write the result, without Hydra or MLflow."""

import argparse
import re
import sys
import time
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from stnrsfm.api import reconstruct
from stnrsfm.datasets.own_file import SETTINGS, own_file, reworded
from stnrsfm.errors import InputError, ReconstructionWarning
from stnrsfm.formats.guards import listed
from stnrsfm.inputs import arguments_for
from stnrsfm.output.exports import IN_METRES, WRITERS, check_exports, export, requested
from stnrsfm.output.names import body_names, named_verdict
from stnrsfm.output.storage import check_writable, save_named_result
from stnrsfm.output.subject import BODY_SIZE, FPS, Output
from stnrsfm.output.terminal import one_line_errors, print_verdict, printable, progress_bar
from stnrsfm.scene import Reconstruction, Scene

ALWAYS = ("csv", "png", "html")
WITH_A_LENS = ("ours_plus", "mdh")
LISTS_OF_NUMBERS = ("--focal", "--image-size", "--principal-point", "--distortion", "--frames")
EXAMPLES = """examples:
  stnrsfm "my take (2).h5" --focal 1400 --image-size 1920x1080 --out out
  stnrsfm openpose_json/ --frames 100-400 --export trc,gltf --fps 25 --body-size 1.8
  stnrsfm mice.csv --drop "Tail_*" --min-likelihood 0.8

It writes result.npz, reconstruction.csv, reconstruction.png and player.html. docs/data.md lists the formats."""


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[x×,\s]+", text.lower().strip("[]() "))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between them") from None


def _focal(text: str) -> str | float | list[float]:
    if text in ("auto", "orthographic"):
        return text
    return lengths[0] if len(lengths := _numbers(text)) == 1 else lengths


def _frames(text: str) -> list[int | None]:
    if not (match := re.fullmatch(r"\[?([0-9]*)[-:,]([0-9]*)\]?", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 100-400 or 100-")
    return [int(end) if end else None for end in match.groups()]


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def parser() -> argparse.ArgumentParser:
    """Each flag has the name of a setting of `stnrsfm-run`."""
    flags = argparse.ArgumentParser(
        prog="stnrsfm",
        usage="%(prog)s FILE [--out FOLDER] [--focal PIXELS] [options]",
        description="Recover deforming bodies in 3D from one camera's 2D tracks, and say how far to trust the depth.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = flags.add_argument
    add("path", metavar="FILE", help="from DeepLabCut, SLEAP, AlphaPose, MMPose or the like; or OpenPose's folder")
    add("--version", action="version", version=f"stnrsfm {version('stnrsfm')}")
    add = flags.add_argument_group("what to write").add_argument
    add("-o", "--out", metavar="FOLDER", help="by default <name>_3d in the working directory")
    more = ", ".join(kind for kind in WRITERS if kind not in ALWAYS)
    add("--export", type=_words, action="extend", default=[], metavar="FORMATS", help=f"any of {more}")
    add("--fps", type=float, default=FPS, help="the video's frames per second (default %(default)g)")
    add("--body-size", type=float, default=BODY_SIZE, metavar="METRES", help="the largest body's length (%(default)g)")
    add = flags.add_argument_group("the camera").add_argument
    add("--focal", type=_focal, metavar="PIXELS", help="or FX,FY, or orthographic; by default auto, from the tracks")
    add("--image-size", type=_numbers, metavar="WIDTHxHEIGHT", help="needed if x and y run from 0 to 1")
    add("--principal-point", type=_numbers, metavar="X,Y", help="by default the image's centre")
    add("--distortion", type=_numbers, metavar="K1,K2,P1,P2", help="OpenCV's 4, 5 or 8 coefficients")
    add = flags.add_argument_group("the reconstruction").add_argument
    add("--bodies", metavar="N", help="a number or auto; by default the file's individuals, or else auto")
    add("--bone", nargs=2, action="append", dest="skeleton", metavar="POINT", help="repeat it to give a skeleton")
    add("--method", default="ours_plus", metavar="NAME", help="default %(default)s")
    add("--seed", type=int, default=0, metavar="N")
    add = flags.add_argument_group("what to read").add_argument
    add("--keep", type=_words, action="extend", metavar="NAMES", help="only these points or bodies; * is a wildcard")
    add("--drop", type=_words, action="extend", metavar="NAMES", help="all but these")
    add("--frames", type=_frames, metavar="FIRST-LAST", help="as the file numbers them")
    add("--frame-step", type=int, default=1, metavar="N", help="every Nth frame")
    add("--points", type=int, metavar="N", help="at most so many, spread evenly")
    add("--min-likelihood", type=float, metavar="LIMIT", help="by default the usual one for the tracker")
    add("--min-presence", type=float, metavar="SHARE", help="of the frames, under which a body is a passer-by")
    add = flags.add_argument_group("if the file leaves it open (an error will say so)").add_argument
    add("--zeros", choices=("unseen", "seen"), help="what (0, 0) and (-1, -1) mean")
    add("--third", choices=("confidence", "depth", "unused"), help="what an array's third coordinate is")
    add("--view", metavar="NAME", help="which camera or video")
    add("--variable", metavar="NAME", help="which array")
    add("--layout", metavar="NAME", help="the order of its axes, such as FPC")
    add("--visibility", metavar="NAME", help="the array that says which points are seen")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME", help="such as cp1252")
    return flags


def _with_joined_numbers(words: Sequence[str]) -> list[str]:
    """`--image-size 1920 1080` as one word. That also keeps argparse from taking -0.2,0.1 for a flag."""
    joined: list[str] = []
    for word in words:
        flag, given, _ = joined[-1].partition("=") if joined else ("", "", "")
        if (
            flag in LISTS_OF_NUMBERS
            and re.fullmatch(r"[-+.,0-9e]*[0-9.]", word)
            and not (given and Path(word).exists())
        ):
            joined[-1] += ("," if given else "=") + word
        else:
            joined.append(word)
    return joined


def _as_flags(text: str, path: str) -> str:
    """A message of the library, with its settings spelled as this command's flags."""

    def flag(name: str, value: str) -> str:
        return f"--{name.replace('_', '-')} {value}".strip()

    others = r"\b(image_size|principal_point|body_size|(?<=set )focal|(?<=need )focal|(?:focal|method|bodies)(?==))\b=?"
    parts = reworded(text, path, flag).split(str(Path(path)))
    spelled = (re.sub(others, lambda match: flag(match[1], "") + " " * match[0].endswith("="), part) for part in parts)
    return str(Path(path)).join(spelled)


def main(words: Sequence[str] | None = None) -> None:
    """Run the command."""
    options = parser().parse_args(_with_joined_numbers(sys.argv[1:] if words is None else words))

    def spelled(text: str) -> str:
        return _as_flags(text, options.path)

    with one_line_errors(spelled), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReconstructionWarning)
        kinds = list(dict.fromkeys([*ALWAYS, *requested(options.export)]))
        scene = own_file(options.path, **{name: value for name, value in vars(options).items() if name in SETTINGS})
        for note in scene.notes:
            is_warning = any(str(warning.message) == note for warning in caught)
            print(
                "warning: " * is_warning + printable(spelled(note)), file=sys.stderr if is_warning else None, flush=True
            )
        folder = Path(options.out or f"{scene.name}_3d").expanduser()
        arguments = _arguments(options, scene)
        check_exports(kinds, scene, options.fps, options.body_size)
        _check_folder(folder, kinds, Path(options.path).expanduser())
        start = time.perf_counter()
        with progress_bar() as progress:
            result = reconstruct(scene.tracks, method=options.method, progress=progress, **arguments)
        seconds = time.perf_counter() - start
        save_named_result(folder / "result.npz", result, scene)
        messages = [str(warning.message) for warning in caught if warning.category is ReconstructionWarning]
        fresh = [spelled(message) for message in messages if message not in (*result.verdict, *scene.notes)]
        print_verdict(list(map(spelled, named_verdict(result, scene))), fresh)
        print(printable(_summary(result, scene, arguments["focal"], seconds)), flush=True)
        output = Output(result, scene, f"{options.method} on {scene.title}", options.fps, options.body_size)
        written = ["result.npz", *(export(kind, folder, output).name for kind in kinds)]
        if scaled := ", ".join(kind for kind in kinds if kind in IN_METRES):
            print(f"{scaled} assume --fps {options.fps:g} and --body-size {options.body_size:g} (metres)")
        print(f"wrote {', '.join(written)}\nopen {folder / 'player.html'}")


def _arguments(options: argparse.Namespace, scene: Scene) -> dict[str, Any]:
    settings = vars(options) | {"cameras": "estimated", "camera_rank": "auto", "activities": "auto"}
    if options.bodies is None:
        settings["bodies"] = "given" if scene.body_names else "auto"
    elif options.bodies.isdecimal():
        settings["bodies"] = int(options.bodies)
    if options.skeleton and not scene.point_names:
        settings["skeleton"] = [[int(end) if end.isdecimal() else end for end in bone] for bone in options.skeleton]
    # Tracks whose y points up come with a 3D truth, and are not the pixels of a lens.
    if options.focal is None and scene.intrinsics is None and scene.y_down and options.method in WITH_A_LENS:
        settings["focal"] = "auto"
    return arguments_for(settings, scene)


def _check_folder(folder: Path, kinds: Sequence[str], source: Path) -> None:
    for path in (folder / name for name in ("result.npz", *(WRITERS[kind][0] for kind in kinds))):
        if path.exists() and path.samefile(source):
            raise InputError(f"the result would replace {source}; choose another folder with --out")
    check_writable(folder)


def _summary(result: Reconstruction, scene: Scene, focal: object, seconds: float) -> str:
    names = list(body_names(result, scene).values())
    parts = [f"reconstructed {listed(names) if len(names) > 1 or scene.body_names else 'one body'} in {seconds:.1f} s"]
    if "focal" in result.details and isinstance(focal, str):
        parts.append(f"the focal length seems to be about {result.details['focal']:.4g}")
    if result.rejected is not None and result.rejected.any():
        parts.append(f"{result.rejected.mean():.1%} of the observations were rejected as jumps or flips")
    return "; ".join(parts)
