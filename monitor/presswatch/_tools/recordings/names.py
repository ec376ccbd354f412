"""Which column is which signal."""

import re
from collections.abc import Iterable, Sequence

from presswatch._model.settings.source import FLAGS, NUMBERS
from presswatch._sources.tables.cells import plain
from presswatch._sources.tables.table import listed, shown
from presswatch._util.errors import InputError

PULSES = ("a", "b", "index")
EXTRAS = ("jitter_ms", "skew_ms", "brake_clock", "lag_low_ms", "lag_high_ms", "drift_ms")
"""What `presswatch record` adds."""
SIGNALS = ("position", *FLAGS, *PULSES, *EXTRAS, *NUMBERS)
TIME_KEYS = ("time_ms", "time_s", "time_us", "time_ns", "time")

_UNITS_MS = {
    **dict.fromkeys(("s", "sec", "secs", "seg", "seconds", "segundos"), 1000.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1.0),
    **dict.fromkeys(("us", "usec", "microseconds"), 1e-3),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-6),
}
_TIME = re.compile(
    r"(?:(?:date_?time|time_?stamp|time|tempo|hora|zeit|elapsed|t)"
    rf"(?:_?(?:in_)?(?P<unit>{'|'.join(_UNITS_MS)}))?"
    r"|x_(?P<x>[mun]?s)|(?P<alone>(?:milli|micro|nano)?seconds))"
)
_ALIASES = {
    "position": ("position", "positioncounts", "posicao", "crankposition", "ramposition"),
    "brake": ("brake", "freio"),
    "a": ("a", "enca", "encodera"),
    "b": ("b", "encb", "encoderb"),
    "index": ("z", "index", "encz", "encoderz"),
}


def parse_choices(pairs: Iterable[str]) -> dict[str, str]:
    """Each signal's column name, from the `--column` options."""
    chosen: dict[str, str] = {}
    for pair in pairs:
        key, _, name = (part.strip() for part in pair.partition("="))
        key = key.lower()
        if key not in (*TIME_KEYS, *SIGNALS) or not name:
            raise InputError(
                f"--column {shown(pair)}: write SIGNAL=NAME, where SIGNAL is one of "
                + ", ".join((*TIME_KEYS, *SIGNALS))
            )
        if key in chosen or (key in TIME_KEYS and chosen.keys() & TIME_KEYS):
            raise InputError(f"--column {key}: this signal is given twice; keep one")
        chosen[key] = name
    return chosen


def unit_ms(time_name: str) -> float | None:
    """The unit that a time column's name states."""
    found = _time_match(time_name)
    return _UNITS_MS.get(found["unit"] or found["x"] or found["alone"]) if found else None


def is_time(name: str) -> bool:
    return bool(_time_match(name))


def _time_match(name: str) -> re.Match[str] | None:
    return _TIME.fullmatch(plain(re.sub(r"\[[^\[\]]*UTC\]$", "", name[:200])))


def _stem(name: str) -> str:
    """A name without its path and address: `"DB_Press".Brake[%Q0.1]` is `brake`."""
    bare = re.sub(r"[\[(][^\[\]()]*[\])]\s*$", "", name[:200])
    return plain(re.split(r"[.:]", bare.strip(" .:*"))[-1]).replace("_", "")


def _is_signal(name: str, signal: str) -> bool:
    return _stem(name) in _ALIASES.get(signal, (signal.replace("_", ""),))


def is_known(name: str, chosen: dict[str, str]) -> bool:
    if any(plain(name) == plain(wanted) for wanted in chosen.values()):
        return True
    return is_time(name) or any(_is_signal(name, signal) for signal in SIGNALS)


class Names:
    """A file's column names, and the user's choices among them. Errors lack the file's name."""

    def __init__(self, names: Sequence[str], chosen: dict[str, str]) -> None:
        self._names = names
        self._chosen = {key: self._find(key, name) for key, name in chosen.items()}
        if len(set(self._chosen.values())) < len(chosen):
            raise self.error("--column gives one column to two signals")

    def time(self) -> tuple[int, float | None]:
        """The time column's place, and its unit in ms if that is stated."""
        for key in self._chosen.keys() & TIME_KEYS:
            return self._chosen[key], unit_ms(key) or unit_ms(self._names[self._chosen[key]])
        places = [at for at in self._free() if is_time(self._names[at])]
        places = [at for at in places if unit_ms(self._names[at])] or places
        if len(places) != 1:
            raise self._untold(["time_ms"])
        return places[0], unit_ms(self._names[places[0]])

    def signals(self) -> dict[str, int]:
        found = {key: at for key, at in self._chosen.items() if key in SIGNALS}
        pulses = bool(found.keys() & {"a", "b"})
        for signal in SIGNALS:
            if signal in found or (signal == "position" and pulses):
                continue
            if signal in PULSES and "position" in found:
                continue
            places = [at for at in self._free() if _is_signal(self._names[at], signal)]
            if len(places) > 1:
                raise self._untold([signal])
            if places:
                found[signal] = places[0]
        if "position" in found and found.keys() & PULSES:
            raise self.error("--column takes either position, or a, b and index")
        needed = ("a", "b", "brake") if found.keys() & {"a", "b"} else ("position", "brake")
        if missing := [signal for signal in needed if signal not in found]:
            raise self._untold(missing)
        return found

    def error(self, problem: str) -> InputError:
        return InputError(f"{problem}. The columns found: {listed(filter(None, self._names))}")

    def _untold(self, signals: list[str]) -> InputError:
        options = " ".join(f"--column {signal}=NAME" for signal in signals)
        pulses = " (for pulses, a=NAME and b=NAME)" if "position" in signals else ""
        return self.error(
            f"cannot tell the column of {' or '.join(signals)}; add {options}{pulses}"
        )

    def _free(self) -> list[int]:
        return [
            at for at, name in enumerate(self._names) if name and at not in self._chosen.values()
        ]

    def _find(self, key: str, wanted: str) -> int:
        forms = [(n, plain(n), plain(n.rpartition("[")[0]), _stem(n)) for n in self._names]
        loose = plain(wanted) or wanted
        for form, text in enumerate((wanted, loose, loose, loose.replace("_", ""))):
            places = [at for at, spellings in enumerate(forms) if spellings[form] == text]
            if len(places) == 1:
                return places[0]
            if places:
                raise self.error(f"--column {key}: several columns are called {shown(wanted)}")
        raise self.error(f"--column {key}: no column is called {shown(wanted)}")
