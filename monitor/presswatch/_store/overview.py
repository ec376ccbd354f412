"""What is stored of many presses at once. No query here reads the stops."""

import json
from collections.abc import Collection
from datetime import date

import sqlalchemy as sa

from presswatch._store import schema

_audit, _coverage = schema.audit.c, schema.coverage.c


def last_maintenance(connection: sa.Connection, press_ids: Collection[str]) -> dict[str, date]:
    """By the date of the work, since a record may be entered late."""
    query = sa.select(_audit.press, _audit.body).where(
        _audit.press.in_(press_ids), _audit.action == "maintenance"
    )
    days: dict[str, str] = {}
    for press_id, body in connection.execute(query):
        days[press_id] = max(days.get(press_id, ""), json.loads(body)["details"]["date"])
    return {press_id: date.fromisoformat(day) for press_id, day in days.items()}


def first_known_s(connection: sa.Connection, press_ids: Collection[str]) -> dict[str, float]:
    """When each press was first set up or monitored."""
    set_up = sa.select(_audit.press, sa.func.min(_audit.at_s)).group_by(_audit.press)
    set_up = set_up.where(_audit.press.in_(press_ids), _audit.action == "settings")
    covered = sa.select(_coverage.press, sa.func.min(_coverage.from_s)).group_by(_coverage.press)
    firsts: dict[str, float] = {}
    for query in (set_up, covered.where(_coverage.press.in_(press_ids))):
        for press_id, at_s in connection.execute(query):
            firsts[press_id] = min(firsts.get(press_id, at_s), at_s)
    return firsts


def monitored_s(
    connection: sa.Connection, press_ids: Collection[str], from_s: float, to_s: float
) -> dict[str, float]:
    """For how much of a period each press was monitored. Periods that overlap count once."""
    greater, lesser = (
        (sa.func.max, sa.func.min)
        if connection.dialect.name == "sqlite"
        else (sa.func.greatest, sa.func.least)
    )
    earlier_end_s = sa.func.max(_coverage.to_s).over(
        partition_by=_coverage.press, order_by=_coverage.from_s, rows=(None, -1)
    )
    start_s = greater(_coverage.from_s, sa.func.coalesce(earlier_end_s, from_s))
    new_s = lesser(_coverage.to_s, to_s) - greater(start_s, from_s)
    periods = (
        sa.select(_coverage.press, new_s.label("new_s"))
        .where(_coverage.press.in_(press_ids), _coverage.to_s > from_s, _coverage.from_s < to_s)
        .subquery()
    )
    query = sa.select(periods.c.press, sa.func.sum(periods.c.new_s)).where(periods.c.new_s > 0)
    return {key: float(sum_s) for key, sum_s in connection.execute(query.group_by(periods.c.press))}
