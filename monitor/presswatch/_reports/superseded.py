"""What has happened since a stop test, that it no longer speaks for the press."""

from typing import Any

import sqlalchemy as sa

from presswatch._core.judge.working import press_from
from presswatch._core.kinds import kind_of
from presswatch._core.supervision.setup import changed_keys, guarding_of, machine_of
from presswatch._core.supervision.standing import DAY_S
from presswatch._core.supervision.stop_test import as_it_stands
from presswatch._core.supervision.translated import translated_reason
from presswatch._model.records import PressStatus, StopTest, unix_s
from presswatch._reports.history import History
from presswatch._reports.words import STATES, moment
from presswatch._store.read import Reader
from presswatch._util.translation import Translator

_OF_THE_MARGIN = ("distance_short", "margin_lost")
_OF_THE_TEST = (*_OF_THE_MARGIN, "filed_distance_short", "file_differs", "stop_test_due")


def superseded_now(
    tr: Translator, engine: sa.Engine, test: StopTest, status: PressStatus | None, now_s: float
) -> list[str]:
    """The reasons as they stand now, by the press's history and its present judgement."""
    lines = superseded(tr, engine, test, now_s)
    if not as_it_stands(test, status).superseded:
        return lines
    if status is None:
        return [*lines, tr("The configuration no longer has this press.")]
    if status.standing.stop_test == test.id:
        lines += [
            translated_reason(tr, r).message for r in status.reasons if r.code in _OF_THE_TEST
        ]
    return lines or [tr("The press's settings are not those of the test.")]


def superseded(tr: Translator, engine: sa.Engine, test: StopTest, until_s: float) -> list[str]:
    """The reasons as they stood at `until_s`."""
    reader, history = Reader(engine), History(engine, test.press)
    tested, ended_s = reader.settings(test.settings) or {}, unix_s(str(test.ended_at))
    press = press_from(tested)

    def since(at: str | None) -> bool:
        return ended_s < unix_s(str(at)) < until_s

    reasons: dict[str, str] = {}
    for later in history.stop_tests():
        if later.state != "cancelled" and since(later.ended_at):
            reasons["test"] = tr(
                "A later stop test ended on {when}: {state}.",
                when=moment(tr, later.ended_at),
                state=tr(STATES[later.state]),
            )
    if test.state != "passed":
        return list(reasons.values())
    for entry in history.audit("maintenance", "settings"):
        if not since(entry.at):
            continue
        when = moment(tr, entry.at)
        if entry.action == "maintenance" and entry.details["system"] != "other":
            reasons["work"] = tr(kind_of(press).texts.worked_on, when=when)
        elif entry.action == "settings":
            changed = tr(
                "Settings of the guard, the speed or the measurement changed on {when}.", when=when
            )
            if _differ(tested, reader.settings(entry.details["settings"]) or {}):
                reasons.setdefault("settings", changed)
            else:
                reasons.pop("settings", None)
    for alarm in history.alarm_changes(ended_s, until_s):
        if alarm.change == "raised" and alarm.severity == "critical" and since(alarm.at):
            when = moment(tr, alarm.at)
            reasons["alarm"] = tr("A critical alarm was raised on {when}.", when=when)
    for alarm in history.active_alarms(until_s):
        when = moment(tr, alarm.raised_at)
        if alarm.code == "stop_test_due" and since(alarm.raised_at):
            reasons["due"] = tr("A new stop test fell due on {when}.", when=when)
        elif alarm.code in _OF_THE_MARGIN and since(alarm.raised_at):
            reasons["margin"] = tr("The margin was found to be gone on {when}.", when=when)
    if (due_s := ended_s + press.stop_test_days * DAY_S) < until_s:
        reasons.setdefault("due", tr("A new stop test fell due on {when}.", when=tr.when(due_s)))
    return list(reasons.values())


def _differ(tested: dict[str, Any], later: dict[str, Any]) -> bool:
    then, now = (machine_of(settings) | guarding_of(settings) for settings in (tested, later))
    return bool(changed_keys(then, now))
