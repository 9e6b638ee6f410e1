"""Read long tables (pandas, Polars or a mapping of columns) as the arguments of `from_pairs`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Labels, as_labels, is_missing, positions, some
from gapkopt.model.numbers import as_numbers
from gapkopt.model.value import Array

LIMIT_COLUMNS = {"min_load": "min_loads", "min_jobs": "min_jobs", "max_jobs": "max_jobs"}
"""Columns of a capacity table that set further limits, and the argument each stands for."""


class ColumnNames(NamedTuple):
    """The columns of the table of pairs, as the user named them."""

    agent: str
    job: str
    value: str | None
    weight: str | Sequence[str] | None


def header_key(name: object) -> str:
    """Return a column name without regard to letter case, spaces or underscores."""
    return "_".join(str(name).casefold().replace("_", " ").split())


class Table:
    """Columns by name."""

    def __init__(self, name: str, data: Any) -> None:
        if not isinstance(data, Mapping) and not hasattr(data, "columns"):
            raise InvalidInputError(
                f"{name} is a {type(data).__name__}: give a DataFrame or a mapping of columns"
            )
        self.name, self.data = name, data
        self.columns = list(data if isinstance(data, Mapping) else data.columns)

    def find(self, *choices: Any) -> Any:
        """Return the first of `choices` that is a column, or None."""
        for choice in choices:
            found = [c for c in self.columns if c == choice]
            found = found or [c for c in self.columns if header_key(c) == header_key(choice)]
            if len(found) > 1:
                raise InvalidInputError(f"{self.name} repeats the column {choice!r}")
            if found:
                return found[0]
        return None

    def column(self, *choices: Any) -> Any:
        """Return the first of `choices` that is a column, which one must be."""
        if (found := self.find(*choices)) is None:
            raise InvalidInputError(
                f"{self.name} has no column {' or '.join(map(repr, choices))}: "
                f"its columns are {self.columns}"
            )
        return self.data[found]

    def numbers(self, *choices: Any) -> Array:
        """Return a column of numbers."""
        column = self.column(*choices)
        return as_numbers(f"{self.name}[{self.find(*choices)!r}]", column)

    def labels(self, name: str) -> list[Hashable]:
        """Return a column of labels."""
        column = self.column(name)
        return list(column.to_list() if hasattr(column, "to_list") else column)


def pair_arguments(
    pairs: Any, capacities: Any, sense: str, names: ColumnNames, options: dict[str, Any]
) -> dict[str, Any]:
    """Return the arguments of `from_pairs`, but for `sense`."""
    table = Table("pairs", pairs)
    own = "cost" if sense == "min" else "profit"
    value = (names.value,) if names.value else (own, "value", "cost", "profit")
    values = table.numbers(*value)
    limits, listed = _limit_table(capacities, names.agent)
    weights = _weight_columns(table, limits, names, table.find(*value))
    several = len(weights) > 1
    columns = [(w, f"capacity {w}") if several else ("capacity", "capacities", w) for w in weights]
    rows = [dict(zip(listed, limits.numbers(*choices), strict=True)) for choices in columns]
    for column, argument in LIMIT_COLUMNS.items():
        if limits.find(column) is not None and options[argument] is None:
            options[argument] = dict(zip(listed, limits.numbers(column), strict=True))
    agents = listed if options["agents"] is None else as_labels("agents", options["agents"])
    named = table.labels(names.job)
    jobs = options["jobs"]
    if jobs is None:
        jobs = [job for job in dict.fromkeys(named) if not is_missing(job)]
    jobs = as_labels("jobs", jobs)
    return options | {
        "agent": _indices(table.labels(names.agent), agents, "agent", "has no capacity"),
        "job": _indices(named, jobs, "job", "is not in jobs"),
        "values": values,
        "weights": [table.numbers(name) for name in weights],
        "capacities": rows,
        "agents": agents,
        "jobs": jobs,
        "resources": None if list(map(header_key, weights)) == ["weight"] else weights,
    }


def _limit_table(capacities: Any, agent: str) -> tuple[Table, Labels]:
    """Return capacities in any accepted form as a table, and the agents of its rows."""
    if hasattr(capacities, "columns") or (isinstance(capacities, Mapping) and agent in capacities):
        table = Table("capacities", capacities)
        indexed = table.find(agent) is None and hasattr(capacities, "index")
        return table, as_labels("capacities", capacities.index if indexed else table.labels(agent))
    if not hasattr(capacities, "items"):
        raise InvalidInputError(
            f"capacities is a {type(capacities).__name__}: give a table, or a mapping by agent"
        )
    agents = as_labels("capacities", capacities.keys())
    rows = [row if isinstance(row, Mapping) else {"capacity": row} for _, row in capacities.items()]
    columns = {name: [row.get(name) for row in rows] for first in rows[:1] for name in first}
    return Table("capacities", columns), agents


def _weight_columns(table: Table, limits: Table, names: ColumnNames, value: Any) -> list[Any]:
    if names.weight is not None:
        return [names.weight] if isinstance(names.weight, str) else list(names.weight)
    used = (table.find(names.agent), table.find(names.job), value)
    others = [c for c in table.columns if c not in used and header_key(c) != "capacity"]
    if shared := [c for c in others if limits.find(c, f"capacity {c}") is not None]:
        return shared
    if table.find("weight") is not None:
        return ["weight"]
    if len(others) != 1:
        raise InvalidInputError(
            f"pairs has no column 'weight', and its other columns are {some(others) or 'none'}: "
            "name the weight columns with weight="
        )
    return others


def _indices(named: list[Hashable], labels: Labels, kind: str, fault: str) -> Array:
    place = positions(labels)
    found = np.fromiter((place.get(label, -1) for label in named), np.int64, len(named))
    if (found < 0).any():
        row = int(found.argmin())
        fault = "is missing" if is_missing(named[row]) else f"{named[row]!r} {fault}"
        raise InvalidInputError(f"pairs, row {row}: the {kind} {fault}")
    return found
