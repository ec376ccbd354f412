"""What the requests of a press's pages take, with ten thousand stops stored and with a million.

python -m benchmarks.page_queries
"""

import tempfile
import time
from pathlib import Path

import httpx2
import numpy as np

from presswatch._model.settings.monitor import load_config
from presswatch._store.database import open_database
from tests.support.presses import press_table
from tests.support.processes import Service, free_port
from tests.support.stored import store_stops

PAGE = ["presses", "alarms"] + [
    f"presses/p1/{part}"
    for part in ("stops?limit=8", "trend?days=36500", "milestones", "maintenance", "settings")
]


def searches(from_s, to_s):
    """Filters that match nothing, one stop and nearly all, and a zoom."""
    period = f"from_s={from_s}&to_s={to_s}"
    filters = ("trigger=emergency", "verdict=unsafe", "verdict=ok&cursor=5000", period)
    return [*(f"presses/p1/stops?{one}" for one in filters), f"presses/p1/trend?{period}"]


def median_ms(client, service, paths):
    takes_ms = []
    for _ in range(100):
        start_s = time.perf_counter()
        for path in paths:
            client.get(f"{service.url}/api/v1/{path}").raise_for_status()
        takes_ms.append((time.perf_counter() - start_s) * 1000)
    return np.median(takes_ms)


def page_ms(count):
    """The press page's requests together, and the slowest search."""
    rng = np.random.default_rng(1)
    times_ms = rng.normal(150, 1, count).round(2)
    times_ms[count // 3] = 301
    with tempfile.TemporaryDirectory() as folder, httpx2.Client(trust_env=False) as client:
        unplugged = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
        service = Service(Path(folder), [unplugged])
        engine = open_database(load_config(service.config).storage)
        store_stops(engine, time.time() - 4.0 * np.arange(count, 0, -1), times_ms)
        engine.dispose()
        with service.start():
            assert max(point["time_ms"] for point in service.items(PAGE[3])) == 301
            paths = searches(time.time() - 3.5 * count, time.time() - 0.5 * count)
            slowest_ms = max(median_ms(client, service, [path]) for path in paths)
            return median_ms(client, service, PAGE), slowest_ms


if __name__ == "__main__":
    for stops in (10_000, 1_000_000):
        press_ms, search_ms = page_ms(stops)
        print(f"{stops:,} stops: press page {press_ms:.1f} ms; slowest search {search_ms:.1f} ms")
