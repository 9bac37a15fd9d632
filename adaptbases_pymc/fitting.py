"""The front door."""

import inspect
import secrets
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields, replace
from time import perf_counter
from typing import TYPE_CHECKING, Any, ParamSpec, cast

import numpy as np

from ._util.hints import Table
from ._util.parallel import usable_cores
from ._util.threads import one_blas_thread
from .api import Fit
from .errors import ConvergenceWarning, DataWarning, InputError
from .families import FAMILIES
from .field.options import Options
from .field.settings import Settings, settings_for
from .inputs.files import as_frame
from .inputs.formula import Design
from .inputs.formula.sources import gather
from .inputs.spec import ARGUMENTS, FIELD_OPTIONS, ModelSpec, RunSpec, read_arguments
from .model.arviz_groups import arviz_groups
from .model.assembly import prepare, prior_roles
from .model.mixing import mixing_of
from .model.posterior import Posterior
from .running import driver
from .running.chains import Job
from .running.checkpoint import Checkpoint
from .running.run_length import CHAINS, TUNE, Plan
from .running.run_size import check_run_size
from .workflow.checks.prior_conflict import prior_conflict
from .workflow.predict.patterns import warn_if_own_values_ran_away

P = ParamSpec("P")

if TYPE_CHECKING:

    @dataclass(frozen=True)
    class _Arguments(RunSpec, ModelSpec, Options):  # type: ignore[misc]
        """Its constructor is what type checkers and editors show as `fit`'s signature."""

        data: Table
        options: Any = field(init=False)
else:
    _Arguments = None


def _with_declared_arguments(_: Callable[P, object]) -> Callable[[Callable[..., Fit]], Callable[P, Fit]]:
    """Put the declared arguments into the signature and help. `**options` stays, to answer a misspelt one."""

    def decorate(function: Callable[..., Fit]) -> Callable[P, Fit]:
        signature = inspect.signature(function)
        formula, data, rest = signature.parameters.values()
        named: dict[str, inspect.Parameter] = {}
        for each in (*fields(ModelSpec), *fields(RunSpec), *fields(Options)):
            if each.name in ARGUMENTS and each.name not in (*named, *signature.parameters):
                hint, default = cast(Any, each.type).__origin__, rest.empty if each.default is MISSING else each.default
                if each.name in FIELD_OPTIONS:  # the preset gives its value
                    hint, default = hint | None, None
                hint = getattr(hint, "__forward_arg__", hint)
                named[each.name] = inspect.Parameter(each.name, rest.KEYWORD_ONLY, default=default, annotation=hint)
        vars(function)["__signature__"] = signature.replace(parameters=[formula, data, *named.values(), rest])
        texts = {name: f"{each.help[0].upper()}{each.help[1:]}. {each.more}" for name, each in ARGUMENTS.items()}
        texts["data"] = "A pandas, polars or GeoPandas table, or the path of a file."
        texts["family"] = ", ".join(f'"{name}"' for name in FAMILIES) + "."
        entries = [
            f"{name}\n{textwrap.indent(textwrap.fill(texts[name], 110), '    ')}"
            for name in ("formula", "data", *named)
        ]
        function.__doc__ = "\n".join([function.__doc__ or "", "", "Parameters", "----------", *entries])
        return function

    return decorate


@_with_declared_arguments(_Arguments)
def fit(formula: str, data: Table, **options: Any) -> Fit:
    """Fit a spatial regression to data at point locations."""
    return fit_spec(data, *read_arguments(formula=formula, **options))


def settings_of(spec: ModelSpec) -> Settings:
    """The preset, with the spec's options and priors laid over it."""
    regions = None if spec.labels else spec.regions
    return settings_for(spec.preset, prior_roles(spec.family), regions=regions, priors=spec.priors, **spec.options)


def fit_spec(data: Table, spec: ModelSpec, run: RunSpec) -> Fit:
    began, settings = perf_counter(), settings_of(spec)
    if run.sampler == "reference":  # the paper's algorithm moves regions' knots
        settings = replace(settings, partition=settings.partition or "moving")
    store = None if run.checkpoint is None else Checkpoint(run.checkpoint)
    seed = store.seed() if store and run.seed is None else run.seed
    usual = {"draws": None, "tune": TUNE, "chains": CHAINS, "sweeps": 1}
    plan = cast(Plan, usual | {"seed": secrets.randbits(31) if seed is None else seed} | run.to_plain())
    check_run_size(plan)
    cores = usable_cores(run.cores)
    spec, data, around = gather(spec, as_frame(data))
    design, rows = Design.learn(spec, data)
    with one_blas_thread():
        regression = prepare(design, rows, settings, spec.coefficients == "regional")
    if not any(term.variables for term in regression.terms):
        raise InputError(
            "The model has neither coefficients nor a field. Keep the intercept, or some levels or regions."
        )

    check_run_size(plan, regression)
    threads = 1 if run.client else max(1, cores // plan["chains"])
    job = Job(regression, plan["sampler"], plan["tune"], plan["sweeps"], plan["seed"], threads)
    kept = design.keep(data)
    design.surroundings = around and around.knowing(kept, design.level_columns)

    def assemble(values: dict[str, np.ndarray], statistics: dict[str, np.ndarray]) -> Posterior:
        return Posterior(design, kept, dict(plan), arviz_groups(regression, values, statistics), 0.0, regression)

    workers = min(cores, plan["chains"])
    posterior = driver.run(
        job, plan, assemble, workers=workers, client=run.client, checkpoint=store, progressbar=run.progressbar
    )
    if mixing_of(posterior).faults:
        warnings.warn(mixing_of(posterior).advice, ConvergenceWarning, stacklevel=3)
    with one_blas_thread():
        conflict = prior_conflict(posterior)
        warn_if_own_values_ran_away(posterior)
    if conflict.advice:
        warnings.warn(conflict.advice, DataWarning, stacklevel=3)
    posterior.seconds = perf_counter() - began
    return Fit(posterior)
