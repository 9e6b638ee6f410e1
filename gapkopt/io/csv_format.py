"""CSV, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

import attrs

from gapkopt.io import csv_columns
from gapkopt.io.numerals import Style, is_number
from gapkopt.io.sheet import TITLE_ROWS, Body, Output, Page, Row, Sheet, columns_of
from gapkopt.model.errors import InvalidInputError

DELIMITERS = ",;\t|"

LONG = 50_000
"""From so many characters on, NumPy splits a text sooner than the csv module."""


@attrs.frozen(eq=False)
class _TextPage(Page):
    """A CSV text under one delimiter."""

    text: str = ""

    def whole(self, delimiter: str = "") -> Page:
        style = self.style._replace(delimiter=_delimiter(self.text, delimiter))
        rows = [x for x in _rows(self.text, style.delimiter, self.origin) if "".join(x[1]).strip()]
        return Page(self.name, self.origin, style, _rectangle(rows, self.origin))

    def find(self, needed: set[str], renamed: Mapping[str, str]) -> Sheet | None:
        fault = None
        for delimiter in sorted(DELIMITERS, key=lambda mark: -self.text.count(mark, 0, 10_000)):
            try:
                if sheet := Page.find(page_of(self.text, self.style, delimiter), needed, renamed):
                    return sheet
            except InvalidInputError as error:
                # Quoted cells are broken under any delimiter but their own.
                if delimiter == self.style.delimiter or "broken quoting" not in str(error):
                    fault = fault or error
        if fault:
            raise fault
        return None

    def body(self, line: int, width: int, *, ragged: bool) -> Body:
        is_long = len(self.text) > LONG and line > 0
        if is_long and (body := csv_columns.split(self.text, self.style.delimiter, line, width)):
            return body
        rows = _rows(self.text, self.style.delimiter, self.origin)
        return columns_of((row for row in rows if row[0] > line), self.origin, width, ragged)


def page_of(text: str, style: Style, delimiter: str = "") -> Page:
    """Return a text as a page, under the delimiter that it seems to have unless one is given."""
    delimiter = delimiter or _list_delimiter(text)
    name, origin = style.file or "the file", f"{style.file}, line" if style.file else "line"
    style = style._replace(delimiter=delimiter)
    return _TextPage(name, origin, style, _head(text, delimiter), text=text)


def _head(text: str, delimiter: str) -> list[Row]:
    """Return the first rows that are not blank, as far as their quoting is sound."""
    rows: list[Row] = []
    with suppress(InvalidInputError):
        filled = (row for row in _rows(text, delimiter, "") if "".join(row[1]).strip())
        rows.extend(islice(filled, 2 * TITLE_ROWS))
    return rows


def _delimiter(text: str, expected: str) -> str:
    """Return the delimiter that splits most rows; a comma comes last, as numbers hold commas."""
    for delimiter in DELIMITERS[::-1]:
        rows = [cells for _, cells in _head(text, delimiter)]
        if delimiter == "," and expected and expected != ",":
            is_one_column = all(is_number(",".join(cells)) for cells in rows[len(rows) > 1 :])
            if is_one_column:
                return expected
        if 2 * sum(len(cells) > 1 for cells in rows) >= len(rows) > 0 and len(rows[-1]) > 1:
            return delimiter
    return max(DELIMITERS, key=lambda mark: text.count(mark, 0, 10_000))


def _list_delimiter(text: str) -> str:
    """Return the delimiter of a list, whose cells may hold semicolons that its header does not."""
    delimiter, rows = _delimiter(text, ""), [cells for _, cells in _head(text, ",")]
    is_even = len(rows) > 1 and len(rows[0]) == len(rows[-1]) > 1
    return "," if is_even and delimiter not in "".join(rows[0]) else delimiter


def _rectangle(rows: list[Row], origin: str) -> list[Row]:
    """Return the rows of a matrix, without a title."""
    widths = Counter(len(cells) for _, cells in rows)
    width = max(widths, key=lambda size: (widths[size], size), default=0)
    while len(rows) > 1 and len(rows[0][1]) != width and not _has_numbers(rows[0][1]):
        (line, top), below = rows[0], rows[1][1]
        if len(top) == width - 1 > 1 and not is_number(below[0]) and _has_numbers(below):
            rows[0] = line, ["", *top]  # R writes no cell above the labels.
        elif len(top) < width or sum(map(bool, top)) == 1:
            rows.pop(0)
        else:
            break
    for line, cells in rows:
        if len(cells) < width or "".join(cells[width:]).strip():
            raise InvalidInputError(
                f"{origin} {line}: {len(cells)} cells, where other rows have {width}"
            )
    return rows


def _has_numbers(cells: list[str]) -> bool:
    return any(is_number(cell.strip()) for cell in cells)


def _lines(text: str) -> Iterator[str]:
    """Yield lines with their ends. Most readers want the first few, so copy little at a time."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def _rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InvalidInputError(f"{origin} {reader.line_num}: broken quoting ({error})") from None


def format_table(table: Output, delimiter: str) -> bytes:
    """Return a table as UTF-8, marked as such where Excel would otherwise misread it."""
    stream = io.StringIO(newline="")
    writer = csv.writer(stream, delimiter=delimiter)
    writer.writerow(table.header)
    writer.writerows(zip(*table.columns, strict=True))
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
