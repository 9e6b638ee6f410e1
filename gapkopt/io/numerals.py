"""Read numbers from cells: one decimal mark for each file, with or without thousands marks."""

import math
import re
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gapkopt.io.cells import Broken, Typed
from gapkopt.io.signs import plain, split_currency
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.numbers import EXACT_LIMIT
from gapkopt.model.value import Array

_SPACERS = " \u00a0\u202f\u2009'\u2019"
_OTHER = {".": ",", ",": "."}
_ROUNDED_UP = Decimal("1.7977e308")
"""The largest float overflows when it is printed with fewer than 17 digits, up to this."""


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+(?!\d)"
    digits = rf"(?:(?:{grouped}|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)(?:e[+-]?\d++)?"
    return rf"'?[+\u2212-]?(?:{digits}|inf(?:inity)?|\u221e)"


_ONE = {mark: re.compile(_pattern(mark), re.I | re.A) for mark in _OTHER}
_LINES = {mark: re.compile(rf"(?:(?:{_pattern(mark)})?\n)*+", re.I | re.A) for mark in _OTHER}


class Style(NamedTuple):
    """How a file writes numbers. `file` names a second file, and `stated` is the user's mark."""

    stated: str | None
    delimiter: str = ""
    file: str = ""

    def usual_mark(self, sign: str) -> str | None:
        """Return the decimal mark that such files mean when they write 1.234, or 1,234."""
        if sign == ".":
            return None if self.delimiter == ";" else "."
        return {",": ".", ";": ","}.get(self.delimiter)


class Cells(NamedTuple):
    """Trimmed cells that should hold numbers, and a way to name each one's place.

    A column that needs no parsing has `ready` numbers in the place of `text`. One with `codes`
    has each distinct cell once in `text`, and there the index of each row's.
    """

    text: Sequence[str]
    where: Callable[[int], str]
    style: Style
    ready: Array | None = None
    codes: Array | None = None


class Numbers(NamedTuple):
    """The numbers of some cells, NaN where blank. `large` has integers of 2**53 and more."""

    floats: Array
    large: dict[int, int]
    where: Callable[[int], str]
    are_integers: bool = False

    def values(self, index: Array) -> Array:
        """Return some of the numbers as `Instance` keeps values: exactly, if all are integers."""
        floats = self.floats[index]
        if not (self.large or self.are_integers) or (np.rint(floats) != floats).any():
            return floats
        huge = np.abs(floats) >= EXACT_LIMIT
        exact = [self.large.get(k, math.inf) for k in index[huge].tolist()]
        if not all(-(2**63) <= number < 2**63 for number in exact):
            return floats
        integers = np.where(huge, 0, floats).astype(np.int64)
        integers[huge] = exact
        return integers

    def weights(self, index: Array) -> Array:
        """Return some of the numbers, none of which may be blank, negative or rounded."""
        floats = self.floats[index]
        rounded = [k for k, number in self.large.items() if float(number) != number]
        faults = {
            "the cell is empty, but an allowed pair needs a weight": np.isnan(floats),
            "a weight cannot be negative": floats < 0,
            "the weight is too large to hold exactly": np.isin(index, rounded),
        }
        for cause, bad in faults.items():
            if bad.any():
                raise InvalidInputError(f"{self.where(int(index[bad][0]))}: {cause}")
        return floats


def is_number(text: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    bare = split_currency(plain(text))[0]
    return any(pattern.fullmatch(bare) for pattern in _ONE.values())


def number_in(cell: str, mark: str) -> float:
    """Return a cell's number under a decimal mark, or NaN."""
    if isinstance(cell, Typed):
        return cell.number
    bare = split_currency(plain(cell.strip()))[0]
    return float(_for_python(bare, mark)) if _ONE[mark].fullmatch(bare) else math.nan


class _Text(NamedTuple):
    """The cells of a group that are text, a line each and without currency signs."""

    group: Cells
    cells: Sequence[str]
    lines: str
    typed: dict[int, float]
    is_money: bool


def parse(groups: Sequence[Cells]) -> list[Numbers]:
    """Return the numbers of each group."""
    texts = [_text(_by_cell(group)) for group in groups]
    files: dict[Style, list[_Text]] = {}
    for text in texts:
        files.setdefault(text.group.style, []).append(text)
    fitting = {style: _fitting(own, style, len(files) == 1) for style, own in files.items()}
    marks = {style: _choose(own, style, fitting) for style, own in files.items()}
    found = [_convert(text, marks[text.group.style]) for text in texts]
    return list(map(_by_row, found, groups))


def _by_cell(group: Cells) -> Cells:
    """Name each distinct cell by its first row."""
    if (codes := group.codes) is None:
        return group
    return group._replace(where=lambda k: group.where(int((codes == k).argmax())))


def _by_row(numbers: Numbers, group: Cells) -> Numbers:
    if (codes := group.codes) is None:
        return numbers
    rows = np.flatnonzero(np.isin(codes, list(numbers.large))).tolist()
    large = {k: numbers.large[codes[k]] for k in rows}
    return Numbers(numbers.floats[codes], large, group.where)


def _text(group: Cells) -> _Text:
    cells, typed = group.text, {}
    if set(map(type, cells)) - {str}:
        for k, cell in enumerate(cells):
            if isinstance(cell, Broken):
                raise cell.error(group.where(k))
            if isinstance(cell, Typed):
                typed[k] = cell.number
        cells = ["" if k in typed else cell for k, cell in enumerate(cells)]
    lines = "\n".join(cells) + "\n"
    if lines.isascii() and not re.search("[$A-DF-Z]", lines):
        return _Text(group, cells, lines, typed, False)
    cells, signs = zip(*(split_currency(plain(cell)) for cell in cells), strict=True)
    if len(currencies := list(filter(None, dict.fromkeys(signs)))) > 1:
        k = signs.index(currencies[1])
        raise InvalidInputError(
            f"{group.where(k)}: {group.text[k]!r:.40} is in {currencies[1]}, and others are in "
            f"{currencies[0]}; use one currency"
        )
    return _Text(group, cells, "\n".join(cells) + "\n", typed, bool(currencies))


def _fitting(texts: list[_Text], style: Style, is_alone: bool) -> list[str]:
    """Return the marks under which all of a file's cells are numbers.

    Of several files, the stated mark may be meant for another.
    """
    marks = [style.stated] if style.stated and is_alone else list(_OTHER)
    faults = {mark: _first_fault(texts, mark) for mark in marks}
    if fitting := [mark for mark, fault in faults.items() if fault is None]:
        return fitting
    g, k = max(fault for fault in faults.values() if fault)
    cell = texts[g].group.text[k]
    cause = "has another decimal mark than the rest" if is_number(cell) else "is not a number"
    raise InvalidInputError(f"{texts[g].group.where(k)}: {cell!r:.40} {cause}")


def _first_fault(texts: list[_Text], mark: str) -> tuple[int, int] | None:
    for g, text in enumerate(texts):
        one_line_each = text.lines.count("\n") == max(len(text.cells), 1)
        if not (one_line_each and (_is_digits(text.lines) or _LINES[mark].fullmatch(text.lines))):
            return g, next(k for k, x in enumerate(text.cells) if x and not _ONE[mark].fullmatch(x))
    return None


def _is_digits(text: str) -> bool:
    return text.isascii() and not text.encode().translate(None, b"0123456789\n")


def _choose(texts: list[_Text], style: Style, fitting: dict[Style, list[str]]) -> str:
    """Choose a file's mark, given the marks that fit each file."""
    found = {sign: text for text in texts for sign in _OTHER if sign in text.lines}
    if len(fitting[style]) == 1 or not found:
        return fitting[style][0]
    if style.stated:
        for_another = style.delimiter == "," and any(x.delimiter == ";" for x in fitting)
        if not (for_another and style.stated == "," and "," not in found):
            return style.stated
        cure = "save all the files with one delimiter and one decimal mark"
    else:
        # Only a file that was saved in the same way is a witness.
        shown = {m[0] for x, m in fitting.items() if x.delimiter == style.delimiter and len(m) == 1}
        if len(shown) == 1 and (style.delimiter, *shown) != (";", "."):
            return shown.pop()
        usual = {style.usual_mark(sign) for sign in found}
        # Prices seldom have three decimals.
        is_odd = any(text.is_money and sign in usual for sign, text in found.items())
        if len(usual) == 1 and not is_odd and (mark := usual.pop()):
            return mark
        cure = "give the decimal mark, decimal='.' or ',' (--decimal)"
    sign, text = found.popitem()
    k = next(k for k, cell in enumerate(text.cells) if sign in cell)
    raise InvalidInputError(
        f"{text.group.where(k)}: in {text.group.text[k]!r:.40} the {sign!r} may mark decimals or "
        f"thousands; {cure}"
    )


def _for_python(text: str, mark: str) -> str:
    changes = dict.fromkeys(_OTHER[mark] + _SPACERS, "")
    changes |= {mark: ".", "\u2212": "-", "\u221e": "inf"}
    for old, new in changes.items():
        text = text.replace(old, new)
    return text


def _convert(text: _Text, mark: str) -> Numbers:
    if (ready := text.group.ready) is not None:
        floats, is_whole = ready.astype(np.float64), ready.dtype.kind == "i"
        huge = np.flatnonzero(np.abs(floats) >= EXACT_LIMIT).tolist() if is_whole else []
        return Numbers(floats, {k: int(ready[k]) for k in huge}, text.group.where, is_whole)
    cells = _for_python(text.lines, mark).split("\n")[: len(text.cells)]
    floats = np.array([cell or "nan" for cell in cells] if "" in cells else cells, np.float64)
    large = {k: x for k, x in text.typed.items() if isinstance(x, int) and abs(x) >= EXACT_LIMIT}
    for k in np.flatnonzero(np.abs(floats) >= EXACT_LIMIT).tolist():
        digits = cells[k].lstrip("+-0")
        if np.isinf(floats[k]) and "inf" not in cells[k].lower():
            if not re.search(r"[eE]\+?308$", digits) or Decimal(digits) > _ROUNDED_UP:
                raise InvalidInputError(f"{text.group.where(k)}: {cells[k]:.40} is too large")
            floats[k] = math.copysign(sys.float_info.max, floats[k])
        elif digits.isdigit():
            large[k] = int(digits) if floats[k] > 0 else -int(digits)
    floats[list(text.typed)] = list(text.typed.values())
    return Numbers(floats, large, text.group.where)
