"""How strong the field is and how far it reaches. No one parameter says either, so they are measured on its draws."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, sparse
from scipy.spatial import distance

from ..._util.tables import describe
from ...families.family import PRESENCE
from ...families.links import IDENTITY
from ...inputs.formula import Rows
from ...inputs.gis.systems import area_scale
from ...model.posterior import Posterior
from ...model.regression import Part
from ...terms.more_fields import SPACETIME
from .residuals import spread_draws
from .units import distance_unit, rounded

_SITES, _DRAWS, _BINS, _FEWEST_PAIRS = 600, 200, 30, 50
# A Matern field of smoothness 1 has about this correlation at the "range" that sdmTMB and INLA report.
_CORRELATION = 0.13
_SLIGHT_STRETCH = 0.05


def field_values(posterior: Posterior, part: Part, xy: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """What the spatial field adds to the part's eta at one chunk of planar points, shape (draw, row)."""
    field = part.field.field_draws(posterior.pooled) if part.prefix else posterior.field
    return part.family.eta_unit * field.at(xy, labels)


def _fields(posterior: Posterior, rows: Rows) -> Iterator[tuple[str, Part, np.ndarray]]:
    """The start of each field's names, and its draws. One that changes in time is taken at the time with most rows."""
    for part in posterior.regression.parts:
        yield part.prefix, part, field_values(posterior, part, rows.xy, rows.labels)
        for term in part.others:
            if f"{part.prefix}{SPACETIME}_scale" in term.variables:
                times, counts = np.unique(np.asarray(posterior.training.time), return_counts=True)
                then = replace(rows, time=np.full(len(rows.xy), times[counts.argmax()]))
                yield f"{part.prefix}{SPACETIME}_", part, part.family.eta_unit * term.predictor(posterior.pooled)(then)


def field_table(posterior: Posterior, level: float = 0.95) -> pd.DataFrame:
    sites, draws = np.unique(posterior.training.xy, axis=0, return_index=True)[1], spread_draws(posterior, _DRAWS)
    rows = posterior.training.take(sites[np.random.default_rng(0).permutation(len(sites))[:_SITES]])
    found, units = dict[str, np.ndarray](), list[str]()
    for prefix, part, values in _fields(posterior, rows):
        if np.ptp(values := values[draws], axis=1).all():
            found |= {f"{prefix}sd": values.std(axis=1, ddof=1), f"{prefix}range": ranges(rows.xy, values)}
            link = part.family.link
            units += [
                "response" if link is IDENTITY else link.name,
                distance_unit(posterior.design.crs) or "coordinates",
            ]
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
    unit = unit or distance_unit(posterior.design.crs) or "units of the coordinates"
    for prefix in (name.removesuffix("sd") for name in table.index[::2]):
        sd, reach = (table.loc[prefix + name] for name in ("sd", "range"))
        name = "spatiotemporal field" if SPACETIME in prefix else "spatial field"
        name += " for presence" * prefix.startswith(PRESENCE)
        scale = "in the response's units" if sd["unit"] == "response" else f"on the {sd['unit']} scale"
        meaning = ""
        if sd["unit"] in ("log", "logit"):
            meaning = f", a factor of {rounded(np.exp(sd['mean']), 2)}{' in the odds' * (sd['unit'] == 'logit')}"
        sentences.append(
            f"The {name} has a standard deviation of {_interval(sd)} {scale}{meaning}. "
            f"Its correlation fades to {_CORRELATION} at {_interval(reach, f' {unit}')}."
        )
    return " ".join([*sentences, *filter(None, [stretch_words(posterior)] * bool(sentences))])


def stretch_words(posterior: Posterior) -> str:
    """Empty unless the projection makes distances on the map wrong on the ground."""
    middle = np.median(posterior.training.xy, axis=0, keepdims=True)
    if abs((stretch := np.sqrt(area_scale(posterior.design.crs, middle)[0])) - 1) < _SLIGHT_STRETCH:
        return ""
    return f"The range is on the map, whose projection makes it {rounded(stretch, 2)} times that on the ground."


def _interval(row: pd.Series, unit: str = "") -> str:
    mean, lower, upper = (rounded(row[name], 2) for name in ("mean", "lower", "upper"))
    return f"{mean}{unit} (95% interval {lower} to {upper})"
