"""What the rig's own monitor is told of the press, unless a file says otherwise."""

from collections.abc import Mapping
from typing import Any

Tables = dict[str, Any]

_CRANK = {
    "strokes_per_minute": 60,
    "stroke_mm": 120,
    "rod_length_mm": 600,
    "encoder": {"counts_per_rev": 4096},
}
_CURTAIN = {"standard": "nr12", "resolution_mm": 14, "response_ms": 12, "control_ms": 15}
# By the simulator's kinds of machine. Each describes that machine with its default settings.
STANDARD_PRESSES: dict[str, Tables] = {
    "clutch-brake": _CRANK
    | {
        "kind": "mechanical",
        "brake": {
            "delay_ms": 30,
            "rise_ms": 40,
            "torque_nm": 2500,
            "inertia_kgm2": 8,
            "gear_ratio": 5,
        },
        "guard": _CURTAIN | {"distance_mm": 500},
    },
    "key-clutch": _CRANK
    | {
        "kind": "key-clutch",
        "guard": {
            "standard": "osha",
            "kind": "two-hand-trip",
            "engaging_points": 4,
            "distance_mm": 1400,
            "response_ms": 0,
            "control_ms": 0,
        },
    },
    "hydraulic": {
        "kind": "hydraulic",
        "speed_mm_s": 200,
        "stroke_mm": 500,
        "rated_force_kn": 343,
        "scale": {"mm_per_count": 0.01, "top_count": 1000, "direction": "up"},
        "guard": _CURTAIN | {"distance_mm": 400},
        "limits": {"overtravel_mm": 18, "slow_from_mm": 255, "slow_modes": [2]},
    },
}

_FLAGS = ("brake", "guard_clear", "top_stop", "emergency", "valve_1", "valve_2")
_RAM_FLAGS = ("brake", "guard_clear", "emergency")
_CLOCKS = {
    "clock": {"holding": 2, "type": "uint32"},
    "brake_clock": {"holding": 4, "type": "uint32"},
}
SOURCE_KEYS = ("poll_ms", "scan_ms", "input_delay_ms", "reply_ms", "lost_ms")
"""The rest is the rig's, so that its monitor never connects to anything but the simulator."""


def source_table(kind: str, read_by: str) -> Tables:
    """Every signal that the simulator serves for this kind of machine."""
    flags = _RAM_FLAGS if kind == "hydraulic" else _FLAGS
    signals: Tables = {"mode": {"holding": 13}, "die": {"holding": 14}}
    if kind == "hydraulic":
        signals["force_kn"] = {"holding": 15, "type": "float32"}
    else:
        signals["air_bar"] = {"holding": 12, "scale": 0.01}
    if read_by == "buffer":
        return {
            "poll_ms": 50,
            "buffer": {"holding": 100, "flags": [*flags[1:]]},
            "signals": signals,
        }
    signals["position"] = {"holding": 0}
    signals |= {name: {"holding": 1, "bit": _FLAGS.index(name)} for name in flags}
    return {
        "signals": signals | (_CLOCKS if read_by == "plc_clock" else {"heartbeat": {"holding": 6}})
    }


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Tables:
    """A table changes only the keys that it names, in each entry of a list of tables."""
    result = dict(base)
    for key, value in changes.items():
        old = result.get(key)
        if isinstance(value, dict) and isinstance(old, dict):
            value = merged(old, value)
        elif isinstance(value, dict) and isinstance(old, list) and old and isinstance(old[0], dict):
            value = [merged(entry, value) for entry in old]
        result[key] = value
    return result
