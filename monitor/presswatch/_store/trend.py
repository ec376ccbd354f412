"""Stop times over any period, at a cost that does not grow with the number of stops.

Each stop is added to a bucket at each of several widths. A bucket keeps its longest stop and the
count of each verdict, so that no view, however coarse, hides a bad stop.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from presswatch._model.records import Record, StopRecord, unix_s
from presswatch._store import schema
from presswatch._store.rows import insert

_WIDTHS_S = [60 * 4**level for level in range(9)]
_POINTS = 200
_INSTANT_S = 0.0005
"""Stops are dated to the millisecond."""
_SUMS = ("stops", "warning", "inconclusive", "unsafe", "timed", "sum_ms")
_LONGEST = ("at_s", "stop_id", "time_ms", "low_ms", "high_ms", "bound_ms")
_ADDING = "ON CONFLICT (press, width_s, bucket) DO UPDATE SET " + ", ".join(
    [f"{c} = trend.{c} + excluded.{c}" for c in _SUMS]
    + [
        f"{c} = CASE WHEN excluded.bound_ms > trend.bound_ms THEN excluded.{c} ELSE trend.{c} END"
        for c in _LONGEST
    ]
)


class TrendPoint(Record):
    """Some stops that are neighbours in time. The times are those of the longest."""

    from_s: float
    to_s: float
    """The period holds all of these stops, and no others."""
    at_s: float
    stop_id: str
    time_ms: float | None
    low_ms: float
    high_ms: float | None
    mean_ms: float | None
    stops: int
    warning: int
    inconclusive: int
    unsafe: int


def add_to_trend(connection: sa.Connection, stops: Iterable[StopRecord]) -> None:
    buckets: dict[tuple[str, int, int], dict[str, Any]] = {}
    for stop in stops:
        row = _row(stop)
        for width_s in _WIDTHS_S:
            key = stop.press, width_s, int(row["at_s"] // width_s)
            buckets[key] = _summed([buckets[key], row]) if key in buckets else row
    rows = [
        row | {"press": press, "width_s": width_s, "bucket": bucket}
        for (press, width_s, bucket), row in buckets.items()
    ]
    insert(connection, "trend", rows, _ADDING)


def read_trend(
    engine: sa.Engine, press_id: str, from_s: float, to_s: float, *, exact: bool = False
) -> list[TrendPoint]:
    """About 200 points. Unless `exact`, the outer two may hold stops just outside the period."""
    stops = schema.stops.c
    with engine.connect() as connection:
        within = (stops.press == press_id, stops.at_s >= from_s, stops.at_s < to_s)
        ends = [
            connection.scalar(sa.select(stops.at_s).where(*within).order_by(order).limit(1))
            for order in (stops.at_s, stops.at_s.desc())
        ]
        if ends[0] is None or ends[1] is None:
            return []
        step_s = max((ends[1] - ends[0]) / _POINTS, 1e-3)
        widths_s = [width_s for width_s in _WIDTHS_S if width_s <= step_s]
        many = sa.select(stops.at_s).where(*within).limit(1).offset(2 * _POINTS)
        if not widths_s and connection.scalar(many):
            widths_s = _WIDTHS_S[:1]
        if exact or not widths_s:
            rows = _rows(connection, press_id, from_s, to_s, widths_s)
        else:
            width_s = widths_s[-1]
            rows = _buckets(
                connection, press_id, width_s, ends[0] // width_s, ends[1] // width_s + 1
            )
    rows.sort(key=lambda row: row["at_s"])
    return [_merged(list(g)) for _, g in groupby(rows, lambda row: row["at_s"] // step_s)]


def _rows(
    connection: sa.Connection, press_id: str, from_s: float, to_s: float, widths_s: Sequence[int]
) -> list[dict[str, Any]]:
    """The widest buckets that fit inside the period, and narrower ones towards its ends."""
    if not widths_s:
        stops = schema.stops.c
        within = (stops.press == press_id, stops.at_s >= from_s, stops.at_s < to_s)
        bodies = connection.scalars(sa.select(stops.body).where(*within))
        rows = (_row(StopRecord.model_validate_json(body)) for body in bodies)
        return [row | {"from_s": row["at_s"], "to_s": row["at_s"] + _INSTANT_S} for row in rows]
    *narrower, width_s = widths_s
    first, end = math.ceil(from_s / width_s), math.floor(to_s / width_s)
    return [
        *_rows(connection, press_id, from_s, min(first * width_s, to_s), narrower),
        *_buckets(connection, press_id, width_s, first, end),
        *_rows(connection, press_id, max(first, end) * width_s, to_s, narrower),
    ]


def _buckets(
    connection: sa.Connection, press_id: str, width_s: int, first: float, end: float
) -> list[dict[str, Any]]:
    table = schema.trend.c
    chosen = (table.press == press_id, table.width_s == width_s)
    query = schema.trend.select().where(
        *chosen, table.bucket >= int(first), table.bucket < int(end)
    )
    result = connection.execute(query)
    names = list(result.keys())
    return [
        dict(
            zip(names, row, strict=True),
            from_s=row.bucket * width_s,
            to_s=(row.bucket + 1) * width_s,
        )
        for row in result
    ]


def _row(stop: StopRecord) -> dict[str, Any]:
    timed = stop.measured and not stop.inching
    return {
        "stops": 1,
        **{
            verdict: int(stop.verdict == verdict)
            for verdict in ("warning", "inconclusive", "unsafe")
        },
        "timed": int(timed),
        "sum_ms": stop.stop_time_ms if timed else 0.0,
        "at_s": unix_s(str(stop.at)),
        "stop_id": stop.id,
        "time_ms": stop.stop_time_ms,
        "low_ms": stop.stop_time_low_ms or 0.0,
        "high_ms": stop.stop_time_high_ms,
        "bound_ms": stop.stop_time_ms or stop.stop_time_low_ms or 0.0,
    }


def _summed(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """One row for all of these, with the times of the longest stop."""
    sums = {name: sum(row[name] for row in rows) for name in _SUMS}
    return max(rows, key=lambda row: row["bound_ms"]) | sums


def _merged(rows: list[dict[str, Any]]) -> TrendPoint:
    whole = _summed(rows) | {"from_s": rows[0]["from_s"], "to_s": rows[-1]["to_s"]}
    mean_ms = round(whole["sum_ms"] / whole["timed"], 2) if whole["timed"] else None
    return TrendPoint(**whole, mean_ms=mean_ms)
