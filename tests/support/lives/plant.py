"""One press of a random life, with its wiring, its monitor and what that has stored."""

import numpy as np

from presswatch._core.press_watch import PressWatch
from presswatch._model.commands import Command
from presswatch._model.events import SavedState, Stop
from presswatch._model.records import Alarm, StopTest
from presswatch._model.samples import Samples
from presswatch._model.settings.press import Press
from presswatch._util.errors import RefusedError
from tests.support.bench import START_S
from tests.support.lives.oracle import ViolationError

_BLOCK_ROWS = 1500


class Plant:
    def __init__(self, machine, table, oracle):
        self.machine, self.table, self.oracle = machine, table, oracle
        self.watch = PressWatch(Press.model_validate(table))
        self.alarms, self._saved_state, self.last_stop = {}, {}, None
        self._date_s = START_S
        """The host's date when the machine's clock read 0."""
        self._now_ms = 0.0
        self._test_outcomes = []
        self.linked, self.fault, self._position = True, None, 0.0
        self._take(self.watch.link_up(self.now_s))

    @property
    def now_s(self):
        return self._date_s + self._now_ms / 1000

    def judge(self):
        """Raises ViolationError."""
        self._take(self.watch.tick(self.now_s))
        self.oracle.time_passed(0, self.now_s)
        for outcome in self._test_outcomes:
            self.oracle.test_ended(outcome, self.now_s)
        self._test_outcomes.clear()
        status = self.watch.status("life", self.now_s)
        if status.permit != self.watch.permit(self.now_s):
            raise ViolationError("the status does not show the permit that is written")
        self.oracle.check(status.state, status.permit)
        return status

    def ask(self, request, code="", role="engineer"):
        """Whether the monitor carried it out."""
        command = Command(press="p1", by="Tester", role=role, request=request, code=code)
        try:
            self._take(self.watch.execute(command, self.now_s))
        except RefusedError:
            return False
        return True

    def play(self, movement, break_in=None, at_share=0.5):
        """Feeds a movement to the monitor. `break_in` is called so far through it."""
        columns, stop = self._as_wired(movement), movement.stop
        times_ms = columns["time_ms"]
        cut = int(at_share * len(times_ms)) if break_in else len(times_ms)
        linked = self.linked
        self._feed(columns, 0, cut)
        if break_in:
            break_in()
            self._feed(columns, cut, len(times_ms))
        self.oracle.time_passed(len(movement.columns["brake"]) / 1000, self.now_s)
        if not linked:
            return
        self.oracle.watched(movement, self.fault, whole=not break_in)
        if stop and not (break_in and 0 < times_ms[cut] - stop.command_ms < 0.9 * stop.time_ms):
            self.oracle.may_count(stop)

    def set_link(self, up):
        if up != self.linked:
            self.linked = up
            watch, now_s = self.watch, self.now_s
            self._take(watch.link_up(now_s) if up else watch.link_lost("no reply", now_s))
            self.oracle.link(up)

    def restart(self, *, killed):
        if not killed:
            self._take(self.watch.shut_down(self.now_s))
        last_stop = None if killed else self.last_stop
        self._start(
            PressWatch(self.watch.press, self.alarms.values(), last_stop, self._saved_state)
        )
        self.oracle.interrupted()

    def reload(self, table, *, of_what_was_tested=False):
        self.table = table
        self._take(self.watch.shut_down(self.now_s))
        self._start(self.watch.successor(Press.model_validate(table)))
        self.oracle.settings_changed(table, of_what_was_tested=of_what_was_tested)

    def move_date(self, step_s, *, really):
        """Time passes, or else the host's clock is only set."""
        self._date_s += step_s
        self.oracle.time_passed(step_s if really else 0, self.now_s)

    def _start(self, watch):
        self.watch = watch
        now_s = self.now_s
        self._take(watch.link_up(now_s) if self.linked else watch.link_lost("no reply", now_s))

    def _feed(self, columns, first, end):
        for start in range(first, end, _BLOCK_ROWS):
            block = {
                key: rows[start : min(start + _BLOCK_ROWS, end)] for key, rows in columns.items()
            }
            self._now_ms = float(block["time_ms"][-1])
            if self.linked:
                samples = Samples(block, "trace", epoch_s=self._date_s)
                self._take(self.watch.feed(samples, self.now_s))

    def _as_wired(self, movement):
        """The samples, with what the fault of the signals does to them."""
        columns, stop = dict(movement.columns), movement.stop
        position, is_ram = columns["position"].copy(), self.machine.kind == "hydraulic"
        if self.fault == "dead":
            position[:] = self._position
        elif self.fault == "jumping":
            rows = np.flatnonzero(~columns["brake"])[100::150]
            position[rows] = position[rows] + 10_000 if is_ram else (position[rows] + 1024) % 4096
        elif self.fault == "out_of_range":
            position += 35_000
        columns["position"], self._position = position, position[-1]
        if self.fault == "unmeasured" and stop:
            after_ms = columns["time_ms"] - stop.command_ms
            kept = (after_ms < 10) | (after_ms > stop.time_ms + 60)
            columns = {name: rows[kept] for name, rows in columns.items()}
        return columns

    def _take(self, events):
        for event in events:
            if isinstance(event, Alarm):
                self.alarms[event.code] = event
            elif isinstance(event, SavedState):
                self._saved_state[event.kind] = event.text
            elif isinstance(event, Stop):
                self.last_stop = event.record
            elif isinstance(event, StopTest) and event.state != "running":
                self._test_outcomes.append(event.state)
