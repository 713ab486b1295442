"""A result that another would replace moves to a subfolder, with its exports."""

from pathlib import Path

from stnrsfm.exports.writers import WRITERS
from stnrsfm.io.atomic import free_name
from stnrsfm.io.own_files import EARLIER, RESULT


def move_to_earlier(folder: Path, source: Path | None) -> Path:
    """Returns the subfolder. The new result's `source` stays where it is, whatever its name."""
    (aside := free_name(folder / EARLIER)).mkdir()
    for path in (folder / name for name in (*(name for name, _ in WRITERS.values()), RESULT)):
        if path.exists() and not (source and source.exists() and path.samefile(source)):
            path.rename(aside / path.name)
    return aside
