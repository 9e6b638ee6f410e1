"""Each node's shortlist of exits, which spares the search most of the pairs.

An exit moves one of a node's jobs to another pair, or along an arc out of a hub or back.
Its key is the change in cost plus the price at
the other end. A node lists its cheapest exits and keeps a threshold, below which no other's key
lies. Prices only rise, so the threshold stays true, and the search needs the other exits only once
it has come that far. This serves few jobs with many agents as well as many jobs with few.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.flow.network import Arcs
from gapkopt.methods.flow.state import CountTree, Flow, node_of
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Floats, Indices, Int, Ints, inline, step

ROOM, POWER, LEAST_ROOM = 0.17, 0.75, 8
"""A list has room for this times a power of its node's exits, plus a few. That balances reading
the list, at each visit, against making it anew once it is used up."""


class Exits(NamedTuple):
    """Node v lists the entries start[v]:end[v], and has room up to start[v + 1]."""

    start: Ints
    end: Ints
    threshold: Floats  # -inf while a node has no list
    pair: Indices
    place: Indices
    change: Floats


@inline
def key_of(tree: CountTree, flow: Flow, exits: Exits, entry: Int) -> float:
    """Return an entry's key at the present prices."""
    return float(exits.change[entry] + tree.price[flow.node_at[exits.place[entry]]])


@inline
def has_left(arcs: Arcs, flow: Flow, exits: Exits, node: Int, entry: Int) -> bool:
    """Say whether an entry's job is no longer at the node."""
    pair = exits.pair[entry]
    job = arcs.job[pair]
    if arcs.hub[job] >= 0:
        return bool(flow.is_taken[pair] == (node == arcs.hub[job]))
    return bool(node_of(flow, flow.pair_of[job]) != node)


@inline
def drop(exits: Exits, node: Int, entry: Int) -> None:
    """Overwrite an entry with the last of its list."""
    exits.end[node] -= 1
    last = exits.end[node]
    exits.pair[entry], exits.place[entry] = exits.pair[last], exits.place[last]
    exits.change[entry] = exits.change[last]


@inline
def reset(exits: Exits, node: Int, threshold: float) -> None:
    """Empty a node's list."""
    exits.end[node], exits.threshold[node] = exits.start[node], threshold


@step
def _halve(tree: CountTree, flow: Flow, exits: Exits, node: Int) -> None:
    """Lower the threshold to about the median key. Ties stay as far as they fit in half a list."""
    first, end = exits.start[node], exits.end[node]
    middle = (first + end) >> 1
    a, b = key_of(tree, flow, exits, first), key_of(tree, flow, exits, end - 1)
    median = max(min(a, b), min(max(a, b), key_of(tree, flow, exits, middle)))
    threshold = exits.threshold[node] = min(exits.threshold[node], median)
    for entry in range(end - 1, first - 1, -1):
        if key_of(tree, flow, exits, entry) > threshold:
            drop(exits, node, entry)
    for entry in range(exits.end[node] - 1, first - 1, -1):
        if exits.end[node] > middle and key_of(tree, flow, exits, entry) == threshold:
            drop(exits, node, entry)


@inline
def offer(
    tree: CountTree, flow: Flow, exits: Exits, node: Int, pair: Int, place: Int, change: float
) -> None:
    """List an exit if it lies below its node's threshold."""
    if change + tree.price[flow.node_at[place]] < exits.threshold[node]:
        entry = exits.end[node]
        exits.pair[entry], exits.place[entry], exits.change[entry] = pair, place, change
        exits.end[node] += 1
        if entry + 1 == exits.start[node + 1]:
            _halve(tree, flow, exits, node)


@step
def enlist(arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, node: Int, item: Int) -> int:
    """Offer the exits of a job, or that of a taken arc; return how many there are."""
    taken = item - len(arcs.hub)
    if taken >= 0:
        hub = int(arcs.hub[arcs.job[taken]])
        offer(tree, flow, exits, node, taken, hub, -float(arcs.cost[taken]))
        return 1
    own, threshold = flow.pair_of[item], exits.threshold[node]
    paid = arcs.cost[own] if own >= 0 else 0.0
    first, end = arcs.job_start[item], arcs.job_start[item + 1]
    for pair in range(np.uint64(first), np.uint64(end)):
        change, place = arcs.cost[pair] - paid, flow.place[pair]
        is_low = change + tree.price[flow.node_at[place]] < threshold
        if is_low and np.int64(pair) != own and not flow.is_taken[pair]:
            offer(tree, flow, exits, node, pair, place, change)
            threshold = exits.threshold[node]
    return int(end - first)


def new_exits(arcs: Arcs, tree: CountTree) -> Exits:
    """Return room for lists, with none made yet."""
    sizes, is_hub = np.diff(arcs.job_start), arcs.hub >= 0
    expected = np.maximum(tree.upper, 0) * max(sizes[~is_hub].sum() / max(len(sizes), 1), 1)
    expected[arcs.hub[is_hub]] = sizes[is_hub]
    start = starts((ROOM * expected**POWER).astype(np.int64) + LEAST_ROOM)
    pair, place = np.empty((2, start[-1]), np.uint32)
    threshold = np.full(len(expected), -np.inf)
    return Exits(start, start[:-1].copy(), threshold, pair, place, np.empty(start[-1]))
