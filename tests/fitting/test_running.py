"""The same seed gives the same draws wherever the chains run, and however they are interrupted."""

import multiprocessing
import operator
import os
import pickle
import signal
import threading
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import adaptbases_pymc as ab
from adaptbases_pymc._util.parallel import pool
from adaptbases_pymc.running import chains
from adaptbases_pymc.running.chains import advance
from adaptbases_pymc.running.checkpoint import Checkpoint

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
RUN = {"chains": 4, "tune": 15, "draws": 25}


@pytest.fixture(scope="module")
def alone(short_fit):
    return short_fit(**RUN)


def assert_same_draws(fit, other, draws=None):
    for group in ("posterior", "sample_stats"):
        xr.testing.assert_equal(*(found._posterior.groups[group].isel(draw=slice(draws)) for found in (fit, other)))


def wait_for(folder, pattern):
    deadline = time.monotonic() + 200
    while not any(folder.glob(pattern)) and time.monotonic() < deadline:
        time.sleep(0.002)


@contextmanager
def once_written(folder, pattern, action):
    """Call `action` from another thread when a checkpoint shows that the fit is under way."""
    watcher = threading.Thread(target=lambda: (wait_for(folder, pattern), action()), daemon=True)
    watcher.start()
    yield
    watcher.join()


def test_chains_and_seeds_differ(short_fit, alone):
    beta = alone.idata.posterior["beta"].to_numpy()
    assert len(np.unique(beta[:, -1, 0])) == 4
    assert not np.isin(short_fit(**RUN | {"chains": 1, "seed": 2}).idata.posterior["beta"], beta).any()


@pytest.mark.parametrize(("method", "cores"), [("fork", 2), ("fork", 4), ("spawn", 2)])
def test_local_processes(short_fit, alone, method, cores):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} here")
    before = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(method, force=True)
    try:
        assert_same_draws(short_fit(**RUN, cores=cores), alone)
    finally:
        multiprocessing.set_start_method(before, force=True)


def test_threads(short_fit):
    data = ab.simulate("stationary", 17_000, family="poisson", seed=1)
    options = {"offset": None, "levels": 2, "chains": 1, "tune": 2, "draws": 2}
    assert_same_draws(*(short_fit("z ~ x1", data, cores=cores, **options) for cores in (1, 3)))


@posix
def test_a_cluster_that_loses_a_worker(short_fit, alone, catches, tmp_path):
    distributed = pytest.importorskip("distributed")
    layout = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**layout) as cluster, distributed.Client(cluster) as client:
        workers = client.run(os.getpid)

        def kill_a_busy_worker():
            tasks = client.processing()
            os.kill(workers[max(tasks, key=lambda address: len(tasks[address]))], signal.SIGKILL)

        with once_written(tmp_path, "*.state", kill_a_busy_worker):
            fit = short_fit(**RUN, client=client, checkpoint=tmp_path)
        assert_same_draws(fit, alone)
        predicted = fit.predict(catches, client=cluster.scheduler_address)
        pd.testing.assert_frame_equal(predicted, alone.predict(catches))


@posix
@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_keeps_the_draws_so_far(short_fit, alone, tmp_path, cores):
    before, children = signal.signal(signal.SIGINT, signal.default_int_handler), multiprocessing.active_children()
    try:
        with (
            once_written(tmp_path, "chain-0-*.draws", lambda: os.kill(os.getpid(), signal.SIGINT)),
            pytest.warns(ab.ConvergenceWarning, match="Interrupted"),
        ):
            fit = short_fit(**RUN | {"chains": 2, "draws": 50_000}, cores=cores, checkpoint=tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    kept = fit.idata.posterior["beta"][0, :25]
    assert fit.idata.posterior.sizes["draw"] < 50_000
    assert fit._posterior.interrupted and not alone._posterior.interrupted
    np.testing.assert_allclose(kept, alone.idata.posterior["beta"][0, : len(kept)], rtol=1e-12)
    assert np.isfinite(fit.predict()["mean"]).all()
    assert set(multiprocessing.active_children()) <= set(children)


@posix
def test_a_killed_fit_resumes(short_fit, tmp_path):
    run = {"chains": 2, "tune": 15, "draws": 25}

    def die_once_the_first_chain_has_draws():
        write = Checkpoint.write

        def write_or_die(checkpoint, stretch):
            if stretch.chain.number == 1 and any(tmp_path.glob("chain-0-*.draws")):
                os.kill(os.getpid(), signal.SIGKILL)
            write(checkpoint, stretch)

        # One sweep a stretch, so that the kill comes mid-run on any machine.
        chains.advance = lambda job, chain, goal, seconds: advance(job, chain, goal, 0)
        Checkpoint.write = write_or_die
        short_fit(**run, checkpoint=tmp_path)

    child = multiprocessing.get_context("fork").Process(target=die_once_the_first_chain_has_draws)
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.draws")}
    assert 0 < len(written) < 25
    resumed = short_fit(**run, seed=None, checkpoint=tmp_path)
    assert_same_draws(resumed, short_fit(**run))
    assert written == {path: path.stat().st_mtime_ns for path in written}
    # Had the fit begun again, the first chain's first stretch would hold its first draw a second time.
    stretches = [pickle.loads(path.read_bytes()) for path in tmp_path.glob("*.draws")]
    assert sum(len(stretch.values["beta_standard"]) for stretch in stretches) == 2 * 25


def test_a_checkpoint_serves_only_its_own_fit(short_fit, catches, tmp_path):
    run = {"tune": 2, "draws": 4, "checkpoint": tmp_path / "run"}
    assert_same_draws(short_fit(**run), short_fit(**run))
    for change in ({"seed": 2}, {"data": catches[1:]}, {"priors": {"intercept": "Normal(0, 1)"}}):
        with pytest.raises(ValueError, match="other data, arguments or versions"):
            short_fit(**run, **change)
    with pytest.raises(ValueError, match="holds other files"):
        short_fit(checkpoint=tmp_path)
    draws = max((tmp_path / "run").glob("chain-1-*.draws"))
    draws.write_bytes(draws.read_bytes()[:100])
    with pytest.raises(ValueError, match="damaged"):
        short_fit(**run)
    draws.unlink()
    with pytest.raises(ValueError, match="damaged"):
        short_fit(**run)


def test_progress_goes_to_standard_error(short_fit, capsys):
    short_fit(tune=2, draws=4, progressbar=True)
    printed = capsys.readouterr()
    assert "12 of 12" in printed.err and not printed.out


def test_a_pool_returns_results_in_order_and_passes_errors_on():
    with pool(60, 2) as tasks:
        assert list(tasks.map(operator.floordiv, range(1, 7))) == [60, 30, 20, 15, 12, 10]
    with pytest.raises(ZeroDivisionError), pool(60, 2) as tasks:
        list(tasks.map(operator.floordiv, [1, 0, 2]))
