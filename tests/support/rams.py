"""A hydraulic press for tests and benchmarks."""

import tomllib

from _presswatch_sim import HydraulicPress, HydraulicSettings
from presswatch._model.settings.press import Press
from tests.support.bench import Bench
from tests.support.presses import ROOT, merged

EXAMPLE = ROOT / "config" / "hydraulic.toml"
POLLED = {
    "poll_ms": 5,
    "buffer": None,
    "signals": {
        "position": {"holding": 8, "type": "int32"},
        "brake": {"holding": 1, "bit": 0},
        "guard_clear": {"holding": 1, "bit": 1},
        "clock": {"holding": 2, "type": "uint32"},
        "brake_clock": {"holding": 4, "type": "uint32"},
    },
}


def ram_table(**changes):
    return merged(tomllib.loads(EXAMPLE.read_text())["press"][0], {"id": "p1"} | changes)


def ram(**changes):
    """The example press: 200 mm/s, 173 ms permitted."""
    return Press.model_validate(ram_table(**changes))


def ram_bench(machine=None, dated=False, **watched):
    """Its curtain is tripped in every stroke, unless `machine` says otherwise."""
    bench = Bench(watched=ram(**watched), dated=dated)
    settings = HydraulicSettings().changed(operator={"trip_every": 1, "dwell_ms": 300})
    bench.machine = HydraulicPress(settings.changed(**machine or {}))
    return bench
