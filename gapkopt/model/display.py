"""Assignments as tables, and tables as text or HTML."""

from typing import Any, Protocol

import numpy as np

from gapkopt.model.instance import Instance
from gapkopt.model.numbers import EXACT_LIMIT, narrowed_values, show
from gapkopt.model.objective import has_costs
from gapkopt.model.ranks import rank_counts
from gapkopt.model.value import Array

Columns = dict[str, Any]

MAX_ROWS = 20
"""How many rows of a table are printed."""

MANY_RESOURCES = 6
"""With more, loads are shown with a row for each agent and resource."""


class Tabulated(Protocol):
    """What the tables read of an assignment."""

    @property
    def instance(self) -> Instance:
        """The problem."""

    @property
    def agent_of(self) -> Array:
        """Each job's agent, or -1."""

    @property
    def loads(self) -> Array:
        """Each agent's load."""

    @property
    def objective_parts(self) -> dict[str, float]:
        """What adds up to the objective."""

    @property
    def measures(self) -> tuple[float, ...]:
        """Each goal's measure."""

    @property
    def _opened(self) -> Array: ...


def value_name(instance: Instance) -> str:
    """Return what the values of an instance are called."""
    return "cost" if instance.sense == "min" else "profit"


def suffixes(instance: Instance) -> list[str]:
    """Return what follows "weight" or "capacity" in the column of each resource."""
    return [""] if instance.resources == range(1) else [f"_{r}" for r in instance.resources]


def job_table(assignment: Tabulated) -> Columns:
    """Return the columns of a table with a row for each job."""
    instance, agent_of = assignment.instance, assignment.agent_of
    pair_of = instance._kinds.find(agent_of)
    placed = pair_of >= 0
    used = pair_of[placed]
    nothing = np.zeros(len(placed), np.int64)
    left = nothing if instance.unassigned is None else instance.unassigned
    left = np.where(np.isfinite(left) & (agent_of < 0), left, 0)
    labels = [*instance.agents, None]
    agents = np.fromiter((labels[i] for i in agent_of), dtype=object, count=len(placed))
    weights = zip(suffixes(instance), instance._kinds.pairs.weights, strict=True)
    return {
        "job": list(instance.jobs),
        "agent": agents.tolist() if placed.all() else agents,
        value_name(instance): _merged(placed, instance._kinds.pairs.values[used], left),
        **{f"weight{suffix}": _merged(placed, row[used], nothing) for suffix, row in weights},
    }


def _merged(placed: Array, numbers: Array, otherwise: Array) -> Array:
    """Return `otherwise` with `numbers` at the placed jobs, in a dtype that holds both exactly."""
    parts = narrowed_values(numbers), narrowed_values(otherwise)
    integers = [part for part in parts if part.dtype.kind == "i"]
    rounds = len(integers) == 1 and (np.abs(integers[0] + 0.0) >= EXACT_LIMIT).any()
    column = parts[1].astype(object if rounds else np.result_type(*parts))
    column[placed] = parts[0]
    return column


def _amounts(assignment: Tabulated) -> dict[str, Array]:
    """Return the loads and what they are held against, each by resource and agent."""
    loads, capacities = np.atleast_2d(assignment.loads, assignment.instance.capacities)
    amounts = {"load": loads, "capacity": capacities, "slack": capacities - loads}
    if assignment.instance.overload_costs is not None:
        amounts["overload"] = np.maximum(loads - capacities, 0)
    return amounts


def agent_table(assignment: Tabulated, *, loads: bool = True) -> Columns:
    """Return the columns of a table with a row for each agent."""
    instance = assignment.instance
    counts = np.bincount(assignment.agent_of + 1, minlength=len(instance.agents) + 1)[1:]
    columns = {"agent": list(instance.agents), "jobs": counts}
    amounts = _amounts(assignment)
    for k, suffix in enumerate(suffixes(instance) if loads else ()):
        columns |= {name + suffix: rows[k] for name, rows in amounts.items()}
    if instance.opening_costs is not None:
        columns["opening_cost"] = np.where(assignment._opened, instance.opening_costs, 0)
    return columns


def parts_line(assignment: Tabulated) -> str:
    """Return the objective as a sum of its parts, or nothing if it has only the values."""
    if not has_costs(assignment.instance):
        return ""
    (_, values), *costs = assignment.objective_parts.items()
    line, is_max = f"values {show(values)}", assignment.instance.sense == "max"
    for name, cost in costs:
        sign = "-" if cost < 0 or (is_max and not cost) else "+"
        line += f" {sign} {name.replace('_', ' ')} {show(abs(cost))}"
    return line


def long_table(assignment: Tabulated) -> Columns:
    """Return the columns of a table with a row for each agent and resource."""
    agents, resources = assignment.instance.agents, assignment.instance.resources
    columns: Columns = {"agent": [agent for agent in agents for _ in resources]}
    columns["resource"] = list(resources) * len(agents)
    return columns | {name: rows.T.ravel() for name, rows in _amounts(assignment).items()}


def load_tables(assignment: Tabulated) -> list[Columns]:
    """Return the table of the agents; with many resources, their loads follow as a long table."""
    if len(assignment.instance.resources) <= MANY_RESOURCES:
        return [agent_table(assignment)]
    return [agent_table(assignment, loads=False), long_table(assignment)]


def choices_line(assignment: Tabulated) -> str:
    """Return how many jobs got each choice, or nothing if the values are no ranks."""
    counts = rank_counts(assignment.instance, assignment.agent_of)
    return ", ".join(f"{name}: {count}" for name, count in counts.items() if count)


def goal_table(assignment: Tabulated) -> Columns:
    """Return the columns of a table with a row for each goal."""
    goals, terms = assignment.instance.goals, assignment.instance._goal_terms
    return {
        "goal": [own.title(k) for k, own in enumerate(terms)],
        "priority": [goal.priority for goal in goals],
        "aim": [f"{'minimize' if goal.minimize else 'maximize'} {goal._measure}" for goal in goals],
        "measure": assignment.measures,
        "cost": [goal.cost for goal in goals],
    }


def lines(assignment: Tabulated) -> list[str]:
    """Return the lines of a summary: the objective's parts and the choices, if there are any."""
    choices = choices_line(assignment)
    return list(filter(None, [parts_line(assignment), choices and f"choices {choices}"]))


def tables(assignment: Tabulated) -> list[Columns]:
    """Return the tables of a summary: of the goals, if there are any, and of the agents."""
    return [
        *([goal_table(assignment)] if assignment.instance.goals else []),
        *load_tables(assignment),
    ]


def printable(text: object) -> str:
    """Return text with its control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def escaped(text: str) -> str:
    """Return text as HTML."""
    import html

    return html.escape(text)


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
        lines.append("".join(f"<{tag}>{escaped(text)}</{tag}>" for text in row))
    return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
