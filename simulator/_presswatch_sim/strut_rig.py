"""Serves a strut's test over Modbus TCP. It begins at the first request."""

import math
import struct
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from typing import cast

from _presswatch_sim.link import Link
from _presswatch_sim.modbus import open_tcp
from _presswatch_sim.plc import Plc
from _presswatch_sim.strut import Run

COUNTS_PER_MM = 100
# position, bits (0: the ram is told to stand), clock in ms, force in kN; high word first
_LAYOUT = struct.Struct(">iHIf")
_WORDS = struct.Struct(f">{_LAYOUT.size // 2}H")


class StrutRig:
    """The part of a PLC that the Modbus server asks. It has only holding registers, to be read."""

    driven_by_clients = False

    def __init__(self, run: Run, rest_s: float) -> None:
        self._run, self._rest_s = run, rest_s
        self.link = Link()
        self._start_s: float | None = None

    def words(self, address: int, count: int) -> list[int]:
        if address + count > _WORDS.size // 2:
            raise IndexError(address)
        self._start_s = self._start_s or time.perf_counter()
        now_s, (time_s, stroke_mm, force_kn) = time.perf_counter() - self._start_s, self._run
        at = int(time_s.searchsorted(now_s, "right")) - 1
        half_s, rest_s = time_s[-1] / 2, self._rest_s
        resting = not rest_s / 2 < abs(now_s - half_s) < half_s - rest_s
        clock_ms = math.floor(1000 * now_s) % 2**32
        packed = _LAYOUT.pack(round(stroke_mm[at] * COUNTS_PER_MM), resting, clock_ms, force_kn[at])
        return list(_WORDS.unpack(packed)[address : address + count])

    def bits(self, address: int, count: int) -> list[bool]:
        raise IndexError(address)

    def write(self, address: int, values: Sequence[int]) -> None:
        raise IndexError(address)

    async def listen(self, stack: AsyncExitStack, port: int) -> int:
        """Serves the rig on loopback as unit 1, until the stack closes. Raises ListenError."""
        return await open_tcp(stack, "127.0.0.1", port, {1: cast(Plc, self)})
