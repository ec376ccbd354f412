"""A simulated press wired straight to the monitor's core, in simulated time."""

from dataclasses import replace

from _presswatch_sim import PressSettings, SimulatedPress
from presswatch._core.press_watch import PressWatch
from presswatch._model.commands import Command
from presswatch._model.events import SavedState
from presswatch._model.records import Alarm
from tests.support.presses import press
from tests.support.sampling import as_trace, records

START_S = 1_800_000_000.0


class Bench:
    def __init__(self, machine=None, watched=None, seed=1, dated=False):
        settings = (
            machine
            if isinstance(machine, PressSettings)
            else PressSettings().changed(**machine or {})
        )
        self.machine = SimulatedPress(settings, seed)
        self.watch = PressWatch(watched or press())
        self._dated = dated
        self.idle_s, self.without = 0.0, ()
        self.events = self.watch.link_up(self.now_s)

    @property
    def now_s(self):
        return START_S + self.idle_s + self.machine.now_ms / 1000

    def run(self, duration_ms=500):
        samples = as_trace(self.machine.advance(duration_ms))
        if self._dated:
            samples = replace(samples, epoch_s=START_S + self.idle_s)
        for signal in self.without:
            del samples.columns[signal]
        new = self.watch.feed(samples, self.now_s)
        self.events += new + self.watch.tick(self.now_s)
        return records(new)

    def stops(self, count, step_ms=500):
        found = []
        while len(found) < count:
            found += self.run(step_ms)
        return found

    def ask(self, request, code="", role="engineer"):
        command = Command(press="p1", by="Tester", role=role, request=request, code=code)
        new = self.watch.execute(command, self.now_s)
        self.events += new
        return new[0]

    def restart_monitor(self):
        saved = {e.kind: e.text for e in self.events if isinstance(e, SavedState)}
        last_stop = self.status().last_stop
        self.watch = PressWatch(self.watch.press, self.watch.alarms(), last_stop, saved)
        self.events += self.watch.link_up(self.now_s)

    def status(self):
        return self.watch.status("bench", self.now_s)

    def raised(self):
        return {e.code for e in self.events if isinstance(e, Alarm) and e.change == "raised"}
