"""Lay an instance out as a long table."""

from typing import Any

import numpy as np

from gapkopt.io.cells import cells_from
from gapkopt.io.headers import GROUP_COLUMNS, feature_of, header_key
from gapkopt.io.sheet import Output
from gapkopt.model.display import value_name
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.groups import Groups
from gapkopt.model.instance import Instance, features
from gapkopt.model.ranges import owners
from gapkopt.model.value import Array

_HELD = ("opening_costs", "overload_costs", *GROUP_COLUMNS)
"""The features that have columns. Any other is refused, so that a new one is never dropped."""


def to_output(instance: Instance) -> Output:
    """Return an instance as one table, or refuse if that would lose something."""
    if lost := [name for name in features(instance) if name not in _HELD]:
        raise InvalidInputError(f"a table cannot hold {' or '.join(lost)}: write .json")
    pairs, m = instance.pairs, len(instance.agents)
    bare = np.flatnonzero(np.diff(pairs.start) == 0)
    in_order = list(dict.fromkeys(pairs.agent.tolist())) == list(range(m))
    declared = np.arange(0 if in_order else m)
    at = np.concatenate((np.zeros_like(declared), pairs.start[bare]))
    agent = np.insert(pairs.agent, at, np.concatenate((declared, np.full(len(bare), -1))))
    job = np.insert(pairs.job, at, np.concatenate((np.full(len(declared), -1), bare)))
    pair = np.insert(np.arange(len(pairs)), at, -1)
    columns = {"agent": (cells_from("agents", instance.agents), agent)}
    columns["job"] = cells_from("jobs", instance.jobs), job
    columns[value_name(instance)] = pairs.values.tolist(), pair
    amounts = {"weight": (pairs.weights, pair), "capacity": (instance.capacities, agent)}
    if instance.min_loads is not None:
        amounts["min_load"] = instance.min_loads, agent
    for kind, (rows, index) in amounts.items():
        for end, row in zip(_endings(instance), np.atleast_2d(rows), strict=True):
            columns[kind + end] = row.tolist(), index
    for name, index in (("min_jobs", agent), ("max_jobs", agent), ("unassigned", job)):
        if (limit := getattr(instance, name)) is not None:
            columns[name] = _finite(limit), index
    if instance.opening_costs is not None:
        columns["opening_cost"] = instance.opening_costs.tolist(), agent
    if instance.overload_costs is not None:
        for end, row in zip(
            _endings(instance), np.atleast_2d(instance.overload_costs), strict=True
        ):
            columns[f"overload_cost{end}"] = _finite(row), agent
    table = {name: _spread(*column) for name, column in columns.items()}
    for name in GROUP_COLUMNS:
        if (groups := getattr(instance, name)) is not None:
            _add_groups(table, name, groups, job, columns["job"][0])
    keys = set(map(header_key, table))
    if twice := [key for key in keys if feature_of(key)[0] and f"capacity_{key}" in keys]:
        raise InvalidInputError(f"in a table, no resource can be named {twice[0]}: write .json")
    return Output(list(table), list(table.values()))


def _finite(numbers: Array) -> list[Any]:
    return [x if np.isfinite(x) else "" for x in numbers.tolist()]


def _spread(items: list[Any], index: Array) -> list[Any]:
    """Return the item of each row; -1 gives a blank."""
    return list(np.array([*items, ""], dtype=object)[index])


def _add_groups(
    table: dict[str, list[Any]], name: str, groups: Groups, job: Array, labels: list[str]
) -> None:
    """Add a column that numbers the groups from 1. `job` has the job of each row that has one."""
    number, member = (owners(groups.start) + 1).tolist(), groups.member
    length, first = len(table["job"]), member[groups.start[owners(groups.start)]]
    is_rising = (np.diff(first * len(labels) + member) > 0).all()
    if is_rising and len(np.unique(member)) == len(member):
        own = dict(zip(member.tolist(), number, strict=True))
        table[name] = [own.get(j, "") for j in job.tolist()] + [""] * (length - len(job))
        return
    # Rows of their own keep the order of groups and members, however many groups a job has.
    added = {"job": _spread(labels, member), name: number}
    table[name] = [""] * length
    for title, column in table.items():
        column += added.get(title, [""] * len(member))


def _endings(instance: Instance) -> list[str]:
    if instance.resources == range(1):
        return [""]
    cells = cells_from("resources", instance.resources)
    keys = {header_key(cell) for cell in cells} - {""}
    if len(keys) < len(cells) or any(cell != cell.strip() for cell in cells):
        raise InvalidInputError(
            "in a table, resource labels must differ by more than letter case, spaces and "
            "underscores, and not end in a space: write .json"
        )
    return [f"_{cell}" for cell in cells]
