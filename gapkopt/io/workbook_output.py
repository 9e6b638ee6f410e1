"""Write tables as an xlsx workbook."""

import io
import math
import re
from contextlib import suppress
from typing import Any

from gapkopt.io.cells import WHOLE, unprotect
from gapkopt.io.sheet import Output
from gapkopt.io.workbook import MAX_ROWS
from gapkopt.model.errors import InvalidInputError, import_extra

MAX_COLUMNS = 2**14
MAX_TEXT = 32_767
"""Excel's limits for a sheet and for a cell."""

_UNSTORABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")


def format_tables(tables: dict[str, Output]) -> bytes:
    """Return a workbook with a sheet for each table."""
    openpyxl = import_extra("openpyxl", "xlsx")
    for table in tables.values():
        _check_storable(table)
    book = openpyxl.Workbook(write_only=True)
    stream = io.BytesIO()
    try:
        for title, table in tables.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in (table.header, *zip(*table.columns, strict=True)):
                sheet.append([_cell(openpyxl.cell.WriteOnlyCell(sheet), item) for item in row])
            sheet.close()
        book.save(stream)
    except OSError:
        # An open sheet would try its temporary file again when collected, and print the error.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
        raise
    return stream.getvalue()


def _check_storable(table: Output) -> None:
    if len(table.columns[0]) >= MAX_ROWS:
        raise InvalidInputError(f"a sheet holds {MAX_ROWS:,} rows at most: write .csv or .json")
    if len(table.columns) > MAX_COLUMNS:
        raise InvalidInputError(
            f"a sheet holds {MAX_COLUMNS:,} columns at most, and this table has "
            f"{len(table.columns):,}: write .csv or .json"
        )
    for column in (table.header, *table.columns):
        for item in set(column):
            if isinstance(item, str) and (len(item) > MAX_TEXT or _UNSTORABLE.search(item)):
                raise InvalidInputError(
                    f"a workbook cannot hold the text {item!r:.60}: write .json"
                )


def _cell(cell: Any, item: str | float) -> Any:
    """Fill a cell, stating its type so that text is never a formula and no digit is lost."""
    if item == "":
        return None
    text = str(item)
    numeric = WHOLE.fullmatch(text) if isinstance(item, str) else math.isfinite(item)
    bare = unprotect(text)
    # A typed cell needs no apostrophe, except to keep white space and apostrophes.
    cell.value = bare if bare and bare == bare.strip() and bare[0] != "'" else text
    cell.data_type = "n" if numeric else "s"
    if bare != text:
        cell.quotePrefix = True
    return cell
