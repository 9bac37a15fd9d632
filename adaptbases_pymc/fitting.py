"""The front door."""

import inspect
import secrets
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import get_type_hints

import numpy as np

from ._util.hints import Client, FilePath, PerRow, Polygons, Rasters, ReferenceSystem, Table
from ._util.parallel import usable_cores
from ._util.threads import one_blas_thread
from .api import Fit
from .errors import ConvergenceWarning, DataWarning, InputError, one_of, whole_number
from .families import FAMILIES
from .field.options import OPTIONS, Options
from .field.settings import settings_for
from .inputs.data.no_data import NaValues
from .inputs.files import as_frame
from .inputs.formula import Design
from .inputs.formula.sources import gather
from .model.arviz_groups import arviz_groups
from .model.assembly import prepare, prior_roles
from .model.posterior import Posterior
from .running.chains import Job
from .running.checkpoint import Checkpoint
from .running.driver import run
from .running.run_length import CHAINS, TUNE, Plan
from .running.run_size import check_run_size
from .workflow.checks.prior_conflict import prior_conflict
from .workflow.predict.patterns import warn_if_own_values_ran_away


def fit(
    formula: str,
    data: Table,
    *,
    coords: Sequence[str] | None = None,
    family: str,
    link: str | None = None,
    presence: str | None = None,
    offset: str | None = None,
    trials: str | None = None,
    weights: str | None = None,
    crs: ReferenceSystem = None,
    rasters: "Rasters | None" = None,
    boundary: "Polygons | None" = None,
    background: "Polygons | Rasters | None" = None,
    area: PerRow | None = None,
    missing: str = "error",
    na_values: NaValues = None,
    time: str | None = None,
    spacetime: str | None = None,
    time_intercept: str | None = None,
    varying: str | Sequence[str] | None = None,
    regions: int | str | None = None,
    coefficients: str = "shared",
    preset: str = "default",
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    sweeps: int | None = None,
    sampler: str = "fast",
    seed: int | None = None,
    cores: int | None = None,
    client: Client = None,
    checkpoint: FilePath | None = None,
    progressbar: bool = True,
    priors: Mapping[str, str] | None = None,
    **options: bool | float | str | None,
) -> Fit:
    """Fit a spatial regression to data at point locations.

    Parameters
    ----------
    formula
        Such as "catch ~ scale(depth) + C(year)".
    data
        A pandas, polars or GeoPandas table, or the path of a file.
    coords
        The names of the two coordinate columns. A GeoDataFrame or a GIS file needs none.
    family
        {families}
    link
        By default the family's usual one. Binary data also take "probit" and "cloglog", and Gaussian data "log".
    presence
        For a delta family, the right side of the formula for presence, such as "~ depth". By default `formula`'s.
    offset
        A column, or an expression of columns such as "log(hooks)".
    trials, weights
        Columns: the binomial totals, and a multiplier for each row's log likelihood.
    crs
        The coordinates' reference system. With "EPSG:4326" they are (longitude, latitude), and are projected.
    rasters
        Covariates as GeoTIFF or netCDF files or xarray objects: one, a list, or a mapping from the formula's names.
        They are read at the sites, and give the prediction grid.
    boundary
        Polygons, or their file, to which grids and maps are clipped.
    background, area
        For family="point_process", whose formula starts with ~: the window that was searched, as a table of cells
        of size `area`, as rasters or as polygons. `rasters` and `boundary` can stand for it.
    missing
        "error", or "drop" to leave incomplete rows out.
    na_values
        Codes that mean no data: a value, a list, or a mapping from column. They apply to new data too.
    time
        A column of years, dates or ordered labels. The lasting field is then joined by a field for each time.
    spacetime, time_intercept
        How that field, and an intercept for each time, go from one time to the next: "iid", "ar1", "rw" or "off".
        By default the field is "iid" and the intercept "off". With "rw" the intercept can be forecast.
    varying
        Covariates whose slope changes over the map, such as ["depth"]. `Fit.coefficient` maps it.
    regions
        A number of regions, or a column of labels to keep fixed. Regions take the place of the default's free knots
        and cliffs, and 0 leaves the field with no local term.
    coefficients
        "shared", or "regional" for a set in each fixed region.
    preset
        "default"; "paper", the published model; or "bisquare", its fixed-basis baseline.
    draws, tune, chains, sweeps
        Draws kept and discarded in each chain, the number of chains, and sweeps between draws. With no
        `draws`, the chains run until they have converged, and keep at most 2,000 draws in all.
    sampler
        "fast", or "reference" for the paper's algorithm, which is slow and serves as a check.
    seed
        The same seed gives the same draws, whatever `cores` and `client` are.
    cores, client
        Local cores to use (all by default), or a Dask client or scheduler address.
    checkpoint
        A folder. Repeating a call that was killed resumes from it.
    priors
        Text by name, such as {"height": "HalfNormal(1)"}. This and the rest are laid over the preset.
    """
    began = perf_counter()
    labels = regions if isinstance(regions, str) else None
    if labels is None and np.asarray(regions).ndim:
        raise InputError("regions must be a number, or the name of a column of labels. Put the labels in a column.")
    settings = settings_for(preset, prior_roles(family), regions=None if labels else regions, priors=priors, **options)
    if sampler == "reference":  # the paper's algorithm moves regions' knots
        settings = replace(settings, partition=settings.partition or "moving")
    regional = one_of("coefficients", coefficients, ("shared", "regional")) == "regional"
    store = None if checkpoint is None else Checkpoint(checkpoint)
    if seed is None and store:
        seed = store.seed()
    plan: Plan = {
        "draws": None if draws is None else whole_number("draws", draws, 1),
        "tune": TUNE if tune is None else whole_number("tune", tune, 0),
        "chains": CHAINS if chains is None else whole_number("chains", chains, 1),
        "sweeps": 1 if sweeps is None else whole_number("sweeps", sweeps, 1),
        "sampler": one_of("sampler", sampler, ("fast", "reference")),
        "seed": secrets.randbits(31) if seed is None else whole_number("seed", seed, 0),
    }
    check_run_size(plan)
    cores = usable_cores(cores)
    gathered = gather(
        formula,
        as_frame(data),
        family=family,
        coords=coords,
        crs=crs,
        rasters=rasters,
        boundary=boundary,
        background=background,
        area=area,
        presence=presence,
        offset=offset,
        trials=trials,
        weights=weights,
        labels=labels,
        time=time,
        varying=varying,
        missing=missing,
        na_values=na_values,
    )
    formula, data, coords, crs, trials, _ = gathered
    columns = {"offset": offset, "trials": trials, "weights": weights}
    form = {name: value for name, value in (("link", link), ("presence", presence)) if value is not None}
    design, rows = Design.learn(
        formula,
        data,
        coords=coords,
        family=family,
        link=link,
        presence=presence,
        crs=crs,
        labels=labels,
        missing=missing,
        na_values=na_values,
        time=time,
        spacetime=spacetime,
        time_intercept=time_intercept,
        varying=varying,
        **columns,
    )
    with one_blas_thread():
        regression = prepare(design, rows, settings, regional)
    if not any(term.variables for term in regression.terms):
        raise InputError(
            "The model has neither coefficients nor a field. Keep the intercept, or some levels or regions."
        )

    check_run_size(plan, regression)
    threads = 1 if client else max(1, cores // plan["chains"])
    job = Job(regression, sampler, plan["tune"], plan["sweeps"], plan["seed"], threads)
    model: dict[str, object] = {"coords": list(design.coords), "family": family, "crs": design.crs, **form, **columns}
    model |= design.changes | {
        "regions": regions if labels else settings.regions,
        "coefficients": coefficients,
        "preset": preset,
    }
    if design.na_values:
        model["na_values"] = design.na_values
    plain = settings.to_plain()
    plain["priors"] = {role: plain["priors"][role] for role in priors or ()}
    arguments = (
        model
        | {name: plain[name] for name, value in (options | {"priors": priors}).items() if value is not None}
        | plan
    )
    kept = design.keep(data)
    design.surroundings = gathered.surroundings_after(design, kept)

    def assemble(values: dict[str, np.ndarray], statistics: dict[str, np.ndarray]) -> Posterior:
        return Posterior(design, kept, arguments, arviz_groups(regression, values, statistics), 0.0, regression)

    workers = min(cores, plan["chains"])
    posterior = run(job, plan, assemble, workers=workers, client=client, checkpoint=store, progressbar=progressbar)
    if posterior.mixing.faults:
        warnings.warn(posterior.mixing.advice, ConvergenceWarning, stacklevel=2)
    with one_blas_thread():
        conflict = prior_conflict(posterior)
        warn_if_own_values_ran_away(posterior)
    if conflict.advice:
        warnings.warn(conflict.advice, DataWarning, stacklevel=2)
    posterior.seconds = perf_counter() - began
    return Fit(posterior)


def _show_options() -> None:
    """Put the model's options into `fit`'s signature and help. `**options` stays, to answer a misspelt one."""
    signature, types = inspect.signature(fit), get_type_hints(Options)
    *named, rest = signature.parameters.values()
    added = [name for name in OPTIONS if name not in signature.parameters]
    named += [inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=types[name] | None) for name in added]
    families = textwrap.fill(", ".join(f'"{name}"' for name in FAMILIES) + ".", 110, subsequent_indent="    ")
    entries = [f"{name}\n    {OPTIONS[name].meaning.capitalize()}." for name in added]
    vars(fit)["__signature__"] = signature.replace(parameters=[*named, rest])
    fit.__doc__ = "\n".join([inspect.cleandoc(fit.__doc__ or "").replace("{families}", families), *entries])


_show_options()
