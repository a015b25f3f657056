"""Imports point down only: in the package, and in its tests."""

import ast
import re
from pathlib import Path

import pytest

import msx

PACKAGE, TESTS = Path(msx.__file__).parent, Path(__file__).parent

QUESTIONS = "compare band spectral slope rates lrv fdr years"
LAYERS = [  # from the bottom up; those of one layer know nothing of each other
    ["_core", "_pairs", "_version", "_interrupts", "_threads", "_progress"],
    ["_dispatch", "methods.constants", "methods.references"],
    ["methods.common"],
    ["methods.null"],
    ["methods.noise"],
    ["methods.windows"],
    ["methods.unfitted"],
    ["methods.multiscale", "methods.breaks"],
    [f"methods.{question}" for question in QUESTIONS.split()],
    ["field.chunks"],
    ["cf"],
    ["time"],
    ["io"],
    ["field"],
    ["accessor", "summaries"],
    ["arrays", "tree_accessor"],
    ["plot"],
    ["cli"],
]
HEIGHT = {f"msx.{part}": height for height, layer in enumerate(LAYERS) for part in layer}
UNKNOWN_TO = {
    "methods": ("xarray", "dask", "pandas", "matplotlib", "cartopy"),
    **dict.fromkeys(
        ("io", "cf", "time", "field", "arrays", "summaries"),
        ("msx._dispatch", "msx._core", "msx._pairs", "matplotlib", "cartopy"),
    ),
    "plot": ("msx._dispatch", "msx._core", "msx._pairs"),
    "cli": ("msx._core", "msx._pairs"),
}


def imports(folder):
    """(module, a name that it imports), for all the modules in a folder."""
    found = []
    for path in folder.rglob("*.py"):
        root = PACKAGE if path.is_relative_to(PACKAGE) else TESTS
        module = ".".join(path.relative_to(root.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{module} has a relative import"
                source = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                found += [(module, source + alias.name) for alias in node.names]
    assert found
    return found


def part_of(name):
    return max((part for part in HEIGHT if f"{name}.".startswith(f"{part}.")), key=len)


def test_imports_point_down():
    own = [
        (module, name)
        for module, name in imports(PACKAGE)
        if name.startswith("msx.") and module not in ("msx.__init__", "msx.__main__")
    ]
    parts = {(part_of(module), part_of(name)) for module, name in own}
    assert [(a, b) for a, b in parts if a != b and HEIGHT[a] <= HEIGHT[b]] == []


@pytest.mark.slow
@pytest.mark.parametrize("layer", UNKNOWN_TO)
def test_a_layer_keeps_to_its_own_libraries(layer):
    found = imports(PACKAGE / layer)
    assert [each for each in found if each[1].startswith(UNKNOWN_TO[layer])] == []


@pytest.mark.slow
def test_only_one_package_imports_private_names_of_dask_or_xarray():
    private = re.compile(r"(dask|xarray)\.(.*\.)?(_|core\.|backends\.)")
    users = {module for module, name in imports(PACKAGE) if private.match(name)}
    assert all(module.startswith("msx.field.chunks.") for module in users), users


@pytest.mark.slow
def test_the_tests_share_only_their_helpers():
    shared = [each for each in imports(TESTS) if each[1].startswith(("tests", "benchmarks"))]
    assert shared
    assert [each for each in shared if not each[1].startswith("tests.helpers")] == []
