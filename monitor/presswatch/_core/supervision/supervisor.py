"""The long memory of one press: its counters, stop tests, margin and wear."""

from collections.abc import Mapping

from presswatch._core.judge.verdict import settings_of
from presswatch._core.kinds import kind_of
from presswatch._core.supervision import stop_test
from presswatch._core.supervision.conditions import Finding, blocking_keys
from presswatch._core.supervision.setup import changed_keys, guarding_of, present_machine
from presswatch._core.supervision.standing import Evidence
from presswatch._core.supervision.state import Counters, PressState
from presswatch._core.supervision.wear import WearMemory, WearTracker
from presswatch._core.supervision.worst_stop import Implied, WorstStop
from presswatch._model.commands import Maintenance, StartStopTest
from presswatch._model.detections import Fault
from presswatch._model.events import Event, SavedState
from presswatch._model.records import AuditEntry, Standing, StopRecord, StopTest, rfc3339, unix_s
from presswatch._model.settings.press import Press
from presswatch._util.errors import RefusedError

_SAVE_EVERY_S = 60.0
_SAVE_CLOCK_EVERY_S = 600.0
_LONGEST_TICK_S = 5.0
_ABANDONED_S = 4 * 3600.0
_HAVE_OWN_ALARMS = ("no_motion", "jumped", "signal_fault")


class Supervisor:
    """Keeps the evidence on one press. Each change returns the events that store it."""

    def __init__(self, press: Press, saved: Mapping[str, str]) -> None:
        self._press, self._kind = press, kind_of(press)
        self.state = PressState.model_validate_json(saved.get("ledger", "{}"))
        counters = Counters.model_validate_json(saved.get("counters", "{}"))
        self.strokes, self.stops = counters.strokes, counters.stops
        self.turn_spm, self._worst = counters.turn_spm, counters.worst_stop
        self.die: int | None = None
        """The one that the PLC last named."""
        self.wear = WearTracker(press, WearMemory.model_validate_json(saved.get("wear", "{}")))
        self._machine, self._guarding = present_machine(press), guarding_of(settings_of(press))
        self._saved = (0.0, counters)
        self._latest_s, self._ticked_s = self.state.latest_s, 0.0

    @property
    def changed_setup(self) -> list[str]:
        """The keys of the machine and its signals that are not as they were tested."""
        return changed_keys(self.state.evidence.tested_machine, self._machine)

    def change(self, **fields: object) -> list[Event]:
        self.state = self.state.model_copy(update={"latest_s": self._latest_s} | fields)
        return [SavedState(self._press.id, "ledger", self.state)]

    def add(self, stop: StopRecord, now_s: float) -> list[Event]:
        self.stops += 1
        self.wear.add(stop, self.strokes, now_s)
        self._worst, implied = self._worst.with_stop(self._press, stop, now_s)
        evidence = self.state.evidence.with_stop(self._press, stop).with_implied(
            self._press, implied
        )
        events = self._believe(evidence) + self._count_unmeasured(stop)
        if test := self.state.test:
            after_break = self.state.after_break
            test = stop_test.with_stop(self._press, test, stop, now_s, after_break=after_break)
            events += self._keep(test, now_s)
        return [*events, SavedState(self._press.id, "counters", self._counters())]

    def add_time(self, time_ms: float, late_ms: float = 0) -> list[Event]:
        """Records that a stop, which may still be under way, has surely taken this long."""
        return self._believe(self.state.evidence.with_time(time_ms, late_ms))

    def add_speed(self, speed: float) -> list[Event]:
        """Records that the press has run at this speed or more."""
        self._worst, implied_ms = self._worst.with_speed(speed)
        evidence = self.state.evidence.with_run(self._press, speed, self.die)
        return self._believe(evidence.with_implied(self._press, Implied(implied_ms)))

    def add_turn(self, speed_spm: float) -> list[Event]:
        """Records a key-clutch press's stroke."""
        self.turn_spm = speed_spm
        return [SavedState(self._press.id, "counters", self._counters())]

    def distrust(self) -> list[Event]:
        """Records the cause of a critical alarm, after which only a later test vouches."""
        state, test = self.state, self.state.test
        if test and not test.critical_alarm:
            test = test.model_copy(update={"critical_alarm": True})
        elif not (state.passed_since_alarm or state.repaired_since_alarm):
            return []
        return self.change(passed_since_alarm=False, repaired_since_alarm=False, test=test)

    def interrupt(self, last_stop: StopRecord | None) -> list[Event]:
        """Records a break in the samples."""
        if not self.state.test or self.state.after_break:
            return []
        test = stop_test.with_break(self.state.test, last_stop.id if last_stop else None)
        return [test, *self.change(test=test, after_break=True)]

    def start_test(
        self, wanted: StartStopTest, by: str, settings: str, now_s: float
    ) -> list[Event]:
        if self.state.test:
            raise RefusedError(
                "a stop test is running on {press}; finish or cancel it", press=self._press.id
            )
        earlier_ms = self.state.evidence.slowest_ms
        self.change(test_setup=self._machine | self._guarding)
        return self._keep(
            stop_test.begin(self._press, wanted, by, settings, now_s, earlier_ms), now_s
        )

    def cancel_test(self, now_s: float, voided_by: str | None = None) -> list[Event]:
        if not self.state.test:
            raise RefusedError("no stop test is running on {press}", press=self._press.id)
        return self._keep(stop_test.cancelled(self.state.test, now_s, voided_by), now_s)

    def maintained(self, work: Maintenance, now_s: float) -> list[Event]:
        if work.system == "other":
            return []
        self.wear.restart()
        self._worst = WorstStop(late_ms=self._worst.late_ms)
        events = self.cancel_test(now_s) if self.state.test else []
        events += self.change(evidence=self.state.evidence.after_work(), repaired_since_alarm=True)
        return events + self.save(now_s)

    def grant_test_mode(self, minutes: float, findings: list[Finding], now_s: float) -> list[Event]:
        if not minutes:
            return self.end_test_mode()
        # First, so that a step of the clock before now does not end the new grant.
        return self.tick(now_s) + self.change(
            test_mode_from=rfc3339(now_s),
            test_mode_until=rfc3339(now_s + 60 * minutes),
            excused=blocking_keys(findings),
        )

    def review_test_mode(self, findings: list[Finding], *, linked: bool) -> list[Event]:
        """Ends test mode for anything new, and stops excusing what has gone."""
        standing = blocking_keys(findings)
        if not self.state.test_mode_until or standing == self.state.excused:
            return []
        if set(standing) - set(self.state.excused):
            return self.end_test_mode()
        # A monitor that is starting has yet to learn whether the rest has gone.
        return self.change(excused=standing) if linked else []

    def end_test_mode(self) -> list[Event]:
        if not self.state.test_mode_until:
            return []
        return self.change(test_mode_from=None, test_mode_until=None, excused=[])

    def in_test_mode(self, now_s: float) -> bool:
        """Whether test mode lasts. A clock that is set back does not lengthen it."""
        since, until = self.state.test_mode_from, self.state.test_mode_until
        if since is None or until is None:
            return False
        return max(unix_s(since), self._ticked_s) - 1 < now_s < unix_s(until)

    def tick(self, now_s: float) -> list[Event]:
        events = [] if self.in_test_mode(now_s) else self.end_test_mode()
        test = self.state.test
        if test and (now_s - unix_s(test.started_at) > _ABANDONED_S or self._moved_under_test()):
            events += self.cancel_test(now_s)
        saved_s, counters = self._saved
        if abs(now_s - saved_s) > _SAVE_EVERY_S and counters != self._counters():
            events += self.save(now_s)
        return events + self._age(now_s)

    def save(self, now_s: float) -> list[Event]:
        """The events that store what changes with every stroke, and is not written each time."""
        self._saved = (now_s, self._counters())
        saved = {"counters": self._counters(), "wear": self.wear.memory()}
        return [SavedState(self._press.id, kind, body) for kind, body in saved.items()]

    def standing(self, now_s: float) -> Standing:
        press, evidence = self._press, self.state.evidence
        if not self._kind.has_stops:
            return self._kind.stroke_standing(self.turn_spm)
        latest_s = max(now_s, self._latest_s)
        due = evidence.due(press, latest_s, self.die)
        if evidence.passed and self.changed_setup:
            due = "setup_changed"
        standing = evidence.standing(press, due)
        superseded = evidence.passed and bool(
            due
            or (standing.margin_ms or 0) < 0
            or not self.state.passed_since_alarm
            or changed_keys(evidence.tested_guarding, self._guarding)
        )
        behind_s = round(latest_s - now_s)
        until = None if due else rfc3339(evidence.expiry_s(press) - behind_s)
        return standing.model_copy(
            update={"test_valid_until": until, "test_superseded": superseded}
        )

    def worse_standing(self, filed: Press, now_s: float) -> Standing:
        """The worse of the standings by the running settings and by those in the file."""
        other = Supervisor(filed, {})
        other.state, other.turn_spm, other.die = self.state, self.turn_spm, self.die
        both = self.standing(now_s), other.standing(max(now_s, self._latest_s))
        worse = min(both, key=lambda one: (one.margin_ms or 0, one.basis is not None))
        return worse.model_copy(update={"test_superseded": any(s.test_superseded for s in both)})

    def wear_faults(self) -> list[Fault]:
        """The present state of each alarm that follows from the trend."""
        outlook = self.wear.outlook
        cause = outlook.cause or "cause_unknown"
        near = {
            "time_ms": outlook.predicted_ms or 0,
            "limit_ms": self._press.permitted_time_ms or 0,
        }
        step = {"time_ms": outlook.step_ms or 0}
        return [
            Fault("wear_limit", outlook.near_limit, {**near, "cause": cause}),
            Fault("step_change", bool(outlook.step_ms), {**step, "cause": cause}),
        ]

    def _moved_under_test(self) -> bool:
        """Whether the settings changed during the test, or were not recorded at its start."""
        began_with = self.state.test_setup
        return not began_with or bool(changed_keys(began_with, self._machine | self._guarding))

    def _age(self, now_s: float) -> list[Event]:
        """Ages the test by the time that passes, even while the host's clock is behind."""
        passed_s = now_s - self._ticked_s
        self._latest_s = max(now_s, self._latest_s + passed_s * (0 < passed_s < _LONGEST_TICK_S))
        first, self._ticked_s = not self._ticked_s, now_s
        stored_s, evidence = self.state.latest_s, self.state.evidence
        if evidence.tested_at is None:
            return []
        ran_out = stored_s <= evidence.expiry_s(self._press) < self._latest_s
        stale = first or self._latest_s - stored_s > _SAVE_CLOCK_EVERY_S
        return self.change() if ran_out or stale else []

    def _believe(self, evidence: Evidence) -> list[Event]:
        return [] if evidence is self.state.evidence else self.change(evidence=evidence)

    def _count_unmeasured(self, stop: StopRecord) -> list[Event]:
        count = self.state.unmeasured_stops
        setting = stop.inching or self._press.limits.is_setting(stop.mode)
        if stop.measured and (stop.verdict == "unsafe" or (stop.margin_mm or 0) >= 0):
            return self.change(unmeasured_stops=0) if count and not stop.inching else []
        if setting or stop.doubt in _HAVE_OWN_ALARMS:
            return []
        return self.change(unmeasured_stops=count + 1, unmeasured_cause=str(stop.doubt))

    def _counters(self) -> Counters:
        return Counters(
            strokes=self.strokes, stops=self.stops, turn_spm=self.turn_spm, worst_stop=self._worst
        )

    def _keep(self, test: StopTest, now_s: float) -> list[Event]:
        if test.state in ("running", "cancelled"):
            running = test if test.state == "running" else None
            return [test, *self.change(test=running, after_break=False)]
        self.wear.tested()
        self._worst, self._latest_s = self._worst.after_test(self._press, test), now_s
        outcome = {
            "id": test.id,
            "state": test.state,
            "result": test.result and test.result.model_dump(),
        }
        entry = AuditEntry(
            at=str(test.ended_at), by=test.by, action="stop_test", press=test.press, details=outcome
        )
        passed = test.state == "passed"
        evidence = self.state.evidence.after_test(self._press, test, self._worst.late_ms)
        last_ms = max((stop.command_ms for stop in test.stations[0].stops), default=0.0)
        for stop in (stop for point in test.stations[1:] for stop in point.stops):
            # The brake may have worsened since the stops at 90°.
            if stop.command_ms > last_ms:
                self._worst, implied = self._worst.with_stop(self._press, stop, now_s)
                evidence = evidence.with_implied(self._press, implied)
        saved = [] if passed else self.end_test_mode()
        saved += self.change(test=None, evidence=evidence, passed_since_alarm=passed)
        return [test, entry, *saved, *self.save(now_s)]
