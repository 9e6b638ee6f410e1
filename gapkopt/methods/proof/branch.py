"""Depth-first branch and bound on the knapsack bound: find every way to cost at most a target.

A node is the set of pairs still alive. It raises the bound, removes the pairs whose use would
lift the bound past the target, and then branches on one pair: first the job takes it, then it
does not. The whole state lives in arrays, so the search can pause and go on later.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem, copy, pairs_of
from gapkopt.form.restrict import Restriction, fill_restriction, new_space, trimmed
from gapkopt.methods.proof.lagrange import Ascent, StepRule, ascend
from gapkopt.methods.proof.probing import probe_pairs
from gapkopt.methods.proof.propagation import ALIVE, Rules, propagate
from gapkopt.native.jit import Flags, Floats, Floats2, Ints, inline, kernel, step, view

PAUSED, FOUND, EXHAUSTED = range(3)

REVISIT = 0.4
"""A node that loses this share of its pairs is bounded again before it branches."""

SAVED_LEVELS = 64
"""How many levels keep their own multipliers for the second branch; deeper ones share."""


class Tree(NamedTuple):
    """A search in progress."""

    rule: StepRule  # of a node's ascent; the rise is a share of the distance to the target
    depth: Ints  # one number; -1 once the search is complete
    removed_at: Ints  # for each pair: the depth that removed it, or ALIVE
    branch: Ints  # for each depth: the pair its job was given
    multipliers: Floats2  # a row for each depth
    bound: Floats  # for each depth: the bound of its parent
    kept: Ints
    node: Restriction
    found: Ints


@view
def _row(tree: Tree, depth: int) -> Floats:
    return tree.multipliers[min(depth, len(tree.multipliers) - 1)]  # type: ignore[no-any-return]


@step
def _list_alive(problem: Problem, tree: Tree) -> int:
    """List the pairs alive and return their number, or -1 if a job has none."""
    count = 0
    for job in range(len(tree.found)):
        before = count
        for pair in range(problem.job_start[job], problem.job_start[job + 1]):
            tree.kept[count] = pair
            count += tree.removed_at[pair] == ALIVE
        if count == before:
            return -1
    return count


@step
def _remove_misfits(node: Problem, tree: Tree) -> int:
    """Remove the pairs that no longer fit; return their number, or -1 if a limit is lost."""
    resources, agents = node.upper.shape
    removed = 0
    for r in range(resources):
        for agent in range(agents):
            room, reachable = node.upper[r, agent], 0.0
            for pair in pairs_of(node, agent):
                reachable += node.weight[r, pair]
                if node.weight[r, pair] > room:
                    tree.removed_at[tree.node.pair_origin[pair]] = tree.depth[0]
                    removed += 1
            if room < 0 or reachable < node.lower[r, agent]:
                return -1
    return removed


@step
def _choose(node: Problem, tree: Tree, ascent: Ascent, allowance: float) -> int:
    """Remove the pairs that add over `allowance`; return one to branch on, or -1 to look anew.

    It is the most used pair of a job that the knapsacks disagree on. That job is heavy, also for
    the room that is left, and has few pairs, so that both branches change much.
    """
    chosen, highest, removed = -1, -np.inf, 0
    for job in range(len(node.job_start) - 1):
        favourite, alive, weight, filling = -1, 0, 0.0, 0.0
        for pair in range(node.job_start[job], node.job_start[job + 1]):
            if ascent.with_pair[pair] > allowance:
                tree.removed_at[tree.node.pair_origin[pair]] = tree.depth[0]
                removed += 1
                continue
            alive += 1
            load = ascent.usage[pair] * node.weight[0, pair]
            weight += load
            filling += load / (node.upper[0, node.agent[pair]] + 1e-100)
            if favourite < 0 or ascent.usage[pair] > ascent.usage[favourite]:
                favourite = pair
        if alive == 0:
            return -1
        use = ascent.usage[favourite]
        score = (use * (1 - use) + 1e-3) * (weight * filling + 1e-100) / (alive * alive)
        if alive > 1 and score > highest:
            chosen, highest = favourite, score
    return -1 if removed > REVISIT * len(node.cost) else chosen


@inline
def _descend(problem: Problem, tree: Tree, pair: int) -> None:
    """Open the branch in which a job takes `pair`."""
    depth, job = tree.depth[0], problem.job[pair]
    tree.branch[depth] = pair
    tree.bound[depth + 1] = tree.bound[depth]
    tree.depth[0] = depth + 1
    copy(_row(tree, depth + 1), _row(tree, depth))
    for other in range(problem.job_start[job], problem.job_start[job + 1]):
        if other != pair and tree.removed_at[other] == ALIVE:
            tree.removed_at[other] = depth + 1


@inline
def _backtrack(tree: Tree) -> None:
    """Close the node, and return to its parent without the pair it was given."""
    depth = tree.depth[0] = tree.depth[0] - 1
    if depth >= 0:
        for pair in range(len(tree.removed_at)):
            if tree.removed_at[pair] > depth:
                tree.removed_at[pair] = ALIVE
        tree.removed_at[tree.branch[depth]] = depth


@inline
def _copy_multipliers(tree: Tree, ascent: Ascent, jobs: int, save: np.bool_) -> None:
    """Copy the node's multipliers from the tree to the ascent, or back."""
    row = _row(tree, tree.depth[0])
    for k in range(jobs + len(ascent.step_scale)):
        place = tree.node.job_origin[k] if k < jobs else k - jobs + len(tree.found)
        if save:
            row[place] = ascent.best[k]
        else:
            ascent.best[k] = row[place]


@inline
def _record(tree: Tree, ascent: Ascent, jobs: int) -> None:
    copy(tree.found, tree.node.settled)
    for job in range(jobs):
        tree.found[tree.node.job_origin[job]] = tree.node.pair_origin[ascent.pair_of[job]]


@kernel
def explore(
    problem: Problem,
    rules: Rules | None,
    tree: Tree,
    ascent: Ascent,
    target: float,
    span: float,
    budget: int,
    stop: Flags,
) -> tuple[int, int]:
    """Search on until a solution is in `tree.found`, or the tree or the budget is used up.

    `span` is the distance from the root's bound to the target, which scales the steps.
    """
    work = 0
    while tree.depth[0] >= 0 and work < budget and not stop[0]:
        work += 100 + 3 * len(problem.cost)
        count = _list_alive(problem, tree)
        removed = -1 if count < 0 else 0
        if rules is not None and count >= 0:
            alive = tree.kept[:count]
            removed = propagate(problem, rules, alive, tree.removed_at, tree.depth[0], target)
            work += (10 + 15 * len(rules.extras.sums.resource)) * count + 5 * len(
                rules.extras.sums.rate
            )
            work += 15 * count * (len(rules.extras.sums.owner) > 0) + 4 * len(
                rules.extras.exclusions.member
            )
        if removed < 0:
            _backtrack(tree)
        if removed != 0:
            continue
        jobs, pairs, settled = fill_restriction(problem, tree.kept[:count], tree.node)
        node = trimmed(tree.node.problem, jobs, pairs)
        misfits = _remove_misfits(node, tree)
        if misfits > 0:
            continue
        if misfits < 0 or (jobs == 0 and settled > target):
            _backtrack(tree)
            continue
        _copy_multipliers(tree, ascent, jobs, np.bool_(False))
        steps, rise, memory, grow, shrink = tree.rule
        distance = target - tree.bound[tree.depth[0]]
        rise *= min(max(distance, span / 16), span)
        rule = StepRule(steps, rise, memory, grow, shrink)
        bound, cost, _, spent = ascend(node, ascent, rule, target - settled, stop)
        work += spent
        if rules is not None and jobs > 0:
            cost = np.inf  # The knapsacks do not know the rules.
        if cost < np.inf:
            _record(tree, ascent, jobs)
        if bound == -np.inf and stop[0]:
            break
        if jobs == 0 or bound > target - settled:
            _backtrack(tree)
        else:
            tree.bound[tree.depth[0]] = bound + settled
            _copy_multipliers(tree, ascent, jobs, np.bool_(True))
            work += probe_pairs(node, ascent, stop)
            pair = _choose(node, tree, ascent, target - settled - bound)
            if pair >= 0:
                _descend(problem, tree, tree.node.pair_origin[pair])
        if cost < np.inf:
            return FOUND, work
    return (EXHAUSTED if tree.depth[0] < 0 else PAUSED), work


def new_tree(problem: Problem, multipliers: Floats, bound: float, rule: StepRule) -> Tree:
    """Return a search at its root, where `multipliers` give `bound`."""
    pairs, jobs = len(problem.cost), len(problem.job_start) - 1
    rows = np.empty((min(jobs + 1, SAVED_LEVELS), len(multipliers)))
    rows[0] = multipliers
    return Tree(
        rule=rule,
        depth=np.zeros(1, np.int64),
        removed_at=np.full(pairs, ALIVE),
        branch=np.empty(jobs + 1, np.int64),
        multipliers=rows,
        bound=np.full(jobs + 2, bound),
        kept=np.empty(pairs + 1, np.int64),
        node=new_space(problem, pairs),
        found=np.empty(jobs, np.int64),
    )
