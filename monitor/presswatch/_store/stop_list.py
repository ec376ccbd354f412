"""A press's stops by verdict, trigger and period, at a cost that does not grow with their number.

Each pair of a verdict and a trigger is one range of an index, so a page merges a few ranges' ends.
"""

from itertools import product
from typing import Annotated, get_args

import sqlalchemy as sa
from pydantic import Field

from presswatch._model.records import Page, Record, StopRecord
from presswatch._model.records.stop import Trigger, Verdict
from presswatch._store import schema

UnixTime = Annotated[float, Field(ge=-1e12, le=1e12)]


class StopFilter(Record):
    """None admits all. The period holds its start, and not its end."""

    verdict: Verdict | None = None
    trigger: Trigger | None = None
    from_s: UnixTime | None = None
    to_s: UnixTime | None = None


def find_stops(
    engine: sa.Engine, press_id: str, wanted: StopFilter, limit: int, before: int | None = None
) -> Page[StopRecord]:
    """The latest first. `before` is the last page's cursor."""
    stops = schema.stops.c
    latest = sa.select(stops.at_s, stops.seq).where(stops.press == press_id)
    latest = latest.order_by(stops.at_s.desc(), stops.seq.desc()).limit(limit + 1)
    with engine.connect() as connection:
        if wanted.from_s is not None:
            latest = latest.where(stops.at_s >= wanted.from_s)
        last_s = None
        if before is not None:
            last_s = connection.scalar(sa.select(stops.at_s).where(stops.seq == before))
            if last_s is None:
                return Page(items=[], next=None)
        # One upper end only, since SQLite would start from either of two.
        if last_s is not None and (wanted.to_s is None or last_s < wanted.to_s):
            latest = latest.where(
                stops.at_s <= last_s, (stops.at_s < last_s) | (stops.seq < before)
            )
        elif wanted.to_s is not None:
            latest = latest.where(stops.at_s < wanted.to_s)
        ranges = [
            latest.where(stops.verdict == verdict, schema.has_trigger(trigger))
            for verdict, trigger in product(get_args(Verdict), get_args(Trigger))
            if wanted.verdict in (None, verdict) and wanted.trigger in (None, trigger)
        ]
        found = sorted(
            (tuple(row) for one in ranges for row in connection.execute(one)), reverse=True
        )
        seqs = [seq for _, seq in found[:limit]]
        rows = connection.execute(sa.select(stops.seq, stops.body).where(stops.seq.in_(seqs)))
        records = {row.seq: StopRecord.model_validate_json(row.body) for row in rows}
    return Page(
        items=[records[seq] for seq in seqs if seq in records],
        next=str(seqs[-1]) if len(found) > limit else None,
    )
