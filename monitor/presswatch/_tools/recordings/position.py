"""What a position's column holds: counts, degrees, millimetres or a sensor's volts."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from presswatch._core.kinds import kind_of
from presswatch._core.ram_sensor import RamSensor
from presswatch._model.samples import Columns
from presswatch._model.settings.position_code import PositionCode
from presswatch._model.settings.press import Press
from presswatch._sources.tables.blocks import Field
from presswatch._sources.tables.table import Table, shown
from presswatch._tools.recordings.options import Options
from presswatch._tools.recordings.unit_names import ANGLE_DEG, ELECTRIC, LENGTH_MM
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_MOST_VALUES = 200_000
_COARSER = 1.25
_LONGEST_STROKE = 1.1
_RAM_ADVICE = Phrase(
    "for a sensor on the ram, add --ram-standstill-mm-s with the speed that is a stop"
)


def with_code(press: Press, code: PositionCode | None) -> Press:
    key = "crank_encoder" if kind_of(press).has_angle else "ram_scale"
    return press.model_copy(update={key: getattr(press, key).model_copy(update={"code": code})})


class Position:
    """Puts a column's values into the unit of `press`, or into mm where there is a `sensor`."""

    def __init__(
        self,
        table: Table,
        field: Field,
        press: Press,
        options: Options,
        read: Callable[[], Iterable[Columns]],
    ) -> None:
        self._table, self._field, self._options = table, field, options
        self.press = with_code(press, options.code) if options.code else press
        self.sensor: RamSensor | None = None
        self._has_angle = kind_of(press).has_angle
        self._on_ram = options.ram_standstill_mm_s is not None
        # A scope changes between V and mV with its range, so the options are always in volts.
        self._unit_size = ELECTRIC.get(field.unit or "", 1.0)
        self._unit = "V" if field.unit == "mV" else field.unit
        self._scale = self._stated_scale()
        if self._scale is None:
            if options.zero is not None:
                raise self._error(Phrase("--zero goes with --scale; for counts, set top_count"))
            return
        step, span = (abs(self._scale) * figure for figure in _step_and_span(read()))
        if options.ram_standstill_mm_s is not None:
            self._check_stroke(span)
            sign = {"rising": 1, "falling": -1, None: None}[options.ram_closing]
            self.sensor = RamSensor(step, options.ram_standstill_mm_s, sign)
            self.press = with_code(press, None).model_copy(update={"standstill_rpm": 0.0})
        else:
            self.press = self._in_degrees(step) if self._has_angle else self._in_mm(step)

    def check_kind(self) -> None:
        """Refuses lengths that would be read as a crank's angles."""
        if self._has_angle and not self._on_ram and self._field.unit in LENGTH_MM:
            raise self._error(
                Phrase("is in {unit}; {advice}", unit=self._field.unit, advice=_RAM_ADVICE)
            )

    def converted(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        if self._scale is None:
            yield from self._plausible(blocks)
            return
        # Which way a ram's sensor counts is told apart from its scale.
        scale = abs(self._scale) if self._on_ram else self._scale
        zero = (self._options.zero or 0) / self._unit_size
        for block in blocks:
            yield block | {"position": (block["position"] - zero) * scale}

    def _stated_scale(self) -> float | None:
        """Degrees or mm for each of the column's units; None if the settings describe them."""
        unit, press = self._field.unit or "", self.press
        if self._on_ram and not self._has_angle:
            raise self._error(
                Phrase("is read by [press.scale] on this press; leave the ram's options out")
            )
        if self._options.scale:
            return self._options.scale * self._unit_size
        if self._on_ram:
            if unit and unit not in LENGTH_MM:
                raise self._error(
                    Phrase("is not in mm; add --scale with the mm for each {each}", each=self._unit)
                )
            return LENGTH_MM.get(unit, 1.0)
        sizes, own = (ANGLE_DEG, press.encoder) if self._has_angle else (LENGTH_MM, press.scale)
        size = sizes.get(unit)
        return None if size == 1 and own.unit != "counts" else size

    def _in_degrees(self, step_deg: float) -> Press:
        """A converter that is coarser than the encoder must not pass for it."""
        encoder = self.press.encoder
        top_deg = encoder.top_count * (encoder.count_deg if encoder.unit == "counts" else 1)
        changes = {"unit": "degrees", "code": None, "wrap_counts": None}
        figures = {"top_count": top_deg if self._options.zero is None else 0}
        if step_deg > _COARSER * encoder.count_deg:
            figures["counts_per_rev"] = max(36, round(360 / step_deg))
        encoder = encoder.model_copy(update={**changes, **figures})
        return self.press.model_copy(update={"crank_encoder": encoder})

    def _in_mm(self, step_mm: float) -> Press:
        scale = self.press.scale
        top_mm = scale.top_count * (scale.mm_per_count if scale.unit == "counts" else 1)
        changes = {"unit": "mm", "code": None, "wrap_counts": None}
        figures = {"top_count": top_mm if self._options.zero is None else 0}
        if step_mm > _COARSER * scale.mm_per_count:
            figures["mm_per_count"] = step_mm
        scale = scale.model_copy(update={**changes, **figures})
        return self.press.model_copy(update={"ram_scale": scale})

    def _check_stroke(self, span_mm: float) -> None:
        if not (stroke_mm := self.press.stroke_mm):
            raise self._error(
                Phrase("is a ram's, so add stroke_mm to the settings of {id}", id=self.press.id)
            )
        if span_mm > _LONGEST_STROKE * stroke_mm + 1:
            raise self._error(
                Phrase(
                    "spans {span_mm:.4g} mm, and stroke_mm is {stroke_mm:g}; check that, and "
                    "give --scale the mm for each volt or count",
                    span_mm=span_mm,
                    stroke_mm=stroke_mm,
                )
            )

    def _plausible(self, blocks: Iterable[Columns]) -> Iterator[Columns]:
        """Refuses positions in volts, degrees or mm, or written as 1.234, that pass for counts."""
        kind, unit = kind_of(self.press), self._field.unit
        most, terms = kind.fine_unit_range or 0, kind.terms
        checked = not most and unit not in ELECTRIC
        ram = Phrase("; {advice}", advice=_RAM_ADVICE) if self._has_angle else ""
        for block in blocks:
            position = block["position"]
            if not checked and (fractional := position != np.floor(position)).any():
                checked, row = True, int(fractional.argmax())
                if unit in ELECTRIC:
                    raise self._error(
                        Phrase(
                            "is in {unit}; add --scale with the {fine_unit} for each {each}{ram}",
                            unit=unit,
                            fine_unit=terms.fine_unit,
                            each=self._unit,
                            ram=ram,
                        )
                    )
                if np.abs(position[fractional]).max() <= most:
                    raise self._table.error(
                        int(block["line"][row]),
                        Phrase(
                            "the position {value:g} is not a whole count. Write no thousands "
                            "separators; for {fine_unit}, {fine_unit_setting}; for volts, add "
                            "--scale{ram}",
                            value=position[row],
                            fine_unit=terms.fine_unit,
                            fine_unit_setting=terms.fine_unit_setting,
                            ram=ram,
                        ),
                    )
            yield block

    def _error(self, problem: str) -> InputError:
        return InputError(
            Phrase(
                "{file}: the position, {name}, {problem}",
                file=self._table.path,
                name=shown(self._field.name),
                problem=problem,
            )
        )


def _step_and_span(blocks: Iterable[Columns]) -> tuple[float, float]:
    """The positions' resolution, and their range."""
    values, least, most = np.empty(0), np.inf, -np.inf
    for block in blocks:
        position = block["position"]
        least, most = min(least, position.min()), max(most, position.max())
        if len(values) < _MOST_VALUES:
            values = np.union1d(values, position)
    if len(values) < 2:
        return 1e-6, 0.0
    # The smallest steps are one count, as printed: a little more or less by rounding.
    steps = np.diff(values)
    return float(steps[steps < 1.6 * np.quantile(steps, 0.02)].mean()), float(most - least)
