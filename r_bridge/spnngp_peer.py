"""spNNGP's latent nearest-neighbour Gaussian process, behind the arguments of `ab.fit`."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from adaptbases_pymc._util.tables import coefficient_table
from adaptbases_pymc.errors import InputError, one_of, whole_number
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.inputs.formula import Design, Rows
from adaptbases_pymc.inputs.spec import ModelSpec

from . import session
from .peer import PeerFit, Square, generator, outcomes, refuse_others

_R_FAMILIES = {"bernoulli": "binomial", "binomial": "binomial", "gaussian": "gaussian"}
# phi times the distance at which the correlation is 0.05 (spherical: 0).
_DECAY_AT_RANGE = {"exponential": 3.0, "spherical": 1.0, "gaussian": 3.0**0.5}
# As a share of the longer side. Closer sites make spNNGP's conditional variance round to zero or below.
_SAME_SITE = 1e-10


@dataclass(eq=False, repr=False)
class SpnngpFit(PeerFit):
    """`settings` holds the priors and the step size, with phi in the units of the coordinates."""

    settings: dict[str, Any]
    _posterior: dict[str, np.ndarray]  # every draw after warm-up
    _model: dict[str, Any]  # the arguments of predict_field in spnngp.R
    # Scoring asks for the same rows twice, and spNNGP takes seconds for each thousand.
    _last: tuple[tuple[bytes, int], np.ndarray] | None = field(default=None, init=False)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row a coefficient: mean, sd, lower, upper, ess, r_hat."""
        return coefficient_table(self._posterior["beta"], self.design.names, level)

    @cached_property
    def idata(self) -> Any:
        """The draws of beta, sigma_sq, phi and (Gaussian data) tau_sq, for ArviZ."""
        import arviz  # slow to import

        labels = {"coords": {"coefficient": list(self.design.names)}, "dims": {"beta": ["coefficient"]}}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=self._posterior, **labels)
        return arviz.from_dict({"posterior": self._posterior}, **labels)

    def _field(self, xy: np.ndarray, seed: int) -> np.ndarray:
        key = (xy.tobytes(), seed)
        if self._last is None or self._last[0] != key:
            self._last = key, self._predict_field(xy, seed)
        return self._last[1]

    def _predict_field(self, xy: np.ndarray, seed: int) -> np.ndarray:
        sites, site_of_row = np.unique(xy, axis=0, return_inverse=True)
        distance, nearest = KDTree(self._model["xy"]).query(sites)
        # At a training site spNNGP can return NaN, and the field there is already known.
        values = self._model["w"][nearest]
        unseen = distance > _SAME_SITE
        if unseen.any():
            session.require("spNNGP")
            values[unseen] = session.call("spnngp", "predict_field", seed=seed, new_xy=sites[unseen], **self._model)
        if not np.isfinite(values).all():
            raise session.RError(
                "spNNGP predicted NaN, because a neighbour covariance is nearly singular. "
                'Use covariance="exponential", or fewer neighbors.'
            )
        return values[site_of_row.ravel()].T


def spnngp(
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
    draws: int = 5000,
    tune: int | None = None,
    chains: int = 1,
    cores: int = 1,
    seed: int | None = None,
    progressbar: bool = False,
    neighbors: int = 10,
    covariance: str = "exponential",
    ranges: tuple[float, float] | None = None,
    field_draws: int = 1000,
    **others: Any,
) -> SpnngpFit:
    """Fit spNNGP's latent model. The arguments up to `progressbar` are those of `ab.fit`.

    Parameters
    ----------
    tune
        Samples dropped from the start of each chain; as many as `draws` unless given.
    cores
        OpenMP threads. Chains run one after another.
    neighbors, covariance
        spNNGP's `n.neighbors` and `cov.model`: "exponential", "spherical" or "gaussian".
    ranges
        The shortest and longest effective range, in the units of the planar coordinates, which bound the
        uniform prior of phi. By default the longest is the diagonal of the data, and the shortest is the
        smaller of a hundredth of that and twice the median distance between nearest neighbours.
    field_draws
        About how many evenly spaced draws of the field are kept for prediction, over all chains.
    """
    refuse_others("spNNGP", others)
    decay = _DECAY_AT_RANGE[one_of("covariance", covariance, _DECAY_AT_RANGE)]
    draws, chains = whole_number("draws", draws, 2), whole_number("chains", chains, 1)
    tune = draws if tune is None else whole_number("tune", tune, 0)
    cores, neighbors = whole_number("cores", cores, 1), whole_number("neighbors", neighbors, 1)
    kept_a_chain = min(draws, max(2, whole_number("field_draws", field_draws, 2) // chains))
    rng = generator(seed)
    design, rows = learn(
        formula,
        data,
        coords=coords,
        family=family,
        offset=offset,
        trials=trials,
        weights=weights,
        crs=crs,
        missing=missing,
    )
    _check_size(len(rows.index), neighbors, tune + draws)
    square = Square.around(rows.xy)
    xy = square.place(rows.xy)
    shortest, longest = _default_ranges(xy) if ranges is None else _checked_ranges(ranges) / square.side

    gaussian = family == "gaussian"
    y = outcomes(rows)[0] - rows.offset
    variances = ["sigma.sq", "tau.sq"] if gaussian else ["sigma.sq"]
    # The prior mean of each variance: half of what the covariates leave, or 1 on the logit scale.
    variance = float(np.var(y - rows.X @ np.linalg.lstsq(rows.X, y)[0])) / 2 if gaussian else 1.0
    priors = {f"{name}.IG": (2.0, variance) for name in variances}
    # Given the field, log(phi) has an sd near sqrt(2 / n). The source uses `tuning` as the sd of a step.
    step = 2.4 * (2 / len(y)) ** 0.5
    thinned = np.linspace(0, draws - 1, kept_a_chain).round().astype(int)
    # The first chain starts midway between the ranges on the log scale, and the others around it.
    starts = shortest * (longest / shortest) ** np.append(0.5, rng.uniform(0.25, 0.75, chains - 1))
    model = {"xy": xy, "family": _R_FAMILIES[family], "neighbors": neighbors}

    session.require("spNNGP")
    began = time.perf_counter()
    runs = [
        session.call(
            "spnngp",
            "sample_chain",
            seed=session.draw_seed(rng),
            y=y,
            X=rows.X,
            trials=rows.trials,
            covariance=covariance,
            priors=priors | {"phi.Unif": (decay / longest, decay / shortest)},
            starting=dict.fromkeys(variances, variance) | {"phi": decay / start},
            step=step,
            samples=tune + draws,
            kept=tune + 1 + np.arange(draws),
            thinned=tune + 1 + thinned,
            threads=cores,
            verbose=bool(progressbar),
            **model,
        )
        for start in starts
    ]
    seconds = time.perf_counter() - began

    beta, theta = (np.stack([run[name] for run in runs]) for name in ("beta", "theta"))
    posterior = {name.replace(".", "_"): theta[..., i] for i, name in enumerate(variances)}
    phi_bounds = (float(decay / longest / square.side), float(decay / shortest / square.side))
    return SpnngpFit(
        design=design,
        seconds=seconds,
        settings=priors | {"phi.Unif": phi_bounds, "phi.tuning": step},
        _seed=session.draw_seed(rng),
        _square=square,
        _beta=beta[:, thinned],
        _dispersion=np.sqrt(posterior["tau_sq"][:, thinned]) if gaussian else None,
        _posterior={"beta": beta, **posterior, "phi": theta[..., -1] / square.side},
        _model={
            **model,
            "w": np.hstack([run["w"] for run in runs]),
            "theta": np.vstack(list(theta[:, thinned])),
            "covariance_index": runs[0]["covariance_index"],
        },
    )


def learn(
    formula: str,
    data: Any,
    *,
    family: str,
    coords: Any = None,
    offset: str | None = None,
    weights: str | None = None,
    **others: Any,
) -> tuple[Design, Rows]:
    """`Design.learn`, refusing what spNNGP cannot fit."""
    if one_of("family", family, FAMILIES) not in _R_FAMILIES:
        raise InputError(
            f"spNNGP cannot fit counts or amounts (family={family!r}); it fits {', '.join(_R_FAMILIES)}. "
            "Use r_bridge.mgcv as the peer for counts."
        )
    if offset is not None and family != "gaussian":
        raise InputError("spNNGP has no offset for binary or binomial data. Make it a covariate, or use mgcv.")
    if weights is not None:
        raise InputError("spNNGP cannot weight rows: what it calls weights is trials= here. Leave weights= out.")
    design, rows = Design.learn(ModelSpec(formula, coords=coords, family=family, offset=offset, **others), data)
    if rows.X.shape[1] == 0:
        raise InputError("spNNGP needs at least one coefficient. Keep the intercept in the formula.")
    repeated = KDTree(rows.xy).query(rows.xy, k=2)[0][:, 1] <= _SAME_SITE * np.ptp(rows.xy, axis=0).max()
    if repeated.any():
        raise InputError(
            f"spNNGP forbids repeated locations, and {repeated.sum():,} rows share their coordinates with "
            f"another (first rows: {rows.index[repeated][:5].tolist()}). Keep one row a location with "
            'data.drop_duplicates(coords), or sum binary rows by location and use family="binomial".'
        )
    if (empty := outcomes(rows)[1] == 0).any():
        raise InputError(
            f"spNNGP needs trials in every row. Drop the others (first: {rows.index[empty][:5].tolist()})."
        )
    return design, rows


def _check_size(n: int, neighbors: int, samples: int) -> None:
    if n <= neighbors + 1:
        raise InputError(f"spNNGP needs more than {neighbors + 1} rows for neighbors={neighbors}, not {n}.")
    if n * samples >= 2**31:
        raise InputError(
            f"spNNGP stores the field at every sample, and cannot index {n:,} rows by {samples:,} samples. "
            f"Keep draws + tune under {2**31 // n:,}."
        )


def _default_ranges(xy: np.ndarray) -> np.ndarray:
    diagonal = np.hypot(*np.ptp(xy, axis=0))
    spacing = np.median(KDTree(xy).query(xy, k=2)[0][:, 1])
    return np.array([min(diagonal / 100, 2 * spacing), diagonal])


def _checked_ranges(ranges: Any) -> np.ndarray:
    bounds = pd.to_numeric(np.ravel(ranges), errors="coerce").astype(float)
    if len(bounds) != 2 or not 0 < bounds[0] < bounds[1] < np.inf:
        raise InputError(f"ranges must be (shortest, longest) with 0 < shortest < longest, not {ranges!r}.")
    return bounds
