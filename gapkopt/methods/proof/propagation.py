"""What the extras say about a node of the tree.

The knapsack bound sees them only at fixed prices. Here they are exact: the settled jobs' loads are
charged, and the pairs that would break a row or meet a rival are removed.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.extras import Extras, below_target, entries_of, groups_of, members_of, take_rows
from gapkopt.form.problem import Problem, find_pair
from gapkopt.form.restrict import Part, keep_pairs
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import EPSILON, Floats, Floats2, Ints, inline, step
from gapkopt.prices.prices import Folded

ALIVE = 2**62

LEEWAY = 1e-13
"""Sums of floats may be off by this share, and must be off by more to break a row."""


class Rules(NamedTuple):
    """The extras of a problem in which no agent may close, and room to check them."""

    extras: Extras
    cost: Floats  # for each pair: its cost with nothing folded in
    offset: float  # a target on these costs lies this far above one on the folded costs
    load: Floats2  # (resources, agents): of the settled jobs
    peak: Floats  # for each resource: the largest of those
    least: Floats  # for each job
    settled_sum: Floats  # for each row
    reachable_sum: Floats


@inline
def _settle(problem: Problem, rules: Rules, pair: int) -> None:
    rows = rules.extras.rows
    for r in range(len(rules.load)):
        rules.load[r, problem.agent[pair]] += problem.weight[r, pair]
    first, end = entries_of(rows, pair)
    for entry in range(first, end):
        rules.settled_sum[rows.row[entry]] += rows.factor[entry]


@inline
def _is_alone(problem: Problem, alive: Ints, k: int) -> bool:
    job = problem.job[alive[k]]
    is_first = k == 0 or problem.job[alive[k - 1]] != job
    return bool(is_first and (k + 1 == len(alive) or problem.job[alive[k + 1]] != job))


@step
def _add_up(problem: Problem, rules: Rules, alive: Ints) -> None:
    """Fill in the settled jobs' loads, and the rows' sums."""
    rows = rules.extras.rows
    rules.load[:] = 0
    rules.settled_sum[:] = 0
    rules.reachable_sum[:] = 0
    for k, pair in enumerate(alive):
        first, end = entries_of(rows, pair)
        for entry in range(first, end):
            rules.reachable_sum[rows.row[entry]] += rows.factor[entry]
        if _is_alone(problem, alive, k):
            _settle(problem, rules, pair)


@inline
def _charged(rules: Rules) -> float:
    """Return the charges on the settled loads, and fill in their peaks."""
    charges, total = rules.extras.charges, 0.0
    for r in range(len(rules.load)):
        rules.peak[r] = 0.0
        for agent, load in enumerate(rules.load[r]):
            total += charges.overload[r, agent] * max(load - charges.soft[r, agent], 0.0)
            rules.peak[r] = max(rules.peak[r], load)
        total += charges.peak[r] * rules.peak[r]
    return total


@step
def _added(problem: Problem, rules: Rules, pair: int) -> tuple[float, float]:
    """Return what a pair would add to the settled jobs: its cost and overload, and to the peaks.

    Overload is convex, so several pairs add at least the sum of what each would alone.
    """
    charges, agent = rules.extras.charges, problem.agent[pair]
    own, to_peak = rules.cost[pair], 0.0
    for r in range(len(rules.load)):
        load, weight = rules.load[r, agent], problem.weight[r, pair]
        excess = min(max(load + weight - charges.soft[r, agent], 0.0), weight)
        own += charges.overload[r, agent] * excess
        to_peak += charges.peak[r] * max(load + weight - rules.peak[r], 0.0)
    return own, to_peak


@inline
def _least_cost(problem: Problem, rules: Rules, alive: Ints) -> float:
    """Fill in the least that each job adds, and return a bound on the node."""
    rules.least[:] = np.inf
    total = _charged(rules)
    for k, pair in enumerate(alive):
        own = rules.cost[pair] if _is_alone(problem, alive, k) else _added(problem, rules, pair)[0]
        rules.least[problem.job[pair]] = min(rules.least[problem.job[pair]], own)
    for least in rules.least:
        total += least
    return total


@inline
def _breaks_row(rules: Rules, pair: int) -> bool:
    rows, breaks = rules.extras.rows, False
    first, end = entries_of(rows, pair)
    for entry in range(first, end):
        row = rows.row[entry]
        breaks |= (rules.settled_sum[row] + rows.factor[entry]) * (1 - LEEWAY) > rows.upper[row]
    return breaks


@inline
def _remove_rivals(problem: Problem, rules: Rules, removed_at: Ints, pair: int, depth: int) -> int:
    job, agent, removed = problem.job[pair], problem.agent[pair], 0
    if agent < rules.extras.charges.agents:
        for group in groups_of(rules.extras.conflicts, job):
            for other in members_of(rules.extras.conflicts, group):
                theirs = -1 if other == job else find_pair(problem, other, agent)
                if theirs >= 0 and removed_at[theirs] == ALIVE:
                    removed_at[theirs] = depth
                    removed += 1
    return removed


@step
def propagate(
    problem: Problem, rules: Rules, alive: Ints, removed_at: Ints, depth: int, target: float
) -> int:
    """Remove the pairs that the rules forbid; return their number, or -1 if the node is lost."""
    rows = rules.extras.rows
    _add_up(problem, rules, alive)
    allowance = target + rules.offset - _least_cost(problem, rules, alive)
    if allowance < 0:
        return -1
    for row in range(len(rows.lower)):
        is_over = rules.settled_sum[row] * (1 - LEEWAY) > rows.upper[row]
        if is_over or rules.reachable_sum[row] * (1 + LEEWAY) < rows.lower[row]:
            return -1
    removed = 0
    for k, pair in enumerate(alive):
        if _is_alone(problem, alive, k):
            removed += _remove_rivals(problem, rules, removed_at, pair, depth)
            continue
        own, to_peak = _added(problem, rules, pair)
        if own + to_peak - rules.least[problem.job[pair]] > allowance or _breaks_row(rules, pair):
            removed_at[pair] = depth
            removed += 1
    return removed


def folded_part(
    problem: Problem, extras: Extras, folded: Folded, kept: Ints, target: float
) -> tuple[Part, Rules]:
    """Return the `kept` pairs at their folded costs, and their rules. No job is settled."""
    part, _ = keep_pairs(problem, None, kept)
    extras = extras._replace(rows=take_rows(extras.rows, kept))
    cheapest = per_job(np.minimum, part.cost, part.job_start)
    size = (
        abs(target) + abs(folded.offset) + per_job(np.maximum, abs(part.cost), part.job_start).sum()
    )
    size += (extras.charges.overload * extras.charges.soft).sum()
    rounding = float(size) * EPSILON * (8 + len(cheapest) + part.upper.size)
    upper = below_target(part, extras.charges, target - float(cheapest.sum()) + rounding)
    sums = np.empty((2, len(extras.rows.lower)))
    room = np.empty_like(upper), np.empty(len(upper)), np.empty_like(cheapest), sums[0], sums[1]
    rules = Rules(extras, part.cost, folded.offset + rounding, *room)
    settled = np.where(np.diff(part.job_start) > 0, 0, -1)
    relaxed = part._replace(cost=folded.cost[kept], upper=upper)
    return Part(relaxed, kept, np.arange(len(settled)), settled), rules
