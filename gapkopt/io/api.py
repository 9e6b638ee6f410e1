"""Read and write instances and solutions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gapkopt.io import (
    csv_format,
    findings,
    json_format,
    mip_format,
    orlib,
    own_table,
    paths,
    solutions,
    workbook_output,
)
from gapkopt.io.long_output import to_output
from gapkopt.io.opening import one_of, own_pages, read_plan, reading
from gapkopt.io.options import checked
from gapkopt.io.paths import PathLike
from gapkopt.io.sheet import Output
from gapkopt.model.assignment import Assignment
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import COSTS, Instance, Sense, check_instance
from gapkopt.model.limit import Numbers
from gapkopt.model.result import Result


def read(
    path: PathLike,
    *,
    sense: Sense | None = None,
    index: int | None = None,
    weights: PathLike | float | None = None,
    capacities: PathLike | float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    words: Mapping[str, float | None] | None = None,
    unlisted: float | None = None,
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
        For a table that has none of its own: one number for all, or a second CSV or xlsx file.
        Beside people's choices or a list of jobs, `capacities` is the list of agents. Beside a
        matrix, `weights=1, capacities=1` is one job an agent.
    columns
        Your titles for the standard columns, such as `{"agent": "Driver"}`. "choices" takes a
        list, best first, and so does "ignore". With an empty title, as in `{"apart": ""}`, a
        column has no such meaning.
    words
        The value of each word that stands in the place of a number, in any letter case. None
        forbids the pair.
    unlisted
        The value of a pair that has no row, no cell or no choice. By default it is forbidden.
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
        Also if a column that looks like a rule is ignored.
    """
    costs = dict(zip(COSTS, (opening_costs, max_agents, overload_costs, peak_cost), strict=True))
    options = checked(sense, columns, words, unlisted, costs)
    return one_of(path, reading(path, options, weights, capacities, encoding, decimal)[0], index)


def read_all(
    path: PathLike,
    *,
    sense: Sense | None = None,
    weights: PathLike | float | None = None,
    capacities: PathLike | float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    words: Mapping[str, float | None] | None = None,
    unlisted: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    opening_costs: Numbers | None = None,
    max_agents: int | None = None,
    overload_costs: Numbers | None = None,
    peak_cost: Numbers | None = None,
) -> list[Instance]:
    """Read every instance in a file. The arguments are those of `read`."""
    costs = dict(zip(COSTS, (opening_costs, max_agents, overload_costs, peak_cost), strict=True))
    options = checked(sense, columns, words, unlisted, costs)
    return reading(path, options, weights, capacities, encoding, decimal)[0]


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


def _tabulated(file: Path, tables: dict[str, Output], delimiter: str = ",") -> bytes:
    """Return tables as a workbook, or the first of them as CSV."""
    if file.suffix.lower() == ".xlsx":
        return workbook_output.format_tables(tables)
    delimiter = "\t" if file.suffix.lower() == ".tsv" else delimiter
    return csv_format.format_table(next(iter(tables.values())), delimiter)


def write_solution(
    solution: Assignment | Result,
    path: PathLike,
    *,
    table: Any = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    encoding: str | None = None,
) -> None:
    """Write each job's agent to a .csv, .tsv, .xlsx or .json file, whole or not at all.

    A workbook also gets sheets of loads, and of choices and goals if there are any. JSON gets a
    result's status, bound and reason. If the instance has costs of agents or rules between jobs,
    each format also gets the parts of the objective and the broken rules.

    Parameters
    ----------
    solution
        An assignment, or a result.
    path
        The file to write.
    table
        Your own table of the jobs: a CSV or xlsx file, or a frame. The plan is then that table,
        with every column kept and a column "assigned to" added.
    columns, encoding
        As for `read`, for that table. Its jobs are found by their labels, so `columns` is seldom
        needed.
    """
    if not isinstance(solution, Assignment | Result):
        kind = type(solution).__name__
        raise InvalidInputError(f"solution is a {kind}: give a Result or an Assignment")
    assignment = solution.assignment if isinstance(solution, Result) else solution
    with paths.naming(path) as file:
        if (kind := paths.format_to_write(file, paths.SOLUTION_EXTENSIONS)) == "json":
            if table is not None:
                raise InvalidInputError("your own table goes to .csv, .tsv or .xlsx, not to .json")
            data = solutions.format_json(solution).encode()
        elif assignment is None:
            raise InvalidInputError("the result has no assignment; only .json can hold that")
        else:
            add = findings.add_sheets if kind == "xlsx" else findings.add_columns
            tables, delimiter = add(solutions.to_outputs(assignment), assignment), ","
            if table is not None:
                pages = own_pages(table, file, encoding)
                renamed = checked(None, columns, None, None, {}).renamed
                tables["Assignment"] = own_table.with_agents(pages, assignment, renamed)
                delimiter = ";" if pages[0].style.delimiter == ";" else delimiter
            data = _tabulated(file, tables, delimiter)
        with paths.replacing(file) as draft:
            draft.write_bytes(data)


def read_solution(path: PathLike, instance: Instance, *, encoding: str | None = None) -> Assignment:
    """Read an assignment of `instance`, to check it or to pass it to `solve` as `initial`.

    The file must list every job once, by label; a job that is left out has no agent. It may be
    your own table, as `write_solution` gave it back.
    """
    return read_plan(path, instance, encoding, partial=False)
