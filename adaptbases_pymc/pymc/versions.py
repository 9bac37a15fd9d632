"""The differences between PyMC 5 (PyTensor 2, ArviZ 0) and PyMC 6 (PyTensor 3, ArviZ 1)."""

from collections.abc import Mapping
from typing import Any

import arviz
import numpy as np
import pymc as pm
import xarray as xr
from pymc.step_methods.compound import BlockedStep, CompoundStep
from pytensor.graph.op import Op

from .._util.hints import InferenceData


def inference_data(groups: Mapping[str, xr.Dataset]) -> InferenceData:
    """The container that the installed ArviZ reads."""
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def register(step: type) -> None:
    """Let a bare `pm.sample()` choose `step`. In place, since PyMC holds the list under several names."""
    methods = getattr(pm.sampling.mcmc, "STEP_METHODS", None) or pm.STEP_METHODS
    if step not in methods:
        methods.append(step)


def start_chain(step: BlockedStep | CompoundStep, rng: np.random.Generator, tune: int, draws: int) -> None:
    if hasattr(step, "setup_chain"):
        step.setup_chain(rng, tune, draws)
    else:
        step.set_rng(rng)
    if hasattr(step, "reset_tuning"):
        step.reset_tuning()


class PortableOp(Op):
    """Subclasses define `shapes(input_shapes)` and, if differentiable, `gradients(inputs, weights)`."""

    def infer_shape(self, *arguments: object) -> list:
        return self.shapes(arguments[-1])

    def _gradients(self, inputs: list, outputs: list, weights: list) -> list:
        return self.gradients(inputs, weights[0])

    def gradients(self, inputs: list, weights: Any) -> list:
        raise NotImplementedError(f"{self} has no gradient.")

    if hasattr(Op, "pullback"):
        pullback = _gradients
    else:
        L_op = _gradients
