"""All the state of one flow, with the labels of its searches."""

from typing import NamedTuple

import numpy as np

from gapkopt.methods.flow.bound import DualSum
from gapkopt.methods.flow.containers import Heap, new_heap
from gapkopt.methods.flow.exits import (
    Exits,
    new_exits,
)
from gapkopt.methods.flow.network import Arcs, Network
from gapkopt.methods.flow.state import CountTree, Flow, new_flow
from gapkopt.native.jit import Floats, Ints


class Frontier(NamedTuple):
    """The labels of one search. A node's distance is its key in the heap."""

    heap: Heap
    origin: Ints  # the node before it on the path
    via: Ints  # the pair that a job takes to get there, or -1 along the tree
    seen: Ints  # the nodes that have a distance
    marks: Ints  # at SEEN, END and TURN
    nearest: Floats  # one number: the distance of the nearest deficit so far


SEEN, END, TURN = range(3)
"""How many nodes were seen; the nearest deficit; the next job, or after them the next node."""


class Routing(NamedTuple):
    """All the state of one flow."""

    arcs: Arcs
    tree: CountTree
    flow: Flow
    exits: Exits
    search: Frontier
    dual: DualSum


def new_routing(network: Network, rise: Floats, whole: bool) -> Routing:
    """Return a flow at its start. `rise` is each agent's price over its parent's."""
    tree, flow = new_flow(network, np.rint(rise) if whole else rise)
    nodes = len(tree.parent)
    origin, via, seen = np.empty((3, nodes), np.int64)
    marks, nearest = np.zeros(3, np.int64), np.full(1, np.inf)
    search = Frontier(new_heap(2 * nodes), origin, via, seen, marks, nearest)
    dual = DualSum(np.empty(nodes), np.empty(3), whole)
    return Routing(network.arcs, tree, flow, new_exits(network.arcs, tree), search, dual)
