"""A table of text cells under a header, whatever file it came from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gapkopt.io.cells import trim
from gapkopt.io.numerals import Cells
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.tables import header_key

Row = tuple[int, list[str]]
"""A line number, and the cells on that line."""

TITLE_ROWS = 50
"""How many rows may stand above the header."""

SYNONYMS = {
    "agent": ("agents", "worker", "machine"),
    "job": ("jobs", "task"),
    "cost": ("costs",),
    "profit": ("profits",),
    "value": ("values",),
    "weight": ("weights",),
    "capacity": ("capacities",),
    "min_load": ("min_loads",),
    "min_jobs": (),
    "max_jobs": (),
    "unassigned": (),
}
"""The columns that have a meaning, and other names for them."""


class Output(NamedTuple):
    """A table to write. Text cells are protected; a blank one is empty text."""

    header: list[str]
    columns: list[Sequence[str | float]]


class Sheet(NamedTuple):
    """Columns by their standard names. `origin` starts each place, as in "line 7"."""

    origin: str
    titles: dict[str, str]
    columns: dict[str, list[str]]
    lines: list[int]

    def where(self, row: int, column: str | None = None) -> str:
        """Name a row or a cell."""
        place = f"{self.origin} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.titles[column]!r}"

    def cells(self, column: str) -> Cells:
        """Return a column that should hold numbers."""
        return Cells(list(map(str.strip, self.columns[column])), lambda k: self.where(k, column))

    def labels(self, column: str) -> list[str]:
        """Return a column of labels, trimmed."""
        trimmed = {cell: trim(cell) for cell in set(self.columns[column])}
        return [trimmed[cell] for cell in self.columns[column]]


def standard_names(cells: Sequence[str], renamed: Mapping[str, str]) -> list[str]:
    """Return the standard name of each cell of a header."""
    keys = [header_key(cell) for cell in cells]
    names = {header_key(own): name for name, own in renamed.items()}
    for name, others in SYNONYMS.items():
        if name not in renamed and name not in keys:
            names = {other: name for other in others if other in keys} | names
    return [names.get(key, f"own {key}" if key in renamed else key) for key in keys]


def find_sheet(
    rows: Iterable[Row], origin: str, needed: set[str], renamed: Mapping[str, str], *, ragged: bool
) -> Sheet | None:
    """Return the table under the first header that has the `needed` columns, if there is one.

    With `ragged`, a row may end early.
    """
    rows, titles = iter(rows), 0
    for row in rows:
        names = standard_names(row[1], renamed)
        if needed <= set(names):
            return _under(row, names, rows, origin, ragged)
        titles += any(names)
        if titles > TITLE_ROWS:
            break
    return None


def _under(top: Row, names: list[str], rows: Iterable[Row], origin: str, ragged: bool) -> Sheet:
    line, header = top
    while not names[-1]:
        names.pop()
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InvalidInputError(f"{origin} {line}: the header repeats the column {name!r}")
    flat, lines = _body(rows, origin, len(names), ragged)
    used = [(k, name) for k, name in enumerate(names) if name]
    columns = {name: flat[k :: len(names)] for k, name in used}
    return Sheet(origin, {name: header[k].strip() for k, name in used}, columns, lines)


def _body(
    rows: Iterable[Row], origin: str, width: int, ragged: bool
) -> tuple[list[str], list[int]]:
    """Return all cells end to end, which spares the garbage collector a list for each row."""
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
    return flat, lines
