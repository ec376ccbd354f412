"""Keeps every scan of a run, whatever the link did to it, as a trace that `analyze` reads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from _presswatch_sim import HydraulicPress, SimulatedPress
from _presswatch_sim.encoder import published
from _presswatch_sim.hydraulic.press import RamScans
from _presswatch_sim.scans import Stretch
from presswatch._util.errors import InputError

_RAM_SIGNALS = ("position", "brake", "guard_clear", "emergency", "force_kn", "mode", "die")


class Trace:
    """A run's signals, written only afterwards, so that no disk holds up the press."""

    def __init__(self, press: SimulatedPress | HydraulicPress) -> None:
        self._press, self._start_ms = press, press.now_ms
        self._blocks: list[Stretch | RamScans] = []
        self._pass_on: Callable[[Any], object] | None = press.on_scans
        press.on_scans = self._keep

    def write(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("w", encoding="utf-8") as file:
                for number, scans in enumerate(self._blocks):
                    columns = {"time_ms": (scans.time_ms - self._start_ms).round(3)}
                    columns |= self._signals(scans)
                    if not number:
                        file.write(",".join(columns) + "\n")
                    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
                    line = ",".join(["%.10g"] * len(columns)) + "\n"
                    file.write(line * len(rows) % tuple(rows.flat))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def _signals(self, scans: Stretch | RamScans) -> dict[str, Any]:
        if isinstance(scans, RamScans):
            return {name: getattr(scans, name) for name in _RAM_SIGNALS}
        assert isinstance(self._press, SimulatedPress)
        flags = {name: getattr(scans, name) for name in ("brake", "guard_clear", "top_stop")}
        position = published(self._press.settings.encoder, scans.counts)
        return {"position": position, **flags, **scans.extras._asdict()}

    def _keep(self, scans: Stretch | RamScans) -> None:
        self._blocks.append(scans)
        if self._pass_on:
            self._pass_on(scans)
