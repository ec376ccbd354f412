"""A LabVIEW .tdms file as a table, read through npTDMS."""

import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from presswatch._sources.tables.text import Chunk, Progress
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_ROWS = 20_000
_MAX_CHANNELS = 256


def tdms_chunks(path: Path, progress: Progress | None = None) -> Iterator[Chunk]:
    """A row of names, a row of units, and the samples. Each time base has its own column."""
    try:
        from nptdms import TdmsFile
        from nptdms.log import log_manager
    except ImportError:
        raise InputError(
            Phrase('{file}: to read .tdms files, run: pip install "presswatch[tdms]"', file=path)
        ) from None
    log_manager.set_level(logging.ERROR)
    try:
        with TdmsFile.open(path) as file:
            yield from _chunks(path, file, progress)
    except InputError:
        raise
    except Exception as error:  # The library raises all kinds, and Exception itself.
        raise InputError(
            Phrase("{file}: the .tdms file is damaged; save it again", file=path)
        ) from error


def _chunks(path: Path, file: Any, progress: Progress | None) -> Iterator[Chunk]:
    every = (channel for group in file.groups() for channel in group.channels())
    channels = [channel for channel in every if len(channel) and channel.dtype.kind in "biufM"]
    if not 0 < len(channels) <= _MAX_CHANNELS:
        raise InputError(
            Phrase(
                "{file}: should have from 1 to {max_channels} channels of numbers",
                file=path,
                max_channels=_MAX_CHANNELS,
            )
        )
    names = [channel.name for channel in channels]
    starts = [s for c in channels if (s := c.properties.get("wf_start_time")) is not None]
    columns: list[tuple[str, str, Any, tuple[float, float] | None]] = []
    for base, same in itertools.groupby(channels, lambda c: _time_base(c, starts)):
        members = list(same)
        if base:
            unit = str(members[0].properties.get("wf_xunit_string") or "s")
            columns.append(("time", unit, max(members, key=len), base))
        elif columns:
            # They must not pass for samples of the time base to their left.
            continue
        for channel in members:
            name = channel.name
            name = f"{channel.group_name}.{name}" if names.count(name) > 1 else name
            columns.append((name, str(channel.properties.get("unit_string", "")), channel, None))
    labels = [column[0] for column in columns], [column[1] for column in columns]
    yield 1, ["\t".join(" ".join(cell.replace('"', "").split()) for cell in row) for row in labels]
    rows = max(len(column[2]) for column in columns)
    for first in range(0, rows, _ROWS):
        if progress:
            progress(first / rows)
        cells = [_cells(channel, base, first) for _, _, channel, base in columns]
        yield first + 3, list(map("\t".join, itertools.zip_longest(*cells, fillvalue="")))


def _time_base(channel: Any, starts: list[np.datetime64]) -> tuple[float, float] | None:
    """A waveform's first time and its step."""
    properties = channel.properties
    if not properties.get("wf_increment"):
        return None
    start = float(properties.get("wf_start_offset", 0))
    if "wf_start_time" in properties:
        start += float((properties["wf_start_time"] - min(starts)) / np.timedelta64(1, "s"))
    return start, float(properties["wf_increment"])


def _cells(channel: Any, base: tuple[float, float] | None, first: int) -> list[str]:
    end = min(len(channel), first + _ROWS)
    if end <= first:
        return []
    values = base[0] + base[1] * np.arange(first, end) if base else channel[first:end]
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, "us", "UTC"))
    if values.dtype.kind == "f":
        # With an exponent, no number can be taken for thousands.
        return [f"{value:.15e}" for value in values.tolist()]
    return [f"{value:d}" for value in values.tolist()]
