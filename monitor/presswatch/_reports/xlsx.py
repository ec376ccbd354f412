"""Writes a workbook row by row, in constant memory."""

import re
import tempfile
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import IO, Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

Cell = str | float | date | None

MAX_ROWS = 1_048_576
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_xlsx(
    out: IO[bytes],
    name: str,
    columns: Sequence[tuple[str, int]],
    rows: Iterable[Sequence[Cell]],
    date_format: str,
) -> None:
    """Writes rows under `columns` of headings and widths, on as many sheets as Excel needs."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as spool:
        options = ("constant_memory", "remove_timezone", "nan_inf_to_errors", "use_zip64")
        book = Workbook(out, {"tmpdir": spool, **dict.fromkeys(options, True)})
        # The format Text keeps a cell from becoming a formula even when someone edits it.
        codes = ("@", date_format, date_format.partition(" ")[0])
        text, moment, day = (book.add_format({"num_format": code}) for code in codes)
        sheet = _add_sheet(book, name, columns)
        for count, row in enumerate(rows):
            full_sheets, above = divmod(count, MAX_ROWS - 1)
            if full_sheets and not above:
                sheet = _add_sheet(book, f"{name} {full_sheets + 1}", columns)
            for column, value in enumerate(row):
                if isinstance(value, str):
                    sheet.write_string(above + 1, column, _NOT_XML.sub("\ufffd", value), text)
                elif isinstance(value, date):
                    look = moment if isinstance(value, datetime) else day
                    sheet.write_datetime(above + 1, column, value, look)
                elif value is not None:
                    sheet.write_number(above + 1, column, value)
        try:
            book.close()
        except FileCreateError as error:
            # The OSError that it wraps, such as a full disk.
            raise error.args[0] from None


def _add_sheet(book: Workbook, name: str, columns: Sequence[tuple[str, int]]) -> Any:
    sheet, bold = book.add_worksheet(name), book.add_format({"num_format": "@", "bold": True})
    sheet.freeze_panes(1, 0)
    for column, (heading, width) in enumerate(columns):
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, heading, bold)
    return sheet
