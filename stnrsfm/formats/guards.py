"""Size limits, and one-line errors for whatever a library raises on a damaged file."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from stnrsfm.errors import InputError

MOST_VALUES = 300_000_000  # in one array: 2.4 GB, fifty times the densest scene that the project ships
MOST_TEXT_BYTES = 1_000_000_000


def check_size(what: str, size: Sequence[int]) -> None:
    """Refuse an array before it is allocated."""
    if math.prod(map(int, size)) > MOST_VALUES:
        raise InputError(f"{what} would be {' × '.join(map(str, size))} numbers; the limit is {MOST_VALUES:,}")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in every error. Libraries raise anything at all on corrupt bytes, so all are caught."""
    if not path.is_file():
        raise InputError(f"{path} is {'a folder, not a file' if path.is_dir() else 'not found'}")
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except PermissionError:
        raise InputError(f"{path}: permission denied") from None
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} is truncated, corrupt or not a {path.suffix} file ({cause})") from error


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts p2 before p10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else (0, part) for i, part in enumerate(parts)], name
