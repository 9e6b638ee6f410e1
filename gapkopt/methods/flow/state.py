"""A flow in progress, and how it starts.

Every job placed so far sits at a node, and every node passes a count of jobs on to its parent.
Counts keep within their limits, so a node may get more than it passes on, an excess, or less, a
deficit. The sink asks for all jobs. Each node has a price, and two things always hold:

- a job sits where its cost plus the node's price is least, and of a hub's arcs those are
  taken at which that is below the hub's price, and none at which it is above;
- a node's price exceeds its parent's by no more than one more job would be charged, if there is
  room for one, and by no less than one fewer would save, if one can be spared.

So the flow is optimal once all jobs are placed and no excess is left.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions, members_of
from gapkopt.methods.flow.charges import Charges, best_count, marginal
from gapkopt.methods.flow.containers import Lists, link, new_lists, unlink
from gapkopt.methods.flow.network import Arcs, Network
from gapkopt.native.jit import Flags, Floats, Indices, Int, Ints, inline, kernel, step


class CountTree(NamedTuple):
    """The network's nodes, then those that are lent to the slots of apart groups."""

    parent: Ints
    lower: Ints
    upper: Ints
    passed: Ints  # the count that it passes on
    excess: Ints
    price: Floats
    charges: Charges
    sink: int


class Flow(NamedTuple):
    """Where the jobs are. A pair's place is a node of the network, or a group's slot."""

    place: Indices  # by pair
    node_at: Indices  # by place; a slot without a node of its own stands for its parent
    place_of: Ints  # by node
    pair_of: Ints  # -1 for a hub, and for a copy
    is_taken: Flags  # for each arc of a hub
    jobs: Lists  # by node; a hub sits at its own, and a taken arc is the item `jobs + arc`
    children: Lists  # by node; one more list holds the nodes not in use
    fixed: int  # the number of the network's nodes
    warmest: int  # the best welcome that a job can get


@inline
def node_of(flow: Flow, pair: Int) -> Int:
    """Return the node whose price a pair pays."""
    return np.int64(flow.node_at[flow.place[pair]])


@inline
def seat(tree: CountTree, flow: Flow, job: Int, pair: Int) -> Int:
    """Put a job on a pair, and return its node. An empty slot gets one, with a count of 1."""
    node, place = node_of(flow, pair), flow.place[pair]
    if node < flow.fixed <= place:
        parent, spare = node, len(tree.parent)
        node = flow.children.first[spare]
        unlink(flow.children, spare, node)
        link(flow.children, parent, node)
        flow.node_at[place], flow.place_of[node] = node, place
        tree.parent[node], tree.passed[node], tree.price[node] = parent, 1, tree.price[parent]
    flow.pair_of[job] = pair
    link(flow.jobs, node, job)
    return node


@inline
def release(tree: CountTree, flow: Flow, node: Int) -> None:
    """Take back the node of a group's slot, if that is empty."""
    if node >= flow.fixed and flow.jobs.first[node] < 0:
        unlink(flow.children, tree.parent[node], node)
        link(flow.children, len(tree.parent), node)
        flow.node_at[flow.place_of[node]] = tree.parent[node]


@inline
def _welcome(tree: CountTree, node: Int) -> int:
    """Return 1 if one more job here reaches the sink for free, 2 if a nearer deficit, or 0."""
    while tree.excess[node] >= 0:
        parent, count = tree.parent[node], tree.passed[node]
        if count >= tree.upper[node]:
            return 0
        if marginal(tree.charges, node, count) + tree.price[parent] > tree.price[node]:
            return 0
        node = parent
    return 1 if tree.parent[node] == node else 2


@inline
def cheapest(arcs: Arcs, tree: CountTree, flow: Flow, job: Int) -> int:
    """Return a job's cheapest pair at the present prices, and of several the most welcome."""
    best, least, welcome = arcs.job_start[job], np.inf, 0
    for pair in range(np.uint64(best), np.uint64(arcs.job_start[job + 1])):
        node = flow.node_at[flow.place[pair]]
        priced = arcs.cost[pair] + tree.price[node]
        if priced < least or (priced == least and welcome < flow.warmest):
            own = _welcome(tree, np.int64(node))
            if priced < least or own > welcome:
                best, least, welcome = np.int64(pair), priced, own
    return int(best)


@kernel
def start(arcs: Arcs, tree: CountTree, flow: Flow, rise: Floats) -> None:
    """Link the nodes, and set the counts and prices that follow from the agents' `rise`."""
    for node in range(len(tree.parent)):
        parent, lower, upper = tree.parent[node], tree.lower[node], tree.upper[node]
        if node >= flow.fixed:
            link(flow.children, len(tree.parent), node)
        elif parent != node:
            if lower < upper:
                link(flow.children, parent, node)
            own = rise[node] if node < len(rise) else 0.0
            tree.passed[node] = best_count(tree.charges, node, lower, upper, own)
            tree.excess[node] -= tree.passed[node]
            tree.excess[parent] += tree.passed[node]
            above = node
            while above != tree.sink:
                tree.price[node] += rise[above] if above < len(rise) else 0.0
                above = tree.parent[above]
    _start_hubs(arcs, tree, flow)


@inline
def _root(tree: CountTree, node: Int) -> Int:
    """Return the child of the sink that a node lies below."""
    while tree.parent[node] != tree.sink:
        node = tree.parent[node]
    return node


@step
def _start_hubs(arcs: Arcs, tree: CountTree, flow: Flow) -> None:
    """Seat the hubs. All those of one job's copies get the price of their cheapest arc."""
    for job, hub in enumerate(arcs.hub):
        if hub >= 0:
            link(flow.jobs, hub, job)
            tree.price[hub] = np.inf
    for job, hub in enumerate(arcs.hub):
        if hub >= 0:
            least = tree.price[_root(tree, hub)]
            for pair in range(arcs.job_start[job], arcs.job_start[job + 1]):
                least = min(least, arcs.cost[pair] + tree.price[node_of(flow, pair)])
            tree.price[_root(tree, hub)] = least
    for hub in arcs.hub:
        if hub >= 0:
            tree.price[hub] = tree.price[_root(tree, hub)]


@kernel
def number_slots(arcs: Arcs, exclusions: Exclusions, flow: Flow, latest: Ints) -> None:
    """Give each group a place at each real agent that it can use. `latest` has a 0 for each."""
    places = flow.fixed
    for group in range(len(exclusions.start) - 1):
        first = places
        for job in members_of(exclusions, group):
            for pair in range(arcs.job_start[job], arcs.job_start[job + 1]):
                agent = arcs.agent[pair]
                if agent < len(latest):
                    if latest[agent] < first:
                        latest[agent], flow.node_at[places] = places, flow.place[pair]
                        places += 1
                    flow.place[pair] = latest[agent]


def new_flow(network: Network, rise: Floats) -> tuple[CountTree, Flow]:
    """Return the flow before any job is placed. `rise` is each agent's price over its parent's."""
    arcs, exclusions, fixed = network.arcs, network.exclusions, len(network.parent)
    jobs, pairs, has_hubs = len(arcs.hub), len(arcs.cost), bool((arcs.hub >= 0).any())
    # A path may take a node before it gives one back.
    nodes = fixed if exclusions is None else fixed + len(exclusions.member) + 2
    parent, lower, upper, count, excess, place_of = np.zeros((6, nodes), np.int64)
    parent[:fixed], lower[:fixed], upper[:fixed] = network.parent, network.lower, network.upper
    upper[fixed:] = 1
    excess[network.sink] = -np.count_nonzero(np.diff(arcs.job_start)[arcs.hub < 0])
    tree = CountTree(
        parent, lower, upper, count, excess, np.zeros(nodes), network.charges, network.sink
    )
    lists = new_lists(nodes, jobs + has_hubs * pairs), new_lists(nodes + 1, nodes)
    node_at, chosen = np.arange(fixed, dtype=np.uint32), (np.full(jobs, -1), np.zeros(pairs, bool))
    warmest = 2 if network.lower.max() > 0 or rise.any() or len(network.charges.rate) else 1
    flow = Flow(network.node, node_at, place_of, *chosen, *lists, fixed, warmest)
    if exclusions is not None:
        slots = np.empty(min(pairs, exclusions.agents * (len(exclusions.start) - 1)), np.uint32)
        flow = flow._replace(place=network.node.copy(), node_at=np.append(node_at, slots))
        number_slots(arcs, exclusions, flow, np.zeros(exclusions.agents, np.int64))
    start(arcs, tree, flow, rise)
    return tree, flow


def chosen_arcs(flow: Flow) -> Ints:
    """Return the arcs of the single jobs in order, and then those of the hubs."""
    return np.append(flow.pair_of[flow.pair_of >= 0], np.flatnonzero(flow.is_taken))
