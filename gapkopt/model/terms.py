"""The one form of bounded sums by position: for limits, goals, loads and numbers of jobs."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gapkopt.model.labels import Labels
from gapkopt.model.pairs import Pairs, find
from gapkopt.model.ranges import looked_up, ranges
from gapkopt.model.value import Array, Value
from gapkopt.model.weights import ByPair, Own, Weights


@attrs.frozen(eq=False, slots=False, repr=False)
class PerSum(Value):
    """A number for each sum, in one of three ways.

    Without an `index`, `numbers` is (1,) for all sums, or has one for each. With one, it has a
    number for each of those rising sums, and a last for all others.
    """

    numbers: Array
    index: Array | None = None

    @property
    def is_uniform(self) -> bool:
        """Whether one number stands for all sums."""
        return len(self.numbers) == 1

    @property
    def is_dense(self) -> bool:
        """Whether `numbers` has one for each sum, and not just one."""
        return self.index is None and not self.is_uniform

    def at(self, sums: Array) -> Array:
        """Return the numbers of these sums."""
        if self.is_uniform:
            return self.numbers.repeat(len(sums))
        if self.index is None:
            return np.asarray(self.numbers[sums])
        return looked_up(self.index, self.numbers[:-1], sums, self.numbers[-1])

    def simplest(self, size: int, absent: float) -> "PerSum":
        """Return the same numbers in the one way that depends on their meaning alone."""
        if self.is_uniform:
            return PerSum(self.numbers if size else np.array([absent]))
        index = np.arange(size) if self.index is None else self.index
        numbers = self.numbers[: len(index)]
        index, numbers = index[numbers != absent], numbers[numbers != absent]
        if len(index) == size > 0 and (numbers == numbers[0]).all():
            return PerSum(numbers[:1])
        return PerSum(np.append(numbers, absent), index if len(index) else None)


LOWEST, HIGHEST = PerSum(np.array([-np.inf])), PerSum(np.array([np.inf]))


@attrs.frozen(eq=False, slots=False, repr=False)
class Side(Value):
    """How the agents, or the jobs, are split: the `group` of each, or -1, and the groups' labels.

    Groups are numbered as they first occur, and none is without members. With `each`, every agent
    or job is its own group. `noun` is what messages call a group.
    """

    group: Array
    labels: Labels
    noun: str
    each: bool = False

    def _compared(self) -> Iterable[Any]:
        return (True, None, None) if self.each else (False, self.group, tuple(self.labels))


@attrs.frozen(eq=False, slots=False, repr=False)
class Terms(Value):
    """Sums of weights over the chosen pairs: one for each group of agents and group of jobs.

    A sum's index is `agent group * shape[1] + job group`.

    Attributes
    ----------
    agent_side, job_side
        The groups, or None if that side is not split.
    least, most
        The bounds as given; infinite if absent, as for a goal.
    lower, upper
        The last sums that meet the bounds, with the tolerance.
    cost, shortfall_cost
        What a unit above `most`, and one below `least`, costs; infinite where that is hard. They
        differ only for loads, whose `cost` is the overload cost.
    scale
        If above 1, sums are added and compared in steps of `1 / scale`.
    name
        That of the `Limit` or `Goal`, if it has one.
    arguments
        The arguments of `Instance` that give `least` and `most`.
    resource, peak
        For loads only: the resource's label, and the cost of a unit of the largest load.
    """

    weights: Weights
    agent_side: Side | None = None
    job_side: Side | None = None
    least: PerSum = LOWEST
    most: PerSum = HIGHEST
    lower: PerSum = LOWEST
    upper: PerSum = HIGHEST
    cost: PerSum = HIGHEST
    shortfall_cost: PerSum = HIGHEST
    scale: int = 1
    name: str | None = None
    arguments: tuple[str, str] = ("limits", "limits")
    resource: Hashable | None = None
    peak: float = 0.0

    @property
    def job_group(self) -> Array | None:
        """The (n,) groups of the jobs, -1 for none; or None if they are not split."""
        return None if self.job_side is None else self.job_side.group

    @property
    def per_agent(self) -> bool:
        """Whether each agent has its own sums, so that `opening_costs` can free it of `least`."""
        return self.agent_side is not None and self.agent_side.each

    @property
    def per_job(self) -> bool:
        """Whether each job has its own sums."""
        return self.job_side is not None and self.job_side.each

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of groups of agents and of jobs; 1 for a side that is not split."""
        rows, columns = self.agent_side, self.job_side
        return len(rows.labels) if rows else 1, len(columns.labels) if columns else 1

    @property
    def size(self) -> int:
        """The number of sums, which may be too many to list."""
        rows, columns = self.shape
        return rows * columns

    @cached_property
    def is_soft(self) -> bool:
        """Whether some sum may pass a bound at a cost."""
        return self.cost is not HIGHEST and bool(np.isfinite(self.cost.numbers).any())

    @cached_property
    def agents(self) -> Array | None:
        """The rising agents that may add to a sum, or None for all."""
        return _members(self.weights.agents, self.agent_side)

    @cached_property
    def jobs(self) -> Array | None:
        """The rising jobs that may add to a sum, or None for all."""
        return _members(self.weights.jobs, self.job_side)

    def weights_of(self, agent: Array, job: Array, pair: Array | None = None) -> Array:
        """Return the weights of allowed pairs, whether or not they are in a sum.

        `pair`, their positions in the instance's `pairs`, may spare a search.
        """
        return self.weights.at(agent, job, pair)

    def sums_of(self, agent: Array, job: Array) -> Array:
        """Return the sum that each pair adds to, or -1."""
        if self.job_side is None:
            side = self.agent_side
            return np.zeros(len(job), np.int64) if side is None else np.asarray(side.group[agent])
        column = self.job_side.group[job]
        if self.agent_side is None:
            return np.asarray(column)
        row = self.agent_side.group[agent]
        return np.where((row < 0) | (column < 0), -1, row * self.shape[1] + column)

    def entries(self, pairs: Pairs) -> tuple[Array, Array, Array]:
        """Return the rising positions, sums and weights of the instance's `pairs` that count."""
        if isinstance(self.weights, ByPair):
            job, agent = np.divmod(self.weights.key, self.weights.m)
            pair, weights = find(pairs, agent, self.weights.m, job), self.weights.amounts
        else:
            pair = self._candidates(pairs)
            agent, job = pairs.agent[pair], pairs.job[pair]
            weights = self.weights_of(agent, job, pair)
        sums = self.sums_of(agent, job)
        counts = (sums >= 0) & (weights != 0)
        if counts.all():
            return pair, sums, weights
        return pair[counts], sums[counts], weights[counts]

    def labels_of(self, index: int) -> list[Hashable]:
        """Return the labels of a sum's groups, on the sides that are split."""
        both = zip((self.agent_side, self.job_side), divmod(index, self.shape[1]), strict=True)
        return [side.labels[g] for side, g in both if side is not None]

    def describe(self, index: int) -> str:
        """Name a sum for a message, as in "rack 'r1' with service 'web'", or "the sum"."""
        sides = filter(None, (self.agent_side, self.job_side))
        named = zip(sides, self.labels_of(index), strict=True)
        return " with ".join(f"{side.noun} {label!r}" for side, label in named) or "the sum"

    def title(self, position: int) -> str:
        """Return the name, or a default one from the position among the limits or the goals."""
        return self.name or f"{self.arguments[0].removesuffix('s')} {position}"

    def _candidates(self, pairs: Pairs) -> Array:
        """Return the pairs of `jobs`, or those of `agents` if they are fewer."""
        if self.jobs is not None:
            first = pairs.start[self.jobs]
            sizes = pairs.start[self.jobs + 1] - first
        if self.agents is not None:
            order, agent = pairs._by_agent
            wanted = self.agents.astype(agent.dtype)
            low, high = agent.searchsorted(wanted), agent.searchsorted(wanted, "right")
            if self.jobs is None or (high - low).sum() < sizes.sum():
                return np.sort(order[ranges(low, high - low)])
        return np.arange(len(pairs)) if self.jobs is None else ranges(first, sizes)

    def _compared(self) -> Iterable[Any]:
        least, weights = self.least, self.weights
        if not isinstance(weights, Own) and weights.amounts.min(initial=0) >= 0:
            least = least._with(numbers=np.where(least.numbers > 0, least.numbers, -np.inf))
        numbers = (least, -np.inf), (self.most, np.inf), (self.cost, np.inf)
        bounds = (given.simplest(self.size, absent) for given, absent in numbers)
        return self.name, weights, self.agent_side, self.job_side, *bounds


def _members(weighted: Array | None, side: Side | None) -> Array | None:
    """Return those agents or jobs with a weight that are in a group, or None for all."""
    if side is None or side.each or side.group.min(initial=0) >= 0:
        return weighted
    if weighted is None:
        return np.flatnonzero(side.group >= 0)
    return np.asarray(weighted[side.group[weighted] >= 0])
