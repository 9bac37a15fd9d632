"""Chains, run in short stretches that any worker can take up.

Between stretches a chain is plain data. That one device gives the progress bar, Ctrl-C, checkpoints, and
clusters that lose workers. Where the stretches end has no effect on the draws.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from pymc.step_methods.compound import CompoundStepState

from .._util.noise import SEED
from .._util.parallel import Pool
from ..model.regression import Regression
from .run_length import NARROW, RETUNE, Goal
from .stepper import Stepper


def _stored(name: str, value: np.ndarray) -> np.ndarray:
    """Most of a fit's size is in the field's arrays, whose rounding is far below their Monte Carlo error."""
    narrow = np.float32 if name.endswith(NARROW) else np.int16 if name.endswith("field_knots") else None
    return np.array(value, narrow)


def _noise_seed(seed: int, chain: int, iteration: int) -> int:
    """Keys what predictions draw from the prior: each row's own term, new groups and new times."""
    return int(np.random.SeedSequence(seed, spawn_key=(chain, iteration)).generate_state(1)[0] >> 1)


@dataclass(frozen=True)
class Chain:
    """`done` counts warm-up too. `steps` is the step methods' state, their random generators included."""

    number: int
    done: int = 0
    point: dict[str, np.ndarray] | None = None
    steps: CompoundStepState | None = None


@dataclass(frozen=True)
class Stretch:
    """A chain after a stretch towards `goal`, and the draws that it kept on the way."""

    chain: Chain
    goal: Goal
    values: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]


@dataclass
class Job:
    regression: Regression
    sampler: str
    tune: int
    sweeps: int
    seed: int
    threads: int
    # Step methods that no thread is using. They are costly to build, and stay in their process.
    idle: list[Stepper] = field(default_factory=list)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"idle": []}


def advance(job: Job, chain: Chain, goal: Goal, seconds: float) -> Stretch:
    """Run `chain` for about `seconds`, and no further than `goal`."""
    try:
        stepper = job.idle.pop()
    except IndexError:
        stepper = Stepper(job.regression, job.sampler, job.sweeps)
    point, done, start = chain.point, chain.done, job.tune + goal.skipped
    end = start + goal.iterations
    if point is None:
        starting, stepping = (np.random.default_rng([job.seed, chain.number, use]) for use in range(2))
        point = job.regression.start(starting)
        stepper.begin(stepping, job.tune, end - job.tune)
    else:
        stepper.steps.sampling_state = chain.steps
    points, statistics, deadline = [], [], time.monotonic() + seconds
    stepper.use_threads(job.threads)
    try:
        while True:
            if goal.skipped and done == start - RETUNE:
                stepper.retune()
            if done == start:
                stepper.steps.stop_tuning()
            point, found = stepper.step(point)
            done += 1
            if done > start and (done - start) % goal.stride == 0:
                points.append({name: _stored(name, value) for name, value in stepper.draw(point).items()})
                statistics.append(found | {SEED: _noise_seed(job.seed, chain.number, done)})
            if done == end or time.monotonic() >= deadline:
                break
    finally:
        stepper.use_threads(1)
    chain = replace(chain, done=done, point=point, steps=stepper.steps.sampling_state)
    job.idle.append(stepper)
    return Stretch(chain, goal, _stacked(points), _stacked(statistics))


def _stacked(records: list[dict]) -> dict[str, np.ndarray]:
    return {name: np.array([record[name] for record in records]) for name in (records[0] if records else ())}


class Trace:
    """The chains and their draws so far."""

    def __init__(self, chains: int, tune: int, goal: Goal, room: int) -> None:
        self.chains, self.tune, self.goal, self.room = [Chain(number) for number in range(chains)], tune, goal, room
        self._groups: tuple[dict[str, np.ndarray], ...] = ({}, {})

    def _kept(self, chain: Chain) -> int:
        return max(chain.done - self.tune - self.goal.skipped, 0) // self.goal.stride

    def aim(self, goal: Goal) -> None:
        """Take up a longer goal, and thin the draws to its stride. A fresh start writes over them."""
        if goal.skipped == self.goal.skipped and (step := goal.stride // self.goal.stride) > 1:
            for values in (values for group in self._groups for values in group.values()):
                for chain in self.chains:
                    thinned = values[chain.number, step - 1 : self._kept(chain) : step]
                    for place, draw in enumerate(thinned):  # one at a time, which needs no copy
                        values[chain.number, place] = draw
        self.goal = goal

    def add(self, stretch: Stretch) -> None:
        self.aim(max(self.goal, stretch.goal, key=lambda goal: (goal.skipped, goal)))
        self.chains[stretch.chain.number] = stretch.chain
        # A checkpoint may replay a stretch from before a fresh start, or from before the draws were thinned.
        if stretch.goal.skipped < self.goal.skipped:
            return
        number, step = stretch.chain.number, self.goal.stride // stretch.goal.stride
        last, end = (
            (stretch.chain.done - self.tune - self.goal.skipped) // stretch.goal.stride,
            self._kept(stretch.chain),
        )
        for stored, new in zip(self._groups, (stretch.values, stretch.statistics), strict=True):
            for name, values in new.items():
                if name not in stored:  # pages that are never written take no memory
                    stored[name] = np.empty((len(self.chains), self.room, *values.shape[1:]), values.dtype)
                wanted = values[(len(values) - last - 1) % step :: step]
                stored[name][number, end - len(wanted) : end] = wanted

    def draws(self) -> list[dict[str, np.ndarray]]:
        """Values and statistics, shape (chain, draw, ...), of the chains that have any, cut to the shortest."""
        counts = {chain.number: self._kept(chain) for chain in self.chains if self._kept(chain)}
        if not counts:
            return [{}, {}]
        length = min(counts.values())
        return [{name: values[list(counts), :length] for name, values in group.items()} for group in self._groups]


def run_chains(pool: Pool, trace: Trace, seconds: float, record: Callable[[Stretch], None]) -> None:
    """Bring every chain to the goal. The chain furthest behind goes next, so that they advance together."""
    end = trace.tune + trace.goal.skipped + trace.goal.iterations
    waiting = [chain for chain in trace.chains if chain.done < end]
    running: list = []
    while waiting or running:
        waiting.sort(key=lambda chain: chain.done)
        size = pool.size()
        while waiting and len(running) < size:
            running.append(pool.submit(advance, waiting.pop(0), trace.goal, seconds))
        for future in pool.wait(list(running)):
            running.remove(future)
            stretch = future.result()
            record(stretch)
            if stretch.chain.done < end:
                waiting.append(stretch.chain)
