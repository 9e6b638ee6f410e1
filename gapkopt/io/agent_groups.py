"""A limit on the load of each group of agents, from columns of the agents' table."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from gapkopt.io.agent_list import groupings
from gapkopt.io.axes import BLANK, Axis, axis_of
from gapkopt.io.numerals import Numbers
from gapkopt.io.sheet import Sheet
from gapkopt.io.titles import phrase
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Labels, some
from gapkopt.model.limit import Limit


class GroupColumns(NamedTuple):
    """A table of agents, its column of groups, and that of the groups' capacities."""

    sheet: Sheet
    group: str
    capacity: str


def groupings_of(agents: Axis, renamed: Mapping[str, str], *, unasked: bool) -> list[GroupColumns]:
    """Return the columns that the user named, or if they may act `unasked`, those that look so."""
    named = [renamed.get(name) for name in ("group", "group_capacity")]
    if "" in named:
        return []
    if not any(named):
        sheets = agents.rows if unasked else ()
        return [GroupColumns(sheet, *pair) for sheet in sheets for pair in groupings(sheet)]
    for sheet in agents.rows:
        if {"group", "group_capacity"} <= sheet.columns.keys():
            return [GroupColumns(sheet, "group", "group_capacity")]
    raise InvalidInputError(
        "groups of agents need two columns in one table: name them as group and group_capacity"
    )


def limit_of(
    grouping: GroupColumns, numbers: Numbers, agents: Axis, resources: Labels | None
) -> Limit:
    """Return the limit. A group whose capacity is blank has none."""
    sheet, name, capacity = grouping
    title = sheet.titles[capacity]
    groups = axis_of("group", [sheet := sheet.with_alias("group", name)])
    most = groups.gathered({(sheet, capacity): numbers})
    if (bad := most.floats < 0).any():
        raise InvalidInputError(f"{most.where(int(bad.argmax()))}: the number cannot be negative")
    members: dict[int, int] = {}
    rows = zip(agents.rows[grouping.sheet].tolist(), groups.rows[sheet].tolist(), strict=True)
    for k, (i, g) in enumerate(rows):
        if i >= 0 and g != BLANK and members.setdefault(i, g) != g:
            where = sheet.where(k, name)
            raise InvalidInputError(f"{where}: agent {agents.labels[i]!r} is in two groups")
    bounds = np.nan_to_num(most.floats, nan=inf, posinf=inf).tolist()
    return Limit(
        "weights",
        most={groups.labels[g]: bounds[g] for g in dict.fromkeys(members.values())},
        resource=_resource(title, resources or ()),
        agent_groups={agents.labels[i]: groups.labels[g] for i, g in members.items()},
        name=title,
    )


def _resource(title: str, resources: Sequence[object]) -> object:
    """Return the resource that a title such as "rack capacity cpu" names, if there are several."""
    if len(resources) < 2:
        return None
    found = [label for label in resources if f" {phrase(str(label))} " in f" {phrase(title)} "]
    if len(found) != 1:
        raise InvalidInputError(
            f"the column {title!r} must say which resource it limits: add one of {some(resources)} "
            "to its title"
        )
    return found[0]
