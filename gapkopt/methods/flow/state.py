"""A flow in progress, and how it starts.

Every job placed so far sits at a node, and every node passes a count of jobs on to its parent.
Counts keep within their limits, so a node may get more than it passes on, an excess, or less, a
deficit. The sink asks for all jobs. Each node has a price, and two things always hold:

- a job sits where its cost plus the node's price is least;
- a node's price exceeds its parent's by no more than one more job would be charged, if there is
  room for one, and by no less than one fewer would save, if one can be spared.

So the flow is optimal once all jobs are placed and no excess is left.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions, members_of
from gapkopt.form.problem import Problem
from gapkopt.methods.flow.containers import Lists, link, new_lists, unlink
from gapkopt.methods.flow.network import Network, Overloads
from gapkopt.native.jit import Floats, Indices, Int, Ints, inline, kernel


class Tree(NamedTuple):
    """The network's nodes, then those that are lent to the slots of apart groups."""

    parent: Ints
    lower: Ints
    upper: Ints
    passed: Ints  # the count that it passes on
    excess: Ints
    price: Floats
    overloads: Overloads


class Flow(NamedTuple):
    """Where the jobs are. A pair's place is a node of the network, or a group's slot."""

    place: Indices  # by pair
    node_at: Indices  # by place; a slot without a node of its own stands for its parent
    place_of: Ints  # by node
    pair_of: Ints
    jobs: Lists  # by node
    children: Lists  # by node; one more list holds the nodes not in use
    fixed: int  # the number of the network's nodes


@inline
def marginal(overloads: Overloads, node: Int, count: Int) -> float:
    """Return what a node is charged for one more job than `count`."""
    charge = 0.0
    if node < overloads.rate.shape[1]:
        for r in range(len(overloads.rate)):
            weight = overloads.weight[r, node]
            over = weight * (count + 1) - overloads.soft[r, node]
            charge += overloads.rate[r, node] * min(max(over, 0.0), weight)
    return charge


@inline
def node_of(flow: Flow, pair: Int) -> Int:
    """Return the node whose price a pair pays."""
    return np.int64(flow.node_at[flow.place[pair]])


@inline
def seat(tree: Tree, flow: Flow, job: Int, pair: Int) -> Int:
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
def release(tree: Tree, flow: Flow, node: Int) -> None:
    """Take back the node of a group's slot, if that is empty."""
    if node >= flow.fixed and flow.jobs.first[node] < 0:
        unlink(flow.children, tree.parent[node], node)
        link(flow.children, len(tree.parent), node)
        flow.node_at[flow.place_of[node]] = tree.parent[node]


@inline
def _welcome(tree: Tree, node: Int) -> int:
    """Return 1 if one more job here reaches the sink for free, 2 if a nearer deficit, or 0."""
    while tree.excess[node] >= 0:
        parent, count = tree.parent[node], tree.passed[node]
        if count >= tree.upper[node]:
            return 0
        if marginal(tree.overloads, node, count) + tree.price[parent] > tree.price[node]:
            return 0
        node = parent
    return 1 if tree.parent[node] == node else 2


@inline
def cheapest(problem: Problem, tree: Tree, flow: Flow, job: Int) -> int:
    """Return a job's cheapest pair at the present prices, and of several the most welcome."""
    best, least, welcome = problem.job_start[job], np.inf, 0
    for pair in range(problem.job_start[job], problem.job_start[job + 1]):
        node = node_of(flow, pair)
        priced = problem.cost[pair] + tree.price[node]
        if priced < least or (priced == least and welcome < 2 and _welcome(tree, node) > welcome):
            best, least, welcome = pair, priced, _welcome(tree, node)
    return int(best)


@kernel
def start(tree: Tree, flow: Flow) -> None:
    """Link the nodes, and set the counts that the agents' prices call for."""
    for node in range(len(tree.parent)):
        if node >= flow.fixed:
            link(flow.children, len(tree.parent), node)
        elif tree.parent[node] == node:
            tree.excess[node] -= len(flow.pair_of)
        else:
            parent = tree.parent[node]
            link(flow.children, parent, node)
            tree.passed[node] = tree.upper[node] if tree.price[node] > 0 else tree.lower[node]
            tree.excess[node] -= tree.passed[node]
            tree.excess[parent] += tree.passed[node]
            tree.price[node] += tree.price[parent]


@kernel
def number_slots(problem: Problem, exclusions: Exclusions, flow: Flow, latest: Ints) -> None:
    """Give each group a place at each real agent that it can use. `latest` has a 0 for each."""
    places = flow.fixed
    for group in range(len(exclusions.start) - 1):
        first = places
        for job in members_of(exclusions, group):
            for pair in range(problem.job_start[job], problem.job_start[job + 1]):
                agent = problem.agent[pair]
                if agent < len(latest):
                    if latest[agent] < first:
                        latest[agent], flow.node_at[places] = places, flow.place[pair]
                        places += 1
                    flow.place[pair] = latest[agent]


def new_flow(
    problem: Problem, network: Network, exclusions: Exclusions | None, agents: int, price: Floats
) -> tuple[Tree, Flow]:
    """Return the flow before any job is placed, for so many real agents and their prices."""
    jobs, fixed = len(problem.job_start) - 1, len(network.parent)
    # A path may take a node before it gives one back.
    nodes = fixed if exclusions is None else fixed + len(exclusions.member) + 2
    parent, lower, upper, count, excess, place_of = np.zeros((6, nodes), np.int64)
    parent[:fixed], lower[:fixed], upper[:fixed] = network.parent, network.lower, network.upper
    upper[fixed:] = 1
    tree = Tree(parent, lower, upper, count, excess, np.zeros(nodes), network.overloads)
    lists = new_lists(nodes, jobs), new_lists(nodes + 1, nodes)
    node_at, pair_of = np.arange(fixed, dtype=np.uint32), np.empty(jobs, np.int64)
    flow = Flow(network.node, node_at, place_of, pair_of, *lists, fixed)
    if exclusions is not None:
        slots = np.empty(min(len(problem.cost), agents * (len(exclusions.start) - 1)), np.uint32)
        flow = flow._replace(place=network.node.copy(), node_at=np.append(node_at, slots))
        number_slots(problem, exclusions, flow, np.zeros(agents, np.int64))
    tree.price[: len(price)] = price
    start(tree, flow)
    return tree, flow
