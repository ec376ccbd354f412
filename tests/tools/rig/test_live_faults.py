"""Faults injected into a running simulator: over its Modbus link, and from the demo."""

import re
import time

import httpx2
import pytest
from playwright.sync_api import expect
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from _presswatch_sim import PlantSettings, PressSettings
from _presswatch_sim.injector import Injector
from _presswatch_sim.serve import Rig, serve
from tests.support.browser import new_page
from tests.support.processes import PRESSWATCH, Process, wait_for

PLANT = PlantSettings(press=[PressSettings(port=0)])


def test_faults_do_not_pile_up_and_every_repair_is_whole():
    rig = Rig(PLANT, lambda: 0.0)
    press, injector = rig.presses["p1"], Injector(rig.plcs["p1"])
    for name in ("clogged_silencer", "clogged_silencer", "stuck_valve", "no_brake"):
        injector.inject(name)
    assert press.settings.brake.delay_ms == 30 + 60
    assert [name for name, on in injector.states().items() if on] == [
        "clogged_silencer",
        "no_brake",
    ]
    for change in (injector.inject, injector.repair):
        for name in injector.names:
            change(name)
    assert press.settings == PLANT.press[0]
    assert not any(injector.states().values())


async def test_a_client_meets_the_link_s_faults():
    async with serve(PLANT) as rig:
        injector = Injector(rig.plcs["p1"])
        client = AsyncModbusTcpClient("127.0.0.1", port=rig.ports["p1"], timeout=30, retries=0)
        async with client:

            async def clock_ms():
                high, low = (await client.read_holding_registers(2, count=2)).registers
                return high << 16 | low

            injector.inject("delay", 100)
            injector.inject("clock_step", 1e6)
            asked_s = time.monotonic()
            assert 1e6 < await clock_ms() < 1.1e6
            assert time.monotonic() - asked_s > 0.095
            injector.inject("frozen_values")
            assert await clock_ms() == await clock_ms()
        injector.inject("loss")
        async with AsyncModbusTcpClient(
            "127.0.0.1", port=rig.ports["p1"], timeout=0.3, retries=0
        ) as client:
            with pytest.raises(ModbusException):
                await clock_ms()


def test_the_demo_s_panel_and_its_api(start, tmp_path):
    demo = start(Process([*PRESSWATCH, "demo", "--port", 0], tmp_path / "demo.log"))
    login = wait_for(lambda: re.search(r"(http://\S+)\s+Login +demo / (\S+)", demo.log))
    api = start(httpx2.Client(base_url=f"{login[1]}api/v1", timeout=30, trust_env=False))

    def inject(path, **body):
        return api.post(f"simulator/presses/{path}", json={"active": True} | body)

    assert inject("healthy/faults/oil").status_code == 401
    api.post("login", json={"name": "demo", "password": login[2]}).raise_for_status()
    assert inject("healthy/faults/rust").status_code == inject("p9/faults/oil").status_code == 404
    assert "from 0 to 1" in inject("healthy/faults/loss", amount=7).json()["detail"]
    assert inject("failing/faults/wear", active=False).status_code == 200

    page = start(new_page())
    page.context.add_cookies(
        [{"name": k, "value": v, "url": login[1]} for k, v in api.cookies.items()]
    )
    page.goto(f"{login[1]}#/faults")
    card = page.locator(".card", has_text="Press 1")
    button = card.get_by_role("button", name="Low air")
    button.click()
    expect(button).to_have_attribute("aria-pressed", "true")
    expect(card).to_contain_text("Low air pressure")
    for press in api.get("simulator/faults").json()["items"]:
        buttons = page.locator(f".card button[data-key^={press['id']}]")
        assert buttons.count() == len(press["faults"].keys() - {"clock_step"})
    button.click()
    expect(card).not_to_contain_text("Low air pressure")
    assert page.problems == []
