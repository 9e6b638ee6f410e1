"""A node of the search: the patterns that are taken, those that are banned, and what is left."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gapkopt.form.form import Form
from gapkopt.form.problem import Solution
from gapkopt.methods.patterns.kinds import Grouping, Kinds
from gapkopt.methods.patterns.pool import LEFT_OUT, Pool
from gapkopt.native.jit import Floats, Ints


class Pattern(NamedTuple):
    """A copy of a column, which outlives the pool's."""

    kind: int
    jobs: Ints  # the kind of each
    cost: float
    key: int


class Taken(NamedTuple):
    """A list of patterns, each with the kind of agent that took it."""

    kind: int
    jobs: Ints
    before: "Taken | None"


class Node(NamedTuple):
    """A part of the solutions. Costs are counted above the grouping's offset."""

    demand: Floats  # for each row: what is left
    bans: Ints  # the keys of the patterns that may not be taken any more
    taken: Taken | None = None
    cost: float = 0.0  # of the taken patterns
    bound: float = 0.0
    depth: int = 0


def pattern_at(pool: Pool, kinds: Kinds, column: int) -> Pattern:
    """Return a copy of a column."""
    entries = slice(pool.start[column], pool.start[column + 1])
    rows = pool.row[entries].astype(np.int64).repeat(pool.factor[entries].astype(np.int64))
    jobs = rows[rows < len(kinds.left_out)]
    return Pattern(int(pool.kind[column]), jobs, float(pool.cost[column]), int(pool.key[column]))


def take(node: Node, kinds: Kinds, pattern: Pattern) -> Node | None:
    """Return the node with one more pattern, or None if too little is left for it.

    The pattern gets the smallest agent of its chain that will do. That loses nothing: whatever
    that agent would hold fits a larger one.
    """
    demand, kind, first_agent = node.demand.copy(), pattern.kind, len(kinds.left_out)
    np.subtract.at(demand, pattern.jobs, 1)
    if kind != LEFT_OUT:
        chain = kinds.chain
        while not demand[first_agent + kind] and kind + 1 < len(chain) and chain[kind + 1] <= kind:
            kind += 1
        demand[first_agent + kind] -= 1
        demand[-1] -= kinds.capped and len(pattern.jobs) > 0
    if demand.min() < 0:
        return None
    taken, cost = Taken(kind, pattern.jobs, node.taken), node.cost + pattern.cost
    return Node(demand, node.bans, taken, cost, node.bound, node.depth + 1)


def ban(node: Node, pattern: Pattern) -> Node:
    """Return the node in which a pattern is not taken again."""
    return node._replace(bans=np.append(node.bans, pattern.key), depth=node.depth + 1)


def complete(
    form: Form, grouping: Grouping, node: Node, patterns: list[Pattern]
) -> Solution | None:
    """Return the solution of a node and more patterns, whose surplus jobs are dropped."""
    for pattern in patterns:
        jobs = pattern.jobs
        places = np.arange(len(jobs))
        rank = ((jobs[:, None] == jobs) & (places[:, None] > places)).sum(axis=1)
        trimmed = pattern._replace(jobs=jobs[rank < node.demand[jobs]])
        node = take(node, grouping.kinds, trimmed) or node
    if node.demand[: len(grouping.kinds.left_out)].any():
        return None
    jobs_of, agents_of = _members(grouping.job_kind), _members(grouping.agent_kind)
    agent_of = grouping.settled.copy()
    for taken in _unrolled(node.taken):
        agent = len(grouping.agent_kind) if taken.kind == LEFT_OUT else agents_of[taken.kind].pop()
        agent_of[[jobs_of[kind].pop() for kind in taken.jobs]] = agent
    problem = form.problem
    pair_of = np.flatnonzero(problem.agent == agent_of[problem.job])
    return form.evaluate(pair_of) if len(pair_of) == len(agent_of) else None


def _members(kind_of: Ints) -> list[list[int]]:
    members: list[list[int]] = [[] for _ in range(kind_of.max() + 2)]  # the last is for -1
    for member, kind in enumerate(kind_of.tolist()):
        members[kind].append(member)
    return members


def _unrolled(taken: Taken | None) -> Iterator[Taken]:
    while taken:
        yield taken
        taken = taken.before
