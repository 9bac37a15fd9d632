"""Rerun the paper's simulation study, and write its tables and figures. A repeated command resumes."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..ledger import ROOT, Ledger
from ..pages import markdown_table, replace_block
from . import figures, replicates, tables


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.study", description=__doc__)
    add = parser.add_argument
    add("--replicates", type=int, default=10, metavar="N", help="data sets of each type (default: 10)")
    add("--spnngp", type=int, default=3, metavar="N", help="binary ones that spNNGP also fits (default: 3)")
    add("--longer", type=int, default=3, metavar="N", help="binary ones refitted with longer chains (default: 3)")
    add("--rows", type=int, default=5000, metavar="N", help="training rows (default: 5000)")
    add("--cores", type=int, default=1, metavar="N", help="local processes (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers can import benchmarks")
    add("--ledger", type=Path, default=ROOT / "benchmarks/.cache/study.jsonl", help="the file of finished runs")
    add("--page", type=Path, default=ROOT / "docs/study.md", help="the page to fill in; figures go beside it")
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(argv)
    for name, least in {"replicates": 1, "spnngp": 0, "longer": 0, "rows": 200, "cores": 1}.items():
        if getattr(options, name) < least:
            parser.error(f"--{name} must be at least {least}.")
    if not options.page.is_file():
        parser.error(f"There is no page at {options.page}. Copy docs/study.md there.")

    count, rows = options.replicates, options.rows
    runs = replicates.plan(count, rows) + replicates.longer_plan(min(count, options.longer), rows)
    ours = replicates.run(runs, Ledger(options.ledger), options.cores, options.scheduler)
    results = pd.concat([ours, replicates.spnngp(min(count, options.spnngp), rows)], ignore_index=True)
    for name, table in tables.tables(results).items():
        replace_block(options.page, name, markdown_table(table))
    figures.draw_all(results, rows, options.page.parent / "figures")
    print(f"Wrote {options.page} and its figures.")


if __name__ == "__main__":
    main()
