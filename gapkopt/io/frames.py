"""A frame as a page: pandas, Polars, pyarrow, or a mapping of columns."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import attrs
import numpy as np

from gapkopt.io.cells import Coded, Column, Held, HeldNumber, numbered
from gapkopt.io.numerals import Style
from gapkopt.io.sheet import TITLE_ROWS, Body, Page, Row, without_blank_rows
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.foreign import collected
from gapkopt.model.labels import is_missing
from gapkopt.model.numbers import as_numbers
from gapkopt.model.value import Array

Columns = list[tuple[Any, Any]]
"""The title and the data of each column."""

HEADER = -1
"""The line of the titles. Rows count from 0."""

_UNTITLED = re.compile(r"Unnamed: \d+|_duplicated_\d+")
"""What pandas and Polars call a column that has no title in its file."""


def is_figure(item: object) -> bool:
    """Say whether an object is one number."""
    return isinstance(item, Real | Decimal)


def cell_of(item: Any) -> str:
    """Return the cell that a file would have for an object."""
    if isinstance(item, str):
        return Held(item.strip(), item) if item.strip() else ""
    if isinstance(item, Hashable) and is_missing(item):
        return ""
    if is_figure(item) and not isinstance(item, bool):
        return HeldNumber(item)
    return Held(str(item), item)


def items_in(cell: str) -> list[str] | None:
    """Return the cells for a frame's list, tuple or set, or None for any other cell."""
    item = cell.item if isinstance(cell, Held) else None
    if isinstance(item, set | frozenset):
        item = sorted(item, key=repr)
    return list(map(cell_of, item)) if isinstance(item, list | tuple | np.ndarray) else None


class _FrameColumn(Column):
    """A column that makes cells only when asked, since its numbers need none."""

    def __init__(self, data: Any) -> None:
        self.data = data

    def __len__(self) -> int:
        return len(self.data)

    @cached_property
    def items(self) -> list[Any]:
        for method in ("to_pylist", "to_list"):
            if hasattr(self.data, method):
                return list(getattr(self.data, method)())
        is_plain = isinstance(self.data, np.ndarray) and self.data.dtype.kind not in "mM"
        return list(self.data.tolist() if is_plain else self.data)

    def cell(self, row: int) -> str:
        return cell_of(self.items[row])

    def take(self, rows: list[int]) -> Column:
        return _FrameColumn([self.items[k] for k in rows])

    @cached_property
    def coded(self) -> Coded:
        try:
            items, codes = numbered(self.items)
        except TypeError:  # Lists, which name several groups or choices.
            items, codes = self.items, np.arange(len(self))
        cells = list(map(cell_of, items))
        if "" in cells and all(type(x) is float and not x % 1 > 0 for x in items if x is not None):
            # A blank makes pandas take whole numbers for floats.
            cells = [cell_of(int(x)) if x and abs(x) < 2**53 else cell_of(x) for x in items]
        return Coded(cells, codes)

    def numbers(self) -> Array | None:
        with suppress(InvalidInputError):
            return as_numbers("", self.data, huge=True)
        return None  # Text or None stands among them, so they are read as cells.


@attrs.frozen(eq=False)
class FramePage(Page):
    """A frame, with its titles as the first row."""

    columns: Sequence[Column] = ()

    def whole(self, delimiter: str = "") -> Page:
        """Return the page with all its rows."""
        rows = [
            *(x for x in self.rows[:1] if x[0] == HEADER),
            *enumerate(map(list, zip(*self.columns, strict=True))),
        ]
        return Page(self.name, self.origin, self.style, [row for row in rows if any(row[1])])

    def body(self, line: int, width: int, *, ragged: bool) -> Body:
        """Return the rows below a line that are not blank."""
        if line < HEADER:  # The titles are the first row of a list with no header.
            return self.whole().body(line, width, ragged=ragged)
        lines = np.arange(line + 1, len(self.columns[0]))
        if line == HEADER:
            return without_blank_rows(self.columns, lines)
        return without_blank_rows([column.take(lines.tolist()) for column in self.columns], lines)


def columns_in(name: str, data: Any) -> Columns:
    """Return the columns of a table of any library."""
    data = collected(data)
    if hasattr(data, "column_names") and hasattr(data, "columns"):  # pyarrow.
        return list(zip(data.column_names, data.columns, strict=True))
    if isinstance(data, Mapping) or (hasattr(data, "items") and hasattr(data, "columns")):
        return list(data.items())
    if hasattr(data, "columns"):
        return [(title, data[title]) for title in data.columns]
    raise InvalidInputError(
        f"{name} is a {type(data).__name__}: give a DataFrame of pandas or Polars, a pyarrow "
        "Table or a mapping of columns; `read` takes a file"
    )


def index_of(data: Any) -> Columns:
    """Return the index of a pandas frame as columns, unless it only numbers the rows."""
    if not hasattr(data, "axes"):
        return []
    levels = [data.index.get_level_values(k) for k in range(data.index.nlevels)]
    levels = [x for x in levels if x.name is not None or x.dtype.kind not in "iu"]
    return [(x.name or "", x) for x in levels if x.name not in list(data.columns)]


def is_column(data: object) -> bool:
    """Say whether an object holds a cell for each row."""
    return isinstance(data, Iterable) and not isinstance(data, str | bytes | Mapping)


def page_of(name: str, given: Columns) -> FramePage:
    """Return columns as a page. As in pandas, one object in a column's place fills it."""
    given = [(t, list(x) if is_column(x) and not hasattr(x, "__len__") else x) for t, x in given]
    lengths = {title: len(data) for title, data in given if is_column(data)}
    length = next(iter(lengths.values()), 0)
    for title, own in lengths.items():
        if own != length:
            raise InvalidInputError(f"{name}[{title!r}] has {own} rows, not {length}")
    columns = [_FrameColumn(x if is_column(x) else [x] * length) for _, x in given]
    header = ["" if _UNTITLED.fullmatch(str(title)) else cell_of(title) for title, _ in given]
    head = [_FrameColumn(_head(column.data)) for column in columns]
    rows: list[Row] = [(HEADER, header), *enumerate(map(list, zip(*head, strict=True)))]
    rows = rows[:1] + [row for row in rows[1:] if any(row[1])]
    return FramePage(name, f"{name}, row", Style(None, file=name), rows, columns=columns)


def _head(data: Any) -> Any:
    with suppress(TypeError):
        return getattr(data, "iloc", data)[: 2 * TITLE_ROWS]
    return list(data)[: 2 * TITLE_ROWS]
