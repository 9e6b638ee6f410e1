"""Successive shortest paths: send each unit of excess to the nearest deficit.

Jobs come one at a time, each to its cheapest pair, so that no popular agent ever holds a crowd.

Dijkstra's search runs over the nodes. From a node a unit can go up to the parent if there is room,
down to a child that can spare a job, or along an exit. Prices make all these lengths non-negative.
The search ends once nothing is nearer than the nearest deficit seen, and every node that is nearer
has its price raised by the difference. That makes the path free, and keeps all lengths as they must
be.

The heap holds two items for node v: v itself, and `nodes + v` for the exits not on its list.
"""

import numpy as np

from gapkopt.methods.flow.charges import marginal
from gapkopt.methods.flow.containers import NONE, clear, link, pop, push, unlink
from gapkopt.methods.flow.exits import (
    Exits,
    drop,
    enlist,
    has_left,
    key_of,
    offer,
    reset,
)
from gapkopt.methods.flow.network import Arcs
from gapkopt.methods.flow.routing import END, SEEN, TURN, Frontier, Routing
from gapkopt.methods.flow.state import CountTree, Flow, cheapest, node_of, release, seat
from gapkopt.native.jit import Flags, Int, inline, kernel

PAIR_WORK, NODE_WORK = 2, 60
"""Nanoseconds for looking at an exit, and for taking a node through the heap."""

PAUSED, ROUTED, STUCK = range(3)


@inline
def _improves(search: Frontier, node: Int, distance: float) -> bool:
    return bool(distance < search.nearest[0] and distance < search.heap.key[node])


@inline
def _reach(
    tree: CountTree, search: Frontier, node: Int, distance: float, origin: Int, via: Int
) -> None:
    """Label a node, and at once its ancestors: a deficit seen early prunes the rest."""
    while _improves(search, node, distance):
        if search.heap.key[node] == np.inf:
            search.seen[search.marks[SEEN]] = node
            search.marks[SEEN] += 1
        search.heap.key[node], search.origin[node], search.via[node] = distance, origin, via
        if tree.excess[node] < 0:
            search.nearest[0], search.marks[END] = distance, node
            return
        push(search.heap, node)
        if tree.passed[node] >= tree.upper[node]:
            return
        origin, via, node = node, NONE, tree.parent[node]
        charge = marginal(tree.charges, origin, tree.passed[origin])
        distance += max(charge + tree.price[node] - tree.price[origin], 0.0)


@inline
def _descend(tree: CountTree, flow: Flow, search: Frontier, node: Int) -> int:
    """Reach the children that can spare a job; return how many children there are."""
    child, children = flow.children.first[node], 0
    while child >= 0:
        if tree.passed[child] > tree.lower[child]:
            saving = marginal(tree.charges, child, tree.passed[child] - 1)
            length = max(tree.price[child] - tree.price[node] - saving, 0.0)
            _reach(tree, search, child, search.heap.key[node] + length, node, NONE)
        child, children = flow.children.after[child], children + 1
    return children


@inline
def _take_listed(
    arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, search: Frontier, node: Int
) -> float:
    """Follow the exits on a node's list; return the least distance that the others can give."""
    here, price = search.heap.key[node], tree.price[node]
    for entry in range(exits.end[node] - 1, exits.start[node] - 1, -1):
        target = np.int64(flow.node_at[exits.place[entry]])
        distance = here + max(key_of(tree, flow, exits, entry) - price, 0.0)
        if _improves(search, target, distance):
            if has_left(arcs, flow, exits, node, entry):
                drop(exits, node, entry)
            else:
                _reach(tree, search, target, distance, node, np.int64(exits.pair[entry]))
    return float(here + max(exits.threshold[node] - price, 0.0))


@inline
def _take_all(arcs: Arcs, tree: CountTree, flow: Flow, search: Frontier, node: Int) -> int:
    """Follow every exit of a node; return how many there are."""
    here, item, exits = search.heap.key[node], flow.jobs.first[node], 0
    while item >= 0 and here < search.nearest[0]:
        taken = item - len(arcs.hub)
        if taken >= 0:
            hub = arcs.hub[arcs.job[taken]]
            length = max(tree.price[hub] - (arcs.cost[taken] + tree.price[node]), 0.0)
            _reach(tree, search, hub, here + length, node, taken)
        else:
            own = flow.pair_of[item]
            paid = tree.price[node] + (arcs.cost[own] if own >= 0 else 0.0)
            for pair in range(arcs.job_start[item], arcs.job_start[item + 1]):
                target = node_of(flow, pair)
                distance = here + max(arcs.cost[pair] + tree.price[target] - paid, 0.0)
                if _improves(search, target, distance) and not flow.is_taken[pair]:
                    _reach(tree, search, target, distance, node, pair)
            exits += arcs.job_start[item + 1] - arcs.job_start[item]
        item = flow.jobs.after[item]
    return exits


@inline
def _relist(arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, node: Int) -> int:
    """Make a node's list anew; return how many exits it has."""
    reset(exits, node, np.inf)
    job, count = flow.jobs.first[node], 0
    while job >= 0:
        count += enlist(arcs, tree, flow, exits, node, job)
        job = flow.jobs.after[job]
    return count


@inline
def _explore(arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, search: Frontier) -> int:
    """Settle all that is nearer than the nearest deficit; return the work."""
    heap, nodes, work = search.heap, len(tree.parent), 0
    while heap.size[0] and heap.key[heap.items[0]] < search.nearest[0]:
        item = pop(heap)
        node = item % nodes
        if item == node:
            work += NODE_WORK + 4 * PAIR_WORK * _descend(tree, flow, search, node)
        else:
            work += 2 * PAIR_WORK * _relist(arcs, tree, flow, exits, node)
        if flow.jobs.first[node] < 0:
            continue
        rest = _take_listed(arcs, tree, flow, exits, search, node)
        work += PAIR_WORK * (exits.end[node] - exits.start[node])
        if item != node and rest <= heap.key[item]:  # A new list would get no further.
            work += PAIR_WORK * _take_all(arcs, tree, flow, search, node)
        elif rest < search.nearest[0]:
            heap.key[nodes + node] = rest
            push(heap, nodes + node)
    return work


@inline
def _reprice(tree: CountTree, search: Frontier) -> None:
    """Raise the prices of the settled nodes, and wipe the labels."""
    for k in range(search.marks[SEEN]):
        node = search.seen[k]
        tree.price[node] += max(search.nearest[0] - search.heap.key[node], 0.0)
        search.heap.key[node] = np.inf
    clear(search.heap)
    search.marks[SEEN] = 0


@inline
def _arrive(arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, node: Int, item: Int) -> int:
    """Keep a node's list true after an item has come to it; return the work."""
    if flow.jobs.after[item] < 0:
        reset(exits, node, -np.inf)
    elif exits.threshold[node] > -np.inf:
        return PAIR_WORK * enlist(arcs, tree, flow, exits, node, item)
    return 0


@inline
def _move(arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, origin: Int, pair: Int) -> int:
    """Take an exit: move a job to a pair, or take or give up a hub's arc. Return the work."""
    job, item = np.int64(arcs.job[pair]), len(arcs.hub) + pair
    if arcs.hub[job] < 0:
        unlink(flow.jobs, origin, job)
        return _arrive(arcs, tree, flow, exits, seat(tree, flow, job, pair), job)
    flow.is_taken[pair] = not flow.is_taken[pair]
    if flow.is_taken[pair]:
        link(flow.jobs, node_of(flow, pair), item)
        return _arrive(arcs, tree, flow, exits, node_of(flow, pair), item)
    unlink(flow.jobs, origin, item)
    offer(tree, flow, exits, arcs.hub[job], pair, flow.place[pair], arcs.cost[pair])
    return 0


@inline
def _augment(arcs: Arcs, tree: CountTree, flow: Flow, exits: Exits, search: Frontier) -> int:
    """Send one unit along the path, working back from its end; return the work."""
    node, work = search.marks[END], NODE_WORK
    tree.excess[node] += 1
    while search.origin[node] >= 0:
        origin, pair = search.origin[node], search.via[node]
        if pair >= 0:
            work += _move(arcs, tree, flow, exits, origin, pair)
        elif tree.parent[origin] == node:
            tree.passed[origin] += 1
        else:
            tree.passed[node] -= 1
        release(tree, flow, node)
        node, work = origin, work + NODE_WORK
    tree.excess[node] -= 1
    release(tree, flow, node)
    return work


@kernel
def route(routing: Routing, room: float, budget: int, stop: Flags) -> tuple[int, int]:
    """Place the jobs one by one, then route each node's excess; return how it ended.

    The work is returned too. It is stuck once the paths together would be as long as `room`. The
    dual bound has then risen by that, or if there is no end to the room, the nodes that have a
    distance hold more than they can pass on.
    """
    arcs, tree, flow, exits, search, _ = routing
    jobs, work = len(flow.pair_of), 0
    while search.marks[TURN] < jobs + flow.fixed:
        if work >= budget or stop[0]:
            return PAUSED, work
        turn = search.marks[TURN]
        source = turn - jobs
        if turn < jobs:
            if arcs.hub[turn] >= 0 or arcs.job_start[turn] == arcs.job_start[turn + 1]:
                search.marks[TURN] += 1
                continue
            pair = cheapest(arcs, tree, flow, turn)
            source = node_of(flow, pair)
            work += PAIR_WORK * (arcs.job_start[turn + 1] - arcs.job_start[turn])
            work += _arrive(arcs, tree, flow, exits, seat(tree, flow, turn, pair), turn)
            tree.excess[source] += 1
        if tree.excess[source] > 0:
            search.nearest[0], search.marks[END] = room, NONE
            _reach(tree, search, source, 0.0, NONE, NONE)
            work += _explore(arcs, tree, flow, exits, search)
            if search.nearest[0] < np.inf:
                _reprice(tree, search)
            if search.marks[END] < 0:
                return STUCK, work
            room -= search.nearest[0]
            work += _augment(arcs, tree, flow, exits, search)
        if turn < jobs or tree.excess[source] <= 0:
            search.marks[TURN] += 1
    return ROUTED, work
