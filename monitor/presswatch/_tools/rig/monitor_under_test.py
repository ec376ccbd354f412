"""The one interface between a run and whichever monitor takes part in it."""

from typing import NamedTuple, Protocol

from presswatch._model.events import Event, Stop
from presswatch._model.records import Alarm, PressStatus, StopRecord, StopTest
from presswatch._model.settings.press import Press
from presswatch._tools.rig.scenario import Step


class InvalidRunError(Exception):
    """The run cannot show anything, good or bad."""


class Judgement(NamedTuple):
    """What a monitor's status says of the press. None is what it does not tell."""

    state: str | None = None
    permit: bool | None = None
    reasons: tuple[str, ...] | None = None

    @classmethod
    def of(cls, status: PressStatus) -> "Judgement":
        return cls(status.state, status.permit, tuple(reason.code for reason in status.reasons))


class Listener(Protocol):
    """Takes what a monitor says."""

    def on_alarm(self, code: str, active: bool) -> None: ...

    def on_stop(self, record: StopRecord) -> None: ...

    def on_stop_test(self, outcome: str) -> None: ...

    def on_answer(self, refusal: str | None) -> None:
        """To the next of the scenario's commands."""


class MonitorUnderTest:
    """A monitor as the rig drives it. This base class stands for no monitor at all."""

    def __init__(self, listener: Listener) -> None:
        self.listener = listener
        self.active: set[str] = set()

    def not_ready(self) -> str | None:
        """Why the monitor is not yet watching the press."""
        return None

    def check(self) -> None:
        """Raises InvalidRunError if alarms may have gone unheard."""

    def judgement(self) -> Judgement:
        return Judgement()

    def act(self, step: Step, settings: Press | None) -> None:
        """Makes a step that acts on the monitor. `settings` are those of a `reload`."""
        raise InvalidRunError(f"only the rig's own monitor can take a step with {step.key}")

    def hear(self, code: str, active: bool) -> None:
        if active != (code in self.active):
            self.active ^= {code}
            self.listener.on_alarm(code, active)

    def hear_event(self, event: Event) -> None:
        if isinstance(event, Alarm):
            self.hear(event.code, event.active)
        elif isinstance(event, Stop):
            self.listener.on_stop(event.record)
        elif isinstance(event, StopTest) and event.state != "running":
            self.listener.on_stop_test(event.state)
