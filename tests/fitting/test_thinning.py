"""A run that outgrows its room keeps every second, then every fourth draw, and they are the unthinned run's."""

import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from adaptbases_pymc.api import posterior_of
from adaptbases_pymc.running import chains, run_length
from adaptbases_pymc.running.chains import Chain, Stretch, Trace
from adaptbases_pymc.running.run_length import Goal

TUNE, ROOM = 3, 8
GOALS = [Goal(8), Goal(13, 2), Goal(17, 2), Goal(35, 4), Goal(140, 16)]


def stretches(number, goal, start, lengths):
    """A chain whose draws are their own iteration numbers, plus 1000 for each chain."""
    done, end = start, TUNE + goal.iterations
    for length in [*lengths, end]:
        if done < end:
            before, done = done, min(done + length, end)
            kept = [
                1000 * number + n for n in range(before - TUNE + 1, done - TUNE + 1) if n > 0 and not n % goal.stride
            ]
            values = {"n": np.array(kept)} if kept else {}
            yield Stretch(Chain(number, done), goal, values, {name: -each for name, each in values.items()})


def assert_holds(trace, goal):
    expected = np.arange(goal.stride, goal.iterations + 1, goal.stride) + np.array([[0], [1000]])
    values, statistics = trace.draws()
    np.testing.assert_array_equal(values["n"], expected)
    np.testing.assert_array_equal(statistics["n"], -expected)


@given(st.lists(st.integers(1, 9), max_size=12))
def test_wherever_stretches_end_the_kept_draws_are_evenly_spaced(lengths):
    trace, made = Trace(2, TUNE, GOALS[0], ROOM), []
    for goal in GOALS:
        trace.aim(goal)
        for number in range(2):
            for stretch in stretches(number, goal, trace.chains[number].done, lengths[number:]):
                trace.add(stretch)
                made.append(stretch)
        assert_holds(trace, goal)
    # A checkpoint replays one whole chain, and then the next from its unthinned beginning.
    replayed = Trace(2, TUNE, GOALS[0], ROOM)
    for stretch in sorted(made, key=lambda stretch: stretch.chain.number):
        replayed.add(stretch)
    assert_holds(replayed, GOALS[-1])


def test_a_thinned_fit_resumes_to_the_same_draws(short_fit, monkeypatch, tmp_path):
    def fit_within(most, **arguments):
        monkeypatch.setattr(run_length, "_MOST_ITERATIONS", (most, most))
        return posterior(short_fit(draws=None, tune=5, **arguments))

    monkeypatch.setattr(run_length, "_FIRST_DRAWS", 8)
    monkeypatch.setattr(run_length, "_MOST_DRAWS_IN_ALL", 16)
    # The first call stops where a kill might have, after one thinning.
    early = fit_within(14, checkpoint=tmp_path)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.draws")}
    resumed, whole = fit_within(32, checkpoint=tmp_path), posterior(short_fit(draws=32, tune=5))
    assert written and written == {path: path.stat().st_mtime_ns for path in written}
    for thinned, kept in ((early, slice(1, 14, 2)), (resumed, slice(3, 32, 4))):
        xr.testing.assert_allclose(thinned.drop_vars("draw"), whole.isel(draw=kept).drop_vars("draw"), rtol=1e-10)


def posterior(fit):
    return posterior_of(fit).groups["posterior"]


def test_a_fresh_start_drops_the_early_draws_tunes_again_and_resumes(short_fit, monkeypatch, tmp_path):
    for name, value in {"_FIRST_DRAWS": 8, "_PATIENCE": 12, "_MOST_ITERATIONS": (40, 40), "_MOST_SKIPPED": 0.9}.items():
        monkeypatch.setattr(run_length, name, value)
    for home in (run_length, chains):
        monkeypatch.setattr(home, "RETUNE", 6)
    seen, advance = [], chains.advance

    def one_sweep(job, chain, goal, seconds):
        stretch = advance(job, chain, goal, 0)
        seen.append((chain.number, stretch.chain.steps.methods[0].tunings[0].moves[-1].step_size))
        return stretch

    with monkeypatch.context() as patch:
        patch.setattr(chains, "advance", one_sweep)
        fresh = short_fit(draws=None, tune=5, cores=1, checkpoint=tmp_path)
    # 5 to warm up, 12 dropped, 6 to warm up again, and 22 kept. The step changes in warm-up alone.
    steps = [step for number, step in seen if number == 1]
    assert list(np.flatnonzero(np.diff(steps)) + 2) == [2, 3, 4, 5, *range(18, 24)] and len(steps) == 45
    assert posterior(fresh).sizes["draw"] == 22
    for again in (short_fit(draws=None, tune=5, cores=1), short_fit(draws=None, tune=5, cores=1, checkpoint=tmp_path)):
        xr.testing.assert_allclose(posterior(again), posterior(fresh))
