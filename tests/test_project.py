"""How the package hangs together, and what it declares."""

import ast
import re
import runpy
import subprocess
import sys
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from itertools import chain

from omegaconf import OmegaConf

from conftest import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VIDEO = PROJECT["optional-dependencies"]["video"]
# From the lowest up. CONTRIBUTING.md has the same map.
LAYERS = {
    "": ["stnrsfm", "stnrsfm_baselines"],
    "stnrsfm": [
        *("errors", "messages", "numerics", "body_model", "body_figures", "scene", "io", "models", "methods"),
        *("api", "datasets", "pictures", "exports", "command", "harness", "stored", "public", "report", "cli"),
    ],
    "stnrsfm.harness": ["places", "jobs", "store", "studies", "running", "ui"],
    "stnrsfm.methods.plus": [
        *("ablation", "tracks", "body", "terms", "fit", "explanation"),
        *("verdict", "floor", "choose", "scene", "method"),
    ],
}


def imports():
    """For each module, everything that it imports, also inside functions."""
    found = {}
    for top, package in ((ROOT, "stnrsfm"), (ROOT / "baselines", "stnrsfm_baselines")):
        for path in (top / package).rglob("*.py"):
            names = found[".".join(path.relative_to(top).with_suffix("").parts)] = set()
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    names |= {start + alias.name for alias in node.names} | {start[:-1]} - {""}
    return found


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    order = list(TopologicalSorter({name: used & graph.keys() for name, used in graph.items()}).static_order())
    assert order.index("stnrsfm.cli.report") < order.index("stnrsfm.cli.running")


def test_no_import_runs_upward_or_in_a_circle_between_folders():
    """At every level of the package, its files and folders can be put in an order. Where `LAYERS` has one, in that."""
    graph, levels = imports(), defaultdict(lambda: defaultdict(set))
    for name, used in graph.items():
        for other in (module for name in used for module in (name, f"{name}.__init__") if module in graph):
            parts = name.split("."), other.split(".")
            depth = next((at for at, (one, two) in enumerate(zip(*parts, strict=False)) if one != two), None)
            if depth is not None and "__init__" not in (parts[0][depth], parts[1][depth]):
                levels[".".join(parts[0][:depth])][parts[0][depth]].add(parts[1][depth])
    for level in levels.values():
        TopologicalSorter(level).prepare()
    for package, order in LAYERS.items():
        assert {*levels[package], *chain(*levels[package].values())} == set(order)
        upward = [
            (part, other) for part, used in levels[package].items() for other in used - set(order[: order.index(part)])
        ]
        assert upward == []


def test_only_the_harness_knows_hydra_and_mlflow_and_each_private_part_has_one_user():
    def users(*starts):
        return {name for name, used in imports().items() if any(other.startswith(starts) for other in used)}

    assert all(name.startswith(("stnrsfm.harness.", "stnrsfm.cli.")) for name in users("hydra", "omegaconf", "mlflow"))
    assert users("hydra._") == {"stnrsfm.harness.running.launching"}
    assert not users("mlflow.store", "mlflow.utils", "numba.core")


def test_every_library_that_is_imported_is_declared_with_a_lowest_version():
    declared = {re.match(r"([\w-]+)>=\d", line)[1] for line in [*PROJECT["dependencies"], *VIDEO]}
    tops = {other.partition(".")[0] for used in imports().values() for other in used} - sys.stdlib_module_names
    providers = packages_distributions()
    for top in tops - {"stnrsfm", "stnrsfm_baselines"}:
        assert declared & {name.lower().replace("_", "-") for name in providers[top]}, top


def test_the_citation_has_the_version_and_the_licence_of_the_package():
    citation = OmegaConf.load(ROOT / "CITATION.cff")
    assert (citation.version, citation.license) == (PROJECT["version"], PROJECT["license"])


def test_every_link_in_the_docs_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("results/reference/**/README.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_the_python_reference_is_that_of_todays_docstrings():
    page = runpy.run_path(str(ROOT / "docs/write_api.py"))["page"]()
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == page, "run `python docs/write_api.py`"


def test_importing_the_package_loads_no_library_until_a_name_is_used():
    code = "import sys, stnrsfm; assert 'numpy' not in sys.modules; from stnrsfm import *; reconstruct, stnrsfm.methods"
    assert subprocess.run([sys.executable, "-c", code + "; assert 'mlflow' not in sys.modules"]).returncode == 0
