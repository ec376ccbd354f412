"""A recording's stops, measured by the same core as a live press's."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from presswatch._core.alarms.codes import CODES, message_of
from presswatch._core.detector import Detection, Detector
from presswatch._core.judge.verdict import Judge
from presswatch._core.kinds import kind_of
from presswatch._core.kinds.kind import PressKind
from presswatch._model.detections import Fault, MeasuredStop
from presswatch._model.events import Stop
from presswatch._model.samples import Columns, Samples
from presswatch._model.settings.press import Press
from presswatch._model.settings.source import FLAGS, NUMBERS
from presswatch._sources.tables.blocks import BlockReader
from presswatch._sources.tables.table import ReadOptions, Table, open_table
from presswatch._sources.tables.text import Progress
from presswatch._tools.recordings.layouts import Group, Layout, find_layout
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.pulses import Pulses
from presswatch._tools.recordings.timeline import Notes, held, merged, thinned, timed
from presswatch._tools.recordings.units import UnitCheck
from presswatch._util.errors import InputError

_LATE_NOTE = (
    "The press began to slow sooner after the brake signal than a valve can act, so that signal "
    "is late and the stops were longer than they seem. Record the valve's own output, or set "
    "input_delay_ms under [press.source] to the longest that the signal can lag."
)


def _needed(table: Table, layout: Layout, kind: PressKind, chosen: Iterable[str]) -> Layout:
    """The layout without the columns that this press has no use for, which may hold anything."""
    unused = set(NUMBERS) - kind.recorded_signals().keys()
    for group in layout.groups:
        for name in unused & group.fields.keys() & set(kind.noted_signals):
            # What is only noted in a stop's record must cost no samples.
            beside = group.fields.keys() & {"position", "a"}
            if name in chosen or (beside and _is_all_numbers(table, group, name)):
                unused.remove(name)
    groups = [
        replace(group, fields={k: v for k, v in group.fields.items() if k not in unused})
        for group in layout.groups
    ]
    return replace(layout, groups=[g for g in groups if g.fields.keys() - {"time", "day"}])


def _is_all_numbers(table: Table, group: Group, name: str) -> bool:
    fields = {key: group.fields[key] for key in group.fields.keys() & {name, "position", "a"}}
    try:
        blocks = BlockReader(table, group.extent, fields).blocks(None)
        return all((np.abs(block[name]) < 2**32).all() for block in blocks)
    except InputError:
        return False


def _uncoded(press: Press) -> Press:
    """The press for positions that were counted from pulses, and so have no code."""
    encoder = press.encoder.model_copy(update={"code": None})
    return press.model_copy(update={"crank_encoder": encoder})


class Recording:
    """One file of one press. Read `stops`, each with its curve, and then `notes`."""

    def __init__(self, path: Path, press: Press, options: Options) -> None:
        self._press, self._options, self.kind = press, options, kind_of(press)
        self._table = open_table(path, ReadOptions(options.sheet, options.decimal))
        layout = find_layout(self._table, options.columns)
        self._layout = layout = _needed(self._table, layout, self.kind, options.columns)
        self._on_change = options.on_change or not layout.repeats
        self._notes: Notes = {note: note for note in layout.notes}
        self._pulses = None
        self._judge = Judge(press)
        self.rows = 0
        self._faults: Notes = {}
        signals = {name for group in layout.groups for name in group.fields}
        if absent := sorted(options.inverted - signals):
            raise InputError(f"{path}: --invert {absent[0]}: no such column; add --column too")
        if self._on_change and len(layout.groups) > 1:
            raise InputError(f"{path}: --on-change needs one time column for all the signals")
        if not self.kind.has_angle and ("a" in signals or options.start_deg is not None):
            raise InputError(
                f"{path}: A and B pulses and --start-angle-deg are for a crank; a hydraulic press "
                "needs a position column"
            )
        for name, note in self.kind.recorded_signals().items():
            if note and name not in signals:
                self._notes[name] = note
        if "a" in signals:
            self._press = _uncoded(press)
            self.kind = kind_of(self._press)
            self._pulses = Pulses(
                self._table,
                press.encoder,
                options.start_deg,
                self._notes,
                sampled=not self._on_change,
            )
        elif options.start_deg is not None:
            raise InputError(
                f"{path}: --start-angle-deg is for A and B pulses; set top_count instead"
            )
        self._units = UnitCheck(self._press)

    @property
    def press(self) -> Press:
        """The settings that its stops are judged by, with any change that the options make."""
        return self._press

    @property
    def notes(self) -> list[str]:
        """The remarks for the user, complete once the file has been read."""
        notes = [self._units.note] if self._units.note else []
        # In the wrong unit, any motion looks like a fault of the press.
        faults = {} if self._units.is_wrong else self._faults
        return [*notes, *self._notes.values(), *faults.values()]

    @property
    def critical_fault(self) -> bool:
        return not self._units.is_wrong and any(CODES[code].latches for code in self._faults)

    def stops(self, progress: Progress | None = None) -> Iterator[Stop]:
        detector = Detector(self._press)
        for samples in self.samples(progress):
            yield from self._judged(detector.feed(samples))
        yield from self._judged(detector.interrupt())

    def samples(self, progress: Progress | None = None) -> Iterator[Samples]:
        if self._pulses:
            blocks = self._pulses.positions(lambda: self._read(progress))
        else:
            blocks = self._plausible(self._read(progress))
        blocks = self._in_units(blocks)
        moving = braked = 0
        for block in held(blocks, self._notes) if self._on_change else thinned(blocks):
            self.rows += len(block.pop("line"))
            block |= {name: block[name] != 0 for name in block.keys() & FLAGS}
            block |= {name: block[name].clip(0) for name in block.keys() & {"jitter_ms", "skew_ms"}}
            if not self._has_angle:
                # An overrun would be measured from nowhere.
                block["top_stop"] = np.zeros(len(block["brake"]), bool)
            # Over many samples, so that a count's flicker at rest is not motion.
            moved = self.kind.closing_steps(block["position"][::32]) > 2
            if "mode" in block:
                moved &= ~np.isin(
                    block["mode"][::32][1:], self._press.limits.micro_inch_modes or ()
                )
            moving += int(moved.sum())
            braked += int((moved & block["brake"][::32][1:]).sum())
            yield Samples(block, "trace", self._layout.epoch_s)
        if not self.rows:
            raise InputError(
                f"{self._table.path}: no row has a time, a position and a brake signal"
            )
        if braked > 2 + 0.65 * moving:
            self._notes["inverted"] = (
                f"The {self.kind.terms.moves} mostly while the brake "
                "signal is on. If that signal is true while the press runs, change --invert "
                "brake: the results are then wrong."
            )

    @property
    def _has_angle(self) -> bool:
        return self._pulses is None or self._pulses.anchored

    def _judged(self, detections: Iterable[Detection]) -> Iterator[Stop]:
        for found in detections:
            if isinstance(found, MeasuredStop):
                record = self._judge(self._units.checked(found))
                if record.doubt == "command_late":
                    self._notes["late"] = _LATE_NOTE
                if not self._has_angle:
                    record = record.model_copy(update={"start_angle_deg": None})
                yield Stop(record, found.curve)
            elif isinstance(found, Fault) and found.active and self._has_angle:
                message = message_of(found.code, found.details | self.kind.alarm_details)
                self._faults.setdefault(found.code, f"{found.code}: {message}")

    def _in_units(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        """Checks the units, before thinning leaves little of a file whose s were read as ms."""
        for block in blocks:
            self._units.read(block)
            yield block

    def _read(self, progress: Progress | None) -> Iterator[Columns]:
        """The merged channels. Each group reads the file at its own pace, to save memory."""
        groups = sorted(self._layout.groups, key=lambda g: not g.fields.keys() & {"position", "a"})
        main, *others = (
            timed(
                self._table,
                group,
                self._notes,
                on_change=self._on_change,
                progress=progress if group is groups[0] else None,
            )
            for group in groups
        )
        for other in others:
            main = merged(main, other, self._notes)
        for block in main:
            yield block | {name: 1 - block[name] for name in self._options.inverted}
        self._table.check_numbers()

    def _plausible(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        """Refuses positions in degrees or mm, or written as 1.234, which pass for a slow press."""
        most, terms = self.kind.fine_unit_range or 0, self.kind.terms
        checked = not most
        for block in blocks:
            position = block["position"]
            if not checked and (fractional := position != np.floor(position)).any():
                checked, row = True, int(fractional.argmax())
                if np.abs(position[fractional]).max() <= most:
                    raise self._table.error(
                        int(block["line"][row]),
                        f"the position {position[row]:g} is not a whole count. Write no thousands "
                        f"separators; for {terms.fine_unit}, {terms.fine_unit_setting}",
                    )
            yield block
