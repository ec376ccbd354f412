"""The part `healthy` of `benchmarks.rough`: a stop test, and then jobs with die changes between."""

import math
from collections import Counter

from _presswatch_sim.machine import trial_stop
from _presswatch_sim.rough import rough_press
from benchmarks.rough_presses import SETTING_MODES, machine_of, rng_of, short_ram, watched
from presswatch._model.commands import StartStopTest
from presswatch._model.events import Stop
from presswatch._model.records import Alarm, StopTest
from tests.support.bench import Bench

DIES_PER_PRESS = 4
# With a longer stop, a warm or rested brake really overruns the top by more than 15°.
_LONGEST_STOP_DEG = 100
# The curtain stands so far off that the brake may become this much slower.
_RESERVE = 1.35
_NIGHT_S = 12 * 3600
_FULL_SPEED = 0.95


class Tally:
    def __init__(self):
        self.counts = Counter()

    @property
    def inconclusive_percent(self):
        return 100 * self.counts["inconclusive"] / max(self.counts["full-speed stops"], 1)

    @property
    def meets_target(self):
        counts = self.counts
        quiet = not counts["critical"] and counts["high"] <= 1
        return quiet and not counts["tests not passed"] and self.inconclusive_percent <= 1

    def __str__(self):
        always = ("strokes", "die changes", "critical", "high", "permit drops")
        counts = {key: self.counts[key] for key in (*always, *sorted(self.counts))}
        return f"{counts}; {self.inconclusive_percent:.2f} % of full-speed stops inconclusive"


class Crank:
    """A crank press, its configuration and its jobs. The stop test has the heaviest die."""

    def __init__(self, rng):
        self._rng = rng
        while True:
            settings = rough_press(rng)
            time_ms, travel_deg = trial_stop(settings, 90)
            if travel_deg <= _LONGEST_STOP_DEG:
                break
        self.settings = settings.changed(
            plc={"muting": bool(rng.random() < 0.5), "valve_feedback_ms": rng.uniform(10, 40)},
            operator={"mode": 1, "trip_from_deg": 82, "trip_to_deg": 92},
        )
        shares = [1, *rng.uniform(0.5, 1, DIES_PER_PRESS)]
        self._dies_kg = [float(share * settings.slide.die_kg) for share in shares]
        brake = settings.brake
        catalogue = brake.model_dump(include={"delay_ms", "rise_ms", "inertia_kgm2", "gear_ratio"})
        # A catalogue gives the torque that the brake has at every speed.
        catalogue["torque_nm"] = brake.torque_nm * (1 + min(brake.friction_slope, 0))
        self.watched = watched(
            settings,
            round(_RESERVE * time_ms),
            brake=catalogue,
            die_kg={str(die): mass_kg for die, mass_kg in enumerate(self._dies_kg)},
            limits={
                "inch_modes": [2],
                "micro_inch_modes": [3],
                "unguarded_modes": SETTING_MODES,
                "air_bar": 5.0,
            },
        )

    def fit(self, machine, die):
        machine.change(setter={"die_kg": self._dies_kg[die]})

    def morning(self, machine):
        machine.operate("rest_overnight")

    def job(self, machine, turn):
        """Single strokes and runs of several take turns, with trips wherever the curtain acts."""
        rng, muting = self._rng, self.settings.plc.muting
        run_ms = rng.uniform(5, 15) * 60_000 / self.settings.strokes_per_minute
        machine.change(
            air={"pressure_bar": rng.uniform(5.4, 5.6)},
            operator={
                "dwell_ms": rng.uniform(300, 900),
                "run_up_ms": run_ms if turn % 4 else 0.0,
                "trip_every": int(rng.integers(5, 20)),
                "trip_from_deg": 20,
                "trip_to_deg": 178 if muting else 359.9,
                "reach_every": int(rng.integers(2, 6)) if muting else 0,
                "hand_ms": rng.uniform(200, 900),
            },
        )


class Ram:
    """A hydraulic press with a short stroke, which slows down just above its work."""

    def __init__(self, rng):
        self._rng, settings = rng, short_ram(rng)
        trial = machine_of(settings, rng)
        trial.advance(1500)
        stop = trial.take_stops()[0]
        # Slowing down takes about as far as stopping does.
        slow_from_mm = settings.operator.trip_to_mm + 1.5 * stop.overtravel_mm + 10
        slow_mm = slow_from_mm + 1.05 * stop.overtravel_mm + 2
        self.settings = settings.changed(
            work={"slow_from_mm": slow_from_mm, "contact_mm": slow_mm + 1, "through_mm": 2},
            operator={"mode": 1},
        )
        self.watched = watched(
            settings,
            round(_RESERVE * stop.stop_time_ms),
            rated_force_kn=1.25 * settings.work.force_kn,
            die_kg={str(die): 100 for die in range(DIES_PER_PRESS + 1)},
            limits={
                "overtravel_mm": 1.2 * stop.overtravel_mm,
                "slow_from_mm": slow_mm,
                "slow_modes": SETTING_MODES,
                "unguarded_modes": SETTING_MODES,
            },
        )

    def fit(self, machine, die):
        machine.change(setter={"die": die})

    def morning(self, machine):
        """The model's oil has no temperature, so a night changes nothing."""

    def job(self, machine, turn):
        rng = self._rng
        machine.change(
            operator={"dwell_ms": rng.uniform(200, 600), "trip_every": int(rng.integers(2, 6))}
        )


class Life:
    """One press under its monitor, with the count of what the monitor does."""

    def __init__(self, kind, seed, number, tally):
        rng = rng_of(seed, kind, number)
        self.press = {"crank": Crank, "ram": Ram}[kind](rng)
        self.bench = Bench(watched=self.press.watched)
        self.machine = self.bench.machine = machine_of(self.press.settings, rng)
        self._name, self._counts = f"{kind} {number} of seed {seed}", tally.counts
        self._permit, self._told, self._test = False, set(), None

    def stop_test(self):
        self.run(1000)
        self.bench.ask(StartStopTest())
        while self._test is None and self.machine.now_ms < 600_000:
            self.run(2000)
        if self._test is None or self._test.state != "passed":
            self._counts["tests not passed"] += 1
            self._tell("the stop test", self._test.state if self._test else "never ended")

    def job(self, die, strokes):
        machine = self.machine
        self.press.fit(machine, die)
        machine.operate("change_die")
        while machine.setter.at_work:
            self.run(2000)
        self._counts["die changes"] += 1
        first = machine.truth().strokes
        for turn in range(4):
            self.press.job(machine, turn)
            if turn == 0 and die % 2 == 0:
                self.press.morning(machine)
                self.bench.idle_s += _NIGHT_S
            while machine.truth().strokes - first < strokes * (turn + 1) / 4:
                self.run(5000)
        self._counts["strokes"] += machine.truth().strokes - first

    def run(self, duration_ms):
        bench, counts = self.bench, self._counts
        bench.run(duration_ms)
        for event in bench.events:
            if isinstance(event, Stop):
                self._count(event.record)
            elif isinstance(event, StopTest) and event.ended_at:
                self._test = event
            elif isinstance(event, Alarm) and event.change == "raised":
                counts.update([event.severity, f"alarm {event.code}"])
                self._tell(event.code, event.message)
        bench.events.clear()
        self.machine.take_stops()
        permit = bench.watch.permit(bench.now_s)
        if self._permit and not permit:
            counts["permit drops"] += 1
            self._tell("the permit", [reason.code for reason in bench.status().reasons])
        self._permit = permit

    def _count(self, stop):
        if stop.speed >= _FULL_SPEED * self.press.watched.full_speed:
            self._counts["full-speed stops"] += 1
            if stop.verdict == "inconclusive":
                self._counts.update(["inconclusive", f"doubt {stop.doubt}"])

    def _tell(self, subject, text):
        if subject not in self._told:
            self._told.add(subject)
            doing = "setting" if self.machine.setter.at_work else "production"
            at_s = self.machine.now_ms / 1000
            print(f"{self._name}, by {at_s:.0f} s, in {doing}, {subject}: {text}", flush=True)


def run(kind, seed, strokes, dies, only=None):
    tally = Tally()
    for number in range(math.ceil(dies / DIES_PER_PRESS)):
        if only in (None, number):
            life = Life(kind, seed, number, tally)
            life.stop_test()
            for die in range(min(DIES_PER_PRESS, dies - number * DIES_PER_PRESS)):
                life.job(die + 1, strokes / dies)
    return tally
