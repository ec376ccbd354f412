"""The whole plant as this monitor sees it: its own presses, and those of the others."""

import sqlalchemy as sa

from presswatch._app.service.monitor import Monitor
from presswatch._core.judge.working import press_from
from presswatch._model.commands import Command
from presswatch._model.records import Alarm, PressStatus
from presswatch._model.records.motion import Motion
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._store.command_queue import CommandQueue
from presswatch._store.read import Reader
from presswatch._util.errors import RefusedError


def _out_of_reach(press_id: str) -> RefusedError:
    return RefusedError("{press} belongs to a monitor that is out of reach", press=press_id)


class Plant:
    """The presses of all monitors, for the web server's threads. Its calls may block."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor

    @property
    def config(self) -> Config:
        return self.monitor.config

    @property
    def engine(self) -> sa.Engine:
        return self.monitor.stores.engine

    @property
    def reader(self) -> Reader:
        return Reader(self.engine)

    def statuses(self) -> list[PressStatus]:
        return self.monitor.statuses() + [status for status, _ in self._foreign().values()]

    def status(self, press_id: str) -> PressStatus | None:
        if press_id in self.monitor.runners:
            return self.monitor.status(press_id)
        return self._foreign().get(press_id, (None, ""))[0]

    def press(self, press_id: str) -> Press:
        if runner := self.monitor.runners.get(press_id):
            return runner.watch.press
        settings = self.reader.settings(self._foreign().get(press_id, (None, ""))[1])
        if settings is None:
            raise _out_of_reach(press_id)
        return press_from(settings)

    def motion(self, press_id: str) -> Motion:
        runner = self.monitor.runners.get(press_id)
        return runner.live.motion() if runner else Motion(ago_ms=[], angle_deg=[], brake=None)

    def alarms(self) -> list[Alarm]:
        alarms = [
            alarm for runner in self.monitor.runners.values() for alarm in runner.watch.alarms()
        ]
        if foreign := self._foreign():
            alarms += self.reader.alarms(foreign)
        return sorted(alarms, key=lambda alarm: alarm.at, reverse=True)

    def execute(self, command: Command) -> str:
        """Returns the outcome as JSON."""
        if command.press in self.monitor.runners:
            return self.monitor.execute_blocking(command)
        if self.monitor.stores.problem:
            raise _out_of_reach(command.press)
        return CommandQueue(self.engine).ask(command)

    def _foreign(self) -> dict[str, tuple[PressStatus, str]]:
        foreign = self.monitor.upkeep.foreign()
        return {key: foreign[key] for key in sorted(foreign.keys() - self.monitor.runners.keys())}
