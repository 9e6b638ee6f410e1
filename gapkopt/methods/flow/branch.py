"""Branch and bound on which agents are open, depth first, with one flow for all its nodes.

A free agent may have any count up to its limit, at no opening cost. An open one must have its
quorum, and a closed one has no jobs. From node to node the flow only mends what the new limits
upset, which takes a few paths. The agent to branch on is chosen by pseudo-costs: what opening and
closing it have cost so far, for each job that they moved. An agent of which that is not known is
first probed: both choices are routed, and taken back. That makes the tree several times smaller.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Gates
from gapkopt.methods.flow.bound import dual_bound
from gapkopt.methods.flow.charges import best_count, least_charge
from gapkopt.methods.flow.paths import PAIR_WORK, PAUSED, ROUTED, STUCK, route
from gapkopt.methods.flow.routing import TURN, Routing
from gapkopt.methods.flow.state import CountTree
from gapkopt.native.jit import (
    EPSILON,
    Flags,
    Floats,
    Floats2,
    Floats3,
    Int,
    Ints,
    Ints2,
    inline,
    kernel,
)

CLOSED, OPEN, FREE = range(3)
FOUND, ENDED = STUCK + 1, STUCK + 2

JOB_WORK, NODE_WORK = 3, 40
"""Nanoseconds at each node of the tree, for each job and each node of the network."""


class Quorums(NamedTuple):
    """The limits of the nodes, as in `Network`."""

    gate: Ints
    lower: Ints
    quorum: Ints
    upper: Ints
    gates: Gates


class Branching(NamedTuple):
    """The way from the root to the present node, and what has been learnt."""

    status: Ints  # by agent
    moved: Ints2  # [status, agent]: about how many jobs that choice would move, or did
    agent: Ints  # by depth: the agent that was branched on
    is_last: Flags  # by depth: its other status has been tried
    cost: Floats  # by depth: that of the flow before
    marks: Ints  # at DEPTH and PROBING
    bound: Floats  # one number: the least bound of a leaf, or -inf if they are not computed
    gained: Floats2  # [status, agent]: the sum of the rises in cost a job
    tried: Floats2
    leap: float  # if finite, there are no probes, and a first choice fails if it costs more


DEPTH, PROBING = range(2)
"""The choices made; whether the last of them is a probe."""


@inline
def _limit(tree: CountTree, node: Int, lower: Int, upper: Int) -> None:
    """Give a node new limits, and the nearest count that its price calls for."""
    parent, old = tree.parent[node], tree.passed[node]
    rise = tree.price[node] - tree.price[parent]
    noise = 1e-300 + 8 * EPSILON * (abs(tree.price[node]) + abs(tree.price[parent]))
    fewest = best_count(tree.charges, node, lower, upper, rise - noise)
    count = min(max(old, fewest), best_count(tree.charges, node, lower, upper, rise + noise))
    tree.lower[node], tree.upper[node], tree.passed[node] = lower, upper, count
    tree.excess[node] -= count - old
    tree.excess[parent] += count - old


@inline
def _obey(routing: Routing, quorums: Quorums, status: Ints) -> float:
    """Set the limits that the agents' status calls for; return what the gates cost, or inf."""
    tree, cost, opened = routing.tree, 0.0, 0
    for node, agent in enumerate(quorums.gate):
        if agent >= 0:
            lower = quorums.quorum[node] if status[agent] == OPEN else quorums.lower[node]
            upper = 0 if status[agent] == CLOSED else quorums.upper[node]
            if lower > upper:
                return np.inf
            if lower != tree.lower[node] or upper != tree.upper[node]:
                _limit(tree, node, lower, upper)
            if node == agent and status[agent] == OPEN:
                cost, opened = (
                    cost + quorums.gates.cost[agent],
                    opened + quorums.gates.counts[agent],
                )
    marks, sink_price = routing.search.marks, tree.price[tree.sink]
    marks[TURN] = len(routing.arcs.hub)
    for node in range(len(tree.price)):  # Prices only rise, and would lose their last digits.
        tree.price[node] -= sink_price
        routing.exits.threshold[node] -= sink_price
    return cost if opened <= quorums.gates.most else np.inf


@inline
def _cost(routing: Routing) -> float:
    """Return what a flow costs, with each excess at its price: no solution costs less."""
    arcs, tree, flow, total = routing.arcs, routing.tree, routing.flow, 0.0
    for pair in flow.pair_of:
        total += arcs.cost[pair] if pair >= 0 else 0.0
    for arc in range(len(arcs.cost) * (arcs.hub[-1] >= 0)):
        total += arcs.cost[arc] * flow.is_taken[arc]
    for node in range(flow.fixed):
        total += tree.excess[node] * tree.price[node]
    for node in range(len(tree.charges.start) - 1):
        total += least_charge(tree.charges, node, tree.passed[node])
    return total


@inline
def _guess(branching: Branching, status: Int, agent: Int) -> float:
    """Return how much a choice is likely to raise the cost."""
    each = (branching.gained[status, agent] + 1e-100) / max(branching.tried[status, agent], 1)
    return float(max(branching.moved[status, agent], 1) * each)


@inline
def _needs_probe(branching: Branching, agent: Int) -> bool:
    tried = min(branching.tried[CLOSED, agent], branching.tried[OPEN, agent])
    return bool(tried == 0 and branching.leap == np.inf)


@inline
def _choose(tree: CountTree, quorums: Quorums, branching: Branching) -> int:
    """Return the free agent to branch on, or -1 if the flow keeps and pays for all rules."""
    status, moved, gates, used = branching.status, branching.moved, quorums.gates, 0
    for agent in range(len(status)):
        used += gates.counts[agent] and tree.passed[agent] > 0
        if status[agent] == FREE:
            moved[CLOSED, agent], moved[OPEN, agent] = tree.passed[agent], 0
    for node, agent in enumerate(quorums.gate):
        if agent >= 0 and status[agent] == FREE:
            moved[OPEN, agent] = max(moved[OPEN, agent], quorums.quorum[node] - tree.passed[node])
    best, most = -1, -1.0
    for agent in range(len(status)):
        is_paid = gates.cost[agent] == 0 and not (gates.counts[agent] and used > gates.most)
        if status[agent] == FREE and moved[CLOSED, agent] and (moved[OPEN, agent] or not is_paid):
            if _needs_probe(branching, agent):
                return agent
            closing = _guess(branching, CLOSED, agent)
            opening = _guess(branching, OPEN, agent) + gates.cost[agent]
            score = closing + opening + min(closing, opening)
            if score > most:
                best, most = agent, score
    return best


@inline
def _learn(branching: Branching, cost: float) -> None:
    """Note the cost that the last choice led to."""
    depth = branching.marks[DEPTH] - 1
    agent = branching.agent[depth]
    status = branching.status[agent]
    gain = max(cost - branching.cost[depth], 0.0)
    branching.gained[status, agent] += gain / max(branching.moved[status, agent], 1)
    branching.tried[status, agent] += 1


@inline
def _descend(branching: Branching, agent: Int, cost: float, opening: float) -> None:
    depth = branching.marks[DEPTH]
    branching.agent[depth], branching.is_last[depth], branching.cost[depth] = agent, False, cost
    branching.marks[DEPTH] += 1
    branching.marks[PROBING] = _needs_probe(branching, agent)
    opens = _guess(branching, OPEN, agent) + opening < _guess(branching, CLOSED, agent)
    branching.status[agent] = OPEN if opens else CLOSED


@inline
def _backtrack(branching: Branching) -> bool:
    """Go to the next node that is not below this one, or back from a probe; say if there is one."""
    for depth in range(branching.marks[DEPTH] - 1, -1, -1):
        agent = branching.agent[depth]
        if not branching.is_last[depth]:
            branching.status[agent] = OPEN + CLOSED - branching.status[agent]
            branching.is_last[depth], branching.marks[DEPTH] = True, depth + 1
            return True
        branching.status[agent] = FREE
        if branching.marks[PROBING]:
            branching.marks[PROBING], branching.marks[DEPTH] = False, depth
            return True
    branching.marks[DEPTH] = 0
    return False


@inline
def _room(least: float, cutoff: float, whole: bool) -> float:
    """Return a rise that takes a bound beyond the cutoff, whatever rounding does."""
    return float(
        np.floor(cutoff - least) + 1 if whole else 1.01 * (cutoff - least) + 1e-11 * abs(least)
    )


@kernel
def branch(
    routing: Routing,
    quorums: Quorums,
    branching: Branching,
    cutoff: float,
    budget: int,
    stop: Flags,
) -> tuple[int, float, int]:
    """Go on until the flow is a solution within the cutoff, or the tree or the budget ends.

    Return which of these, the solution's cost, and the work.
    """
    arcs, tree, flow, _, _, dual = routing
    work = 0
    while work < budget:
        paid, outcome = _obey(routing, quorums, branching.status), STUCK
        work += JOB_WORK * len(arcs.hub) + NODE_WORK * flow.fixed
        most, depth = cutoff, branching.marks[DEPTH] - 1
        if depth >= 0 and not branching.is_last[depth]:
            most = min(most, branching.cost[depth] + paid + branching.leap)
        room = _room(_cost(routing) + paid, most, dual.whole)
        if room > 0:
            outcome, steps = route(routing, room, budget - work, stop)
            work += steps
        if outcome == PAUSED:
            break
        cost = _cost(routing) if paid < np.inf else cutoff
        if depth >= 0:
            _learn(branching, cost)
        if not branching.marks[PROBING]:
            if outcome == ROUTED and cost + paid <= cutoff:
                agent = _choose(tree, quorums, branching)
                if agent < 0:
                    return FOUND, cost + paid, work
                _descend(branching, agent, cost, quorums.gates.cost[agent])
                continue
            if branching.bound[0] > -np.inf and paid < np.inf:
                bound = dual_bound(arcs, tree, flow, dual) + paid * (1 - 1e-13 * (not dual.whole))
                branching.bound[0] = min(branching.bound[0], bound)
                work += PAIR_WORK * len(arcs.cost)
        if not _backtrack(branching):
            return ENDED, 0.0, work
    return PAUSED, 0.0, work


def progress(branching: Branching) -> float:
    """Return the share of a tree that is done, if both sides of each branch are as large."""
    return float((0.5 ** (1 + np.flatnonzero(branching.is_last[: branching.marks[DEPTH]]))).sum())


def new_branching(
    status: Ints, learnt: Floats3, *, proves: bool, leap: float = np.inf
) -> Branching:
    """Return the root of a tree. `learnt` has `gained` and `tried`, which trees can share."""
    agents = len(status)
    moved, marks = np.zeros((2, agents), np.int64), np.zeros(2, np.int64)
    way = np.zeros(agents, np.int64), np.zeros(agents, bool), np.zeros(agents)
    bound = np.full(1, np.inf if proves else -np.inf)
    return Branching(status, moved, *way, marks, bound, learnt[0], learnt[1], leap)
