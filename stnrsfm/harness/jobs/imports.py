"""The source files that a module can reach, found by reading its imports. Nothing is imported."""

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from stnrsfm.harness.jobs.overrides import leaves

OWN_PACKAGES = ("stnrsfm", "stnrsfm_baselines")
NEVER_SOLVING = ("stnrsfm.harness", "stnrsfm.report")


def modules_named_in(settings: Any) -> Iterator[str]:
    """Yield the module of each `_target_` in nested settings, and of any `module.function` of the user's."""
    for key, value in leaves(settings):
        if isinstance(value, str) and re.fullmatch(r"\w+(\.\w+)+", value):
            module = _home(*value.rsplit(".", 1))
            while "." in module and _file(module) is None:  # as in `module.Class.load`
                module = module.rpartition(".")[0]
            if key == "_target_" or _is_the_users(module):
                yield module


def reached(roots: Iterable[str], not_through_api: tuple[str, ...] = ()) -> dict[str, Path]:
    """Return the file of each module that the roots import, directly or not, in the order of their names.

    Installed libraries are left out, unless a root is in them. So are the modules that begin with `not_through_api`,
    where only `stnrsfm.api` imports them.
    """
    waiting = list(roots)
    packages = {*OWN_PACKAGES, *(root.partition(".")[0] for root in waiting)}
    found: dict[str, Path] = {}
    while waiting:
        module = waiting.pop()
        if module in found or module.startswith(NEVER_SOLVING) or (path := _file(module)) is None:
            continue
        found[module] = path
        if "." in module and module.partition(".")[0] not in OWN_PACKAGES:
            waiting.append(module.rpartition(".")[0])  # importing a module runs its package
        for other in _imports(module):
            unused = module.startswith("stnrsfm.api.") and other.startswith(not_through_api)
            if not unused and (other.partition(".")[0] in packages or _is_the_users(other)):
                waiting.append(other)
    return dict(sorted(found.items()))


def _is_the_users(module: str) -> bool:
    """Tell whether a module exists, and is not an installed library's."""
    return (path := _file(module)) is not None and not {"site-packages", "dist-packages"} & set(path.parts)


@cache
def _file(module: str) -> Path | None:
    """Find a module's file without importing it."""
    top, *parts = module.split(".")
    try:
        spec = None if top in sys.stdlib_module_names else find_spec(top)
    except ValueError:  # a module that was made in memory
        return None
    if spec is None:
        return None
    places = [Path(folder, *parts) for folder in spec.submodule_search_locations or ()]
    paths = [path for place in places for path in (place / "__init__.py", place.with_suffix(".py"))]
    return next((path for path in (paths if parts else [Path(spec.origin or "")]) if path.is_file()), None)


@cache
def _statements(module: str) -> tuple[tuple[str, str, str], ...]:
    """List each import, also inside functions, as its module, the name taken from it, and the name that this gets."""
    if (path := _file(module)) is None or path.suffix != ".py":
        return ()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    return _statements_in(path.read_bytes(), package)


@cache
def _statements_in(code: bytes, package: str) -> tuple[tuple[str, str, str], ...]:
    found: list[tuple[str, str, str]] = []
    for node in _all_statements(code):
        if isinstance(node, ast.Import):
            found += [(alias.name, "", "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found += [(source, alias.name, alias.asname or alias.name) for alias in node.names]
    return tuple(found)


def _all_statements(code: bytes) -> Iterator[ast.AST]:
    try:
        waiting: list[ast.AST] = [ast.parse(code)]
    except (SyntaxError, ValueError):  # Python will say so, if the file is ever imported
        return
    while waiting:
        yield (node := waiting.pop())
        waiting += [child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)]


def _imports(module: str) -> Iterator[str]:
    for source, name, _ in _statements(module):
        yield _home(source, name) if name else source


def _home(module: str, name: str) -> str:
    """Find the module that defines a name. Our packages re-export many names, and one does not reach the others."""
    if _file(f"{module}.{name}"):
        return f"{module}.{name}"
    if module in (*OWN_PACKAGES, "stnrsfm.methods"):
        statements = _statements("stnrsfm.public" if module == "stnrsfm" else module)
        return next((source for source, _, given in statements if given == name), module)
    return module
