"""Arguments that users bring from PyMC, Bambi, sdmTMB, spNNGP, mgcv and glm, each with a pointer to ours."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

from ..errors import InputError, Message

P = ParamSpec("P")
T = TypeVar("T")


def _pointers(by_names: Mapping[str, str]) -> dict[str, str]:
    return {name: Message(pointer) for names, pointer in by_names.items() for name in names.split()}


_SEED = {"random_seed random_state rng": "Use {seed=}."}
FOR_FITTING = _pointers(
    _SEED
    | {
        "mesh mesh_args cutoff n_knots spde": "No mesh is needed: the basis follows from {coords=}. {levels=} sets its "
        "detail.",
        "knots k": "The sampler chooses the field's knots. For a smooth, write s(depth, k=5) in the formula.",
        "n_neighbors cov_model cov_function": "The field has no covariance function or neighbours to choose.",
        "xy_cols coordinates locations gp_coords": "Use {coords=}, with the names of the two columns.",
        "spatiotemporal": 'Use {spacetime=}, with {time=}, as in {time="year"}, {spacetime="ar1"}.',
        "spatial_varying svc_cols": 'Use {varying=}, as in {varying=["depth"]}.',
        "time_varying time_varying_type": 'Use {time_intercept=}, as in {time="year"}, {time_intercept="rw"}. For '
        "a slope in each year write (0 + depth | year) in the formula.",
        "extra_time": 'Leave it out: with {spacetime="ar1"} or {time_intercept="rw"}, any time can be predicted.',
        "spatial": "The spatial field is on by default. To turn it off, give {levels=0} and {regions=0}.",
        "dispformula": "All rows share one dispersion, whose prior is set in {priors=}. It takes no formula.",
        "ziformula": 'Use {presence=}, with a delta family, as in {family="delta_gamma"}, {presence="~ depth"}.',
        "share_range": "Each field has its own scales, and no range parameter. Leave it out.",
        "anisotropy": "The field has no direction of its own. Rescale one of the columns in {coords=} to stretch it.",
        "reml bayesian control do_fit previous_fit experimental": "Every fit is sampled in full, and {draws=} and "
        "{tune=} set the run. Leave it out.",
        "do_index index_args predict_args": 'Fit first. The index then comes from {total()}, with {by="year"}.',
        "lfo lfo_forecast lfo_validations": "Use {future=}, in {cross_validate()}.",
        "n_samples iter iterations samples": "Use {draws=}, or leave it out to run until the chains have converged.",
        "warmup burnin n_burn burn": "Use {tune=}.",
        "thin n_thin": "Use {sweeps=}.",
        "n_chains": "Use {chains=}.",
        "n_jobs njobs n_omp_threads nthreads threads": "Use {cores=}.",
        "silent verbose refresh": "Use {progressbar=}.",
        "target_accept adapt_delta tuning starting init": "The sampler starts and tunes itself. You can raise {tune=}.",
        "nuts_sampler inference_method method": "The model has its own sampler. Leave it out.",
        "dropna na_action": 'Use {missing="drop"}.',
        "exposure": 'Use {offset=}, as in {offset="log(hooks)"}.',
        "likelihood": "Use {family=}.",
        "prior": "Use {priors=}.",
        "k_folds fold_ids": "Use {folds=}, in {cross_validate()}.",
    }
)
FOR_METHODS = _pointers(
    _SEED
    | {
        "newdata new_data data exog X": "Give the rows as the first table argument, as in fit.predict(new).",
        "type": 'predict gives both scales: "mean" is the response\'s, and "eta_mean" the link\'s. Others take kind=.',
        "se_fit interval return_std": "The table always has sd, lower and upper. {level=} sets the interval.",
        "re_form re_form_iid include_group_specific": "Use {groups=False} to leave the groups out.",
        "model": "Both parts of a delta family are used together. summary() names those of the first presence_.",
        "return_tmb_object": 'For an index, use fit.total(cells, by="year").',
        "nsim": "fit.draws(new) gives every joint draw.",
        "offset": "The offset is read from the new rows' own columns.",
        "hdi_prob ci_prob prob alpha conf_level": "Use {level=}, such as 0.95.",
        "n_jobs": "Use {cores=}.",
    }
)
_FOR_SHELL = _pointers(
    {
        "newdata new_data new": "Name the file after the fit, as in: adaptbases predict fit.nc grid.csv",
        "silent verbose refresh": "Use --quiet.",
        "priors": "Use --prior.",
    }
)


class KeywordError(InputError, TypeError):
    """Also a TypeError, as Python's own refusal of an unknown or missing keyword is."""


def pointer(name: str, pointers: Mapping[str, str]) -> str:
    """Empty if no peer is known to use `name`. R's dots and the shell's dashes count as underscores."""
    return pointers.get(name.replace(".", "_").replace("-", "_"), "")


def shell_pointer(flag: str) -> str:
    """The pointer for an unknown flag."""
    if not flag.startswith("--"):
        return ""
    return pointer(flag[2:].partition("=")[0], FOR_FITTING | _FOR_SHELL)


def with_pointers(method: Callable[P, T]) -> Callable[P, T]:
    own = inspect.signature(method).parameters

    @functools.wraps(method)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords:
            if name not in own and (advice := pointer(name, FOR_METHODS)):
                takes = ", ".join(list(own)[1:]) or "none"
                raise KeywordError(f"{method.__name__}() has no argument {name!r}. " + advice + f" It takes: {takes}.")
        return method(*arguments, **keywords)

    return checked
