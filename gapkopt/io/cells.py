"""Cells, and labels as cells.

A cell is text. A leading apostrophe protects a label that would otherwise be trimmed, run as a
formula or taken for a number, as it does in a spreadsheet.
"""

import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Labels
from gapkopt.model.value import Array

WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
"""A whole number as Python writes it, and short enough for a spreadsheet to keep."""

ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
"""What a spreadsheet shows, and saves in CSV, for a formula that failed."""

DASHES = {"", "-", "--", "\u2013", "\u2014"}
NOTHING = {"no", "false", "none", "n/a", "na", "nan", "null"}
"""What people write where they have nothing to say."""


class Typed(str):
    """A workbook's number. Its text serves as a label only, so no decimal mark applies to it."""

    __slots__ = ("number",)
    number: float

    def __new__(cls, number: float) -> Self:
        """Keep the number beside its text."""
        cell = super().__new__(cls, repr(number).removesuffix(".0"))
        cell.number = number
        return cell


class Broken(str):
    """A workbook's error, or its formula without a result: a fault only where it is used."""

    __slots__ = ("address",)
    address: str

    def __new__(cls, text: str, address: str) -> Self:
        """Keep the cell's address, such as B1, beside its text."""
        cell = super().__new__(cls, text)
        cell.address = address
        return cell

    def error(self, place: str) -> InvalidInputError:
        """Return the error for using this cell."""
        place = f"{place}, cell {self.address}"
        if self.startswith("="):
            return InvalidInputError(
                f"{place}: the formula has no stored result; open the workbook in a spreadsheet "
                "program, recalculate and save it"
            )
        return InvalidInputError(f"{place}: the cell holds the error {self}")


class Held(str):
    """A frame's cell. Its text is what a file would have, and as a label it is its `item`."""

    item: Any

    def __new__(cls, text: str, item: Any) -> Self:
        """Keep the object beside its text."""
        cell = str.__new__(cls, text)
        cell.item = item
        return cell


class HeldNumber(Typed, Held):
    """A frame's number."""

    def __new__(cls, item: Any) -> Self:
        """Keep the object, and its number as an `int` or a `float`."""
        number = int(item) if isinstance(item, Integral) else float(item)
        cell = str.__new__(cls, repr(number).removesuffix(".0"))
        cell.item, cell.number = item, number
        return cell


class Coded(NamedTuple):
    """A column as its cells in the order of their first rows, and each row's index among them.

    Repeats are left out of `distinct` to save time, but a few may remain.
    """

    distinct: list[str]
    codes: Array

    def cells(self) -> list[str]:
        """Return each row's cell."""
        return list(map(self.distinct.__getitem__, self.codes.tolist()))

    def blank(self) -> Array:
        """Return which rows are blank."""
        return ~np.fromiter(map(bool, map(str.strip, self.distinct)), bool)[self.codes]


class Column(Sequence[str]):
    """A long column that is not kept as cells, and gives its labels or its numbers at once."""

    @cached_property
    @abstractmethod
    def coded(self) -> Coded:
        """The cells."""

    @cached_property
    def filled(self) -> list[str]:
        """The distinct cells that are not blank, trimmed."""
        return list(filter(None, dict.fromkeys(map(trim, self.coded.distinct))))

    @abstractmethod
    def cell(self, row: int) -> str:
        """Return one cell."""

    @abstractmethod
    def take(self, rows: list[int]) -> "Column":
        """Return some of the rows."""

    @abstractmethod
    def numbers(self) -> Array | None:
        """Return the numbers, NaN where blank, or None if the cells have to be parsed."""

    def __getitem__(self, row: Any) -> Any:
        return self.cell(row)

    def __iter__(self) -> Iterator[str]:
        return iter(self.coded.cells())


def numbered(items: Sequence[Any]) -> tuple[list[Any], Array]:
    """Return the distinct items in the order of their first places, and each item's index."""
    index: dict[Any, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(index.__getitem__, items), np.int64, len(items))
    return list(index), codes


def coded(cells: Sequence[str]) -> Coded:
    """Return a column's distinct cells, and each row's among them."""
    return cells.coded if isinstance(cells, Column) else Coded(*numbered(cells))


def _is_fragile(text: str) -> bool:
    return not text or text != text.strip() or text[0] in "=+-@'" or text in ERRORS


def protect(text: str) -> str:
    """Return the cell for a text."""
    return f"'{text}" if _is_fragile(text) else text


def trim(cell: str) -> str:
    """Drop the white space around a cell, unless it is protected."""
    if type(cell) is not str:
        return cell
    return cell.lstrip() if (bare := cell.strip())[:1] == "'" else bare


def unprotect(cell: str) -> str:
    """Return the text of a trimmed cell."""
    if not cell.startswith("'"):
        return str(cell)
    return cell[1:] if _is_fragile(cell[1:]) or WHOLE.fullmatch(cell[1:]) else cell


def identity(cell: str) -> Hashable:
    """Return what is equal for two trimmed cells that name the same label."""
    return cell.item if isinstance(cell, Held) else unprotect(cell)


def labels_from(cells: Iterable[str]) -> list[Any]:
    """Return labels: a frame's own, or else whole numbers if all cells are, or else text."""
    cells = list(cells)
    if any(issubclass(kind, Held) for kind in set(map(type, cells))):
        return list(map(identity, cells))
    if all(map(WHOLE.fullmatch, cells)):
        return list(map(int, cells))
    return list(map(unprotect, cells))


def cells_from(name: str, labels: Labels) -> list[str]:
    """Return cells that `labels_from` reads back as these labels, or refuse."""
    if all(isinstance(x, Integral) and WHOLE.fullmatch(str(x)) for x in labels):
        return list(map(str, labels))
    texts = [label for label in labels if isinstance(label, str)]
    if len(texts) < len(labels):
        odd = next(label for label in labels if not isinstance(label, str))
        raise InvalidInputError(
            f"a table holds labels that are all text or all whole numbers of up to 15 digits, "
            f"and {name} has {odd!r}: write .json, or make the labels text"
        )
    numeric = all(map(WHOLE.fullmatch, texts))
    return [f"'{text}" if numeric else protect(text) for text in texts]
