"""A serial terminal's log as a table: without the terminal's time stamps, and without labels."""

import re
from collections.abc import Iterable, Iterator, Sequence

from presswatch._sources.tables.text import Chunk

# The terminal stamps a line when it arrives, in bursts, which says little about the sample.
_STAMP = re.compile(r"^(?:\d\d:\d\d:\d\d[.:]\d+ (?:->|>) |\[[\d :./-]{8,26}\] )")
_PAIR = re.compile(r"([^\W\d][\w.()\[\]]{0,60}) ?[:=] ?([^\s,;:=]+)")
_SEPARATORS = " \t,;|>"


def is_stamped(lines: Sequence[str]) -> bool:
    return 2 * sum(bool(_STAMP.match(line)) for line in lines) > sum(map(bool, lines))


def unstamped(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    for first, lines in chunks:
        yield first, [_STAMP.sub("", line) for line in lines]


def labels_of(lines: Sequence[str]) -> list[str]:
    """The labels, if most lines are such as `time:5,angle:12`."""
    lines = [line for line in lines if line][-100:]
    labels = [tuple(_pairs(line)) for line in lines]
    usual = max(labels, key=labels.count, default=())
    return list(usual) if len(usual) > 1 and 2 * labels.count(usual) > len(lines) else []


def unlabelled(chunks: Iterable[Chunk], labels: Sequence[str]) -> Iterator[Chunk]:
    """Each line's values in the order of the labels. Any other line stays as it is."""
    for first, lines in chunks:
        found = ((line, _pairs(line)) for line in lines)
        yield first, [",".join(p.get(n, "") for n in labels) if p else line for line, p in found]


def _pairs(line: str) -> dict[str, str]:
    if len(line) > 2000 or _PAIR.sub("", line).strip(_SEPARATORS):
        return {}
    return dict(_PAIR.findall(line))
