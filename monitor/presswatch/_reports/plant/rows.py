"""The plant's table: a row for each press. The page, the files and the summary all show these."""

import functools
import math
from collections.abc import Sequence
from datetime import date
from typing import get_args

import sqlalchemy as sa

from presswatch._core.supervision.reasons import aged, unmonitored
from presswatch._core.supervision.standing import DAY_S
from presswatch._core.supervision.translated import translated_reason
from presswatch._model.records import PressStatus, State, rfc3339, unix_s
from presswatch._model.records.plant import PlantRow
from presswatch._store import overview
from presswatch._util.translation import Phrase, Translator

MONITORED_DAYS = 30

_UNSTORED_S = 10.0
"""Monitored time is stored every few seconds, so the latest is left out of the share."""
_STEP_S = 300
"""The period starts on a multiple of this, so that most of it is summed only once in that time."""
_STALE = Phrase("its monitor is not heard from")
_WORST_FIRST = {state: rank for rank, state in enumerate(get_args(State))}


def plant_rows(
    tr: Translator, engine: sa.Engine, statuses: Sequence[PressStatus], now_s: float
) -> list[PlantRow]:
    """Worst first: by state, and within a state by margin."""
    ids, to_s = tuple(status.id for status in statuses), now_s - _UNSTORED_S
    step_s = to_s // _STEP_S * _STEP_S
    from_s = step_s - MONITORED_DAYS * DAY_S
    earlier_s = _monitored_s(engine, ids, from_s, step_s)
    with engine.connect() as connection:
        work = overview.last_maintenance(connection, ids)
        known_s = overview.first_known_s(connection, ids)
        latest_s = overview.monitored_s(connection, ids, step_s, to_s)
    rows = []
    for status in statuses:
        since_s = max(from_s, known_s[status.id]) if status.id in known_s else None
        percent = None
        if since_s is not None and since_s < to_s:
            monitored_s = earlier_s.get(status.id, 0) + latest_s.get(status.id, 0)
            percent = _percent(monitored_s, to_s - since_s)
        rows.append(_row(tr, _current(status, now_s), work.get(status.id), since_s, percent))
    return sorted(rows, key=_worst_first)


@functools.lru_cache(maxsize=2)
def _monitored_s(
    engine: sa.Engine, ids: tuple[str, ...], from_s: float, to_s: float
) -> dict[str, float]:
    with engine.connect() as connection:
        return overview.monitored_s(connection, ids, from_s, to_s)


def _current(status: PressStatus, now_s: float) -> PressStatus:
    """The status as it may be shown now. One that has run out proves nothing."""
    if now_s <= unix_s(status.valid_until):
        return status
    return aged(status if status.link.state == "lost" else unmonitored(status, _STALE), now_s)


def _margin_in_doubt(status: PressStatus) -> bool:
    """Whether a margin is left on paper, but the press is out of sight or blocked by a fault."""
    if status.margin_mm is None or _margin_is_gone(status):
        return False
    faults = (reason for reason in status.reasons if reason.code != "out_of_service")
    return status.link.state != "up" or any(reason.blocks_permit for reason in faults)


def _margin_is_gone(status: PressStatus) -> bool:
    return (status.margin_mm or 0) < 0 or (status.margin_ms or 0) < 0


def _row(
    tr: Translator,
    status: PressStatus,
    work: date | None,
    since_s: float | None,
    percent: float | None,
) -> PlantRow:
    standing, left = status.standing, status.outlook.days_left
    days = (left.best, left.low, left.high) if left else (None, None, None)
    if _margin_is_gone(status):
        days = (0, 0, 0)
    reason = status.reasons[0] if status.reasons else None
    return PlantRow(
        id=status.id,
        name=status.name,
        location=status.location,
        kind=status.kind,
        monitor=status.monitor,
        at=status.at,
        valid_until=status.valid_until,
        state=status.state,
        reason=translated_reason(tr, reason) if reason and tr.language != "en" else reason,
        margin_mm=status.margin_mm,
        margin_ms=status.margin_ms,
        margin_in_doubt=_margin_in_doubt(status),
        days_to_limit=days[0],
        days_to_limit_low=days[1],
        days_to_limit_high=days[2],
        stop_test=standing.stop_test,
        tested_at=standing.tested_at,
        test_due=standing.test_due,
        test_valid_until=standing.test_valid_until,
        test_due_soon=standing.test_due_soon,
        test_superseded=standing.test_superseded,
        last_maintenance=work,
        monitored_percent=percent,
        monitored_from=None if since_s is None else rfc3339(since_s),
    )


def _percent(part_s: float, whole_s: float) -> float:
    """Rounded down, so that only a press with no gap shows 100."""
    return math.floor(round(1000 * part_s / whole_s, 6)) / 10


def _worst_first(row: PlantRow) -> tuple[int, float, str]:
    # An unknown margin is worse than any that is left, and better than one known to be gone.
    return _WORST_FIRST[row.state], -1e-9 if row.margin_mm is None else row.margin_mm, row.id
