"""A random life of one press. A step is one movement, or one thing done to the press or monitor."""

import datetime
import functools
from collections import Counter, deque

import numpy as np

from presswatch._model import commands
from tests.support.lives.machines import KINDS
from tests.support.lives.oracle import STOPS_TO_NOTICE, Oracle, ViolationError, distance_mm
from tests.support.lives.plant import Plant
from tests.support.presses import merged

STEPS = 250
_TEST_DAYS = 30
_WHY = "a random life"
_WEIGHTS = {
    "stroke": 34,
    "guard_stop": 8,
    "continuous_run": 2,
    "broken_movement": 2,
    "wear": 5,
    "change_speed": 2,
    "change_die": 1.2,
    "lose_counterbalance": 1,
    "lose_air": 0.7,
    "repeat_stroke": 1,
    "signal_fault": 2.5,
    "repair": 1.5,
    "move_guard": 2,
    "rename": 1,
    "change_tested_settings": 0.7,
    "reset": 4,
    "record_work": 1.5,
    "test_mode": 3,
    "start_test": 2,
    "cancel_test": 0.7,
    "leave_service": 1,
    "lose_link": 1.2,
    "restart": 3,
    "wait": 1.2,
    "step_clock": 1.5,
}
_ONLY_FOR = {"lose_counterbalance": "clutch-brake", "repeat_stroke": "key-clutch"}


class Life:
    """It alternates between spells of random steps and a full repair, so it is often `ok`."""

    def __init__(self, kind, seed):
        self.name = f"{kind} {seed}"
        self.rng = rng = np.random.default_rng([seed, [*KINDS].index(kind)])
        self.machine = machine = KINDS[kind](rng)
        self.counts, self._story = Counter(), deque(maxlen=STEPS)
        table = machine.table() | {"id": "p1", "stop_test_days": _TEST_DAYS}
        table["permit"] = {"bit": {"coil": 8}, "heartbeat": {"holding": 30}}
        if rng.random() < 0.4:
            table["permit"]["requires_stop_test"] = True
        if kind != "key-clutch" and rng.random() < 0.5:
            table["guard"] = merged(table["guard"], {"standard": "osha", "resolution_mm": None})
        margin = rng.choice([1.04, 1.04, 1.1, 1.3, 1.6])
        allowed_ms = margin * machine.longest_sound_ms + machine.uncertainty_ms
        self._sound_mm = table["guard"]["distance_mm"] = distance_mm(table["guard"], allowed_ms)
        self.oracle = Oracle(machine, table, self.counts)
        self.plant = Plant(machine, table, self.oracle)
        self._in_service, self._signals_were_bad = True, False
        weights = {n: w for n, w in _WEIGHTS.items() if _ONLY_FOR.get(n, kind) == kind}
        self._names, self._shares = (
            [*weights],
            np.array([*weights.values()]) / sum(weights.values()),
        )

    def run(self, steps=STEPS):
        """Raises ViolationError, with the steps that led to it."""
        self.plant.play(self.machine.rest(300))
        for number, name in zip(range(1, steps + 1), self._steps(), strict=False):
            try:
                state = self.plant.judge().state
            except ViolationError as error:
                self._tell(number, name)
                story = "\n".join(self._story)
                raise ViolationError(f"{self.name}, step {number}: {error}\n{story}") from None
            self._tell(number, name)
            self.counts.update(("steps", f"step {name.split()[0]}", f"state {state}"))

    def _tell(self, number, name):
        status, stop = self.plant.watch.status("life", self.plant.now_s), self.plant.last_stop
        reasons = [reason.code for reason in status.reasons]
        self._story.append(
            f"{number:4} {name:32} worst {self.machine.worst_ms:.0f} of "
            f"{self.oracle.permitted_ms:.0f} ms, last {stop and stop.stop_time_ms}, "
            f"standing {status.standing.stop_time_ms}: {status.state} {status.permit:d} {reasons}"
        )

    def _steps(self):
        """Makes each step, and then yields its name."""
        if self.rng.random() < 0.7:
            yield from self._recover()
        while True:
            for name in self._spell():
                detail = getattr(self, f"_{name}")()
                yield f"{name} {'' if detail is None else detail}"
            if not (self.oracle.proven and self.oracle.sound):
                yield from self._recover()

    def _spell(self):
        """Often one change comes alone to a running press, so that nothing else hides a miss."""
        rng = self.rng
        if rng.random() < 0.5:
            yield from ["stroke"] * rng.choice([0, 1, 2, 6])
            yield from ["restart"] * (rng.random() < 0.2)
            yield from ["change_speed"] * (rng.random() < 0.2)
            yield rng.choice(["wear", "wear", "wear", "change_speed", "move_guard"]).item()
            yield from ["stroke"] * (STOPS_TO_NOTICE + 1)
        for _ in range(rng.integers(0, 45)):
            yield self._choose()

    def _choose(self):
        chance = self.rng.random()
        if not self.plant.linked and chance < 0.4:
            return "regain_link"
        if not self._in_service and chance < 0.3:
            return "enter_service"
        if self.oracle.test and chance < 0.8:
            return "test_stop"
        return self._names[self.rng.choice(len(self._names), p=self._shares)]

    def _recover(self):
        """What the manual tells a plant to do, after which the press must be `ok`."""
        plant, oracle, machine = self.plant, self.oracle, self.machine
        for name, needed in (
            ("regain_link", not plant.linked),
            ("enter_service", not self._in_service),
            ("cancel_test", oracle.test),
            ("repair", True),
        ):
            if needed:
                getattr(self, f"_{name}")()
                yield name
        # A cam that the control has moved far can look like a slipped encoder, until top stops.
        slipped = "top_moved" in plant.alarms and plant.alarms["top_moved"].active
        if self._signals_were_bad or slipped or not machine.has_stop_test:
            for _ in range(4):
                plant.play(machine.stroke())
                yield "stroke"
            self._signals_were_bad = False
        if machine.has_stop_test:
            yield f"record_work {self._record_work('brake')}"
            yield f"test_mode {self._test_mode(30)}"
            if not plant.ask(commands.StartStopTest()):
                raise ViolationError(f"{self.name}: a repaired press cannot start its test")
            oracle.test_started(after_a_full_repair=True)
            yield "start_test"
            by_way_of_the_top = machine.kind == "clutch-brake" and self.rng.random() < 0.3
            while oracle.test:
                if by_way_of_the_top:
                    yield f"stroke {self._stroke()}"
                yield f"test_stop {self._test_stop()}"
            yield f"test_mode {self._test_mode(0)}"
        for code, alarm in sorted(plant.alarms.items()):
            if alarm.active and alarm.severity == "critical":
                yield f"reset {self._reset(code, 'engineer')}"
        oracle.fully_recovered()
        self.counts["recoveries"] += 1
        self._guard_stop()
        yield "guard_stop"

    # Movements

    def _stroke(self):
        # A ram's plain stroke is long, and shows little.
        if self.machine.kind == "hydraulic":
            return self._guard_stop()
        return self._play(self.machine.stroke())

    def _guard_stop(self):
        return self._play(self.machine.guard_stop())

    def _test_stop(self):
        return self._play(self.machine.test_stop())

    def _continuous_run(self):
        return self._play(self.machine.stroke(turns=int(self.rng.integers(1, 4))))

    def _repeat_stroke(self):
        self.oracle.harmed()
        return self._play(self.machine.stroke(repeats=True))

    def _broken_movement(self):
        """The link drops out, or the monitor restarts, while the press moves."""
        plant = self.plant

        def drop_out():
            linked = plant.linked
            plant.set_link(False)
            plant.set_link(linked)

        restart = functools.partial(plant.restart, killed=self.rng.random() < 0.5)
        break_in = drop_out if self.rng.random() < 0.5 else restart
        plant.play(self.machine.test_stop(), break_in, self.rng.uniform(0.3, 0.8))
        return "link" if break_in is drop_out else "restart"

    def _play(self, movement):
        self.plant.play(movement)
        stop = movement.stop
        return stop and f"{stop.time_ms:.0f} ms{' at the test point' * stop.at_test_point}"

    # The machine

    def _wear(self):
        share = self.rng.choice([0.95, 1.04, 1.06, 1.12, 1.4])
        self.oracle.harmed()
        self.machine.wear_to(share * self.oracle.permitted_ms)

    def _change_speed(self):
        share = self.rng.choice([0.7, 0.85, 1, 1.05, 1.15, 1.3]).item()
        if share > 1 or self.machine.kind == "key-clutch":
            self.oracle.harmed()
        self.machine.set_speed(share)
        self.oracle.job_changed()
        return share

    def _change_die(self):
        self.oracle.harmed()
        self.machine.press.change(operator={"die": int(self.rng.integers(3))})
        if self.machine.kind == "clutch-brake" and self.rng.random() < 0.5:
            self.machine.load_slide(die_too=True)
        self.oracle.job_changed()
        return self.machine.settings.operator.die

    def _lose_counterbalance(self):
        self.oracle.harmed()
        self.machine.load_slide(die_too=False)

    def _lose_air(self):
        if self.machine.has_air:
            self.oracle.harmed()
            self.machine.change(air={"pressure_bar": 3.8})

    def _signal_fault(self):
        """One begins, or the one that stands is mended."""
        if self.plant.fault:
            self.plant.fault = None
            self.oracle.signal_mended()
            return "mended"
        faults = ["dead", "jumping", "unmeasured", "out_of_range"]
        faults = faults[: {"key-clutch": 2, "clutch-brake": 3, "hydraulic": 4}[self.machine.kind]]
        self.plant.fault, self._signals_were_bad = self.rng.choice(faults).item(), True
        self.oracle.harmed()
        return self.plant.fault

    def _repair(self):
        """Of the machine, its signals and its guard. Nobody tells the monitor."""
        self.machine.repair()
        self.plant.fault = None
        if self.plant.table["guard"]["distance_mm"] < self._sound_mm:
            self._set_distance(self._sound_mm)
        self.oracle.repaired()
        self.oracle.job_changed()

    # The monitor's settings

    def _move_guard(self):
        guard, share = self.plant.table["guard"], self.rng.choice([0.8, 0.95, 1.1, 1.8])
        wanted_mm = distance_mm(guard, share * self.machine.worst_ms)
        if wanted_mm < self._sound_mm:
            self.oracle.harmed()
        self._set_distance(wanted_mm)
        return wanted_mm

    def _set_distance(self, wanted_mm):
        self.plant.reload(merged(self.plant.table, {"guard": {"distance_mm": wanted_mm}}))

    def _rename(self):
        source = {"poll_ms": int(self.rng.integers(5, 20))}
        name = f"Press {self.rng.integers(1000)}"
        self.plant.reload(merged(self.plant.table, {"name": name, "source": source}))

    def _change_tested_settings(self):
        table = self.plant.table
        zeroed = "scale" if "scale" in table else "encoder"
        change = {zeroed: {"top_count": table[zeroed].get("top_count", 0) + 1}}
        if self.rng.random() < 0.5:
            change = {"serial": f"{table.get('serial', '')}1"}
        self.plant.reload(merged(table, change), of_what_was_tested=True)
        return next(iter(change))

    # People

    def _reset(self, code=None, role=None):
        active = sorted(code for code, alarm in self.plant.alarms.items() if alarm.active)
        code = code or self.rng.choice(active or ["safety_distance"]).item()
        role = role or self.rng.choice(["engineer", "engineer", "operator"]).item()
        if not self.plant.ask(commands.Reset(reason=_WHY), code, role):
            return "refused"
        self.oracle.reset(code)
        return code

    def _record_work(self, system=None):
        system = system or self.rng.choice(["brake", "brake", "valve", "other"]).item()
        texts = dict.fromkeys(("work", "parts", "safety_condition", "conclusion"), _WHY)
        date = datetime.datetime.fromtimestamp(self.plant.now_s, datetime.UTC).date()
        work = commands.Maintenance(date=date, system=system, responsible="Fitter", **texts)
        if self.plant.ask(work) and system != "other":
            self.oracle.brake_work_recorded()
        return system

    def _test_mode(self, minutes=None):
        of_a_recovery = minutes is not None
        minutes = minutes if of_a_recovery else self.rng.choice([0, 1, 10, 10, 60]).item()
        if self.plant.ask(commands.SetTestMode(minutes=minutes, reason=_WHY)):
            self.oracle.test_mode(minutes, self.plant.now_s)
        self.oracle.test_mode_must_hold = of_a_recovery and minutes > 0
        return minutes

    def _start_test(self):
        if not self.plant.ask(commands.StartStopTest()):
            return "refused"
        self.oracle.test_started()
        return None

    def _cancel_test(self):
        self.plant.ask(commands.CancelStopTest(reason=_WHY))

    def _leave_service(self, in_service=False):
        if self.plant.ask(commands.SetService(in_service=in_service, reason=_WHY)):
            self._in_service = in_service
            self.oracle.service(in_service)

    def _enter_service(self):
        self._leave_service(in_service=True)

    # The monitor's computer

    def _lose_link(self):
        self.plant.set_link(False)

    def _regain_link(self):
        self.plant.set_link(True)

    def _restart(self):
        killed = self.rng.random() < 0.6
        self.plant.restart(killed=killed)
        return "killed" if killed else "cleanly"

    def _wait(self):
        wait_s = self.rng.choice([120, 900, 86_400 * (_TEST_DAYS + 1)]).item()
        if wait_s > 3600:
            self.oracle.date_jumped()
        self.plant.move_date(wait_s, really=True)
        return f"{wait_s} s"

    def _step_clock(self):
        long_s = 86_400 * (_TEST_DAYS + 5)
        step_s = self.rng.choice([-long_s, -long_s, -1800, -2, 2, long_s]).item()
        if abs(step_s) > 2:
            self.oracle.date_jumped()
        self.plant.move_date(step_s, really=False)
        return f"{step_s} s"
