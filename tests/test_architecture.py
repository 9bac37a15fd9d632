"""Imports point down the layers, and the command line's help loads none of them."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "adaptbases_pymc"
LAYERS = [
    "errors",
    "memory threads",
    "geometry",
    "priors",
    "settings",
    "layout",
    "sampler",
    "field_draws",
    "model",
    "families convergence parallel simulation",
    "tables scores data",
    "fitting",
    "workflow",
    "api",
    "cli",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    folders = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) + 1 - node.level] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


@pytest.mark.parametrize("layer", HEIGHT)
def test_imports_point_down(layer):
    paths = list((PACKAGE / layer).glob("*.py")) or [PACKAGE / f"{layer}.py"]
    found = {name for path in paths for name in imports(path)}
    assert not {name for name in found if name[0] == PACKAGE.name and HEIGHT.get(name[1], -1) > HEIGHT[layer]}
    banned = {"rpy2", "r_bridge"} | ({"pymc", "pytensor"} if layer != "model" else set())
    if HEIGHT[layer] <= HEIGHT["sampler"]:
        banned |= {"pandas", "xarray"}
    assert not banned & {name[0] for name in found}


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, adaptbases_pymc; print(sorted({'pymc', 'numba', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
