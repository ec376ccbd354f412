"""A broker denies publishing while a brake fails, then allows it: python -m benchmarks.denial"""

import contextlib
import tempfile
import time
from pathlib import Path

from tests.support.brokers import ALL, GuardedMosquitto, only_311
from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, wait_for

_WORN = {"brake": {"wear": 0.68}, "operator": {"trip_every": 1}, "plc": {"buffer_samples": 4096}}


def ordeal(folder: Path, version: str, while_denied=lambda service: None) -> dict[str, float]:
    """Seconds from the denial to "not ready", and from the mend until everything has arrived."""
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(GuardedMosquitto(folder).start())
        url = broker.url if version == "5" else stack.enter_context(only_311(broker.port))
        witness = stack.enter_context(broker.witness())
        simulator = Simulator(folder, _WORN)
        source = {"url": simulator.url, "signals": None, "buffer": {"holding": 100}}
        source |= {"poll_ms": 50, "reply_ms": 3000, "lost_ms": 4000}
        service = Service(folder, [press_table(source=source)], mqtt={"url": url})
        stack.enter_context(service.start())

        def ready():
            return service.request("GET", "/readyz").is_success

        def heard(pattern):
            return {message["id"] for message in witness.on(f"presswatch/press/p1/{pattern}")}

        wait_for(lambda: ready() and service.items("delivery")[0]["state"] == "proven")
        denied_s = time.monotonic()
        broker.allow("topic read #")
        stack.enter_context(simulator.start())
        wait_for(lambda: not ready())
        not_ready_s = time.monotonic() - denied_s
        wait_for(lambda: {"safety_distance", "delivery_failed"} <= {*service.status()["alarms"]})
        while_denied(service)
        stops = {stop["id"] for stop in wait_for(service.stops)}
        alarms = {alarm["id"] for alarm in service.items("alarms/history")}
        assert not heard("stop") | heard("alarm/safety_distance")
        assert not ready()

        mended_s = time.monotonic()
        broker.allow(ALL)
        wait_for(lambda: stops <= heard("stop") and alarms <= heard("alarm/.*"))
        arrived_s = time.monotonic() - mended_s
        wait_for(lambda: ready() and not witness.on(".*/delivery_failed")[-1]["active"])
        assert "Traceback" not in service.log
        return {"not_ready_s": not_ready_s, "arrived_s": arrived_s}


if __name__ == "__main__":
    for version in ("5", "3.1.1") * 3:
        with tempfile.TemporaryDirectory() as folder:
            figures = ordeal(Path(folder), version)
        print(f"MQTT {version}:", *(f"{name} {s:.1f}" for name, s in figures.items()), flush=True)
