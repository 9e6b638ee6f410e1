"""Prices on sparse rows, and the rows that stand for conflicts."""

import numpy as np

from gapkopt.form.extras import Extras, Rows, new_rows
from gapkopt.form.problem import Problem, find_pair
from gapkopt.model.ranges import owners, ranges
from gapkopt.native.jit import Floats, Ints, kernel

NOTABLE = 0.1
"""Only pairs used this much count towards a conflict, so a job has few of them."""

CROWDED = 1.02
"""A group gets a row at an agent once the agent holds more than this much of it."""


@kernel
def add_row_prices(rows: Rows, price: Floats, cost: Floats, priced: Floats) -> None:
    """Fill in each pair's cost plus its rows at their prices."""
    for pair in range(len(cost)):
        total = cost[pair]
        for entry in range(rows.start[pair], rows.start[pair + 1]):
            total += price[rows.row[entry]] * rows.factor[entry]
        priced[pair] = total


@kernel
def row_moments(rows: Rows, usage: Floats, mean: Floats, variance: Floats) -> None:
    """Add up the mean and the variance of each row's sum, given how much each pair is used."""
    for pair in range(len(usage)):
        if usage[pair] > 0:
            for entry in range(rows.start[pair], rows.start[pair + 1]):
                amount = usage[pair] * rows.factor[entry]
                mean[rows.row[entry]] += amount
                variance[rows.row[entry]] += amount * (rows.factor[entry] - amount)


@kernel
def find_pairs(problem: Problem, jobs: Ints, agents: Ints, pairs: Ints) -> None:
    """Fill in each job's pair with its agent, or -1."""
    for k in range(len(jobs)):
        pairs[k] = find_pair(problem, jobs[k], agents[k])


def crowded_places(problem: Problem, extras: Extras, usage: Floats) -> Ints:
    """Return `group * agents + agent` wherever an agent holds too much of a group."""
    conflicts, agents = extras.conflicts, problem.upper.shape[1]
    pairs = np.flatnonzero((usage > NOTABLE) & (problem.agent < extras.charges.agents))
    first = conflicts.job_start[problem.job[pairs]]
    sizes = conflicts.job_start[problem.job[pairs] + 1] - first
    pairs, group = pairs.repeat(sizes), conflicts.group[ranges(first, sizes)].astype(np.int64)
    places, place_of = np.unique(group * agents + problem.agent[pairs], return_inverse=True)
    return places[np.bincount(place_of, usage[pairs], len(places)) > CROWDED]


def with_conflict_rows(problem: Problem, extras: Extras, rows: Rows, places: Ints) -> Rows:
    """Append a row for each place: at most one job of that group at that agent."""
    group, agent = np.divmod(places, problem.upper.shape[1])
    first = extras.conflicts.start[group]
    sizes = extras.conflicts.start[group + 1] - first
    jobs = extras.conflicts.member[ranges(first, sizes)].astype(np.int64)
    pair = np.empty_like(jobs)
    find_pairs(problem, jobs, agent.repeat(sizes), pair)
    row = (len(rows.lower) + np.arange(len(places))).repeat(sizes)[pair >= 0]
    old_pair = owners(rows.start) if len(rows.lower) else np.zeros(0, np.int64)
    return new_rows(
        len(problem.cost),
        np.concatenate((old_pair, pair[pair >= 0])),
        np.concatenate((rows.row, row)),
        np.concatenate((rows.factor, np.ones(len(row)))),
        np.pad(rows.lower, (0, len(places))),
        np.pad(rows.upper, (0, len(places)), constant_values=1),
        np.pad(rows.waiver, (0, len(places)), constant_values=-1),
    )
