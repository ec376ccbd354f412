"""One hydraulic press in simulated time, and what really happened in each of its closing stops."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim.hydraulic.cycle import Cycle, Order
from _presswatch_sim.hydraulic.ram import Ram
from _presswatch_sim.hydraulic.setter import ram_die_change
from _presswatch_sim.hydraulic.settings import HydraulicSettings
from _presswatch_sim.moves import Move, moved
from _presswatch_sim.noise import noise
from _presswatch_sim.setter import Setter

_Floats = NDArray[np.float64]
_ROUNDING_MS = 1e-6
_MOVING_MM_S = 0.1
_SAME_PLACE_MM = 0.01


@dataclass(frozen=True, slots=True)
class RamScans:
    """What the PLC published, one entry per scan. `brake`: the ram is told to stand."""

    time_ms: _Floats
    position: _Floats
    brake: NDArray[np.bool_]
    guard_clear: NDArray[np.bool_]
    emergency: NDArray[np.bool_]
    clock_ms: NDArray[np.uint32]
    brake_clock_ms: NDArray[np.uint32]
    force_kn: _Floats
    mode: _Floats
    die: _Floats

    def __len__(self) -> int:
        return len(self.time_ms)


@dataclass(frozen=True, slots=True)
class TrueRamStop:
    """A stop as it really was, to the furthest point. With no standstill, it has no time."""

    press: str
    command_ms: float
    trigger: Literal["guard", "emergency", "other"]
    start_position_mm: float
    speed_mm_s: float
    stop_time_ms: float | None
    overtravel_mm: float
    outcome: Literal["standstill", "restarted", "running"]


@dataclass(frozen=True, slots=True)
class RamTruth:
    position_mm: float
    speed_mm_s: float
    force_kn: float
    strokes: int
    at_rest: bool


class HydraulicPress:
    def __init__(self, settings: HydraulicSettings, seed: int | np.random.SeedSequence = 1) -> None:
        streams = np.random.default_rng(seed).spawn(5)
        self._valve_rng, operator, self._flicker, self._noise, self._setter_rng = streams
        self.setter = Setter()
        self._jolt: list[Move] = []
        self.settings = settings
        self.now_ms = 0.0
        self.on_scans: Callable[[RamScans], object] | None = None
        self._ram, self._cycle = Ram(settings), Cycle(operator)
        self._next = self._brake_clock_ms = self._clock_offset_ms = 0
        self._wanted = 0.0
        self._pending: deque[tuple[float, float]] = deque()
        """Orders on their way to the spool: when each arrives, and where it sends it."""
        self._frozen_mm = 0.0
        self._open: TrueRamStop | None = None
        self._finished: list[TrueRamStop] = []

    @property
    def at_top(self) -> bool:
        """Whether the control has finished its stroke."""
        return self._cycle.at_top

    def truth(self) -> RamTruth:
        ram = self._ram
        resting = not ram.spool and abs(ram.v) * 1000 < _MOVING_MM_S
        return RamTruth(ram.x * 1000, ram.v * 1000, ram.work_n / 1000, self._cycle.strokes, resting)

    def operate(self, action: str) -> None:
        """Does an action, which the next scan sees. Raises ValueError for an unknown one."""
        match action:
            case "press_buttons" | "release_buttons":
                self._cycle.buttons = action == "press_buttons"
            case "break_curtain" | "clear_curtain":
                self._cycle.curtain_held = action == "break_curtain"
            case "emergency_stop" | "release_emergency":
                self.change(operator={"emergency": action == "emergency_stop"})
            case "change_die":
                self.setter.begin(self.now_ms, ram_die_change(self, self._setter_rng))
            case _:
                raise ValueError(f"a hydraulic press has no action {action!r}")

    def change(self, **changes: Any) -> None:
        """Changes settings from now on, such as `change(valve={"delay_ms": 90})`."""
        settings = self.settings.changed(**changes)
        if _fixed(settings) != _fixed(self.settings):
            raise ValueError("id, port, unit, scan_ms and the buffer are fixed for a run")
        if not self.settings.scale.frozen:
            self._frozen_mm = self._ram.x * 1000
        self.settings = settings
        self._ram.change(settings)
        if self._cycle.order == "slow":
            self._send(self.now_ms, "slow")

    def step_clock(self, step_ms: int) -> None:
        """Sets the PLC's clock forward or back, from the next scan."""
        self._clock_offset_ms += step_ms

    def take_stops(self, *, unfinished: bool = False) -> list[TrueRamStop]:
        """The stops finished since the last call. At the end of a run, ask for `unfinished` too."""
        if unfinished:
            self._close("running")
        stops, self._finished = self._finished, []
        return stops

    def advance_to(self, time_ms: float) -> None:
        self.advance(max(time_ms - self.now_ms, 0.0))

    def advance(self, duration_ms: float) -> RamScans:
        """Runs the scans from now until just before `duration_ms` later."""
        if not 0 <= duration_ms < math.inf:
            raise ValueError("duration_ms should be finite and not negative")
        until_ms, parts = self.now_ms + duration_ms, []
        while self.setter.due_ms < until_ms:
            parts.append(self._scan_until(self.setter.due_ms))
            self.setter.act()
        parts.append(self._scan_until(until_ms))
        if len(parts) == 1:
            return parts[0]
        names = (field.name for field in fields(RamScans))
        return RamScans(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    def _scan_until(self, until_ms: float) -> RamScans:
        self.now_ms = until_ms
        scan_ms, first = self.settings.plc.scan_ms, self._next
        self._next = max(first, math.ceil((self.now_ms - _ROUNDING_MS) / scan_ms))
        rows = [self._scan(number * scan_ms) for number in range(first, self._next)]
        time_ms, x_mm, force_kn, brake, clear, latch_ms = np.array(rows, float).reshape(-1, 6).T
        operator = self.settings.operator
        scans = RamScans(
            time_ms=time_ms,
            position=self._counts(x_mm),
            brake=brake > 0,
            guard_clear=clear > 0,
            emergency=np.full(len(rows), operator.emergency),
            clock_ms=((time_ms + _ROUNDING_MS).astype(np.int64) + self._clock_offset_ms).astype(
                np.uint32
            ),
            brake_clock_ms=latch_ms.astype(np.int64).astype(np.uint32),
            force_kn=force_kn * (np.nan if self.settings.work.load_cell_broken else 1),
            mode=np.full(len(rows), float(operator.mode)),
            die=np.full(len(rows), float(operator.die)),
        )
        if self.on_scans and rows:
            self.on_scans(scans)
        return scans

    def _counts(self, x_mm: _Floats) -> _Floats:
        scale = self.settings.scale
        flicker = self._flicker.uniform(-1, 1, len(x_mm)) * scale.flicker_counts
        if scale.noise_counts:
            flicker += noise(scale.noise_counts, scale.noise_shape, len(x_mm), self._noise)
        if scale.frozen:
            x_mm, flicker = np.full(len(x_mm), self._frozen_mm), 0 * flicker
        exact = (x_mm + scale.shift_mm) / scale.mm_per_count * (-1 if scale.reversed else 1)
        return np.floor(exact + flicker) + scale.top_count

    def _scan(self, now_ms: float) -> tuple[float, ...]:
        ram, cycle, before = self._ram, self._cycle, self._cycle.order
        x_mm, force_kn = ram.x * 1000, ram.work_n / 1000
        if self._jolt:
            x_mm += self._jolted_mm(now_ms)
        cycle.scan(self.settings, now_ms, x_mm, force_kn)
        if cycle.order != before:
            self._send(now_ms, cycle.order)
            self._close("restarted")
            if cycle.order == "stand":
                self._command(now_ms, closing=before in ("fast", "slow"))
        end_ms, at_ms = now_ms + self.settings.plc.scan_ms, now_ms
        while self._pending and self._pending[0][0] < end_ms:
            due_ms, wanted = self._pending.popleft()
            at_ms = self._move(at_ms, due_ms)
            self._wanted = wanted
        self._move(at_ms, end_ms)
        standing = cycle.order == "stand"
        return now_ms, x_mm, force_kn, standing, cycle.guard_clear, self._brake_clock_ms

    def _jolted_mm(self, now_ms: float) -> float:
        travel_mm, _ = moved(self._jolt, now_ms)
        if now_ms >= self._jolt[-1].end_ms:
            self._ram.x, self._jolt = self._ram.x + travel_mm / 1000, []
        return travel_mm

    def _send(self, now_ms: float, order: Order) -> None:
        valve = self.settings.valve
        wanted = {"stand": 0.0, "fast": 1.0, "lift": -1.0}.get(order)
        if wanted is None:
            wanted = self._ram.spool_for(self.settings.work.slow_mm_s)
            wanted = -wanted if order == "slow_lift" else wanted
        delay_ms = max(0.0, self._valve_rng.normal(valve.delay_ms, valve.delay_scatter_ms))
        self._pending.append((now_ms + delay_ms, wanted))

    def _command(self, now_ms: float, *, closing: bool) -> None:
        self._brake_clock_ms = int(now_ms + _ROUNDING_MS) + self._clock_offset_ms
        ram, emergency = self._ram, self.settings.operator.emergency
        if closing and (ram.v * 1000 > _MOVING_MM_S or len(self._pending) > 1):
            self._open = TrueRamStop(
                press=self.settings.id,
                command_ms=now_ms,
                trigger="emergency"
                if emergency
                else "other"
                if self._cycle.guard_clear
                else "guard",
                start_position_mm=ram.x * 1000,
                speed_mm_s=ram.v * 1000,
                stop_time_ms=None,
                overtravel_mm=-math.inf,
                outcome="running",
            )

    def _move(self, from_ms: float, to_ms: float) -> float:
        if to_ms <= from_ms:
            return from_ms
        turned_s = self._ram.run((to_ms - from_ms) / 1000, self._wanted)
        if (stop := self._open) is None:
            return to_ms
        travel_mm = self._ram.x * 1000 - stop.start_position_mm
        # A ram that bounces on its oil while the valve is still closing can go on further.
        if turned_s is not None and travel_mm > stop.overtravel_mm + _SAME_PLACE_MM:
            time_ms = from_ms + turned_s * 1000 - stop.command_ms
            stop = self._open = replace(stop, stop_time_ms=time_ms, overtravel_mm=travel_mm)
        shut = not (self._pending or self._ram.spool)
        halted = turned_s is not None or not self._ram.v
        if shut and halted and stop.stop_time_ms is not None:
            self._finished.append(replace(stop, outcome="standstill"))
            self._open, jolt = None, self.settings.jolt
            self._jolt = self._jolt or jolt.drawn(jolt.size_mm, to_ms, self._valve_rng)
        elif to_ms - stop.command_ms > self.settings.give_up_ms:
            self._close("running")
        return to_ms

    def _close(self, outcome: Literal["restarted", "running"]) -> None:
        if stop := self._open:
            travel_mm = self._ram.x * 1000 - stop.start_position_mm
            self._finished.append(
                replace(stop, stop_time_ms=None, overtravel_mm=travel_mm, outcome=outcome)
            )
        self._open = None


def _fixed(settings: HydraulicSettings) -> tuple[object, ...]:
    plc = settings.plc
    return settings.id, settings.port, settings.unit, plc.scan_ms, plc.buffer_samples
