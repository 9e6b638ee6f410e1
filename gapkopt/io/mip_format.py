"""Write a program as MPS or LP.

HiGHS can write both, but it rounds to 15 digits and reports success when a write fails.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from math import inf
from pathlib import Path

import numpy as np

from gapkopt.io.mip_program import Export, program_of
from gapkopt.model.instance import Instance
from gapkopt.model.ranges import owners, starts


def export(instance: Instance, path: Path) -> None:
    """Write the program; the extension chooses the format."""
    lines = (_lp if path.suffix.lower() == ".lp" else _mps)(program_of(instance))
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)


@lru_cache(1024, typed=True)
def _digits(number: float, sign: str = "") -> str:
    return f"{number + 0:{sign}}".removesuffix(".0")


def _fields(kind: str, first: str, second: str, last: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {last}".rstrip()


def _rows(export: Export) -> list[tuple[str, float, float]]:
    program = export.program
    return list(zip(export.rows, program.lower.tolist(), program.upper.tolist(), strict=True))


def _columns(export: Export, first: int, end: int) -> Iterator[str]:
    start, row, factor = (part.tolist() for part in export.program.columns[3:])
    for k, name in enumerate(export.columns[first:end], first):
        yield _fields("", name, "Obj", _digits(export.costs[k]))
        for e in range(start[k], start[k + 1]):
            yield _fields("", name, export.rows[row[e]], _digits(factor[e]))


def _mps(export: Export) -> Iterator[str]:
    rows = _rows(export)
    yield "NAME"
    if export.sense == "max":
        yield from ("OBJSENSE", "  MAX")
    yield from ("ROWS", " N  Obj")
    # A range hangs from the lower limit, which a huge upper one would round away.
    for name, lower, upper in rows:
        yield f" {'E' if lower == upper else 'G' if lower > -inf else 'L'}  {name}"
    yield "COLUMNS"
    yield _fields("", "MARK0000", "'MARKER'", "'INTORG'".rjust(23))
    yield from _columns(export, 0, export.binaries)
    yield _fields("", "MARK0001", "'MARKER'", "'INTEND'".rjust(23))
    yield from _columns(export, export.binaries, len(export.columns))
    yield "RHS"
    for name, lower, upper in rows:
        yield _fields("", "RHS_V", name, _digits(lower if lower > -inf else upper))
    if ranges := [(name, high - low) for name, low, high in rows if 0 < high - low < inf]:
        yield "RANGES"
        yield from (_fields("", "RANGE", name, _digits(width)) for name, width in ranges)
    yield "BOUNDS"
    yield from (_fields("BV", "BOUND", name) for name in export.columns[: export.binaries])
    yield from (_fields("FR", "BOUND", export.columns[k]) for k in export.free)
    yield "ENDATA"


def _sum(export: Export, name: str, entries: Iterable[tuple[int, float]]) -> Iterator[str]:
    """Yield a sum a few terms to a line, since readers limit a line's length."""
    terms = [f"{_digits(x, '+')} {export.columns[k]}" for k, x in entries]
    terms = terms or [f"0 {column}" for column in export.columns[:1]]
    yield f" {name}:"
    yield from ("  " + " ".join(terms[k : k + 5]) for k in range(0, len(terms), 5))


def _lp(export: Export) -> Iterator[str]:
    yield export.sense
    yield from _sum(export, "obj", enumerate(export.costs))
    yield "st"
    *_, start, row, factor = export.program.columns
    order = np.argsort(row, kind="stable")
    entries = list(zip(owners(start)[order].tolist(), factor[order].tolist(), strict=True))
    spans = pairwise(starts(np.bincount(row, minlength=len(export.rows))).tolist())
    for (name, lower, upper), (first, end) in zip(_rows(export), spans, strict=True):
        sides = [("lo", ">=", lower), ("up", "<=", upper)] if lower < upper else [("", "=", lower)]
        sides = [side for side in sides if abs(side[2]) < inf]
        for ending, relation, side in sides:
            yield from _sum(export, name + ending * (len(sides) > 1), entries[first:end])
            yield f"  {relation} {_digits(side)}"
    if export.free:
        yield from ("bounds", *(f" {export.columns[k]} free" for k in export.free))
    yield "binary"
    yield from (f" {name}" for name in export.columns[: export.binaries])
    yield "end"
