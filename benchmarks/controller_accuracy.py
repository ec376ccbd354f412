"""The accuracy through the PLC's buffer over S7 and EtherNet/IP, against other people's servers.

python -m benchmarks.controller_accuracy [--presses 2] [--seconds 180] [--poll-ms 50] [--link s7]

A relay copies each simulated press's ring into the server's memory just before a request passes.
cpppo needs about a fifth of a core for each press, and rings overrun if it does not get that.
"""

import argparse
import asyncio
import contextlib
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

from _presswatch_sim import PlantSettings
from _presswatch_sim.serve import Rig
from benchmarks.live_accuracy import compare, varied_plant, watching
from tests.support.controllers import Rockwell, Siemens, fed_relay
from tests.support.processes import Service

_WORDS = 6 + 2 * 1024
_LINKS = {
    "s7": (Siemens, "DB20", 2 * _WORDS, {"address": "DB20.DBW0"}),
    "enip": (Rockwell, "Ring", f"INT[{_WORDS}]", {"tag": "Ring"}),
}


async def run(link, presses, seconds, poll_ms):
    server_type, area, shape, place = _LINKS[link]
    machines = varied_plant(presses, seed=1)
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        servers = [stack.enter_context(server_type({area: shape})) for _ in machines]
        rig = Rig(PlantSettings.model_validate({"press": machines}), time.monotonic)
        sources = []
        for server, plc in zip(servers, rig.plcs.values(), strict=True):
            relay = await stack.enter_async_context(fed_relay(server, area, plc.buffer))
            sources.append({"url": relay.url, "buffer": place, "unit": None, "poll_ms": poll_ms})
        service = Service(folder, list(map(watching, machines, sources)))
        stack.enter_context(await asyncio.to_thread(service.start))
        from_s = time.time() + 5
        await asyncio.sleep(seconds + 7)
        truths = [
            asdict(stop) | {"command_unix_s": command_s}
            for press in rig.presses.values()
            for stop in press.take_stops()
            if from_s < (command_s := rig.unix_s(stop.command_ms)) < from_s + seconds
        ]
        return await asyncio.to_thread(compare, service, truths)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--poll-ms", type=float, default=50)
    parser.add_argument("--link", choices=_LINKS)
    args = parser.parse_args()
    for link in [args.link] if args.link else _LINKS:
        result = asyncio.run(run(link, args.presses, args.seconds, args.poll_ms))
        print(f"{link}: {result}", flush=True)


if __name__ == "__main__":
    main()
