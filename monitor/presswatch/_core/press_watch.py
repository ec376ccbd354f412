"""Everything that the monitor knows of one press. It does no I/O, and is told the time."""

import math
from collections.abc import Iterable, Mapping, Sequence

from presswatch._core.alarms.book import AlarmBook
from presswatch._core.alarms.codes import CODES
from presswatch._core.alarms.incidents import covered_by
from presswatch._core.detector import Detection, Detector
from presswatch._core.faults.patience import Patience
from presswatch._core.judge.stop_rules import StopRules
from presswatch._core.judge.verdict import Judge
from presswatch._core.kinds import kind_of
from presswatch._core.supervision.annunciator import Annunciator
from presswatch._core.supervision.conditions import (
    Facts,
    Filed,
    Finding,
    findings_of,
    permit_of,
    state_of,
)
from presswatch._core.supervision.coverage import Coverage
from presswatch._core.supervision.reasons import reason
from presswatch._core.supervision.setup import differences
from presswatch._core.supervision.standing import DAY_S
from presswatch._core.supervision.supervisor import Supervisor
from presswatch._model import commands
from presswatch._model.detections import Fault, MeasuredStop, Overdue, Running, Turn
from presswatch._model.events import Event, SavedState, Stop
from presswatch._model.records import (
    Alarm,
    AuditEntry,
    Link,
    PressStatus,
    StopRecord,
    rfc3339,
    unix_s,
)
from presswatch._model.samples import Samples
from presswatch._model.settings.press import Press
from presswatch._util.errors import ForbiddenError, RefusedError
from presswatch._util.translation import Phrase

STATUS_VALID_S = 15.0


class PressWatch:
    """Turns one press's samples and people's commands into events, and judges the press."""

    def __init__(
        self,
        press: Press,
        alarms: Iterable[Alarm] = (),
        last_stop: StopRecord | None = None,
        saved: Mapping[str, str] | None = None,
    ) -> None:
        self.press = press
        self.judge = Judge(press)
        self._rules = StopRules(self.judge)
        self._kind, self._supervisor = kind_of(press), Supervisor(press, saved or {})
        self._book = AlarmBook(press.id, alarms)
        self._alarms = Annunciator(self._book, self._supervisor, self._kind.alarm_details)
        self._detector = self._new_detector()
        self._coverage = Coverage(press)
        self._last_stop = last_stop
        # The press may have run unseen, so the old evidence waits for one stop to confirm it.
        self._confirmed = False
        self._filed: Filed | None = None
        self._resumed_test = self._supervisor.state.test
        self._reworded = False
        verified = press.source is not None and press.source.proves_liveness
        self.link = Link(state="connecting", liveness_verified=verified)

    def feed(self, samples: Samples, now_s: float, *, alive: bool = True) -> list[Event]:
        """Takes the next samples. `alive`: they show that the PLC is running."""
        counted = self._detector.strokes
        found = self._detector.feed(samples)
        self._supervisor.strokes += self._detector.strokes - counted
        events: list[Event] = []
        if self._resumed_test and self._resumed_test is self._supervisor.state.test:
            events += self._supervisor.interrupt(self._last_stop)
        self._resumed_test = None
        if "die" in samples.columns and math.isfinite(die := samples.columns["die"][-1]):
            self._supervisor.die = int(die)
        if alive and self._alarms.held:
            events += self._alarms.release(now_s) + self._conclude(now_s)
        events += self._react(found, now_s, alive)
        return events + self._coverage.add(samples, self._detector.open_stop_ms, alive=alive)

    def patience(self) -> Patience | None:
        """The test of which samples may wait for a later `feed`; None if none may."""
        return None if self._alarms.held else self._detector.patience()

    def interrupt(self, now_s: float) -> list[Event]:
        """Ends the run of samples, since the next do not follow on from the last."""
        before = self._last_stop
        events = self._react(self._detector.interrupt(), now_s)
        events += self._supervisor.interrupt(before)
        self._confirmed = False
        return events + self._coverage.end()

    def link_up(self, now_s: float) -> list[Event]:
        self.link = self.link.model_copy(update={"state": "up", "problem": None})
        return self._alarms.report([Fault("signal_lost", False, {})], now_s) + self._conclude(now_s)

    def link_lost(self, cause: str, now_s: float) -> list[Event]:
        self.link = self.link.model_copy(update={"state": "lost", "problem": cause})
        events = self.interrupt(now_s)
        self._alarms.held.clear()
        return events + self._conclude(now_s)

    def failed(self, now_s: float) -> list[Event]:
        """Starts measuring afresh after an exception, since whatever it held is suspect."""
        self._detector = self._new_detector()
        cause = Phrase("its samples could not be handled; see the monitor's log")
        return self.link_lost(cause, now_s)

    def shut_down(self, now_s: float) -> list[Event]:
        self.link = self.link.model_copy(update={"state": "stopped", "problem": None})
        return self.interrupt(now_s) + self._supervisor.save(now_s) + self._supervisor.change()

    def tick(self, now_s: float, troubles: Iterable[Fault] = ()) -> list[Event]:
        """Applies what the passing of time alone brings about. Call it about once a second."""
        events = [*self._book.tick(now_s), *self._supervisor.tick(now_s)]
        if not self._reworded:
            self._reworded = True
            events += self._book.reword(now_s)
        return events + self._alarms.report(troubles, now_s) + self._conclude(now_s)

    def compare_with(self, filed: Press | None, now_s: float) -> list[Event]:
        """Notes the press as its file has it now; None if it cannot be read from there."""
        keys = differences(self.press, filed) if filed else []
        self._filed = None if filed and not keys else Filed(filed, keys)
        return self._conclude(now_s)

    def execute(self, command: commands.Command, now_s: float) -> list[Event]:
        """Carries out a command, and returns its own events first, or raises RefusedError."""
        request = command.request
        if not commands.may(command.role, request.needs):
            raise ForbiddenError("this needs the role {role}", role=request.needs)
        steps = [command]
        if isinstance(request, commands.AcknowledgeAll):
            one = commands.Acknowledge(reason=request.reason)
            steps = [
                command.model_copy(update={"request": one, "code": alarm.code})
                for alarm in covered_by(request, self.alarms())
            ]
        return [event for step in steps for event in self._audited(step, now_s)] + self.tick(now_s)

    def _audited(self, command: commands.Command, now_s: float) -> list[Event]:
        request, events = command.request, self._carry_out(command, now_s)
        details = request.model_dump(mode="json", exclude={"action"}) | {"role": command.role}
        entry = AuditEntry(
            at=rfc3339(now_s),
            by=command.by,
            action=request.action,
            press=self.press.id,
            details=details | ({"code": command.code} if command.code else {}),
        )
        of_the_press = (commands.SetService, commands.SetTestMode, commands.Maintenance)
        events.insert(0 if isinstance(request, of_the_press) else 1, entry)
        return events

    def alarms(self) -> list[Alarm]:
        return self._book.all()

    def adopt(self, alarm: Alarm, now_s: float) -> list[Event]:
        """Takes on a critical alarm from the store, if it has never heard of that one."""
        known = self._book.get(alarm.code) or alarm.code not in CODES
        return (
            []
            if known
            else self._alarms.report([Fault(alarm.code, True, alarm.details)], now_s, alive=True)
        )

    def successor(self, press: Press) -> "PressWatch":
        """The same press under new settings, with all that is remembered of it."""
        saved = (*self._supervisor.save(0.0), *self._supervisor.change())
        texts = {part.kind: part.text for part in saved if isinstance(part, SavedState)}
        return PressWatch(press, self.alarms(), self._last_stop, texts)

    def permit(self, now_s: float) -> bool:
        return self._permit(findings_of(self._facts(now_s)), now_s)

    def status(self, monitor: str, now_s: float) -> PressStatus:
        press, supervisor, state = self.press, self._supervisor, self._supervisor.state
        calculated = press.calculated_stop(press.full_speed)
        facts = self._facts(now_s)
        findings, standing = findings_of(facts), facts.standing
        if self._filed and self._filed.press:
            standing = supervisor.worse_standing(self._filed.press, now_s)
        until = standing.test_valid_until
        if until and unix_s(until) - now_s < press.notice_days * DAY_S:
            standing = standing.model_copy(update={"test_due_soon": True})
        return PressStatus(
            id=press.id,
            name=press.name or press.id,
            location=press.location,
            kind=press.kind,
            monitor=monitor,
            at=rfc3339(now_s),
            valid_until=rfc3339(now_s + STATUS_VALID_S),
            state=state_of(findings),
            reasons=[
                reason(
                    found.code,
                    found.details | self._kind.alarm_details,
                    blocks_permit=found.blocks_permit,
                )
                for found in findings
            ],
            margin_mm=standing.margin_mm,
            margin_ms=standing.margin_ms,
            standing=standing,
            outlook=supervisor.wear.outlook,
            permitted_time_ms=press.permitted_time_ms,
            calculated_time_ms=round(calculated.time_ms, 2) if calculated else None,
            link=self.link,
            alarms=[alarm.code for alarm in self._book.active()],
            permit=self._permit(findings, now_s),
            in_service=state.in_service,
            test_mode_until=state.test_mode_until,
            running_stop_test=state.test.id if state.test else None,
            strokes=supervisor.strokes,
            stops=supervisor.stops,
            last_stop=self._last_stop,
        )

    def _new_detector(self) -> Detector:
        return Detector(self.press, self._alarms.standing())

    def _facts(self, now_s: float) -> Facts:
        supervisor = self._supervisor
        return Facts(
            press=self.press,
            kind=self._kind,
            link=self.link,
            faults=self._alarms.standing(),
            state=supervisor.state,
            standing=supervisor.standing(now_s),
            changed_setup=supervisor.changed_setup,
            turn_spm=supervisor.turn_spm,
            confirmed=self._confirmed,
            filed=self._filed,
        )

    def _permit(self, findings: list[Finding], now_s: float) -> bool:
        supervisor = self._supervisor
        return permit_of(findings, supervisor.state.excused * supervisor.in_test_mode(now_s))

    def _conclude(self, now_s: float) -> list[Event]:
        """Brings the alarms that announce a condition, and test mode, in line with the table."""
        findings = findings_of(self._facts(now_s))
        events = self._alarms.announce(findings, now_s, link_lost=self.link.state == "lost")
        return events + self._supervisor.review_test_mode(findings, linked=self.link.state == "up")

    def _react(
        self, detections: Sequence[Detection], now_s: float, alive: bool = False
    ) -> list[Event]:
        events: list[Event] = []
        for found in detections:
            new = self._react_to(found, now_s, alive)
            # After each, so that it does not matter which came in one block.
            idle = isinstance(found, Running) or (isinstance(found, Fault) and not found.active)
            events += [*new, *self._conclude(now_s)] if new or not idle else []
        return events

    def _react_to(self, found: Detection, now_s: float, alive: bool) -> list[Event]:
        supervisor = self._supervisor
        if isinstance(found, MeasuredStop):
            return self._judge_stop(found, now_s, alive)
        if isinstance(found, Turn):
            self._confirmed = True
            return supervisor.add_turn(found.speed_spm)
        if isinstance(found, Running):
            return supervisor.add_speed(found.speed)
        if isinstance(found, Overdue):
            alarms = self._alarms.report([self._rules.too_slow(found.moving_ms)], now_s)
            return alarms + supervisor.add_time(found.moving_ms)
        return self._alarms.report([found], now_s, alive=alive)

    def _judge_stop(self, stop: MeasuredStop, now_s: float, alive: bool) -> list[Event]:
        record, supervisor = self.judge(stop), self._supervisor
        if supervisor.state.test:
            record = record.model_copy(update={"stop_test": supervisor.state.test.id})
        self._last_stop = record
        if record.doubt and self.press.limits.is_setting(record.mode):
            # The motor may have been off, but so may the encoder, until a stroke shows otherwise.
            self._confirmed &= record.doubt != "no_motion" and record.verdict != "unsafe"
        elif not record.inching or record.doubt:
            self._confirmed = record.verdict in ("ok", "warning")
        no_motion = "no_motion" in self._alarms.standing()
        events = [
            Stop(record, stop.curve),
            *self._alarms.report(
                self._rules(record, stop.moving_ms, no_motion=no_motion), now_s, alive=alive
            ),
        ]
        if "safety_distance" in record.findings:
            late_ms = record.late_ms(self.press.control_ms)
            events += supervisor.add_time(record.stop_time_ms or stop.moving_ms, late_ms)
        return events + supervisor.add(record, now_s)

    def _carry_out(self, command: commands.Command, now_s: float) -> list[Event]:
        supervisor = self._supervisor
        match request := command.request:
            case commands.StartStopTest():
                return supervisor.start_test(request, command.by, self.judge.settings_id, now_s)
            case commands.CancelStopTest():
                return supervisor.cancel_test(now_s)
            case commands.Maintenance():
                if request.date.isoformat() > rfc3339(now_s + 86_400):
                    raise RefusedError("the date of the work is in the future")
                return supervisor.maintained(request, now_s)
            case commands.SetTestMode():
                findings = findings_of(self._facts(now_s))
                return supervisor.grant_test_mode(request.minutes, findings, now_s)
            case commands.SetService():
                self._confirmed = False
                self._detector.remind()
                return self._alarms.set_service(request.in_service, now_s)
            case commands.Reset():
                self._check_reset(command)
                self._detector.remind()
        assert not isinstance(request, commands.AcknowledgeAll)
        changes = self._book.handle(command.code, request, command.by, now_s)
        if isinstance(request, commands.Reset) and command.role == "engineer":
            # A person's word is not a measurement.
            self._confirmed = False
        return [*changes]

    def _check_reset(self, command: commands.Command) -> None:
        alarm = self._book.get(command.code)
        if command.role == "engineer" or not (alarm and alarm.active and CODES[alarm.code].latches):
            return
        if not self._supervisor.state.passed_since_alarm:
            raise ForbiddenError(
                "a critical alarm is reset after a passing stop test, or by an engineer"
            )
