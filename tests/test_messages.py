"""Each language spells a message's fields in its own way, and leaves the rest alone."""

import ast
import pickle
from pathlib import Path

import pandas as pd
import pytest

from adaptbases_pymc import bridge
from adaptbases_pymc.cli import main
from adaptbases_pymc.cli.console import in_shell
from adaptbases_pymc.errors import InputError, Message, in_python, spell
from adaptbases_pymc.r.spelling import in_r

AWKWARD = ["True", "draws=", 'missing="drop"', "x=True", "cross_validate", "`a`", "{offset=}"]


@pytest.mark.parametrize(
    ("message", "python", "r", "shell"),
    [
        (Message("{row_term=False}"), "row_term=False", "row_term = FALSE", "--no-row-term"),
        (Message('{missing="drop"}'), 'missing="drop"', "na.action = na.omit", "--missing drop"),
        (Message('{crs="EPSG:4326"}'), 'crs="EPSG:4326"', 'crs = "EPSG:4326"', "--crs EPSG:4326"),
        (Message("{offset=}"), "offset=", "offset =", "--offset"),
        (
            Message("{coords=}", coords=("a b", "y")),
            "coords=('a b', 'y')",
            'coords = c("a b", "y")',
            "--coords 'a b' y",
        ),
        (Message("{cross_validate()}"), "cross_validate()", "ab_cross_validate()", "`adaptbases cv`"),
        (Message("{!r:term}", "s(`depth `)"), "'s(`depth `)'", "'s(depth)'", "'s(`depth `)'"),
    ],
)
def test_fields_are_spelt_for_each_language(message, python, r, shell):
    # As from a worker process, and within another message.
    error = InputError.of("{}", pickle.loads(pickle.dumps(InputError("<" + message + ">"))))
    assert [spell(error, each)[1:-1] for each in (in_python, in_r, in_shell)] == [python, r, shell]
    assert str(error) == f"<{python}>"


@pytest.mark.parametrize("name", AWKWARD)
def test_a_users_column_is_never_respelt(name, tmp_path, capsys):
    table = pd.DataFrame({"x": range(9), "y": [0, 1, 2] * 3, "z": range(9), name: [None, *range(1, 9)]})
    model = {"formula": "z ~ 1", "coords": ["x", "y"], "family": "poisson", "weights": name}
    said = bridge.run("fits.fit", {"data": table, "options": model}, bridge.__version__)["error"]["message"]
    assert repr(name) in said and "pass na.action = na.omit" in said

    table.to_csv(path := tmp_path / "survey.csv", index=False)
    flags = ["--formula", "z ~ 1", "--coords", "x", "y", "--family", "poisson", "--weights", name]
    assert main(["fit", str(path), *flags, "--out", str(tmp_path / "fit.nc")]) == 2
    said = capsys.readouterr().err
    assert repr(name) in said and "pass --missing drop" in said


def test_every_template_is_a_literal_that_suits_its_items():
    checked = 0
    for path in (Path(__file__).parents[1] / "adaptbases_pymc").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            if not isinstance(call, ast.Call) or ast.unparse(call.func) not in ("Message", "InputError.of"):
                continue
            template, *given = call.args
            if path.name in ("errors.py", "foreign_arguments.py") and isinstance(template, ast.Name):
                continue
            assert isinstance(template, ast.Constant), f"{path}:{call.lineno}"
            count = sum(len(each.value.elts) if isinstance(each, ast.Starred) else 1 for each in given)
            Message(template.value, *[0] * count)
            if count:
                with pytest.raises(StopIteration):
                    Message(template.value, *[0] * (count - 1))
            assert all(f"{{{each.arg}=}}" in template.value for each in call.keywords), f"{path}:{call.lineno}"
            checked += 1
    assert checked > 100
