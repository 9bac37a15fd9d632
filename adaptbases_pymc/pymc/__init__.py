"""The field, its Ops and its step methods: the only place that knows PyMC."""

from .field import AdaptiveField
from .step import AdaptiveStep

__all__ = ["AdaptiveField", "AdaptiveStep"]
