"""Read and write instances and solutions."""

from collections.abc import Mapping
from pathlib import Path

from gapkopt.io import csv_format, json_format, orlib, paths, solutions, workbook, xlsx_format
from gapkopt.io.long_table import from_sheets, settle_sense, to_output
from gapkopt.io.numerals import Style
from gapkopt.io.paths import PathLike
from gapkopt.io.sheet import SYNONYMS, Output, Sheet
from gapkopt.io.text import decode
from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense, check_instance
from gapkopt.model.numbers import as_count, check_choice
from gapkopt.model.result import Result


def read(
    path: PathLike,
    *,
    sense: Sense | None = None,
    index: int | None = None,
    capacities: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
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
    capacities
        A CSV file with a row for each agent, if a long table has no capacities of its own.
    columns
        A long table's own names for the standard columns, such as `{"agent": "Driver"}`.
    encoding
        The encoding of a text file. UTF-8, UTF-16 and Western European text need none.
    decimal
        The decimal mark, "." or ",", for a file whose numbers can be read both ways.

    Raises
    ------
    InvalidInputError
        If the content is malformed or ambiguous. It names the file, the line and the cause.
    OSError
        If the file cannot be opened.
    """
    found = read_all(
        path,
        sense=sense,
        capacities=capacities,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
    )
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
    capacities: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Instance]:
    """Read every instance in a file. The arguments are those of `read`."""
    if sense is not None:
        check_choice("sense", sense, ("min", "max"))
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    renamed = dict(columns or {})
    for name in renamed:
        check_choice("a key of columns", name, tuple(SYNONYMS))
    extra = [] if capacities is None else [_capacity_sheet(capacities, renamed, encoding)]
    with paths.naming(path) as file:
        kind, data = paths.format_to_read(file), file.read_bytes()
        if kind == "xlsx":
            book = workbook.read_rows(data)
            return [xlsx_format.from_book(book, sense, Style(decimal), renamed, extra)]
        text = decode(data, encoding)
        if kind == "csv":
            sheet, style = csv_format.parse_sheet(text, {"agent", "job"}, renamed)
            return [from_sheets([sheet, *extra], sense, style._replace(stated=decimal))]
        if extra or renamed:
            raise InvalidInputError("capacities and columns go with .csv and .xlsx files only")
        if kind == "json":
            return [json_format.parse_text(text, sense)]
        return orlib.parse_text(text, settle_sense(sense, None), decimal)


def _capacity_sheet(path: PathLike, renamed: Mapping[str, str], encoding: str | None) -> Sheet:
    with paths.naming(path) as file:
        sheet, _ = csv_format.parse_sheet(decode(file.read_bytes(), encoding), {"agent"}, renamed)
    return sheet._replace(origin=f"{file.name}, line")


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
                from gapkopt.io.mip_format import export

                export(instance, str(draft))
            elif kind in ("json", "orlib"):
                text = (json_format if kind == "json" else orlib).format_text(instance)
                draft.write_bytes(text.encode())
            else:
                draft.write_bytes(_tabulated(file, {"Pairs": to_output(instance)}))


def _tabulated(file: Path, tables: dict[str, Output]) -> bytes:
    """Return tables as a workbook, or the first of them as CSV."""
    if file.suffix.lower() == ".xlsx":
        return workbook.format_tables(tables)
    delimiter = "\t" if file.suffix.lower() == ".tsv" else ","
    return csv_format.format_table(next(iter(tables.values())), delimiter)


def write_solution(solution: Assignment | Result, path: PathLike) -> None:
    """Write each job's agent to a .csv, .tsv, .xlsx or .json file, whole or not at all.

    A workbook also gets a sheet of loads, and JSON a result's status, bound and reason.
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
            data = _tabulated(file, solutions.to_outputs(assignment))
        with paths.replacing(file) as draft:
            draft.write_bytes(data)


def read_solution(path: PathLike, instance: Instance, *, encoding: str | None = None) -> Assignment:
    """Read an assignment of `instance`, to check it or to pass it to `solve` as `initial`.

    The file must list every job once, by label; a job that is left out has no agent.
    """
    check_instance(instance)
    with paths.naming(path) as file:
        kind, data = paths.format_to_read(file), file.read_bytes()
        if kind == "json":
            return solutions.parse_json(decode(data, encoding), instance)
        if kind != "xlsx":
            sheet, _ = csv_format.parse_sheet(decode(data, encoding), {"agent", "job"}, {})
            return solutions.from_sheet(sheet, instance)
        for sheet in xlsx_format.tables_in(workbook.read_rows(data), {"agent", "job"}, {}).values():
            return solutions.from_sheet(sheet, instance)
        raise InvalidInputError("no sheet has a header with 'job' and 'agent'")
