"""Reads a maker's range of clutch-brakes from a table, however it was saved."""

import math
from dataclasses import dataclass
from pathlib import Path

from presswatch._sources.tables.cells import plain
from presswatch._sources.tables.table import (
    ReadOptions,
    Row,
    Table,
    body,
    listed,
    open_table,
    shown,
)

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
_MODEL = {name: meaning for name, meaning in _HEADINGS.items() if meaning[0] == "model"}
_NAMES = {name for names, _ in _COLUMNS.values() for name in names.split()}
_SUMS = {"total", "totals", "totais", "subtotal", "grandtotal", "totalgeral", "sum", "soma"}
_RANGES = {"delay_ms": (0, 60_000), "rise_ms": (0, 60_000), "inertia_kgm2": (0, 1e8)}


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
    """The units, from the smallest to the largest, by clutch torque."""
    table = open_table(path, ReadOptions(sheet, None, "clutch.sheet", None))
    header = table.find_header(lambda name: _bare(name) in _NAMES | _HEADINGS.keys())
    header = header or table.head[0]
    columns = _columns(table, header)
    name_at, _ = columns.pop("model")
    rows = _rows(table, header)
    # A spreadsheet's sums would be taken for the strongest unit.
    rows = [row for row in rows if _bare(row.cell(name_at)) not in _SUMS]
    if not rows:
        raise table.error(header.line, "no unit is listed under this header; add a row for each")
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
                values[key] = _figure(key, table.number(row, at), factor)
            except ValueError as error:
                raise table.cell_error(row, at, header.cell(at), error) from None
        units[name] = Unit(model=name, **values)
    table.check_numbers()
    return sorted(units.values(), key=lambda u: (u.clutch_torque_nm, u.brake_torque_nm, u.model))


def _bare(text: str) -> str:
    return plain(text).replace("_", "")


def _columns(table: Table, header: Row) -> dict[str, tuple[int, float]]:
    columns: dict[str, tuple[int, float]] = {}
    for at, heading in enumerate(table.headings(header)):
        # A model has no unit, so what stands under that heading is a remark.
        meaning = _HEADINGS.get(_bare(heading)) or _MODEL.get(_bare(header.cell(at)))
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


def _rows(table: Table, header: Row) -> list[Row]:
    rows: list[Row] = []
    # Only the first row can be one of units: any other without figures is a part that lacks them.
    units_rows = table.below(header)[0][:1]
    for row in body(table.rows(header.line + 1), header):
        is_remark = sum(map(bool, row.cells)) == 1
        if is_remark or row in units_rows:
            continue
        table.check_width(row, len(header.cells))
        rows.append(row)
        if len(rows) > MAX_UNITS:
            raise table.error(row.line, f"more than the limit of {MAX_UNITS} units")
    return rows


def _figure(key: str, figure: float, factor: float) -> float:
    value = figure * factor
    if math.isnan(value):
        raise ValueError("fill it in from the maker's data, or remove the row")
    least, most = _RANGES.get(key, (0.001, 1e9))
    if not least <= value <= most:
        raise ValueError(f"should be from {least / factor:g} to {most / factor:g}")
    return value
