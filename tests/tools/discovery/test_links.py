"""Each protocol against a real server, whose values are set for the moment of each request."""

import functools
import json
import struct
import tomllib

import numpy as np
import pytest
from asyncua import ua
from typer.testing import CliRunner

from _presswatch_sim import PlantSettings, PressSettings, SimulatedPress
from _presswatch_sim.serve import serve
from presswatch._cli import app
from presswatch._model.settings.outputs import Display
from presswatch._model.settings.press import Press
from presswatch._sources.link import LinkError
from presswatch._tools.discovery import enip, modbus, opcua, s7
from presswatch._tools.discovery.run import examine, source_of
from presswatch._util.errors import InputError
from tests.sources.opcua.peers import URI, Plc
from tests.support.controllers import Rockwell, Siemens
from tests.support.presses import press_table
from tests.support.processes import free_port
from tests.support.shuffled import SimulatedPace, served, shuffled

PRESS = PressSettings().changed(
    strokes_per_minute=90,
    brake={"delay_ms": 50},
    operator={"dwell_ms": 300, "trip_every": 2},
)


@functools.cache
def strokes():
    return SimulatedPress(PRESS).advance(9000)


class FeedingPace(SimulatedPace):
    def __init__(self, rate_hz, feed=None):
        super().__init__(rate_hz)
        self._feed = feed

    async def request(self):
        await super().request()
        if self._feed:
            scans, now_ms = strokes(), int(1000 * self.time_s)
            await self._feed(int(scans.position[now_ms]), bool(scans.brake[now_ms]), now_ms)


async def discovered(module, url, pace, ranges=(), seconds=7):
    """The report, after its TOML has been taken as a press's settings."""
    connection = {"url": url, "reply_ms": 10_000}
    async with module.open_plc(source_of(connection), ranges, pace) as plc:
        report = await examine(plc, seconds)
    assert report.doubts == []
    text = report.as_toml(connection, Display(language="pt-BR").translator())
    assert "antes de o excêntrico desacelerar" in text
    Press.model_validate(press_table() | tomllib.loads(text)["press"])
    return report


async def test_modbus_is_only_read():
    plc = shuffled(3, 10, form="tenths", strokes_per_minute=70, operator={"trip_every": 2})
    pace = FeedingPace(250)
    async with served(plc, lambda: 1000 * pace.time_s) as (url, functions):
        report = await discovered(modbus, url, pace, seconds=10)
    assert plc.mistakes(report.as_json({}, str)) == []
    assert set(functions) == {1, 2, 3, 4}


async def test_the_simulators_buffer_and_clocks_are_found():
    pace = FeedingPace(200)
    plant = PlantSettings(press=[PRESS.changed(port=0)])
    async with serve(plant, clock_s=pace.now_s) as rig:
        url = f"modbus-tcp://127.0.0.1:{rig.ports['p1']}"
        report = await discovered(modbus, url, pace, ["holding:0-14", "holding:100-700"])
    assert report.buffer == {
        "holding": 100,
        "flags": ["guard_clear", "top_stop", "valve_1", "valve_2"],
    }
    assert report.encoder == {"counts_per_rev": 4096}
    assert report.signals == {
        "position": {"holding": 0},
        "brake": {"holding": 1, "bit": 0},
        "guard_clear": {"holding": 1, "bit": 1},
        # No carry was seen, and the low word is a clock by itself.
        "clock": {"holding": 3},
        "brake_clock": {"holding": 5},
        "heartbeat": {"holding": 6},
    }


async def test_the_default_simulator_needs_no_options():
    """It stops only at the top, and has its position and its brake in several places."""
    pace = FeedingPace(500)
    async with serve(PlantSettings(press=[PressSettings(port=0)]), clock_s=pace.now_s) as rig:
        url = f"modbus-tcp://127.0.0.1:{rig.ports['p1']}"
        report = await discovered(modbus, url, pace, seconds=9)
    assert (report.encoder, report.buffer["holding"]) == ({"counts_per_rev": 4096}, 100)
    assert report.signals["position"] == {"holding": 0}
    assert report.signals["brake"] == {"holding": 1, "bit": 0}


async def test_opc_ua_is_browsed():
    plc = await Plc().start()

    async def feed(position, brake, now_ms):
        await plc.write("Buffer", [7, position, (not brake) << 3])
        await plc.write("Beat", now_ms)
        await plc.write("Brake", brake, status=ua.StatusCodes.BadSensorFailure)

    try:
        await feed(0, True, 0)
        report = await discovered(opcua, plc.url, FeedingPace(80, feed))
    finally:
        await plc.stop()
    assert report.signals == {
        "position": {"node": f"nsu={URI};s=Buffer", "index": 1},
        "brake": {"node": f"nsu={URI};s=Buffer", "index": 2, "bit": 3, "invert": True},
        "clock": {"node": f"nsu={URI};s=Beat", "type": "uint32"},
    }


async def test_s7_blocks_are_listed():
    with Siemens({"DB3": 8, "DB300": 40, "M": 16}) as server:

        async def feed(position, brake, _):
            data = struct.pack(">fB", position * 360 / 4096, brake << 2)
            server.call("put", "DB300", 10, data.hex())

        report = await discovered(s7, server.url, FeedingPace(100, feed))
    assert report.encoder == {"counts_per_rev": 4096, "unit": "degrees"}
    assert report.signals == {
        "position": {"address": "DB300.DBD10", "type": "float32"},
        "brake": {"address": "DB300.DBX14.2"},
    }


async def test_logix_tags_are_named_where_they_are_not_listed():
    with Rockwell({"Words": "INT[4]"}) as server:

        async def feed(position, brake, _):
            server.put_words("Words", np.array([0, position, brake << 15]))

        with pytest.raises(LinkError, match="name each with --range"):
            await discovered(enip, server.url, FeedingPace(50))
        report = await discovered(enip, server.url, FeedingPace(50, feed), ["Words[0-3]"], 6)
    assert report.signals == {
        "position": {"tag": "Words[1]"},
        "brake": {"tag": "Words[2]", "bit": 15},
    }


@pytest.mark.parametrize("scheme", ["modbus-tcp", "opc.tcp", "s7", "enip"])
def test_a_plc_that_is_not_there_exits_1_with_the_cause(scheme):
    url = f"{scheme}://127.0.0.1:{free_port()}"
    result = CliRunner().invoke(app, ["discover", url, "--json"])
    found = json.loads(result.stdout)
    assert (result.exit_code, found["sure"], found["signals"]) == (1, False, {})
    assert "cannot connect" in found["doubts"][0]


@pytest.mark.parametrize(
    ("scheme", "options", "words"),
    [
        ("http", [], "URL: should start with"),
        ("modbus-tcp", ["--range", "holding:9-3"], "--range holding:9-3"),
        ("modbus-tcp", ["--range", "holding:0-65536"], "--range"),
        ("modbus-tcp", ["--unit", "300"], "--unit"),
        ("modbus-tcp", ["--rack", "1"], "rack does not apply"),
        ("opc.tcp", ["--range", "Press"], "node id"),
        ("opc.tcp", ["--username", "a", "--password-env", "NO_SUCH_NAME"], "is not set"),
        ("s7", ["--range", "DB0"], "--range DB0"),
        ("enip", ["--range", "a b"], "--range a b"),
    ],
)
def test_bad_input_is_named(scheme, options, words):
    url = f"{scheme}://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=words):
        CliRunner().invoke(app, ["discover", url, *options], catch_exceptions=False)
