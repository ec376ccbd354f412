"""The demo's presses, as the simulator runs them and as the monitor is told of them."""

import asyncio
from collections.abc import Mapping

from _presswatch_sim import HydraulicSettings, PlantSettings, PressSettings, TrueRamStop, TrueStop
from _presswatch_sim.injector import Injector
from _presswatch_sim.serve import Rig
from presswatch._model.records import StopRecord, StopTest
from presswatch._tools.demo.stories import FEATURED, Story

HEADER = "# Written by `presswatch demo`, anew at each start.\n"


# The presses that only fill the plant stroke seldom and are read seldom, to spare the processor.
_SLOW_DWELL_MS = 30_000
_SLOW_POLL_MS = 250
_SLOW_SCAN_MS = 4
_FIRST_STROKE_S = 3.0
"""By then the monitor has measured the PLC's clock, without which slow polls prove little."""
_STROKES_APART_S = 0.2
_CATALOGUE = (
    "brake = { delay_ms = 30, rise_ms = 40, torque_nm = 2500, inertia_kgm2 = 8, gear_ratio = 5 }"
)

_PRESS = """
[[press]]
id = "{id}"
name = "{story.name}"
location = "{story.location}"
strokes_per_minute = 60
stroke_mm = 120
rod_length_mm = 600
encoder = {{ counts_per_rev = 4096 }}
limits = {{ air_bar = 4.5 }}
{catalogue}

[press.guard]
standard = "nr12"
resolution_mm = 14
distance_mm = {story.distance_mm}
response_ms = 12
control_ms = 15

[press.source]
url = "modbus-tcp://127.0.0.1:{port}"
poll_ms = {poll_ms}
reply_ms = 3000
lost_ms = 4000
buffer = {{ holding = 100, flags = ["guard_clear", "top_stop", "valve_1", "valve_2"] }}
signals = {{ air_bar = {{ holding = 12, scale = 0.01 }} }}
"""

_HYDRAULIC = """
[[press]]
id = "hydraulic"
name = "Press 4 (hydraulic)"
location = "Try-out"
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
reply_ms = 3000
lost_ms = 4000
buffer = {{ holding = 100, flags = ["guard_clear"] }}
signals = {{ force_kn = {{ holding = 15, type = "float32" }} }}
"""


def simulated_plant(stories: Mapping[str, Story]) -> PlantSettings:
    presses = [
        PressSettings().changed(
            id=press_id,
            port=0,
            plc={"buffer_samples": 4096, "scan_ms": 1 if press_id in FEATURED else _SLOW_SCAN_MS},
            brake={"wear": story.wear, "wear_per_stop": story.wear_per_stop},
            operator={"trip_every": 3, "automatic": press_id in FEATURED},
        )
        for press_id, story in stories.items()
    ]
    hydraulic = HydraulicSettings().changed(
        id="hydraulic",
        port=0,
        stroke_mm=270,
        plc={"buffer_samples": 4096},
        # A rest long enough for a leak to show.
        operator={"trip_every": 1, "dwell_ms": 4000},
    )
    return PlantSettings(press=[*presses, hydraulic])


def hold_wear(rig: Rig, stop: TrueStop | TrueRamStop) -> None:
    """Each press wears only as far as its story goes."""
    if stop.press not in FEATURED:
        return
    press, story = rig.presses[stop.press], FEATURED[stop.press]
    if 0 < story.wear_per_stop == press.settings.brake.wear_per_stop and (
        press.wear >= story.final_wear
    ):
        press.change(brake={"wear_per_stop": 0.0})


async def start_shift(rig: Rig) -> None:
    """Starts the presses that waited for the monitor, one by one."""
    await asyncio.sleep(_FIRST_STROKE_S)
    for press_id, press in rig.presses.items():
        if press_id not in FEATURED:
            press.change(operator={"automatic": True, "dwell_ms": 3000})
            await asyncio.sleep(_STROKES_APART_S)


def pace(rig: Rig, stop: StopRecord) -> None:
    """Rests a press after a stop. One that a busy computer left in doubt is soon made again."""
    if not stop.stop_test:
        dwell_ms = 3000 if stop.doubt else _SLOW_DWELL_MS
        rig.presses[stop.press].change(operator={"dwell_ms": dwell_ms})


def start_trouble(rig: Rig, press_id: str, story: Story) -> None:
    if story.trouble == "low_air":
        Injector(rig.plcs[press_id]).inject("low_air")
    if story.trouble == "plc_stopped":
        rig.plcs[press_id].stop()


def play_operator(rig: Rig, test: StopTest) -> None:
    """Stops the press where a stop test asks, and goes back to work after it."""
    if test.press in rig.rams:
        rig.rams[test.press].change(operator={"dwell_ms": 200 if test.state == "running" else 4000})
        return
    wanted = [s.angle_deg for s in test.stations if test.state == "running" and not s.complete]
    angle_deg = wanted[0] if wanted and wanted[0] else 90
    operator = {"trip_from_deg": angle_deg - 5, "trip_to_deg": angle_deg + 5}
    every = int(wanted[0] is not None) if wanted else 3
    if test.press not in FEATURED:
        operator |= {"dwell_ms": 1000 if wanted else _SLOW_DWELL_MS}
    rig.presses[test.press].change(
        operator=operator | {"trip_every": every}, plc={"muting": not wanted}
    )


def monitor_toml(rig: Rig, stories: Mapping[str, Story], http_port: int, mqtt_port: int) -> str:
    head = (
        f'{HEADER}name = "demo"\nhttp = {{ port = {http_port}, public_view = true }}\n'
        f'mqtt = {{ url = "mqtt://127.0.0.1:{mqtt_port}" }}\n'
        'storage = { url = "sqlite:///demo.db" }\n'
    )
    tables = [
        _PRESS.format(
            id=press_id,
            story=story,
            port=rig.ports[press_id],
            catalogue=_CATALOGUE if press_id in FEATURED else "",
            poll_ms=50 if press_id in FEATURED else _SLOW_POLL_MS,
        )
        for press_id, story in stories.items()
    ]
    tables.insert(len(FEATURED), _HYDRAULIC.format(port=rig.ports["hydraulic"]))
    return head + "".join(tables)
