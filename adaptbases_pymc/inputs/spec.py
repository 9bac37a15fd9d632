"""What the user asks for: a model, and a run of the sampler. Each argument of `fit` is declared here, once.

Its place in `fit`'s signature and help, its check, its flag in the shell, its way in from R and its place in a saved
fit all follow. Older files lack a new argument, so its default must mean what they meant. The field's options are
declared in the same way in `field/options.py`. The shell's help reads this file, so it imports nothing slow.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from .._util.arguments import Argument, Choice, Column, Count, column_name, declared
from .._util.foreign_arguments import KeywordError
from ..errors import InputError
from ..field.options import OPTIONS, checked_options

if TYPE_CHECKING:
    from .._util.hints import Client, FilePath, NaValues, PerRow, Polygons, Rasters, ReferenceSystem


class _Regions(Argument):
    def check(self, name: str, value: object) -> int | str:
        if isinstance(value, str):
            return column_name(name, value)
        if isinstance(value, Sequence) or getattr(value, "shape", None):
            raise InputError("regions must be a number, or the name of a column of labels. Put the labels in a column.")
        return OPTIONS[name].check(name, value)


@dataclass(frozen=True)
class _Spec:
    def __post_init__(self) -> None:
        defaults = {each.name: each.default for each in fields(self)}
        for name, argument in declared(self).items():
            if (value := getattr(self, name)) is not defaults[name]:
                object.__setattr__(self, name, argument.check(name, value))

    def to_plain(self) -> dict[str, Any]:
        """What a fit saves, as arguments of `fit`."""
        saved = [name for name, argument in declared(self).items() if argument.saved]
        return {name: value for name in saved if (value := getattr(self, name)) is not None}


@dataclass(frozen=True)
class ModelSpec(_Spec):
    """All that describes a model, apart from its table."""

    formula: Annotated[str, Argument('such as "catch ~ scale(depth) + C(year)"')]
    _: KW_ONLY
    coords: Annotated[
        Sequence[str] | None, Argument("the two coordinate columns; a GeoDataFrame or GIS file needs none", form="X Y")
    ] = None
    family: Annotated[str, Argument("such as poisson or tweedie; `adaptbases families` lists them", form="NAME")]
    link: Annotated[
        str | None,
        Argument(
            "by default the family's usual one",
            more='Binary data also take "probit" and "cloglog", and Gaussian data "log".',
            form="NAME",
        ),
    ] = None
    presence: Annotated[
        str | None,
        Argument(
            'for a delta family, the right side of the formula for presence, such as "~ depth"',
            more="By default `formula`'s.",
        ),
    ] = None
    offset: Annotated[str | None, Column('a column, or an expression such as "log(hooks)"', form="TEXT")] = None
    trials: Annotated[str | None, Column("the column of binomial totals")] = None
    weights: Annotated[str | None, Column("a column that multiplies each row's log likelihood")] = None
    crs: Annotated[
        "ReferenceSystem",
        Argument(
            "the reference system; with EPSG:4326 the coordinates are longitude and latitude",
            more="They are then projected.",
            form="CRS",
        ),
    ] = None
    # `gather` reads these four into the table. What a fit keeps of them is in `Design.surroundings`.
    rasters: Annotated[
        "Rasters | None",
        Argument(
            "covariates, as GeoTIFF or netCDF files",
            more="Or as xarray objects: one, a list, or a mapping from the formula's names. They are read at the "
            "sites, and give the prediction grid.",
            form="[NAME=]FILE",
            saved=False,
        ),
    ] = None
    boundary: Annotated[
        "Polygons | None",
        Argument("polygons, or their file, to which grids and maps are clipped", form="FILE", saved=False),
    ] = None
    background: Annotated[
        "Polygons | Rasters | None",
        Argument(
            "for a point process, the window that was searched: a table of cells, rasters or polygons",
            more='That is family="point_process", whose formula starts with ~. `rasters` and `boundary` can stand '
            "for the window.",
            form="FILE",
            saved=False,
        ),
    ] = None
    area: Annotated["PerRow | None", Argument("the size of the background's cells", form="X|COLUMN", saved=False)] = (
        None
    )
    missing: Annotated[
        str, Choice("whether incomplete rows are refused, as by default, or left out", ("error", "drop"))
    ] = "error"
    na_values: Annotated[
        "NaValues",
        Argument(
            "codes that mean no data, such as -9999, or -9 in one column alone",
            more="A value, a list, or a mapping from column. They apply to new data too.",
            form="[COLUMN=]CODE",
        ),
    ] = None
    time: Annotated[str | None, Column("a column of years, dates or ordered labels; adds a spatiotemporal field")] = (
        None
    )
    spacetime: Annotated[
        str | None,
        Argument("how that field goes from one time to the next: iid (the default), ar1, rw or off", form="NAME"),
    ] = None
    time_intercept: Annotated[
        str | None,
        Argument(
            "an intercept for each time: iid, ar1, rw, or off (the default)",
            more='With "rw" it can be forecast.',
            form="NAME",
        ),
    ] = None
    varying: Annotated[
        str | Sequence[str] | None,
        Argument(
            "covariates whose slope changes over the map",
            more='Such as ["depth"]. `Fit.coefficient` maps it.',
            form="TEXT ...",
        ),
    ] = None
    regions: Annotated[
        int | str | None,
        _Regions(
            "a number of regions, or a column of labels to keep fixed",
            more="Regions take the place of the default's free knots and cliffs, and 0 leaves the field with no "
            "local term.",
            form="N|COLUMN",
        ),
    ] = None
    coefficients: Annotated[
        str, Choice("one set of coefficients, or a set in each fixed region", ("shared", "regional"))
    ] = "shared"
    preset: Annotated[
        str,
        Argument("default, paper (as published), bisquare (its baseline) or 0.2 (that release)", form="NAME"),
    ] = "default"
    priors: Annotated[
        Mapping[str, str] | None,
        Argument(
            "a prior by name, such as height=HalfNormal(1); several may be given",
            more='Write them as {"height": "HalfNormal(1)"}. They and the field\'s options go over the preset.',
            form="NAME=TEXT",
            flag="prior",
        ),
    ] = None
    # Those of the field's options that were given.
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "options", checked_options(self.options))
        if isinstance(self.priors, Mapping):
            object.__setattr__(self, "priors", dict(self.priors))

    @property
    def labels(self) -> str | None:
        """The column that names each row's fixed region."""
        return self.regions if isinstance(self.regions, str) else None

    def without_sources(self) -> Self:
        nothing: dict[str, Any] = {name: None for name, argument in declared(self).items() if not argument.saved}
        return replace(self, **nothing)

    def to_plain(self) -> dict[str, Any]:
        return super().to_plain() | dict(self.options)


@dataclass(frozen=True, kw_only=True)
class RunSpec(_Spec):
    """How a model is sampled, and where. Only what is saved decides the draws."""

    draws: Annotated[
        int | None,
        Count(
            "draws kept in each chain",
            1,
            more="Without it, the chains run until they have converged, and keep at most 2,000 draws in all.",
        ),
    ] = None
    tune: Annotated[int | None, Count("warm-up draws in each chain", 0)] = None
    chains: Annotated[int | None, Count("the number of chains", 1)] = None
    sweeps: Annotated[int | None, Count("sweeps between draws", 1)] = None
    sampler: Annotated[
        str,
        Choice("the sampler", ("fast", "reference"), more="The second is the paper's: slow, and serves as a check."),
    ] = "fast"
    seed: Annotated[int | None, Count("the same seed gives the same draws, on any cores or cluster", 0)] = None
    cores: Annotated[int | None, Argument("local cores to use (all by default)", form="N", saved=False)] = None
    client: Annotated[
        "Client",
        Argument("a Dask scheduler's address", more="Or its client.", form="ADDRESS", flag="scheduler", saved=False),
    ] = None
    checkpoint: Annotated[
        "FilePath | None",
        Argument("a folder; repeating a call that was killed resumes from it", form="FOLDER", saved=False),
    ] = None
    progressbar: Annotated[bool, Argument("whether to show progress", flag="", saved=False)] = True


MODEL_ARGUMENTS, RUN_ARGUMENTS = declared(ModelSpec), declared(RunSpec)
FIELD_OPTIONS = {name: option for name, option in OPTIONS.items() if name not in MODEL_ARGUMENTS}
ARGUMENTS = MODEL_ARGUMENTS | RUN_ARGUMENTS | FIELD_OPTIONS


def read_arguments(**arguments: Any) -> tuple[ModelSpec, RunSpec]:
    """Those of `fit`, but for the data. Python, R, the shell and saved fits all come in here."""
    model = {name: arguments.pop(name) for name in MODEL_ARGUMENTS if name in arguments}
    run = {name: arguments.pop(name) for name in RUN_ARGUMENTS if name in arguments}
    if "family" not in model:
        checked_options(arguments)  # it may be there under another package's name
        raise KeywordError.of('Give the family, such as {family="bernoulli"}.')
    return ModelSpec(**model, options=arguments), RunSpec(**run)
