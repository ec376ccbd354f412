"""A press's stored past, read in batches."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from presswatch._model.records import Alarm, AuditEntry, StopTest
from presswatch._store import schema

_BATCH = 2000


class History:
    def __init__(self, engine: sa.Engine, press_id: str) -> None:
        self._engine, self._press_id = engine, press_id

    def stop_bodies(self, from_s: float, to_s: float, verdict: str | None = None) -> Iterator[str]:
        """Each stop's JSON, oldest first."""
        stops = schema.stops.c
        query = sa.select(stops.at_s, stops.seq, stops.body).order_by(stops.at_s, stops.seq)
        query = query.where(stops.press == self._press_id, stops.at_s < to_s)
        if verdict:
            query = query.where(stops.verdict == verdict)
        seq = -1
        while rows := self._batch(
            query.where(stops.at_s >= from_s, (stops.at_s > from_s) | (stops.seq > seq))
        ):
            yield from (row.body for row in rows)
            from_s, seq = rows[-1].at_s, rows[-1].seq

    def alarm_changes(self, from_s: float, to_s: float) -> Iterator[Alarm]:
        at_s = schema.alarm_changes.c.at_s
        bodies = self._bodies(schema.alarm_changes, at_s >= from_s, at_s < to_s)
        return map(Alarm.model_validate_json, bodies)

    def active_alarms(self, at_s: float) -> list[Alarm]:
        changes = schema.alarm_changes.c
        last = sa.select(sa.func.max(changes.seq)).group_by(changes.code)
        last = last.where(changes.press == self._press_id, changes.at_s < at_s)
        bodies = self._bodies(schema.alarm_changes, changes.seq.in_(last.correlate(None)))
        return [alarm for alarm in map(Alarm.model_validate_json, bodies) if alarm.active]

    def audit(self, *actions: str) -> Iterator[AuditEntry]:
        bodies = self._bodies(schema.audit, schema.audit.c.action.in_(actions))
        return map(AuditEntry.model_validate_json, bodies)

    def stop_tests(self) -> Iterator[StopTest]:
        """The stop tests that have ended, oldest first."""
        tests = map(StopTest.model_validate_json, self._bodies(schema.stop_tests))
        return (test for test in tests if test.ended_at)

    def _bodies(self, table: sa.Table, *conditions: sa.ColumnElement[bool]) -> Iterator[str]:
        query = sa.select(table.c.seq, table.c.body).order_by(table.c.seq)
        query, seq = query.where(table.c.press == self._press_id, *conditions), -1
        while rows := self._batch(query.where(table.c.seq > seq)):
            yield from (row.body for row in rows)
            seq = rows[-1].seq

    def _batch(self, query: sa.Select[Any]) -> list[sa.Row[Any]]:
        # One long transaction would keep SQLite from emptying its write-ahead log.
        with self._engine.connect() as connection:
            return list(connection.execute(query.limit(_BATCH)))
