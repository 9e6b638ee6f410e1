"""xlsx workbooks, as rows of text cells."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from gapkopt.io.cells import WHOLE, unprotect
from gapkopt.io.sheet import Output, Row
from gapkopt.model.errors import InvalidInputError, import_extra

MAX_UNPACKED = 512 * 2**20
MAX_CELLS = 20_000_000
"""The most bytes and cells that a workbook may unpack to."""

MAX_ROWS = 2**20
MAX_TEXT = 32_767
"""Excel's own limits."""

_UNSTORABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")


def read_rows(data: bytes) -> dict[str, list[Row]]:
    """Return the rows that are not blank, for each sheet."""
    openpyxl = import_extra("openpyxl", "xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED:
            raise InvalidInputError(f"it unpacks to {size:,} bytes; the limit is {MAX_UNPACKED:,}")
        formulas: set[tuple[str, str]] = set()
        sheets = _sheets(openpyxl.load_workbook(io.BytesIO(data), read_only=True), formulas)
        if formulas:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = _sheets(book, formulas)
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged file causes.
        raise InvalidInputError(f"it is not a readable xlsx workbook ({error})") from None
    if formulas:
        title, cell = min(formulas)
        raise InvalidInputError(
            f"sheet {title!r}, cell {cell}: the formula has no stored result; "
            "open and save the workbook in a spreadsheet program"
        )
    return sheets


def _sheets(book: Any, unresolved: set[tuple[str, str]]) -> dict[str, list[Row]]:
    """Read every sheet. A formula joins `unresolved`, and leaves it once its result is seen."""
    sheets: dict[str, list[Row]] = {}
    count = 0
    with closing(book):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The size that a sheet claims may be wrong.
            sheets[sheet.title] = []
            for line, cells in enumerate(sheet.iter_rows(), 1):
                count += len(cells)
                if count > MAX_CELLS or line > MAX_ROWS:
                    raise InvalidInputError(f"it has over {MAX_CELLS:,} cells or {MAX_ROWS:,} rows")
                texts = list(_texts(sheet.title, cells, unresolved))
                if "".join(texts).strip():
                    sheets[sheet.title].append((line, texts))
    return sheets


def _texts(title: str, cells: Any, unresolved: set[tuple[str, str]]) -> Iterator[str]:
    for cell in cells:
        value = cell.value
        if cell.data_type == "f":
            unresolved.add((title, cell.coordinate))
        elif unresolved and (value is not None or cell.data_type in ("s", "str")):
            unresolved.discard((title, cell.coordinate))
        if isinstance(value, str):
            yield f"'{value}" if WHOLE.fullmatch(value) else value
        elif isinstance(value, float):
            yield repr(value).removesuffix(".0")
        else:
            yield "" if value is None else str(value)


def format_tables(tables: dict[str, Output]) -> bytes:
    """Return a workbook with a sheet for each table."""
    openpyxl = import_extra("openpyxl", "xlsx")
    for table in tables.values():
        _check_storable(table)
    book = openpyxl.Workbook(write_only=True)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in (table.header, *zip(*table.columns, strict=True)):
            sheet.append([_cell(openpyxl.cell.WriteOnlyCell(sheet), item) for item in row])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _check_storable(table: Output) -> None:
    if len(table.columns[0]) >= MAX_ROWS:
        raise InvalidInputError(f"a sheet holds {MAX_ROWS:,} rows at most: write .csv or .json")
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
