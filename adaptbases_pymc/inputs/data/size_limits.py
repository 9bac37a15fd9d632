"""The largest input that is accepted, checked before the memory is asked for."""

from ...errors import InputError

MAX_ROWS = 20_000_000
MAX_DESIGN_COLUMNS = 1_000
MAX_DESIGN_CELLS = 500_000_000
MAX_FILE_BYTES = 4 * 2**30
MAX_LINE_BYTES = 64 * 2**20
MAX_FORMULA_LENGTH = 20_000
MAX_EXPANDED_TERMS = 20_000
MAX_NESTING = 50
MAX_POWER = 20
MAX_SPLINE_COLUMNS = 100
# Each such term has its own scale and moves, and the work of a sweep grows with the square of their number.
MAX_GROUPS_AND_SMOOTHS, MAX_SMOOTH_COLUMNS, MAX_VARYING_SLOPES = 80, 5_000, 40


def check_rows(rows: int, name: str = "The table") -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has over {MAX_ROWS:,} rows, which is the limit. "
            "Fit to a sample or to counts by cell, and predict in parts."
        )


def check_design_size(rows: int, columns: int, cause: str) -> None:
    if columns > MAX_DESIGN_COLUMNS:
        raise InputError(
            f"{cause} needs at least {columns:,} design columns; the limit is {MAX_DESIGN_COLUMNS:,}. "
            "Merge rare levels, drop interactions, and leave identifiers out of the formula."
        )
    if rows * columns > MAX_DESIGN_CELLS:
        raise InputError(
            f"{cause} needs {rows:,} rows by {columns:,} design columns; the limit is "
            f"{MAX_DESIGN_CELLS:,} cells. Use fewer terms or fewer rows at a time."
        )


def check_term_counts(groups: int, smooths: int, varying: int) -> None:
    if groups + smooths > MAX_GROUPS_AND_SMOOTHS:
        counts = " and ".join(
            f"{count:,} {name}" for count, name in ((groups, "groups"), (smooths, "smooths")) if count
        )
        raise InputError(
            f"The formula has {counts}; the limit for groups and smooths together is {MAX_GROUPS_AND_SMOOTHS}. "
            "Keep those that matter, and make the rest plain terms."
        )
    if varying > MAX_VARYING_SLOPES:
        raise InputError.of(
            "{varying=} names {:,} slopes, each a field of its own; the limit is {}. Keep those that matter, and "
            "make the rest plain terms.",
            varying,
            MAX_VARYING_SLOPES,
        )


def check_smooth_columns(columns: int) -> None:
    if columns > MAX_SMOOTH_COLUMNS:
        raise InputError(
            f"The smooths need at least {columns:,} columns; the limit is {MAX_SMOOTH_COLUMNS:,}. "
            "Lower k, merge the levels in by=, or use fewer smooths."
        )


def check_line_length(name: str, size: int) -> None:
    if size > MAX_LINE_BYTES:
        raise InputError(
            f"{name} has a line of over {MAX_LINE_BYTES // 2**20} MiB once unpacked, which is the limit, so it is "
            "not a table of text. Check that it is the right file."
        )


def check_file_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds over {MAX_FILE_BYTES / 2**30:g} GiB once unpacked, which is the limit. "
            "Save only the columns that you need, or read it yourself and pass the table."
        )
