"""One species' counts from the North American Breeding Bird Survey, a row for each route and year."""

import difflib
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from adaptbases_pymc.errors import DataWarning, InputError, whole_number

from .bbs_files import tables
from .bbs_species import SpeciesList, folded

_ROUTE = ["countrynum", "statenum", "route"]
_RUN = [*_ROUTE, "year", "rpid"]
_STATE_YEAR = ["countrynum", "statenum", "year"]
_STANDARD_RUN = 101
# Before this year the 50-stop files hold only some of the runs.
_FIRST_FULL_STOP_YEAR = 1997
# Known without the release's species list.
_CODES = {"blue jay": 4770, "cyanocitta cristata": 4770, "wood thrush": 7550, "hylocichla mustelina": 7550}
_OUTPUT = {"countrynum": "country", "statenum": "state"}


def load_bbs(
    source: Any,
    *,
    species: int | str | None = None,
    year: int | list[int] | range,
    zeros: bool = True,
    acceptable_only: bool = True,
) -> pd.DataFrame:
    """Read the USGS release: country, state, route, year, rpid, count, longitude, latitude and bcr.

    Parameters
    ----------
    source
        A folder, a zip, a CSV or R file, a DataFrame, or a list of them.
    species
        An AOU code, or an English, French or scientific name. None for a table of one species.
        The name of a species adds up its forms, such as the Yellow-shafted and Red-shafted Flicker.
    year
        One year or several. Of several runs of a route in a year, the one with the lowest RPID is kept.
    zeros
        Keep the routes that were run without recording the species.
    acceptable_only
        Where the weather table is present, keep only the runs that meet the survey's standards (RunType 1).
    """
    years = [whole_number("year", each, 1966) for each in np.atleast_1d(np.array(year, dtype=object))]
    release = _Release(years)
    for label, table in tables(source):
        release.add(label, table)
    records = release.records()
    runs = _counts_by_run(records, _codes(species, records, release))
    if release.weather:
        weather = pd.concat(release.weather).drop_duplicates(_RUN)
        runs = _with_empty_runs(runs, records, weather)
        if acceptable_only:
            runs = _acceptable(runs, weather)
    elif zeros and records["aou"].nunique() <= 1 and runs["count"].all():
        _warn("The counts are of one species and there is no weather table, so zeros cannot be filled in.")
    runs = runs.sort_values(_RUN).drop_duplicates([*_ROUTE, "year"])
    if not zeros:
        runs = runs[runs["count"] > 0]
    return _located(runs, release.routes).rename(columns=_OUTPUT).reset_index(drop=True)


@dataclass
class _Release:
    """What the files say about `years`. One table can play several parts, as those saved from R do."""

    years: list[int]
    breeders: list[pd.DataFrame] = field(default_factory=list)
    migrants: list[pd.DataFrame] = field(default_factory=list)
    routes: list[pd.DataFrame] = field(default_factory=list)
    weather: list[pd.DataFrame] = field(default_factory=list)
    names: SpeciesList = field(default_factory=SpeciesList)
    years_seen: set[int] = field(default_factory=set)
    codes_seen: set[int] = field(default_factory=set)

    def add(self, label: str, table: pd.DataFrame) -> None:
        if {"aou", "english_common_name"} <= set(table):
            self._add_names(label, table)
        if not set(_ROUTE) <= set(table):
            return
        if {"latitude", "longitude"} <= set(table):
            place = table.reindex(columns=["longitude", "latitude", "bcr"]).apply(_numbers)
            routes = _whole(label, table, _ROUTE).assign(**place).dropna(subset=["longitude", "latitude"])
            self.routes.append(routes.drop_duplicates(_ROUTE))
        if "year" not in table:
            return
        if "rpid" not in table:
            table = table.assign(rpid=_STANDARD_RUN)
        if "runtype" in table:
            self.weather.append(_whole(label, table, _RUN).assign(runtype=_numbers(table["runtype"])))
        parts = [name for name in table if re.fullmatch(r"stop\d+", name)]
        by_stop = bool(parts)
        parts = ["speciestotal"] if "speciestotal" in table else parts
        parts = parts or [name for name in table if re.fullmatch(r"count[1-5]0", name)]
        if parts:
            self._add_counts(label, table, parts, by_stop)

    def _add_names(self, label: str, table: pd.DataFrame) -> None:
        table = table.drop_duplicates("aou")
        self.names.add(table, _whole(label, table, ["aou"])["aou"].tolist())

    def _add_counts(self, label: str, table: pd.DataFrame, parts: list[str], by_stop: bool) -> None:
        keys = _whole(label, table, [*_RUN, "aou"] if "aou" in table else _RUN)
        self.years_seen.update(keys["year"].unique().tolist())
        self.codes_seen.update(keys["aou"].unique().tolist() if "aou" in keys else [])
        wanted = keys["year"].isin(self.years).to_numpy()
        count = _whole(label, table[wanted], parts).sum(axis=1)
        records = keys[wanted].reindex(columns=[*_RUN, "aou"]).assign(count=count, by_stop=by_stop)
        (self.migrants if "migrant" in label.lower() else self.breeders).append(records)

    def records(self) -> pd.DataFrame:
        """A row for each species on each run. Migrants are no part of the breeding counts beside them."""
        found = self.breeders or self.migrants
        if not found:
            raise InputError(
                "No survey counts were found. Give the folder or zips with the state or 50-stop files, or a "
                "table with CountryNum, StateNum, Route, Year, AOU and SpeciesTotal (or Stop1 to Stop50)."
            )
        records = pd.concat(found, ignore_index=True)
        if absent := sorted(set(self.years) - set(records["year"])):
            seen = f"; they run from {min(self.years_seen)} to {max(self.years_seen)}" if self.years_seen else ""
            raise InputError(f"The counts have no run in {', '.join(map(str, absent))}{seen}. Change year=.")
        return records


def _codes(species: int | str | None, records: pd.DataFrame, release: _Release) -> frozenset[int] | None:
    if species is None:
        if records["aou"].nunique() > 1:
            raise InputError("The counts are of several species. Give species=, such as 4770 or 'Blue Jay'.")
        return None
    if isinstance(species, str) and not species.strip().isdecimal():
        names = release.names.codes or {name: frozenset({code}) for name, code in _CODES.items()}
        if folded(species) not in names:
            close = difflib.get_close_matches(folded(species), names)
            hint = f" (did you mean {' or '.join(close)}?)" if close else ""
            raise InputError(
                f"species={species!r} is not known{hint}. "
                f"Give its AOU code{'' if release.names.codes else ', or add the SpeciesList file of the release'}."
            )
        codes = names[folded(species)]
    else:
        codes = frozenset({whole_number("species", int(species) if isinstance(species, str) else species, 1)})
    if not release.codes_seen:
        _warn(f"The counts have no AOU column, so they are taken to be those of species={species!r}.")
        return None
    if codes.isdisjoint({*release.codes_seen, *release.names.english}):
        raise InputError(f"species={species!r} is in none of the files, in any year. Check its AOU code.")
    whole = release.names.forms.get(min(codes), codes)
    if others := sorted((whole - codes) & set(records["aou"].unique().tolist())):
        listed = ", ".join(f"{code} ({release.names.english[code]})" for code in others)
        _warn(f"species={species!r} leaves out the birds recorded as {listed}. To add them up, give the species' name.")
    return codes


def _counts_by_run(records: pd.DataFrame, codes: frozenset[int] | None) -> pd.DataFrame:
    """A run that recorded any species was made, so it is a zero for a species with no row."""
    seen = records.assign(aou=0) if codes is None else records[records["aou"].isin(codes)]
    # A full download holds each run twice: in a state file, which is preferred, and in a 50-stop file.
    seen = seen.sort_values("by_stop", kind="stable").drop_duplicates([*_RUN, "aou", "count"])
    if (repeated := seen.duplicated([*_RUN, "aou"])).any():
        _warn(f"The files disagree on the count of {_listed(seen[repeated])}. The first state file's is used.")
    runs = records[_RUN].drop_duplicates().merge(seen[~repeated].groupby(_RUN)["count"].sum().reset_index(), how="left")
    return runs.fillna({"count": 0}).astype(np.int64)


def _with_empty_runs(runs: pd.DataFrame, records: pd.DataFrame, weather: pd.DataFrame) -> pd.DataFrame:
    """Add the runs that only the weather table knows, in states whose counts are all at hand."""
    complete = records[~records["by_stop"] | (records["year"] >= _FIRST_FULL_STOP_YEAR)]
    made = weather[_RUN].merge(complete[_STATE_YEAR].drop_duplicates())
    return pd.concat([runs, made.assign(count=0)], ignore_index=True).drop_duplicates(_RUN)


def _acceptable(runs: pd.DataFrame, weather: pd.DataFrame) -> pd.DataFrame:
    runs = runs.merge(weather, how="left").merge(weather[_STATE_YEAR].drop_duplicates(), how="left", indicator=True)
    unrated = runs["_merge"] == "left_only"
    if unrated.any():
        _warn(
            f"The weather table does not cover the state and year of {_listed(runs[unrated])}, so they are "
            "kept whatever their quality. Use the release's own weather file, or acceptable_only=False."
        )
    return runs.loc[unrated | (runs["runtype"] == 1), [*_RUN, "count"]]


def _located(runs: pd.DataFrame, routes: list[pd.DataFrame]) -> pd.DataFrame:
    if not routes:
        raise InputError("No route coordinates were found. Add the release's routes.csv or Routes.zip to source.")
    # Releases only add routes, so of several lists the longest is the newest.
    places = pd.concat(sorted(routes, key=len, reverse=True)).drop_duplicates(_ROUTE)
    runs = runs.merge(places, how="left").astype({"bcr": "Int64"})
    lost = runs["latitude"].isna()
    if lost.any():
        problem = f"The route list has no coordinates for {_listed(runs[lost])}."
        if lost.all():
            raise InputError(f"{problem} Use the routes file of the same release as the counts.")
        _warn(f"{problem} They are left out; the routes file of the same release as the counts lists them.")
    return runs[~lost]


def _numbers(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        column = pd.to_numeric(column.astype(str).str.strip(), errors="coerce")
    return column.astype(float)


def _whole(label: str, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    numbers = {name: _numbers(table[name]) for name in columns}
    for name, values in numbers.items():
        if (bad := ~((values >= 0) & (values % 1 == 0))).any():
            raise InputError(
                f"Column {name!r} of {label} must hold whole numbers, and {bad.sum():,} rows do not "
                f"(first rows: {table.index[bad][:5].tolist()}). Correct them, or download the file again."
            )
    return pd.DataFrame(numbers).astype(np.int64)


def _listed(runs: pd.DataFrame) -> str:
    first = ", ".join("-".join(map(str, route)) for route in runs[_ROUTE].to_numpy()[:3])
    return f"{len(runs):,} runs (first country-state-route: {first})"


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
