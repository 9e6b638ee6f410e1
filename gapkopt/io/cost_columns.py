"""The numbers that tables give for each agent or job, whatever the layout of the pairs."""

from collections.abc import Mapping, Sequence
from itertools import compress
from math import inf
from typing import Any

import numpy as np

from gapkopt.io.agent_groups import groupings_of, limit_of
from gapkopt.io.axes import Axis, Place
from gapkopt.io.group_columns import group_arguments
from gapkopt.io.headers import feature_of, ignoring_hint, listed, naming_hint, split_unit
from gapkopt.io.numerals import Cells, Numbers, parse
from gapkopt.io.options import Account, ReadOptions
from gapkopt.io.resources import Resource
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance, Sense
from gapkopt.model.labels import Labels, some
from gapkopt.model.lookalikes import folded
from gapkopt.model.replicate import replicate
from gapkopt.model.value import Array

_Key = tuple[str, int | None]
"""An argument of `Instance`, and its resource if the column is for just one."""


class RuleColumns:
    """Finds the columns, parses them with the file's other numbers, and gives the arguments.

    The columns that are `taken` hold values or weights, whatever their names. Groups of agents
    act `unasked` in the layouts that never ignored them.
    """

    def __init__(
        self,
        agents: Axis,
        jobs: Axis,
        resources: Sequence[Resource],
        options: ReadOptions,
        account: Account,
        taken: Sequence[Place] = (),
        *,
        unasked: bool = False,
    ) -> None:
        self.agents, self.jobs, self.resources = agents, jobs, resources
        self.options, self.account, self.taken = options, account, taken
        self.places: dict[_Key, list[Place]] = {}
        self.parsed: dict[Place, Numbers] = {}
        for r, resource in enumerate(resources):
            # The order counts in `from_table`, where the first column replaces the others.
            for name in (resource.capacity, resource.weight)[:: 1 if len(resources) == 1 else -1]:
                self._want(("capacities", r), agents.places(name))
            self._want(("min_loads", r), agents.places(resource.min_load))
        for axis, name in ((agents, "min_jobs"), (agents, "max_jobs"), (jobs, "unassigned")):
            self._want((name, None), axis.places(name))
        for place in agents.places():
            self._want_cost(place)
        for axis, name in ((jobs, "copies"), (agents, "agent_copies")):
            self._want((name, None), axis.places(name) if options.renamed.get(name) else [])
        self.groupings = groupings_of(agents, options.renamed, unasked=unasked)
        self.places["limits", None] = [(x.sheet, x.capacity) for x in self.groupings]

    def _want(self, key: _Key, places: list[Place]) -> None:
        found = self.places.get(key, []) + [place for place in places if place not in self.taken]
        is_given = key[0] in self.options.given or (
            key[0] == "capacities" and isinstance(self.options.capacities, float | int)
        )
        if self.options.replaces:
            for sheet, name in found:
                sheet.used.add(sheet.titles[name])
            order = list(self.agents.rows | self.jobs.rows)
            found = [] if is_given else sorted(found, key=lambda place: order.index(place[0]))[:1]
        elif found and is_given and key[0] == "capacities":
            raise given_twice("capacities", found[0][0].titles[found[0][1]])
        self.places[key] = found

    def _want_cost(self, place: Place) -> None:
        sheet, name = place
        kind, ending = feature_of(name)
        weights = [resource.weight for resource in self.resources]
        if not kind.endswith("_cost") or name in weights:
            return
        resource = _resource(ending, weights) if kind == "overload_cost" else None
        if resource == -1:
            sheet.use(name)
            self.account.doubts.append(
                f"the column {sheet.titles[name]!r} names no resource: ignored"
            )
        elif resource is not None or any(map(str.strip, sheet.columns[name])):
            self._want((f"{kind}s", resource), [place])

    def parse(self, others: Sequence[Cells]) -> list[Numbers]:
        """Parse these columns and `others`, since a file has one decimal mark; return `others`."""
        places = list(dict.fromkeys(place for found in self.places.values() for place in found))
        parsed = parse([*others, *(sheet.cells(name) for sheet, name in places)])
        self.parsed = dict(zip(places, parsed[len(others) :], strict=True))
        return parsed[: len(others)]

    def _each(self, argument: str, resource: int | None, default: float) -> Array:
        """Return each agent's or job's number. Integers stay exact."""
        axis = self.jobs if argument in ("unassigned", "copies") else self.agents
        places = self.places.get((argument, resource), [])
        numbers = axis.gathered({place: self.parsed[place] for place in places})
        is_negative = (numbers.floats < 0) & (argument != "unassigned")
        cure = "; write inf for an endless stock" * (argument == "agent_copies")
        faults = {f"the number cannot be negative{cure}": is_negative}
        if argument == "opening_costs":
            faults["an opening cost must be finite"] = np.isinf(numbers.floats)
        if argument.endswith("copies") and places:
            is_whole = np.rint(numbers.floats) == numbers.floats
            faults["a count must be a whole number, and not blank"] = ~is_whole
        for cause, bad in faults.items():
            if bad.any():
                raise InvalidInputError(f"{numbers.where(int(bad.argmax()))}: {cause}")
        numbers = numbers._replace(floats=np.nan_to_num(numbers.floats, True, default, inf, -inf))
        return numbers.values(np.arange(len(axis.labels)))

    def capacities(self) -> Array:
        """Return the capacities, by resource and agent."""
        given = self.options.capacities
        common = given if isinstance(given, float | int) else np.nan
        rows = np.array([self._each("capacities", r, common) for r in range(len(self.resources))])
        if np.isnan(rows).any():
            raise self._no_capacity(*np.argwhere(np.isnan(rows))[0])
        return rows

    def _no_capacity(self, r: int, i: int) -> InvalidInputError:
        agent, column = self.agents.labels[i], self.resources[r].capacity
        cure = f"give it in a column {column!r}, or in a table of capacities"
        spelled = folded(str(agent))
        if alike := [x for x in self.agents.labels if x != agent and folded(str(x)) == spelled]:
            cure = f"it is spelled {agent!a} among the pairs, but {alike[0]!a} among the capacities"
        elif not self.places["capacities", r]:
            titles = dict.fromkeys(x for sheet in self.agents.rows for x in sheet.titles.values())
            cure += (
                f", or give capacities= (--capacities) as a number or a file; the columns are "
                f"{listed(titles)}: {naming_hint('capacity')}"
            )
        rows = [x.where(int((k == i).argmax())) for x, k in self.agents.rows.items() if i in k]
        place = f"{rows[0]}: " if rows else ""
        return InvalidInputError(f"{place}the agent {agent!r} has no capacity: {cure}")

    def arguments(self, sense: Sense, resource_labels: Labels | None = None) -> dict[str, Any]:
        """Return the arguments of `Instance` other than values, weights and capacities."""
        resources = range(len(self.resources))
        own: dict[str, Any] = {
            "unassigned": self._each("unassigned", None, inf if sense == "min" else -inf),
            "min_jobs": self._each("min_jobs", None, 0),
            "max_jobs": self._each("max_jobs", None, inf),
            "min_loads": [self._each("min_loads", r, 0) for r in resources],
        }
        if not np.isnan(opening := self._each("opening_costs", None, np.nan)).all():
            if blank := list(compress(self.agents.labels, np.isnan(opening))):
                raise InvalidInputError(
                    f"opening_cost is blank for agent {some(blank)}: give 0 or more, or "
                    f"{ignoring_hint('opening_cost')}"
                )
            own["opening_costs"] = opening
        keys = [r if ("overload_costs", r) in self.places else None for r in resources]
        overload = np.array([self._each("overload_costs", r, inf) for r in keys])
        if np.isfinite(overload).any():
            own["overload_costs"] = overload
        own |= group_arguments(self.jobs, self.taken, self.options, self.account.doubts)
        given = self.options.given
        own = own | dict(given) if self.options.replaces else with_given(own, given)
        if self.groupings:
            own["limits"] = [
                limit_of(x, self.parsed[x.sheet, x.capacity], self.agents, resource_labels)
                for x in self.groupings
            ] + list(own.get("limits", ()))
        self.account.jobs, self.account.agents = str(self.jobs), str(self.agents)
        self.account.job_title = next((x.titles.get("job") for x in self.jobs.rows), None)
        if used := dict.fromkeys(sheet.titles[name] for sheet, name in (*self.taken, *self.parsed)):
            self.account.notes.append(f"numbers from {listed(used)}")
        labels = {"agents": self.agents.labels, "jobs": self.jobs.labels}
        return own | labels | {"sense": sense, "resources": resource_labels}

    def replicated(self, instance: Instance, *, apart: bool = True) -> Instance:
        """Return an instance with its jobs and agents repeated, if the tables count them."""
        of_jobs, of_agents = (self.places[name, None] for name in ("copies", "agent_copies"))
        if not of_jobs and not of_agents:
            return instance
        copies, agents = self._each("copies", None, 1), self._each("agent_copies", None, 1)
        # An endless stock needs no more than an agent for each job.
        more = {"agents": np.where(np.isinf(agents), copies.sum(), agents)} if of_agents else {}
        is_quantity = any(x.titles[name].casefold() != "copies" for x, name in of_jobs)
        return replicate(instance, copies, apart=apart and not is_quantity, **more)


def _resource(ending: str, weights: list[str]) -> int | None:
    """Return the resource that a column's ending names: None for all, and -1 for none."""
    endings = [name.removeprefix("weight_") if name != "weight" else "" for name in weights]
    for names in (endings, weights, [f"{name}s" for name in weights]):
        if ending and ending in names:
            return names.index(ending)
    stem, *stems = (split_unit(f"of_{x}")[0] for x in (ending, *endings))
    if stem == "of":
        return None
    return stems.index(stem) if stems.count(stem) == 1 else -1


def given_twice(argument: str, title: str) -> InvalidInputError:
    """Return the error for an argument that competes with a column."""
    return InvalidInputError(
        f"the column {title!r} gives the {argument} already: leave out {argument}=, or the column"
    )


def with_given(own: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `Instance` that a file has, and those given to `read`."""
    if twice := [name for name in given if name in own]:
        option = twice[0].replace("_", "-")
        raise InvalidInputError(
            f"the file gives {twice[0]} already: leave out {twice[0]}= (--{option})"
        )
    return {**own, **given}
