"""Serves simulated presses over Modbus TCP from recordings, at little cost for each request.

The presses are simulated beforehand, so that the load is never what limits a benchmark. Each has
its own port, and the simulator's register map.
"""

import asyncio
import contextlib
import multiprocessing
import struct
import time
from dataclasses import dataclass

import numpy as np
import uvloop

RING_SLOTS = 1024
BUFFER_ADDRESS = 100

_FIRST_SLOT = BUFFER_ADDRESS + 6
_REQUEST = struct.Struct(">H4xBBHH")
_REPLY = struct.Struct(">HHHBBB")
_REGISTERS = np.dtype(
    {
        "names": ["position", "flags", "clock", "brake_clock", "wide", "force", "mode"],
        "formats": [">u2", ">u2", ">u4", ">u4", ">i4", ">u2", ">u2"],
        "offsets": [0, 2, 4, 8, 16, 24, 26],
    }
)
_STAGGER_MS = 1777
"""Between presses that share a recording, so that they do not stop together."""


@dataclass(frozen=True)
class Recording:
    """One press's registers and ring slots after each scan of 1 ms, and its true stops."""

    registers: bytes
    slots: bytes
    first_ms: float
    stops: list

    @classmethod
    def of(cls, machine, seconds):
        scans = machine.advance(1000 * seconds)
        position = scans.position.astype(np.int64)
        flags = scans.brake + 2 * scans.guard_clear
        registers = np.zeros(len(scans), _REGISTERS)
        registers["position"], registers["wide"] = position & 0xFFFF, position
        registers["flags"], registers["mode"] = flags, scans.mode
        registers["clock"], registers["brake_clock"] = scans.clock_ms, scans.brake_clock_ms
        registers["force"] = np.round(10 * getattr(scans, "force_kn", 0)).clip(0, 0xFFFF)
        laps = np.arange(len(scans)) // RING_SLOTS % 16
        marks = 4096 * laps + 256 * (1 + (registers["position"] + flags) % 15) + flags
        slots = np.column_stack([marks, registers["position"]]).astype(">u2")
        return cls(registers.tobytes(), slots.tobytes(), scans.time_ms[0], machine.take_stops())


class _Plc(asyncio.Protocol):
    def __init__(self, recording, start_s, requests):
        self._recording, self._start_s, self._requests = recording, start_s, requests

    def connection_made(self, transport):
        self._transport = transport

    def data_received(self, request):
        number, unit, function, address, count = _REQUEST.unpack(request)
        data = self._words(address, count, int(1000 * (time.monotonic() - self._start_s)))
        head = _REPLY.pack(number, 0, 3 + len(data), unit, function, len(data))
        self._transport.write(head + data)
        self._requests.value += 1

    def _words(self, address, count, scan):
        if address < BUFFER_ADDRESS:
            first = _REGISTERS.itemsize * scan + 2 * address
            return self._recording.registers[first : first + 2 * count]
        if address == BUFFER_ADDRESS:
            return struct.pack(">4HI", 0x5701, RING_SLOTS, 1000, 1, scan + 1)
        # Slots past the newest still hold the lap before.
        first = scan - scan % RING_SLOTS + (address - _FIRST_SLOT) // 2
        end = first + count // 2
        split, slots = min(max(first, scan + 1), end), self._recording.slots
        older = slots[4 * (split - RING_SLOTS) : 4 * (end - RING_SLOTS)]
        return slots[4 * first : 4 * split] + older


class Replay(contextlib.AbstractContextManager):
    """Plays each press from now on, in a process of its own."""

    def __init__(self, recordings):
        """`recordings` has one for each press's id. Presses may share one."""
        self._recordings, self._offsets_s, uses = recordings, {}, {}
        for press, recording in recordings.items():
            uses[id(recording)] = uses.get(id(recording), 0) + 1
            self._offsets_s[press] = (RING_SLOTS + uses[id(recording)] * _STAGGER_MS) / 1000
        self._start_s, self._start_unix_s = time.monotonic(), time.time()
        context = multiprocessing.get_context("fork")
        self._requests, (ours, theirs) = context.RawValue("q"), context.Pipe()
        self.process = context.Process(target=lambda: uvloop.run(self._serve(theirs)), daemon=True)
        self.process.start()
        self.urls = ours.recv()

    @staticmethod
    def lead_s(presses_each):
        """How much longer than the run a recording must be, if so many presses share it."""
        return (RING_SLOTS + presses_each * _STAGGER_MS) / 1000

    @property
    def requests(self):
        return self._requests.value

    def truths(self):
        return [
            {
                "press": press,
                "command_unix_s": self._start_unix_s
                + (stop.command_ms - recording.first_ms) / 1000
                - self._offsets_s[press],
                "stop_time_ms": stop.stop_time_ms,
                "stop_angle_deg": getattr(stop, "stop_angle_deg", None),
            }
            for press, recording in self._recordings.items()
            for stop in recording.stops
        ]

    async def _serve(self, pipe):
        urls, loop = {}, asyncio.get_running_loop()
        for press, recording in self._recordings.items():
            parts = recording, self._start_s - self._offsets_s[press], self._requests
            server = await loop.create_server(lambda parts=parts: _Plc(*parts), "127.0.0.1", 0)
            urls[press] = f"modbus-tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        pipe.send(urls)
        await asyncio.Event().wait()

    def __exit__(self, *_):
        self.process.kill()
        self.process.join()
