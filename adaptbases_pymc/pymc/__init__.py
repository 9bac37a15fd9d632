"""The Ops, the step methods, and the fields as a user's own PyMC model takes them."""

from .adaptive_field import AdaptiveField
from .step import AdaptiveStep
from .time_field import SpaceTimeField

__all__ = ["AdaptiveField", "AdaptiveStep", "SpaceTimeField"]
