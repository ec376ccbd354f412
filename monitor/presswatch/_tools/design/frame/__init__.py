"""An H-frame hydraulic press. Its solvers need the `design` extra."""

from presswatch._tools.design.frame.inputs import Inputs
from presswatch._tools.design.frame.working import calculate

__all__ = ["Inputs", "calculate"]
