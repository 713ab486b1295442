"""One input's output folder. Nothing in it is lost: neither another input's result, nor a model."""

from collections.abc import Sequence
from pathlib import Path

from stnrsfm.body_model import BodyModel
from stnrsfm.command.sources import folder_names
from stnrsfm.command.state import identity_of
from stnrsfm.errors import InputError, warn
from stnrsfm.exports.earlier import move_to_earlier
from stnrsfm.io.atomic import free_name
from stnrsfm.io.containers import open_container
from stnrsfm.io.own_files import EARLIER, MODEL, RESULT, holds_a_result, own_kind, source_of
from stnrsfm.models.storage import load_model, save_model


def default_folder(source: Path) -> Path:
    """`<name>_3d`, or with more of the input's path if another input has that."""
    folders = (Path(f"{name}_3d") for name in folder_names(source, str(source.resolve())))
    return next(one for one in folders if source_of(one) in (None, identity_of(source, one)))


def set_aside(folder: Path, source: Path) -> Path | None:
    """Move a result that is not known to be this input's, with its exports, into a subfolder. Returns that."""
    if not (folder / RESULT).exists() or source_of(folder) == identity_of(source, folder):
        return None
    return move_to_earlier(folder, source)


def make_room(folder: Path, names: Sequence[str]) -> None:
    """Move files of these names to a subfolder, unless they are ours. Only a result that has a unit comes with any."""
    if paths := [folder / name for name in names if (folder / name).is_file()]:
        has_unit = holds_a_result(folder) and "detail_metres_per_unit" in open_container(folder / RESULT).sizes
        if foreign := [path for path in paths if not (has_unit and own_kind(path))]:
            (aside := free_name(folder / EARLIER)).mkdir()
            for path in foreign:
                warn(f"{path} was not written by stnrsfm, and is now in {path.rename(aside / path.name).parent}")


def checksum_of(path: Path) -> str | None:
    """Of a model's file; None for any other."""
    try:
        return load_model(path).checksum()
    except InputError:
        return None


def write_model(folder: Path, model: BodyModel, replacing: Path | None = None) -> Path:
    """Under a name that is free, unless it is there already. The one that it is `replacing` moves to a subfolder."""
    if replacing is not None and checksum_of(replacing) != model.checksum():
        (aside := free_name(folder / EARLIER)).mkdir()
        replacing.rename(aside / replacing.name)
        warn(f"the model is learned again, and the one before is now in {aside}")
    same = (path for path in sorted(folder.glob("model*.npz")) if checksum_of(path) == model.checksum())
    if (path := next(same, None)) is None:
        save_model(path := free_name(folder / MODEL), model)
    if path.name != MODEL and (folder / MODEL).exists():
        warn(f"{folder / MODEL} holds something else and stays as it is, so this model is {path}")
    return path
