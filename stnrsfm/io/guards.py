"""Size limits, and one-line errors for whatever a library raises on a damaged file."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from stnrsfm.errors import InputError
from stnrsfm.messages import spell
from stnrsfm.numerics.memory import available_bytes

MOST_VALUES = 300_000_000  # in one array: 2.4 GB, fifty times the densest scene that the project ships
MOST_TEXT_BYTES = 1_000_000_000
BYTES_PER_VALUE = 24  # with the copies that are made on the way


def check_size(what: str, size: Sequence[int]) -> None:
    """Refuse an array before it is allocated."""
    if math.prod(map(int, size)) > MOST_VALUES:
        raise InputError(f"{what} would be {' × '.join(map(str, size))} numbers; the limit is {MOST_VALUES:,}")
    needed = BYTES_PER_VALUE * math.prod(map(int, size))
    if needed > 1e8 and needed > (free := available_bytes()):
        raise InputError(
            f"{what} would be {' × '.join(map(str, size))} numbers, which take about {needed / 1e9:.1f} GB to read, "
            f"and {free / 1e9:.1f} GB is free; split it into shorter takes"
        )


@contextmanager
def reading(path: Path, *, or_folder: bool = False) -> Iterator[None]:
    """Name the file in every error. Libraries raise anything at all on corrupt bytes, so all are caught."""
    if not (path.is_file() or (or_folder and path.is_dir())):
        raise InputError(f"{path} is {'not a file' if path.exists() else 'not found'}")
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except PermissionError:
        raise InputError(f"{path}: permission denied") from None
    except UnicodeError as error:
        raise InputError(
            f"{path} cannot be read as text ({error}); save it as UTF-8, or set {spell('dataset.encoding')}"
        ) from None
    except MemoryError:
        raise InputError(f"{path} does not fit in memory; split it into shorter takes") from None
    except ImportError as error:
        raise InputError(f"{path} cannot be read, since a package is missing or broken ({_cause(error)})") from error
    except Exception as error:
        raise InputError(f"{path} is truncated, corrupt or not a {path.suffix} file ({_cause(error)})") from error


def _cause(error: Exception) -> str:
    """Shorten a library's message to one line."""
    return " ".join(str(error).split())[:200] or type(error).__name__


def natural_key(name: str) -> tuple[list[tuple[int, str]], str]:
    """Return a sort key that puts p2 before p10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else (0, part) for i, part in enumerate(parts)], name


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, as in "1 frame" and "2 frames"."""
    return f"{count} {inflected(noun, count)}"


def inflected(noun: str, count: int) -> str:
    """Put a noun into the plural, unless the count is 1."""
    return noun if count == 1 else f"{noun}s"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Join the first few names for a message of one line, and count the rest."""
    shown = ", ".join(" ".join(name.split())[:60] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
