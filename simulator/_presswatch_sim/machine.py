"""The machine alone: a valve command goes in, and the crank's motion comes out.

The path is worked out ahead of the present, as if nothing more will happen. A command or a change
of parameters cuts it at that moment. Steps are laid from such moments only, so the path does not
depend on when or how often it is looked at.

The crank is symmetrical about the top, so a motor in reverse is the forward path in a mirror.
"""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from _presswatch_sim.dynamics import DEG_MS_PER_SPM, Dynamics
from _presswatch_sim.moves import Move, moved
from _presswatch_sim.path import Floats, Knot, Phase, between, sample
from _presswatch_sim.settings import PressSettings

_Acceleration = Callable[[float, float, float], float]

_SETTLED_SPAN_MS = 10_000.0
_LEAST_STEP_MS = 1e-3


class Machine:
    def __init__(
        self,
        settings: PressSettings,
        rng: np.random.Generator,
        angle_deg: float = 0.0,
        *,
        running: bool = False,
    ) -> None:
        self._settings = settings
        self._rng = rng
        self.wear = settings.brake.wear
        self._dynamics = Dynamics(settings, self.wear)
        self._braking = not running
        speed = self._dynamics.full_speed_deg_ms if running else 0.0
        self._knots = [Knot(0.0, angle_deg, speed, Phase(not running, True, -math.inf, angle_deg))]
        self._switch_ms = 0.0
        self._lining_used = False
        self.reversed = False
        self._rested = 0.0
        """From 0 for a brake in use, to 1 for one whose linings and valve have stood for long."""
        self._moves: list[Move] = []
        """What follows the standstill of the present stop, if that is more than rocking back."""
        self.slip_ms = self.slip_deg = 0.0
        """How long after its first standstill that stop ends, and how much further on."""

    def command(self, time_ms: float, *, brake: bool) -> float | None:
        """Switches the valve, and returns the delay until it acts: None if it is stuck.

        A command that is withdrawn within that delay has no effect.
        """
        self._cut(time_ms)
        if not brake:
            self._prepare_start(time_ms)
        self._braking = brake
        if self._keyed:
            delay_ms = 0.0
        elif brake:
            # The springs wait for the air to leave, which takes longer from a higher pressure.
            mean_ms = self._settings.brake.delay_ms * (1 + self._settings.air.ratio) / 2
            scatter_ms = self._settings.brake.delay_scatter_ms * self._rng.standard_normal()
            mean_ms += self._settings.brake.rested_delay_ms * self._rested
            delay_ms = max(mean_ms + scatter_ms, 0.0)
            self._lining_used = True
        else:
            delay_ms = self._settings.clutch.delay_ms
            if self._lining_used:
                self.wear = min(self.wear + self._settings.brake.wear_per_stop, 1.0)
                self._dynamics = self._new_dynamics()
        if brake and not self._knots[-1].phase.resting:
            self._plan_moves()
        self._switch_ms = time_ms + delay_ms
        return None if self._stuck else delay_ms

    def change(self, time_ms: float, settings: PressSettings, wear: float) -> None:
        self._cut(time_ms)
        self._settings, self.wear = settings, wear
        old, new = self._dynamics, self._new_dynamics()
        self._dynamics, knot = new, self._knots[-1]
        if new.flywheel_kgm2:
            # It takes time to reach a new speed.
            sag_deg_ms = knot.sag_deg_ms + new.full_speed_deg_ms - old.full_speed_deg_ms
            self._knots[-1] = knot._replace(sag_deg_ms=sag_deg_ms)
        elif knot.phase.locked and not math.isclose(knot.speed_deg_ms, new.full_speed_deg_ms):
            slipping = Phase(False, False, time_ms - settings.clutch.rise_ms, knot.angle_deg)
            self._knots[-1] = knot._replace(phase=slipping)

    def rest_overnight(self, time_ms: float) -> None:
        """Leaves the brake as a long rest does: cold, and with a film on its linings."""
        self._cut(time_ms)
        self._knots[-1] = self._knots[-1]._replace(heat_k=0.0)
        self._rested, self._lining_used = 1.0, False
        self._dynamics = self._new_dynamics()

    def state_at(self, time_ms: float) -> Knot:
        knot = self._knot_at(time_ms)
        return knot.mirrored() if self.reversed else knot

    def sample(self, times_ms: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """The angle at each of these rising times, and whether the crank is at rest."""
        last = self._index(float(times_ms[-1])) + 1
        knots = self._knots[self._index(float(times_ms[0])) : last + 1]
        angles_deg, resting = sample(knots, times_ms)
        return -angles_deg if self.reversed else angles_deg, resting

    def forget_before(self, time_ms: float) -> None:
        del self._knots[: self._index(time_ms)]

    @property
    def known_from_ms(self) -> float:
        return self._knots[0].time_ms

    @property
    def _keyed(self) -> bool:
        return self._settings.kind == "key-clutch"

    @property
    def _stuck(self) -> bool:
        return self._braking and self._settings.brake.failure == "stuck_valve"

    def _index(self, time_ms: float) -> int:
        """The index of the last knot up to this time, with the path extended past it."""
        while self._knots[-1].time_ms <= time_ms:
            self._extend()
        return bisect_right(self._knots, time_ms, key=lambda knot: knot.time_ms) - 1

    def _knot_at(self, time_ms: float) -> Knot:
        index = self._index(time_ms)
        before = self._knots[index]
        return self._carried(before, between(before, self._knots[index + 1], time_ms))

    def _new_dynamics(self) -> Dynamics:
        film = self._settings.brake.rested_loss * self._rested
        return Dynamics(self._settings, self.wear + (1 - self.wear) * film)

    def _prepare_start(self, time_ms: float) -> None:
        """Takes account of the rest that ends now, and of the motor's direction."""
        brake, phase = self._settings.brake, self._knots[-1].phase
        if not phase.resting:
            return
        rest_ms = time_ms - max(phase.since_ms, 0.0)
        if brake.rested_loss or brake.rested_delay_ms:
            left = self._rested * math.exp(-self._lining_used / brake.rested_stops)
            self._rested = 1 - (1 - left) * math.exp(-rest_ms / 1000 / brake.rested_s)
            self._dynamics = self._new_dynamics()
        still = time_ms >= phase.since_ms + brake.rock_back_ms
        if still and self._settings.operator.reverse != self.reversed:
            self._knots = [knot.mirrored() for knot in self._knots]
            self.reversed, self._moves = not self.reversed, []

    def _plan_moves(self) -> None:
        brake, jolt = self._settings.brake, self._settings.jolt
        self._moves = jolt.drawn(jolt.size_deg, 0.0, self._rng)
        self.slip_ms = self.slip_deg = 0.0
        if brake.slip_deg:
            # The wound-up shafts break the linings loose again, which stick between the steps.
            self.slip_ms = brake.rock_back_ms
            for _ in range(brake.slip_steps):
                start_ms = self.slip_ms + brake.slip_after_ms
                self._moves.append(Move(start_ms, brake.slip_ms, brake.slip_deg / brake.slip_steps))
                self.slip_ms = start_ms + brake.slip_ms
            self.slip_deg = max(brake.slip_deg - brake.rock_back_deg, 0.0)
        if self._moves:
            self._moves.append(Move(0.0, brake.rock_back_ms, -brake.rock_back_deg))

    def _cut(self, time_ms: float) -> None:
        knot = self._knot_at(time_ms)
        index = self._index(time_ms)
        self._knots[index + (self._knots[index].time_ms < time_ms) :] = [knot]

    def _extend(self) -> None:
        knot = self._knots[-1]
        until_ms = math.inf
        if knot.phase.braking != self._braking and not self._stuck:
            if knot.time_ms < self._switch_ms:
                until_ms = self._switch_ms
            else:
                phase = Phase(self._braking, False, knot.time_ms, knot.angle_deg)
                knot = knot._replace(speed_deg_ms=max(knot.speed_deg_ms, 0.0), phase=phase)
                self._knots[-1] = knot
        step = self._settled if knot.phase.settled else self._slipping
        self._knots.append(self._carried(knot, step(knot, until_ms)))

    def _carried(self, before: Knot, after: Knot) -> Knot:
        """Gives the later knot its flywheel speed and its brake's heat."""
        dynamics, brake, phase = self._dynamics, self._settings.brake, before.phase
        if not (dynamics.flywheel_kgm2 or brake.heat_capacity_j_k):
            return after
        span_ms = after.time_ms - before.time_ms
        if phase.locked or after.phase.locked:
            sag_deg_ms = dynamics.full_speed_deg_ms - after.speed_deg_ms
        else:
            sag_deg_ms = self._sag_deg_ms(before, span_ms)
        heat_k = before.heat_k * math.exp(-span_ms / 1000 / brake.cooling_s)
        if brake.heat_capacity_j_k and phase.braking and not phase.settled:
            applied_ms = before.time_ms + span_ms / 2 - phase.since_ms
            speed = (before.speed_deg_ms + after.speed_deg_ms) / 2
            torque_nm = dynamics.brake_torque_nm(applied_ms, speed, before.heat_k)
            work_j = -torque_nm * math.radians(after.angle_deg - before.angle_deg)
            heat_k += work_j / brake.heat_capacity_j_k
        return after._replace(sag_deg_ms=sag_deg_ms, heat_k=heat_k)

    def _sag_deg_ms(self, knot: Knot, span_ms: float) -> float:
        """The lack of speed of a flywheel that is free, or drags a slipping clutch."""
        dynamics, load_nm = self._dynamics, 0.0
        if not knot.phase.braking:
            load_nm = dynamics.clutch_torque_nm(knot.time_ms + span_ms / 2 - knot.phase.since_ms)
            if knot.speed_deg_ms > dynamics.full_speed_deg_ms - knot.sag_deg_ms:
                load_nm = -load_nm
        return dynamics.sag_deg_ms(knot.sag_deg_ms, span_ms, load_nm)

    def _loaded(self, knot: Knot, until_ms: float) -> Knot:
        """One step of the crank locked to a flywheel that can slow down."""
        acceleration = self._dynamics.locked_acceleration_deg_ms2
        end_ms = min(knot.time_ms + self._settings.step_ms, until_ms)
        slope = acceleration(*knot[:3])
        end_deg, end_speed = _runge_kutta(acceleration, knot, slope, end_ms - knot.time_ms)
        return Knot(end_ms, max(end_deg, knot.angle_deg), max(end_speed, 0.0), knot.phase)

    def _settled(self, knot: Knot, until_ms: float) -> Knot:
        phase, brake = knot.phase, self._settings.brake
        end_ms = min(until_ms, knot.time_ms + _SETTLED_SPAN_MS)
        if not phase.braking:
            if self._dynamics.flywheel_kgm2:
                return self._loaded(knot, until_ms)
            speed = self._dynamics.full_speed_deg_ms
            return Knot(end_ms, knot.angle_deg + speed * (end_ms - knot.time_ms), speed, phase)
        if self._moves:
            return self._moving(knot, end_ms)
        rocked_ms = phase.since_ms + brake.rock_back_ms
        if knot.time_ms >= rocked_ms:
            return self._held(knot, end_ms)
        # The shafts and gears, wound up by braking, spring back.
        rocked = Knot(rocked_ms, phase.since_deg - brake.rock_back_deg, 0.0, phase)
        return rocked if rocked_ms <= until_ms else between(knot, rocked, until_ms)

    def _moving(self, knot: Knot, end_ms: float) -> Knot:
        """One step of the moves after a standstill, as far as the next that starts or ends."""
        rest_ms = knot.phase.since_ms
        edges_ms = [rest_ms + ms for move in self._moves for ms in (move.start_ms, move.end_ms)]
        if knot.time_ms >= max(edges_ms):
            return self._held(knot, end_ms)
        end_ms = min(end_ms, *(ms for ms in edges_ms if ms > knot.time_ms))
        travel_deg, speed = moved(self._moves, end_ms - rest_ms)
        return Knot(end_ms, knot.phase.since_deg + travel_deg, speed, knot.phase)

    def _held(self, knot: Knot, end_ms: float) -> Knot:
        """One step at rest, unless the crank creeps, or is driven through the closed brake."""
        faults = self._settings.faults
        creep_ms = knot.phase.since_ms + faults.after_ms
        speed = faults.creep_deg_s / 1000
        if speed and knot.time_ms < creep_ms:
            speed, end_ms = 0.0, min(end_ms, creep_ms)
        if micro_spm := self._settings.operator.micro_inch_spm:
            speed = micro_spm * DEG_MS_PER_SPM
        if self.reversed:
            speed = -speed
        if speed != knot.speed_deg_ms:
            self._knots[-1] = knot._replace(speed_deg_ms=speed)
        return Knot(end_ms, knot.angle_deg + speed * (end_ms - knot.time_ms), speed, knot.phase)

    def _slipping(self, knot: Knot, until_ms: float) -> Knot:
        """One step of braking or engagement, which ends early if the slip reaches zero."""
        time_ms, angle_deg, speed, phase, sag_deg_ms, heat_k = knot
        dynamics = self._dynamics
        if self._keyed and not phase.braking:
            end_ms, speed = time_ms + _LEAST_STEP_MS, dynamics.keyed_speed_deg_ms(speed, sag_deg_ms)
            return Knot(end_ms, angle_deg, speed, Phase(False, True, end_ms, angle_deg))

        def goal(span_ms: float) -> float:
            if phase.braking:
                return 0.0
            sag = self._sag_deg_ms(knot, span_ms) if dynamics.flywheel_kgm2 else 0.0
            return dynamics.full_speed_deg_ms - sag

        sense = -1.0 if phase.braking or speed > goal(0.0) else 1.0

        def acceleration(at_ms: float, at_deg: float, at_speed: float) -> float:
            if phase.braking:
                torque_nm = dynamics.brake_torque_nm(at_ms - phase.since_ms, at_speed, heat_k)
                return dynamics.acceleration_deg_ms2(at_deg, at_speed, torque_nm)
            torque_nm = sense * dynamics.clutch_torque_nm(at_ms - phase.since_ms)
            result = dynamics.acceleration_deg_ms2(at_deg, at_speed, torque_nm)
            # Friction holds the crank until the clutch overcomes it.
            return result if at_speed > 0 else max(result, 0.0)

        slope = acceleration(time_ms, angle_deg, speed)
        end_ms = min(self._step_end_ms(knot, slope), until_ms)
        end_deg, end_speed = _runge_kutta(acceleration, knot, slope, end_ms - time_ms)
        if (goal(end_ms - time_ms) - end_speed) * sense > 0:
            return Knot(end_ms, end_deg, max(end_speed, 0.0), phase)

        short_ms, long_ms = 0.0, end_ms - time_ms
        while long_ms - short_ms > _LEAST_STEP_MS / 4:
            middle_ms = (short_ms + long_ms) / 2
            middle_deg, middle_speed = _runge_kutta(acceleration, knot, slope, middle_ms)
            if (goal(middle_ms) - middle_speed) * sense > 0:
                short_ms = middle_ms
            else:
                long_ms, end_ms, end_deg = middle_ms, time_ms + middle_ms, middle_deg
        return Knot(end_ms, end_deg, goal(long_ms), Phase(phase.braking, True, end_ms, end_deg))

    def _step_end_ms(self, knot: Knot, slope: float) -> float:
        """The end of a step, which is short where torque or speed changes fast."""
        settings = self._settings
        rise_ms = (settings.brake if knot.phase.braking else settings.clutch).rise_ms
        risen_ms = knot.phase.since_ms + rise_ms
        share = 1.0
        if slope:
            share = min(share, 0.02 * self._dynamics.full_speed_deg_ms / abs(slope))
        if knot.time_ms < risen_ms + rise_ms:
            share = min(share, rise_ms / 12)
        end_ms = knot.time_ms + max(settings.step_ms * share, _LEAST_STEP_MS)
        return min(end_ms, risen_ms) if knot.time_ms < risen_ms else end_ms


def _runge_kutta(
    acceleration: _Acceleration, start: Knot, first: float, step_ms: float
) -> tuple[float, float]:
    """Angle and speed after one fourth-order step. `first` is the acceleration at its start."""
    time_ms, angle, speed = start[:3]
    half = step_ms / 2
    speed2 = speed + half * first
    second = acceleration(time_ms + half, angle + half * speed, speed2)
    speed3 = speed + half * second
    third = acceleration(time_ms + half, angle + half * speed2, speed3)
    speed4 = speed + step_ms * third
    fourth = acceleration(time_ms + step_ms, angle + step_ms * speed3, speed4)
    return (
        angle + step_ms * (speed + 2 * (speed2 + speed3) + speed4) / 6,
        speed + step_ms * (first + 2 * (second + third) + fourth) / 6,
    )


def trial_stop(settings: PressSettings, angle_deg: float) -> tuple[float, float]:
    """Time and travel of a stop from full speed at this angle, with a sound, unworn brake."""
    sound = settings.changed(brake={"wear": 0, "failure": "none", "delay_scatter_ms": 0})
    machine = Machine(sound, np.random.default_rng(0), angle_deg, running=True)
    machine.command(0.0, brake=True)
    state = machine.state_at(0.0)
    while not state.phase.resting and state.time_ms < _SETTLED_SPAN_MS:
        state = machine.state_at(state.time_ms + 100)
    if not state.phase.resting:
        return state.time_ms, state.angle_deg - angle_deg
    return state.phase.since_ms, state.phase.since_deg - angle_deg
