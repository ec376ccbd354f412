"""A recording's stops, measured by the same core as a live press's."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from presswatch._core.alarms.codes import CODES, message_of
from presswatch._core.detector import Detection, Detector
from presswatch._core.judge.timed_from import INCLUDED, timed_press
from presswatch._core.judge.verdict import Judge
from presswatch._core.kinds import kind_of
from presswatch._core.kinds.crank.ram_angles import END_ZONE_DEG, START_ZONE_DEG
from presswatch._core.ram_sensor import RamSensorDetector
from presswatch._model.detections import Fault, MeasuredStop, Turn
from presswatch._model.events import Stop
from presswatch._model.records import Standing, StopRecord
from presswatch._model.samples import Columns, Samples
from presswatch._model.settings.press import Press
from presswatch._model.settings.source import FLAGS
from presswatch._sources.tables.text import Progress
from presswatch._tools.recordings.channels import Channels
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.position import Position, with_code
from presswatch._tools.recordings.pulses import Pulses
from presswatch._tools.recordings.timeline import GRID_MS, Notes, held, thinned
from presswatch._tools.recordings.trip import tripped
from presswatch._tools.recordings.units import UnitCheck
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_TRIP_HOLD_MS = 800.0
"""Past the permitted time. No press is reset and started again so soon."""
_DOUBT_NOTES = {
    "command_late": Phrase(
        "The press began to slow sooner after the brake signal than a valve can "
        "act, so that signal is late and the stops were longer than they seem. "
        "Record the valve's own output, or set input_delay_ms under "
        "[press.source] to the longest that the signal can lag."
    ),
    "dead_centre": Phrase(
        "A stop that starts within {start_zone_deg:g} degrees of a dead centre, "
        "or may end within {end_zone_deg:g}, is not measured on the ram, which is "
        "slow there anyway. Stop it at another angle, record more of the stroke "
        "before the command, or use an encoder. If it was nowhere near one, check "
        "stroke_mm and the position's unit.",
        start_zone_deg=START_ZONE_DEG,
        end_zone_deg=END_ZONE_DEG,
    ),
}
_TIMED_NOTES = {
    "curtain": Phrase(
        "The times run from the curtain's output, so they include control_ms. "
        "Only response_ms is added for the distance."
    ),
    "beam": Phrase(
        "The times run from the breaking of the beam, so they include response_ms "
        "and control_ms. Neither is added again for the distance."
    ),
}


class Recording:
    """One file of one press. Read `stops`, each with its curve, and then `notes`."""

    def __init__(self, path: Path, press: Press, options: Options) -> None:
        self._path, self._options, kind = path, options, kind_of(press)
        self._notes: Notes = {}
        self._faults: Notes = {}
        self._channels = channels = Channels(path, kind, options, self._notes)
        self._pulses: Pulses | None = None
        self._position: Position | None = None
        self.rows = self.turns = 0
        self.closing_assumed = False
        """A sensor on the ram did not show which way is down."""
        self._measured = False
        self._slowest_spm: float | None = None
        self._check_options(press)
        if "a" in channels.signals:
            press = with_code(press, None)
            self._pulses = Pulses(
                channels.table,
                press.encoder,
                options.start_deg,
                self._notes,
                sampled=not channels.on_change,
            )
        else:
            field = channels.signals["position"]
            self._position = Position(channels.table, field, press, options, channels.read)
            press = self._position.press
        self._sensor = self._position.sensor if self._position else None
        self.press = timed_press(press, options.timed_from)
        """The settings that its stops are judged by, with any change that the options make."""
        self.kind, self._judge = kind_of(self.press), Judge(self.press)
        self._units = UnitCheck(self.press)
        if options.by_curtain:
            self._notes["timed"] = _TIMED_NOTES[options.timed_from]

    def _check_options(self, press: Press) -> None:
        options, has_pulses = self._options, "a" in self._channels.signals
        problem = None
        if not kind_of(press).has_angle and (has_pulses or options.start_deg is not None):
            problem = Phrase(
                "A and B pulses and --start-angle-deg are for a crank; a hydraulic press "
                "needs a position column"
            )
        elif options.start_deg is not None and not has_pulses:
            problem = Phrase("--start-angle-deg is for A and B pulses; set top_count instead")
        elif has_pulses and options.ram_standstill_mm_s is None:
            if options.scale or options.code or options.zero is not None:
                problem = Phrase(
                    "--scale, --zero and --code are for a position column, not for pulses"
                )
        elif has_pulses:
            problem = Phrase("a sensor on the ram needs a position column; its pulses are not read")
        if options.ram_standstill_mm_s is not None and not kind_of(press).has_stops:
            problem = Phrase(
                "a key-clutch press has no stop to measure on its ram; record its crank"
            )
        if problem:
            raise InputError(Phrase("{file}: {problem}", file=self._path, problem=problem))

    @property
    def notes(self) -> list[str]:
        """The remarks for the user, complete once the file has been read."""
        notes = [self._units.note] if self._units.note else []
        return [*notes, *self._notes.values(), *(self._faults[code] for code in self.faults)]

    @property
    def faults(self) -> list[str]:
        """The codes of the alarms that its signals call for."""
        # In the wrong unit, any motion looks like a fault of the press.
        return [] if self._units.is_wrong else list(self._faults)

    @property
    def critical_fault(self) -> bool:
        return any(CODES[code].latches for code in self.faults)

    @property
    def slowest_turn(self) -> tuple[float, Standing] | None:
        """A key-clutch press's slowest stroke: its speed, and the margin that it leaves."""
        if self._slowest_spm is None or not self._units.is_sound:
            return None
        return self._slowest_spm, self.kind.stroke_standing(self._slowest_spm)

    def stops(self, progress: Progress | None = None) -> Iterator[Stop]:
        if self._position:
            self._position.check_kind()
        on_ram = RamSensorDetector(self.press, self._sensor) if self._sensor else None
        detector = on_ram or Detector(self.press)
        for samples in self.samples(progress):
            yield from self._judged(detector.feed(samples))
        yield from self._judged(detector.interrupt())
        if on_ram and on_ram.wrong_stroke:
            self._notes["stroke"] = Phrase(
                "The ram turned back where its stroke has no dead centre. Check "
                "stroke_mm, --scale and the sensor's mounting."
            )
        if on_ram and on_ram.took_as_closing:
            self.closing_assumed = True
            self._notes["closing"] = Phrase(
                "The file shows no rest at the top, so the ram was taken to be closing at "
                "the command. To have that checked, add --ram-closing."
            )

    def samples(self, progress: Progress | None = None) -> Iterator[Samples]:
        moving = braked = 0
        for block in self._blocks(progress):
            self.rows += len(block.pop("line"))
            block |= {name: block[name] != 0 for name in block.keys() & FLAGS}
            block |= {name: block[name].clip(0) for name in block.keys() & {"jitter_ms", "skew_ms"}}
            if not self._has_angle:
                # An overrun would be measured from nowhere.
                block["top_stop"] = np.zeros(len(block["brake"]), bool)
            # Over many samples, so that a count's flicker at rest is not motion.
            moved = self.kind.closing_steps(block["position"][::32]) > 2
            if "mode" in block:
                moved &= ~np.isin(block["mode"][::32][1:], self.press.limits.micro_inch_modes or ())
            moving += int(moved.sum())
            braked += int((moved & block["brake"][::32][1:]).sum())
            yield Samples(block, "trace", self._channels.epoch_s)
        if not self.rows:
            raise InputError(
                Phrase("{file}: no row has a time, a position and a brake signal", file=self._path)
            )
        if self.kind.has_stops and braked > 2 + 0.65 * moving and not self._measured:
            self._notes["inverted"] = Phrase(
                "The {moves} mostly while the brake signal is on. If that signal is true "
                "while the press runs, change --invert brake: the results are then wrong.",
                moves=self.kind.terms.moves,
            )

    def _blocks(self, progress: Progress | None) -> Iterator[Columns]:
        """The samples, in the units of the settings and on a time scale that the core takes."""
        channels = self._channels
        if self._pulses:
            blocks = self._pulses.positions(lambda: channels.read(progress))
        else:
            assert self._position
            blocks = self._position.converted(channels.read(progress))
        if not self._sensor:
            blocks = self._in_units(blocks)
        blocks = held(blocks, self._notes) if channels.on_change else thinned(blocks)
        if (tick_ms := channels.table.change_tick_ms or 0) > GRID_MS:
            blocks = (b | {"skew_ms": np.full(len(b["line"]), tick_ms)} for b in blocks)
        if self._options.by_curtain:
            blocks = tripped(blocks, _TRIP_HOLD_MS + (self.press.permitted_time_ms or 0))
        return blocks

    @property
    def _has_angle(self) -> bool:
        return self._pulses is None or self._pulses.anchored

    def _judged(self, detections: Iterable[Detection]) -> Iterator[Stop]:
        by_curtain = self._options.by_curtain
        for found in detections:
            if isinstance(found, MeasuredStop):
                # A curtain is also broken while the press stands.
                if not (by_curtain and found.doubt == "no_motion"):
                    yield Stop(self._record(found), found.curve)
            elif isinstance(found, Turn):
                self.turns += 1
                self._slowest_spm = min(found.speed_spm, self._slowest_spm or np.inf)
            # The checks for faults need the true angle, and the brake's own signal.
            elif isinstance(found, Fault) and found.active and self._has_angle and not by_curtain:
                message = message_of(found.code, found.details | self.kind.alarm_details)
                self._faults.setdefault(found.code, f"{found.code}: {message}")

    def _record(self, stop: MeasuredStop) -> StopRecord:
        record = self._judge(stop if self._sensor else self._units.checked(stop))
        self._measured |= record.measured and not record.inching
        if note := _DOUBT_NOTES.get(record.doubt or ""):
            self._notes[str(record.doubt)] = note
        changes: dict[str, object] = {}
        if not self._has_angle:
            changes["start_angle_deg"] = None
        if self._sensor:
            changes["standstill_mm_s"] = self._sensor.standstill_mm_s
        if (timed_from := self._options.timed_from) != "valve":
            changes |= {"timed_from": timed_from, "includes": list(INCLUDED[timed_from])}
        return record.model_copy(update=changes) if changes else record

    def _in_units(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        """Checks the units, before thinning leaves little of a file whose s were read as ms."""
        for block in blocks:
            self._units.read(block)
            yield block
