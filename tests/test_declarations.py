"""An argument is one declaration and an output one file, and each reaches Python, the shell and R from there."""

import inspect
import json
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError
from pathlib import Path

import pandas as pd
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc import bridge
from adaptbases_pymc.api import posterior_of
from adaptbases_pymc.inputs.spec import ARGUMENTS, ModelSpec, read_arguments
from adaptbases_pymc.workflow.outputs import OUTPUTS

FIXTURES = Path(__file__).parent / "fixtures"
# Runs the package as if one line had been added to its spec.
WITH_A_NEW_ARGUMENT = """
import importlib.util, inspect, json, sys
found = importlib.util.find_spec("adaptbases_pymc.inputs.spec")
module = sys.modules[found.name] = importlib.util.module_from_spec(found)
line = '    tilt_steps: Annotated[int, Count("how often the map is tilted", 0, 9)] = 0\\n'
exec(open(found.origin).read().replace("    link: Annotated[", line + "    link: Annotated["), vars(module))

import adaptbases_pymc as ab
from adaptbases_pymc import bridge
from adaptbases_pymc.cli import main

data, old = ab.simulate("stationary", 100, seed=1), ab.load(sys.argv[1])
data.to_csv("survey.csv")
small = {"levels": 0, "regions": 0, "draws": 4, "tune": 0, "chains": 1, "cores": 1}
model = {"formula": "z ~ x1", "coords": ["x", "y"], "family": "bernoulli", "progressbar": False, **small}
command = "fit survey.csv --formula z~x1 --coords x y --family bernoulli --out fit.nc --tilt-steps 2"
main([*command.split(), *(f"--{name}={value}" for name, value in small.items())])
run = lambda *arguments: bridge.run(*arguments, ab.__version__)
from_r = lambda steps: run("fits.fit", {"data": data, "options": model | {"tilt_steps": steps}})
fits = [old, ab.fit(data=data, tilt_steps=1, **model), ab.load("fit.nc"), from_r(3.0)["value"]["fit"]]
json.dump({
    "default": inspect.signature(ab.fit).parameters["tilt_steps"].default,
    "help": ab.fit.__doc__,
    "values": [fit.design.spec.tilt_steps for fit in fits],
    "named": run("fits.check_names", {"names": ["tilt_steps"]})["error"],
    "refused": from_r(10)["error"]["message"],
}, open("found.json", "w"))
main(["cv", "--help"])
"""


NEW_OUTPUTS = '''
import pandas as pd
from ..outputs import Output

@Output("size", "count the rows", "", per="fit", flags={"times": ("--times", "N", "a multiplier")}, heading="Its size")
def size(posterior, *, times=1):
    """How many rows were fitted."""
    return pd.DataFrame({"rows": [len(posterior.data) * times]})

@Output("east", "give the first coordinate", "--out east.csv", per="row", prefix="planar_")
def east(posterior, new=None, *, level=0.95):
    rows = posterior.rows(new)
    return pd.DataFrame({"east": rows.xy[:, 0], "level": level}, rows.index)
'''
WITH_NEW_OUTPUTS = """
import os, sys
from adaptbases_pymc.workflow import predict
predict.__path__.append(os.getcwd())
from adaptbases_pymc.cli import main
from adaptbases_pymc.cli.command_parser import build_parser
assert "count the rows" in build_parser().format_help() and "pandas" not in sys.modules

import adaptbases_pymc as ab
from adaptbases_pymc import bridge
fit = ab.load(path := sys.argv[1])
assert fit.size(times=2)["rows"].item() == 2 * len(fit.data) and fit.size.__doc__ == "How many rows were fitted."
assert bridge.run("fits.output", {"fit": fit, "output": "east"}, ab.__version__)["value"]["names"][0] == "east"
fit.report("report.html", fit.grid(4))
fit.data.to_csv("rows.csv", index=False)
assert main(["size", path, "--times", "3", "--out", "size.csv"]) == 0
assert main(["east", path, "rows.csv", "--level", "0.5", "--out", "east.csv"]) == 0
"""


def test_one_file_makes_an_output(tmp_path):
    (tmp_path / "novelties.py").write_text(NEW_OUTPUTS)
    command = [sys.executable, "-c", WITH_NEW_OUTPUTS, FIXTURES / "fit-v1.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    east = pd.read_csv(tmp_path / "east.csv")
    assert pd.read_csv(tmp_path / "size.csv")["rows"].item() == 3 * len(east)
    assert east["planar_east"].equals(east["x"]) and set(east["planar_level"]) == {0.5}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f">{len(east)}</td>" in page.partition("<h2>Its size</h2>")[2].partition("<h2")[0]
    assert "Peaks and pits" not in page  # this fit has no free knots


def test_methods_show_only_the_users_arguments():
    fit = ab.load(FIXTURES / "fit-v1.nc")
    assert list(inspect.signature(fit.effects).parameters) == ["name", "level"]
    with pytest.raises(TypeError, match=r"Fit.total\(\) got an unexpected keyword argument 'around'"):
        fit.total(around=None)
    assert all(getattr(ab.Fit, name).__doc__ for name in OUTPUTS)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit.components))(), fit.components())


@pytest.mark.parametrize("release", [(), ("0.1.9",)])
def test_an_r_package_of_another_release_is_told_so_before_any_work(release):
    assert "Install both from the same source" in bridge.run("fits.fit", {}, *release)["error"]["message"]


def test_the_packages_have_one_version():
    root = Path(__file__).parents[1]
    assert f"\nVersion: {ab.__version__}\n" in (root / "r_bridge/adaptbases/DESCRIPTION").read_text()
    assert f'\nversion = "{ab.__version__}"\n' in (root / "pyproject.toml").read_text()


def test_one_declaration_makes_an_argument(tmp_path):
    command = [sys.executable, "-c", WITH_A_NEW_ARGUMENT, FIXTURES / "fit-v1.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--tilt-steps N how often the map is tilted" in " ".join(done.stdout.split())
    found = json.loads((tmp_path / "found.json").read_text())
    assert "tilt_steps\n    How often the map is tilted." in found.pop("help")
    refused = "tilt_steps must be from 0 to 9, not 10."
    assert found == {"default": 0, "values": [0, 1, 2, 3], "named": None, "refused": refused}


def test_every_argument_is_in_the_signature_and_the_help():
    assert set(inspect.signature(ab.fit).parameters) == {*ARGUMENTS, "data", "options"}
    assert all(f"\n{name}\n    " in ab.fit.__doc__ for name in ARGUMENTS)


def test_a_spec_is_frozen_and_keeps_no_hold_on_what_it_was_given():
    priors = {"height": "HalfNormal(1)"}
    spec, run = read_arguments(formula="z ~ 1", family="poisson", priors=priors, levels=3.0, bend=None, draws=5.0)
    priors.clear()
    assert spec == ModelSpec("z ~ 1", family="poisson", priors={"height": "HalfNormal(1)"}, options={"levels": 3})
    assert run.to_plain() == {"draws": 5, "sampler": "fast"}
    with pytest.raises(FrozenInstanceError):
        spec.family = "gaussian"


def test_a_missing_family_is_still_a_type_error():
    with pytest.raises(TypeError, match="Give the family"):
        ab.fit("z ~ 1", {})
    with pytest.raises(ab.InputError, match="Use family="):
        ab.fit("z ~ 1", {}, likelihood="poisson")


def test_an_old_file_migrates_to_a_spec_that_is_saved_again(tmp_path):
    fit = ab.load(FIXTURES / "released/regional.nc")
    model = {"coords": ("x", "y"), "family": "gaussian", "regions": "zone", "coefficients": "regional"}
    expected = ModelSpec("length ~ x1", **model, options={"levels": 3, "candidates": 9})
    plan = {"draws": 4, "tune": 40, "chains": 2, "sweeps": 1, "sampler": "fast", "seed": 1}
    fit.save(tmp_path / "again.nc")
    for each in (fit, ab.load(tmp_path / "again.nc")):
        assert (each.design.spec, posterior_of(each).plan) == (expected, plan)


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
def test_a_saved_spec_and_plan_repeat_the_fit(tmp_path):
    data = ab.simulate("stationary", 100, seed=1)
    model = {"coords": ["x", "y"], "family": "bernoulli", "link": "probit", "priors": {"intercept": "Normal(1, 1)"}}
    small = {"levels": 0, "regions": 0, "draws": 5, "tune": 5, "chains": 1}
    ab.fit("z ~ x1", data, **model, **small, cores=1, progressbar=False).save(tmp_path / "fit.nc")
    fit = ab.load(tmp_path / "fit.nc")
    again = ab.fit(data=fit.data, **fit.design.spec.to_plain(), **posterior_of(fit).plan, cores=1, progressbar=False)
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
