"""What the rules write into: sums, gates and groups over an instance's pairs, in its own units."""

import math
import sys
import time
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import attrs
import numpy as np

from gapkopt.model.instance import Instance
from gapkopt.model.numbers import is_whole
from gapkopt.model.size import check_size
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array

SECONDS_AN_ENTRY = 2.5e-7
"""About how long it takes to sort, scale, bound and price entries, which cannot be broken off."""

FEW_SUMS = 64
"""So many sums more than entries are listed in full, whether or not a pair adds to them."""


@attrs.frozen(kw_only=True)
class Aim:
    """What is to be lowered of an instance. The default is all its rules, and level 0."""

    factors: Mapping[int, float] = attrs.Factory(lambda: {0: 1})
    """The objective is the levels of these priorities, each times its factor."""
    worst: Mapping[int, float] = attrs.Factory(dict)
    """For goals of the largest or the smallest sum, by position: how bad a sum may be."""
    is_soft: int | None = None
    """The sums of this goal may be worse than that, at a cost of 1 a unit."""
    limits: Collection[int] | None = None
    """Only the limits at these positions count."""
    excused: Array | None = None
    """Marks jobs that may be left out for nothing."""
    sums: Mapping[str, Array] = attrs.Factory(dict)
    """For limits and goals, by the name of their family: only these rising sums count."""
    deadline: float = attrs.field(default=math.inf, eq=False)
    """Lowering sums raises `OutOfTime` once `time.perf_counter()` is past this."""


class OutOfTime(Exception):
    """There were too many sums to lower in time."""


class Family(NamedTuple):
    """The sums of one rule. A pair adds to one of them at most."""

    name: str
    terms: Terms
    keys: Array  # for each sum: its index in the terms
    pair: Array | None  # for each entry; None if every pair adds to the sum of its agent
    owner: Array  # a position in `keys`
    weight: Array
    lower: Array | float = -np.inf  # if hard, with the tolerance
    upper: Array | float = np.inf
    rate: Array | float = np.inf  # what a unit outside costs
    measure: Literal["excess", "squares", "largest", "smallest"] = "excess"
    is_gated: bool = False  # an agent with no job is free of `lower`

    @property
    def is_soft(self) -> bool:
        """Whether some sum may leave its window, at a cost."""
        return bool(self.rate != np.inf if np.isscalar(self.rate) else np.any(self.rate != np.inf))

    @property
    def is_by_agent(self) -> bool:
        """Whether each sum is a load: that of the agent which its key names."""
        is_split = self.terms.per_agent and self.terms.job_side is None
        return is_split and (self.pair is None or bool(self.weight.min(initial=0) >= 0))


class Draft:
    """An instance on its way to the form. Costs are never negative, and values have its sense."""

    def __init__(self, instance: Instance, aim: Aim) -> None:
        self.instance, self.aim, self.pairs = instance, aim, instance.pairs
        self.sign = 1 if instance.sense == "min" else -1
        self.values: Array | None = None
        """For each pair; None for zeros."""
        self.optional, self.left_out = np.zeros((2, 0), np.int64)
        """The jobs that may be left out, and what that is worth."""
        self.resources: list[Family] = []
        """Hard limits on loads of every pair."""
        self.families: list[Family] = []
        self.ranges: list[int] = []
        """These families are a largest that is never below the smallest which follows it."""
        self.gate_costs: Array | None = None
        self.most_agents: int | None = None
        self.groups: tuple[Array, Array] | None = None
        """The members of the groups that exclude each other: each one's group, and its job."""
        self.merged: Array | None = None
        """For each job: the job of the form that it becomes part of."""

    def factor(self, priority: int = 0) -> float:
        """Return how much a level counts."""
        return self.aim.factors.get(priority, 0)

    def check_time(self, entries: int = 0) -> None:
        """Give up if the deadline has passed, or will before so many entries are put in order."""
        if time.perf_counter() + SECONDS_AN_ENTRY * entries > self.aim.deadline:
            raise OutOfTime

    def add_values(self, factor: float, numbers: Array, pair: Array | None = None) -> None:
        """Add a multiple of some numbers to the values of these pairs, or of all."""
        more = times(factor, numbers)
        if pair is not None:
            listed, more = more, np.zeros(len(self.pairs), more.dtype)
            more[pair] = listed
        self.values = more if self.values is None else _plus(self.values, more)

    def family(self, name: str, terms: Terms, *, empty: Literal["all", "one", "any"]) -> Family:
        """Return sums without a window. `empty` says which of those without a pair are wanted."""
        self.check_time()
        pair, index, weight = terms.entries(self.pairs)
        if (keys := self.aim.sums.get(name)) is not None:
            counts = np.isin(index, keys)
            pair, index, weight = pair[counts], index[counts], weight[counts]
        elif empty == "all" or terms.size <= len(index) + FEW_SUMS:
            check_size(terms.size)
            return Family(name, terms, np.arange(terms.size), pair, index, weight)
        else:
            keys = np.sort(index)
            is_new = np.ones(len(keys), bool)
            is_new[1:] = keys[1:] != keys[:-1]
            keys = keys[is_new]
            if empty == "one":
                first_empty = np.count_nonzero(keys == np.arange(len(keys)))
                keys = np.insert(keys, first_empty, first_empty)
        return Family(name, terms, keys, pair, keys.searchsorted(index), weight)


def times(factor: float, numbers: Array) -> Array:
    """Return a multiple of some numbers: exactly, if both are whole."""
    if factor == 1:
        return numbers
    if factor % 1 == 0 and numbers.dtype.kind != "f":
        fits = (_size(numbers) + 1) * abs(factor) < 2**62
        return np.asarray(numbers.astype(np.int64 if fits else object) * int(factor))
    with np.errstate(over="ignore"):
        return _finite(numbers.astype(np.float64) * factor)


def _plus(numbers: Array, others: Array) -> Array:
    kinds: type = np.int64 if _size(numbers) + _size(others) < 2**62 else object
    if not all(x.dtype.kind != "f" or is_whole(x) for x in (numbers, others)):
        with np.errstate(over="ignore"):
            return _finite(numbers.astype(np.float64) + others.astype(np.float64))
    exact = np.frompyfunc(int, 1, 1) if kinds is object else lambda x: x.astype(np.int64)
    return np.asarray(exact(numbers) + exact(others))


def _size(numbers: Array) -> float:
    return float(np.abs(numbers.astype(np.float64)).max(initial=0))


def _finite(numbers: Array) -> Array:
    return np.asarray(np.clip(numbers, -sys.float_info.max, sys.float_info.max))
