"""Read numbers from text: one decimal mark for the whole file, with or without thousands marks."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.value import Array

_SPACERS = " \u00a0\u202f\u2009'\u2019"
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+(?!\d)"
    digits = rf"(?:(?:{grouped}|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)(?:e[+-]?\d++)?"
    return rf"'?[+\u2212-]?(?:{digits}|inf(?:inity)?|\u221e)"


_ONE = {mark: re.compile(_pattern(mark), re.I | re.A) for mark in _OTHER}
_LINES = {mark: re.compile(rf"(?:(?:{_pattern(mark)})?\n)*+", re.I | re.A) for mark in _OTHER}


class Cells(NamedTuple):
    """Trimmed cells that should hold numbers, and a way to name each one's place."""

    text: Sequence[str]
    where: Callable[[int], str]


class Style(NamedTuple):
    """The decimal mark: as the user `stated`, or the marks to assume in 1.234 and 1,234."""

    stated: str | None
    for_point: str | None = "."
    for_comma: str | None = None


def is_number(text: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _ONE.values())


def parse(groups: Sequence[Cells], style: Style) -> list[Array]:
    """Return the numbers of each group; a blank cell is NaN."""
    texts = ["\n".join(group.text) + "\n" for group in groups]
    marks = [style.stated] if style.stated else list(_OTHER)
    faults = {mark: _first_fault(groups, texts, mark) for mark in marks}
    fitting = [mark for mark, fault in faults.items() if fault is None]
    if not fitting:
        g, k = max(fault for fault in faults.values() if fault)
        text = groups[g].text[k]
        cause = "has another decimal mark than the rest" if is_number(text) else "is not a number"
        raise InvalidInputError(f"{groups[g].where(k)}: {text!r:.40} {cause}")
    mark = fitting[0] if len(fitting) == 1 else _settle(groups, texts, style)
    return [_convert(group, text, mark) for group, text in zip(groups, texts, strict=True)]


def _first_fault(groups: Sequence[Cells], texts: list[str], mark: str) -> tuple[int, int] | None:
    for g, (group, text) in enumerate(zip(groups, texts, strict=True)):
        one_line_each = text.count("\n") == max(len(group.text), 1)
        if not (one_line_each and (_is_digits(text) or _LINES[mark].fullmatch(text))):
            return g, next(k for k, x in enumerate(group.text) if x and not _ONE[mark].fullmatch(x))
    return None


def _is_digits(text: str) -> bool:
    return text.isascii() and not text.encode().translate(None, b"0123456789\n")


def _settle(groups: Sequence[Cells], texts: list[str], style: Style) -> str:
    """Choose the mark when all numbers can be read both ways."""
    found = {sign: g for g, text in enumerate(texts) for sign in _OTHER if sign in text}
    assumed = {style.for_point if sign == "." else style.for_comma for sign in found} or {"."}
    if len(assumed) == 1 and (mark := assumed.pop()):
        return mark
    sign, g = found.popitem()
    k = next(k for k, text in enumerate(groups[g].text) if sign in text)
    raise InvalidInputError(
        f"{groups[g].where(k)}: in {groups[g].text[k]!r} the {sign!r} may mark decimals or "
        "thousands; give the decimal mark, '.' or ','"
    )


def _convert(group: Cells, text: str, mark: str) -> Array:
    changes = dict.fromkeys(_OTHER[mark] + _SPACERS, "")
    changes |= {mark: ".", "\u2212": "-", "\u221e": "inf"}
    for old, new in changes.items():
        text = text.replace(old, new)
    cells = text.split("\n")[: len(group.text)]
    numbers = np.array([cell or "nan" for cell in cells] if "" in cells else cells, np.float64)
    for k in np.flatnonzero(np.abs(numbers) >= 2.0**53).tolist():
        lost = np.isinf(numbers[k]) and "inf" not in cells[k].lower()
        digits = cells[k].lstrip("+-0")
        if lost or (digits.isdigit() and digits != f"{abs(numbers[k]):.0f}"):
            raise InvalidInputError(
                f"{group.where(k)}: {cells[k]:.40} is too large to hold exactly"
            )
    return numbers
