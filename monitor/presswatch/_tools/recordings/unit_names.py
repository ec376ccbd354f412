"""The units that files state, by their usual spellings."""

import re

from presswatch._sources.tables.cells import plain

TIME_MS = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "ns": 1e-6, "min": 60_000.0}
LENGTH_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 1e-3, "in": 25.4}
ANGLE_DEG = {"deg": 1.0, "rad": 57.29577951308232, "rev": 360.0}
ELECTRIC = {"V": 1.0, "mV": 1e-3, "mA": 1.0}
"""With the size of each in V, or in mA."""

_SPELLINGS = {
    "s": "s sec secs second seconds seg segundo segundos sek sekunden",
    "ms": "ms msec millis millisecond milliseconds milissegundos",
    "us": "us usec micros microsecond microseconds",
    "ns": "ns nsec nanosecond nanoseconds",
    "min": "min minute minutes minuto minutos",
    "V": "v volt volts vdc",
    "mV": "mv millivolt millivolts",
    "mA": "ma",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "cm": "cm",
    "m": "m",
    "um": "um",
    "in": "in inch inches",
    "deg": "deg degree degrees graus",
    "rad": "rad",
    "rev": "rev revs revolutions turns voltas",
    "count": "count counts ticks sequence",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_SUFFIX = re.compile(r"(.*?)(?:[\[(]([^\[\]()]+)[\])]|(?:/|_|\bin | )\s*([^\s_/\[(]+))\s*")


def unit_of(text: str) -> str | None:
    """The unit that is the whole of a cell, such as `(mV)`."""
    return "deg" if text.strip("[]() ") in ("°", "º") else _UNITS.get(plain(text[:40]))


def split_unit(name: str) -> tuple[str, str | None]:
    """A name without its unit, and that unit: from `CH1 (V)`, `t / s`, `C1 in V` or `ram_mm`."""
    found = _SUFFIX.fullmatch(name[:200])
    unit = unit_of(found[2] or found[3]) if found else None
    # `Valve in`, `Motor M` and `CH1 min` have no unit.
    if not (found and unit) or (found[3] and unit in ("in", "m", "min", "rev")):
        return name, None
    return found[1].strip(" /"), unit
