"""How soon a subscriber hears of a stop, and of a failed brake. It needs Mosquitto.

python -m benchmarks.latency [--seconds 60]
"""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np

from presswatch._model.records import unix_s
from tests.support.presses import press_table
from tests.support.processes import Mosquitto, Service, Simulator, Subscriber, cli

PERMITTED_S = 0.2855


def report(name, delays_s):
    median, worst = np.quantile(delays_s, [0.5, 1]) * 1000
    print(f"{name}: median {median:.0f} ms, worst {worst:.0f} ms, of {len(delays_s)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder).start())
        listener = stack.enter_context(Subscriber(broker.port))
        # So worn that it runs on for a second, but it does stop, and so fails again and again.
        failed = {"id": "p2", "brake": {"wear": 0.9}, "operator": {"dwell_ms": 2000}}
        simulator = stack.enter_context(Simulator(folder, {}, failed).start())
        presses = [
            press_table(id=f"p{n}", source={"url": simulator.url, "unit": n}) for n in (1, 2)
        ]
        service = stack.enter_context(Service(folder, presses, mqtt={"url": broker.url}).start())
        end_s, handled = time.monotonic() + seconds, 0
        while time.monotonic() < end_s:
            time.sleep(0.05)
            if len(listener.on(".*/p2/stop")) > handled:
                handled += 1
                who = ["--by", "benchmark", "--reason", "to hear the next"]
                cli("alarm", "reset", service.config, "p2", "safety_distance", *who)
        time.sleep(2)
        simulator.stop()
        truths = simulator.truths()

    def cause(message):
        at_s = unix_s(message["at"]) + 0.05
        earlier = [
            t for t in truths if t["press"] == message["press"] and t["command_unix_s"] < at_s
        ]
        return earlier[-1]

    # The first of each may have begun before the monitor was watching.
    stops = [stop for stop in listener.on(".*/stop")[2:] if stop["stop_time_ms"]]
    report("stop after standstill", [s["heard_s"] - cause(s)["standstill_unix_s"] for s in stops])
    alarms = [a for a in listener.on(".*/safety_distance") if a["change"] == "raised"][1:]
    report(
        "alarm after the permitted time",
        [alarm["heard_s"] - cause(alarm)["command_unix_s"] - PERMITTED_S for alarm in alarms],
    )


if __name__ == "__main__":
    main()
