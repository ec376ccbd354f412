"""The time that a report covers."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from presswatch._util.errors import InputError

_DEFAULT_DAYS = 30
_EARLIEST = date(1971, 1, 1)


@dataclass(frozen=True)
class Period:
    """Whole local days, but nothing after the present moment."""

    first: date
    last: date
    from_s: float
    to_s: float

    @classmethod
    def of(cls, first: date | None, last: date | None, zone: tzinfo, now_s: float) -> "Period":
        today = datetime.fromtimestamp(now_s, zone).date()
        if min(first or today, last or today) < _EARLIEST:
            raise InputError(f"from, to: give dates from {_EARLIEST} on")
        last = min(last or today, today)
        first = first or last - timedelta(_DEFAULT_DAYS - 1)
        if first > last:
            raise InputError(
                f"from: {first} is after the period's end, {last}; give an earlier day"
            )
        from_s, to_s = (
            datetime.combine(day, time(), zone).timestamp() for day in (first, last + timedelta(1))
        )
        return cls(first, last, from_s, min(to_s, now_s))
