"""Hashes of the code that a method or a dataset can reach, found by reading its imports."""

import ast
import hashlib
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from stnrsfm.datasets.mocap import SEQUENCES
from stnrsfm.harness.config import Job
from stnrsfm.harness.places import PACKAGE
from stnrsfm.models.storage import PERSON
from stnrsfm.scene import Declarations

OWN_PACKAGES = ("stnrsfm", "stnrsfm_baselines")
# Every job goes through these, whatever its method.
AROUND_EACH_SOLVE = ("stnrsfm.api.reconstruction", "stnrsfm.api.inputs", "stnrsfm.api.metrics")
# They import these only for a method that declares `takes_model` or `screening`.
ON_REQUEST = ("stnrsfm.api.models", "stnrsfm.methods.plus")
# These datasets read only published files, whose checksums are listed. So the code fixes their data.
PINNED = (
    *("animals", "balance", "benchmark", "clips", "cmu", "demo", "hopkins"),
    *("mocap", "rats", "real_tracks", "scans", "shelf", "surfaces", "trio"),
)


def code_version(method: type, settings: dict[str, Any]) -> str:
    """Changes with any code that can change what this method makes of the same data. Its settings may name more."""
    return _version(method, tuple(_named_modules(settings)))


@cache
def _version(method: type, others: tuple[str, ...]) -> str:
    return _digest(files_of_method(method, others))


def _named_modules(value: Any, key: str = "") -> Iterator[str]:
    """Those of each `_target_`, and of any `module.function` of the user's."""
    if isinstance(value, dict | list):
        for own, item in value.items() if isinstance(value, dict) else ((key, item) for item in value):
            yield from _named_modules(item, own)
    elif isinstance(value, str) and re.fullmatch(r"\w+(\.\w+)+", value):
        module = _home(*value.rsplit(".", 1))
        yield from [module] * (key == "_target_" or _is_the_users(module))


def pinned_version(job: Job) -> str:
    """Changes with any code that can change the job's scene. Empty if the scene can change with no change of code."""
    dataset = job.settings["dataset"]
    module = str(dataset.get("_target_")).rpartition(".")[0]
    if module not in (f"stnrsfm.datasets.{name}" for name in PINNED):
        return ""
    named = all(isinstance(source, str) and source in SEQUENCES for source in dataset.get("sources", ()))
    return _dataset_version(module) if named else ""


@cache
def _dataset_version(module: str) -> str:
    modules = _reached([module, "stnrsfm.datasets.degrading"])
    return _digest([*modules.values(), *sorted((PACKAGE / "datasets").glob("*.csv"))])


def files_of_method(method: type, others: Sequence[str] = ()) -> list[Path]:
    """Its own imports, and the steps before and after its solve."""
    # A method that calls `reconstruct` itself may name any other.
    own = [method.__module__, *others]
    names_others = "stnrsfm.api.reconstruction" in _reached(own)
    if names_others or (declared := Declarations.of(method)).takes_model or declared.screening:
        roots = [*own, *AROUND_EACH_SOLVE, *["stnrsfm.methods", "stnrsfm_baselines"] * names_others]
        return [*_reached(roots, left_out=()).values(), PERSON]
    return list(_reached([*own, *AROUND_EACH_SOLVE]).values())


def _digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(path.read_bytes()).digest() for path in files)).hexdigest()[:16]


def _reached(roots: list[str], left_out: tuple[str, ...] = ON_REQUEST) -> dict[str, Path]:
    """The file of each module that the roots import, directly or not, in the order of their names."""
    packages = {*OWN_PACKAGES, *(root.partition(".")[0] for root in roots)}
    found: dict[str, Path] = {}
    waiting = list(roots)
    while waiting:
        if (module := waiting.pop()) in found or (path := _file(module)) is None:
            continue
        found[module] = path
        for other in _imports(module):
            unused = module.startswith("stnrsfm.api.") and other.startswith(left_out)
            if not unused and (other.partition(".")[0] in packages or _is_the_users(other)):
                waiting.append(other)
    return dict(sorted(found.items()))


def _is_the_users(module: str) -> bool:
    """Rather than a library's."""
    return (path := _file(module)) is not None and not {"site-packages", "dist-packages"} & set(path.parts)


@cache
def _file(module: str) -> Path | None:
    """Found without importing anything."""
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
    """Each import, also inside a function, as its module, the name that is taken from it, and the name that it gets."""
    if (path := _file(module)) is None or path.suffix != ".py":
        return ()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    found: list[tuple[str, str, str]] = []
    for node in _all_statements(path):
        if isinstance(node, ast.Import):
            found += [(alias.name, "", "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found += [(source, alias.name, alias.asname or alias.name) for alias in node.names]
    return tuple(found)


def _all_statements(path: Path) -> Iterator[ast.AST]:
    try:
        waiting: list[ast.AST] = [ast.parse(path.read_bytes())]
    except (SyntaxError, ValueError):  # Python will say so, if the file is ever imported
        return
    while waiting:
        yield (node := waiting.pop())
        waiting += [child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr)]


def _imports(module: str) -> Iterator[str]:
    for source, name, _ in _statements(module):
        yield _home(source, name) if name else source


def _home(module: str, name: str) -> str:
    """Where a name is defined. Our packages hand on many names, and asking for one does not reach the others."""
    if _file(f"{module}.{name}"):
        return f"{module}.{name}"
    if module in (*OWN_PACKAGES, "stnrsfm.methods"):
        return next((source for source, _, given in _statements(module) if given == name), module)
    return module
