"""The running service against the simulator, over each kind of link."""

import pytest

from tests.simulator.witness import PtyPair, mbpoll
from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, free_port, wait_for

BUFFER = {"signals": None, "poll_ms": 50}


def node(name):
    return {"node": f"nsu=urn:presswatch:simulator;s=p1.{name}"}


def measure(start, tmp_path, simulator, source, timing, within_ms):
    service = start(Service(tmp_path, [press_table(source=source)]))
    stop = wait_for(lambda: next((s for s in service.stops() if s["doubt"] is None), None))
    # With no scatter, every stop of this press is the same.
    true_ms = simulator.truths()[0]["stop_time_ms"]
    assert stop["timing"] == timing
    assert stop["stop_time_ms"] == pytest.approx(true_ms, abs=within_ms)
    assert stop["reaction_ms"] == pytest.approx(50, abs=2 + within_ms)
    assert service.stop() == 0


STEADY = {"brake": {"delay_scatter_ms": 0.0}}


@pytest.mark.parametrize("link", ["tcp", "rtu over tcp", "opc ua", "opc ua subscription"])
def test_over_the_network(start, tmp_path, link):
    port = free_port()
    flags = {"t": [], "r": ["--rtu-port", port], "o": ["--opcua-port", port]}[link[0]]
    simulator = start(Simulator(tmp_path, STEADY, flags=flags))
    opc_ua = f"opc.tcp://127.0.0.1:{port}"
    nodes = dict.fromkeys(["guard_clear", "clock", "brake_clock"]) | {
        "position": {"holding": None} | node("Position"),
        "brake": {"holding": None, "bit": None} | node("Brake"),
    }
    source = {
        "tcp": BUFFER | {"url": simulator.url, "buffer": {"input": 100}},
        "rtu over tcp": BUFFER
        | {"url": f"modbus-rtu-tcp://127.0.0.1:{port}", "buffer": {"manual": 40101}},
        "opc ua": BUFFER | {"url": opc_ua, "buffer": node("Buffer")},
        "opc ua subscription": {"url": opc_ua, "signals": nodes},
    }[link]
    measure(start, tmp_path, simulator, source, "buffer" if "buffer" in source else "plc_clock", 2)


async def test_over_a_serial_line_that_mbpoll_reads_too(start, tmp_path):
    plc, host = start(PtyPair(tmp_path)).ends
    simulator = start(Simulator(tmp_path, STEADY, flags=["--serial", plc]))
    source = BUFFER | {"url": f"modbus-rtu://{host}", "parity": "none", "buffer": {"holding": 100}}
    measure(start, tmp_path, simulator, source, "buffer", 2)
    assert await mbpoll(host, "-r", 100, "-c", 3) == [0x5701, 256, 1000]
