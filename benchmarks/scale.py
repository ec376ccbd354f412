"""A plant at 1 kHz through buffers, with the monitor held to one core. Linux only.

python -m benchmarks.scale [--presses 200] [--seconds 600] [--starve SHARE] [--link polled]

Twenty dashboards are open, and four presses have a brake that has failed. With --starve, the
monitor is paused for that share of the time, to show what becomes of each stop under overload.
"""

import argparse
import multiprocessing
import signal
import threading
import time
from http.client import HTTPConnection

import numpy as np

from benchmarks import plants

DASHBOARDS = 20
_FAILED = 4
_PAGE_POLL_S = 0.6


def look_on(port, seconds):
    """Makes the requests of the plant's page, and of a press's page for one dashboard in four."""

    def dashboard(number):
        press, link = f"presses/p{number + 1}", HTTPConnection("127.0.0.1", port, timeout=60)
        extra = ["alarms", f"{press}/motion", f"{press}/motion", f"{press}/stops?limit=8"]
        for turn in range(int(seconds / _PAGE_POLL_S)):
            due_s = start_s + _PAGE_POLL_S * (turn + number / DASHBOARDS)
            time.sleep(max(0, due_s - time.monotonic()))
            more = [*extra, *[f"{press}/trend"] * (turn % 5 == 0)] if number % 4 == 0 else []
            more += ["delivery"] * (turn % 3 == 0) + ["alarms/summary"] * (turn % 5 in (0, 2, 3))
            for path in ["presses", *more]:
                asked_s = time.monotonic()
                refused.append(plants.fetch(link, path)[0] != 200)
                waits_s.append(time.monotonic() - asked_s)

    start_s, waits_s, refused = time.monotonic(), [], []
    for number in range(DASHBOARDS):
        threading.Thread(target=dashboard, args=[number], daemon=True).start()
    time.sleep(seconds)
    return (
        f"{len(waits_s) / seconds:.0f} page requests a second, {sum(refused)} refused, "
        f"99 % answered within {1000 * np.quantile(waits_s, 0.99):.0f} ms"
    )


def starve(watched, share, seconds):
    """Returns the share of the presses that had a permit, each time that it looked."""
    rng, end_s, permitted = np.random.default_rng(1), time.monotonic() + seconds, []
    while time.monotonic() < end_s:
        period_s = rng.uniform(0.3, 1.8)
        watched.service.process.send_signal(signal.SIGSTOP)
        time.sleep(share * period_s)
        watched.service.process.send_signal(signal.SIGCONT)
        time.sleep((1 - share) * period_s)
        if time.monotonic() > end_s - seconds + 5:
            permitted += [status["permit"] for status in watched.service.items("presses")]
    return np.mean(permitted)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--link", default="buffered", choices=plants.KINDS)
    parser.add_argument("--starve", type=float, default=0)
    args = parser.parse_args()
    plants.leave_first_core()
    replay, presses = plants.replayed(args.link, args.presses, _FAILED, args.seconds)
    with (
        replay,
        multiprocessing.get_context("spawn").Pool(1) as pool,
        plants.watched(presses) as watched,
        watched.resetting(),
    ):
        looking = pool.apply_async(look_on, [watched.service.port, args.seconds])
        from_s, cpu_s = time.time(), watched.cpu_s()
        if args.starve:
            print(f"after 5 s, {starve(watched, args.starve, args.seconds):.1%} had the permit")
        else:
            time.sleep(args.seconds)
        share, to_s = (watched.cpu_s() - cpu_s) / (time.time() - from_s), time.time()
        print(looking.get(900))
        made = [truth for truth in replay.truths() if from_s < truth["command_unix_s"] < to_s - 1]
        print(f"{share:.0%} of a core; {watched.summary(made)}")


if __name__ == "__main__":
    main()
