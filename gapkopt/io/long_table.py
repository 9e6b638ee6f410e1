"""The long table of CSV files and workbooks: a row for each allowed pair.

A row with no job declares an agent, and one with no agent a job. What belongs to an agent or a
job may stand on any of its rows, and must agree wherever it does.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gapkopt.io.cells import cells_from, labels_from, unprotect
from gapkopt.io.numerals import Style, parse
from gapkopt.io.sheet import Output, Sheet
from gapkopt.model.display import value_name
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense
from gapkopt.model.numbers import show
from gapkopt.model.tables import header_key
from gapkopt.model.value import Array

SENSES: dict[str, Sense | None] = {"cost": "min", "profit": "max", "value": None}


def settle_sense(given: Sense | None, stated: Sense | None) -> Sense:
    """Return the sense that the caller gave or the file states; they must not differ."""
    if given and stated and given != stated:
        raise InvalidInputError(f"the file says to {stated}imise, but the sense given is {given!r}")
    if not (sense := given or stated):
        raise InvalidInputError(
            "the file does not say whether to minimise or maximise: give sense='min' or 'max' "
            "(--min or --max)"
        )
    return sense


def choose_values(names: Sequence[str], sense: Sense | None, kind: str) -> tuple[str, Sense]:
    """Choose the column or sheet of values among `names`, and the sense."""
    found = [name for name in SENSES if name in names]
    if not found:
        raise InvalidInputError(f"there is no {kind} named cost, profit or value")
    if found[:2] == ["cost", "profit"]:
        found = [name for name in found if SENSES[name] == settle_sense(sense, None)]
    return found[0], settle_sense(sense, SENSES[found[0]])


class _Axis(NamedTuple):
    """Agents or jobs: their labels, and for each sheet each row's index, or -1."""

    kind: str
    labels: Sequence[Any]
    rows: list[Array]


class _Numbers:
    """The numeric columns of the table of pairs and of any table of capacities."""

    def __init__(self, sheets: list[Sheet], names: set[str], style: Style) -> None:
        self.sheets = sheets
        keys = [
            (s, name) for s, sheet in enumerate(sheets) for name in sheet.columns if name in names
        ]
        groups = [sheets[s].cells(name) for s, name in keys]
        self.columns = dict(zip(keys, parse(groups, style), strict=True))

    def of_pairs(self, name: str, is_pair: Array, *, signed: bool) -> Array:
        """Return a column that pairs must fill and other rows must not."""
        column, sheet = self.columns[0, name], self.sheets[0]
        faults = {
            "the cell is empty; leave out the row to forbid a pair": np.isnan(column) & is_pair,
            "the row needs both an agent and a job": ~np.isnan(column) & ~is_pair,
            "a weight cannot be negative": (column < 0) & (not signed),
        }
        for cause, rows in faults.items():
            if rows.any():
                raise InvalidInputError(f"{sheet.where(int(rows.argmax()), name)}: {cause}")
        return np.asarray(column[is_pair])

    def of_each(self, axis: _Axis, keys: list[tuple[int, str]], default: float) -> Array:
        """Return the one number that each agent or job has in the columns `keys`."""
        result = np.full(len(axis.labels), np.nan)
        for s, name in (key for key in keys if key in self.columns and key[0] < len(axis.rows)):
            rows = np.flatnonzero(~np.isnan(self.columns[s, name]))
            owner, numbers = axis.rows[s][rows], self.columns[s, name][rows]
            if (owner < 0).any():
                place = self.sheets[s].where(rows[owner.argmin()], name)
                raise InvalidInputError(f"{place}: the row has no {axis.kind}")
            unset = np.isnan(result[owner])
            result[owner[unset][::-1]] = numbers[unset][::-1]
            if (differs := result[owner] != numbers).any():
                k = differs.argmax()
                raise InvalidInputError(
                    f"{self.sheets[s].where(rows[k], name)}: {axis.kind} {axis.labels[owner[k]]!r} "
                    f"has {show(numbers[k])} here but {show(result[owner[k]])} before"
                )
        return np.where(np.isnan(result), default, result)


def from_sheets(sheets: list[Sheet], sense: Sense | None, style: Style) -> Instance:
    """Return the instance in a table of pairs, which a table of capacities may follow."""
    value, sense = choose_values(list(sheets[0].columns), sense, "column")
    resources = _resources(sheets, value)
    agents, jobs = _axis("agent", sheets), _axis("job", sheets[:1])
    if not agents.labels:
        raise InvalidInputError("the table has no rows with an agent")
    names = {value, "unassigned", "min_jobs", "max_jobs", *resources}
    names |= {kind + end for end in resources.values() for kind in ("capacity", "min_load")}
    numbers = _Numbers(sheets, names, style)

    def limit(name: str, default: float, *others: tuple[int, str]) -> Array:
        return numbers.of_each(agents, [(0, name), (1, name), *others], default)

    capacities = np.array([limit(f"capacity{end}", np.nan, (1, w)) for w, end in resources.items()])
    if np.isnan(capacities).any():
        r, i = np.argwhere(np.isnan(capacities))[0]
        raise InvalidInputError(
            f"agent {agents.labels[i]!r} has no capacity: give it in a column "
            f"'capacity{list(resources.values())[r]}', or in a table of capacities"
        )
    is_pair = (agents.rows[0] >= 0) & (jobs.rows[0] >= 0)
    _reject_repeats(sheets[0], agents, jobs, is_pair)
    never = np.inf if sense == "min" else -np.inf
    return Instance.from_pairs(
        agents.rows[0][is_pair],
        jobs.rows[0][is_pair],
        numbers.of_pairs(value, is_pair, signed=True),
        [numbers.of_pairs(name, is_pair, signed=False) for name in resources],
        capacities,
        sense=sense,
        unassigned=numbers.of_each(jobs, [(0, "unassigned")], never),
        min_loads=[limit(f"min_load{end}", 0) for end in resources.values()],
        min_jobs=limit("min_jobs", 0),
        max_jobs=limit("max_jobs", np.inf),
        agents=agents.labels,
        jobs=jobs.labels,
        resources=_resource_labels(sheets[0], resources),
    )


def _resources(sheets: list[Sheet], value: str) -> dict[str, str]:
    """Return each weight column, with the ending that its capacity column has."""
    known = {name for sheet in sheets for name in sheet.columns}
    second = sheets[1].columns if len(sheets) > 1 else {}
    reserved = ("agent", "job", value, "capacity", "min_load", "min_jobs", "max_jobs")
    found = {}
    for name in sheets[0].columns:
        if name == "weight" or name.startswith("weight_"):
            found[name] = name.removeprefix("weight")
        elif f"capacity_{name}" in known or (name in second and not name.startswith(reserved)):
            found[name] = f"_{name}"
    if not found:
        raise InvalidInputError("there is no column 'weight', nor one for a resource: 'weight_cpu'")
    if len(found) == 1 and "capacity" in known:
        return dict.fromkeys(found, "")
    for name in known - {f"capacity{end}" for end in found.values()}:
        if name.startswith("capacity_"):
            raise InvalidInputError(f"the column {name!r} has no column of weights to go with it")
    return found


def _resource_labels(sheet: Sheet, resources: dict[str, str]) -> Sequence[Any] | None:
    if list(resources) == ["weight"]:
        return None
    titles = {name: sheet.titles[name] for name in resources}
    ends = (t[7:] if name.startswith("weight_") else t for name, t in titles.items())
    return labels_from(end.strip() for end in ends)


def _axis(kind: str, sheets: list[Sheet]) -> _Axis:
    columns = [sheet.labels(kind) for sheet in sheets]
    place: dict[str, int] = {}
    first: list[str] = []
    index = {"": -1}
    for cell in dict.fromkeys(cell for column in columns for cell in column if cell):
        index[cell] = place.setdefault(unprotect(cell), len(place))
        if index[cell] == len(first):
            first.append(cell)
    rows = [np.fromiter(map(index.__getitem__, cells), np.int64, len(cells)) for cells in columns]
    return _Axis(kind, labels_from(first), rows)


def _reject_repeats(sheet: Sheet, agents: _Axis, jobs: _Axis, is_pair: Array) -> None:
    rows = np.flatnonzero(is_pair)
    keys = (jobs.rows[0] * len(agents.labels) + agents.rows[0])[rows]
    order = np.argsort(keys, kind="stable")
    if (repeats := np.flatnonzero(np.diff(keys[order]) == 0)).size:
        first, again = rows[order[repeats[0] : repeats[0] + 2]]
        raise InvalidInputError(
            f"{sheet.where(again)}: this repeats the pair of {sheet.where(first)}"
        )


def to_output(instance: Instance) -> Output:
    """Return an instance as one table."""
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
            columns[name] = [x if np.isfinite(x) else "" for x in limit.tolist()], index
    spread = [np.array([*items, ""], dtype=object)[index] for items, index in columns.values()]
    return Output(list(columns), [column.tolist() for column in spread])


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
