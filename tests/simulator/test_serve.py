"""The served registers, on a clock that the test moves."""

import asyncio

import pytest
from pymodbus.client import AsyncModbusTcpClient

from _presswatch_sim import PlantSettings, PressSettings
from _presswatch_sim.serve import serve
from tests.simulator.witness import Clock, mbpoll
from tests.support.processes import free_port


async def test_mbpoll_reads_the_registers():
    press = PressSettings(port=0).changed(
        plc={"clock_start_ms": 70_000}, encoder={"flicker_counts": 0}, brake={"rock_back_deg": 0}
    )
    clock, stops = Clock(), []
    async with serve(PlantSettings(press=[press]), stops.append, clock_s=clock) as rig:
        clock.now_s = 2.5005
        port = rig.ports["p1"]
        words = await mbpoll(port, "-r", "0", "-c", "12")
        clocks = await mbpoll(port, "-r", "2", "-c", "2", "-t", "4:int")
        wide = await mbpoll(port, "-r", "8", "-t", "4:int")
        degrees = await mbpoll(port, "-r", "10", "-t", "4:float")
    (stop,) = stops
    position = int(stop.overrun_deg * 4096 / 360)
    assert (words[0], words[1], words[6]) == (position, 0b111, 2500)
    assert clocks == [72_500, 70_000 + stop.command_ms]
    assert wide == [position]
    assert degrees == pytest.approx([position * 360 / 4096], abs=1e-4)


async def test_units_share_a_port_and_refuse_writes():
    port = free_port()
    presses = [
        PressSettings(id=f"p{unit}", port=port, unit=unit).changed(plc={"clock_start_ms": unit})
        for unit in (1, 2)
    ]
    plant = PlantSettings(press=[*presses, PressSettings(id="alone", port=0)])
    async with (
        serve(plant, clock_s=Clock()) as rig,
        AsyncModbusTcpClient("127.0.0.1", port=port) as client,
    ):
        assert rig.ports["p1"] == rig.ports["p2"] == port != rig.ports["alone"]
        for unit in (1, 2):
            reply = await client.read_holding_registers(2, count=2, device_id=unit)
            assert reply.registers == [0, unit]
        assert (await client.write_register(0, 1)).isError()
        assert (await client.read_holding_registers(0, count=16)).isError()
        assert (await client.read_holding_registers(0, device_id=3)).isError()


async def test_leaving_reports_the_stop_under_way_and_hangs_up():
    press = PressSettings(port=0).changed(brake={"failure": "stuck_valve"})
    clock, stops = Clock(), []
    async with serve(PlantSettings(press=[press]), stops.append, clock_s=clock) as rig:
        reader, writer = await asyncio.open_connection("127.0.0.1", rig.ports["p1"])
        writer.write(bytes.fromhex("0007 0000 0006 01 03 0001 0001"))
        assert await reader.readexactly(11) == bytes.fromhex("0007 0000 0005 01 03 02 0007")
        clock.now_s = 4
    assert [stop.outcome for stop in stops] == ["running"]
    assert await reader.read() == b""
    writer.close()
    await writer.wait_closed()
