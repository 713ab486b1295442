"""The parts of a message that depend on its reader: how a setting is spelled, and what a body is called."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from typing import Any, Self


class Interface(Enum):
    """A way in which users give their settings."""

    HYDRA = auto()  # dataset.frame_step=2
    PYTHON = auto()  # frame_step=2
    FLAGS = auto()  # --frame-step 2


_interface: ContextVar[Interface | None] = ContextVar("interface", default=None)


@contextmanager
def spelled_for(interface: Interface) -> Iterator[None]:
    """Spell the settings in all messages of this block as the users of this interface type them.

    The outermost block decides, since that is what the user called. Outside every block, the spelling is Hydra's.
    """
    token = _interface.set(_interface.get() or interface)
    try:
        yield
    finally:
        _interface.reset(token)


def spell(key: str, value: str | float | list[float] | None = None) -> str:
    """Spell a setting for a message, with a value if one is given. `key` is Hydra's, such as `dataset.frame_step`."""
    interface = _interface.get() or Interface.HYDRA
    name = key if interface is Interface.HYDRA else key.removeprefix("dataset.")
    if interface is Interface.FLAGS:
        flag = "--" + name.replace("_", "-")
        if value is None or value is True:
            return flag
        return f"{flag} {shlex.quote(value) if isinstance(value, str) else _numerals(value)}"
    if value is None:
        return name
    if value is True:
        return f"{name}=True" if interface is Interface.PYTHON else f"{name}=true"
    if not isinstance(value, str):
        return f"{name}={_numerals(value)}"
    quoted = f"{name}={json.dumps(value, ensure_ascii=False)}"
    if interface is Interface.PYTHON:
        return quoted
    return f"{name}={value}" if re.fullmatch(r"[\w/-]+", value, re.ASCII) else shlex.quote(quoted)


def _numerals(value: float | list[float]) -> str:
    """Write a number, or a list of numbers, without spaces or trailing zeros."""
    return f"[{','.join(map(_numerals, value))}]" if isinstance(value, list) else f"{value:g}"


class SentenceOnBodies(str):
    """A sentence that mentions bodies by their labels, as "bodies 0 and 1", and can also call them by name."""

    before: str
    labels: tuple[int, ...]
    after: str

    def __new__(cls, before: str, labels: Sequence[int], after: str) -> Self:
        """Join the words `before` the bodies, their labels and the words `after` them, which include the full stop."""
        noun = "body" if len(labels) == 1 else "bodies"
        text = f"{before}{noun} {_joined([str(label) for label in labels])}{after}"
        sentence = super().__new__(cls, text[0].upper() + text[1:])
        sentence.before = before
        sentence.labels = tuple(labels)
        sentence.after = after
        return sentence

    def __getnewargs__(self) -> tuple[Any, ...]:
        """Let the sentence be copied and pickled."""
        return self.before, self.labels, self.after

    def with_names(self, names: Mapping[int, str]) -> str:
        """Return the sentence with the names of its bodies, which keep their own capitals."""
        bodies = _joined([names.get(label, str(label)) for label in self.labels])
        return f"{self.before[:1].upper()}{self.before[1:]}{bodies}{self.after}"


def _joined(words: Sequence[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
