"""The front door."""

import secrets
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from ..data import Design, as_frame
from ..errors import ConvergenceWarning, InputError, one_of, whole_number
from ..field_draws import variable_dims
from ..model.regression import FIELD, Regression
from ..model.step import one_blas_thread
from ..parallel import pool, usable_cores
from ..settings import settings_for
from .chains import Job, Stretch, Trace, advance, run_chains
from .checkpoint import Checkpoint
from .mixing import mixing_faults
from .result import Result
from .specification import prepare

_DRAWS, _TUNE, _CHAINS = 500, 250, 4


def fit(
    formula: str,
    data: Any,
    *,
    coords: Any = None,
    family: str,
    offset: str | None = None,
    trials: str | None = None,
    weights: str | None = None,
    crs: Any = None,
    missing: str = "error",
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
    client: Any = None,
    checkpoint: Any = None,
    progressbar: bool = True,
    **options: Any,
) -> Result:
    """Fit a spatial regression to data at point locations.

    Parameters
    ----------
    formula
        Such as "catch ~ scale(depth) + C(year)".
    data
        A pandas, polars or GeoPandas table, or the path of a file.
    coords
        The names of the two coordinate columns. A GeoDataFrame needs none.
    family
        "bernoulli", "binomial", "poisson", "negative_binomial" or "gaussian".
    offset
        A column, or an expression of columns such as "log(hooks)".
    trials, weights
        Columns: the binomial totals, and a multiplier for each row's log likelihood.
    crs
        The coordinates' reference system. With "EPSG:4326" they are (longitude, latitude), and are projected.
    missing
        "error", or "drop" to leave incomplete rows out.
    regions
        A number of regions, or a column of labels to keep fixed. By default it follows from the data.
    coefficients
        "shared", or "regional" for a set in each fixed region.
    preset
        "default"; "paper", the published model; or "bisquare", its fixed-basis baseline.
    draws, tune, chains, sweeps
        Draws kept and discarded in each chain, the number of chains, and sweeps between draws.
    sampler
        "fast", or "reference" for the paper's algorithm, which is slow and serves as a check.
    seed
        The same seed gives the same draws, whatever `cores` and `client` are.
    cores, client
        Local cores to use (all by default), or a Dask client or scheduler address.
    checkpoint
        A folder. Repeating a call that was killed resumes from it.
    **options
        Values laid over the preset: partition, fewest_region_rows, cluster_nodes, candidates, most_knots,
        basis, region_constant, levels, level_scales, unbounded_levels, roughness, row_term and priors.
    """
    began = time.perf_counter()
    labels = regions if isinstance(regions, str) else None
    if labels is None and np.ndim(regions):
        raise InputError(
            "regions must be a number, or the name of a column of labels. Put the labels in a column."
        )
    settings = settings_for(preset, regions=None if labels else regions, **options)
    regional = one_of("coefficients", coefficients, ("shared", "regional")) == "regional"
    store = None if checkpoint is None else Checkpoint(checkpoint)
    if seed is None and store:
        seed = store.seed()
    plan: dict[str, Any] = {
        "draws": _DRAWS if draws is None else whole_number("draws", draws, 1),
        "tune": _TUNE if tune is None else whole_number("tune", tune, 0),
        "chains": _CHAINS if chains is None else whole_number("chains", chains, 1),
        "sweeps": 1 if sweeps is None else whole_number("sweeps", sweeps, 1),
        "sampler": one_of("sampler", sampler, ("fast", "reference")),
        "seed": secrets.randbits(31) if seed is None else whole_number("seed", seed, 0),
    }
    cores = usable_cores(cores)
    data = as_frame(data)
    columns = {"offset": offset, "trials": trials, "weights": weights}
    design, rows = Design.learn(
        formula, data, coords=coords, family=family, crs=crs, labels=labels, missing=missing, **columns
    )
    with one_blas_thread():
        regression, start = prepare(design, rows, settings, regional)
    if not regression.names and not regression.field.names:
        raise InputError(
            "The model has neither coefficients nor a field. Keep the intercept, or some levels or regions."
        )

    threads = 1 if client else max(1, cores // plan["chains"])
    job = Job(regression, start, sampler, plan["tune"], plan["sweeps"], plan["seed"], threads)
    trace = _sample(job, plan, min(cores, plan["chains"]), client, store, progressbar)
    model = {"coords": list(design.coords), "family": family, "crs": design.crs, **columns}
    model |= {
        "regions": regions if labels else settings.regions,
        "coefficients": coefficients,
        "preset": preset,
    }
    plain = settings.to_plain()
    arguments = model | {name: plain[name] for name, value in options.items() if value is not None} | plan
    result = Result(design, design.keep(data), arguments, _groups(regression, trace), 0.0)
    if faults := mixing_faults(result):
        message = f"The chains have not converged: {'; '.join(faults)}. Fit again with more draws and tune."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    result.seconds = time.perf_counter() - began
    return result


@contextmanager
def _progress(shown: bool, total: int) -> Iterator[Any]:
    # Drawn by this thread alone: a refreshing thread would not be safe to fork.
    parts = "Sampling", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *parts, console=Console(stderr=True), auto_refresh=False, disable=not shown, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done, refresh=True)


def _sample(
    job: Job, plan: dict[str, Any], workers: int, client: Any, store: Checkpoint | None, shown: bool
) -> Trace:
    trace = Trace(plan["chains"], plan["tune"], plan["draws"])
    for stretch in store.open(job, plan) if store else ():
        trace.add(stretch)
    # Long enough that moving a chain's state costs little.
    seconds = 0.5 + len(job.regression.y) / 50_000
    with _progress(shown, plan["chains"] * (plan["tune"] + plan["draws"])) as show:

        def record(stretch: Stretch) -> None:
            trace.add(stretch)
            if store:
                store.write(stretch)
            show(sum(chain.done for chain in trace.chains))

        try:
            if client is None and not trace.chains[0].done:
                # Kernels are compiled or loaded once, here, and the workers inherit them.
                record(advance(job, trace.chains[0], plan["tune"] + plan["draws"], 0))
            with pool(job, workers, client) as tasks:
                run_chains(tasks, trace, plan["draws"], seconds, record)
        except KeyboardInterrupt:
            values = trace.draws()[0]
            if not values:
                raise
            chains, draws = next(iter(values.values())).shape[:2]
            warnings.warn(
                f"Interrupted: keeping {draws} draws from each of {chains} chains.", ConvergenceWarning, 4
            )
    return trace


def _groups(regression: Regression, trace: Trace) -> dict[str, xr.Dataset]:
    """The draws, named as the PyMC model names them."""
    values, statistics = trace.draws()
    shapes = variable_dims(regression.layout)
    dims = {f"{FIELD}_{role}": [f"{FIELD}_{dim}" for dim in shape] for role, shape in shapes.items()}
    dims |= {
        "beta": ["coefficient"],
        "beta_standard": ["coefficient"],
        f"{FIELD}_n_knots": [f"{FIELD}_region"],
    }
    if regression.names:
        with one_blas_thread():
            values["beta"] = values["beta_standard"] @ regression.rescale.T + regression.shift
    if "knots" in shapes:
        values[f"{FIELD}_n_knots"] = (values[f"{FIELD}_knots"] >= 0).sum(axis=-1)
    groups = {
        group: xr.Dataset(
            {name: (["chain", "draw", *dims.get(name, [])], array) for name, array in arrays.items()}
        )
        for group, arrays in (("posterior", values), ("sample_stats", statistics))
    }
    for group, dataset in groups.items():
        labels = {
            dim: regression.names if dim == "coefficient" else np.arange(size)
            for dim, size in dataset.sizes.items()
        }
        groups[group] = dataset.assign_coords(labels)
    constants = {f"{FIELD}_layout_{part}": array for part, array in regression.layout.to_arrays().items()}
    for group, arrays in (("constant_data", constants), ("observed_data", {"response": regression.y})):
        groups[group] = xr.Dataset(
            {
                name: ([f"{name}_dim_{axis}" for axis in range(array.ndim)], array)
                for name, array in arrays.items()
            }
        )
    return groups
