"""Chains, run in short stretches that any worker can take up.

Between stretches a chain is plain data. That one device gives the progress bar, Ctrl-C, checkpoints, and
clusters that lose workers. Where the stretches end has no effect on the draws.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..model.regression import FIELD, Regression, Stepper
from ..parallel import Pool

# Most of a fit's size is in these, and their rounding is far below their Monte Carlo error.
_STORED_AS = {f"{FIELD}_gamma": np.float32, f"{FIELD}_knots": np.int16}


@dataclass(frozen=True)
class Chain:
    """`done` counts warm-up too. `steps` is the step methods' state, their random generators included."""

    number: int
    done: int = 0
    point: dict[str, np.ndarray] | None = None
    steps: Any = None


@dataclass(frozen=True)
class Stretch:
    """A chain after a stretch, and the draws that it kept on the way."""

    chain: Chain
    values: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]


@dataclass
class Job:
    regression: Regression
    start: np.ndarray
    sampler: str
    tune: int
    sweeps: int
    seed: int
    threads: int
    # Step methods that no thread is using. They are costly to build, and stay in their process.
    idle: list[Stepper] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"idle": []}


def advance(job: Job, chain: Chain, end: int, seconds: float) -> Stretch:
    """Run `chain` for about `seconds`, and no further than iteration `end`."""
    try:
        stepper = job.idle.pop()
    except IndexError:
        stepper = Stepper(job.regression, job.sampler, job.sweeps)
    point, done = chain.point, chain.done
    if point is None:
        starting, stepping = (np.random.default_rng([job.seed, chain.number, use]) for use in range(2))
        point = job.regression.start(job.start, starting)
        stepper.begin(stepping, job.tune, end - job.tune)
    else:
        stepper.steps.sampling_state = chain.steps
    points, statistics, deadline = [], [], time.monotonic() + seconds
    stepper.use_threads(job.threads)
    try:
        while True:
            if done == job.tune:
                stepper.steps.stop_tuning()
            point, found = stepper.step(point)
            done += 1
            if done > job.tune:
                points.append({name: np.array(value, _STORED_AS.get(name)) for name, value in point.items()})
                statistics.append(found)
            if done == end or time.monotonic() >= deadline:
                break
    finally:
        stepper.use_threads(1)
    chain = replace(chain, done=done, point=point, steps=stepper.steps.sampling_state)
    job.idle.append(stepper)
    return Stretch(chain, _stacked(points), _stacked(statistics))


def _stacked(records: list[dict]) -> dict[str, np.ndarray]:
    return {name: np.array([record[name] for record in records]) for name in (records[0] if records else ())}


class Trace:
    """The chains and their draws so far."""

    def __init__(self, chains: int, tune: int, room: int) -> None:
        self.chains, self.tune, self.room = [Chain(number) for number in range(chains)], tune, room
        self._groups: tuple[dict[str, np.ndarray], ...] = ({}, {})

    def add(self, stretch: Stretch) -> None:
        number, end = stretch.chain.number, stretch.chain.done - self.tune
        for stored, new in zip(self._groups, (stretch.values, stretch.statistics), strict=True):
            for name, values in new.items():
                if name not in stored:  # pages that are never written take no memory
                    stored[name] = np.empty((len(self.chains), self.room, *values.shape[1:]), values.dtype)
                stored[name][number, end - len(values) : end] = values
        self.chains[number] = stretch.chain

    def draws(self, most: int) -> list[dict[str, np.ndarray]]:
        """Values and statistics, shape (chain, draw, ...), of the chains past warm-up, cut to the shortest."""
        kept = [chain.number for chain in self.chains if chain.done > self.tune]
        length = min([most, *(self.chains[number].done - self.tune for number in kept)])
        return [{name: values[:, :length][kept] for name, values in group.items()} for group in self._groups]


def run_chains(pool: Pool, trace: Trace, draws: int, seconds: float, record: Callable[[Stretch], None]) -> None:
    """Bring every chain to `draws`. The chain furthest behind goes next, so that they advance together."""
    end = trace.tune + draws
    waiting = [chain for chain in trace.chains if chain.done < end]
    running: list = []
    while waiting or running:
        waiting.sort(key=lambda chain: chain.done)
        size = pool.size()
        while waiting and len(running) < size:
            running.append(pool.submit(advance, waiting.pop(0), end, seconds))
        for future in pool.wait(list(running)):
            running.remove(future)
            stretch = future.result()
            record(stretch)
            if stretch.chain.done < end:
                waiting.append(stretch.chain)
