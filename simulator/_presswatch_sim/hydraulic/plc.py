"""What a hydraulic press's PLC shows to the network. It takes no writes."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import fields
from itertools import pairwise

import numpy as np

from _presswatch_sim.hydraulic.press import HydraulicPress, RamScans
from _presswatch_sim.link import Link
from _presswatch_sim.registers import BUFFER_ADDRESS
from _presswatch_sim.ring import LATE, Ring
from _presswatch_sim.settings import PlcSettings
from _presswatch_sim.task import Task

# As a crank press's, but for the position in mm in place of degrees, the force in tenths of a kN
# in place of the air, and the force again as a float at the end.
_LAYOUT = struct.Struct(">HHIIH2xifHHHf")
_WORDS = struct.Struct(f">{_LAYOUT.size // 2}H")


class RamPlc:
    """A hydraulic press's PLC. Each call first brings the press up to the present."""

    driven_by_clients = False

    def __init__(self, press: HydraulicPress, now_ms: Callable[[], float]) -> None:
        self.press = press
        self.running = True
        self.link = Link()
        self.task = Task(press.settings.plc.scan_ms)
        self.on_scans: Callable[[RamScans], object] | None = None
        self._now_ms, self._boot, self._late = now_ms, 1, False
        self._ring = self._new_ring()
        press.on_scans = self._scanned
        self.latest = press.advance(press.settings.plc.scan_ms)

    def catch_up(self) -> None:
        self.press.advance_to(self._now_ms())

    def stop(self) -> None:
        """STOP: it still answers, but every value stands still."""
        self.catch_up()
        self.running = False

    def resume(self) -> None:
        self.catch_up()
        self.running = True

    def restart(self) -> None:
        """Restarts with a new boot count, an empty buffer, and a clock that starts again."""
        self.resume()
        self._boot += 1
        self.press.step_clock(-int(self.latest.clock_ms[-1]))
        self._ring, self._late = self._new_ring(), False
        self.task.restart()

    def buffer(self) -> list[int]:
        return self.words(BUFFER_ADDRESS, len(self._ring.words))

    def words(self, address: int, count: int) -> list[int]:
        """The holding registers. Raises IndexError outside the map."""
        self.catch_up()
        words: list[int]
        if address >= BUFFER_ADDRESS:
            words = self._ring.words[address - BUFFER_ADDRESS :][:count].tolist()
        else:
            words = list(self._registers()[address:][:count])
        if len(words) < count:
            raise IndexError("outside the register map")
        return words

    def bits(self, address: int, count: int) -> list[bool]:
        if address + count > 4:
            raise IndexError("outside the register map")
        flags = self.words(1, 1)[0]
        return [bool(flags >> place & 1) for place in range(address, address + count)]

    def write(self, address: int, values: Sequence[int]) -> None:
        raise IndexError("this PLC is only read")

    write_bits = write

    def _registers(self) -> tuple[int, ...]:
        scans, settings = self.latest, self.press.settings
        count, force_kn, scale = int(scans.position[-1]), scans.force_kn[-1], settings.scale
        packed = _LAYOUT.pack(
            count & 0xFFFF,
            _flags(scans)[-1],
            scans.clock_ms[-1],
            scans.brake_clock_ms[-1],
            round(scans.time_ms[-1] / settings.plc.scan_ms) & 0xFFFF,
            (count + 2**31) % 2**32 - 2**31,
            (count - scale.top_count) * scale.mm_per_count * (-1 if scale.reversed else 1),
            min(round(np.nan_to_num(force_kn) * 10), 0xFFFF),
            int(scans.mode[-1]),
            int(scans.die[-1]),
            force_kn,
        )
        return _WORDS.unpack(packed)

    def _new_ring(self) -> Ring:
        plc = self.press.settings.plc
        return Ring(PlcSettings(scan_ms=plc.scan_ms, buffer_samples=plc.buffer_samples), self._boot)

    def _scanned(self, scans: RamScans) -> None:
        if not self.running:
            self._late = True
            return
        if self.task.exact:
            self._publish(scans, np.zeros(len(scans), bool))
            return
        seen = zip(
            scans.time_ms.tolist(), scans.clock_ms.tolist(), scans.brake.tolist(), strict=True
        )
        last = self.latest
        if cycles := self.task.cycles(seen, bool(last.brake[-1]), int(last.brake_clock_ms[-1])):
            rows, time_ms, clock_ms, brake, latch_ms, late = map(
                np.array, zip(*cycles, strict=True)
            )
            columns = {field.name: getattr(scans, field.name)[rows] for field in fields(scans)}
            columns |= {
                "time_ms": time_ms,
                "clock_ms": clock_ms.astype(np.uint32),
                "brake": brake,
                "brake_clock_ms": latch_ms.astype(np.uint32),
            }
            self._publish(RamScans(**columns), late)

    def _publish(self, scans: RamScans, late: np.ndarray) -> None:
        flags, positions = _flags(scans) | LATE * late, scans.position.astype(np.int64) & 0xFFFF
        flags[0] |= LATE * self._late
        self._late, self.latest = False, scans
        for first, end in pairwise([0, *(np.flatnonzero(np.diff(flags)) + 1), len(flags)]):
            self._ring.append(positions[first:end], int(flags[first]))
        if self.on_scans:
            self.on_scans(scans)


def _flags(scans: RamScans) -> np.ndarray:
    return np.asarray(scans.brake + 2 * scans.guard_clear + 8 * scans.emergency)
