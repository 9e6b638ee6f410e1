"""A table of cells under a header, whether it came from a file or from a frame."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from gapkopt.io.cells import Broken, Coded, Column, Typed, coded, trim
from gapkopt.io.headers import (
    SYNONYMS,
    header_key,
    listed,
    naming_hint,
    split_unit,
    standard_names,
)
from gapkopt.io.numerals import Cells, Style, is_number
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.value import Array

Row = tuple[int, list[str]]
"""A line number, and the cells on that line."""

Body = tuple[Sequence[Sequence[str]], Sequence[int]]
"""The columns under a header, and the line number of each row."""

TITLE_ROWS = 50
"""How many rows may stand above the header."""

_UNIT_LABEL = re.compile(r"|-|units?:?|name|id|text|[(\[].*[)\]]", re.I)


class Output(NamedTuple):
    """A table to write. Text cells are protected; a blank one is empty text."""

    header: list[str]
    columns: list[Sequence[str | float]]


@attrs.frozen(eq=False)
class Sheet:
    """Columns by their standard names. `used` collects the titles of those that were read."""

    page: "Page"
    titles: dict[str, str]
    units: dict[str, str]
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    used: set[str] = attrs.field(factory=set)

    def where(self, row: int, column: str | None = None) -> str:
        """Name a row or a cell."""
        place = f"{self.page.origin} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.titles[column]!r}"

    def named(self, title: object) -> str | None:
        """Return the name of the column with a title, in this spelling or else in a like one."""
        exact = [name for name, own in self.titles.items() if own == str(title)]
        alike = [name for name, own in self.titles.items() if header_key(own) == header_key(title)]
        return next(iter(exact + alike), None)

    def use(self, column: str) -> Sequence[str]:
        """Return a column that is to be read, which must be the only one of its name."""
        title = self.titles[column]
        if self.titles.get(f"{column} again") == title or (
            f"{column} again" in self.titles and not isinstance(self.columns[column], Column)
        ):
            raise InvalidInputError(f"{self.page.name}: the header repeats the column {title!r}")
        self.used.add(title)
        return self.columns[column]

    def cells(self, column: str, *, worded: bool = False) -> Cells:
        """Return a column that should hold numbers, or if it is `worded`, words for them."""
        cells, style = self.use(column), self.page.style
        ready, codes = None, None
        if isinstance(cells, Column):
            ready = None if worded else cells.numbers()
            cells, codes = cells.coded if ready is None else ((), None)
        if style.delimiter:  # CSV has only text, which is quicker to trim.
            cells = list(map(str.strip, cells))
        else:
            cells = [x.strip() if type(x) is str else x for x in cells]
        return Cells(cells, lambda k: self.where(k, column), style, ready, codes)

    def coded(self, column: str, *, repeats: bool = False) -> Coded:
        """Return a column of labels, trimmed. With `repeats`, others may share its title."""
        self.used.add(self.titles[column])
        distinct, codes = coded(self.columns[column] if repeats else self.use(column))
        for k, cell in enumerate(distinct) if Broken in set(map(type, distinct)) else ():
            if isinstance(cell, Broken):
                raise cell.error(self.where(int((codes == k).argmax()), column))
        return Coded(list(map(trim, distinct)), codes)

    def labels(self, column: str) -> list[str]:
        """Return each row's cell in a column of labels, trimmed."""
        return self.coded(column).cells()

    def filled(self, column: str, most: int | None = None) -> list[str]:
        """Return the first distinct cells of a column that are not blank, to see what it holds."""
        cells, found = self.columns[column], dict[str, None]()
        if isinstance(cells, Column):
            return cells.filled[:most]
        for cell in cells:
            if len(found) == most:
                break
            if cell.strip():
                found[trim(cell)] = None
        return list(found)

    def with_column(self, name: str, title: str, cells: Sequence[str]) -> "Sheet":
        """Return the table with a further column."""
        titles, columns = self.titles | {name: title}, self.columns | {name: cells}
        return attrs.evolve(self, titles=titles, columns=columns)

    def with_alias(self, name: str, column: str) -> "Sheet":
        """Return the table with a standard name for one of its columns."""
        return self.with_column(name, self.titles[column], self.columns[column])

    def without(self, rows: set[int]) -> "Sheet":
        """Return the table without some rows."""
        if not rows:
            return self
        kept = [k for k in range(len(self.lines)) if k not in rows]
        columns: dict[str, Sequence[str]] = {
            name: cells.take(kept) if isinstance(cells, Column) else [cells[k] for k in kept]
            for name, cells in self.columns.items()
        }
        return attrs.evolve(self, columns=columns, lines=[self.lines[k] for k in kept])


@attrs.frozen(eq=False)
class Page:
    """The rows of a sheet that are not blank. `origin` starts each place, as in "line 7".

    A CSV file or a frame may be long, so its page has only the first rows until it is `whole`.
    """

    name: str
    origin: str
    style: Style
    rows: list[Row]
    hidden: bool = False

    def whole(self, delimiter: str = "") -> "Page":
        """Return the page with all its rows, for a matrix. `delimiter` is the likely one."""
        return self

    def find(self, needed: set[str], renamed: Mapping[str, str]) -> Sheet | None:
        """Return the table under the first header that has the `needed` columns, if any."""
        for row in self.rows[: TITLE_ROWS + 1]:
            if needed <= set(names := standard_names(row[1], renamed)):
                while not names[-1]:
                    names.pop()
                return without_units(self.under(row, names, ragged=not self.style.delimiter))
        return None

    def table(self, needed: set[str], renamed: Mapping[str, str] | None) -> Sheet:
        """Return the table that `find` finds, or say what is there instead."""
        if sheet := self.find(needed, renamed or {}):
            return sheet
        raise InvalidInputError(no_header([self], needed, renamed))

    def under(self, top: Row, names: list[str], *, ragged: bool) -> Sheet:
        """Return the table under a header, whose columns have these names or are skipped."""
        line, header = top
        for k, cell in enumerate(header):
            if isinstance(cell, Broken) and cell.startswith("="):
                raise cell.error(f"{self.origin} {line}, column {k + 1}")
        body, lines = self.body(line, len(names), ragged=ragged)
        place: dict[str, int] = {}
        for k, name in enumerate(names):
            own = name
            while own in place:
                own += " again"
            if name:
                place[own] = k
                if header[k] == name:  # Of "Cost" and "cost", the second is meant.
                    place[name], place[own] = k, place[name]
        titles = {name: header[k].strip() for name, k in place.items()}
        units = {name: split_unit(title)[1] for name, title in titles.items()}
        return Sheet(self, titles, units, {name: body[k] for name, k in place.items()}, lines)

    def body(self, line: int, width: int, *, ragged: bool) -> Body:
        """Return what stands below a line. With `ragged`, a row may end early."""
        return columns_of((row for row in self.rows if row[0] > line), self.origin, width, ragged)


Book = dict[str, Page]
"""The sheets of a workbook by their titles. A CSV file or a frame is one page with no title."""


def no_header(pages: Sequence[Page], needed: set[str], renamed: Mapping[str, str] | None) -> str:
    """Say which columns were found in place of the `needed`, and how to name them if one can."""
    own = renamed or {}
    wanted = " and ".join(repr(own.get(name, name)) for name in sorted(needed))
    found, missing = [], needed
    for page in (page for page in pages[:5] if page.rows):
        line, cells = max(page.rows[:TITLE_ROWS], key=lambda row: _header_score(row[1], own))
        found.append(f"; {page.name if line < 0 else f'{page.origin} {line}'} has the columns ")
        found.append(listed(cells))
        missing = needed - set(standard_names(cells, own)) or needed
    cure = "" if renamed is None or not found else f": {naming_hint(min(missing))}"
    return f"no row near the top is a header with {wanted}{''.join(found) or '; it is empty'}{cure}"


def _header_score(cells: list[str], renamed: Mapping[str, str]) -> tuple[int, int]:
    width = sum(bool(cell.strip()) for cell in cells)
    return len(SYNONYMS.keys() & standard_names(cells, renamed)) * (width > 1), width


def is_unit(cell: str) -> bool:
    """Say whether a cell could name a unit, as "kg", "m3" and "€" do."""
    is_text = not isinstance(cell, Typed | Broken)
    return is_text and len(cell) < 30 and not (is_number(cell) or cell[:1].isdigit())


def is_unit_label(cell: str, title: str) -> bool:
    """Say whether a row of units could have this cell in a column of labels."""
    return cell == title or bool(_UNIT_LABEL.fullmatch(cell))


def without_units(sheet: Sheet) -> Sheet:
    """Take a first row of units, which has no labels and no numbers, out of a table."""
    first = {name: trim(cells[0]) for name, cells in sheet.columns.items() if cells}
    kinds = [kind for kind in ("agent", "job") if kind in first]
    units = {name: cell for name, cell in first.items() if cell and name not in kinds}
    is_labelled = not all(is_unit_label(first[kind], sheet.titles[kind]) for kind in kinds)
    if is_labelled or not units or not all(map(is_unit, units.values())):
        return sheet
    stated = {n: header_key(x.strip("()[]")) for n, x in units.items() if x != sheet.titles[n]}
    return attrs.evolve(sheet.without({0}), units=sheet.units | stated)


def without_blank_rows(columns: Sequence[Column], lines: Array) -> Body:
    """Return columns, and the lines of their rows, without the rows that are blank in all."""
    blank = np.arange(len(lines))
    for column in columns:
        blank = blank[column.coded.blank()[blank]] if len(blank) else blank
    if not len(blank):
        return columns, lines.tolist()
    kept = np.setdiff1d(np.arange(len(lines)), blank).tolist()
    return [column.take(kept) for column in columns], lines[kept].tolist()


def columns_of(rows: Iterable[Row], origin: str, width: int, ragged: bool) -> Body:
    """Return rows as columns. One list of all cells spares the garbage collector one a row."""
    flat: list[str] = []
    lines = []
    for line, cells in rows:
        if not "".join(cells).strip():
            continue
        if len(cells) != width:
            if "".join(cells[width:]).strip() or (len(cells) < width and not ragged):
                is_short = len(cells) < width
                cause = "cut short" if is_short else "too long; is a number's comma unquoted?"
                raise InvalidInputError(
                    f"{origin} {line}: {len(cells)} cells under {width} columns: the row is {cause}"
                )
            cells = (cells + [""] * width)[:width]
        flat += cells
        lines.append(line)
    return [flat[k::width] for k in range(width)], lines
