"""Cross-validation. Each fold is a whole new fit, which sees nothing of the rows that it is scored on."""

import secrets
import threading
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._util.hints import Client, PerRow, Table
from .._util.parallel import pool, usable_cores
from ..api import posterior_of
from ..errors import ConvergenceWarning, DataWarning, InputError, Message, whole_number
from ..families import FAMILIES
from ..fitting import fit_spec
from ..inputs.data.columns import level_codes, no_such_column
from ..inputs.files.writing import beside, expanded
from ..inputs.formula import Design
from ..inputs.spec import ModelSpec, RunSpec, read_arguments
from ..model.mixing import mixing_faults
from ..model.scores import pointwise, summarise
from ..running.run_size import check_run_size
from .folds import block_folds, given_folds, random_folds
from .study import Study, counted

_FOLDS = 5


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """`scores` pools all held-out rows, `folds` has a row a fold, and `predictions` one for each data row."""

    scores: dict[str, float]
    folds: pd.DataFrame
    predictions: pd.DataFrame

    def __repr__(self) -> str:
        pooled = ", ".join(f"{name} {value:.4g}" for name, value in self.scores.items())
        return f"{self.folds.to_string(float_format='{:.4g}'.format)}\nAll held-out rows: {pooled}"


@dataclass(frozen=True, eq=False)
class _Split:
    """`fold` is each row's position among the `labels`, or -1 if it is never held out."""

    fold: np.ndarray
    labels: list
    forwards: bool = False

    def training(self, number: int) -> np.ndarray:
        return self.fold < number if self.forwards else self.fold != number


def cross_validate(
    formula: str,
    data: Table,
    *,
    folds: PerRow = _FOLDS,
    blocks: bool | float | None = None,
    future: int | None = None,
    seed: int | None = None,
    cores: int | None = None,
    client: Client = None,
    progressbar: bool = True,
    **arguments: Any,
) -> CrossValidation:
    """Score a model on held-out rows. The result has `.scores`, `.folds` and `.predictions`.

    Parameters
    ----------
    folds
        A number of folds; or a column of fold labels, by name or as one label a row.
    blocks
        None for random folds. True, or the side of a block in the coordinates' units (km for degrees), holds
        out whole squares, which measures prediction away from the data.
    future
        For a fit in time, a number of the last times. Each is a fold, forecast from the times before it alone.
    seed, cores, client
        The folds run on local cores or on a Dask cluster, with the same numbers for the same seed.
    **arguments
        As in `fit`: coords, family, offset, preset, draws and so on.
    """
    spec, run = read_arguments(
        formula=formula, seed=seed, cores=cores, client=client, progressbar=progressbar, **arguments
    )
    study = Study.of(spec, data)
    return validate(study, [study.spec], run, folds, blocks, future)[0]


def validate(
    study: Study,
    specs: list[ModelSpec],
    run: RunSpec,
    folds: PerRow,
    blocks: bool | float | None,
    future: int | None = None,
) -> list[CrossValidation]:
    """Cross-validate each variant of the study's spec, on the same folds and in one pool."""
    check_run_size(run.to_plain())
    if run.checkpoint is not None and run.seed is None:
        raise InputError.of("A checkpoint needs {seed=}, so that the repeated call has the same folds.")
    seed = secrets.randbits(31) if run.seed is None else run.seed
    frame = study.frame.iloc[study.complete]
    if future is None:
        split = _Split(*assign_folds(study, folds, blocks, np.random.default_rng(seed)))
    else:
        split = _Split(*forecast_folds(study, future, folds, blocks), forwards=True)
    if (clock := study.design.clock) and clock.labels:  # so that a fold knows the labels that it does not hold
        frame = frame.assign(**{str(study.design.time): clock.as_categories(np.asarray(study.rows.time))})
    fold, labels = split.fold, split.labels
    _check_folds(study, frame, split)

    count, cores = len(specs) * len(labels), usable_cores(run.cores)
    share = 1 if run.client is not None else max(1, cores // count)
    each = replace(run, seed=seed, cores=share, client=None, progressbar=False)
    tasks = []
    for position, (spec, number) in enumerate(product(specs, range(len(labels)))):
        folder = None if run.checkpoint is None else expanded(run.checkpoint) / f"fit-{position}"
        tasks.append((number, spec, replace(each, checkpoint=folder)))
    with pool((frame, split), min(cores, count), run.client) as workers:
        done = list(counted(workers.map(_fit_fold, tasks), count, run.progressbar))
    if unsettled := [faults for _, faults in done if faults]:
        message = (
            f"The chains have not converged in {len(unsettled)} of {count} fits; in the first, "
            f"{'; '.join(unsettled[0])}. Use more draws and tune."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    if FAMILIES[study.spec.family].per_area:  # the rows are cells that the user may never have seen
        places = [frame[fold == number][list(study.design.coords)] for number, _, _ in tasks]
        done = [(beside(xy, points), faults) for xy, (points, faults) in zip(places, done, strict=True)]
    starts = range(0, count, len(labels))
    return [_gather(done[start : start + len(labels)], fold, labels, study.design.family) for start in starts]


def assign_folds(
    study: Study, folds: PerRow, blocks: bool | float | None, rng: np.random.Generator
) -> tuple[np.ndarray, list]:
    """The fold of each complete row, as a position among the labels, and those labels."""
    blocked = blocks is not None and blocks is not False
    if FAMILIES[study.design.family].per_area:
        return _folds_of_cells(study, folds, blocks, rng)
    if isinstance(folds, str):
        if folds not in study.frame.columns:
            raise no_such_column(folds, Message("{folds=}"), study.frame.columns)
        folds = study.frame[folds]
    if np.ndim(folds) == 0:
        xy = study.rows.xy
        folds = block_folds(xy, folds, blocks, rng) if blocked else random_folds(len(xy), folds, rng)
    elif blocked:
        raise InputError.of("{blocks=} makes its own folds, so folds must be a number. Leave one of them out.")
    elif np.shape(folds) == (len(study.frame),):
        folds = pd.Series(folds).iloc[study.complete]
    else:
        return given_folds(folds, study.frame.index)
    return given_folds(folds, study.rows.index)


def _folds_of_cells(
    study: Study, folds: PerRow, blocks: bool | float | None, rng: np.random.Generator
) -> tuple[np.ndarray, list]:
    """A point process holds out ground, with all the points on it."""
    if isinstance(folds, str) or np.ndim(folds):
        raise InputError.of(
            "A point process holds out whole cells, so folds must be a number. Use {blocks=} to group them."
        )
    xy, cell = np.unique(study.rows.xy, axis=0, return_inverse=True)
    fold = random_folds(len(xy), folds, rng) if blocks in (None, False) else block_folds(xy, folds, blocks, rng)
    return given_folds(fold[cell.ravel()], study.rows.index)


def forecast_folds(study: Study, future: object, folds: PerRow, blocks: bool | float | None) -> tuple[np.ndarray, list]:
    """As `assign_folds`, for the last `future` times. Earlier rows get -1."""
    if study.rows.time is None:
        raise InputError.of('{future=} needs the column of times, as in {time="year"}.')
    if blocks or not isinstance(folds, Real) or folds != _FOLDS:
        raise InputError.of("{future=} makes its own folds. Leave {folds=} and {blocks=} out.")
    _, first, place = np.unique(study.rows.time, return_index=True, return_inverse=True)
    if len(first) - (count := whole_number("future", future, 1)) < 2:
        raise InputError.of(
            "{future=} leaves fewer than two of the {} times to fit. Ask for fewer.", len(first), future=count
        )
    labels = study.frame[study.design.time].iloc[study.complete[first[-count:]]]
    return np.maximum(place - (len(first) - count), -1), labels.tolist()


class _Quiet:
    """The whole table has had its warnings, and held-out rows are meant to lie beyond the fitted ones.

    Filters belong to the process, and folds overlap in a Dask worker's threads. So the first fold in sets them
    and the last one out restores them; otherwise the warnings would stay off for good.
    """

    def __init__(self) -> None:
        self._lock, self._folds, self._filters = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._folds == 0:
                self._filters.enter_context(warnings.catch_warnings())
                warnings.simplefilter("ignore", DataWarning)
                warnings.simplefilter("ignore", ConvergenceWarning)
            self._folds += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._folds -= 1
            if self._folds == 0:
                self._filters.close()


_quietly = _Quiet()


def _held_out(design: Design, test: pd.DataFrame) -> pd.DataFrame:
    """A block may hold a whole labelled region. The fold's rows then go to the nearest fitted regions."""
    only_labels = design.labels is not None and design.labels not in (*design.covariates, *design.group_columns)
    if only_labels and (level_codes(test[design.labels], design.label_levels or []) < 0).any():
        return test.drop(columns=design.labels)
    return test


def _check_folds(study: Study, frame: pd.DataFrame, split: _Split) -> None:
    """Find a fold that cannot be fitted or scored now, and not after the others have run."""
    for number, label in enumerate(split.labels):
        try:
            with _quietly:
                design, _ = Design.learn(study.spec, frame[split.training(number)])
                design.rows(_held_out(design, frame[split.fold == number]), response=True)
        except InputError as error:
            raise InputError.of(
                "With fold {!r} held out: {} Merging rare levels, or other folds, may help.", label, error
            ) from None


def _fit_fold(
    shared: tuple[pd.DataFrame, _Split], task: tuple[int, ModelSpec, RunSpec]
) -> tuple[pd.DataFrame, list[str]]:
    (frame, split), (number, spec, run) = shared, task
    with _quietly:
        return fit_and_score(frame[split.training(number)], frame[split.fold == number], spec, run)


def fit_and_score(
    train: pd.DataFrame, test: pd.DataFrame, spec: ModelSpec, run: RunSpec
) -> tuple[pd.DataFrame, list[str]]:
    """The predictions of the held-out rows, and what is wrong with the chains."""
    fitted = fit_spec(train, spec, run)
    if (posterior := posterior_of(fitted)).interrupted:
        raise KeyboardInterrupt
    return pointwise(fitted, _held_out(fitted.design, test), cores=run.cores), mixing_faults(posterior)


def _gather(done: list[tuple[pd.DataFrame, list[str]]], fold: np.ndarray, labels: list, family: str) -> CrossValidation:
    table = pd.DataFrame(
        [{"rows": len(points), **summarise(points, family), "converged": not faults} for points, faults in done],
        pd.Index(labels, name="fold"),
    )
    stacked = pd.concat([points.assign(fold=label) for (points, _), label in zip(done, labels, strict=True)])
    predictions = stacked.iloc[np.argsort(np.argsort(fold[fold >= 0], kind="stable"))]
    if FAMILIES[family].per_area:
        predictions = predictions[predictions["trials"] > 0]
    return CrossValidation(summarise(predictions, family), table, predictions)
