"""The package's layout: few modules at its top, one job to a name, and imports that point down and never round."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

PACKAGE = Path(__file__).parents[1] / "adaptbases_pymc"
# A layer imports from itself and from lower lines only.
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
HINTS = re.compile(r"^if TYPE_CHECKING:\n(    (from|import) .*\n)+(?=\n*\S)", re.MULTILINE)


def dotted(path):
    return path.relative_to(PACKAGE.parent).with_name(path.stem).parts[: -1 if path.stem == "__init__" else None]


def imports(path, source=None):
    """Wherever they stand: those for type hints and those inside functions count too."""
    folders = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text() if source is None else source)):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folders[: len(folders) + 1 - node.level] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def circles(sources):
    """Each set of modules that all lead to one another."""
    places = {dotted(path): place for place, path in enumerate(sources)}
    edges = np.zeros((len(places), len(places)), bool)
    for place, (path, source) in enumerate(sources.items()):
        for name in imports(path, source):
            if (target := places.get(name, places.get(name[:-1]))) is not None:
                edges[place, target] = True
    groups = connected_components(edges, connection="strong")[1]
    names = np.array([".".join(name[1:]) for name in places])
    return [sorted(names[groups == group].tolist()) for group in np.flatnonzero(np.bincount(groups) > 1)]


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_the_top_holds_at_most_five_modules():
    assert len(list(PACKAGE.glob("*.py"))) <= 5


def test_no_two_files_share_a_name():
    counts = Counter(path.name for path in PACKAGE.rglob("*.py") if path.name != "__init__.py")
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_imports_go_round():
    assert not list(circles({path: path.read_text() for path in PACKAGE.rglob("*.py")}))


@pytest.mark.parametrize("back", ["if TYPE_CHECKING:\n from ..a import A", "def f():\n from .. import a"])
def test_a_hidden_circle_is_found(back):
    sources = {
        "a.py": "from .b import B",
        "b/__init__.py": "from .c import B",
        "b/c.py": back,
        "d.py": "from . import a",
    }
    assert circles({PACKAGE / name: source for name, source in sources.items()}) == [["a", "b", "b.c"]]


def test_every_module_has_its_layer():
    assert {layer_of(path) for path in PACKAGE.rglob("*.py")} - {"__init__"} == set(HEIGHT)


@pytest.mark.parametrize("layer", HEIGHT)
def test_imports_point_down(layer):
    paths = [path for path in PACKAGE.rglob("*.py") if layer_of(path) == layer]
    found = {name for path in paths for name in imports(path)}
    others = {name[1] for name in found if name[0] == PACKAGE.name} - {layer}
    assert not {name for name in others if HEIGHT[name] >= HEIGHT[layer]}
    banned = {"rpy2", "r_bridge"} | (set() if layer in KNOW_PYMC else {"pymc", "pytensor"})
    if layer in ARRAYS_ONLY:
        banned |= {"pandas", "xarray"}
    # A type hint may name a library that the code may not use.
    used = {name[0] for path in paths for name in imports(path, HINTS.sub("", path.read_text()))}
    assert not banned & used


def test_the_manual_names_only_files_that_exist():
    text = (PACKAGE.parent / "docs/architecture.md").read_text()
    names = re.findall(r"`([\w/]+(?:\.py|/))`", text)
    assert len(names) > len(HEIGHT)
    assert [name for name in names if not ((PACKAGE / name).exists() or (PACKAGE.parent / name).exists())] == []


def test_r_calls_one_module_and_only_actions_that_it_has():
    from adaptbases_pymc import bridge

    source = "\n".join(path.read_text() for path in (PACKAGE.parent / "r_bridge/adaptbases/R").glob("*.R"))
    assert re.findall(r"reticulate::import\w*\((.*?)\)", source) == ['"adaptbases_pymc.bridge"']
    subjects = "|".join(bridge._SUBJECTS)
    assert set(re.findall(rf'"((?:{subjects})\.\w+)"', source)) == set(bridge._ACTIONS)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, adaptbases_pymc; print(sorted({'pymc', 'numba', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"
