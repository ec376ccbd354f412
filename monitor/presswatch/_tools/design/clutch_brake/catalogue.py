"""Reads a maker's range of clutch-brakes from a table, however it was saved."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from presswatch._sources.tables.cells import number, plain
from presswatch._sources.tables.table import Row, Table, listed, open_table, shown
from presswatch._util.errors import InputError

MAX_UNITS = 1000
NM_PER_LB_IN = 0.112984829

_TORQUE = {"nm": 1, "danm": 10, "knm": 1000, "kgfm": 9.80665}
_TORQUE |= dict.fromkeys(("lbin", "lbfin", "inlb"), NM_PER_LB_IN)
_TORQUE |= dict.fromkeys(("lbft", "lbfft", "ftlb"), 12 * NM_PER_LB_IN)
_TIME: dict[str, float] = {"ms": 1, "s": 1000}
_POWER = {"w": 1, "kw": 1000, "hp": 745.7, "jmin": 1 / 60, "kjmin": 1000 / 60, "kjh": 1 / 3.6}
# A column's names and units. A name alone is not enough, since makers' units differ.
_COLUMNS: dict[str, tuple[str, dict[str, float]]] = {
    "model": ("model name size type unit part modelo nome tamanho tipo", {"": 1}),
    "clutch_torque_nm": ("clutchtorque torquedaembreagem torqueembreagem", _TORQUE),
    "brake_torque_nm": ("braketorque torquedofreio torquefreio", _TORQUE),
    "inertia_kgm2": ("inertia inercia j", {"kgm2": 1, "lbft2": 0.04214011}),
    "delay_ms": ("delay t11 atraso", _TIME),
    "rise_ms": ("rise risetime t12 subida tempodesubida", _TIME),
    "max_speed_rpm": (
        "maxspeed maximumspeed rotacaomaxima velocidademaxima",
        {"rpm": 1, "min1": 1},
    ),
    "heat_w": ("heat heatrating calor capacidadetermica", _POWER),
}
_HEADINGS = {
    name + unit: (key, factor)
    for key, (names, units) in _COLUMNS.items()
    for name in names.split()
    for unit, factor in units.items()
}
_NAMES = {name for names, _ in _COLUMNS.values() for name in names.split()}
_UNITS = {unit for _, units in _COLUMNS.values() for unit in units if unit}
_SUMS = {"total", "totals", "totais", "subtotal", "grandtotal", "totalgeral", "sum", "soma"}
_RANGES = {"delay_ms": (0, 60_000), "rise_ms": (0, 60_000), "inertia_kgm2": (0, 1e8)}
_MAYBE_THOUSANDS = re.compile(r"\W*?([1-9]\d{0,2})([.,])(\d{3})\W*")


@dataclass(frozen=True, kw_only=True)
class Unit:
    model: str
    clutch_torque_nm: float
    brake_torque_nm: float
    inertia_kgm2: float
    delay_ms: float
    rise_ms: float
    max_speed_rpm: float
    heat_w: float


def read_catalogue(path: Path, sheet: str | None) -> list[Unit]:
    """From the smallest to the largest, by clutch torque."""
    try:
        table = open_table(path, sheet)
    except InputError as error:
        raise InputError(str(error).replace("--sheet", "clutch.sheet")) from None
    header = table.find_header(lambda name: _bare(name) in _NAMES | _HEADINGS.keys())
    header = header or table.head[0]
    units_row = next((row for row in table.head if row.line > header.line), None)
    if units_row and (units_row.is_data or sum(_bare(c) in _UNITS for c in units_row.cells) < 2):
        units_row = None
    columns = _columns(table, header, units_row)
    name_at, _ = columns.pop("model")
    rows = _rows(table, header, (units_row or header).line + 1)
    # A spreadsheet's sums would be taken for the strongest unit.
    rows = [row for row in rows if _bare(row.cell(name_at)) not in _SUMS]
    if not rows:
        raise table.error(header.line, "no unit is listed under this header; add a row for each")
    figures = [row.cell(at) for row in rows for at, _ in columns.values()]
    marks = {
        m for text in figures if not _MAYBE_THOUSANDS.fullmatch(text) for m in ".," if m in text
    }
    units: dict[str, Unit] = {}
    for row in rows:
        name = " ".join(row.cell(name_at).split())
        if not name or len(name) > 60 or not name.isprintable():
            raise table.error(row.line, "model: give the unit a name of 1 to 60 characters")
        if name in units:
            raise table.error(row.line, f"model: {shown(name)} is listed twice; rename one")
        values = {}
        for key, (at, factor) in columns.items():
            try:
                values[key] = _figure(key, row.cell(at), factor, marks == {"."})
            except ValueError as error:
                problem = f"{shown(header.cell(at))} is {shown(row.cell(at))}: {error}"
                raise table.error(row.line, problem) from None
        units[name] = Unit(model=name, **values)
    return sorted(units.values(), key=lambda u: (u.clutch_torque_nm, u.brake_torque_nm, u.model))


def _bare(text: str) -> str:
    return plain(text).replace("_", "")


def _columns(table: Table, header: Row, units_row: Row | None) -> dict[str, tuple[int, float]]:
    columns: dict[str, tuple[int, float]] = {}
    for at, heading in enumerate(header.cells):
        name, unit = _bare(heading), _bare(units_row.cell(at) if units_row else "")
        # A heading may repeat the unit below it, but not contradict it.
        repeated = _HEADINGS.get(name) if name.removesuffix(unit) in _NAMES else None
        meaning = _HEADINGS.get(name + unit) or repeated
        if meaning:
            key, factor = meaning
            if key in columns and key != "model":
                raise table.error(header.line, f"two columns give {key}; remove one")
            columns.setdefault(key, (at, factor))
    if missing := [key for key in _COLUMNS if key not in columns]:
        raise table.error(
            header.line,
            f"no column for {', '.join(missing)}; head each with that name, unit included. "
            f"The header has {listed(header.cells)}",
        )
    return columns


def _rows(table: Table, header: Row, first_line: int) -> list[Row]:
    rows: list[Row] = []
    for row in table.rows(first_line):
        is_remark = sum(map(bool, row.cells)) == 1 or (row.cells[0][:1] == "#" and not row.is_data)
        if is_remark or row.cells == header.cells:
            continue
        if any(row.cells[len(header.cells) :]):
            raise table.error(row.line, "more cells than headings; quote a cell that has a comma")
        rows.append(row)
        if len(rows) > MAX_UNITS:
            raise table.error(row.line, f"more than the limit of {MAX_UNITS} units")
    return rows


def _figure(key: str, text: str, factor: float, point_is_decimal: bool) -> float:
    # Catalogues print 2,500 or 2.500 for 2500, which `number` would take for 2.5.
    doubt = _MAYBE_THOUSANDS.fullmatch(text)
    if doubt and not (doubt[2] == "." and point_is_decimal):
        whole, mark, rest = doubt.groups()
        raise ValueError(
            f"that may be thousands or a decimal; write {whole}{rest} or {whole}{mark}{rest}0"
        )
    value = number(text) * factor
    if math.isnan(value):
        raise ValueError("fill it in from the maker's data, or remove the row")
    least, most = _RANGES.get(key, (0.001, 1e9))
    if not least <= value <= most:
        raise ValueError(f"should be from {least / factor:g} to {most / factor:g}")
    return float(value)
