"""Imports point down the layers, and the command line's help loads none of them."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "adaptbases_pymc"
# A room imports from itself and from lower lines only.
LAYERS = [
    "errors",
    "_util",
    "field",
    "sampler families",
    "inputs",
    "pymc",
    "terms",
    "model",
    "running workflow",
    "api",
    "fitting",
    "validation",
    "cli r",
    "bridge",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}
KNOW_PYMC = {"pymc", "families", "terms", "model", "running"}
ARRAYS_ONLY = {"sampler"}


def imports(path):
    folders = path.relative_to(PACKAGE.parent).parts[:-1]
    tree = ast.parse(path.read_text())
    # What only a type checker imports cannot make a cycle.
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) + 1 - node.level] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def room(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_every_module_has_its_layer():
    assert {room(path) for path in PACKAGE.rglob("*.py")} - {"__init__"} == set(HEIGHT)


@pytest.mark.parametrize("layer", HEIGHT)
def test_imports_point_down(layer):
    found = {name for path in PACKAGE.rglob("*.py") if room(path) == layer for name in imports(path)}
    rooms = {name[1] for name in found if name[0] == PACKAGE.name} - {layer, "__version__"}
    assert not {name for name in rooms if HEIGHT[name] >= HEIGHT[layer]}
    banned = {"rpy2", "r_bridge"} | (set() if layer in KNOW_PYMC else {"pymc", "pytensor"})
    if layer in ARRAYS_ONLY:
        banned |= {"pandas", "xarray"}
    assert not banned & {name[0] for name in found}


def test_r_calls_one_module_and_only_actions_that_it_has():
    from adaptbases_pymc import bridge

    source = "\n".join(path.read_text() for path in (PACKAGE.parent / "r_bridge/adaptbases/R").glob("*.R"))
    assert re.findall(r"reticulate::import\w*\((.*?)\)", source) == ['"adaptbases_pymc.bridge"']
    subjects = "|".join(bridge._SUBJECTS)
    assert set(re.findall(rf'"((?:{subjects})\.\w+)"', source)) == set(bridge._ACTIONS)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, adaptbases_pymc; print(sorted({'pymc', 'numba', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
