"""From rows, each with a frame's number and an owner, to an array of frames."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from stnrsfm.errors import InputError
from stnrsfm.io.guards import check_size
from stnrsfm.numerics import Array

SPARSEST = 10  # at least one frame in so many must have a row


class RepeatedRowError(InputError):
    """Two rows give the same owner in the same frame."""


@dataclass(frozen=True)
class Rows:
    """Rows of positions, each with its frame and its owner: a point in a long table, and an individual elsewhere."""

    frames: Array  # (N,) as the file numbers them
    owners: Array  # (N,) from 0, or −1 for none
    values: Array  # (N, 2 or 3, J): x, y and any score of each of an owner's points
    lines: Array  # (N,) where the file has them

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Concatenate several blocks of rows."""
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])))

    def where(self, chosen: Array) -> "Rows":
        """Keep the rows that a mask marks."""
        return Rows(*(values[chosen] for values in vars(self).values()))


class Owners(dict[tuple[str, ...], int]):
    """Numbers names in the order in which they come. Padding and the coding of accents make no difference."""

    def __init__(self) -> None:
        self.names: dict[tuple[str, ...], int] = {}

    def __missing__(self, spelled: tuple[str, ...]) -> int:
        name = tuple(unicodedata.normalize("NFC", part.strip()) for part in spelled)
        return self.setdefault(spelled, self.names.setdefault(name, len(self.names)))

    def numbers(self, columns: Sequence[Sequence[str]]) -> Array:
        """Return the owner's number for each row, given the columns that hold the names."""
        return np.fromiter(map(self.__getitem__, zip(*columns, strict=True)), np.int32, len(columns[0]))


def image_numbers(names: Iterable[str]) -> Array:
    """Return the frame number that each image's name ends in, or else the images' places in the list."""
    digits = [re.findall("[0-9]+", PurePosixPath(name.replace("\\", "/")).stem) for name in names]
    if all(digits) and all(len(groups[-1].lstrip("0")) < 16 for groups in digits):
        numbers = np.array([int(groups[-1]) for groups in digits])
        if len(np.unique(numbers)) == len(numbers):
            return numbers
    return np.arange(len(digits))


def distinct_frames(parts: Sequence[Rows]) -> Array:
    """Return the sorted frames that have any row."""
    return np.unique(np.concatenate([np.unique(rows.frames) for rows in parts]))


def numbering(parts: Sequence[Rows]) -> tuple[int, int, int]:
    """Return the first frame's number, the step between numbers, and how many frames there are."""
    for rows in parts:
        if (wrong := ~((rows.frames % 1 == 0) & (np.abs(rows.frames) < 2**53))).any():
            row = int(np.argmax(wrong))
            shown = "blank, and so" if np.isnan(rows.frames[row]) else f"{rows.frames[row]:g}, which is"
            raise InputError(f"line {rows.lines[row]}: the frame is {shown} not a whole number")
    numbers = distinct_frames(parts).astype(np.int64)
    step = int(np.gcd.reduce(numbers - numbers[0])) or 1
    return int(numbers[0]), step, int(numbers[-1] - numbers[0]) // step + 1


def gathered(parts: list[Rows], places: Array, describe: Callable[[int], str]) -> tuple[Array, Array]:
    """Gather rows into values (F, 2 or 3, owners × J), and return those and the frames' numbers.

    Each owner goes to its entry of `places`, or is left out where that is −1. `describe` names an owner in an error.
    `parts` is emptied, to free its memory.
    """
    first, step, frames = numbering(parts)
    span = f"frames {first} to {first + step * (frames - 1)}"
    owners = int(places.max()) + 1
    _, depth, each = parts[0].values.shape
    check_size(span, (frames, 2, owners * each))
    if frames > SPARSEST * len(distinct_frames(parts)):
        raise InputError(f"most {span} have no row; is one number wrong?")
    values = np.full((frames, depth, owners, each), np.nan)
    line_of = np.full((frames, owners), -1, dtype=np.int32)
    while parts:
        rows = parts.pop(0)
        rows = rows if (places >= 0).all() else rows.where(places[rows.owners] >= 0)
        slots = (rows.frames.astype(np.int64) - first) // step, places[rows.owners]
        earlier = line_of[slots]
        line_of[slots] = rows.lines
        if (repeated := (earlier >= 0) | (line_of[slots] != rows.lines)).any():
            row = int(np.argmax(repeated))
            one, other = sorted((rows.lines[row], earlier[row] if earlier[row] >= 0 else line_of[slots][row]))
            raise RepeatedRowError(
                f"lines {one} and {other} both give {describe(rows.owners[row])} in frame {rows.frames[row]:.0f}"
            )
        values[slots[0], :, slots[1]] = rows.values
    return values.reshape(frames, depth, -1), first + step * np.arange(frames)
