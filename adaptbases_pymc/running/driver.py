"""Drives a fit's chains to the end, with a progress bar, a checkpoint, and an ear for Ctrl-C."""

import warnings
from collections.abc import Callable

from .._util.hints import Client
from .._util.parallel import pool
from ..errors import ConvergenceWarning
from ..model.mixing import mixing_of
from ..model.posterior import Posterior
from .chains import Job, Stretch, Trace, advance, run_chains
from .checkpoint import Checkpoint
from .progress import progress
from .run_length import Goal, Plan, RunLength


def run(
    job: Job,
    plan: Plan,
    assemble: Callable[..., Posterior],
    *,
    workers: int,
    client: Client,
    checkpoint: Checkpoint | None,
    progressbar: bool,
) -> Posterior:
    """`assemble(values, statistics)` makes a posterior of the draws so far."""
    chains, tune = plan["chains"], plan["tune"]
    length = RunLength.of(job.regression, chains, plan["draws"])
    trace = Trace(chains, tune, Goal(length.first), length.room)
    for stretch in checkpoint.open(job, plan) if checkpoint else ():
        trace.add(stretch)
    # Long enough that moving a chain's state costs little.
    seconds = 0.5 + len(job.regression.parts[0].rows.xy) / 50_000

    earlier = None
    with progress(progressbar, chains * (tune + length.first), chains * (tune + length.most)) as show:

        def record(stretch: Stretch) -> None:
            trace.add(stretch)
            if checkpoint:
                checkpoint.write(stretch)
            show(sum(chain.done for chain in trace.chains))

        try:
            if client is None and not trace.chains[0].done:
                # Kernels are compiled or loaded once, here, and the workers inherit them.
                record(advance(job, trace.chains[0], trace.goal, 0))
            with pool(job, workers, client) as tasks:
                while True:
                    run_chains(tasks, trace, seconds, record)
                    posterior = assemble(*trace.draws())
                    if (goal := length.after(trace.goal, mixing_of(posterior))) == trace.goal:
                        return posterior
                    # Until a fresh start has draws of its own, Ctrl-C gets these.
                    earlier = trace.draws() if goal.skipped > trace.goal.skipped else None
                    posterior.cache.clear()  # a cycle of references would keep the draws
                    trace.aim(goal)
        except KeyboardInterrupt:
            values, statistics = trace.draws()
            if earlier and not values:
                values, statistics = earlier
            if not values:
                raise
    posterior = assemble(values, statistics)
    posterior.interrupted = True
    message = f"Interrupted: keeping {posterior.shape[1]} draws from each of {posterior.shape[0]} chains."
    warnings.warn(message, ConvergenceWarning, stacklevel=4)
    return posterior
