"""What the user says about a recording, beyond what the file states."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from presswatch._model.settings.source import FLAGS
from presswatch._tools.recordings.names import PULSES, parse_choices
from presswatch._util.errors import InputError


@dataclass(frozen=True, slots=True)
class Options:
    columns: dict[str, str] = field(default_factory=dict)
    inverted: frozenset[str] = frozenset()
    sheet: str | None = None
    start_deg: float | None = None
    on_change: bool = False
    decimal: str | None = None


def parse_options(
    *,
    column: Iterable[str] | None = None,
    invert: Iterable[str] | None = None,
    start_angle_deg: float | None = None,
    on_change: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Options:
    """The options as they are typed, on the command line or in a form. Raises InputError."""
    inverted = frozenset(name.lower() for name in invert or ())
    if inverted - {*FLAGS, *PULSES}:
        raise InputError(f"--invert takes one of {', '.join((*FLAGS, *PULSES))}")
    if start_angle_deg is not None and not -360 <= start_angle_deg <= 360:
        raise InputError("--start-angle-deg should be from -360 to 360, with 0 at top dead centre")
    columns = parse_choices(column or ())
    return Options(columns, inverted, sheet, start_angle_deg, on_change, decimal)
