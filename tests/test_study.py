"""The rerun of the paper's study, at a tiny size."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.cases import simulated
from benchmarks.ledger import ROOT, Ledger
from benchmarks.pages import markdown_table, replace_block
from benchmarks.study import figures, methods, replicates, tables
from benchmarks.study.__main__ import main

ROWS = 300


@pytest.fixture
def tiny(monkeypatch):
    for name, options in methods.OPTIONS.items():
        monkeypatch.setitem(methods.OPTIONS, name, options | {"tune": 3, "draws": 5})
    monkeypatch.setattr(figures, "_MAPPED_POINTS", 200)


def test_the_command_fills_the_page_and_resumes(tiny, tmp_path, monkeypatch):
    page, ledger = tmp_path / "study.md", Ledger(tmp_path / "runs.jsonl")
    shutil.copy(ROOT / "docs" / "study.md", page)
    before = page.read_text(encoding="utf-8")
    command = f"--replicates 1 --spnngp 0 --rows {ROWS}".split()
    command += ["--page", str(page), "--ledger", str(ledger.path)]

    # As if an earlier command had been stopped after three runs.
    early = replicates.plan(1, ROWS)[:3]
    replicates.run(early, ledger)
    kept, scored, score = ledger.path.read_text(), [], methods.score
    monkeypatch.setattr(methods, "score", lambda *arguments: scored.append(arguments) or score(*arguments))
    main(command)

    everything = replicates.plan(1, ROWS) + replicates.longer_plan(1, ROWS)
    assert ledger.path.read_text().startswith(kept)
    assert list(ledger.records()) == [run.key for run in everything]
    assert len(scored) == len(everything) - len(early)
    after = page.read_text(encoding="utf-8")
    assert "| Every method but spNNGP | 1 | 1 | 1 | 1 |" in after
    assert after.partition("<!-- begin")[0] == before.partition("<!-- begin")[0]
    drawn = {path.name for path in (tmp_path / "figures").iterdir()}
    assert drawn == {path.name for path in (ROOT / "docs" / "figures").glob("study-*.png")}


@pytest.fixture(params=["processes", "dask"])
def workers(request):
    if request.param == "processes":
        yield {"cores": 2}
        return
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        yield {"client": cluster.scheduler_address}


def test_workers_give_the_same_scores(tmp_path, workers):
    runs = [replicates.Run("stationary", "bernoulli", 1, ROWS, method) for method in ("bisquare", "leak")]
    here = replicates.run(runs, Ledger(tmp_path / "here.jsonl"))
    there = replicates.run(runs, Ledger(tmp_path / "there.jsonl"), **workers)
    pd.testing.assert_frame_equal(here, there)


def test_only_the_leak_sees_held_out_responses(tiny):
    case = simulated("blended", "bernoulli", 1, ROWS)
    flipped = replace(case, test=case.test.assign(z=1 - case.test["z"]))
    for method, unchanged in {"paper-49": True, "default": True, "leak": False}.items():
        first, second = (methods.score(method, each)["eta_rmse"] for each in (case, flipped))
        assert (first == second) == unchanged, method


def test_gains_pair_each_method_with_the_baseline_on_its_own_replicates():
    aucs = {"bisquare": [0.5, 0.6, 0.9], "spnngp": [0.51, 0.63]}
    results = pd.DataFrame(
        {"design": "blended", "family": "bernoulli", "length": 1, "seed": seed, "method": method, "auc": auc}
        for method, values in aucs.items()
        for seed, auc in enumerate(values)
    )
    table = tables.beside(*tables.gains(results, "auc"), "+.3f")
    assert table.loc["spNNGP"].tolist() == ["+0.020 (0.010)", "*+0.016*"]


def test_a_block_is_replaced_and_a_missing_one_is_an_error(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- begin: t -->\nold\n<!-- end: t -->\nb\n")
    replace_block(page, "t", markdown_table(pd.DataFrame({"n": ["1", None]}, index=["x", "y"])))
    table = "|  | n |\n|---|---|\n| x | 1 |\n| y |  |"
    assert page.read_text() == f"a\n<!-- begin: t -->\n\n{table}\n\n<!-- end: t -->\nb\n"
    with pytest.raises(ValueError, match="no block 'other'"):
        replace_block(page, "other", "")
