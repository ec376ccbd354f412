"""Turns faults and conditions into alarms, and applies what those do to a press's evidence."""

from collections.abc import Iterable

from presswatch._core.alarms.book import AlarmBook
from presswatch._core.alarms.codes import CODES, Details
from presswatch._core.supervision.conditions import Finding
from presswatch._core.supervision.supervisor import Supervisor
from presswatch._model.detections import Fault
from presswatch._model.events import Event

_ANNOUNCED = [code for code, row in CODES.items() if row.source == "evidence"]


class Annunciator:
    """The alarms of one press, and the faults that wait to become alarms."""

    def __init__(self, book: AlarmBook, supervisor: Supervisor, of_the_kind: Details) -> None:
        self.book, self._supervisor, self._of_the_kind = book, supervisor, of_the_kind
        self.held: dict[str, Fault] = {}
        """Those that a dead link could mimic, until the PLC's next sign of life."""

    def standing(self) -> dict[str, Details]:
        """Every fault that stands, whether or not it has its alarm yet."""
        waiting = {code: fault.details for code, fault in self.held.items()}
        active = {alarm.code: alarm.details for alarm in self.book.active()}
        return waiting | self._supervisor.state.silenced | active

    def report(self, faults: Iterable[Fault], now_s: float, *, alive: bool = False) -> list[Event]:
        """Raises or clears the alarm of each. `alive`: the PLC has just been seen to run."""
        events: list[Event] = []
        for fault in faults:
            if not fault.active:
                events += self._clear(fault, now_s)
            elif CODES[fault.code].mimicked_by_dead_link and not alive:
                self.held[fault.code] = fault
            else:
                events += self._raise(fault, now_s)
        return events

    def release(self, now_s: float) -> list[Event]:
        """Raises the alarms that were waiting for a sign of life."""
        held, self.held = self.held, {}
        return self.report(reversed(held.values()), now_s, alive=True)

    def announce(self, findings: list[Finding], now_s: float, *, link_lost: bool) -> list[Event]:
        """Brings the alarms that announce a condition in line with the table's findings."""
        found = {finding.code: finding.details for finding in findings}
        if "safety_distance" in found:
            # That alarm says the same, until it is reset.
            found.pop("distance_short", None)
        faults = self._supervisor.wear_faults()
        for code in (*_ANNOUNCED, *["signal_lost"] * link_lost):
            details = {key: value for key, value in found.get(code, {}).items() if key != "step"}
            faults.append(Fault(code, code in found, details))
        return self.report(faults, now_s)

    def set_service(self, in_service: bool, now_s: float) -> list[Event]:
        """Takes the press out of service, or returns it with the alarms that were silenced."""
        silenced = self._supervisor.state.silenced.items()
        faults = [Fault(code, True, details, reminder=True) for code, details in silenced]
        events = self._supervisor.change(in_service=in_service, silenced={})
        return events + self.report(faults, now_s, alive=True)

    def _raise(self, fault: Fault, now_s: float) -> list[Event]:
        supervisor, row = self._supervisor, CODES[fault.code]
        state, details = supervisor.state, fault.details | self._of_the_kind
        blinds = row.source == "signal_fault"
        events: list[Event] = []
        if state.in_service or row.latches:
            events += self.book.raise_(fault.code, now_s, details)
        elif blinds and fault.code not in state.silenced:
            events += supervisor.change(silenced=state.silenced | {fault.code: details})
        if row.latches:
            events += supervisor.distrust()
        if blinds and state.test:
            events += supervisor.cancel_test(now_s, voided_by=fault.code)
        if (row.latches or blinds) and not fault.reminder:
            events += supervisor.end_test_mode()
        return events

    def _clear(self, fault: Fault, now_s: float) -> list[Event]:
        self.held.pop(fault.code, None)
        events: list[Event] = [*self.book.clear(fault.code, now_s)]
        if fault.details and CODES[fault.code].latches:
            events += self.book.update(fault.code, now_s, fault.details | self._of_the_kind)
        if fault.code in (silenced := self._supervisor.state.silenced):
            left = {code: details for code, details in silenced.items() if code != fault.code}
            events += self._supervisor.change(silenced=left)
        return events
