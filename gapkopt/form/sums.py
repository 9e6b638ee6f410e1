"""Sums over the chosen pairs, each with a window and a price for leaving it.

Every rule about a sum is stated by the *excess*: how far the sum lies outside its window.

    hard        the excess must be 0
    linear      it costs `rate` a unit
    squared     its square costs `rate`
    extreme     of the sums that share an extreme, only the dearest linear excess is paid

The first sums are blocks, which hold each agent's load in a resource. The others are sparse.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, counting_sort
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.value import Array
from gapkopt.native.jit import Flags, Floats, Floats2, Indices, Int, Ints, inline

NONE = -1
"""The extreme of a sum that is in none, and the gate of one that has none."""


class Sums(NamedTuple):
    """Where the sums come from, and then, from `lower` on, a column with an entry for each."""

    resource: Ints  # for each block b: sum b * agents + i is agent i's load in this resource
    start: Ints  # pair e has the entries start[e]:start[e + 1]; empty if no pair has any
    owner: Indices  # for each entry: its sum
    factor: Floats  # of either sign

    lower: Floats  # infinite if there is none
    upper: Floats
    rate: Floats  # infinite if the window is hard
    squared: Flags
    extreme: Ints
    gate: Ints  # the agent that lifts `lower` by having no job
    lowest: Floats  # no solution has a lower sum
    highest: Floats
    whole: Flags  # the sum and its excess are whole numbers


BLANK = {
    "lower": -np.inf,
    "upper": np.inf,
    "rate": np.inf,
    "squared": False,
    "extreme": NONE,
    "gate": NONE,
    "lowest": -np.inf,
    "highest": np.inf,
    "whole": True,
}
"""The columns of a sum that says nothing."""

Columns = dict[str, Array]


class Entries(NamedTuple):
    """What pairs add to sparse sums, in any order."""

    pair: Ints
    owner: Ints
    factor: Floats


NO_ENTRIES = Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@inline
def entries_of(sums: Sums, pair: Int) -> tuple[int, int]:
    """Return where a pair's entries start and end."""
    if len(sums.start) == 0:
        return 0, 0
    return int(sums.start[pair]), int(sums.start[pair + 1])


@inline
def count_terms(sums: Sums, pair: Int) -> int:
    """Return how many sums a pair adds to: one in each block, and its entries."""
    first, end = entries_of(sums, pair)
    return len(sums.resource) + end - first


@inline
def term_of(problem: Problem, sums: Sums, pair: Int, k: int) -> tuple[Int, float]:
    """Return the k-th sum that a pair adds to, and how much."""
    if k < len(sums.resource):
        owner = k * problem.upper.shape[1] + np.int64(problem.agent[pair])
        return owner, problem.weight[sums.resource[k], pair]
    entry = sums.start[pair] + k - len(sums.resource)
    return np.int64(sums.owner[entry]), sums.factor[entry]


@inline
def least_excess(sums: Sums, k: Int, low: float, high: float) -> float:
    """Return the least excess of a sum that lies between `low` and `high`."""
    return float(max(low - sums.upper[k], sums.lower[k] - high, 0.0))


@inline
def charge_of(sums: Sums, k: Int, excess: float) -> float:
    """Return what an excess of a soft sum costs."""
    return float(sums.rate[k] * excess * (excess if sums.squared[k] else 1.0))


def new_columns(count: int, **given: object) -> Columns:
    """Return the columns of so many sums, blank but for those given."""
    return {name: np.full(count, given.get(name, x), type(x)) for name, x in BLANK.items()}


def columns_of(sums: Sums, chosen: Array | slice) -> Columns:
    """Return the columns of some sums."""
    return {name: getattr(sums, name)[chosen] for name in BLANK}


def joined(*parts: Columns) -> Columns:
    """Return the columns of one part after the other."""
    return {name: np.concatenate([part[name] for part in parts]) for name in BLANK}


def concatenated(*parts: Entries) -> Entries:
    """Return the entries of one part after the other."""
    return Entries._make(np.concatenate(column) for column in zip(*parts, strict=True))


def new_sums(resource: Ints, pairs: int, entries: Entries, columns: Columns) -> Sums:
    """Return sums over so many pairs. No two entries may be in the same place."""
    pair, owner, factor = entries
    start, order = np.zeros(pairs + 1 if len(pair) else 0, np.int64), np.zeros(len(pair), np.uint32)
    if len(pair):
        counting_sort(pair.astype(np.uint32), start, order)
    return Sums(resource, start, owner.astype(np.uint32)[order], factor[order], **columns)


NO_SUMS = new_sums(np.zeros(0, np.int64), 0, NO_ENTRIES, new_columns(0))


def listed(sums: Sums) -> Entries:
    """Return the entries, by pair."""
    return Entries(owners(sums.start), sums.owner.astype(np.int64), sums.factor)


def over_pairs(sums: Sums, kept: Ints) -> Sums:
    """Return the sums over the `kept` pairs."""
    if not len(sums.start):
        return sums
    sizes = sums.start[kept + 1] - sums.start[kept]
    entries = ranges(sums.start[kept], sizes)
    return sums._replace(
        start=starts(sizes), owner=sums.owner[entries], factor=sums.factor[entries]
    )


def rearranged(sums: Sums, resource: Ints, order: Ints) -> Sums:
    """Return the sums that `order` lists, the first of which are now blocks of these resources."""
    place = np.full(len(sums.lower), NONE)
    place[order] = np.arange(len(order))
    owner = place[sums.owner]
    kept = owner >= 0
    start = starts(kept)[sums.start] if kept.any() else sums.start[:0]
    entries = owner[kept].astype(np.uint32), sums.factor[kept]
    return Sums(resource, start, *entries, **columns_of(sums, order))


def in_blocks(sums: Sums, column: Array, agents: int) -> Array:
    """Return a view of a column's part for the blocks, as (blocks, agents)."""
    return column[: len(sums.resource) * agents].reshape(-1, agents)


def totals_of(sums: Sums, load: Floats2, pairs: Ints) -> Floats:
    """Return each sum over some pairs, which bring this load."""
    own = over_pairs(sums, pairs)
    totals = np.bincount(own.owner, own.factor, len(sums.lower)).astype(np.float64)
    totals[: len(sums.resource) * load.shape[1]] = load[sums.resource].ravel()
    return totals


def excesses(sums: Sums, totals: Floats, used: Flags) -> Floats:
    """Return how far each sum lies outside its window, given the agents that have jobs."""
    lower = np.where((sums.gate == NONE) | used[sums.gate], sums.lower, -np.inf)
    return np.maximum(np.maximum(totals - sums.upper, lower - totals), 0)


def widest_excesses(sums: Sums) -> Floats:
    """Return the largest excess that each sum can have."""
    return np.maximum(np.maximum(sums.highest - sums.upper, sums.lower - sums.lowest), 0)


def soft_rates(sums: Sums) -> Floats:
    """Return the rates, with 0 for the hard sums."""
    return np.where(sums.rate < np.inf, sums.rate, 0.0)


def charges(sums: Sums, excess: Floats) -> Floats:
    """Return what each sum would cost by itself."""
    return np.asarray(soft_rates(sums) * excess * np.where(sums.squared, excess, 1))


def by_extreme(sums: Sums, amounts: Floats) -> Floats:
    """Return the largest amount in each extreme, or 0. A last entry of 0 stands for none."""
    largest, members = np.zeros(sums.extreme.max(initial=NONE) + 2), sums.extreme != NONE
    np.maximum.at(largest, sums.extreme[members], amounts[members])
    return largest


def charged(sums: Sums, excess: Floats) -> float:
    """Return what all sums cost together."""
    each = charges(sums, excess)
    return float(each[sums.extreme == NONE].sum() + by_extreme(sums, each).sum())
