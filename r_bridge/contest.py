"""Fits several methods to the same rows, and scores them on the same held-out rows."""

import inspect
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
from adaptbases_pymc.errors import DataWarning, InputError, one_of
from adaptbases_pymc.inputs.data.no_data import NoData
from adaptbases_pymc.inputs.files import as_frame
from adaptbases_pymc.model.scores import pointwise
from adaptbases_pymc.validation.folds import given_folds, random_folds

from . import session, spnngp_peer
from .comparison import Comparison
from .mgcv_peer import mgcv
from .peer import generator

Method = Callable[..., Any]

_PRESETS = {"adaptbases": "default", "paper": "paper", "bisquare": "bisquare"}
_NAMES = (*_PRESETS, "spnngp", "mgcv", "mgcv_adaptive")
# These say what is fitted, not how, so every method must take them or refuse.
_MODEL_ARGUMENTS = {"coords", "family", "offset", "trials", "weights", "crs", "missing"}
_TAIL = 0.025


def compare(
    formula: str,
    data: Any,
    methods: Sequence[str] | Mapping[str, str | Method] = ("adaptbases", "bisquare", "mgcv"),
    *,
    test: Any = None,
    folds: Any = None,
    truth: str | None = None,
    seed: int | None = None,
    **arguments: Any,
) -> Comparison:
    """Score several methods on the same held-out rows. The result has `.table` and `.plot()`.

    Parameters
    ----------
    methods
        Any of "adaptbases", "paper", "bisquare", "spnngp", "mgcv" and "mgcv_adaptive"; or a mapping from a
        label to such a name, or to a callable with the arguments of `ab.fit`. The first is the reference.
    test, folds
        Give one: a table of held-out rows; or a number of random folds, or a fold label for each row.
    truth
        A column of the true linear predictor, which adds its RMSE and coverage.
    arguments
        As in `ab.fit`. A named method gets those that it has a use for, and a callable gets them all.
    """
    if "family" not in arguments:
        raise InputError('compare needs family=, such as family="bernoulli".')
    # Applied here, so that the peers, which know no codes, see the same gaps.
    no_data = NoData(arguments.pop("na_values", None))
    data = no_data.blank(as_frame(data))
    no_data.check_columns(data.columns)
    test = None if test is None else no_data.blank(as_frame(test))
    splits = _splits(data, test, folds, seed)
    labelled = _labelled(methods)
    fitters = _fitters(labelled, arguments)
    for train, held_out in splits.values():
        _check_truth(held_out, truth)
        # Found out now, and not after the other methods have run for an hour.
        if "spnngp" in labelled.values():
            spnngp_peer.learn(formula, train, **{k: v for k, v in arguments.items() if k in _MODEL_ARGUMENTS})
    for method in labelled.values():
        if isinstance(method, str) and method not in _PRESETS:
            session.require("spNNGP" if method == "spnngp" else "mgcv")

    points, runs = [], []
    for label, fitter in fitters.items():
        for fold, (train, held_out) in splits.items():
            try:
                fit = fitter(formula, train, seed=seed)
                began = time.perf_counter()
                scored = _complete(fit, held_out) if arguments.get("missing") == "drop" else held_out
                points.append(_score(fit, scored, truth).assign(method=label, fold=fold))
            except Exception as error:
                error.add_note(f"Raised by method {label!r} on fold {fold!r}.")
                raise
            scoring = time.perf_counter() - began
            ess = fit.summary()["ess"].min() if hasattr(fit, "summary") else np.nan
            runs.append(
                {
                    "method": label,
                    "fold": fold,
                    "seconds": fit.seconds,
                    "scoring_seconds": scoring,
                    "ess": ess,
                }
            )
    return Comparison(pd.concat(points), pd.DataFrame(runs), arguments["family"])


def _splits(
    data: pd.DataFrame, test: Any, folds: Any, seed: int | None
) -> dict[Any, tuple[pd.DataFrame, pd.DataFrame]]:
    if (test is None) == (folds is None):
        raise InputError("Give either test= (a table of held-out rows) or folds= (such as 5), and not both.")
    if test is not None:
        test = as_frame(test)
        if test.empty:
            raise InputError("test has no rows.")
        return {"test": (data, test)}
    if np.ndim(folds) == 0:
        folds = random_folds(len(data), folds, generator(seed))
    codes, labels = given_folds(folds, data.index)
    return {label: (data[codes != i], data[codes == i]) for i, label in enumerate(labels)}


def _labelled(methods: Sequence[str] | Mapping[str, str | Method]) -> dict[str, str | Method]:
    names = [methods] if isinstance(methods, str) else list(methods)
    if not names or len(set(names)) < len(names):
        raise InputError(f"methods must name at least one method, and each only once, not {names}.")
    if not isinstance(methods, Mapping):
        return {name: one_of("method", name, _NAMES) for name in names}
    return {label: each if callable(each) else one_of("method", each, _NAMES) for label, each in methods.items()}


def _fitters(methods: dict[str, str | Method], arguments: dict[str, Any]) -> dict[str, Method]:
    """Bind each method to its share of `arguments`."""
    peers_only = (_parameters(mgcv) | _parameters(spnngp_peer.spnngp)) - _MODEL_ARGUMENTS
    peers_only -= {"draws", "tune", "chains", "cores", "progressbar"}
    fitters: dict[str, Method] = {}
    used: set[str] = set()
    for label, method in methods.items():
        if callable(method):
            function, taken = method, set(arguments)
        elif method in _PRESETS:
            function, taken = (
                partial(ab.fit, preset=_PRESETS[method]),
                set(arguments) - peers_only - {"preset"},
            )
            if method == "bisquare":
                taken -= {"regions"}
        elif method == "spnngp":
            function, taken = spnngp_peer.spnngp, _parameters(spnngp_peer.spnngp)
        else:
            function = partial(mgcv, smooth="adaptive" if method == "mgcv_adaptive" else "thin_plate")
            # A short chain asked of the samplers should not coarsen mgcv's intervals.
            taken = _parameters(mgcv) - {"draws", "tune", "chains", "smooth"}
        fitters[label] = partial(function, **{name: arguments[name] for name in taken & set(arguments)})
        used |= taken
    if unused := sorted(set(arguments) - used):
        raise InputError(
            f"None of the methods has a use for {', '.join(f'{name}=' for name in unused)}. Leave it out, or "
            "give it to one method with methods={label: functools.partial(function, ...)}."
        )
    return fitters


def _parameters(function: Method) -> set[str]:
    parameters = inspect.signature(function).parameters.values()
    return {parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}


def _check_truth(held_out: pd.DataFrame, truth: str | None) -> None:
    if truth is None:
        return
    if truth not in held_out:
        raise InputError(f"truth={truth!r} is not a column of the held-out rows: {', '.join(map(str, held_out))}.")
    bad = ~np.isfinite(pd.to_numeric(held_out[truth], errors="coerce").astype(float))
    if bad.any():
        raise InputError(f"Column {truth!r} must hold numbers (first bad rows: {held_out.index[bad][:5].tolist()}).")


def _complete(fit: Any, held_out: pd.DataFrame) -> pd.DataFrame:
    kept = held_out.iloc[fit.design.keep(held_out.reset_index(drop=True)).index]
    if dropped := len(held_out) - len(kept):
        warnings.warn(f"{dropped:,} held-out rows have missing values, and are not scored.", DataWarning, 3)
    return kept


def _score(fit: Any, held_out: pd.DataFrame, truth: str | None) -> pd.DataFrame:
    points = pointwise(fit, held_out)
    points["covered"] = np.nan
    if hasattr(fit, "draws"):
        responses = np.asarray(fit.draws(held_out, kind="response")).reshape(-1, len(points))
        points["covered"] = _covered(responses, points["observed"].to_numpy())
    if truth is not None:
        points["eta_true"] = held_out[truth].to_numpy(float)
    return points


def _covered(responses: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """How much of each observation lies in the central 95% of its predictive distribution.

    A whole number owns a stretch of that distribution, and counts by the share of it that is inside.
    Otherwise intervals for binary data would cover everything, whatever the model.
    """
    below, up_to = (responses < observed).mean(axis=0), (responses <= observed).mean(axis=0)
    inside = up_to.clip(_TAIL, 1 - _TAIL) - below.clip(_TAIL, 1 - _TAIL)
    untied = ((below > _TAIL) & (below < 1 - _TAIL)).astype(float)
    return np.divide(inside, up_to - below, out=untied, where=up_to > below)
