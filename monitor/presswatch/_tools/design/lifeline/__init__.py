"""A horizontal lifeline, by Sulowski's method."""

from presswatch._tools.design.lifeline.inputs import Inputs
from presswatch._tools.design.lifeline.working import calculate

__all__ = ["Inputs", "calculate"]
