"""`[defaults]`: the keys of `[[press]]` that hold for every press that does not set them.

They are merged into the file's own tables before those are validated. A press is therefore the
same, to its hash, wherever its values were written.
"""

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from pydantic import ValidationError, ValidationInfo

from presswatch._model.settings.press import Guard, Press, foreign_keys
from presswatch._model.settings.protocols import protocol_of
from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import CARRIED_BY_BUFFER, foreign_source_keys
from presswatch._util.toml import Location

Tables = dict[str, Any]

_ADDRESSES = Place.model_fields.keys()


def with_defaults(data: Any) -> Any:
    """A file's tables with the defaults merged into each press. What is malformed is left as is."""
    if not isinstance(data, dict):
        return data
    defaults, presses = data.get("defaults"), data.get("press")
    if not (isinstance(defaults, dict) and isinstance(presses, list)):
        return data
    return data | {"press": [_press(defaults, p) if isinstance(p, dict) else p for p in presses]}


def check_defaults(defaults: Any, info: ValidationInfo) -> None:
    """Refuses an unknown key or a wrong value, even one that every press overrides."""
    if not isinstance(defaults, dict):
        raise ValueError("should be one table, in single brackets")
    if "id" in defaults:
        raise ValueError("id: each press needs its own; remove this key")
    try:
        Press.model_validate(defaults, context=info.context)
    except ValidationError as error:
        # A table may be incomplete here, so rules about a whole table wait for the presses.
        wrong: list[Any] = [
            detail
            for detail in error.errors()
            if detail["type"] != "missing"
            and not (detail["type"] == "value_error" and isinstance(detail["input"], dict))
        ]
        if wrong:
            raise ValidationError.from_exception_data("defaults", wrong) from None


def origin_of(data: Any, location: Location, message: str) -> str | None:
    """What to add to an error's message if a default is among its causes."""
    if location[:1] != ("press",) or len(location) < 2:
        return None
    press, defaults = _at(data, location[:2]), data.get("defaults")
    if not (isinstance(press, dict) and isinstance(defaults, dict)):
        return None
    own, merged = _at(press, location[2:]), _at(_press(defaults, press), location[2:])
    if own is None and merged is not None:
        return "from [defaults]"
    taken = set(_inherited(own, merged))
    if keys := [word for word in dict.fromkeys(re.findall(r"\w+", message)) if word in taken]:
        return f"{', '.join(keys)} from [defaults]"
    return None


def _press(defaults: Tables, own: Tables) -> Tables:
    kind = own.get("kind", defaults.get("kind"))
    suited = {key: value for key, value in defaults.items() if key not in ("id", "guard")}
    for table, keys in foreign_keys(kind).items():
        suited = _without(suited, table, keys)
    if kind == "key-clutch":
        suited.pop("brake", None)
    press = _declined(defaults, _merged(_for_source(suited, own.get("source")), own))
    if "guard" in defaults:
        press["guard"] = _guards(defaults["guard"], own.get("guard"), kind)
    return press


def _merged(defaults: Tables, own: Tables) -> Tables:
    merged = defaults | own
    for key in defaults.keys() & own.keys():
        default, value = defaults[key], own[key]
        if isinstance(default, dict) and isinstance(value, dict):
            # An address's bit, type and inversion say nothing about another address.
            two_addresses = _ADDRESSES & default.keys() and _ADDRESSES & value.keys()
            if not (two_addresses or key == "password"):
                merged[key] = _merged(default, value)
    return merged


def _declined(defaults: Tables, merged: Tables) -> Tables:
    """The press without the keys that it sets to false to do without a default."""
    return {
        key: _declined(_table(defaults, key), value) if isinstance(value, dict) else value
        for key, value in merged.items()
        if value is not False or isinstance(defaults.get(key, False), bool)
    }


def _for_source(defaults: Tables, own: Any) -> Tables:
    """The defaults without what is for another protocol, or for another way to read the PLC."""
    default = defaults.get("source")
    if not (isinstance(default, dict) and isinstance(own, dict)):
        return defaults
    signals: set[str] = set()
    keys: set[str] = set()
    if isinstance(url := own.get("url"), str):
        keys |= foreign_source_keys(url)
        signals |= {k for k, v in _table(default, "signals").items() if _is_foreign(v, url)}
        keys |= {"buffer"} if _is_foreign(default.get("buffer"), url) else set()
    if buffer := _table(own, "buffer"):
        flags = buffer.get("flags")
        signals |= {*CARRIED_BY_BUFFER, *map(str, flags if isinstance(flags, list) else ())}
    elif _table(own, "signals").get("position"):
        keys.add("buffer")
    return _without(_without(defaults, "source", keys), "source.signals", signals)


def _is_foreign(place: Any, url: str) -> bool:
    """Whether this is a place for another protocol than the URL's."""
    has_address = isinstance(place, dict) and bool(_ADDRESSES & place.keys())
    return has_address and place.keys().isdisjoint(protocol_of(url).place_keys)


def _guards(default: Any, own: Any, kind: Any) -> Any:
    """One default guard fills in each of the press's own. Several are taken or replaced whole."""
    defaults = default if isinstance(default, list) else [default]
    if own is False or not all(isinstance(guard, dict) for guard in defaults):
        return own or []
    if own is None:
        trips = [guard for guard in defaults if guard.get("kind") == "two-hand-trip"]
        return trips if kind == "key-clutch" else defaults
    if len(defaults) != 1:
        return own
    if isinstance(own, list):
        return [_guard(defaults[0], guard) for guard in own]
    return _guard(defaults[0], own)


def _guard(default: Tables, own: Any) -> Any:
    """The guard without the defaults that its kind or standard has no use for."""
    if not isinstance(own, dict):
        return own
    guard = _declined(default, default | own)
    if guard.get("kind", "curtain") != "curtain" and "approach" not in own:
        guard.pop("approach", None)
    while (key := _unused_key(guard)) and key not in own:
        del guard[key]
    return guard


def _unused_key(guard: Tables) -> str | None:
    try:
        Guard.model_validate(guard)
    except ValidationError as error:
        if found := re.match(r"Value error, (\w+): has no effect", error.errors()[0]["msg"]):
            return found[1]
    return None


def _table(tables: Tables, key: str) -> Tables:
    return table if isinstance(table := tables.get(key), dict) else {}


def _without(tables: Tables, path: str, keys: set[str]) -> Tables:
    """A copy that lacks these keys in the table at a dotted path."""
    if not path:
        return {key: value for key, value in tables.items() if key not in keys}
    first, _, rest = path.partition(".")
    if not _table(tables, first):
        return tables
    return tables | {first: _without(tables[first], rest, keys)}


def _at(node: Any, location: Location) -> Any:
    for part in location:
        if isinstance(part, str):
            node = node.get(part) if isinstance(node, dict) else None
        elif isinstance(node, list):
            node = node[part] if part < len(node) else None
    return node


def _inherited(own: Any, merged: Any) -> Iterator[str]:
    """The keys, at any depth, that `merged` has and `own` lacks."""
    if isinstance(merged, list):
        for pair in zip_longest(own if isinstance(own, list) else (), merged):
            yield from _inherited(*pair)
    elif isinstance(merged, dict):
        own = own if isinstance(own, dict) else {}
        yield from merged.keys() - own.keys()
        for key, value in merged.items():
            yield from _inherited(own.get(key), value)
