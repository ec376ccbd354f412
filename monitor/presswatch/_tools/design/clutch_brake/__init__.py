"""A clutch-brake for a key-clutch press, and the distance of the curtain that it allows."""

from presswatch._tools.design.clutch_brake.inputs import Inputs
from presswatch._tools.design.clutch_brake.working import calculate

__all__ = ["Inputs", "calculate"]
