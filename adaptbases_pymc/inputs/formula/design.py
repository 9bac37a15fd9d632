"""What a fit learns about its table, frozen so that new rows are treated exactly as the fitted ones were."""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj.exceptions import ProjError

from ..._util.hints import ReferenceSystem, Table
from ...errors import DataWarning, InputError, Message, one_of
from ...families import family_for
from ..data import coordinates, novelty, size_limits
from ..data.columns import (
    Level,
    as_numbers,
    column_name,
    is_missing,
    known_level_codes,
    learn_levels,
    level_codes,
    listing,
    name_rows,
    no_such_column,
    refuse_rows,
)
from ..data.degrees import with_decimal_degrees
from ..data.no_data import NaValues, NoData
from ..data.projection import Projection, is_geographic, read_crs
from ..data.suspect_codes import numbers_in, tail_of, warn_of_codes
from ..data.text_dates import warn_of_dates
from ..data.times import Clock
from ..files.frames import as_frame
from ..gis.surroundings import Surroundings
from ..gis.table_locations import AREA, POINTS
from .aliasing import Aliases
from .collinearity import check_full_rank
from .expressions import Expression, parse_offset
from .groups import Group
from .matrix import build_matrix, learn_matrix
from .parser import parse_formula
from .response import check_explained, check_options, check_varies, read_response, read_trials, read_weights
from .smooths import Smooth
from .time_and_slopes import parse_varying, time_processes, varying_values

# Format 1 read operators by Python's rules of precedence, and a design saved in it still does.
_FORMAT = 2
# R measures extrapolation on the user's columns, and sends it beside the encoded ones under this name.
EXTRAPOLATION = "(extrapolation)"
_GROUPS = Message("the groups (to predict without them, pass {groups=False})")


@dataclass(frozen=True)
class Rows:
    """A table as arrays, with n rows in each."""

    index: pd.Index
    X: np.ndarray  # (n, p), on the user's scale
    xy: np.ndarray  # (n, 2), planar
    offset: np.ndarray
    trials: np.ndarray | None  # None for binomial rows to predict that do not give them
    weights: np.ndarray
    y: np.ndarray | None
    labels: np.ndarray | None  # positions in Design.label_levels
    group_keys: np.ndarray  # (n, group): a hash of the row's label
    group_slopes: np.ndarray  # (n, group): what multiplies the level's effect, and 0 for the population
    smooth_values: np.ndarray  # (n, smooth)
    smooth_levels: np.ndarray  # (n, smooth): positions in Smooth.levels
    varying: np.ndarray  # (n, covariate whose slope varies)
    time: np.ndarray | None  # as Design.clock reads it
    presence: "Rows | None" = None  # by the formula for presence, if there is one

    def without_groups(self) -> Self:
        presence = self.presence and self.presence.without_groups()
        return replace(self, group_slopes=np.zeros_like(self.group_slopes), presence=presence)

    def take(self, chosen: np.ndarray) -> Self:
        taken = {name: each[chosen] for name, each in vars(self).items() if isinstance(each, np.ndarray | pd.Index)}
        return replace(self, presence=self.presence and self.presence.take(chosen), **taken)

    def for_presence(self) -> "Rows":
        """As a delta family's presence part sees them. The offset belongs to the positive part."""
        y = None if self.y is None else 1.0 * (self.y > 0)
        return replace(self.presence or self, offset=np.zeros(len(self.xy)), y=y, weights=self.weights)

    def arrays(self) -> list[np.ndarray]:
        """Every number that a fit depends on."""
        return [values for values in vars(self).values() if isinstance(values, np.ndarray)]


class Design:
    """The recipe that turns a table into `Rows`. Make one with `learn` or `from_json`."""

    # Set by `learn` and `from_json`.
    names: list[str]
    label_levels: list[Level] | None
    _levels: dict[str, list[Level]]
    _aliases: Aliases
    _projection: Projection
    _box: np.ndarray
    _tails: dict[str, list[float]]
    # Set by `fit` and `load`. It gives new rows the covariates that they lack.
    surroundings: Surroundings | None = None
    clock: Clock | None = None

    def __init__(
        self,
        available: list[str],
        *,
        formula: str,
        family: str,
        coords: Sequence[str] | None,
        from_geometry: bool,
        crs: str | None,
        offset: str | None,
        trials: str | None,
        weights: str | None,
        labels: str | None,
        na_values: NaValues = None,
        link: str | None = None,
        presence: str | None = None,
        time: str | None = None,
        spacetime: str | None = None,
        time_intercept: str | None = None,
        varying: str | Sequence[str] | None = None,
        saved_format: int = _FORMAT,
    ) -> None:
        self._no_data = NoData(na_values)
        self.na_values = self._no_data.to_plain()
        self.formula = formula
        self.family, self._family = family, family_for(family, link)
        # None is the family's usual link. `presence` is the right side of a delta family's formula for presence.
        self.link, self.presence = link, presence
        self.coords = coordinates.coordinate_names(coords)
        self.crs = crs
        self.offset = None if offset is None else column_name("offset", offset)
        self.trials = None if trials is None else column_name("trials", trials)
        self.weights = None if weights is None else column_name("weights", weights)
        self.labels = None if labels is None else column_name("The region labels", labels)
        self.time = None if time is None else column_name("time", time)
        # The processes that the field and the intercept follow in time, or None.
        self.spacetime, self.time_intercept = time_processes(time, spacetime, time_intercept)
        self._varying = parse_varying(varying, available)
        self.varying = [expression.text for expression in self._varying]
        # As given, so that they can be given again.
        given = [varying] if isinstance(varying, str) else varying and list(varying)
        changes = {"time": self.time, "spacetime": spacetime, "time_intercept": time_intercept, "varying": given}
        self.changes: dict[str, Any] = {name: value for name, value in changes.items() if value}
        check_options(self._family, trials, presence)
        self.from_geometry = from_geometry
        self._format = saved_format
        self._parsed = parse_formula(formula, available, python_rules=saved_format == 1)
        # Only its right side is learned and used: this design reads the table for it.
        self.presence_design: Design | None = None
        if presence is not None:
            if not isinstance(presence, str) or not presence.lstrip().startswith("~"):
                raise InputError.of(
                    '{presence=} must be the right side of a formula, such as "~ depth".', presence=presence
                )
            # As it was written, since the response's own text has lost its backticks.
            left = re.findall(r"(?:`[^`]*`|[^~])+", formula)[0]
            self.presence_design = Design(
                available,
                formula=f"{left} {presence}",
                family=family,
                coords=coords,
                from_geometry=from_geometry,
                crs=crs,
                offset=None,
                trials=None,
                weights=None,
                labels=None,
                **self.changes,
            )
        self._offset = None if self.offset is None else parse_offset(self.offset, available, saved_format == 1)

    @classmethod
    def learn(
        cls,
        formula: str,
        data: Table,
        *,
        coords: Sequence[str] | None = None,
        family: str,
        offset: str | None = None,
        trials: str | None = None,
        weights: str | None = None,
        crs: ReferenceSystem = None,
        labels: str | None = None,
        missing: str = "error",
        na_values: NaValues = None,
        link: str | None = None,
        presence: str | None = None,
        time: str | None = None,
        spacetime: str | None = None,
        time_intercept: str | None = None,
        varying: str | Sequence[str] | None = None,
    ) -> tuple[Self, Rows]:
        """Learn the transforms, levels and projection from `data`, and return them with its rows."""
        one_of("missing", missing, ("error", "drop"))
        frame = as_frame(data)
        if len(frame) == 0:
            raise InputError("The data has no rows. Check the file, and any filter applied to it.")
        crs = None if crs is None else read_crs(crs)
        from_geometry = coords is None and coordinates.has_geometry(frame)
        if from_geometry:
            crs = coordinates.geometry_crs(frame, crs)
            coords = coordinates.geometry_names(frame, crs)
        design = cls(
            [*frame.columns, *(coords if from_geometry and coords else ())],
            formula=formula,
            family=family,
            coords=coords,
            from_geometry=from_geometry,
            crs=crs,
            offset=offset,
            trials=trials,
            weights=weights,
            labels=labels,
            na_values=na_values,
            link=link,
            presence=presence,
            time=time,
            spacetime=spacetime,
            time_intercept=time_intercept,
            varying=varying,
        )
        for side in design._sides:
            size_limits.check_term_counts(len(side.groups), len(side.smooths), len(design.varying))
        design._no_data.check_columns([*frame.columns, *design.coords])
        table = design._select(frame, design._roles(response=True))
        if missing == "drop":
            table = _drop_incomplete(table)
        else:
            _refuse_incomplete(table, Message('Fill them in, or pass {missing="drop"} to leave those rows out.'))
        return design, design._learn_rows(table)

    def rows(self, new: Table, *, response: bool = False, groups: bool = True, sample: bool = False) -> Rows:
        """The arrays for `new`. With `response`, its response and weights are read and checked too.

        Without `groups` the rows are of the population, and need none of the groups' columns. A `sample` of a larger
        table is not compared with the fitted rows.
        """
        frame = as_frame(new)
        roles = self._roles(response, groups)
        if self.surroundings:
            wanted = [name for name in self._roles(False, groups) if name != self.trials]
            frame = self.surroundings.fill(frame, wanted, "Remove those rows, or add the columns.", self.from_geometry)
        required = {*self.coords, *self.covariates, *(self._offset.columns if self._offset else ())}
        required |= {*self.group_columns} if groups else set()
        for name in {self.labels, None if response else self.trials} - required:
            if name is not None and name not in frame.columns:
                del roles[name]
        table = self._select(frame, roles)
        _refuse_incomplete(table, "Fill them in, or remove those rows.")
        tails = warn_of_codes(table, self.label_columns, self._tails)
        matrix = self._matrix(table)
        planar = self.to_planar(coordinates.read_points(table, self.coords, is_geographic(self.crs)))
        rows = self._rows(table, matrix, planar, response, groups)
        if not sample:
            coordinates.warn_if_outside(planar, self._box, table.index, self.coords)
            self._warn_if_unlike(table, tails, groups)
            if self.time and self.clock and self.clock.kind == "number":
                novelty.warn_of_far_times(table[self.time], self._tails.get(self.time, ()))
        return rows

    def _warn_if_unlike(self, table: pd.DataFrame, tails: novelty.Tails, groups: bool) -> None:
        smooths = [smooth for side in self._sides for smooth in side.smooths if not smooth.cyclic]
        smoothed = [name for smooth in smooths for name in smooth.of.columns if name == smooth.of.text.strip("`")]
        novelty.warn_of_ranges(table, self._tails, tails, self._ranged_columns, smoothed)
        labels: dict[str, list[Level]] = {}
        for group in self.all_groups if groups else ():
            for factor, levels in zip(group.factors, zip(*group.levels, strict=True), strict=True):
                if len(factor.columns) == 1:
                    labels[factor.columns[0]] = list(levels)
        for name, fitted in labels.items():
            novelty.warn_of_respelt_labels(table[name], name, fitted)

    @property
    def _ranged_columns(self) -> list[str]:
        """Those whose effect is known only over their fitted range. Effort, time and place are meant to be left."""
        cyclic = [name for side in self._sides for each in side.smooths if each.cyclic for name in each.of.columns]
        others = {*self.label_columns, *self.coords, *cyclic, self.time}
        return [name for name in dict.fromkeys([*self.covariates, *self.group_columns]) if name not in others]

    def extrapolation(self, new: Table, groups: bool = True) -> np.ndarray:
        """For each row, how far its farthest covariate lies beyond the fitted range, in widths of that range."""
        frame = as_frame(new)
        if EXTRAPOLATION in frame.columns:
            return as_numbers(frame[EXTRAPOLATION])
        names = [name for name in self._ranged_columns if groups or name in self.covariates]
        if self.surroundings:
            frame = self.surroundings.fill(frame, names, None, self.from_geometry)
        return novelty.extrapolation(self._select(frame, dict.fromkeys(names, "the formula")), self._tails, names)

    def places(self, new: Table) -> tuple[pd.Index, np.ndarray]:
        """The index and the planar locations of `new`, which needs no other column."""
        table = self._select(as_frame(new), dict.fromkeys(self.coords, "the coordinates"))
        _refuse_incomplete(table, "Fill them in, or remove those rows.")
        planar = self.to_planar(coordinates.read_points(table, self.coords, is_geographic(self.crs)))
        coordinates.warn_if_outside(planar, self._box, table.index, self.coords)
        return table.index, planar

    def training_rows(self, kept: pd.DataFrame) -> Rows:
        """The arrays for the table that `keep` gave, which has had its checks and its warnings."""
        table = self._select(kept, self._roles(response=True))
        # Release 0.1.0 saved none.
        self._tails = self._tails or {name: tail_of(numbers_in(table[name])) for name in table}
        planar = self.to_planar(coordinates.read_points(table, self.coords, is_geographic(self.crs)))
        return self._rows(table, self._matrix(table), planar, response=True)

    def keep(self, data: Table) -> pd.DataFrame:
        """The columns and the complete rows of `data` that the design uses, as a plain table."""
        table = self._select(as_frame(data), self._roles(response=True))
        return table[~np.any(list(_gaps(table).values()), axis=0)].copy()

    @property
    def response(self) -> str:
        return self._parsed.response.text

    @property
    def covariates(self) -> list[str]:
        """The data columns on the right side of the formula, but for those that only groups use; and those of
        varying slopes and of time.
        """
        used = [each for side in self._sides for each in side._parsed.factors.values()]
        used += [each for side in self._sides for smooth in side.smooths for each in smooth.expressions]
        names = [name for expression in (*used, *self._varying) for name in expression.columns]
        return list(dict.fromkeys([*names, *([self.time] if self.time else [])]))

    @property
    def time_is_dates(self) -> bool:
        return self.clock is not None and self.clock.kind == "date"

    def formula_terms_sharing(self, varying: str) -> list[str]:
        """The formula's other expressions of the columns in a varying slope's covariate, and products with it."""
        columns = set(self._varying[self.varying.index(varying)].columns)
        others = [each.text for each in self._parsed.expressions if each.text != varying and columns & {*each.columns}]
        return others + [name for name in self.names if name != varying and varying in name.split(":")]

    @property
    def groups(self) -> list[Group]:
        return self._parsed.groups

    @property
    def all_groups(self) -> list[Group]:
        """With those of the formula for presence."""
        return [group for side in self._sides for group in side.groups]

    @property
    def _sides(self) -> list["Design"]:
        return [self, self.presence_design] if self.presence_design else [self]

    @property
    def smooths(self) -> list[Smooth]:
        return self._parsed.smooths

    @property
    def group_columns(self) -> list[str]:
        """The data columns of the groups' labels and slopes."""
        return list(
            dict.fromkeys(name for group in self.all_groups for each in group.expressions for name in each.columns)
        )

    @property
    def tied_columns(self) -> list[str]:
        """The columns of categories, if some combinations of their levels cannot be predicted."""
        tied = [side for side in self._sides if side._aliases]
        factors = [factor for side in tied for text, factor in side._parsed.factors.items() if text in side._levels]
        whole = [factor for factor in factors if factor.marked_as_category or [factor.text] == factor.columns]
        return list(dict.fromkeys(name for factor in whole for name in factor.columns))

    @property
    def level_columns(self) -> list[str]:
        """The columns that are categories as they stand, so that a new value cannot be predicted."""
        factors = [each for side in self._sides for text, each in side._parsed.factors.items() if text in side._levels]
        names = dict.fromkeys(name for factor in factors for name in factor.columns)
        whole = r"`?{0}`?|[\w.]+\(\s*`?{0}`?\s*(,.*)?\)"
        texts = [each.text for each in factors if each.marked_as_category or [each.text] == each.columns]
        return [name for name in names if any(re.fullmatch(whole.format(re.escape(name)), text) for text in texts)]

    @property
    def columns(self) -> list[str]:
        """All the data columns in use."""
        return list(self._roles(response=True))

    @property
    def planar_crs(self) -> str | None:
        """The reference system of `Rows.xy`, as WKT."""
        return self._projection.planar_crs

    def to_planar(self, xy: ArrayLike) -> np.ndarray:
        """From the user's coordinates, shape (..., 2), to those of `Rows.xy`."""
        return self._projection.to_planar(xy)

    def from_planar(self, xy: ArrayLike) -> np.ndarray:
        return self._projection.from_planar(xy)

    def to_json(self) -> str:
        settings = ("formula", "family", "coords", "crs", "offset", "trials", "weights", "labels", "na_values")
        saved = {
            "format": self._format,
            "settings": {name: getattr(self, name) for name in settings}
            | {name: value for name in ("link", "presence") if (value := getattr(self, name)) is not None}
            | self.changes,
            "from_geometry": self.from_geometry,
            "columns": self.columns,
            "label_levels": self.label_levels,
            "centre": self._projection.centre,
            "box": self._box.tolist(),
            "tails": self._tails,
            # A column that the formula only subtracts is not used, but its name must still parse.
            "mentioned": [name for side in self._sides for name in side._parsed.mentioned],
        } | self._learned_terms()
        if self.presence_design:
            saved["presence"] = self.presence_design._learned_terms()
        if self.clock:
            saved["clock"] = {"kind": self.clock.kind, "labels": self.clock.labels}
        if self._varying:
            saved["varying"] = [expression.state for expression in self._varying]
        return json.dumps(saved)

    def _learned_terms(self) -> dict[str, object]:
        return {
            "names": self.names,
            "levels": self._levels,
            "aliases": self._aliases,
            "transforms": [expression.state for expression in self._expressions()],
            "groups": [group.levels for group in self.groups],
            "smooths": [{"knots": smooth.knots, "levels": smooth.levels} for smooth in self.smooths],
        }

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Rebuild a design. Its formula and offset pass the same checks as a new one."""
        try:
            saved = json.loads(text)
            if saved["format"] not in (1, _FORMAT):
                raise InputError(f"it has format {saved['format']!r}, not {_FORMAT}; upgrade the package")
            available = [*saved["columns"], *saved["mentioned"]]
            design = cls(
                available, from_geometry=bool(saved["from_geometry"]), saved_format=saved["format"], **saved["settings"]
            )
            design._restore(saved)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError, ProjError) as error:
            reason = error if isinstance(error, InputError) else f"it is damaged ({error!r})"
            raise InputError(f"The saved design cannot be used: {reason}") from error
        return design

    def __reduce__(self) -> tuple[Callable, tuple[str], dict[str, object]]:
        return type(self).from_json, (self.to_json(),), {"surroundings": self.surroundings}

    def __repr__(self) -> str:
        return f"Design({self.formula!r}, family={self.family!r}, coords={self.coords!r})"

    def _restore(self, saved: dict[str, Any]) -> None:
        self.label_levels = None if self.labels is None else list(saved["label_levels"])
        self._box = np.array(saved["box"], dtype=float).reshape(2, 2)
        self._tails = {name: [float(value) for value in tail] for name, tail in saved.get("tails", {}).items()}
        centre = None
        if is_geographic(self.crs):
            longitude, latitude = map(float, saved["centre"])
            centre = longitude, latitude
        self._projection = Projection(self.crs, centre)
        for side in self._sides if self.time else ():
            side.clock = Clock(saved["clock"]["kind"], tuple(saved["clock"]["labels"]))
        for expression, state in zip(self._varying, saved.get("varying", []), strict=True):
            expression.restore(state)
        self._restore_terms(saved)
        if self.presence_design:
            self.presence_design._restore_terms(saved["presence"])

    def _restore_terms(self, saved: dict[str, Any]) -> None:
        self.names = [str(name) for name in saved["names"]]
        self._levels = {text: list(levels) for text, levels in saved["levels"].items()}
        aliases = {} if self._format == 1 else saved["aliases"]
        self._aliases = {name: {k: float(v) for k, v in partners.items()} for name, partners in aliases.items()}
        for expression, state in zip(self._expressions(), saved["transforms"], strict=True):
            expression.restore(state)
        for group, levels in zip(self.groups, saved.get("groups", []), strict=True):
            group.levels = list(map(tuple, levels))
        for smooth, learned in zip(self.smooths, saved.get("smooths", []), strict=True):
            smooth.knots, smooth.levels = list(map(float, learned["knots"])), list(learned["levels"])

    def _expressions(self) -> list[Expression]:
        offset = [self._offset] if self._offset else []
        return [self._parsed.response, *self._parsed.expressions, *offset]

    @property
    def label_columns(self) -> set[str]:
        """The columns whose values are names, even if they are numbers."""
        marked = (factor for side in self._sides for factor in side._parsed.expressions if factor.marked_as_category)
        grouping = (name for group in self.all_groups for name in group.label_columns)
        return {*filter(None, [self.labels]), *grouping, *(name for factor in marked for name in factor.columns)}

    def _roles(self, response: bool, groups: bool = True) -> dict[str, str]:
        """Each column to read, and what it is for."""
        uses: dict[str, Any] = {
            "the response": self._parsed.response.columns if response else [],
            _GROUPS: self.group_columns if groups else [],
            "the formula": self.covariates,
            "the time": [self.time],
            "the coordinates": self.coords,
            "the offset": self._offset.columns if self._offset else [],
            "the trials": [self.trials],
            "the weights": [self.weights] if response else [],
            "the region labels": [self.labels],
        }
        return {name: role for role, names in uses.items() for name in names if name is not None}

    def _select(self, frame: pd.DataFrame, roles: dict[str, str]) -> pd.DataFrame:
        found = {}
        has_columns = set(self.coords) <= set(frame.columns)
        if coordinates.has_geometry(frame) and (self.from_geometry or not has_columns):
            found = dict(zip(self.coords, coordinates.geometry_points(frame, self.crs).T, strict=True))
        for name, role in roles.items():
            if name in found:
                continue
            if name not in frame.columns:
                raise no_such_column(name, role, frame.columns)
            if (frame.columns == name).sum() > 1:
                raise InputError(f"The data has more than one column named {name!r}. Rename or drop the others.")
            found[name] = frame[name].array
        table = pd.DataFrame({name: found[name] for name in roles}, index=frame.index, copy=False)
        # A point process makes these two itself, so a 0 or a -1 there is no code of the user's.
        made = {name: table[name].array for name in (POINTS, AREA) if self._family.per_area and name in table}
        return with_decimal_degrees(self._no_data.blank(table).assign(**made), self.coords)

    def _learn_rows(self, table: pd.DataFrame) -> Rows:
        in_degrees = is_geographic(self.crs)
        self._tails = warn_of_codes(table, self.label_columns)
        by = [smooth.by.text for side in self._sides for smooth in side.smooths if smooth.by]
        warn_of_dates(table, [*dict.fromkeys(text for side in self._sides for text in side._parsed.factors), *by])
        points = coordinates.read_points(table, self.coords, in_degrees)
        coordinates.check_given_points(points, table.index, self.coords, self.crs)
        self._projection = Projection.learn(points, self.crs)
        planar = self.to_planar(points)
        self._box = np.array([planar.min(axis=0), planar.max(axis=0)])
        self.label_levels = None if self.labels is None else learn_levels(table[self.labels])
        if self.time:
            clock = Clock.learn(table[self.time], in_order=bool({self.spacetime, self.time_intercept} & {"ar1", "rw"}))
            for side in self._sides:
                side.clock = clock
        varying_values(self._varying, table, learning=True)
        matrix, *_ = [side._learn_terms(table) for side in self._sides]
        rows = self._rows(table, matrix, planar, response=True)

        if not rows.weights.any():
            raise InputError(f"The weights in column {self.weights!r} are all 0. Some must be positive.")
        assert rows.y is not None and rows.trials is not None
        counted = slice(None) if rows.weights.all() else rows.weights > 0
        check_varies(self.response, rows.y[counted], self._family, rows.trials[counted])
        check_full_rank(matrix[counted], self.names)
        check_explained(matrix[counted], self.names, rows.y[counted], self._family)
        if self.presence_design and rows.presence:
            check_full_rank(rows.presence.X[counted], self.presence_design.names)
        coordinates.check_fitted_points(planar, self.coords, in_degrees)
        return rows

    def _learn_terms(self, table: pd.DataFrame) -> np.ndarray:
        matrix, self.names, self._levels, self._aliases = learn_matrix(self._parsed, table)
        self._check_finite(table, matrix)
        for group in self.groups:
            group.learn(table)
        columns = 0
        for smooth in self.smooths:
            smooth.learn(table, matrix)
            size_limits.check_smooth_columns(columns := columns + len(smooth.knots) * max(len(smooth.levels), 1))
        if by_level := {smooth.by.text: smooth for smooth in self.smooths if smooth.by}:
            labels = [group.read(table)[0] for group in self.groups if not group.slope]
            labels += [self.clock.read(table[self.time])] if self.clock and self.time_intercept else []
            for smooth in by_level.values():
                smooth.warn_of_missing_levels(table, matrix, labels)
        return matrix

    def _matrix(self, table: pd.DataFrame) -> np.ndarray:
        if len(table) == 0:
            return np.empty((0, len(self.names)))
        self._refuse_new_times(table)
        matrix, names = build_matrix(self._parsed, self._levels, self._aliases, table)
        if names != self.names:
            raise InputError("The saved design is damaged: its formula does not give its columns. Fit again.")
        return matrix

    def _refuse_new_times(self, table: pd.DataFrame) -> None:
        for text, factor in self._parsed.factors.items():
            if (
                factor.columns == [self.time]
                and text in self._levels
                and text.endswith((f"({self.time})", f"{self.time}"))
            ):
                fix = (
                    f"{text} gives each fitted time a coefficient of its own, and says nothing of any other. "
                    + Message('To predict other times, drop it from the formula and fit with {time_intercept="rw"}.')
                )
                refuse_rows(table[self.time], level_codes(table[self.time], self._levels[text]) < 0, "new times", fix)

    def _check_finite(self, table: pd.DataFrame, matrix: np.ndarray) -> None:
        if not np.isfinite(matrix).all():
            bad = ~np.isfinite(matrix)
            raise InputError(
                f"{listing(np.array(self.names)[bad.any(axis=0)])} overflows in "
                f"{name_rows(table.index, bad.any(axis=1))}. Rescale the covariates."
            )

    def _rows(
        self, table: pd.DataFrame, matrix: np.ndarray, planar: np.ndarray, response: bool, groups: bool = True
    ) -> Rows:
        n = len(table)
        self._check_finite(table, matrix)
        offset = as_numbers(self._offset.single_column(table)) if self._offset else np.zeros(n)
        trials = np.ones(n) if self.trials is None else None
        if self.trials in table.columns:
            trials = read_trials(table[self.trials], self._family)
        weights = read_weights(table[self.weights]) if response and self.weights is not None else np.ones(n)
        y = labels = None
        if response and trials is not None:
            y = read_response(self._parsed.response.single_column(table), self._family, trials, self.trials)
        if self.label_levels is not None and self.labels in table.columns:
            # A group's column cannot be left out. If it names no fitted region, the rows go to the nearest ones.
            unnamed = (
                self.labels in self.group_columns and (level_codes(table[self.labels], self.label_levels) < 0).all()
            )
            labels = None if unnamed else known_level_codes(table[self.labels], self.label_levels)
        shared = table.index, matrix, planar, offset, trials, weights, y, labels
        time = self.clock.read(table[self.time]) if self.clock else None
        changing = varying_values(self._varying, table, learning=False), time
        rows = Rows(*shared, *self._term_values(table, groups), *changing)
        if side := self.presence_design:
            side._check_finite(table, matrix := side._matrix(table))
            own = side._term_values(table, groups)
            rows = replace(rows, presence=Rows(table.index, matrix, *shared[2:], *own, *changing))
        return rows

    def _term_values(self, table: pd.DataFrame, groups: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        n = len(table)
        keys, slopes = np.zeros((n, len(self.groups)), np.int64), np.zeros((n, len(self.groups)))
        for number, group in enumerate(self.groups if groups and n else []):
            keys[:, number], slopes[:, number] = group.read(table)
        values, levels = np.zeros((n, len(self.smooths))), np.zeros((n, len(self.smooths)), np.int64)
        for number, smooth in enumerate(self.smooths if n else []):
            values[:, number], levels[:, number] = smooth.read(table)
        return keys, slopes, values, levels


def _gaps(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: is_missing(table[name]) for name in table.columns}


def _refuse_incomplete(table: pd.DataFrame, fix: str) -> None:
    problems = [
        f"Column {name!r} has missing values in {name_rows(table.index, gaps)}."
        for name, gaps in _gaps(table).items()
        if gaps.any()
    ]
    if problems:
        raise InputError(Message(" ").join([*problems[:10], fix]))


def _drop_incomplete(table: pd.DataFrame) -> pd.DataFrame:
    gaps = _gaps(table)
    incomplete = np.any(list(gaps.values()), axis=0)
    if not incomplete.any():
        return table
    causes = ", ".join(f"{name!r} ({rows.sum():,})" for name, rows in gaps.items() if rows.any())
    if incomplete.all():
        raise InputError(f"Every row has a missing value, in {causes}. Leave out the emptiest columns.")
    message = f"Dropped {incomplete.sum():,} of {len(table):,} rows for missing values in {causes}."
    warnings.warn(message, DataWarning, stacklevel=3)
    return table[~incomplete]
