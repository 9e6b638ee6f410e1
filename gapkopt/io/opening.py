"""Open the files of a reading, and hand each to the reader of its format."""

import os
import warnings
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

from gapkopt.io import (
    csv_format,
    frames,
    json_format,
    lookalikes,
    orlib,
    paths,
    solutions,
    tabular,
    workbook,
)
from gapkopt.io.long_table import settle_sense
from gapkopt.io.numerals import Style
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.paths import PathLike
from gapkopt.io.sheet import Book, Page
from gapkopt.io.text import decode, naming_binary, reject_binary
from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, check_instance
from gapkopt.model.numbers import as_amount, as_count, check_choice


def reading(
    path: PathLike,
    options: ReadOptions,
    weights: object,
    capacities: object,
    encoding: str | None,
    decimal: str | None,
) -> tuple[list[Instance], Account]:
    """Return the instances in a file, and the account of how a table was read."""
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    account = Account()
    with paths.naming(path) as file:
        kind, data = paths.format_to_read(file), file.read_bytes()
        options = options._replace(
            weights=_number_or_book("weights", weights, encoding, decimal),
            capacities=_number_or_book("capacities", capacities, encoding, decimal),
        )
        with naming_binary(b"" if kind == "xlsx" else data):
            if kind in ("csv", "xlsx"):
                book = _book(file, data, encoding, Style(decimal))
                found = [tabular.read_book(book, options, account)]
            else:
                found = _parse_text(kind, decode(data, encoding), options, decimal)
    for doubt in account.doubts + [doubt for x in found for doubt in lookalikes.doubts(x)]:
        warnings.warn(f"{file}: {doubt}", stacklevel=3)
    return found, account


def _parse_text(kind: str, text: str, options: ReadOptions, decimal: str | None) -> list[Instance]:
    if options.renamed or (options.weights, options.capacities) != (None, None):
        raise InvalidInputError("weights, capacities and columns go with .csv and .xlsx files only")
    if options.words or options.unlisted is not None:
        raise InvalidInputError("words and unlisted go with .csv and .xlsx files only")
    if kind == "json":
        return [json_format.parse_text(text, options.sense, options.given)]
    return orlib.parse_text(text, settle_sense(options.sense, None), decimal, options.given)


def _book(file: Path, data: bytes, encoding: str | None, style: Style) -> Book:
    if paths.FORMATS.get(file.suffix.lower()) == "xlsx":
        return workbook.read_pages(data, style)
    if style.file:
        reject_binary(data)
    return {"": csv_format.page_of(decode(data, encoding), style)}


def _number_or_book(
    name: str, given: object, encoding: str | None, decimal: str | None
) -> Book | float | None:
    if isinstance(given, str | os.PathLike):
        with paths.naming(given) as file:
            return _book(file, file.read_bytes(), encoding, Style(decimal, file=file.name))
    if isinstance(given, Real | Decimal):
        return as_amount(name, float(given) if isinstance(given, Decimal) else given)
    if given is not None:
        kind = type(given).__name__
        raise InvalidInputError(f"{name} is a {kind}: give one number, or the name of a file")
    return None


def one_of(path: PathLike, found: list[Instance], index: int | None) -> Instance:
    """Return the instance that is asked for among those of a file."""
    if index is None and len(found) == 1:
        return found[0]
    if index is None or as_count("index", index, 0) >= len(found):
        raise InvalidInputError(
            f"{path}: it holds {len(found)} instance{'s' * (len(found) > 1)}; give an index from 0 "
            f"to {len(found) - 1}, or use read_all"
        )
    return found[index]


def own_pages(table: Any, output: Path, encoding: str | None) -> list[Page]:
    """Return the pages of the user's own table, which must not be the `output`."""
    if not isinstance(table, str | os.PathLike):
        return [frames.page_of("table", frames.index_of(table) + frames.columns_in("table", table))]
    with paths.naming(table) as file:
        if paths.format_to_read(file) not in ("csv", "xlsx"):
            raise InvalidInputError("your own table must be a .csv or .xlsx file")
        if output.exists() and output.samefile(file):
            raise InvalidInputError("the solution would overwrite it: write to another file")
        book = _book(file, file.read_bytes(), encoding, Style(None, file=file.name))
    return sorted(book.values(), key=lambda page: page.hidden)


def read_plan(
    path: PathLike, instance: Instance, encoding: str | None, *, partial: bool
) -> Assignment:
    """Read an assignment. If `partial`, jobs and agents may have come and gone since."""
    check_instance(instance)
    with paths.naming(path) as file:
        kind, data = paths.format_to_read(file), file.read_bytes()
        with naming_binary(b"" if kind == "xlsx" else data):
            if kind == "json":
                return solutions.parse_json(decode(data, encoding), instance, partial=partial)
            book = _book(file, data, encoding, Style(None))
            return solutions.from_book(book, instance, partial=partial)
