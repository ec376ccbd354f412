"""A press as the browser sees and changes it, and the rules that keep secrets out of its reach."""

import copy
import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    SecretStr,
    field_validator,
    model_validator,
)

from presswatch._app.setup.config_file import Snapshot
from presswatch._app.setup.mistakes import Mistake, UnusableError, checked, unusable
from presswatch._app.setup.toml_edit import Data
from presswatch._model.settings.defaults import origin_of, with_defaults
from presswatch._model.settings.monitor import OpenConfig
from presswatch._model.settings.press import Press
from presswatch._model.settings.protocols import protocol_of
from presswatch._model.settings.source import SERIAL, Source
from presswatch._util.errors import InputError, RefusedError
from presswatch._util.toml import parsed, validated

PRIVATE_KEYS = ("password", "cert_file", "key_file", "server_cert_file")
"""Keys of a source that hold a secret, or name a file or a variable of the monitor's machine."""
HIDDEN = "********"

_KEYS = [field.alias or name for name, field in Press.model_fields.items()]
_SERIAL_PORT = re.compile(
    r"COM\d+|/dev/(tty[\w.-]+|cu\.[\w.-]+|pts/\d+|serial/by-(id|path)/\w[\w.:+-]*)"
)


class Draft(BaseModel):
    """One press's settings, as an engineer would have them."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    base: dict[str, JsonValue] | None = None
    """The press as it was fetched, or None for a new one."""
    table: dict[str, JsonValue] | None
    """The press as it should be, or None to remove it."""
    password: Annotated[SecretStr, Field(min_length=1, max_length=200)] | None = None
    """A new one for the PLC. It is only ever text, and never the name of a file or a variable."""

    @field_validator("table")
    @classmethod
    def _in_the_manuals_order(cls, table: Data | None) -> Data | None:
        return table and {key: table[key] for key in [*_KEYS, *table] if key in table}

    @model_validator(mode="after")
    def _is_text(self) -> Self:
        password = self.password and self.password.get_secret_value()
        try:
            json.dumps([self.table, password], ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise ValueError("holds half of a character") from None
        return self


class Filed:
    """The file's presses at one moment. Raises RefusedError if the file is not valid."""

    def __init__(self, path: Path) -> None:
        try:
            self.snapshot = Snapshot.of(path)
            self._data = parsed(self.snapshot.text, path)
            self.config = validated(copy.deepcopy(self._data), OpenConfig, path, origin=origin_of)
        except InputError as error:
            raise RefusedError(
                "The file has a mistake, which must be mended there first: {problem}", problem=error
            ) from None
        self.tables: list[Data] = self._data["press"]

    def shown(self, own: Data) -> Data:
        """A press with the defaults that it inherits, and with nothing private."""
        table = copy.deepcopy(self._inheriting(own))
        if isinstance(table.get("guard"), dict):
            table["guard"] = [table["guard"]]
        elif not table.get("guard"):
            table.pop("guard", None)
        source = table.get("source", {})
        for key in PRIVATE_KEYS:
            source.pop(key, None)
        return table

    def index_of(self, draft: Draft) -> int:
        """The press's place in the file, provided that it is there as the browser last saw it."""
        ids = [table["id"] for table in self.tables]
        if draft.base is None:
            if draft.table is None or draft.table.get("id") in ids:
                raise RefusedError("There is a press with this id already.")
            return len(ids)
        index = ids.index(draft.base["id"]) if draft.base.get("id") in ids else None
        if index is None or self.shown(self.tables[index]) != draft.base:
            raise RefusedError(
                "This press has been changed in the file since you opened it. Nothing was saved; "
                "start again from what the file says now."
            )
        return index

    def own_table(self, draft: Draft) -> Data:
        """What the file would hold for the press. What the draft leaves alone stays as it is."""
        index, wanted = self.index_of(draft), dict[str, Any](draft.table or {})
        if isinstance(wanted.get("guard"), dict):
            wanted["guard"] = [wanted["guard"]]
        identity: Data = {key: str(wanted[key]) for key in ("id", "kind") if key in wanted}
        own = copy.deepcopy(self.tables[index]) if draft.base else identity
        _require_allowed(self.shown(own), wanted)
        # In rounds, since which defaults apply depends on the press's own keys.
        for decline in (False, False, False, True):
            _patch(own, self.shown(own), wanted, decline=decline)
        if key := next((key for key, _, _ in changes(self.shown(own), wanted)), None):
            raise RefusedError("{key} is set under [defaults]. Change it in the file.", key=key)
        self._settle_login(own, wanted.get("source", {}), draft.password)
        return own

    def press(self, own: Data, *, password_typed: bool, **stand_ins: Any) -> Press:
        """The validated press, provided that it sends no stored password to a new place."""
        press = checked(self._inheriting(own) | stand_ins, Press, self.snapshot.path)
        if press.source:
            self._require_known_place(press.source, password_typed=password_typed)
        return press

    def mistakes(self, draft: Draft) -> list[Mistake]:
        """All that keeps the draft from validating, including what is still to be entered."""
        try:
            checked(self._inheriting(self.own_table(draft)), Press, self.snapshot.path)
        except UnusableError as error:
            return error.mistakes
        except RefusedError:
            # That is no one key's fault, and the review will give it.
            pass
        return []

    def connection(self, draft: Draft) -> Source:
        """How the draft reaches its PLC, before any signal is known. Its buffer is a stand-in."""
        table = self._inheriting(self.own_table(draft)).get("source", {})
        kept = {key: value for key, value in table.items() if key not in ("signals", "buffer")}
        place = tomllib.loads(protocol_of(str(table.get("url"))).example)
        source = checked(kept | {"buffer": place}, Source, self.snapshot.path, "source")
        self._require_known_place(source, password_typed=draft.password is not None)
        return source

    def _inheriting(self, own: Data) -> Data:
        table: Data = with_defaults(self._data | {"press": [own]})["press"][0]
        return table

    def _settle_login(self, own: Data, wanted: Data, password: SecretStr | None) -> None:
        """Keeps the source's private keys for as long as they apply."""
        source = _table(own.get("source"))
        if "password" not in protocol_of(str(wanted.get("url"))).source_keys:
            for key in PRIVATE_KEYS:
                source.pop(key, None)
        elif password:
            own["source"] = source | {"password": password.get_secret_value()}
        elif "username" not in wanted:
            source.pop("password", None)
            if "password" in self._inheriting(own)["source"]:
                own["source"] = source | {"password": False}

    def _require_known_place(self, source: Source, *, password_typed: bool) -> None:
        known = [p.source for p in self.config.press if p.source and p.source.url == source.url]
        stored = source.password and not password_typed
        if stored and all(other.password != source.password for other in known):
            raise RefusedError("The stored password is not sent to a new address. Type it again.")
        # The serial library would open any file, and takes URLs that write to one.
        device = source.url.removeprefix(SERIAL)
        if source.url.startswith(SERIAL) and not (known or _SERIAL_PORT.fullmatch(device)):
            raise RefusedError("Name a serial port, such as /dev/ttyUSB0 or COM3.")


def changes(old: Data, new: Data) -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key whose value differs, with the old value and the new."""
    before, after = dict(_leaves(old)), dict(_leaves(new))
    for key in before | after:
        if before.get(key) != after.get(key):
            yield key, before.get(key), after.get(key)


def without_secrets(own: Data) -> Data:
    """The file's table for a press, fit to be offered as text."""
    table = copy.deepcopy(own)
    password = _table(table.get("source")).get("password")
    if password and not _table(password).keys() & {"env", "file"}:
        table["source"]["password"] = HIDDEN
    return table


def _leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if path == "guard" and isinstance(node, list):
        node = node[0] if len(node) == 1 else {str(n): guard for n, guard in enumerate(node, 1)}
    if not isinstance(node, dict) or _is_place(path):
        yield path, node
        return
    for key, child in node.items():
        yield from _leaves(child, f"{path}.{key}".lstrip("."))


def _is_place(path: str) -> bool:
    return path == "source.buffer" or path.startswith("source.signals.")


def _require_allowed(base: Data, wanted: Data) -> None:
    guards = wanted.get("guard", [])
    tables = [wanted.get("source", {}), wanted.get("permit", {})]
    if not isinstance(guards, list) or not all(isinstance(t, dict) for t in tables + guards):
        raise unusable("source and permit are tables, and guard is a list of tables")
    if any(base.get(key) != wanted.get(key) for key in ("id", "kind")):
        # Its alarms and its evidence go by these.
        raise RefusedError("A press keeps its id and its kind. Add another press instead.")
    private = [f"source.{key}" for key in PRIVATE_KEYS if key in wanted.get("source", {})]
    written = [
        f"permit.{key}"
        for key in ("bit", "heartbeat")
        if base.get("permit", {}).get(key) != wanted.get("permit", {}).get(key)
    ]
    for key in private + written:
        raise RefusedError("{key} can be set only in the file.", key=key)


def _patch(own: Data, base: Data, wanted: Data, *, decline: bool, path: str = "") -> None:
    """Makes in `own` the changes that lead from `base` to `wanted`.

    With `decline`, a key that must go is set to false, which does without its default.
    """
    for key in base | wanted:
        old, new, here = base.get(key), wanted.get(key), f"{path}.{key}".lstrip(".")
        if old == new:
            continue
        if new is None and decline:
            own[key] = False
        elif new is None:
            own.pop(key, None)
        elif here == "guard":
            _patch_guards(own, old or [], new, decline=decline)
        elif isinstance(new, dict) and not _is_place(here):
            own[key] = _table(own.get(key))
            _patch(own[key], _table(old), new, decline=decline, path=here)
        else:
            own[key] = copy.deepcopy(new)


def _patch_guards(own: Data, base: list[Data], wanted: list[Data], *, decline: bool) -> None:
    written = own.get("guard") or {}
    guards = written if isinstance(written, list) else [written]
    if len(guards) == len(base) == len(wanted):
        for guard, old, new in zip(guards, base, wanted, strict=True):
            _patch(guard, old, new, decline=decline, path="guard")
    else:
        kept = list(zip(guards, base, strict=True)) if len(guards) == len(base) else []
        # The others start empty, and the next round adds what they do not inherit.
        guards = [next((dict(g) for g, old in kept if old == new), {}) for new in wanted]
    own["guard"] = guards if len(guards) != 1 or isinstance(written, list) else guards[0]


def _table(value: Any) -> Data:
    return value if isinstance(value, dict) else {}
