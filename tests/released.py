"""What a release promised: its fits' numbers and its interface, in a form that JSON holds."""

import argparse
import inspect
import json
import re
from pathlib import Path

import numpy as np

import adaptbases_pymc as ab
import r_bridge
from adaptbases_pymc.api import posterior_of
from adaptbases_pymc.cli.command_parser import build_parser
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.model.posterior import Posterior

REQUIRED = "(required)"


def answers(fit, new):
    tables = {
        "predict": fit.predict(new, cores=1),
        "fitted": fit.predict(cores=1)[:3],
        "summary": fit.summary()[["mean", "sd", "lower", "upper"]],
        "total": fit.total(new, by="gear", area=2.5, cores=1),
    }
    found = {name: table.to_dict("split") for name, table in tables.items()}
    return found | {"log_density": fit.log_density(new).tolist(), "eta": fit.draws(new[:2]).to_numpy().tolist()}


def point_answers(fit, points):
    tables = {"fitted": fit.predict(cores=1)[:3], "total": fit.total(cores=1)}
    found = {name: table.to_dict("split") for name, table in tables.items()}
    return found | {"log_density": fit.log_density(points).tolist()}


def as_negative_binomial(fit):
    """The draws of a Poisson fit under the other name of its likelihood, which has no row term to draw."""
    posterior, saved = posterior_of(fit), json.loads(fit.design.to_json())
    saved["spec"]["family"] = "negative_binomial"
    design = Design.from_json(json.dumps(saved))
    design.surroundings = fit.design.surroundings
    return ab.Fit(Posterior(design, fit.data, posterior.plan, posterior.groups, fit.seconds))


def model_density(fit):
    """The log density of the PyMC model at the last draw."""
    model, posterior = fit.model, fit.idata["posterior"]
    point = {value.name: np.asarray(posterior[value.name][-1, -1], value.dtype) for value in model.value_vars}
    return float(model.compile_logp(mode="FAST_COMPILE")(point))


def interface():
    """For each call, its arguments: name, then position (None if it goes by name alone) and default."""
    return python_calls() | shell_commands() | r_functions()


def python_calls():
    calls = {f"{home.__name__}.{name}": getattr(home, name) for home in (ab, r_bridge) for name in home.__all__}
    calls |= {f"Fit.{name}": member for name, member in inspect.getmembers(ab.Fit) if not name.startswith("_")}
    del calls["adaptbases_pymc.Fit"]  # only `fit` and `load` make one
    return {f"python {name}": _parameters(call) for name, call in calls.items()}


def _parameters(call):
    if isinstance(call, property) or (isinstance(call, type) and issubclass(call, Exception)):
        return {}
    found = {}
    for place, each in enumerate(
        inspect.signature(call.__init__ if isinstance(call, type) else call).parameters.values()
    ):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found["*" if each.kind == each.VAR_POSITIONAL else "**"] = [None, ""]
        else:
            default = REQUIRED if each.default is each.empty else repr(each.default)
            found[each.name] = [None if each.kind == each.KEYWORD_ONLY else place, default]
    return found


def shell_commands():
    parser = build_parser()
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    found = {"shell": {name: [None, ""] for action in parser._actions for name in action.option_strings}}
    for name, command in commands.choices.items():
        flags = found[f"shell {name}"] = {}
        places = [action for action in command._actions if not action.option_strings]
        for action in command._actions:
            default = REQUIRED if action.required else repr(action.default)
            for flag in action.option_strings or [action.dest]:
                flags[flag] = [places.index(action) if action in places else None, default]
                flags |= {f"{flag} {choice}": [None, ""] for choice in action.choices or ()}
    return found


def r_functions():
    """Read from the source text, so that the record is checked where R is not installed."""
    package = Path(r_bridge.__file__).parent / "adaptbases"
    namespace = (package / "NAMESPACE").read_text()
    names = re.findall(r"^export\((\w+)\)", namespace, re.MULTILINE)
    names += map(".".join, re.findall(r"^S3method\((?:\w+::)?([\w.]+), *([\w.]+)\)", namespace, re.MULTILINE))
    source = "\n".join(path.read_text() for path in sorted((package / "R").glob("*.R")))
    return {f"R {name}": _formals(source, name) for name in names}


def _formals(source, name):
    start = re.search(rf"^{re.escape(name)} <- function\(", source, re.MULTILINE).end()
    formals, depth = [""], 0
    for token in re.finditer(r'"[^"]*"|#.*|\S', source[start:]):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth < 0:
            break
        if token[0] == "," and depth == 0:
            formals.append("")
        elif not token[0].startswith("#"):
            formals[-1] += token[0]
    found = {}
    for place, formal in enumerate(filter(None, formals)):
        argument, _, default = formal.partition("=")
        by_name = argument == "..." or "..." in found
        found[argument] = [None if by_name else place, "" if argument == "..." else default or REQUIRED]
    return found


def breaks(recorded, current):
    """What a program written against `recorded` could no longer do."""
    found = [f"{call} is gone" for call in recorded if call not in current]
    for call in recorded.keys() & current.keys():
        old, new = recorded[call], current[call]
        for name, (place, default) in old.items():
            if name not in new:
                found.append(f"{call} lost {name}")
            elif place is not None and new[name][0] != place:
                found.append(f"{call} moved {name}")
            elif default != REQUIRED and not _same_default(default, new[name][1]):
                found.append(f"{call} changed the default of {name}")
        found += [f"{call} now needs {name}" for name in new.keys() - old.keys() if new[name][1] == REQUIRED]
    return sorted(found)


def _same_default(old, new):
    # In R, c("sum", "mean") lists choices, of which the first is the default. More may follow.
    return old == new or (old.startswith('c("') and new.startswith(old[:-1] + ","))
