"""The demo's presses, as the simulator runs them and as the monitor is told of them."""

from dataclasses import dataclass

from _presswatch_sim import HydraulicSettings, PlantSettings, PressSettings, TrueRamStop, TrueStop
from _presswatch_sim.serve import Rig
from presswatch._model.records import StopTest

HEADER = "# Written by `presswatch demo`, anew at each start.\n"


@dataclass(frozen=True)
class _Story:
    name: str
    wear: float
    wear_per_stop: float
    final_wear: float


_STORIES = {
    "healthy": _Story("Press 1 (healthy)", 0, 0, 0),
    "wearing": _Story("Press 2 (wearing)", 0.2, 0.006, 0.26),
    "failing": _Story("Press 3 (failing)", 0, 0.05, 0.64),
}

_PRESS = """
[[press]]
id = "{id}"
name = "{name}"
strokes_per_minute = 60
stroke_mm = 120
rod_length_mm = 600
brake = {{ delay_ms = 30, rise_ms = 40, torque_nm = 2500, inertia_kgm2 = 8, gear_ratio = 5 }}
encoder = {{ counts_per_rev = 4096 }}
limits = {{ air_bar = 4.5 }}

[press.guard]
standard = "nr12"
resolution_mm = 14
distance_mm = 500
response_ms = 12
control_ms = 15

[press.source]
url = "modbus-tcp://127.0.0.1:{port}"
poll_ms = 50
buffer = {{ holding = 100, flags = ["guard_clear", "top_stop", "valve_1", "valve_2"] }}
signals = {{ air_bar = {{ holding = 12, scale = 0.01 }} }}
"""

_HYDRAULIC = """
[[press]]
id = "hydraulic"
name = "Press 4 (hydraulic)"
kind = "hydraulic"
speed_mm_s = 200
stroke_mm = 270
rated_force_kn = 343
scale = {{ mm_per_count = 0.01, top_count = 1000 }}
limits = {{ overtravel_mm = 18, slow_from_mm = 255 }}

[press.guard]
standard = "nr12"
resolution_mm = 14
distance_mm = 400
response_ms = 12
control_ms = 15

[press.source]
url = "modbus-tcp://127.0.0.1:{port}"
poll_ms = 50
buffer = {{ holding = 100, flags = ["guard_clear"] }}
signals = {{ force_kn = {{ holding = 15, type = "float32" }} }}
"""


def simulated_plant() -> PlantSettings:
    presses = [
        PressSettings().changed(
            id=press_id,
            port=0,
            plc={"buffer_samples": 2048},
            brake={"wear": story.wear, "wear_per_stop": story.wear_per_stop},
            operator={"trip_every": 3},
        )
        for press_id, story in _STORIES.items()
    ]
    hydraulic = HydraulicSettings().changed(
        id="hydraulic",
        port=0,
        stroke_mm=270,
        plc={"buffer_samples": 2048},
        # A rest long enough for a leak to show.
        operator={"trip_every": 1, "dwell_ms": 4000},
    )
    return PlantSettings(press=[*presses, hydraulic])


def hold_wear(rig: Rig, stop: TrueStop | TrueRamStop) -> None:
    """Each press wears only as far as its story goes."""
    if stop.press in rig.rams:
        return
    press, story = rig.presses[stop.press], _STORIES[stop.press]
    if 0 < story.wear_per_stop == press.settings.brake.wear_per_stop and (
        press.wear >= story.final_wear
    ):
        press.change(brake={"wear_per_stop": 0.0})


def play_operator(rig: Rig, test: StopTest) -> None:
    """Stops the press where a stop test asks, and goes back to work after it."""
    if test.press in rig.rams:
        rig.rams[test.press].change(operator={"dwell_ms": 200 if test.state == "running" else 4000})
        return
    wanted = [s.angle_deg for s in test.stations if test.state == "running" and not s.complete]
    angle_deg = wanted[0] if wanted and wanted[0] else 90
    operator = {"trip_from_deg": angle_deg - 5, "trip_to_deg": angle_deg + 5}
    every = int(wanted[0] is not None) if wanted else 3
    rig.presses[test.press].change(
        operator=operator | {"trip_every": every}, plc={"muting": not wanted}
    )


def monitor_toml(rig: Rig, http_port: int, mqtt_port: int) -> str:
    head = (
        f'{HEADER}name = "demo"\nhttp = {{ port = {http_port}, public_view = true }}\n'
        f'mqtt = {{ url = "mqtt://127.0.0.1:{mqtt_port}" }}\n'
        'storage = { url = "sqlite:///demo.db" }\n'
    )
    cranks = "".join(
        _PRESS.format(id=press_id, name=story.name, port=rig.ports[press_id])
        for press_id, story in _STORIES.items()
    )
    return head + cranks + _HYDRAULIC.format(port=rig.ports["hydraulic"])
