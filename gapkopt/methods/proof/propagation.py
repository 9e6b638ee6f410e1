"""What the extras say about a node of the tree.

The knapsack bound sees them only at fixed prices. Here each sum is charged for the least excess
that it can still have, and the pairs that would cost too much more, or meet a rival, are removed.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import groups_of, members_of
from gapkopt.form.form import Extras, Form
from gapkopt.form.presolve import keep_pairs
from gapkopt.form.problem import Problem, find_pair
from gapkopt.form.reach import Reach, end_of_job, fill_reach, new_reach, reach_of_job
from gapkopt.form.restrict import Restriction
from gapkopt.form.sums import NONE, Sums, charge_of, count_terms, in_blocks, least_excess, term_of
from gapkopt.model.pairs import per_job
from gapkopt.native.jit import EPSILON, Floats, Int, Ints, inline, step
from gapkopt.prices.prices import Folded

ALIVE = 2**62


class Rules(NamedTuple):
    """The extras of a form without gates, and room to check them."""

    extras: Extras  # the windows are wider by what rounding can move a sum
    cost: Floats  # for each pair: its cost with nothing folded in
    offset: float  # a target on these costs lies this far above one on the folded costs
    reach: Reach
    extreme_cost: Floats  # for each extreme: the least that it costs
    rise: Floats  # for each pair: how much more than its job's best the node costs with it


@inline
def _least_charge(sums: Sums, k: Int, low: float, high: float) -> float:
    excess = least_excess(sums, k, low, high)
    return charge_of(sums, k, excess) if excess > 0 else 0.0


@inline
def _least_charges(rules: Rules) -> float:
    """Return the least that all sums cost; that is infinite if a hard one is lost."""
    sums, reach, total = rules.extras.sums, rules.reach, 0.0
    rules.extreme_cost[:] = 0
    for k, extreme in enumerate(sums.extreme):
        charge = _least_charge(sums, k, reach.lowest[k], reach.highest[k])
        if extreme == NONE:
            total += charge
        else:
            rules.extreme_cost[extreme] = max(rules.extreme_cost[extreme], charge)
    for charge in rules.extreme_cost:
        total += charge
    return total


@inline
def _added(problem: Problem, rules: Rules, pair: int) -> tuple[float, float]:
    """Return what a pair adds to the node: its cost and charges, and to an extreme.

    Charges are convex, so the pairs of several jobs add at least the sum of what each would alone.
    """
    sums, reach = rules.extras.sums, rules.reach
    own, to_extreme = rules.cost[pair], 0.0
    for term in range(count_terms(sums, pair)):
        k, factor = term_of(problem, sums, pair, term)
        low = reach.lowest[k] + (factor - reach.job_lowest[k])
        charge = _least_charge(sums, k, low, reach.highest[k] + (factor - reach.job_highest[k]))
        if sums.extreme[k] == NONE:
            own += charge - _least_charge(sums, k, reach.lowest[k], reach.highest[k])
        else:
            to_extreme = max(to_extreme, charge - rules.extreme_cost[sums.extreme[k]])
    return own, to_extreme


@inline
def _weigh_job(problem: Problem, rules: Rules, pairs: Ints) -> float:
    """Fill in the rise of a job's pairs; return the least that the job adds."""
    reach_of_job(problem, rules.extras.sums, rules.reach, pairs)
    least = np.inf
    for pair in pairs:
        own, to_extreme = _added(problem, rules, pair)
        least, rules.rise[pair] = min(least, own), own + to_extreme
    for pair in pairs:
        rules.rise[pair] -= least
    return least


@inline
def _remove_rivals(problem: Problem, rules: Rules, removed_at: Ints, pair: int, depth: int) -> int:
    exclusions, removed = rules.extras.exclusions, 0
    job, agent = problem.job[pair], problem.agent[pair]
    if agent < exclusions.agents:
        for group in groups_of(exclusions, job):
            for other in members_of(exclusions, group):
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
    fill_reach(problem, rules.extras.sums, rules.reach, alive)
    allowance = target + rules.offset - _least_charges(rules)
    first = removed = 0
    while first < len(alive) and allowance > -np.inf:
        end, pair = end_of_job(problem, alive, first), alive[first]
        if end == first + 1:
            allowance, rules.rise[pair] = allowance - rules.cost[pair], 0.0
            removed += _remove_rivals(problem, rules, removed_at, pair, depth)
        else:
            allowance -= _weigh_job(problem, rules, alive[first:end])
        first = end
    if allowance < 0:
        return -1
    for pair in alive:
        if rules.rise[pair] > allowance:
            removed_at[pair] = depth
            removed += 1
    return removed


def _within(problem: Problem, sums: Sums, allowance: float) -> Problem:
    """Return the problem with limits within which no load's charge is over the allowance."""
    with np.errstate(over="ignore"):
        width = max(allowance, 0.0) / sums.rate
    width = np.where(sums.squared, np.sqrt(width), width) * (1 + 1e-12)
    lower, upper, agents = problem.lower.copy(), problem.upper.copy(), problem.upper.shape[1]
    whole = problem.whole[sums.resource, None]
    least, most = (in_blocks(sums, x, agents) for x in (sums.lower - width, sums.upper + width))
    np.maximum.at(lower, sums.resource, np.where(whole, np.ceil(least), least))
    np.minimum.at(upper, sums.resource, np.where(whole, np.floor(most), most))
    return problem._replace(lower=lower, upper=upper)


def folded_part(form: Form, folded: Folded, kept: Ints, target: float) -> tuple[Restriction, Rules]:
    """Return the `kept` pairs at their folded costs, and their rules. No job is settled."""
    problem, extras, *_ = keep_pairs(form, kept)
    assert extras
    cheapest = per_job(np.minimum, problem.cost, problem.job_start)
    size = per_job(np.maximum, abs(problem.cost), problem.job_start).sum()
    size += abs(target) + abs(folded.offset)
    rounding = float(size) * EPSILON * (8 + len(cheapest) + len(extras.sums.rate))
    relaxed = _within(problem, extras.sums, target - float(cheapest.sum()) + rounding)
    room = (
        new_reach(extras.sums),
        np.empty(extras.sums.extreme.max(initial=NONE) + 1),
        np.empty(len(kept)),
    )
    rules = Rules(extras, problem.cost, folded.offset + rounding, *room)
    settled = np.where(np.diff(problem.job_start) > 0, 0, -1)
    relaxed = relaxed._replace(cost=folded.cost[kept])
    return Restriction(relaxed, kept, np.arange(len(settled)), settled), rules
