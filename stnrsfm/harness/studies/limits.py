"""Limits on a study's file, checked before its aliases and references are expanded."""

import re
from pathlib import Path
from typing import Any

import yaml

from stnrsfm.errors import InputError

MOST_STUDY_BYTES = 1_000_000
MOST_STUDY_ENTRIES = 20_000  # keys, values and lists
MOST_STUDY_DEPTH = 32
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
TOO_LARGE = (
    f"with its aliases and references written out, it is too large; the limits are {MOST_STUDY_ENTRIES:,} entries, "
    f"{MOST_STUDY_BYTES:,} bytes and {MOST_STUDY_DEPTH} levels"
)


def check_study_size(path: Path) -> None:
    """Raise if the file is too large or too deeply nested, or would become so when it is read."""
    if path.stat().st_size > MOST_STUDY_BYTES:
        raise InputError(f"it has {path.stat().st_size:,} bytes, and the limit is {MOST_STUDY_BYTES:,}")
    contents, depth = path.read_bytes(), 0
    for count, event in enumerate(yaml.parse(contents, LOADER)):  # loading a deeply nested file would crash
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MOST_STUDY_DEPTH or count > 2 * MOST_STUDY_ENTRIES:
            raise InputError(TOO_LARGE)

    # An alias is the same node again, so this walk sees what expanding would write, and stops at the limits.
    root = yaml.compose(contents, LOADER)
    waiting: list[tuple[Any, tuple[Any, ...], int]] = [(root, (), 0)] if root else []  # node, its parents, its depth
    entries = letters = 0
    while waiting:
        node, parents, depth = waiting.pop()
        if isinstance(node, yaml.ScalarNode):
            letters += len(node.value)
            targets = (_referred_to(key, parents) for key in re.findall(r"\$\{\s*([^${}:\s]+)\s*\}", node.value))
            children = [target for target in targets if target]
        else:
            nodes = [part for pair in node.value for part in pair] if isinstance(node, yaml.MappingNode) else node.value
            children = [(child, (*parents, node)) for child in nodes]
        waiting += [(child, above, depth + 1) for child, above in children]
        entries += len(children)
        if depth > MOST_STUDY_DEPTH or entries > MOST_STUDY_ENTRIES or letters > MOST_STUDY_BYTES:
            raise InputError(TOO_LARGE)


def _referred_to(key: str, parents: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]] | None:
    """Find the node that `${key}` stands for, with its parents. Each leading dot goes one level up."""
    dots = len(key) - len(key.lstrip("."))
    path = parents[: max(len(parents) - dots + 1, 1)] if dots else parents[:1]
    steps = re.findall(r"[^.\[\]]+", key) if path else []
    for step in steps:
        node, found = path[-1], []
        if isinstance(node, yaml.MappingNode):
            found = [value for name, value in node.value if name.value == step]
        elif isinstance(node, yaml.SequenceNode) and step.isdecimal():
            found = node.value[int(step) : int(step) + 1]
        if not found:
            return None
        path = (*path, found[0])
    return (path[-1], path[:-1]) if path else None
