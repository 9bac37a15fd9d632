"""A Dask cluster whose workers come and go, and whose tasks share a process."""

import threading
import time
import warnings

import pytest
from threadpoolctl import ThreadpoolController

import adaptbases_pymc as ab
from adaptbases_pymc._util.parallel import pool
from adaptbases_pymc._util.threads import one_blas_thread

distributed = pytest.importorskip("distributed")
PATIENCE = 20


@pytest.fixture
def cluster():
    """One worker of two threads, in this process, reached over loopback."""
    layout = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **layout) as found:
        yield found


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster, set_as_default=False) as found:
        yield found


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def meet(folder, number):
    """Ends only once four tasks run at the same time."""
    (folder / str(number)).touch()
    wait_until(lambda: len(list(folder.iterdir())) >= 4)
    return number


def test_workers_that_join_are_given_work(cluster, client, tmp_path):
    def grow():
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        cluster.scale(4)

    grower = threading.Thread(target=grow)
    grower.start()
    with pool(tmp_path, 1, client) as tasks:
        assert list(tasks.map(meet, range(12))) == list(range(12))
        grower.join()
        wait_until(lambda: tasks.size() == 8)
        cluster.scale(1)
        wait_until(lambda: tasks.size() == 2)


def blas_threads():
    """Python's own: an earlier test may have loaded R, and its BLAS with it."""
    found = ThreadpoolController().select(user_api="blas").info()
    return {library["num_threads"] for library in found if "-packages" in library["filepath"]}


def overlap(folder, first):
    """The first task takes the limit first and leaves first, while the second still needs it."""
    if not first:
        wait_until((folder / "first in").exists)
    with one_blas_thread():
        (folder / ("first in" if first else "second in")).touch()
        wait_until((folder / ("second in" if first else "first out")).exists)
        seen = blas_threads()
    (folder / "first out").touch()
    return seen


def test_overlapping_tasks_keep_their_limit_and_leave_none_behind(client, tmp_path):
    libraries = ThreadpoolController().select(user_api="blas")
    before = [library.num_threads for library in libraries.lib_controllers]

    def set_everywhere(limits):
        # From a thread that ends, and so keeps no claim on the limit.
        pairs = list(zip(libraries.lib_controllers, limits, strict=True))
        setter = threading.Thread(target=lambda: [library.set_num_threads(limit) for library, limit in pairs])
        setter.start()
        setter.join()

    set_everywhere([2] * len(before))
    try:
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no limit that threads share")
        with pool(tmp_path, 1, client) as tasks:
            assert list(tasks.map(overlap, [True, False])) == [{1}, {1}]
        assert blas_threads() == {2}
    finally:
        set_everywhere(before)


def test_folds_on_a_cluster_give_the_same_scores_and_silence_no_warnings(cluster, catches):
    model = {"coords": ("x", "y"), "family": "poisson", "regions": 0, "levels": 1, "progressbar": False}
    model |= {"folds": 2, "draws": 8, "tune": 2, "seed": 1}
    with pytest.warns(ab.ConvergenceWarning):
        alone = ab.cross_validate("z ~ x1", catches, cores=1, **model)
    with pytest.warns(ab.ConvergenceWarning):
        spread = ab.cross_validate("z ~ x1", catches, client=cluster.scheduler_address, **model)
        assert not [each for each in warnings.filters if each[0] == "ignore" and each[2] is ab.DataWarning]
    assert spread.scores == alone.scores
