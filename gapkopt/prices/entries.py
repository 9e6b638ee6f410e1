"""Prices on the sparse sums, and the sums that stand for exclusions."""

import numpy as np

from gapkopt.form.exclusions import Exclusions, places_of
from gapkopt.form.problem import Problem, pairs_at
from gapkopt.form.sums import (
    Entries,
    Sums,
    columns_of,
    concatenated,
    joined,
    listed,
    new_columns,
    new_sums,
)
from gapkopt.model.ranges import ranges
from gapkopt.native.jit import Floats, Ints, kernel

NOTABLE = 0.1
"""Only pairs used this much count towards a crowd, so a job has few of them."""

CROWDED = 1.02
"""A group gets a sum at an agent once the agent holds more than this much of it."""


@kernel
def add_entry_prices(sums: Sums, price: Floats, cost: Floats, priced: Floats) -> None:
    """Fill in each pair's cost plus its entries at their prices."""
    for pair in range(len(cost)):
        total = cost[pair]
        for entry in range(sums.start[pair], sums.start[pair + 1]):
            total += price[sums.owner[entry]] * sums.factor[entry]
        priced[pair] = total


@kernel
def entry_moments(sums: Sums, usage: Floats, mean: Floats, variance: Floats) -> None:
    """Add up the mean and the variance of each sparse sum, given how much each pair is used."""
    for pair in range(len(usage)):
        if usage[pair] > 0:
            for entry in range(sums.start[pair], sums.start[pair + 1]):
                amount = usage[pair] * sums.factor[entry]
                mean[sums.owner[entry]] += amount
                variance[sums.owner[entry]] += amount * (sums.factor[entry] - amount)


def crowded_places(problem: Problem, exclusions: Exclusions, usage: Floats) -> Ints:
    """Return the places at which an agent holds too much of a group."""
    pairs, place = places_of(problem, exclusions, np.flatnonzero(usage > NOTABLE))
    places, position = np.unique(place, return_inverse=True)
    return places[np.bincount(position, usage[pairs], len(places)) > CROWDED]


def with_places(problem: Problem, exclusions: Exclusions, sums: Sums, places: Ints) -> Sums:
    """Append a sum for each place: at most one job of that group at that agent."""
    group, agent = np.divmod(places, problem.upper.shape[1])
    first = exclusions.start[group]
    sizes = exclusions.start[group + 1] - first
    pair = pairs_at(problem, exclusions.member[ranges(first, sizes)], agent.repeat(sizes))
    owner = (len(sums.lower) + np.arange(len(places))).repeat(sizes)[pair >= 0]
    more = Entries(pair[pair >= 0], owner, np.ones(len(owner)))
    entries = concatenated(listed(sums), more)
    columns = joined(columns_of(sums, slice(None)), new_columns(len(places), upper=1))
    return new_sums(sums.resource, len(problem.cost), entries, columns)
