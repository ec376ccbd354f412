"""A request for the plant's report, or for the inspector's file."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Literal, get_args

import sqlalchemy as sa

from presswatch._model.records import PressStatus
from presswatch._reports.plant.rows import plant_rows
from presswatch._util.errors import InputError
from presswatch._util.translation import Translator

PlantKind = Literal["pdf", "xlsx", "csv", "zip"]


def kind_by_name(path: Path) -> PlantKind:
    kinds: tuple[PlantKind, ...] = get_args(PlantKind)
    for kind in kinds:
        if path.suffix.lower() == f".{kind}":
            return kind
    raise InputError(f"--out: {path} should end in one of .{', .'.join(kinds)}")


@dataclass(frozen=True)
class PlantRequest:
    tr: Translator
    kind: PlantKind
    monitor: str
    statuses: list[PressStatus]
    now_s: float

    @property
    def file_name(self) -> str:
        tr = self.tr
        what = tr("inspection-file") if self.kind == "zip" else tr("plant-report")
        return f"{what}_{datetime.fromtimestamp(self.now_s, tr.zone):%Y-%m-%d}.{self.kind}"

    def write(self, out: IO[bytes], engine: sa.Engine) -> None:
        from presswatch._reports.export import write_csv, write_workbook
        from presswatch._reports.plant import table
        from presswatch._reports.plant.inspection import write_inspection

        tr, rows = self.tr, plant_rows(self.tr, engine, self.statuses, self.now_s)
        columns, cells = table.sheet_columns(tr), (table.sheet_cells(tr, row) for row in rows)
        if self.kind == "csv":
            write_csv(out, tr, [heading for heading, _ in columns], cells)
        elif self.kind == "xlsx":
            write_workbook(out, tr, tr("Plant report"), columns, cells)
        elif self.kind == "pdf":
            table.write_plant_pdf(out, tr, self.monitor, rows, self.now_s)
        else:
            statuses = {status.id: status for status in self.statuses}
            presses = [(row, statuses[row.id]) for row in rows]
            write_inspection(out, tr, engine, self.monitor, presses, self.now_s)
