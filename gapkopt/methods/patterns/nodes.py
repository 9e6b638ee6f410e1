"""A node of the search: the patterns that are taken, those that are banned, and what is left."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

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
    times: int = 1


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


def take(node: Node, kinds: Kinds, pattern: Pattern, times: int = 1) -> Node | None:
    """Return the node with a pattern so many more times, or None if too little is left for it.

    The pattern gets the smallest agent of its chain that will do. That loses nothing: whatever
    that agent would hold fits a larger one.
    """
    demand, kind, first_agent = node.demand.copy(), pattern.kind, len(kinds.left_out)
    np.subtract.at(demand, pattern.jobs, times)
    if kind != LEFT_OUT:
        chain = kinds.chain
        while not demand[first_agent + kind] and kind + 1 < len(chain) and chain[kind + 1] <= kind:
            kind += 1
        if 0 < (left := int(demand[first_agent + kind])) < times:
            some = take(node, kinds, pattern, left)
            return some and take(some, kinds, pattern, times - left)
        demand[first_agent + kind] -= times
        demand[-1] -= times * (kinds.capped and len(pattern.jobs) > 0)
    if demand.min() < 0:
        return None
    taken, cost = Taken(kind, pattern.jobs, node.taken, times), node.cost + times * pattern.cost
    return Node(demand, node.bans, taken, cost, node.bound, node.depth + 1)


def ban(node: Node, pattern: Pattern) -> Node:
    """Return the node in which a pattern is not taken again."""
    return node._replace(bans=np.append(node.bans, pattern.key), depth=node.depth + 1)


def complete(grouping: Grouping, node: Node, patterns: list[Pattern]) -> Ints | None:
    """Return each job's agent in a node with more patterns, whose surplus jobs are dropped."""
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
    return agent_of


def _members(kind_of: Ints) -> list[list[int]]:
    members: list[list[int]] = [[] for _ in range(kind_of.max() + 2)]  # the last is for -1
    for member, kind in enumerate(kind_of.tolist()):
        members[kind].append(member)
    return members


def _unrolled(taken: Taken | None) -> Iterator[Taken]:
    while taken:
        yield from [taken] * taken.times
        taken = taken.before
