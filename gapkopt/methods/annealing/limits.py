"""All limits of a problem in one flat list: blocks with an entry for each agent, then the rows.

Each resource has a block for its hard limits. It has another for its soft capacities, and another
for the level that stands for its peak, if it has those.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Extras
from gapkopt.form.problem import Problem
from gapkopt.form.scales import typical_factors
from gapkopt.native.jit import Flags, Floats, Ints
from gapkopt.prices.prices import Prices

DRIFT = 1e-12
"""Running sums of floats drift, so their limits are wider by this share of a typical weight."""


class Limits(NamedTuple):
    """One entry for each limit, but for the first four."""

    resource: Ints  # for each block
    peak: Floats  # for each block: the cost of its largest load
    quorums: Ints  # for each agent: its lower limits that hold only while it has a job
    clash_price: Floats  # for each agent: what two jobs that must not meet could gain there
    lower: Floats  # negative if there is none
    upper: Floats  # a run moves the levels
    overload: Floats  # the cost of a unit above `upper`
    price: Floats
    typical: Floats  # a job's usual weight
    is_hard: Flags


class _Block(NamedTuple):
    lower: Floats
    upper: Floats
    overload: Floats
    price: Floats
    typical: Floats
    is_hard: Floats


def list_limits(problem: Problem, extras: Extras | None, prices: Prices) -> Limits:
    """Return the limits of a problem."""
    resource, zero = np.arange(len(problem.upper)), np.zeros_like(problem.upper)
    peak, quorum = np.zeros(len(resource)), zero
    hard = _Block(problem.lower, problem.upper, zero, prices.price, prices.typical, zero + 1)
    blocks = [hard]
    if extras is not None:
        charges, rows, folded = extras.charges, extras.rows, prices.folded
        quorum, no_rows = charges.quorum, np.zeros(len(rows.lower))
        soft, peaked = np.flatnonzero(charges.overload.any(axis=1)), np.flatnonzero(charges.peak)
        resource = np.concatenate((resource, soft, peaked))
        peak = np.concatenate((peak, np.zeros(len(soft)), charges.peak[peaked]))
        free = hard._replace(lower=zero, price=zero, is_hard=zero)
        of_soft = free._replace(upper=charges.soft, overload=charges.overload)
        of_rows = _Block(
            rows.lower, rows.upper, no_rows, no_rows, typical_factors(rows), no_rows + 1
        )
        if folded is not None:
            of_soft = of_soft._replace(price=folded.overload_price)
            free = free._replace(price=folded.peak_price)
            of_rows = of_rows._replace(price=folded.row_price)
        hard = hard._replace(lower=np.maximum(problem.lower, quorum))
        blocks = [
            hard,
            _Block(*(t[soft] for t in of_soft)),
            _Block(*(t[peaked] for t in free)),
            of_rows,
        ]
    columns = (np.concatenate(column, axis=None) for column in zip(*blocks, strict=True))
    lower, upper, overload, price, typical, is_hard = columns
    lower = np.where(lower > 0, lower * (1 - DRIFT), -typical)
    upper += DRIFT * typical
    quorums = np.count_nonzero(quorum, axis=0).astype(np.int64)
    clash = zero[0] if prices.folded is None else prices.folded.clash_price
    return Limits(
        resource, peak, quorums, clash, lower, upper, overload, price, typical, is_hard > 0
    )


def with_levels(limits: Limits, level: Floats) -> Limits:
    """Return a copy in which the level of each resource's peak is set."""
    upper, agents = limits.upper.copy(), len(limits.quorums)
    for block in np.flatnonzero(limits.peak):
        upper[block * agents : (block + 1) * agents] = level[limits.resource[block]]
    return limits._replace(upper=upper)
