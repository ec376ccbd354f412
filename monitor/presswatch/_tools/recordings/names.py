"""Which column is which signal."""

import functools
import re
from collections.abc import Container, Iterable, Sequence

from presswatch._model.settings.source import FLAGS, NUMBERS
from presswatch._sources.tables.cells import plain
from presswatch._sources.tables.table import listed, shown
from presswatch._tools.recordings.unit_names import TIME_MS, split_unit, unit_of
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

PULSES = ("a", "b", "index")
EXTRAS = ("jitter_ms", "skew_ms", "brake_clock", "lag_low_ms", "lag_high_ms", "drift_ms")
"""What `presswatch record` adds."""
SIGNALS = ("position", *FLAGS, *PULSES, *EXTRAS, *NUMBERS)
TIME_KEYS = ("time_ms", "time_s", "time_us", "time_ns", "time")

_TIME = re.compile(
    r"(?:date|clock|raw|rel|relative|elapsed|sample)?_?time(?:_?stamp)?|tempo|tiempo|temps|hora|zeit"
    r"|elapsed|t|x|x_axis|x_value"
)
_JOINED_TIME = re.compile(r"(?:time(?:stamp)?|tempo|t)(ms|us|ns|sec|s)|(millis|micros|\w*seconds?)")
_COUNTER = re.compile(
    r"(sample|cycle|record|row|point|scan)?s?_?(index|idx|number|no|nr|id)?|n|seq"
)
_TYPE = re.compile(r"\s*:\s*(?:BOOL|BIT|BYTE|[DL]?WORD|U?[SDL]?INT\d*|L?REAL)$", re.IGNORECASE)
_ALIASES = {
    "position": (
        *("position", "positioncounts", "posicao", "crankposition", "ramposition"),
        *("crankangle", "displacement", "deslocamento"),
    ),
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
            signals = ", ".join((*TIME_KEYS, *SIGNALS))
            raise InputError(
                Phrase(
                    "--column {text}: write SIGNAL=NAME, where SIGNAL is one of {signals}",
                    text=shown(pair),
                    signals=signals,
                )
            )
        if key in chosen or (key in TIME_KEYS and chosen.keys() & TIME_KEYS):
            raise InputError(
                Phrase("--column {key}: this signal is given twice; keep one", key=key)
            )
        chosen[key] = name
    return chosen


def unit_ms(time_name: str) -> float | None:
    """The unit that a time column's name states."""
    return TIME_MS.get(_as_time(time_name)[1] or "")


def is_time(name: str) -> bool:
    return _as_time(name)[0]


def is_counter(name: str) -> bool:
    """Whether it is what a column of the rows' numbers is called."""
    return name == "#" or bool(plain(name) and _COUNTER.fullmatch(plain(name[:200])))


def _as_time(name: str) -> tuple[bool, str | None]:
    bare, unit = split_unit(re.sub(r"\s*[\[(][^\[\]()]*UTC[^\[\]()]*[\])]$", "", _untyped(name)))
    if unit in TIME_MS and not bare:
        return True, unit
    if found := _JOINED_TIME.fullmatch(plain(bare)):
        unit = unit_of(found[1] or found[2])
        return unit is not None, unit
    return (unit is None or unit in TIME_MS) and bool(_TIME.fullmatch(plain(bare))), unit


def _untyped(name: str) -> str:
    return _TYPE.sub("", name[:200])


def _stem(name: str) -> str:
    """A name without its path, address, type and unit: `"DB".Brake[%Q0.1]` is `brake`."""
    bare = re.sub(r"[\[(][^\[\]()]*[\])]\s*$", "", split_unit(_untyped(name))[0])
    return plain(re.split(r"[.:]", bare.strip(" .:*"))[-1]).replace("_", "")


def _is_signal(name: str, signal: str) -> bool:
    unit = split_unit(_untyped(name))[1] if signal in EXTRAS else None
    return _stem(name) + (unit or "") in _ALIASES.get(signal, (signal.replace("_", ""),))


def _spellings(name: str) -> tuple[str, str, str, str]:
    """The ways in which a user may give a name, from the strictest."""
    bare = split_unit(_untyped(name).rpartition("[")[0] or _untyped(name))[0]
    return name, plain(name), plain(bare), _stem(name)


def is_known(name: str, chosen: dict[str, str]) -> bool:
    if name and any(plain(w) in _spellings(name)[1:] for w in chosen.values() if plain(w)):
        return True
    return is_time(name) or any(_is_signal(name, signal) for signal in SIGNALS)


class Names:
    """A file's column names, and the user's choices among them. Errors lack the file's name."""

    def __init__(
        self,
        names: Sequence[str],
        chosen: dict[str, str],
        others: Sequence[Sequence[str]] = (),
        *,
        bits: Container[str] = (),
        by_curtain: bool = False,
    ) -> None:
        """`others` are each column's further names. The signals in `bits` may share a column.

        With `by_curtain`, `guard_clear` can stand in for the brake.
        """
        self.names, self._others, self._by_curtain = names, others, by_curtain
        self._chosen = {key: self._find(key, name) for key, name in chosen.items()}
        shared = [at for key, at in self._chosen.items() if key not in bits]
        if len(set(shared)) < len(shared):
            raise self.error(Phrase("--column gives one column to two signals"))

    def chosen_time(self) -> tuple[int, float | None] | None:
        """The place of the time column that the user chose, and the unit that they gave, in ms."""
        for key in self._chosen.keys() & TIME_KEYS:
            return self._chosen[key], unit_ms(key)
        return None

    def candidates(self) -> dict[str, list[int]]:
        """The columns that each signal may be in, by the user's choice or else by their names."""
        found = {key: [at] for key, at in self._chosen.items() if key in SIGNALS}
        pulses = bool(found.keys() & {"a", "b"})
        for signal in SIGNALS:
            if signal in found or (signal == "position" and pulses):
                continue
            if signal in PULSES and "position" in found:
                continue
            # A first column called Index numbers the rows.
            free = [at for at in self._free() if at or not is_counter(self.names[0])]
            places = [at for at in free if _is_signal(self.names[at], signal)] or [
                at for at in free if any(_is_signal(n, signal) for n in self._others_of(at))
            ]
            if places:
                found[signal] = places
        return found

    def signals(self) -> dict[str, int]:
        """Each signal's column. Raises InputError unless they make up a recording."""
        candidates = self.candidates()
        if several := [signal for signal, places in candidates.items() if len(places) > 1]:
            raise self._untold(several[:1])
        found = {signal: places[0] for signal, places in candidates.items()}
        command = "brake"
        if self._by_curtain and "guard_clear" in found and "brake" not in self._chosen:
            command = "guard_clear"
            found.pop("brake", None)
        if "position" in found and found.keys() & PULSES:
            raise self.error(Phrase("--column takes either position, or a, b and index"))
        needed = ("a", "b", command) if found.keys() & {"a", "b"} else ("position", command)
        if missing := [signal for signal in needed if signal not in found]:
            raise self._untold(missing)
        return found

    def error(self, problem: str) -> InputError:
        return InputError(
            Phrase(
                "{problem}. The columns found: {names}",
                problem=problem,
                names=listed(filter(None, self.names)),
            )
        )

    def _untold(self, signals: list[str]) -> InputError:
        options = " ".join(f"--column {signal}=NAME" for signal in signals)
        pulses = Phrase(" (for pulses, a=NAME and b=NAME)") if "position" in signals else ""
        names = functools.reduce(
            lambda one, other: Phrase("{one} or {other}", one=one, other=other), signals
        )
        return self.error(
            Phrase(
                "cannot tell the column of {names}; add {options}{pulses}",
                names=names,
                options=options,
                pulses=pulses,
            )
        )

    def _free(self) -> list[int]:
        return [
            at for at, name in enumerate(self.names) if name and at not in self._chosen.values()
        ]

    def _others_of(self, at: int) -> Sequence[str]:
        return self._others[at] if at < len(self._others) else ()

    def _find(self, key: str, wanted: str) -> int:
        if re.fullmatch(r"#[1-9][0-9]{0,3}", wanted) and int(wanted[1:]) <= len(self.names):
            return int(wanted[1:]) - 1
        own = list(enumerate(self.names))
        others = [(at, name) for at, _ in own for name in self._others_of(at)]
        loose = plain(wanted) or wanted
        for names in (own, others):
            forms = [(at, _spellings(name)) for at, name in names]
            for form, text in enumerate((wanted, loose, loose, loose.replace("_", ""))):
                places = sorted({at for at, spellings in forms if spellings[form] == text})
                if len(places) == 1:
                    return places[0]
                if places:
                    raise self.error(
                        Phrase(
                            "--column {key}: several columns are called {name}; give its place "
                            "instead, such as {key}=#{place}",
                            key=key,
                            name=shown(wanted),
                            place=places[0] + 1,
                        )
                    )
        raise self.error(
            Phrase("--column {key}: no column is called {name}", key=key, name=shown(wanted))
        )
