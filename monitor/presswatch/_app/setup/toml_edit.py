"""Changes one press in the text of a configuration, and leaves the rest as it was written."""

import contextlib
import re
import tomllib
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Item, Table

from presswatch._util.errors import RefusedError

Data = dict[str, Any]

NO_PRESSES = "press = []\n"
_NO_PRESSES = re.compile(r"^press *= *\[ *\][ \t]*\n*", re.MULTILINE)
_HEADER = re.compile(r"""\s*\[(\[?)\s*["']?([\w-]+)["']?\s*([.\]])""")
_COMMENTS = r"(?:[ \t]*#.*\n)+"
_PLACES = ("signals", "permit")
"""The tables whose values are addresses, which read best on one line each."""


def press_text(table: Data) -> str:
    """One `[[press]]`, with its tables."""
    return tomlkit.dumps({"press": _item("", "press", [table])})


def with_press(text: str, index: int, table: Data | None) -> str:
    """Puts a press at this place in the list, which may be after the last. None removes it."""
    expected = tomllib.loads(text)
    presses = expected["press"]
    with contextlib.suppress(TOMLKitError, ValueError, LookupError):
        if table is None:
            edited = _removed(text, index, is_last=len(presses) == 1)
        elif index == len(presses):
            edited = f"{_NO_PRESSES.sub('', text).rstrip()}\n\n{press_text(table)}"
        else:
            before, own, after = _split(text, index)
            document: Any = tomlkit.parse(own)
            _update(document["press"][0], "press", presses[index], table)
            edited = f"{before}{document.as_string().rstrip()}\n{after}"
        presses[index : index + 1] = [table] if table else []
        # Read back by the monitor's own parser, so that no odd layout can change another value.
        if tomllib.loads(edited) == expected:
            return edited
    raise RefusedError("This file's layout cannot be changed from here. Edit it by hand.")


def _split(text: str, index: int) -> tuple[str, str, str]:
    """The text before a press, its own, and that after it.

    To tomlkit, the comments that introduce the next table would be part of this one.
    """
    lines = re.findall(r".*\n|.+", text)
    own: list[int] = []
    number, inside = -1, False
    for place, line in enumerate(lines):
        if header := _HEADER.match(line):
            number += header.groups() == ("[", "press", "]")
            inside = header[2] == "press" and number == index
        if inside and line.lstrip()[:1] not in ("", "#"):
            own.append(place)
    start, end = own[0], own[-1] + 1
    return "".join(lines[:start]), "".join(lines[start:end]), "".join(lines[end:])


def _removed(text: str, index: int, *, is_last: bool) -> str:
    """Without the press, and the comments that stand right above it."""
    before, _, after = _split(text, index)
    text = re.sub(rf"(?<=\n\n){_COMMENTS}\Z", "", before) + after.lstrip("\n")
    if not is_last:
        return text
    # A key of the file itself must come before every table.
    first_table = re.search(rf"(?:(?<=\n\n){_COMMENTS})?^[ \t]*\[", text, re.MULTILINE)
    place = first_table.start() if first_table else len(text)
    return f"{text[:place]}{NO_PRESSES}\n{text[place:]}"


def _update(node: Any, name: str, old: Data, new: Data) -> None:
    """Touches only the values that differ, so that the others keep their comments."""
    for key in old.keys() - new.keys():
        del node[key]
    for key, value in new.items():
        before = old.get(key)
        if value == before:
            continue
        is_line = isinstance(node.get(key), InlineTable)
        if isinstance(value, dict) and isinstance(before, dict) and not is_line:
            _update(node[key], key, before, value)
        elif isinstance(node.get(key), AoT) and isinstance(value, list) and value:
            _update_each(node[key], key, list(before or ()), value)
        elif is_line or isinstance(node, InlineTable):
            node[key] = _inline(value)
        else:
            node[key] = _item(name, key, value)


def _update_each(tables: AoT, name: str, old: list[Data], new: list[Data]) -> None:
    while len(old) > len(new):
        gone = next((n for n, table in enumerate(old) if table not in new), -1)
        del tables[gone], old[gone]
    for node, before, value in zip(tables, old, new, strict=False):
        _update(node, name, before, value)
    for value in new[len(old) :]:
        tables.append(_table(name, value))


def _item(parent: str, key: str, value: Any) -> Item:
    if isinstance(value, dict) and parent not in _PLACES and key not in ("buffer", "password"):
        return _table(key, value)
    if key in ("press", "guard") and value:
        tables = tomlkit.aot()
        for table in value:
            tables.append(_table(key, table))
        return tables
    return _inline(value)


def _table(name: str, values: Data) -> Table:
    table = tomlkit.table()
    items = {key: _item(name, key, value) for key, value in values.items()}
    for key in sorted(items, key=lambda key: isinstance(items[key], Table | AoT)):
        table[key] = items[key]
    return table


def _inline(value: Any) -> Item:
    return tomlkit.value(_one_line(value))


def _one_line(value: Any) -> str:
    """With spaces inside the braces, as the manual writes them."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_one_line(v)}" for key, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_one_line, value))}]"
    return str(tomlkit.item(value).as_string())
