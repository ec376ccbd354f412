"""One press in simulated time: the machine, its PLC and its operator, wired together.

Between events the PLC's outputs are constant, so scans are made a block at a time: the logic runs
in the block's first scan, and the block ends before the next scan in which something is due.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim import encoder
from _presswatch_sim.controller import Controller
from _presswatch_sim.drive import Drive
from _presswatch_sim.dynamics import DEG_MS_PER_SPM
from _presswatch_sim.key_clutch import Key, Trip
from _presswatch_sim.machine import Machine
from _presswatch_sim.outside import Inputs, OutsideController, cams, mode_number
from _presswatch_sim.path import Floats
from _presswatch_sim.programme import Operator
from _presswatch_sim.reach import Hand, Reach
from _presswatch_sim.scans import Extras, Image, Scans, Stretch
from _presswatch_sim.setter import Setter, crank_die_change
from _presswatch_sim.settings import PressSettings
from _presswatch_sim.station import Action, OperatorStation
from _presswatch_sim.truth import TrueStop, Truth, Witness, truth_of
from _presswatch_sim.valve import Valve

_BLOCK_MS = 1000.0
# A flywheel is integrated all the way round, so looking far ahead would hold up the rig.
_FLYWHEEL_BLOCK_MS = 100.0
# Keeps rounding in a sum of durations from moving a scan across the end of a call.
_ROUNDING_MS = 1e-6


class SimulatedPress:
    def __init__(self, settings: PressSettings, seed: int | np.random.SeedSequence = 1) -> None:
        streams = np.random.default_rng(seed).spawn(5)
        valve, operator, self._flicker, self._relay, self._setter_rng = streams
        self.settings = settings
        self.now_ms = 0.0
        self.on_scans: Callable[[Stretch], object] | None = None
        self.on_drive: Callable[[], object] | None = None
        self._machine = Machine(settings, valve, settings.plc.top_stop_deg)
        self._coupling = encoder.Coupling(settings.faults, settings.plc.top_stop_deg)
        self._drive = Drive(settings.plc.top_stop_deg, settings.plc.scan_ms)
        self.setter = Setter()
        self._first_deg = settings.plc.top_stop_deg
        keyed = settings.kind == "key-clutch"
        logic = Trip if keyed else OutsideController if settings.plc.outside else Controller
        self._controller: Controller = logic(settings)
        self._valve = Key() if keyed else Valve()
        self._operator = Operator(settings, operator)
        self._station = OperatorStation()
        self._witness = Witness(settings.id, self._machine)
        self._brake_clock_ms = settings.plc.clock_start_ms
        self._clock_offset_ms, self._boot_scan = settings.plc.clock_start_ms, 0
        # Scans are numbered from 0. The block holds those from _first to just before _end.
        self._next = self._first = self._end = 0
        self._block, self._counts = self._make_block()

    @property
    def wear(self) -> float:
        """The share of the brake's torque that is lost by now."""
        return self._machine.wear

    @property
    def brake_heat_k(self) -> float:
        """How much warmer the brake is than the air."""
        return self._machine.state_at(self.now_ms).heat_k

    @property
    def flywheel_spm(self) -> float:
        sag_deg_ms = self._machine.state_at(self.now_ms).sag_deg_ms
        return self.settings.strokes_per_minute - sag_deg_ms / DEG_MS_PER_SPM

    @property
    def cam_lead_deg(self) -> float:
        return self._controller.lead_deg

    def truth(self) -> Truth:
        return truth_of(self._machine.state_at(self.now_ms), self._first_deg)

    def operate(self, action: Action) -> None:
        """Does an action, which the next scan sees. Raises ValueError for an unknown one."""
        if action in ("emergency_stop", "release_emergency"):
            self.change(operator={"emergency": action == "emergency_stop"})
        elif action == "change_die":
            if self.settings.kind == "key-clutch" or self.settings.plc.outside:
                raise ValueError("the setter needs a clutch-brake press with its own control")
            self.setter.begin(self.now_ms, crank_die_change(self, self._setter_rng))
        elif action == "rest_overnight":
            self._machine.rest_overnight(self.now_ms)
            self._end = self._next
        else:
            self._station.operate(action)
            self._end = self._next

    def reach(
        self, at_deg: float, reaction_ms: float, speed_mm_s: float, distance_mm: float
    ) -> None:
        """Arms a hand, which starts when the crank next passes the angle."""
        now_deg = self._machine.state_at(self.now_ms).angle_deg
        self._station.hands.append(Hand(now_deg, at_deg, reaction_ms, speed_mm_s, distance_mm))
        self._end = self._next

    def take_reaches(self) -> list[Reach]:
        """The outcomes of the hands that have left the die since the last call."""
        reaches, self._station.reaches = self._station.reaches, []
        return reaches

    def inputs(self) -> Inputs:
        """What an outside controller reads, as of the last scan."""
        settings, image, panel = self.settings, self.image(), self._panel
        per_rev = settings.encoder.counts_per_rev
        angle_deg = float(self._angles_deg[max(self._next - 1 - self._first, 0)])
        return Inputs(
            *(panel.left, panel.right, panel.guard_clear, image.extras.emergency),
            *cams(self._controller, angle_deg),
            *self._valve.feedback,
            angle_tenths=image.counts % per_rev * 3600 // per_rev,
            position=encoder.coded(settings.encoder, image.counts) & 0xFFFF,
            stroke_mode=mode_number(settings),
            air_centibar=round(image.extras.air_bar * 100),
        )

    @property
    def channels(self) -> tuple[bool, bool]:
        """Whether each of the valve's solenoids is energised."""
        return self._controller.channels

    @property
    def watchdog_trips(self) -> int:
        controller = self._controller
        return controller.watchdog_trips if isinstance(controller, OutsideController) else 0

    def drive(self, channel_1: bool, channel_2: bool) -> None:
        """An outside controller's write, which also feeds the watchdog."""
        if not isinstance(self._controller, OutsideController):
            raise ValueError("the press has its own control; set plc.outside = true")
        if self.on_drive:
            self.on_drive()
        if self._controller.write(self.now_ms, (channel_1, channel_2)):
            self._end = self._next

    def advance(self, duration_ms: float) -> Scans:
        """Runs the scans from now until just before `duration_ms` later."""
        if not 0 <= duration_ms < math.inf:
            raise ValueError("duration_ms should be finite and not negative")
        parts = [(self._block, slice(0))]
        self._run(self.now_ms + duration_ms, parts)
        return Scans(
            *(
                np.concatenate([getattr(block, field.name)[part] for block, part in parts])
                for field in fields(Scans)
            )
        )

    def advance_to(self, time_ms: float) -> None:
        """As `advance`, but keeps only the last scan, for `image`."""
        self._run(max(time_ms, self.now_ms), None)

    def image(self) -> Image:
        return self.stretch().image()

    def stretch(self) -> Stretch:
        """The last scan alone."""
        index = max(self._next - 1 - self._first, 0)
        return self._stretch(slice(index, index + 1))

    @property
    def test_stops(self) -> tuple[int, int]:
        """The angle in tenths of a degree, and the number still wanted."""
        return self._controller.test_angle_tenths, self._controller.tests_wanted

    def request_test_stops(self, angle_tenths: int, wanted: int) -> None:
        self._controller.request_test_stops(angle_tenths, wanted)
        self._end = self._next

    def enable_test_stops(self, enabled: bool) -> None:
        self._controller.tests_enabled = enabled
        self._end = self._next

    def restart_clock(self) -> None:
        """Puts the clock, its latch and the scan's number back, from the next scan."""
        plc = self.settings.plc
        self._clock_offset_ms = plc.clock_start_ms - int(self._next * plc.scan_ms + _ROUNDING_MS)
        self._brake_clock_ms = plc.clock_start_ms
        self._boot_scan = self._end = self._next

    def step_clock(self, step_ms: int) -> None:
        """Steps the clock from the next scan. The latch keeps its old reading."""
        self._clock_offset_ms += step_ms
        self._end = self._next

    def take_stops(self, *, unfinished: bool = False) -> list[TrueStop]:
        """The stops finished since the last call. At the end of a run, ask for `unfinished` too."""
        if unfinished:
            self._witness.close(self.now_ms, "running")
        stops, self._witness.finished = self._witness.finished, []
        return stops

    def change(self, **changes: Any) -> None:
        """Changes settings from now on, such as `change(brake={"failure": "no_torque"})`."""
        settings = self.settings.changed(**changes)
        if _fixed(settings) != _fixed(self.settings):
            raise ValueError(
                "id, kind, port, unit, remote, outside, scan_ms, clock_start_ms and the buffer "
                "are fixed for a run"
            )
        brake = changes.get("brake", {})
        relined = not isinstance(brake, Mapping) or "wear" in brake
        self.settings = settings
        self._machine.change(self.now_ms, settings, settings.brake.wear if relined else self.wear)
        self._coupling.change(settings.faults, self._machine.state_at(self.now_ms).angle_deg)
        self._controller.change(settings)
        self._operator.change(settings)
        self._end = self._next

    def _run(self, until_ms: float, parts: list[tuple[Scans, slice]] | None) -> None:
        while self.setter.due_ms < until_ms:
            self._scan_until(self.setter.due_ms, parts)
            self.setter.act()
        self._scan_until(until_ms, parts)

    def _scan_until(self, until_ms: float, parts: list[tuple[Scans, slice]] | None) -> None:
        last = math.ceil((until_ms - _ROUNDING_MS) / self.settings.plc.scan_ms)
        while self._next < last:
            if self._next == self._end:
                self._block, self._counts = self._make_block()
            stop = min(last, self._end)
            part = slice(self._next - self._first, stop - self._first)
            if parts is not None:
                parts.append((self._block, part))
            for hand in self._station.hands:
                hand.see(self._block.time_ms[part], self._angles_deg[part])
            if self.on_scans:
                self.on_scans(self._stretch(part))
            self._next = stop
        self.now_ms = until_ms
        self._witness.watch(until_ms, self.settings.give_up_ms)

    def _stretch(self, part: slice) -> Stretch:
        block = self._block
        return Stretch(
            self._first + part.start - self._boot_scan,
            block.time_ms[part],
            self._counts[part],
            block.clock_ms[part],
            bool(block.brake[0]),
            bool(block.guard_clear[0]),
            bool(block.top_stop[0]),
            int(block.brake_clock_ms[0]),
            self._extras,
        )

    def _make_block(self) -> tuple[Scans, NDArray[np.int64]]:
        settings, controller, operator = self.settings, self._controller, self._operator
        scan_ms = settings.plc.scan_ms
        time_ms = self._next * scan_ms
        self._witness.watch(time_ms, settings.give_up_ms)
        self._machine.forget_before(max(time_ms - scan_ms, 0.0))

        state = self._machine.state_at(time_ms)
        was_braking, was_open = controller.brake, self._valve.open
        operator.act(time_ms, state.angle_deg, state.phase.resting)
        hand_wakes = self._station.act(settings, state)
        panel = self._panel = self._station.joined(operator.panel)
        plc_wake = controller.scan(time_ms, state.angle_deg, panel)
        operator_wake = operator.observe(time_ms, controller.brake)
        valve_wake = self._valve.scan(settings, state, controller)
        if controller.brake and not was_braking:
            self._brake_clock_ms = int(self._clock_ms(np.array([time_ms]))[0])
        if isinstance(self._valve, Key):
            if self._valve.open != was_open:
                self._move_key(time_ms, self._valve)
        elif controller.brake != was_braking:
            self._command(time_ms, switched=self._valve.open != was_open)
        elif self._valve.open != was_open:
            self._machine.command(time_ms, brake=was_open)

        if self._valve.open and not was_open:
            self._coupling.start(settings.faults, state.angle_deg)

        wake_ms, wake_deg = map(min, plc_wake, operator_wake, valve_wake, *hand_wakes)
        driven = settings.flywheel.inertia_kgm2 and self._valve.open
        span_ms = min(wake_ms, time_ms + (_FLYWHEEL_BLOCK_MS if driven else _BLOCK_MS)) - time_ms
        end = self._next + max(math.ceil(span_ms / scan_ms), 1)
        times_ms = np.arange(self._next, end, dtype=np.float64) * scan_ms
        angles_deg, resting = self._machine.sample(times_ms)
        due = angles_deg >= wake_deg
        if operator.awaits_rest:
            due |= resting
        due[0] = False
        size = int(due.argmax()) or len(due)
        self._drive.keep(self._next - self._first)
        self._first, self._end = self._next, self._next + size

        self._angles_deg = angles_deg
        shaft_deg = self._coupling.shaft_deg(
            self._drive.encoder_deg(settings.encoder, angles_deg[:size])
        )
        dead = settings.faults.encoder_dead
        counts = encoder.count(
            settings.encoder, shaft_deg, resting[:size], self._flicker, dead=dead
        )
        desk = settings.operator
        extras = self._extras = Extras(
            desk.emergency, *self._valve.feedback, settings.air.pressure_bar, desk.mode, desk.die
        )
        flags = np.array([controller.brake, panel.guard_clear, controller.top_stop])
        brake, guard_clear, top_stop = flags[:, None].repeat(size, 1)
        emergency, valve_1, valve_2 = np.array(extras[:3])[:, None].repeat(size, 1)
        air_bar, mode, die = np.array(extras[3:], np.float64)[:, None].repeat(size, 1)
        block = Scans(
            time_ms=times_ms[:size],
            position=encoder.published(settings.encoder, counts),
            brake=brake,
            guard_clear=guard_clear,
            top_stop=top_stop,
            clock_ms=self._clock_ms(times_ms[:size]),
            brake_clock_ms=np.full(size, self._brake_clock_ms, dtype=np.uint32),
            emergency=emergency,
            valve_1=valve_1,
            valve_2=valve_2,
            air_bar=air_bar,
            mode=mode,
            die=die,
        )
        return block, counts

    def _command(self, time_ms: float, *, switched: bool) -> None:
        """Passes a change of the PLC's output to the valve, which a stuck channel can hold."""
        controller, plc = self._controller, self.settings.plc
        if not controller.brake:
            self._witness.close(time_ms, "restarted")
            if switched:
                self._machine.command(time_ms, brake=False)
            return
        if plc.hardwired_brake:
            # A relay dropped the valve at some moment since the last scan.
            time_ms -= self._relay.uniform(0, plc.scan_ms)
        reaction_ms = self._machine.command(time_ms, brake=True) if switched else None
        self._witness.begin(time_ms, controller.trigger, controller.set_point_deg, reaction_ms)

    def _move_key(self, time_ms: float, key: Key) -> None:
        """Puts the key in or out. Its stops run from the throw-out."""
        self._witness.close(time_ms, "restarted")
        reaction_ms = self._machine.command(time_ms, brake=not key.open)
        if not key.open:
            set_point_deg = key.throw_out_deg + self._controller.lead_deg
            self._witness.begin(time_ms, "top", set_point_deg, reaction_ms)

    def _clock_ms(self, times_ms: Floats) -> NDArray[np.uint32]:
        whole_ms = (times_ms + _ROUNDING_MS).astype(np.int64)
        return (whole_ms + self._clock_offset_ms).astype(np.uint32)


def _fixed(settings: PressSettings) -> tuple[object, ...]:
    plc = settings.plc
    buffer = plc.buffer_samples, plc.buffer_start
    wiring = settings.kind, settings.port, settings.unit, settings.remote, plc.outside
    return settings.id, wiring, plc.scan_ms, plc.clock_start_ms, buffer
