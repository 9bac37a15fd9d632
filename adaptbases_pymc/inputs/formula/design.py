"""What a fit learns about its table, frozen so that new rows are treated exactly as the fitted ones were."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj.exceptions import ProjError

from ..._util.hints import Table
from ...errors import InputError, Message
from ...families import family_for
from ..data import coordinates, novelty, size_limits
from ..data.columns import (
    Level,
    as_numbers,
    drop_incomplete,
    is_complete,
    known_level_codes,
    learn_levels,
    level_codes,
    no_such_column,
    refuse_incomplete,
)
from ..data.degrees import with_decimal_degrees
from ..data.no_data import NoData
from ..data.projection import Projection, is_geographic
from ..data.suspect_codes import numbers_in, tail_of, warn_of_codes
from ..data.text_dates import warn_of_dates
from ..data.times import Clock
from ..files.reading import as_frame
from ..gis.surroundings import Surroundings
from ..gis.table_locations import AREA, POINTS, place_of
from ..spec import ModelSpec, read_arguments
from .collinearity import check_full_rank
from .expressions import Expression, parse_offset
from .groups import Group
from .parser import parse_formula
from .response import check_explained, check_options, check_varies, read_response, read_trials, read_weights
from .right_side import RightSide
from .rows import Rows
from .time_and_slopes import parse_varying, time_processes, varying_values

# Format 1 read operators by Python's rules of precedence, and a design saved in it still does.
_FORMAT = 2
# R measures extrapolation on the user's columns, and sends it beside the encoded ones under this name.
EXTRAPOLATION = "(extrapolation)"
_GROUPS = Message("the groups (to predict without them, pass {groups=False})")


class Design:
    """The recipe that turns a table into `Rows`. Make one with `learn` or `from_json`."""

    # Set by `learn` and `from_json`.
    label_levels: list[Level] | None
    _projection: Projection
    _box: np.ndarray
    _tails: dict[str, list[float]]
    # Set by `fit` and `load`. It gives new rows the covariates that they lack.
    surroundings: Surroundings | None = None
    clock: Clock | None = None

    def __init__(
        self, spec: ModelSpec, available: list[str], from_geometry: bool = False, saved_format: int = _FORMAT
    ) -> None:
        """`spec` names its coordinates, and has had its reference system read."""
        self._no_data, self._family = NoData(spec.na_values), family_for(spec.family, spec.link)
        self.coords, self.crs = coordinates.coordinate_names(spec.coords), cast("str | None", spec.crs)
        self.formula, self.family, self.link, self.presence = spec.formula, spec.family, spec.link, spec.presence
        self.offset, self.trials, self.weights, self.labels = spec.offset, spec.trials, spec.weights, spec.labels
        self.time, self.na_values = spec.time, self._no_data.to_plain()
        # The processes that the field and the intercept follow in time, or None.
        self.spacetime, self.time_intercept = time_processes(spec.time, spec.spacetime, spec.time_intercept)
        self._varying = parse_varying(spec.varying, available)
        self.varying = [expression.text for expression in self._varying]
        varying = spec.varying if spec.varying is None or isinstance(spec.varying, str) else tuple(spec.varying)
        self.spec = replace(spec, coords=self.coords, na_values=self.na_values, varying=varying)
        check_options(self._family, spec.trials, spec.presence)
        self.from_geometry, self._format = from_geometry, saved_format
        self._parsed = parse_formula(spec.formula, available, python_rules=saved_format == 1)
        self.groups, self.smooths, self.response = self._parsed.groups, self._parsed.smooths, self._parsed.response.text
        # Only its right side is learned and used: this design reads the table for it.
        self.presence_design: Design | None = None
        if spec.presence is not None:
            if not isinstance(spec.presence, str) or not spec.presence.lstrip().startswith("~"):
                raise InputError.of(
                    '{presence=} must be the right side of a formula, such as "~ depth".', presence=spec.presence
                )
            # As it was written, since the response's own text has lost its backticks.
            left = re.findall(r"(?:`[^`]*`|[^~])+", spec.formula)[0]
            own = replace(spec, formula=f"{left} {spec.presence}", presence=None, offset=None)
            self.presence_design = Design(own, available, from_geometry)
        self._offset = None if spec.offset is None else parse_offset(spec.offset, available, saved_format == 1)
        self._side = RightSide(self._parsed, self._offset)
        self._sides: list[RightSide] = [self._side, *(self.presence_design._sides if self.presence_design else ())]
        self.all_groups: list[Group] = [group for side in self._sides for group in side.groups]

    @classmethod
    def learn(cls, spec: ModelSpec, data: Table) -> tuple[Self, Rows]:
        """Learn the transforms, levels and projection from `data`, and return them with its rows.

        A spec with rasters, a boundary or a background goes through `gather` first.
        """
        frame = as_frame(data)
        if len(frame) == 0:
            raise InputError("The data has no rows. Check the file, and any filter applied to it.")
        from_geometry = spec.coords is None and coordinates.has_geometry(frame)
        coords, crs = place_of(frame, spec.coords, spec.crs)
        design = cls(replace(spec, coords=coords, crs=crs), [*frame.columns, *coords * from_geometry], from_geometry)
        for side in design._sides:
            size_limits.check_term_counts(len(side.groups), len(side.smooths), len(design.varying))
        design._no_data.check_columns([*frame.columns, *design.coords])
        table = design._select(frame, design._roles(response=True))
        if spec.missing == "drop":
            table = drop_incomplete(table)
        else:
            refuse_incomplete(table, Message('Fill them in, or pass {missing="drop"} to leave those rows out.'))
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
        refuse_incomplete(table, "Fill them in, or remove those rows.")
        tails = warn_of_codes(table, self.label_columns, self._tails)
        matrix = self._side.matrix(table, self.time)
        rows = self._rows(table, matrix, planar := self._planar(table), response, groups)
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
        refuse_incomplete(table, "Fill them in, or remove those rows.")
        coordinates.warn_if_outside(planar := self._planar(table), self._box, table.index, self.coords)
        return table.index, planar

    def _planar(self, table: pd.DataFrame) -> np.ndarray:
        return self.to_planar(coordinates.read_points(table, self.coords, is_geographic(self.crs)))

    def training_rows(self, kept: pd.DataFrame) -> Rows:
        """The arrays for the table that `keep` gave, which has had its checks and its warnings."""
        table = self._select(kept, self._roles(response=True))
        # Release 0.1.0 saved none.
        self._tails = self._tails or {name: tail_of(numbers_in(table[name])) for name in table}
        return self._rows(table, self._side.matrix(table, self.time), self._planar(table), response=True)

    def keep(self, data: Table) -> pd.DataFrame:
        """The columns and the complete rows of `data` that the design uses, as a plain table."""
        table = self._select(as_frame(data), self._roles(response=True))
        return table[is_complete(table)].copy()

    @property
    def names(self) -> list[str]:
        """Of the coefficients."""
        return self._side.names

    @property
    def covariates(self) -> list[str]:
        """The data columns on the right side of the formula, but for those that only groups use; and those of
        varying slopes and of time.
        """
        used = [each for side in self._sides for each in side.parsed.factors.values()]
        used += [each for side in self._sides for smooth in side.smooths for each in smooth.expressions]
        return list(dict.fromkeys([*_columns_of([*used, *self._varying]), *([self.time] if self.time else [])]))

    @property
    def time_is_dates(self) -> bool:
        return self.clock is not None and self.clock.kind == "date"

    def formula_terms_sharing(self, varying: str) -> list[str]:
        """The formula's other expressions of the columns in a varying slope's covariate, and products with it."""
        columns = set(self._varying[self.varying.index(varying)].columns)
        others = [each.text for each in self._parsed.expressions if each.text != varying and columns & {*each.columns}]
        return others + [name for name in self.names if name != varying and varying in name.split(":")]

    @property
    def group_columns(self) -> list[str]:
        """The data columns of the groups' labels and slopes."""
        return _columns_of(each for group in self.all_groups for each in group.expressions)

    @property
    def tied_columns(self) -> list[str]:
        """The columns of categories, if some combinations of their levels cannot be predicted."""
        return _columns_of(each for side in self._sides if side.has_aliases for each in side.plain_categories)

    @property
    def level_columns(self) -> list[str]:
        """The columns that are categories as they stand, so that a new value cannot be predicted."""
        factors = [each for side in self._sides for each in side.plain_categories]
        whole = r"`?{0}`?|[\w.]+\(\s*`?{0}`?\s*(,.*)?\)"
        patterns = {name: whole.format(re.escape(name)) for name in _columns_of(factors)}
        return [name for name in patterns if any(re.fullmatch(patterns[name], each.text) for each in factors)]

    @property
    def columns(self) -> list[str]:
        """All the data columns in use."""
        return list(self._roles(response=True))

    def to_planar(self, xy: ArrayLike) -> np.ndarray:
        """From the user's coordinates, shape (..., 2), to those of `Rows.xy`."""
        return self._projection.to_planar(xy)

    def from_planar(self, xy: ArrayLike) -> np.ndarray:
        return self._projection.from_planar(xy)

    def to_json(self) -> str:
        saved = {
            "format": self._format,
            "spec": self.spec.to_plain(),
            "from_geometry": self.from_geometry,
            "columns": self.columns,
            "label_levels": self.label_levels,
            "centre": self._projection.centre,
            "box": self._box.tolist(),
            "tails": self._tails,
            # A column that the formula only subtracts is not used, but its name must still parse.
            "mentioned": [name for side in self._sides for name in side.parsed.mentioned],
        } | self._side.to_plain()
        if self.presence_design:
            saved["presence"] = self.presence_design._side.to_plain()
        if self.clock:
            saved["clock"] = {"kind": self.clock.kind, "labels": self.clock.labels}
        if self._varying:
            saved["varying"] = [expression.state for expression in self._varying]
        return json.dumps(saved)

    @classmethod
    def from_json(cls, text: str, arguments: Mapping[str, Any] | None = None) -> Self:
        """Rebuild a design. Its spec, formula and offset pass the same checks as new ones.

        Releases before 0.3 saved no spec. They kept some of its `arguments` beside the design, and some within it.
        """
        try:
            saved = json.loads(text)
            if saved["format"] not in (1, _FORMAT):
                raise InputError(f"it has format {saved['format']!r}, not {_FORMAT}; upgrade the package")
            if "spec" not in saved:
                labels = saved["settings"].pop("labels")
                saved["spec"] = {"regions": labels, **(arguments or {}), **saved["settings"]}
            spec, _ = read_arguments(**saved["spec"])
            design = cls(spec, [*saved["columns"], *saved["mentioned"]], bool(saved["from_geometry"]), saved["format"])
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
        if self.time:
            self._set_clock(Clock(saved["clock"]["kind"], tuple(saved["clock"]["labels"])))
        for expression, state in zip(self._varying, saved.get("varying", []), strict=True):
            expression.restore(state)
        self._side.restore(saved, self._format)
        if self.presence_design:
            self.presence_design._side.restore(saved["presence"], _FORMAT)

    def _set_clock(self, clock: Clock) -> None:
        for design in filter(None, (self, self.presence_design)):
            design.clock = clock

    @property
    def label_columns(self) -> set[str]:
        """The columns whose values are names, even if they are numbers."""
        marked = (factor for side in self._sides for factor in side.parsed.expressions if factor.marked_as_category)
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
        warn_of_dates(table, [*dict.fromkeys(text for side in self._sides for text in side.parsed.factors), *by])
        points = coordinates.read_points(table, self.coords, in_degrees)
        coordinates.check_given_points(points, table.index, self.coords, self.crs)
        self._projection = Projection.learn(points, self.crs)
        planar = self.to_planar(points)
        self._box = np.array([planar.min(axis=0), planar.max(axis=0)])
        self.label_levels = None if self.labels is None else learn_levels(table[self.labels])
        if self.time:
            in_order = bool({self.spacetime, self.time_intercept} & {"ar1", "rw"})
            self._set_clock(Clock.learn(table[self.time], in_order=in_order))
        varying_values(self._varying, table, learning=True)
        times = [self.clock.read(table[self.time])] if self.clock and self.time_intercept else []
        matrix, *_ = [side.learn(table, times) for side in self._sides]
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

    def _rows(
        self, table: pd.DataFrame, matrix: np.ndarray, planar: np.ndarray, response: bool, groups: bool = True
    ) -> Rows:
        n = len(table)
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
        rows = Rows(*shared, *self._side.term_values(table, groups), *changing)
        for side in self._sides[1:]:
            matrix, own = side.matrix(table, self.time), side.term_values(table, groups)
            rows = replace(rows, presence=Rows(table.index, matrix, *shared[2:], *own, *changing))
        return rows


def _columns_of(expressions: Iterable[Expression]) -> list[str]:
    return list(dict.fromkeys(name for expression in expressions for name in expression.columns))
