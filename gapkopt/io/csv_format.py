"""CSV, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
import re
from collections.abc import Iterator, Mapping

from gapkopt.io.numerals import Style
from gapkopt.io.sheet import Output, Row, Sheet, find_sheet
from gapkopt.model.errors import InvalidInputError

STYLES = {
    ",": Style(None, ".", "."),
    ";": Style(None, None, ","),
    "\t": Style(None, ".", None),
    "|": Style(None, ".", None),
}
"""For each delimiter, how its files usually mean 1.234 and 1,234."""


def parse_sheet(
    text: str, needed: set[str], renamed: Mapping[str, str], origin: str = "line"
) -> tuple[Sheet, Style]:
    """Return the table whose header has the `needed` columns, and the style of its numbers."""
    fault = None
    for delimiter in sorted(STYLES, key=lambda mark: -text.count(mark, 0, 10_000)):
        rows = _rows(text, delimiter, origin)
        try:
            if sheet := find_sheet(rows, origin, needed, renamed, ragged=False):
                return sheet, STYLES[delimiter]
        except InvalidInputError as error:
            fault = fault or error
    wanted = " and ".join(repr(renamed.get(name, name)) for name in sorted(needed))
    first = re.split(r"[\r\n]", text[:1000].lstrip())[0]
    raise fault or InvalidInputError(
        f"no {origin} near the top is a header with {wanted}; the first is {first!r:.80}"
    )


def _rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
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
