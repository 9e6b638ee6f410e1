"""Assignments as tables, and tables as text or HTML."""

import html
from typing import TYPE_CHECKING, Any

import numpy as np

from gapkopt.model.numbers import narrowed, show

if TYPE_CHECKING:
    from gapkopt.model.assignment import Assignment
    from gapkopt.model.instance import Instance

Columns = dict[str, Any]

MAX_ROWS = 20
"""How many rows of a table are printed."""


def value_name(instance: "Instance") -> str:
    """Return what the values of an instance are called."""
    return "cost" if instance.sense == "min" else "profit"


def suffixes(instance: "Instance") -> list[str]:
    """Return what follows "weight" or "capacity" in the column of each resource."""
    return [""] if instance.resources == range(1) else [f"_{r}" for r in instance.resources]


def job_table(assignment: "Assignment") -> Columns:
    """Return the columns of a table with a row for each job."""
    instance = assignment.instance
    placed = assignment._pair_of >= 0

    def spread(per_pair: Any, otherwise: Any) -> Any:
        column = np.zeros(len(placed)) + otherwise
        column[placed] = per_pair[assignment._used]
        return narrowed(column)

    left = 0 if instance.unassigned is None else instance.unassigned
    left = np.where(np.isfinite(left) & (assignment.agent_of < 0), left, 0)
    agents = np.fromiter(assignment.to_dict().values(), dtype=object, count=len(placed))
    weights = zip(suffixes(instance), instance.pairs.weights, strict=True)
    return {
        "job": list(instance.jobs),
        "agent": agents.tolist() if placed.all() else agents,
        value_name(instance): spread(instance.pairs.values, left),
        **{f"weight{suffix}": spread(row, 0) for suffix, row in weights},
    }


def agent_table(assignment: "Assignment") -> Columns:
    """Return the columns of a table with a row for each agent."""
    instance = assignment.instance
    counts = np.bincount(assignment.agent_of + 1, minlength=len(instance.agents) + 1)[1:]
    columns = {"agent": list(instance.agents), "jobs": counts}
    amounts = {"load": assignment.loads, "capacity": instance.capacities, "slack": assignment.slack}
    for k, suffix in enumerate(suffixes(instance)):
        columns |= {name + suffix: np.atleast_2d(rows)[k] for name, rows in amounts.items()}
    return columns


def printable(text: object) -> str:
    """Return text with its control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def _rows(columns: Columns) -> list[list[str]]:
    """Return the header and the first rows, as text."""
    shown = zip(*(column[:MAX_ROWS] for column in columns.values()), strict=True)
    rows = [list(map(printable, columns))]
    rows += [[show(x) if isinstance(x, float) else printable(x) for x in row] for row in shown]
    if (hidden := len(next(iter(columns.values()))) - MAX_ROWS) > 0:
        rows.append([f"({hidden} more)"] + [""] * (len(columns) - 1))
    return rows


def as_text(columns: Columns) -> str:
    """Lay a table out for a terminal."""
    rows = _rows(columns)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in rows)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def as_html(columns: Columns) -> str:
    """Lay a table out for a notebook."""
    lines = []
    for k, row in enumerate(_rows(columns)):
        tag = "td" if k else "th"
        lines.append("".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row))
    return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
