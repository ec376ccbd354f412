"""What really happened in each stop, taken from the machine and not from its signals."""

from dataclasses import dataclass, replace
from typing import Literal

from _presswatch_sim.controller import Trigger
from _presswatch_sim.dynamics import DEG_MS_PER_SPM
from _presswatch_sim.machine import Machine
from _presswatch_sim.path import Knot


@dataclass(frozen=True, slots=True)
class TrueStop:
    """A stop as it really was, timed from the brake command.

    Times run from the brake command. `reaction_ms` ends when the brake torque starts to rise. With
    no standstill, `stop_time_ms` is None, and the angles are the travel until the record was
    closed. A stop ends with the last slip of the brake; a jolt is no part of it.
    """

    press: str
    command_ms: float
    trigger: Trigger
    start_angle_deg: float
    speed_spm: float
    stop_time_ms: float | None
    stop_angle_deg: float
    overrun_deg: float | None
    reaction_ms: float | None
    outcome: Literal["standstill", "restarted", "running"]


@dataclass(frozen=True, slots=True)
class Truth:
    """The machine at one moment. `strokes` counts passes of the bottom."""

    angle_deg: float
    speed_spm: float
    strokes: int
    clutch_engaged: bool
    at_rest: bool


def truth_of(state: Knot, first_deg: float) -> Truth:
    phase = state.phase
    # Rocking back over the bottom does not undo a stroke.
    furthest_deg = max(state.angle_deg, phase.since_deg)
    return Truth(
        angle_deg=state.angle_deg % 360,
        speed_spm=state.speed_deg_ms / DEG_MS_PER_SPM,
        strokes=int((furthest_deg - 180) // 360 - (first_deg - 180) // 360),
        clutch_engaged=not phase.braking,
        at_rest=phase.resting and abs(state.speed_deg_ms) < 1e-9,
    )


class Witness:
    """Follows each brake command to its end."""

    def __init__(self, press: str, machine: Machine) -> None:
        self.finished: list[TrueStop] = []
        self._press = press
        self._machine = machine
        self._open: TrueStop | None = None
        self._start_deg = 0.0

    def begin(
        self, time_ms: float, trigger: Trigger, set_point_deg: float, reaction_ms: float | None
    ) -> None:
        state = self._machine.state_at(time_ms)
        if state.phase.resting:
            return
        self._start_deg = state.angle_deg
        self._open = TrueStop(
            press=self._press,
            command_ms=time_ms,
            trigger=trigger,
            start_angle_deg=state.angle_deg % 360,
            speed_spm=state.speed_deg_ms / DEG_MS_PER_SPM,
            stop_time_ms=None,
            stop_angle_deg=0.0,
            overrun_deg=state.angle_deg - set_point_deg if trigger == "top" else None,
            reaction_ms=reaction_ms,
            outcome="running",
        )

    def watch(self, time_ms: float, give_up_ms: float) -> None:
        """Closes the open stop if the crank has come to rest, or has run on for too long."""
        if self._open is None:
            return
        limit_ms = self._open.command_ms + give_up_ms
        if time_ms >= limit_ms:
            self.close(max(limit_ms, self._machine.known_from_ms), "running")
        elif self._has_ended(self._machine.state_at(time_ms)):
            self.close(time_ms, "running")

    def close(self, time_ms: float, unless_at_rest: Literal["restarted", "running"]) -> None:
        stop, self._open = self._open, None
        if stop is None:
            return
        state = self._machine.state_at(time_ms)
        machine, rested = self._machine, self._has_ended(state)
        travel_deg = (state.phase.since_deg if rested else state.angle_deg) - self._start_deg
        travel_deg = (-travel_deg if machine.reversed else travel_deg) + rested * machine.slip_deg
        end_ms = state.phase.since_ms + machine.slip_ms
        self.finished.append(
            replace(
                stop,
                stop_time_ms=end_ms - stop.command_ms if rested else None,
                stop_angle_deg=travel_deg,
                overrun_deg=None if stop.overrun_deg is None else stop.overrun_deg + travel_deg,
                outcome="standstill" if rested else unless_at_rest,
            )
        )

    def _has_ended(self, state: Knot) -> bool:
        return state.phase.resting and state.time_ms >= state.phase.since_ms + self._machine.slip_ms
