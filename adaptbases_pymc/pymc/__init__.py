"""The field, its Ops and its step methods: the only place that knows PyMC."""

from .adaptive_field import AdaptiveField
from .step import AdaptiveStep
from .time_field import SpaceTimeField

__all__ = ["AdaptiveField", "AdaptiveStep", "SpaceTimeField"]
