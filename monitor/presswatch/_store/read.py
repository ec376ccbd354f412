"""Queries on what is stored."""

import json
from collections.abc import Collection
from typing import Any, TypeVar

import sqlalchemy as sa

from presswatch._model.detections import Curve
from presswatch._model.records import Alarm, AuditEntry, Page, Record, StopRecord, StopTest
from presswatch._store import schema
from presswatch._store.curves import unpack_curve

Item = TypeVar("Item", bound=Record)


class Reader:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def stops(self, press_id: str, limit: int, before: int | None = None) -> Page[StopRecord]:
        return self._page(schema.stops, StopRecord, limit, before, schema.stops.c.press == press_id)

    def stop(self, stop_id: str) -> StopRecord | None:
        body = self._one(schema.stops.c.body, schema.stops.c.id == stop_id)
        return StopRecord.model_validate_json(body) if body else None

    def curve(self, stop_id: str) -> Curve | None:
        packed = self._one(schema.curves.c.samples, schema.curves.c.stop_id == stop_id)
        return unpack_curve(packed) if packed else None

    def settings(self, settings_id: str) -> dict[str, Any] | None:
        body = self._one(schema.settings.c.body, schema.settings.c.id == settings_id)
        return json.loads(body) if body else None

    def alarms(self, press_ids: Collection[str]) -> list[Alarm]:
        """The present state of each alarm that was ever raised, newest first."""
        query = sa.select(schema.alarms.c.body).where(schema.alarms.c.press.in_(list(press_ids)))
        with self._engine.connect() as connection:
            alarms = [Alarm.model_validate_json(body) for body in connection.scalars(query)]
        return sorted(alarms, key=lambda alarm: alarm.at, reverse=True)

    def alarm_changes(self, limit: int, before: int | None, **equal: str | None) -> Page[Alarm]:
        table = schema.alarm_changes
        return self._page(table, Alarm, limit, before, *_equal(table, equal))

    def gaps(self, press_id: str, from_s: float, to_s: float) -> list[tuple[float, float]]:
        """The parts of a period in which the press is not known to have been monitored."""
        table = schema.coverage.c
        query = sa.select(table.from_s, table.to_s).order_by(table.from_s)
        query = query.where(table.press == press_id, table.to_s > from_s, table.from_s < to_s)
        gaps, covered_s = [], from_s
        with self._engine.connect() as connection:
            for start_s, end_s in [*connection.execute(query), (to_s, to_s)]:
                if start_s > covered_s:
                    gaps.append((covered_s, start_s))
                covered_s = max(covered_s, end_s)
        return gaps

    def saved_state(self, press_id: str) -> dict[str, str]:
        query = schema.memos.select().where(schema.memos.c.press == press_id)
        with self._engine.connect() as connection:
            return {row.kind: row.body for row in connection.execute(query)}

    def stop_test(self, test_id: str) -> StopTest | None:
        body = self._one(schema.stop_tests.c.body, schema.stop_tests.c.id == test_id)
        return StopTest.model_validate_json(body) if body else None

    def stop_tests(self, press_id: str, limit: int, before: int | None = None) -> Page[StopTest]:
        table = schema.stop_tests
        return self._page(table, StopTest, limit, before, table.c.press == press_id)

    def audit(self, limit: int, before: int | None = None, **equal: str | None) -> Page[AuditEntry]:
        return self._page(schema.audit, AuditEntry, limit, before, *_equal(schema.audit, equal))

    def _one(self, column: sa.Column[Any], condition: sa.ColumnElement[bool]) -> Any:
        with self._engine.connect() as connection:
            return connection.scalar(sa.select(column).where(condition))

    def _page(
        self,
        table: sa.Table,
        model: type[Item],
        limit: int,
        before: int | None,
        *conditions: sa.ColumnElement[bool],
    ) -> Page[Item]:
        query = sa.select(table.c.seq, table.c.body).where(*conditions)
        if before is not None:
            query = query.where(table.c.seq < before)
        with self._engine.connect() as connection:
            rows = connection.execute(query.order_by(table.c.seq.desc()).limit(limit + 1)).all()
        items = [model.model_validate_json(row.body) for row in rows[:limit]]
        return Page(items=items, next=str(rows[limit - 1].seq) if len(rows) > limit else None)


def _equal(table: sa.Table, values: dict[str, str | None]) -> list[sa.ColumnElement[bool]]:
    return [table.c[name] == value for name, value in values.items() if value is not None]
