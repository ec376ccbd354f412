"""What a press's PLC shows to the network: its latest scan, its buffer and its test-stop request.

STOP and a restart touch only this. The press works on, as it would with a controller of its own.
"""

from collections.abc import Callable, Sequence
from itertools import groupby, repeat
from typing import TypeVar

import numpy as np

from _presswatch_sim.encoder import coded
from _presswatch_sim.link import Link
from _presswatch_sim.outside import Inputs
from _presswatch_sim.press import SimulatedPress
from _presswatch_sim.registers import (
    BUFFER_ADDRESS,
    INPUTS_ADDRESS,
    REGISTER_COUNT,
    TEST_STOP_ADDRESS,
    VALVE_ADDRESS,
    bits,
    flags,
    holding_registers,
)
from _presswatch_sim.ring import LATE, Ring
from _presswatch_sim.scans import Image, Stretch
from _presswatch_sim.task import Task

_Value = TypeVar("_Value")


class Plc:
    """A crank press's PLC. Each call first brings the press up to the present."""

    def __init__(self, press: SimulatedPress, now_ms: Callable[[], float]) -> None:
        self.press = press
        self.running = True
        self.link = Link()
        self.task = Task(press.settings.plc.scan_ms)
        self.on_scans: Callable[[Stretch], object] | None = None
        self._now_ms = now_ms
        self._boot = 1
        self._ring = Ring(press.settings.plc, self._boot)
        self._latest = press.stretch()
        self._late = False
        press.on_scans = self._scanned

    @property
    def latest(self) -> Stretch:
        """The scans that end with the last one published."""
        self.catch_up()
        return self._latest

    def catch_up(self) -> None:
        self.press.advance_to(self._now_ms())

    def stop(self) -> None:
        """STOP: it still answers, but every value stands still."""
        self.catch_up()
        self.running = False
        self.press.enable_test_stops(False)

    def resume(self) -> None:
        """Ends a STOP with the memory kept. The next sample says that cycles were missed."""
        self.catch_up()
        self.running = True
        self.press.enable_test_stops(True)

    def restart(self) -> None:
        """Restarts with a new boot count, clocks, heartbeat and buffer, and no test wanted."""
        self.resume()
        self._boot += 1
        self._ring, self._late = Ring(self.press.settings.plc, self._boot), False
        self.press.restart_clock()
        self.task.restart()
        self.press.request_test_stops(self.press.test_stops[0], 0)

    def image(self) -> Image:
        return self.latest.image()

    def buffer(self) -> list[int]:
        return self.words(BUFFER_ADDRESS, len(self._ring.words))

    @property
    def driven_by_clients(self) -> bool:
        settings = self.press.settings
        return settings.plc.outside and settings.remote is None

    def inputs(self) -> Inputs:
        """The machine's own wires, which STOP does not freeze."""
        self.catch_up()
        return self.press.inputs()

    def valve(self) -> int:
        """The channels as bits 0 and 1."""
        self.catch_up()
        return self.press.channels[0] | self.press.channels[1] << 1

    def drive(self, valve: int) -> None:
        self.catch_up()
        self.press.drive(bool(valve & 1), bool(valve & 2))

    def write_bits(self, address: int, values: Sequence[int]) -> None:
        self.catch_up()
        channels = list(self.press.channels)
        places = _part(range(2), address - VALVE_ADDRESS, len(values))
        channels[places[0] : places[-1] + 1] = map(bool, values)
        self.press.drive(*channels)

    def bits(self, address: int, count: int) -> list[bool]:
        """The coils or inputs. Raises IndexError outside the map, as `words` and `write` do."""
        if address >= INPUTS_ADDRESS:
            return list(_part(self.inputs().bits(), address - INPUTS_ADDRESS, count))
        if address >= VALVE_ADDRESS:
            self.catch_up()
            return list(_part(self.press.channels, address - VALVE_ADDRESS, count))
        return list(_part(bits(self.latest), address, count))

    def words(self, address: int, count: int) -> list[int]:
        self.catch_up()
        if address < REGISTER_COUNT:
            signals = holding_registers(self._latest.image(), self.press.settings.encoder)
            return list(_part(signals, address, count))
        if address < VALVE_ADDRESS:
            return list(_part(self.press.test_stops, address - TEST_STOP_ADDRESS, count))
        if address < INPUTS_ADDRESS:
            return list(_part([self.valve()], address - VALVE_ADDRESS, count))
        if address < BUFFER_ADDRESS:
            return list(_part(self.inputs().words(), address - INPUTS_ADDRESS, count))
        part = _part(range(len(self._ring.words)), address - BUFFER_ADDRESS, count)
        words: list[int] = self._ring.words[part[0] : part[0] + count].tolist()
        return words

    def write(self, address: int, values: Sequence[int]) -> None:
        if address == VALVE_ADDRESS and len(values) == 1 and self.driven_by_clients:
            self.drive(values[0])
            return
        self.catch_up()
        request = list(self.press.test_stops)
        places = _part(range(len(request)), address - TEST_STOP_ADDRESS, len(values))
        for place, value in zip(places, values, strict=True):
            request[place] = value
        self.press.request_test_stops(*request)

    def _scanned(self, scans: Stretch) -> None:
        if not self.running:
            self._late = True
            return
        if self.task.exact:
            self._publish(scans)
            return
        seen = zip(scans.time_ms.tolist(), scans.clock_ms.tolist(), repeat(scans.brake))
        cycles = self.task.cycles(seen, self._latest.brake, self._latest.brake_clock_ms)
        # A late cycle starts a stretch of its own.
        for _, group in groupby(cycles, lambda cycle: (cycle.brake, cycle.late and cycle.row + 1)):
            rows, time_ms, clock_ms, brake, latch_ms, late = zip(*group, strict=True)
            self._late |= late[0]
            self._publish(
                scans._replace(
                    first=scans.first + rows[0],
                    time_ms=np.array(time_ms),
                    counts=scans.counts[list(rows)],
                    clock_ms=np.array(clock_ms, np.uint32),
                    brake=brake[0],
                    brake_clock_ms=latch_ms[0],
                )
            )

    def _publish(self, scans: Stretch) -> None:
        positions = coded(self.press.settings.encoder, scans.counts) & 0xFFFF
        if self._late:
            self._ring.append(positions[:1], flags(scans) | LATE)
            positions, self._late = positions[1:], False
        self._ring.append(positions, flags(scans))
        self._latest = scans
        if self.on_scans:
            self.on_scans(scans)


def _part(values: Sequence[_Value], first: int, count: int) -> Sequence[_Value]:
    if first < 0 or count < 1 or first + count > len(values):
        raise IndexError("outside the register map")
    return values[first : first + count]
