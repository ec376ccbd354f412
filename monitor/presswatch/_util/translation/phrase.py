"""English text that keeps its key and values, so that it can be translated where it is shown."""

import json
from collections.abc import Iterator
from numbers import Real
from typing import Any, Self


class Phrase(str):
    """`Phrase("no reply from {where}", where=url)` is its English text wherever a str is needed.

    A value may be another phrase. Joining or slicing gives a plain str, which stays English.
    """

    key: str
    values: dict[str, Any]

    def __new__(cls, key: str, /, **values: Any) -> Self:
        values = {name: v if isinstance(v, Real) else str(v) for name, v in values.items()}
        phrase = super().__new__(cls, key.format(**values) if values else key)
        phrase.key, phrase.values = key, values
        return phrase

    def __str__(self) -> str:
        # So that str(error) gives back the phrase that the error was raised with.
        return self


def dump_with_phrases(data: dict[str, Any]) -> str:
    """JSON with English texts, and their keys and values beside them for `restore_phrases`."""
    phrases = {phrase: [phrase.key, phrase.values] for phrase in _phrases_in(data)}
    data = data | {"phrases": phrases} if phrases else data
    return json.dumps(data, separators=(",", ":"), default=float)


def restore_phrases(data: Any) -> Any:
    """Undoes `dump_with_phrases` on parsed JSON. Other data is returned as it is."""
    if not isinstance(data, dict) or "phrases" not in data:
        return data

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: restored(item) for name, item in value.items()}
        if isinstance(value, list):
            return [restored(item) for item in value]
        if isinstance(value, str) and value in data["phrases"]:
            key, values = data["phrases"][value]
            return Phrase(key, **restored(values))
        return value

    return restored({name: item for name, item in data.items() if name != "phrases"})


def _phrases_in(value: Any) -> Iterator[Phrase]:
    if isinstance(value, Phrase):
        # A key of one bare field would make the phrase its own value.
        if value not in value.values.values():
            yield value
        yield from _phrases_in(value.values)
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _phrases_in(item)
