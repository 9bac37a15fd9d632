"""How strong the field is and how far it reaches. No one parameter says either, so they are measured on its draws."""

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from scipy.spatial import distance

from ..families.links import IDENTITY, LOG
from ..model import Part
from ..posterior import Posterior
from ..tables import describe
from .residuals import spread_draws
from .units import distance_unit, rounded

_SITES, _DRAWS, _BINS, _FEWEST_PAIRS = 600, 200, 30, 50
# A Matern field of smoothness 1 has about this correlation at the "range" that sdmTMB and INLA report.
_CORRELATION = 0.13


def field_values(posterior: Posterior, part: Part, xy: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """What the spatial field adds to the part's eta at one chunk of planar points, shape (draw, row)."""
    field = part.field.field_draws(posterior.pooled) if part.prefix else posterior.field
    return part.family.eta_unit * field.at(xy, labels)


def field_table(posterior: Posterior, level: float = 0.95) -> pd.DataFrame:
    rows, draws = posterior.training, spread_draws(posterior, _DRAWS)
    sites = np.unique(rows.xy, axis=0, return_index=True)[1]
    sites = sites[np.random.default_rng(0).permutation(len(sites))[:_SITES]]
    xy, labels = rows.xy[sites], None if rows.labels is None else rows.labels[sites]
    found, units = dict[str, np.ndarray](), list[str]()
    for part in posterior.regression.parts:
        values = field_values(posterior, part, xy, labels)[draws]
        if np.ptp(values, axis=1).all():
            found |= {f"{part.prefix}sd": values.std(axis=1, ddof=1), f"{part.prefix}range": ranges(xy, values)}
            link = part.family.link
            units += ["response" if link is IDENTITY else link.name, distance_unit(posterior.design) or "coordinates"]
    table = describe(np.column_stack([np.empty((len(draws), 0)), *found.values()]), level)
    return pd.DataFrame(table, list(found)).assign(unit=units)


def ranges(xy: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row of `values`, the distance at which its correlation falls to 0.13, by its variogram."""
    gaps = distance.pdist(xy)
    order = np.argsort(gaps)
    first, second = (each[order] for each in np.triu_indices(len(xy), 1))
    # Bins grow with distance, so that a short range is resolved as well as a long one.
    ends = np.unique(np.geomspace(min(_FEWEST_PAIRS, len(gaps)), len(gaps), _BINS).round().astype(int))
    by_site = np.ascontiguousarray((values - values.mean(axis=1, keepdims=True)).T)
    lags, halves = [0.0], [np.zeros(len(values))]
    for start, end in zip([0, *ends[:-1]], ends, strict=True):
        pairs = sparse.csr_array((np.ones(end - start), (first[start:end], second[start:end])), shape=(len(xy),) * 2)
        squares = (pairs.sum(axis=0) + pairs.sum(axis=1)) @ by_site**2
        halves.append((squares / 2 - (by_site * (pairs @ by_site)).sum(axis=0)) / (end - start))
        lags.append(gaps[order[start:end]].mean())
    # Over all pairs the semivariance averages the variance, so every draw crosses.
    shares, counts = np.array(halves) / values.var(axis=1, ddof=1), np.diff([-1, 0, *ends])
    rising = (optimize.isotonic_regression(each, weights=counts).x for each in shares.T)
    return np.array([np.interp(1 - _CORRELATION, each, lags) for each in rising])


def field_words(posterior: Posterior, unit: str | None = None) -> str:
    table, sentences = field_table(posterior), []
    unit = unit or distance_unit(posterior.design) or "units of the coordinates"
    for part in posterior.regression.parts:
        if f"{part.prefix}sd" not in table.index:
            continue
        sd, reach = (table.loc[part.prefix + name] for name in ("sd", "range"))
        link, name = part.family.link, "field for presence" if part.prefix else "spatial field"
        scale = "in the response's units" if link is IDENTITY else f"on the {link.name} scale"
        factor = f", a factor of {rounded(np.exp(sd['mean']), 2)}"
        meaning = factor if link is LOG else f"{factor} in the odds" if link.name == "logit" else ""
        sentences.append(
            f"The {name} has a standard deviation of {_interval(sd)} {scale}{meaning}. "
            f"Its correlation fades to {_CORRELATION} at {_interval(reach, f' {unit}')}."
        )
    return " ".join(sentences)


def _interval(row: pd.Series, unit: str = "") -> str:
    mean, lower, upper = (rounded(row[name], 2) for name in ("mean", "lower", "upper"))
    return f"{mean}{unit} (95% interval {lower} to {upper})"
