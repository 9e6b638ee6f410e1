"""Each node's shortlist of exits, which spares the search most of the pairs.

An exit moves one of a node's jobs to another pair. Its key is the change in cost plus the price at
the other end. A node lists its cheapest exits and keeps a threshold, below which no other's key
lies. Prices only rise, so the threshold stays true, and the search needs the other exits only once
it has come that far. This serves few jobs with many agents as well as many jobs with few.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.problem import Problem
from gapkopt.methods.flow.state import Flow, Tree, node_of
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Floats, Indices, Int, Ints, inline, step

ROOM, POWER, LEAST_ROOM = 0.4, 0.75, 8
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
def key_of(tree: Tree, flow: Flow, exits: Exits, entry: Int) -> float:
    """Return an entry's key at the present prices."""
    return float(exits.change[entry] + tree.price[flow.node_at[exits.place[entry]]])


@inline
def has_left(problem: Problem, flow: Flow, exits: Exits, node: Int, entry: Int) -> bool:
    """Say whether an entry's job is no longer at the node."""
    return bool(node_of(flow, flow.pair_of[problem.job[exits.pair[entry]]]) != node)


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
def _halve(tree: Tree, flow: Flow, exits: Exits, node: Int) -> None:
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


@step
def enlist(problem: Problem, tree: Tree, flow: Flow, exits: Exits, node: Int, job: Int) -> int:
    """List those exits of a job that lie below its node's threshold; return how many it has."""
    own, threshold = flow.pair_of[job], exits.threshold[node]
    paid = problem.cost[own]
    first, end = problem.job_start[job], problem.job_start[job + 1]
    for pair in range(first, end):
        change, place = problem.cost[pair] - paid, flow.place[pair]
        if change + tree.price[flow.node_at[place]] < threshold and pair != own:
            entry = exits.end[node]
            exits.pair[entry], exits.place[entry], exits.change[entry] = pair, place, change
            exits.end[node] += 1
            if entry + 1 == exits.start[node + 1]:
                _halve(tree, flow, exits, node)
                threshold = exits.threshold[node]
    return int(end - first)


def new_exits(problem: Problem, tree: Tree) -> Exits:
    """Return room for lists, with none made yet."""
    jobs = len(problem.job_start) - 1
    expected = tree.upper * (len(problem.cost) / max(jobs, 1))
    start = starts((ROOM * expected**POWER).astype(np.int64) + LEAST_ROOM)
    pair, place = np.empty((2, start[-1]), np.uint32)
    threshold = np.full(len(expected), -np.inf)
    return Exits(start, start[:-1].copy(), threshold, pair, place, np.empty(start[-1]))
