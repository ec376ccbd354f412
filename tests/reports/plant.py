"""A simulated press's life, stored as the monitor would store it."""

import subprocess
import time
from dataclasses import replace

from presswatch._core.judge.verdict import Judge
from presswatch._model.commands import (
    Acknowledge,
    CancelStopTest,
    Maintenance,
    Reset,
    StartStopTest,
)
from presswatch._model.events import Settings
from presswatch._model.records import StopTest, rfc3339
from presswatch._model.settings.monitor import load_config
from presswatch._store.database import open_database
from presswatch._store.write import save
from tests.support.bench import START_S, Bench
from tests.support.presses import press_table
from tests.support.processes import program, write_config
from tests.support.sampling import as_trace, records

NAME = 'Prensa <b>São João</b> & "Ω" 冲床'
GUARD = "=1+1; <i>frente</i>"
NOTE = "=SUM(A1) <script>lona</script> & 'ação'"
PRESS = press_table(name=NAME, model="PE-160", serial="4471", guard={"name": GUARD})
DISPLAY = {"time_zone": "America/Sao_Paulo"}


class Plant(Bench):
    """It starts ten days ago, since the command and the service report up to the real present."""

    def __init__(self, folder, press=PRESS):
        self.path = write_config(folder, [press], display=DISPLAY)
        self.config = load_config(self.path)
        self.press = self.config.press[0]
        super().__init__({"brake": {"delay_scatter_ms": 2}}, self.press)
        self.idle_s = time.time() - 10 * 86_400 - START_S
        self.engine, self._saved = open_database(self.config.storage), 0
        self.set_up(self.press, self.now_s)

    def set_up(self, press, at_s):
        judge = Judge(press)
        settings = Settings(press.id, judge.settings_id, judge.settings_json, rfc3339(at_s))
        save(self.engine, [settings], [])

    def run(self, duration_ms=500):
        samples = as_trace(self.machine.advance(duration_ms))
        new = self.watch.feed(replace(samples, epoch_s=START_S + self.idle_s), self.now_s)
        self.events += new + self.watch.tick(self.now_s)
        return records(new)

    def store(self):
        save(self.engine, self.events[self._saved :], [])
        self._saved = len(self.events)

    def stop_test(self, cancel_after=None, **options):
        test = self.ask(StartStopTest(**options))
        while test.state == "running":
            angle_deg = next(s for s in test.stations if not s.complete).angle_deg
            at = {"trip_from_deg": angle_deg, "trip_to_deg": angle_deg} if angle_deg else {}
            self.machine.change(operator={"trip_every": int(bool(at))} | at, plc={"muting": False})
            self.stops(1)
            test = next(e for e in reversed(self.events) if isinstance(e, StopTest))
            if len(test.stations[0].stops) == cancel_after:
                test = self.ask(CancelStopTest(reason="Shift ended"))
        self.machine.change(operator={"trip_every": 0})
        self.store()
        return test

    def maintain(self, work=NOTE, system="brake"):
        self.run()
        fields = {"parts": "Disco", "safety_condition": "Proteções no lugar", "conclusion": "Apta"}
        day = rfc3339(self.now_s)[:10]
        self.ask(Maintenance(date=day, system=system, work=work, responsible="Tester", **fields))
        self.store()

    def live(self):
        """Passes a test, wears out, fails one, is repaired, and passes again."""
        self.first = self.stop_test(counterbalance=True)
        for wear in (0.1, 0.2, 0.35, 0.5, 0.68):
            self.idle_s += 86_400
            self.machine.change(brake={"wear": wear})
            self.stops(6)
        self.ask(Acknowledge(reason="Seen"), "safety_distance")
        self.failed = self.stop_test()
        self.machine.change(brake={"wear": 0})
        self.stops(2)
        self.idle_s += 2 * 86_400
        self.maintain()
        self.cancelled = self.stop_test(cancel_after=3)
        for alarm in self.watch.alarms():
            if alarm.active and alarm.severity == "critical":
                self.ask(Reset(reason="Relined"), alarm.code)
        self.passed = self.stop_test()
        return self


def pdf_text(data):
    """As poppler reads it, on one line."""
    command = [program("pdftotext"), "-raw", "-", "-"]
    read = subprocess.run(command, input=data, capture_output=True, check=True)
    assert not read.stderr
    return " ".join(read.stdout.decode().split())
