"""Finds the stretches of addresses that a device will read, with few refusals. There is no I/O."""

import heapq
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

_MOST_REFUSALS = 1500
_NEIGHBOURS = 24
_ROUNDNESS = (
    (4096, 1000),
    (1000, 400),
    (1024, 200),
    (100, 60),
    (256, 40),
    (50, 15),
    (10, 6),
    (8, 4),
)


@dataclass(frozen=True, slots=True)
class Span:
    """Addresses of one area, from `first` to just before `end`."""

    area: str
    first: int
    end: int


Asking = Generator[Span, bool, None]
"""Yields a span to read, and is sent whether the device read it."""


class Survey:
    """Tries single addresses, the low and round ones first, and widens each that is read."""

    def __init__(
        self,
        ranges: Sequence[Span],
        longest: Callable[[str], int],
        found: Callable[[Span], tuple[int, bool]],
        *,
        holes: bool,
    ) -> None:
        """`found` gets each stretch of one request, and returns the address to go on from, and
        whether the stretch holds anything but zeros. Without `holes`, a range ends at its first
        refusal.
        """
        self._longest, self._found = {r.area: longest(r.area) for r in ranges}, found
        self._ranges, self._holes = ranges, holes
        self._tried: dict[str, set[int]] = {r.area: set() for r in ranges}
        self._queue = [
            (_cost(address, span) * (1 + index / 4), index, address)
            for index, span in enumerate(ranges)
            for address in range(span.first, span.end if holes else span.first + 1)
        ]
        heapq.heapify(self._queue)
        self._refusals = 0
        self.lacking: set[str] = set()
        """Areas that the device does not have."""

    @property
    def untried(self) -> int:
        waiting = {(self._ranges[index].area, address) for _, index, address in self._queue}
        return sum(area not in self.lacking and at not in self._tried[area] for area, at in waiting)

    def requests(self) -> Asking:
        while self._queue and self._refusals < _MOST_REFUSALS:
            cost, index, address = heapq.heappop(self._queue)
            area = self._ranges[index].area
            if area in self.lacking or address in self._tried[area]:
                continue
            self._tried[area].add(address)
            if (yield Span(area, address, address + 1)):
                yield from self._widen(index, address, cost)
            else:
                self._refusals += 1

    def _widen(self, index: int, address: int, cost: float) -> Asking:
        whole = self._ranges[index]
        area, tried = whole.area, self._tried[whole.area]
        longest, room = self._longest[area], 0
        while room < longest - 1 and address - room > whole.first:
            if address - room - 1 in tried:
                break
            room += 1
        back = yield from _most(room, lambda n: Span(area, address - n, address + 1))
        first = address - back
        # One address is shared with the stretch before, so that no pair of words is parted.
        known = back + 1
        joins = first - 1 in tried and first > whole.first and known < longest
        if joins and (yield Span(area, first - 1, address + 1)):
            first, known = first - 1, known + 1
        room = 0
        while known + room < longest and address + room + 1 < whole.end:
            if address + room + 1 in tried:
                break
            room += 1
        more = yield from _most(room, lambda n: Span(area, first, address + 1 + n))
        end = address + 1 + more
        if more < room and (yield Span(area, end - 1, end + 1)):
            # Then the length was refused, and not the address.
            self._longest[area] = end - first
        after, in_use = self._found(Span(area, first, end))
        end = max(end, after)
        tried.update(range(first, end))
        # Values come in groups, with small holes between them. Zeros may go on for ever.
        cost = min(cost, _NEIGHBOURS / 2) + 1 if in_use else cost + 8
        for distance in range(_NEIGHBOURS if self._holes else 1):
            for near in (end + distance, first - 1 - distance):
                if whole.first <= near < whole.end:
                    heapq.heappush(self._queue, (cost + distance, index, near))


def _most(room: int, span: Callable[[int], Span]) -> Generator[Span, bool, int]:
    """The largest n up to `room` whose span is read."""
    if not room or (yield span(room)):
        return room
    good, bad = 0, room
    while bad - good > 1:
        # Short stretches are the commoner, so it doubles before it halves.
        middle = min(2 * good + 1, (good + bad) // 2)
        good, bad = (middle, bad) if (yield span(middle)) else (good, middle)
    return good


def _cost(address: int, whole: Span) -> float:
    """The lower, the sooner it is tried. Maps start at round addresses, or just after them."""
    weight = 1.0
    for divisor, roundness in _ROUNDNESS:
        if address % divisor < 2:
            weight = max(weight, roundness / (1 + 3 * (address % divisor)))
    return (address - whole.first) / weight
