"""The stop test that recordings or readings amount to, with what its certificate draws."""

import hashlib
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from presswatch._core.judge.timed_from import INCLUDED, timed_press
from presswatch._core.judge.verdict import Judge
from presswatch._core.kinds import kind_of
from presswatch._core.supervision.file_test import FileStops, file_test
from presswatch._model.commands import StartStopTest
from presswatch._model.detections import Context, Curve, MeasuredStop
from presswatch._model.events import Stop
from presswatch._model.records import StopRecord
from presswatch._model.records.stop_test import FileTest, SourceFile
from presswatch._model.settings.press import Press
from presswatch._sources.tables.table import ReadOptions
from presswatch._tools.certify.readings import MOST_STOPS, read_readings, too_many
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.recording import Recording
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

MOST_FILES = 100
MOST_UNCERTAINTY_MS = 1000

_NO_CURVE = Curve(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Evidence:
    press: Press
    """As its stops were judged."""
    test: FileTest
    curves: dict[str, Curve]
    """By the ids of their stops."""


def from_recordings(
    paths: Sequence[Path], press: Press, options: Options, wanted: StartStopTest, now_s: float
) -> Evidence:
    kind_of(press).stop_points(wanted)
    if not 0 < len(paths) <= MOST_FILES:
        raise InputError(Phrase("give from 1 to {most} recordings", most=MOST_FILES))
    files: list[FileStops] = []
    curves: dict[str, Curve] = {}
    for number, path in enumerate(paths, 1):
        recording, stops = Recording(path, press, options), list[Stop]()
        source = _source(path)
        for stop in recording.stops():
            # An instrument that triggers on the brake gives every file's stop the same time.
            own_id = uuid.uuid5(uuid.UUID(stop.record.id), f"{source.sha256} {number} {len(stops)}")
            stops.append(replace(stop, record=stop.record.model_copy(update={"id": str(own_id)})))
            curves[str(own_id)] = stop.curve
            if len(curves) > MOST_STOPS:
                raise too_many(path)
        found = {
            "notes": recording.notes,
            "faults": recording.faults,
            "closing_assumed": recording.closing_assumed,
        }
        files.append((source.model_copy(update=found), stops))
    return Evidence(recording.press, file_test(recording.press, wanted, "", files, now_s), curves)


def from_readings(
    path: Path,
    press: Press,
    options: Options,
    wanted: StartStopTest,
    now_s: float,
    uncertainty_ms: float,
) -> Evidence:
    """The readings are taken on trust as stops from full speed, at the test's first point."""
    point, *further = kind_of(press).stop_points(wanted)
    if further:
        raise InputError(Phrase("readings have no angles, so the further checks need recordings"))
    if not 0 < uncertainty_ms <= MOST_UNCERTAINTY_MS:
        raise InputError(
            Phrase(
                "the meter's uncertainty should be over 0 and at most {most} ms",
                most=MOST_UNCERTAINTY_MS,
            )
        )
    delay_ms = press.brake.delay_ms if press.brake else 0
    column = options.columns.get("time_ms")
    times_ms = read_readings(path, ReadOptions(options.sheet, options.decimal), column, delay_ms)
    if len(times_ms) > MOST_STOPS:
        raise too_many(path)
    press = timed_press(press, options.timed_from)
    judge = Judge(press)
    declared = {
        "timed_from": options.timed_from,
        "includes": list(INCLUDED[options.timed_from]),
        "start_angle_deg": point.angle_deg,
        kind_of(press).units.speed_field: press.full_speed,
    }
    stops = [
        Stop(_declared(judge, row, time_ms, uncertainty_ms).model_copy(update=declared), _NO_CURVE)
        for row, time_ms in enumerate(times_ms)
    ]
    test = file_test(press, wanted, "", [(_source(path), stops)], now_s)
    return Evidence(press, test.model_copy(update={"declared_uncertainty_ms": uncertainty_ms}), {})


def _declared(judge: Judge, row: int, time_ms: float, uncertainty_ms: float) -> StopRecord:
    """A reading, judged as a measured stop of that time would be."""
    stop = MeasuredStop(
        command_ms=row,
        at_s=None,
        timing="declared",
        sample_period_ms=0,
        doubt=None,
        inching=False,
        context=Context({}, {}, None),
        speed_spm=judge.press.crank_spm,
        time_ms=time_ms,
        time_low_ms=round(max(0.0, time_ms - uncertainty_ms), 6),
        time_high_ms=round(time_ms + uncertainty_ms, 6),
        moving_ms=time_ms,
        deceleration_ms=None,
        curve=_NO_CURVE,
    )
    return judge(stop).model_copy(update={"stop_angle_deg": None, "reaction_ms": None})


def _source(path: Path) -> SourceFile:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        name = path.name.encode(errors="replace").decode()
        return SourceFile(name=name, size_bytes=file.tell(), sha256=digest)
