"""What the shared checks need to know of the part that moves."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Axis:
    """A crank or a ram. Lengths are in its own unit, degrees or mm, and speeds in that per ms."""

    travel_key: str
    """The name of a length in an alarm's details."""
    count: float
    motion: float
    """More than flicker and backlash."""
    leap: float
    """A smaller step is never a jump, and a larger one is always looked at."""
    impossible_speed: float
    row_ms: float
    """The checks need a row at least this often."""
    still_ms: float
    """How long it may be told to move, with no motion seen."""
    longest_repeat_ms: float = math.inf
    """A count that is held for longer is at rest, and not a gateway's stale repeat."""
    longest_gap_ms: float = math.inf
    """In a longer gap it may have moved and come back."""
    dwells: bool = False
    """Once it has moved, it may stand while it is still told to move."""
