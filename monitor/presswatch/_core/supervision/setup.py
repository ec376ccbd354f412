"""The settings that a stop test relies on."""

import json
from collections.abc import Iterator
from typing import Any

from presswatch._core.judge.verdict import settings_of
from presswatch._model.settings.press import Press
from presswatch._model.settings.signal import Place

Setup = dict[str, str]
"""Values as JSON, by their keys in the configuration."""

_MEASURED_WITH = (
    *("kind", "serial", "stroke_mm", "standstill_rpm"),
    *(f"encoder.{key}" for key in ("counts_per_rev", "unit", "top_count", "wrap_counts")),
    *(f"scale.{key}" for key in ("mm_per_count", "unit", "top_count", "direction", "wrap_counts")),
    *("encoder.code", "scale.code"),
    *(f"source.{key}" for key in ("unit", "rack", "slot", "buffer", "input_delay_ms")),
    *("source.signals.position", "source.signals.brake"),
)
_CERTIFIED_FOR = ("guard", "strokes_per_minute", "speed_mm_s")
_LABELS = ("name", "model", "location", "poll_ms")
_URL = "source.url"


def machine_of(settings: dict[str, Any], url: str | None = None) -> Setup:
    """The machine and its signals. With any other, a test says nothing."""
    return _picked(settings, _MEASURED_WITH) | ({_URL: json.dumps(url)} if url else {})


def guarding_of(settings: dict[str, Any]) -> Setup:
    """The guards and the speed. With others a test's times still count, but not its certificate."""
    return _picked(settings, _CERTIFIED_FOR)


def present_machine(press: Press) -> Setup:
    return machine_of(settings_of(press), press.source.url if press.source else None)


def changed_keys(then: Setup, now: Setup) -> list[str]:
    """The keys that differ, of those that both know, so a later release may add some."""
    return [key for key, value in then.items() if now.get(key, value) != value]


def differences(running: Press, filed: Press) -> list[str]:
    """The keys in which two presses differ, other than in labels."""
    old, new = (
        dict(flattened(settings_of(press))) | {_URL: press.source and press.source.url}
        for press in (running, filed)
    )
    keys = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
    return [key for key in keys if key.rpartition(".")[2] not in _LABELS]


def flattened(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables and lists, with its dotted key."""
    if not isinstance(node, dict | list):
        yield path.removeprefix("."), node
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
        yield from flattened(child, f"{path}.{key}")


def _picked(settings: dict[str, Any], keys: tuple[str, ...]) -> Setup:
    picked = {}
    for key in keys:
        value: Any = settings
        for part in key.split("."):
            value = (value or {}).get(part)
        picked[key] = json.dumps(_meaning(value), sort_keys=True)
    return picked


def _meaning(value: Any) -> Any:
    """The value without labels, and with each number and Modbus address spelled one way."""
    if isinstance(value, list):
        return [_meaning(item) for item in value]
    if not isinstance(value, dict):
        return float(value) if isinstance(value, int) else value
    if "manual" in value:
        area, address = Place(manual=value["manual"]).location
        value = value | {area: address}
    return {k: _meaning(v) for k, v in value.items() if k not in ("manual", "name", "flags")}
