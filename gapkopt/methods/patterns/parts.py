"""Cut a small part out of a solution, for a tree of its own to arrange better.

A part is a few agents with their jobs, and some of the jobs left out. It grows along the patterns
of the root's solution, so that it holds what it takes to move towards that.
"""

import numpy as np
from numpy.random import Generator

from gapkopt.methods.patterns.kinds import OVERLOAD, SOFT, Grouping
from gapkopt.methods.patterns.nodes import Pattern
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Flags, Floats, Ints

RANDOM_SHARE = 0.2
"""The share of a part's agents that are drawn by their loss, not along a pattern."""


def agent_costs(grouping: Grouping, agent_of: Ints, dual: Floats) -> tuple[Floats, Floats]:
    """Return the cost of each agent's pattern in a solution, and its reduced cost."""
    kinds, agents = grouping.kinds, len(grouping.agent_kind)
    placed = agent_of < agents
    agent, job = agent_of[placed], grouping.job_kind[placed]
    family = np.searchsorted(kinds.family_start, grouping.agent_kind[agent], "right") - 1
    load = np.zeros((agents, len(kinds.whole)))
    np.add.at(load, agent, kinds.weight[family, job])
    limits, is_used = kinds.limits[grouping.agent_kind], np.bincount(agent, minlength=agents) > 0
    cost = (limits[:, OVERLOAD] * np.maximum(load - limits[:, SOFT], 0)).sum(axis=1)
    cost += np.bincount(agent, kinds.cost[family, job], agents)
    cost += is_used * kinds.opening[grouping.agent_kind]
    worth = np.bincount(agent, dual[job], agents) + is_used * dual[-1]
    return cost, cost - worth - dual[len(kinds.left_out) + grouping.agent_kind]


def choose(
    grouping: Grouping,
    agent_of: Ints,
    loss: Floats,
    guides: list[Pattern],
    size: float,
    random: Generator,
) -> tuple[Flags, Flags]:
    """Mark the agents and the jobs of a part, about `size` of them together."""
    agents = len(grouping.agent_kind)
    is_free, is_loose = np.zeros(agents + 1, np.bool_), np.zeros(len(agent_of), np.bool_)
    loss = np.maximum(loss, 0)
    odds = (loss + 0.2 * loss.mean() + 1e-100) / random.exponential(size=agents)
    seeds = np.argsort(odds).tolist()
    jobs = np.concatenate([guide.jobs for guide in guides] + [np.zeros(0, np.int64)])
    guide_of = np.repeat(np.arange(len(guides)), [len(guide.jobs) for guide in guides])
    unused = np.ones(len(guides), np.bool_)
    while seeds and is_free.sum() + is_loose.sum() < size:
        is_met = np.bincount(grouping.job_kind[is_loose], minlength=len(grouping.demand)) > 0
        touching = guide_of[is_met[jobs] & unused[guide_of]]
        if not len(touching) or random.random() < RANDOM_SHARE:
            is_free[seeds.pop()] = True
        else:
            guide = guides[picked := touching[random.integers(len(touching))]]
            unused[picked] = False
            is_free[_one_of(grouping.agent_kind == guide.kind, is_free[:agents], random)] = True
            for kind in guide.jobs.tolist():
                job = _one_of(grouping.job_kind == kind, is_loose, random)
                is_loose[job], is_free[agent_of[job]] = True, True
            is_free[agents] = False
        is_loose |= is_free[agent_of]
    return is_free[:agents], is_loose


def _one_of(is_alike: Flags, is_chosen: Flags, random: Generator) -> int:
    """Return one of some twins: one that is chosen already, if there is one."""
    twins = np.flatnonzero(is_alike)
    return int(twins[(is_chosen[twins] + random.random(len(twins))).argmax()])


def cut(
    grouping: Grouping, agent_of: Ints, cost: Floats, is_free: Flags, is_loose: Flags
) -> tuple[Grouping, Ints]:
    """Return the grouping of a part, and where its kinds of job are in the whole."""
    kinds, agents = grouping.kinds, len(grouping.agent_kind)
    job_kind, agent_kind = np.full(len(agent_of), -1), np.full(agents, -1)
    jobs, job_kind[is_loose] = np.unique(grouping.job_kind[is_loose], return_inverse=True)
    own, agent_kind[is_free] = np.unique(grouping.agent_kind[is_free], return_inverse=True)
    family = np.searchsorted(kinds.family_start, own, "right") - 1
    families, sizes = np.unique(family, return_counts=True)
    place = np.argsort(kinds.order[families], axis=1)[:, jobs]
    is_used = np.bincount(agent_of, minlength=agents + 1)[:agents] > 0
    counts = np.bincount(job_kind[is_loose]), np.bincount(agent_kind[is_free])
    demand = np.concatenate((*counts, [grouping.demand[-1] - (is_used & ~is_free).sum()]))
    part = kinds._replace(
        cost=np.ascontiguousarray(kinds.cost[np.ix_(families, jobs)]),
        weight=np.ascontiguousarray(kinds.weight[np.ix_(families, jobs)]),
        order=np.ascontiguousarray(np.argsort(place, axis=1)),
        clash=np.ascontiguousarray(kinds.clash[np.ix_(jobs, jobs)]),
        left_out=kinds.left_out[jobs],
        family_start=starts(sizes),
        chain=np.searchsorted(kinds.chain[own], kinds.chain[own]),
        opening=kinds.opening[own],
        may_idle=kinds.may_idle[own],
        limits=kinds.limits[own],
        key=kinds.key[: len(demand)],
    )
    stay_out = grouping.job_kind[~is_loose & (agent_of == agents)]
    offset = grouping.offset + float(cost[~is_free].sum() + kinds.left_out[stay_out].sum())
    costs = grouping.least, offset, grouping.step
    return Grouping(part, job_kind, agent_kind, agent_of, demand, *costs), jobs
