"""The settings that were found, with the evidence for them and the doubts about them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from presswatch._model.settings.source import CARRIED_BY_BUFFER
from presswatch._tools.discovery.table import Keys
from presswatch._util.translation import Translator

_MOST_NAMES = 5


@dataclass
class Report:
    signals: dict[str, Keys] = field(default_factory=dict)
    encoder: Keys = field(default_factory=dict)
    buffer: Keys | None = None
    evidence: list[tuple[str, str]] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def sure(self) -> bool:
        return bool(self.encoder and not self.doubts)

    def found(self, signal: str, keys: Keys, why: str) -> None:
        self.signals[signal] = keys
        self.note(signal, why)

    def note(self, signal: str, text: str) -> None:
        self.evidence.append((signal, text))

    def doubt(self, text: str) -> None:
        self.doubts.append(text)

    def source(self, connection: Keys) -> Keys:
        """The table `[press.source]`, which may not name a signal that its buffer carries."""
        if self.buffer is None:
            return connection | {"signals": self.signals}
        carried = {*CARRIED_BY_BUFFER, *self.buffer.get("flags", ())}
        signals = {name: keys for name, keys in self.signals.items() if name not in carried}
        return connection | {"poll_ms": 50, "buffer": self.buffer, "signals": signals}

    def as_json(self, connection: Keys, tr: Translator) -> Keys:
        return {
            "sure": self.sure,
            "signals": self.signals,
            "encoder": self.encoder,
            **({"buffer": self.buffer} if self.buffer else {}),
            "source": self.source(connection),
            "evidence": [{"signal": signal, "text": tr(text)} for signal, text in self.evidence],
            "doubts": [tr(text) for text in self.doubts],
        }

    def as_toml(self, connection: Keys, tr: Translator) -> str:
        """Tables to paste under a `[[press]]`, with the evidence and the doubts as comments."""
        remarks = [f"{signal}: {tr(text)}" for signal, text in self.evidence]
        remarks += [tr("NOT SURE: {doubt}", doubt=tr(text)) for text in self.doubts]
        # A name comes from the PLC, and must not end its comment or steer the terminal.
        lines = ["# " + "".join(c if c.isprintable() else " " for c in text) for text in remarks]
        source = self.source(connection)
        signals = source.pop("signals")
        tables = {"encoder": self.encoder, "source": source, "source.signals": signals}
        for name, table in tables.items():
            if table and self.encoder:
                lines += ["", f"[press.{name}]", *(f"{k} = {_toml(v)}" for k, v in table.items())]
        return "\n".join(lines)


def listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:_MOST_NAMES]) + ", …" * (len(unique) > _MOST_NAMES)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
