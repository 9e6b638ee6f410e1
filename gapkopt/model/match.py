"""Turn the limits, goals and capacities of an instance into `Terms`."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.labels import Locator, some
from gapkopt.model.limit import ABSENT, Bound, Limit
from gapkopt.model.match_weights import WeightMatcher
from gapkopt.model.ranges import renumbered
from gapkopt.model.summed import Grouping, Summed
from gapkopt.model.terms import HIGHEST, LOWEST, PerSum, Side, Terms
from gapkopt.model.tolerance import cancelling, edges
from gapkopt.model.value import Array
from gapkopt.model.weights import ByAgent, Own, Weights

S = TypeVar("S", bound=Summed)


def as_tuple(name: str, given: Any, kind: type[S]) -> tuple[S, ...]:
    """Return the argument `limits` or `goals` as a tuple."""
    if given is None:
        return ()
    wanted = kind.__name__
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        raise InvalidInputError(f"{name} is a {type(given).__name__}: give a list of {wanted}")
    items = tuple(given)
    for k, item in enumerate(items):
        if not isinstance(item, kind):
            raise InvalidInputError(f"{name}[{k}] is a {type(item).__name__}: give a {wanted}")
    return items


class Matcher(WeightMatcher):
    """Matches sums to one instance."""

    def match(
        self, name: str, items: tuple[Summed, ...], known: Mapping[int, Terms]
    ) -> tuple[Terms, ...]:
        """Return the terms of the limits or the goals, unless `known` by id, or name a misfit."""
        found = []
        for k, item in enumerate(items):
            try:
                found.append(known.get(id(item)) or self._terms(name, item))
            except InvalidInputError as error:
                title = "" if item.name is None else f" ({item.name!r})"
                raise InvalidInputError(f"{name}[{k}]{title}: {error}") from None
        return tuple(found)

    def loads(self, r: int, least: Array | None, overload: Array | None, peak: float) -> Terms:
        """Return the terms of one resource. `least` and `overload` are those of all resources."""
        weights = Own(self.kinds.pairs.weights[r], "weights", r, self.kinds)
        rows = (None if x is None else x.reshape(-1, self.m)[r] for x in (least, overload))
        low, cost = (None if row is None else PerSum(row) for row in rows)
        most = PerSum(self.capacities.reshape(-1, self.m)[r])
        bounds = _bounds(weights, low or LOWEST, most)
        facts: dict[str, Any] = {"resource": self.resources[r], "peak": peak}
        facts |= {"cost": cost or HIGHEST, "arguments": ("min_loads", "capacities")}
        return Terms(weights, self._each_agent, **bounds, **facts)

    def counts(self, least: Array | None, most: Array | None) -> Terms:
        """Return the terms of the numbers of jobs."""
        weights = ByAgent(np.ones(self.m, np.int64), self._each_agent.group)
        low = LOWEST if least is None else PerSum(least)
        bounds = _bounds(weights, low, HIGHEST if most is None else PerSum(most))
        return Terms(weights, self._each_agent, **bounds, arguments=("min_jobs", "max_jobs"))

    @cached_property
    def _each_agent(self) -> Side:
        return Side(np.arange(self.m), self.agents.labels, "agent", each=True)

    @cached_property
    def _each_job(self) -> Side:
        return Side(np.arange(self.n), self.jobs.labels, "job", each=True)

    def _terms(self, name: str, item: Summed) -> Terms:
        weights = self.weights(item._weights, item.resource)
        rows = (
            self._each_agent if item.per_agent else _side("agent", item._agent_groups, self.agents)
        )
        columns = self._each_job if item.per_job else _side("job", item._job_groups, self.jobs)
        if not isinstance(item, Limit):
            return Terms(weights, rows, columns, name=item.name, arguments=(name, name))
        sides = {key: side for key, side in (("agent", rows), ("job", columns)) if side}
        least, most, cost = (self._per_sum(key, getattr(item, f"_{key}"), sides) for key in ABSENT)
        bounds = _bounds(weights, least, most)
        return Terms(
            weights, rows, columns, **bounds, cost=cost, shortfall_cost=cost, name=item.name
        )

    def _per_sum(self, name: str, given: Bound | None, sides: dict[str, Side]) -> PerSum:
        if given is None:
            return LOWEST if name == "least" else HIGHEST
        shape = tuple(len(side.labels) for side in sides.values())
        if given.keys is None:
            if given.amounts.shape not in ((), shape):
                raise InvalidInputError(
                    f"{name} has shape {given.amounts.shape} but needs {shape} or one number"
                )
            return PerSum(given.amounts.reshape(-1))
        if list(sides) == ["agent"] and sides["agent"].each:
            return PerSum(given.amounts.take(self.order(name, "agents", given.keys)))
        columns: Any = [given.keys]
        if len(sides) == 2:
            if odd := [key for key in given.keys if not isinstance(key, tuple) or len(key) != 2]:
                nouns = ", ".join(side.noun for side in sides.values())
                raise InvalidInputError(f"{name} has the key {odd[0]!r:.60}: give ({nouns}) keys")
            columns = [[key[k] for key in columns[0]] for k in range(2)]
        index = np.zeros(len(given.keys), np.int64)
        for (kind, side), labels in zip(sides.items(), columns, strict=True):
            index = index * len(side.labels) + self._groups(name, kind, side, labels)
        order = np.argsort(index)
        return PerSum(np.append(given.amounts[order], ABSENT[name]), index[order])

    def _groups(self, name: str, kind: str, side: Side, labels: Any) -> Array:
        """Return the groups that a bound names."""
        own = self.agents if kind == "agent" else self.jobs
        found = (own if side.each else Locator(side.labels)).find(labels)
        if (found < 0).any():
            fault = "is unknown" if side.each else f"no {kind} has"
            raise InvalidInputError(
                f"{name} names the {side.noun} {labels[found.argmin()]!r:.60}, which {fault}: "
                f"the {kind + 's' if side.each else 'groups'} are {some(side.labels)}"
            )
        return found


def _side(kind: str, given: Grouping | None, axis: Locator) -> Side | None:
    if given is None:
        return None
    group, count = given.group, len(axis.labels)
    if given.keys is not None:
        place = axis.find(given.keys)
        if (place < 0).any():
            raise InvalidInputError(
                f"{kind}_groups names the {kind} {given.keys[place.argmin()]!r:.60}, which is "
                f"unknown: the {kind}s are {some(axis.labels)}; a plain list goes by position"
            )
        group = np.full(count, -1)
        group[place] = given.group
    elif len(group) != count:
        raise InvalidInputError(f"{kind}_groups has {len(group)} labels for {count} {kind}s")
    group, old = renumbered(group)
    labels = tuple(given.labels[g] for g in old.tolist())
    return Side(group, labels, given.noun or f"{kind} group")


def _bounds(weights: Weights, least: PerSum, most: PerSum) -> dict[str, Any]:
    """Return the fields of `Terms` that hold the bounds."""
    word = weights.word if isinstance(weights, Own) else None
    amounts = None if word == "utilization" else weights.amounts
    floor = cancelling(weights.amounts) if word in (None, "values") else 0.0
    low, high = (None if x is LOWEST or x is HIGHEST else x.numbers for x in (least, most))
    lower, upper, scale = edges(amounts, low, high, floor)
    return {
        "least": least,
        "most": most,
        "lower": least if lower is None else PerSum(lower, least.index),
        "upper": most if upper is None else PerSum(upper, most.index),
        "scale": scale,
    }
