"""Read and write instances and solutions."""

import os
import warnings
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from pathlib import Path

from gapkopt.io import (
    csv_format,
    findings,
    json_format,
    lookalikes,
    mip_format,
    orlib,
    paths,
    solutions,
    tabular,
    workbook,
    workbook_output,
)
from gapkopt.io.long_output import to_output
from gapkopt.io.long_table import settle_sense
from gapkopt.io.numerals import Style
from gapkopt.io.options import Account, Options, as_renamed
from gapkopt.io.paths import PathLike
from gapkopt.io.sheet import Book, Output
from gapkopt.io.text import decode, naming_binary, reject_binary
from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import COSTS, Instance, Sense, check_instance
from gapkopt.model.limit import Numbers
from gapkopt.model.numbers import as_amount, as_count, check_choice
from gapkopt.model.result import Result


def read(
    path: PathLike,
    *,
    sense: Sense | None = None,
    index: int | None = None,
    weights: PathLike | float | None = None,
    capacities: PathLike | float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    opening_costs: Numbers | None = None,
    max_agents: int | None = None,
    overload_costs: Numbers | None = None,
    peak_cost: Numbers | None = None,
) -> Instance:
    """Read an instance from JSON, CSV, xlsx or, for any other extension, OR-Library text.

    Parameters
    ----------
    path
        The file.
    sense
        "min" or "max". Required unless the file says: JSON does, and so does a column or
        sheet named cost or profit.
    index
        Which instance to take from a file of several, counting from 0.
    weights, capacities
        For a table or a matrix of values that has none of its own: one number for all, or a
        second CSV or xlsx file. `weights=1, capacities=1` is one job an agent.
    columns
        A long table's own names for the standard columns, such as `{"agent": "Driver"}`.
        With an empty name, as in `{"apart": ""}`, a column of costs or groups is ignored.
    encoding
        The encoding of a text file. UTF-8, UTF-16 and Western European text need none.
    decimal
        The decimal mark, "." or ",", for a file whose numbers can be read both ways.
    opening_costs, max_agents, overload_costs, peak_cost
        As for `Instance`, for a file of any format that does not give them.

    Raises
    ------
    InvalidInputError
        If the content is malformed or ambiguous. It names the file, the line and the cause.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        If labels look like slips, such as "north" beside "NORTH". They are read as they stand.
    """
    costs = opening_costs, max_agents, overload_costs, peak_cost
    found = _read(path, sense, weights, capacities, columns, encoding, decimal, costs)
    if index is None and len(found) == 1:
        return found[0]
    if index is None or as_count("index", index, 0) >= len(found):
        raise InvalidInputError(
            f"{path}: it holds {len(found)} instance{'s' * (len(found) > 1)}; give an index from 0 "
            f"to {len(found) - 1}, or use read_all"
        )
    return found[index]


def read_all(
    path: PathLike,
    *,
    sense: Sense | None = None,
    weights: PathLike | float | None = None,
    capacities: PathLike | float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    opening_costs: Numbers | None = None,
    max_agents: int | None = None,
    overload_costs: Numbers | None = None,
    peak_cost: Numbers | None = None,
) -> list[Instance]:
    """Read every instance in a file. The arguments are those of `read`."""
    costs = opening_costs, max_agents, overload_costs, peak_cost
    return _read(path, sense, weights, capacities, columns, encoding, decimal, costs)


def _read(
    path: PathLike,
    sense: Sense | None,
    weights: object,
    capacities: object,
    columns: Mapping[str, str] | None,
    encoding: str | None,
    decimal: str | None,
    costs: tuple[object, ...],
) -> list[Instance]:
    if sense is not None:
        check_choice("sense", sense, ("min", "max"))
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    renamed, account = as_renamed(columns), Account()
    stated = {name: cost for name, cost in zip(COSTS, costs, strict=True) if cost is not None}
    with paths.naming(path) as file:
        kind, data = paths.format_to_read(file), file.read_bytes()
        if kind in ("csv", "xlsx"):
            loads = _number_or_book("weights", weights, encoding, decimal)
            limits = _number_or_book("capacities", capacities, encoding, decimal)
            options = Options(sense, loads, limits, renamed, stated)
            with naming_binary(data if kind == "csv" else b""):
                found = [
                    tabular.read_book(_book(file, data, encoding, Style(decimal)), options, account)
                ]
        elif renamed or weights is not None or capacities is not None:
            raise InvalidInputError(
                "weights, capacities and columns go with .csv and .xlsx files only"
            )
        else:
            with naming_binary(data):
                text = decode(data, encoding)
                if kind == "json":
                    found = [json_format.parse_text(text, sense, stated)]
                else:
                    found = orlib.parse_text(text, settle_sense(sense, None), decimal, stated)
    for doubt in account.doubts + [doubt for x in found for doubt in lookalikes.doubts(x)]:
        warnings.warn(f"{file}: {doubt}", stacklevel=3)
    return found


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


def write(instance: Instance, path: PathLike) -> None:
    """Write an instance, in the format that the extension names.

    That is .json, .csv, .tsv or .xlsx; .txt, .dat, .gap or none for OR-Library text; or .mps or
    .lp to export it to another solver. The file appears whole or not at all.

    Raises
    ------
    InvalidInputError
        If the format cannot hold one of the instance's features. JSON holds all.
    """
    if isinstance(instance, Assignment | Result):
        raise InvalidInputError("write takes an Instance: use write_solution for a solution")
    check_instance(instance)
    with paths.naming(path) as file:
        kind = paths.format_to_write(file, paths.INSTANCE_EXTENSIONS)
        if instance._shortlist is not None and kind not in ("json", "mip"):
            raise InvalidInputError("only .json holds candidates: use with_candidates(None) first")
        with paths.replacing(file) as draft:
            if kind == "mip":
                mip_format.export(instance, draft)
            elif kind in ("json", "orlib"):
                text = (json_format if kind == "json" else orlib).format_text(instance)
                draft.write_bytes(text.encode())
            else:
                draft.write_bytes(_tabulated(file, {"Pairs": to_output(instance)}))


def _tabulated(file: Path, tables: dict[str, Output]) -> bytes:
    """Return tables as a workbook, or the first of them as CSV."""
    if file.suffix.lower() == ".xlsx":
        return workbook_output.format_tables(tables)
    delimiter = "\t" if file.suffix.lower() == ".tsv" else ","
    return csv_format.format_table(next(iter(tables.values())), delimiter)


def write_solution(solution: Assignment | Result, path: PathLike) -> None:
    """Write each job's agent to a .csv, .tsv, .xlsx or .json file, whole or not at all.

    A workbook also gets a sheet of loads, and JSON a result's status, bound and reason. If the
    instance has costs of agents or rules between jobs, each format also gets the parts of the
    objective and the broken rules.
    """
    if not isinstance(solution, Assignment | Result):
        kind = type(solution).__name__
        raise InvalidInputError(f"solution is a {kind}: give a Result or an Assignment")
    assignment = solution.assignment if isinstance(solution, Result) else solution
    with paths.naming(path) as file:
        if paths.format_to_write(file, paths.SOLUTION_EXTENSIONS) == "json":
            data = solutions.format_json(solution).encode()
        elif assignment is None:
            raise InvalidInputError("the result has no assignment; only .json can hold that")
        else:
            add = findings.add_sheets if file.suffix.lower() == ".xlsx" else findings.add_columns
            data = _tabulated(file, add(solutions.to_outputs(assignment), assignment))
        with paths.replacing(file) as draft:
            draft.write_bytes(data)


def read_solution(path: PathLike, instance: Instance, *, encoding: str | None = None) -> Assignment:
    """Read an assignment of `instance`, to check it or to pass it to `solve` as `initial`.

    The file must list every job once, by label; a job that is left out has no agent.
    """
    check_instance(instance)
    with paths.naming(path) as file:
        kind, data = paths.format_to_read(file), file.read_bytes()
        if kind == "xlsx":
            return solutions.from_book(workbook.read_pages(data, Style(None)), instance)
        with naming_binary(data):
            text = decode(data, encoding)
            if kind == "json":
                return solutions.parse_json(text, instance)
            sheet = csv_format.page_of(text, Style(None)).table({"agent", "job"}, None)
            return solutions.from_sheet(sheet, instance)
