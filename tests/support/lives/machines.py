"""The simulated presses of a random life, worked one movement at a time."""

import math
from dataclasses import dataclass

import numpy as np

from _presswatch_sim import HydraulicPress, HydraulicSettings, PressSettings, SimulatedPress
from _presswatch_sim.machine import trial_stop
from _presswatch_sim.varied import varied_press
from tests.support.presses import press_table
from tests.support.rams import ram
from tests.support.sampling import as_trace

AIR_LIMIT_BAR = 4.5
_NOMINAL_BAR = 5.5
# Enough for the clutch to lock, and for some steady running.
_RUN_UP_MS = 380
_LOOK_MS = 100


@dataclass(frozen=True)
class TrueStop:
    """For a key clutch, the time is that from the trip to the bottom of the stroke."""

    time_ms: float
    command_ms: float
    at_test_point: bool
    """It began near 90°, or a ram was closing fast."""
    overrun_deg: float | None = None
    """Of a top stop."""


@dataclass(frozen=True)
class Movement:
    """From one standstill to the next."""

    columns: dict
    stop: TrueStop | None
    repeated: bool = False


class _Machine:
    rest_ms = 400
    """After a movement, for the monitor to see that it has ended."""
    has_air = has_stop_test = True

    def __init__(self, settings, simulator, rng):
        self.rng, self.sound = rng, settings
        self.press = simulator(settings, int(rng.integers(2**31)))
        self._parts = []
        self.worst_ms = self._worst_ms()

    @property
    def settings(self):
        return self.press.settings

    @property
    def speed_share(self):
        """Of the rated speed."""
        return getattr(self.settings, self.speed_key) / getattr(self.sound, self.speed_key)

    def change(self, **changes):
        self.press.change(**changes)
        self.worst_ms = self._worst_ms()

    def set_speed(self, share):
        self.change(**{self.speed_key: share * getattr(self.sound, self.speed_key)})

    def rest(self, duration_ms):
        self._advance(duration_ms)
        return self._movement(None)

    def _advance(self, duration_ms):
        self._parts.append(as_trace(self.press.advance(duration_ms)).columns)

    def _come_to_rest(self):
        while not self.press.truth().at_rest:
            self._advance(_LOOK_MS)
        self._advance(self.rest_ms)
        return self.press.take_stops()

    def _movement(self, stop, repeated=False):
        parts, self._parts = self._parts, []
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return Movement(columns, stop, repeated)


class Crank(_Machine):
    """A clutch-brake press, whose slide may be far from balanced."""

    kind, speed_key = "clutch-brake", "strokes_per_minute"
    uncertainty_ms = 10

    def __init__(self, rng):
        while (settings := varied_press(rng, 4096)).strokes_per_minute > 100:
            pass
        brake, slide = settings.brake, settings.slide
        # At mid-stroke, the weight that is not balanced takes this share of the brake's torque.
        share = rng.choice([-0.04, 0, 0, 0.05, 0.1, 0.2, 0.2]).item()
        loose_kg = share * brake.torque_nm * brake.gear_ratio / (9.81 * settings.stroke_mm / 2000)
        lifted_kg = slide.mass_kg + slide.die_kg
        settings = settings.changed(
            step_ms=5,
            slide={
                "mass_kg": slide.mass_kg + max(loose_kg, 0.0),
                "counterbalance_kg": lifted_kg - min(loose_kg, 0.0),
            },
            operator={"automatic": False},
            plc={"cam_deg": 320.0},
        )
        super().__init__(settings, SimulatedPress, rng)
        self.set_cam(rounds=2)
        self.sound = self.settings
        times_ms = [trial_stop(settings, angle_deg)[0] for angle_deg in (45, 150, 250, 320)]
        self.longest_sound_ms = max(self.worst_ms, *times_ms)

    def table(self):
        """What the monitor is told. With no catalogue figures, no warning hides a false `ok`."""
        sound = self.sound
        return press_table(
            strokes_per_minute=sound.strokes_per_minute,
            stroke_mm=sound.stroke_mm,
            rod_length_mm=sound.rod_length_mm,
            brake=None,
            encoder={"direction": "up"},
            limits={"air_bar": AIR_LIMIT_BAR},
        )

    def set_cam(self, rounds=1):
        """As a control does that advances its cam, which hides wear from the overrun."""
        for _ in range(rounds):
            travel_deg = trial_stop(self.settings, self.settings.plc.cam_deg)[1]
            self.press.change(plc={"cam_deg": 360 - min(max(travel_deg - 3, 1.0), 170.0)})

    def set_speed(self, share):
        super().set_speed(share)
        self.set_cam()

    def wear_to(self, worst_ms):
        """About, by a slower valve or a weaker lining."""
        brake, more_ms = self.settings.brake, max(worst_ms - self.worst_ms, 0.0)
        if self.rng.random() < 0.4:
            self.change(brake={"delay_ms": brake.delay_ms + more_ms})
        else:
            slip_ms = self.worst_ms - brake.delay_ms - brake.rise_ms / 2
            torque_nm = brake.torque_nm * slip_ms / (slip_ms + more_ms)
            self.change(brake={"torque_nm": max(torque_nm, 0.45 * self.sound.brake.torque_nm)})
        if self.rng.random() < 0.8:
            self.set_cam()

    def load_slide(self, die_too):
        """A heavier die, or a counterbalance that has lost its air."""
        slide = self.sound.slide
        self.change(slide={"die_kg": 3 * slide.die_kg} if die_too else {"counterbalance_kg": 0.0})

    def repair(self):
        sound = self.sound
        self.change(
            strokes_per_minute=sound.strokes_per_minute,
            brake=sound.brake.model_dump(),
            slide=sound.slide.model_dump(),
            air={"pressure_bar": _NOMINAL_BAR},
            plc={"cam_deg": sound.plc.cam_deg},
        )

    def stroke(self, turns=0):
        """To the top, after so many turns of continuous running."""
        angle_deg = self.press.truth().angle_deg
        from_the_top = not (turns or 60 < angle_deg < 345)
        self._start(0 if from_the_top else _RUN_UP_MS + turns * self._turn_ms)
        self.press.change(plc={"stroke_mode": "single"})
        return self._stop_at(self.settings.plc.cam_deg)

    def guard_stop(self):
        angle_deg = self.rng.uniform(30, 170)
        self._start(_RUN_UP_MS)
        self.press.reach(angle_deg, 0, 2000, 1)
        return self._stop_at(angle_deg)

    def test_stop(self):
        angle_deg = self.rng.uniform(86, 94)
        self._start(_RUN_UP_MS)
        self.press.request_test_stops(round(10 * angle_deg), 1)
        return self._stop_at(angle_deg)

    @property
    def _turn_ms(self):
        return 60_000 / self.settings.strokes_per_minute

    def _start(self, run_ms):
        self.press.change(plc={"stroke_mode": "continuous"})
        self.press.operate("press_buttons")
        self._advance(run_ms or 150)

    def _stop_at(self, angle_deg):
        ahead_deg = (angle_deg - self.press.truth().angle_deg) % 360
        self._advance(ahead_deg / 360 * self._turn_ms + self.worst_ms)
        while not self._parts[-1]["brake"][-1]:
            self._advance(_LOOK_MS)
        self.press.operate("release_buttons")
        (stop,) = self._come_to_rest()
        while not self._parts[-1]["guard_clear"][-1]:
            self._advance(_LOOK_MS)
        near_90 = abs(stop.start_angle_deg - 90) <= 16
        return self._movement(
            TrueStop(stop.stop_time_ms, stop.command_ms, near_90, stop.overrun_deg)
        )

    def _worst_ms(self):
        return trial_stop(self.settings, 90)[0]


class KeyClutch(_Machine):
    """It cannot stop in mid-stroke. What its two-hand trip relies on is its speed."""

    kind, speed_key = "key-clutch", "strokes_per_minute"
    uncertainty_ms, has_stop_test = 10, False

    def __init__(self, rng):
        settings = PressSettings().changed(
            kind="key-clutch",
            step_ms=5,
            strokes_per_minute=rng.uniform(50, 100),
            clutch={"engaging_points": int(rng.choice([2, 4, 8]))},
            operator={"automatic": False},
        )
        super().__init__(settings, SimulatedPress, rng)
        self.longest_sound_ms = self.worst_ms
        self.continuous = bool(rng.random() < 0.5)
        """It is meant to run on while its trip is held."""

    def table(self):
        table = press_table(
            kind="key-clutch",
            continuous=self.continuous,
            strokes_per_minute=self.sound.strokes_per_minute,
            brake=None,
            encoder={"direction": "up"},
            limits={"air_bar": AIR_LIMIT_BAR},
        )
        guard = {"standard": "osha", "kind": "two-hand-trip", "response_ms": 0, "control_ms": 0}
        return table | {"guard": guard | {"engaging_points": self.sound.clutch.engaging_points}}

    def wear_to(self, worst_ms):
        """By a slipping belt."""
        self.set_speed(max(self.speed_share * min(self.worst_ms / worst_ms, 1.0), 0.6))

    def repair(self):
        self.change(
            strokes_per_minute=self.sound.strokes_per_minute, air={"pressure_bar": _NOMINAL_BAR}
        )

    def stroke(self, turns=0, repeats=False):
        turn_ms, started_ms = 60_000 / self.settings.strokes_per_minute, self.press.now_ms
        self.press.operate("press_buttons")
        self._advance((0.7 + turns * self.continuous) * turn_ms)
        self.press.operate("release_buttons")
        if repeats:
            self.press.change(faults={"key_stuck": True})
            self._advance(1.3 * turn_ms)
            self.press.change(faults={"key_stuck": False})
        self._come_to_rest()
        return self._movement(TrueStop(self.worst_ms, started_ms, True), repeats)

    guard_stop = test_stop = stroke

    def _worst_ms(self):
        """OSHA 29 CFR 1910.217(c)(3)(viii)(c)."""
        turns = 1 / 2 + 1 / self.settings.clutch.engaging_points
        return turns * 60_000 / self.settings.strokes_per_minute


class Ram(_Machine):
    """A hydraulic press. Only a stop in mid-stroke shows how it stops."""

    kind, speed_key = "hydraulic", "speed_mm_s"
    uncertainty_ms, has_air = 25, False
    _LAST_START_MM = 150

    def __init__(self, rng):
        settings = HydraulicSettings().changed(
            step_ms=0.5,
            stroke_mm=320,
            speed_mm_s=rng.uniform(130, 200),
            valve={"delay_ms": rng.uniform(25, 45), "close_ms": rng.uniform(35, 55)},
            work={"slow_from_mm": 260, "contact_mm": 280, "slow_mm_s": 60, "force_kn": 50},
            operator={"automatic": False},
        )
        super().__init__(settings, HydraulicPress, rng)
        self.longest_sound_ms = self.worst_ms

    def table(self):
        watched = ram(speed_mm_s=self.sound.speed_mm_s, rated_force_kn=None, limits=None)
        table = watched.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
        return table | {"stroke_mm": 320, "guard": table["guard"][0]}

    def wear_to(self, worst_ms):
        key = self.rng.choice(["delay_ms", "close_ms"]).item()
        value_ms = getattr(self.settings.valve, key) + max(worst_ms - self.worst_ms, 0.0)
        self.change(valve={key: min(value_ms, 170.0)})

    def repair(self):
        self.change(speed_mm_s=self.sound.speed_mm_s, valve=self.sound.valve.model_dump())

    def stroke(self, turns=0):
        """To the bottom and back, with no stop on the way."""
        strokes = self.press.truth().strokes
        self.press.operate("press_buttons")
        while self.press.truth().strokes == strokes:
            self._advance(2 * _LOOK_MS)
        self.press.operate("release_buttons")
        while not self._parts[-1]["brake"][-1]:
            self._advance(2 * _LOOK_MS)
        self._come_to_rest()
        return self._movement(None)

    def guard_stop(self):
        if self.press.truth().position_mm > self._LAST_START_MM:
            return self.stroke()
        stop = self._trip(self.press, self._advance)
        self._advance(self.rest_ms)
        self.press.operate("clear_curtain")
        self._advance(20)
        return self._movement(TrueStop(stop.stop_time_ms or math.inf, stop.command_ms, True))

    test_stop = guard_stop

    @staticmethod
    def _trip(press, advance):
        valve = press.settings.valve
        press.operate("press_buttons")
        advance(valve.delay_ms + valve.close_ms + 150)
        press.operate("break_curtain")
        while not (stops := press.take_stops()):
            advance(_LOOK_MS / 2)
        press.operate("release_buttons")
        return stops[0]

    def _worst_ms(self):
        trial = HydraulicPress(self.settings.changed(valve={"delay_scatter_ms": 0}))
        return self._trip(trial, trial.advance).stop_time_ms


KINDS = {machine.kind: machine for machine in (Crank, KeyClutch, Ram)}
