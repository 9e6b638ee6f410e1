"""An agent's knapsack with all its capacities and its true weights, by depth-first search.

The capacities are blended into one, which every true packing keeps too. Items are tried in the
order of their profit by blended size, and a branch ends when even fractions of the items to come
cannot beat the best packing (Dantzig's bound). A search that takes too long answers with that
bound, so the profit reported is never too small.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import NO_PAIR, Problem, pairs_of
from gapkopt.methods.proof.knapsack import Knapsack
from gapkopt.native.jit import EPSILON, Flags, Floats, Floats2, Int, Ints, inline, step

NODES, LEAST_NODES = 5_000_000, 10_000
"""The nodes that the agents' searches share equally, and the least that each may visit.

With ten jobs an agent, a search takes about 100 nodes in one resource and 100,000 in three.
"""

NODE_WORK = 14

LEARNING, LEAST_SHARE = 0.3, 0.01
"""How fast a blend turns to the resources that overflow, and the least that each keeps of it."""

TINY = 1e-150
"""The least blended size, which keeps the profit by size finite."""


class Blend(NamedTuple):
    """How each agent's resources make one; any blend is valid, and a good one prunes more."""

    share: Floats2  # (resources, agents)
    unit: Floats2  # (resources, agents): a typical weight


class Packer(NamedTuple):
    """Room to search one knapsack. The blended size stands after the weights of the resources."""

    blend: Blend
    nodes: int
    is_packed: Flags  # for each pair: the latest packing of its agent holds it
    rate: Floats  # for each item: its profit by size
    weight: Floats2  # (items, resources + 1)
    size_before: Floats  # for each item: the sum over those before it
    profit_before: Floats
    smallest: Floats  # for each item: the least size from it on
    left: Floats2  # (depths, resources + 1): the room left
    gain: Floats  # for each depth: the profit so far
    path: Ints  # for each depth: the item taken
    best_path: Ints  # ends with -1


@inline
def _size(blend: Blend, agent: int, amounts: Floats, column: Int) -> float:
    """Return the blend of a column of weights or of capacities."""
    size = TINY
    for r in range(len(amounts)):
        size += blend.share[r, agent] / blend.unit[r, agent] * amounts[r, column]
    return size


@inline
def _sort(knapsack: Knapsack, rate: Floats, count: int) -> None:
    """Sort the items by falling rate, with Shell's method."""
    pair, profit, gap = knapsack.pair, knapsack.profit, count
    while gap > 1:
        gap = max(gap // 5, 1)
        for k in range(gap, count):
            held, at = (rate[k], pair[k], profit[k]), k
            while at >= gap and rate[at - gap] < held[0]:
                rate[at], pair[at], profit[at] = rate[at - gap], pair[at - gap], profit[at - gap]
                at -= gap
            rate[at], pair[at], profit[at] = held


@step
def _line_up(problem: Problem, knapsack: Knapsack, packer: Packer, agent: int, count: int) -> None:
    """Put the items in order, and sum them up along it."""
    resources = len(problem.upper)
    for k in range(count):
        size = _size(packer.blend, agent, problem.weight, knapsack.pair[k])
        packer.rate[k] = knapsack.profit[k] / size
    _sort(knapsack, packer.rate, count)
    for k in range(count):
        for r in range(resources):
            packer.weight[k, r] = problem.weight[r, knapsack.pair[k]]
        size = _size(packer.blend, agent, problem.weight, knapsack.pair[k])
        packer.weight[k, resources] = size
        packer.size_before[k + 1] = packer.size_before[k] + size
        packer.profit_before[k + 1] = packer.profit_before[k] + knapsack.profit[k]
    packer.rate[count], packer.size_before[count + 1] = 0.0, np.inf
    packer.smallest[count] = np.inf
    for k in range(count - 1, -1, -1):
        packer.smallest[k] = min(packer.smallest[k + 1], packer.weight[k, resources])


@step
def _set_room(problem: Problem, packer: Packer, agent: int, count: int, forced: Int) -> bool:
    """Set the room at the root, less a `forced` pair; say whether that fits."""
    resources, fits = len(problem.upper), True
    for r in range(resources):
        used = problem.weight[r, forced] if forced >= 0 else 0.0
        packer.left[0, r] = problem.upper[r, agent] - used
        fits &= packer.left[0, r] >= 0
    room = _size(packer.blend, agent, problem.upper, agent)
    rounding = (count + resources + 8) * (4 * EPSILON * (room + packer.size_before[count]) + TINY)
    used = _size(packer.blend, agent, problem.weight, forced) if forced >= 0 else 0.0
    packer.left[0, resources] = room - used + rounding
    return fits


@inline
def _fractional(packer: Packer, first: Int, room: float, split: Int) -> tuple[float, Int]:
    """Return Dantzig's bound on the items from `first` on, and the item that it splits.

    The look for that item starts at `split`.
    """
    before = packer.size_before
    reach = before[np.uint64(first)] + max(room, 0.0)
    while before[np.uint64(split + 1)] <= reach:
        split += 1
    while before[np.uint64(split)] > reach:
        split -= 1
    at = np.uint64(split)
    whole = packer.profit_before[at] - packer.profit_before[np.uint64(first)]
    return whole + (reach - before[at]) * packer.rate[at], split


@inline
def _take(knapsack: Knapsack, packer: Packer, depth: Int, item: Int) -> bool:
    """Write the level below `depth` as it is with the item; say whether the item fits."""
    here, below, k, least = np.uint64(depth), np.uint64(depth + 1), np.uint64(item), 0.0
    for r in range(packer.left.shape[1]):
        packer.left[below, r] = left = packer.left[here, r] - packer.weight[k, r]
        least = min(least, left)
    packer.path[here], packer.gain[below] = item, packer.gain[here] + knapsack.profit[k]
    return least >= 0


@inline
def _keep_path(packer: Packer, depth: int) -> float:
    """Record the present packing as the best, and return its profit."""
    for level in range(depth):
        packer.best_path[level] = packer.path[level]
    packer.best_path[depth] = -1
    return float(packer.gain[depth])


@step
def _search(
    knapsack: Knapsack, packer: Packer, count: int, barred: Int, best: float
) -> tuple[float, float, int]:
    """Look for a packing without the `barred` pair that beats `best`.

    Return the best profit known, a profit that no packing exceeds, and the work.
    """
    blended, depth, item = packer.left.shape[1] - 1, 0, np.int64(0)
    rounding = 4 * EPSILON * (count + 8) * packer.profit_before[count]
    most, split = _fractional(packer, item, packer.left[0, blended], item)
    for node in range(packer.nodes):
        level = np.uint64(depth)
        room = packer.left[level, blended]
        if room >= packer.smallest[np.uint64(item)]:
            to_come, split = _fractional(packer, item, room, split)
            if packer.gain[level] + to_come > best:
                depth += _take(knapsack, packer, depth, item) & (knapsack.pair[item] != barred)
                item += 1
                continue
        if packer.gain[level] > best:
            best = _keep_path(packer, depth)
        if depth == 0:
            return best, best + rounding, 20 + NODE_WORK * node
        depth -= 1
        item = packer.path[depth] + 1
    return best, most + rounding, NODE_WORK * packer.nodes


@inline
def _repack(knapsack: Knapsack, packer: Packer, count: int) -> float:
    """Start from what still fits of the latest packing, which is mostly close to the best."""
    depth = 0
    for item in range(count):
        if packer.is_packed[knapsack.pair[item]]:
            depth += _take(knapsack, packer, depth, item)
    return _keep_path(packer, depth)


@step
def adapt_blend(packer: Packer, agent: int, count: int) -> None:
    """Move the blend towards the resources that the latest fractional packing overfills."""
    share, resources, first = packer.blend.share, len(packer.blend.share), np.int64(0)
    if resources == 1:
        return
    room = packer.left[0, resources]
    _, split = _fractional(packer, first, room, first)
    rest = room - packer.size_before[split]
    part = min(rest / packer.weight[split, resources], 1.0) if split < count else 0.0
    total = 0.0
    for r in range(resources):
        load = part * packer.weight[split, r]
        for item in range(split):
            load += packer.weight[item, r]
        overflow = (load - packer.left[0, r]) / (load + packer.left[0, r] + TINY)
        share[r, agent] *= 1 + LEARNING * overflow
        total += share[r, agent]
    for r in range(resources):
        share[r, agent] = max(share[r, agent] / total, LEAST_SHARE)


@step
def pack_exactly(
    problem: Problem, knapsack: Knapsack, packer: Packer, agent: int, count: int
) -> tuple[float, float, int]:
    """Sort the first `count` items and mark the best packing found.

    Return its profit, a profit that no packing exceeds, and the work.
    """
    _line_up(problem, knapsack, packer, agent, count)
    _set_room(problem, packer, agent, count, NO_PAIR)
    best, most, work = _search(knapsack, packer, count, NO_PAIR, _repack(knapsack, packer, count))
    for pair in pairs_of(problem, agent):
        packer.is_packed[pair] = False
    knapsack.taken[:count] = False
    for item in packer.best_path:
        if item < 0:
            break
        knapsack.taken[item] = packer.is_packed[knapsack.pair[item]] = True
    return best, most, work + 50 + 40 * count


@step
def most_if_flipped(
    problem: Problem, knapsack: Knapsack, packer: Packer, agent: int, count: int, pair: Int
) -> tuple[float, int]:
    """Bound the knapsack just packed, with `pair` forced out if it is in and in if it is out.

    Return the most that the other pairs can earn, and the work.
    """
    forced = NO_PAIR if packer.is_packed[pair] else pair
    if not _set_room(problem, packer, agent, count, forced):
        return -np.inf, 10
    _, most, work = _search(knapsack, packer, count, pair, 0.0)
    return most, work + 20


def new_blend(price: Floats, typical: Floats) -> Blend:
    """Return the blend that weighs the resources by their prices."""
    worth = np.maximum(price, 0) * typical + TINY
    return Blend(np.maximum(worth / worth.sum(axis=0), LEAST_SHARE), typical)


def new_packer(problem: Problem, blend: Blend) -> Packer:
    """Return room for any knapsack of a problem or its parts; the searches adapt `blend`."""
    items = int(np.diff(problem.agent_start).max(initial=0)) + 2
    nodes = max(NODES // problem.upper.shape[1], LEAST_NODES)
    rate, size_before, profit_before, smallest, gain = np.zeros((5, items))
    weight, left = np.zeros((2, items, len(problem.upper) + 1))
    path, best_path = np.zeros((2, items), np.int64)
    is_packed = np.zeros(len(problem.cost), np.bool_)
    sums = size_before, profit_before, smallest
    return Packer(blend, nodes, is_packed, rate, weight, *sums, left, gain, path, best_path)
