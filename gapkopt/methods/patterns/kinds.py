"""Sort agents and jobs into kinds, so that those that are alike are treated once.

Agents with the same costs and weights are a *family*, and share a knapsack table. Those of a
family with the same limits and charges are a *kind*. Kinds that differ only in that each has more
room than the last are a *chain*: a pattern belongs to the first of them that it fits, and any
later one may stand in.

The master program has a row for each kind of job, one for each kind of agent, and a last one for
the number of agents in use.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions
from gapkopt.form.form import Form, is_capped
from gapkopt.form.loads import Loads, loads_of
from gapkopt.form.packing import Packing
from gapkopt.form.problem import Problem
from gapkopt.model.pairs import per_job
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.value import Array
from gapkopt.native.jit import EPSILON, Flags, Flags2, Floats, Floats2, Floats3, Ints, Ints2

UPPER, SOFT, OVERLOAD, LOWER, ALWAYS = range(5)
"""An agent's limits: the most load, where overload starts (the most load where that is hard), the
cost of overload, the least load if it has a job, and the least load in any case."""

LEEWAY = 1e-12
"""Limits on weights that are not whole are this much looser, for sums in another order."""

MOST_ROWS = 1200
"""A larger master is too slow: a pivot takes the square of this."""

RELATIVES = 4
"""An agent is compared in full with so many families at most."""


class Kinds(NamedTuple):
    """The problem as the kernels see it. Each cost lies above its job's least, so none is < 0."""

    cost: Floats2  # (families, job kinds); infinite if the pair is not allowed
    weight: Floats3  # (families, job kinds, resources)
    order: Ints2  # (families, job kinds): the heaviest first
    clash: Flags2  # (job kinds, job kinds): they may not share an agent
    left_out: Floats  # for each job kind: the cost of leaving one out; infinite if it must be done
    family_start: Ints  # family f has the agent kinds family_start[f]:family_start[f + 1]
    chain: Ints  # for each agent kind: the first kind of its chain
    opening: Floats
    may_idle: Flags
    limits: Floats3  # (agent kinds, 4, resources)
    whole: Flags
    capped: bool  # the number of agents in use is limited
    key: Ints  # a random number for each row; a pattern's key is the sum over its rows


class Grouping(NamedTuple):
    """Kinds, and how they stand for a problem."""

    kinds: Kinds
    job_kind: Ints  # for each job; -1 if it is not in this part of the problem
    agent_kind: Ints  # the same for each real agent
    settled: Ints  # the agent of each job that is not in this part
    demand: Floats  # for each row
    least: Floats  # for each job: its least cost
    offset: float  # at most the sum of those
    step: float  # every solution costs a multiple of this above the offset, unless it is 0


def group(form: Form) -> Grouping | None:
    """Return the kinds of a problem in which each job has a pair, unless they are too many."""
    problem, extras = form.problem, form.extras
    agents = form.agents
    opening = extras.gates.cost[:agents] if extras else np.zeros(agents)
    most = extras.gates.most if extras and is_capped(extras.gates) else agents
    least = per_job(np.minimum, problem.cost, problem.job_start)
    table = _pair_table(problem, least, agents)
    limits = _limit_table(problem, loads_of(form))[:agents]
    twin = _labels(a.tobytes() + b.tobytes() for a, b in zip(table, limits, strict=False))
    if np.count_nonzero(twin == np.arange(agents)) > MOST_ROWS:
        return None
    heads, family = _families(table[:agents], limits, twin)
    terms = np.column_stack((family, opening, limits.reshape(agents, -1)))
    terms, first, agent_kind = np.unique(terms, axis=0, return_index=True, return_inverse=True)
    clash = _clashes(extras.exclusions if extras else None, len(least))
    table = table[[*heads, agents]]
    sample, job_kind = _job_kinds(table, clash)
    cost, weight = table[:, sample, 0], table[:-1, sample, 1:]
    agent_kind, family, limits = agent_kind.ravel(), family[first], limits[first]
    demand = np.concatenate((np.bincount(job_kind), np.bincount(agent_kind), [most]))
    if len(demand) > MOST_ROWS:
        return None
    size = (weight / np.maximum(limits[:, SOFT].max(axis=0), 1e-100)).sum(axis=2)
    kinds = Kinds(
        cost=np.ascontiguousarray(cost[:-1]),
        weight=np.ascontiguousarray(weight),
        order=np.ascontiguousarray(np.argsort(-size, axis=1, kind="stable")),
        clash=_kind_clashes(clash, sample, job_kind),
        left_out=cost[-1].copy(),
        family_start=starts(np.bincount(family)),
        chain=_chains(terms[:, :2], limits[:, UPPER]),
        opening=opening[first],
        may_idle=np.asarray(~limits[:, ALWAYS].any(axis=1)),
        limits=np.ascontiguousarray(limits[:, :ALWAYS]),
        whole=problem.whole,
        capped=bool(most < agents),
        key=_keys(len(demand)),
    )
    whole = form.scale.whole
    offset = math.fsum(least) - (0 if whole else 8 * EPSILON * float(np.abs(least).sum()))
    step = _step(kinds) if whole else 0.0
    settled, demand = np.zeros_like(job_kind), demand.astype(np.float64)
    return Grouping(kinds, job_kind, agent_kind, settled, demand, least, offset, step)


def group_packing(packing: Packing, whole: Flags, step: float) -> Grouping:
    """Return the kinds of a packing, without its exclusions."""
    items, bins, supply = len(packing.demand), len(packing.family), packing.supply
    limits = np.zeros((bins, ALWAYS, len(whole)))
    limits[:, UPPER] = limits[:, SOFT] = packing.room * np.where(whole, 1, 1 + LEEWAY)
    size = (packing.weight / np.maximum(packing.room.max(axis=0), 1e-100)).sum(axis=2)
    kinds = Kinds(
        cost=packing.cost,
        weight=packing.weight,
        order=np.ascontiguousarray(np.argsort(-size, axis=1, kind="stable")),
        clash=np.zeros((items, items), np.bool_),
        left_out=packing.left_out,
        family_start=starts(np.bincount(packing.family)),
        chain=_chains(np.column_stack((packing.family, packing.opening)), packing.room),
        opening=packing.opening,
        may_idle=np.ones(bins, np.bool_),
        limits=limits,
        whole=whole,
        capped=bool(packing.most < supply.sum()),
        key=_keys(items + bins + 1),
    )
    demand, zeros = np.r_[packing.demand, supply, packing.most], np.zeros_like(packing.kind)
    least = np.zeros(len(zeros))
    return Grouping(kinds, packing.kind, packing.bin_kind, zeros, demand, least, 0, step)


def most_items(kinds: Kinds, demand: Floats) -> int:
    """Return how many jobs a table may list: of each kind, as many as an agent can hold."""
    lightest = np.where(kinds.cost[:, :, None] < np.inf, kinds.weight, np.inf).min(axis=0)
    with np.errstate(all="ignore"):
        held = np.where(lightest > 0, kinds.limits[:, UPPER].max(axis=0) / lightest, np.inf)
    return int(np.minimum(np.floor(held.min(axis=1) + 1.01), demand[: len(lightest)]).sum())


def _keys(rows: int) -> Ints:
    return np.random.default_rng(0).integers(-(2**63), 2**63, rows)


def _pair_table(problem: Problem, least: Floats, agents: int) -> Floats:
    """Return each pair's cost and weights by agent and job. The last agent leaves jobs out."""
    table = np.zeros((agents + 1, len(least), 1 + len(problem.upper)))
    table[:, :, 0] = np.inf
    table[problem.agent, problem.job, 0] = problem.cost - least[problem.job]
    table[problem.agent, problem.job, 1:] = problem.weight.T
    return table


def _limit_table(problem: Problem, loads: Loads) -> Floats:
    """Return the five limits of each agent, for each resource."""
    leeway = np.where(problem.whole, 0, LEEWAY)[:, None]
    upper = problem.upper * (1 + leeway)
    overload = np.where(loads.soft < problem.upper, loads.rate, 0)
    soft = np.where(overload > 0, loads.soft, upper)
    lower = np.maximum(problem.lower, loads.quorum) * (1 - leeway)
    limits = np.array([upper, soft, overload, lower, problem.lower])
    return limits.transpose(2, 0, 1)


def _labels(keys: Iterable[object]) -> Ints:
    """Give equal keys the position of the first of them."""
    first: dict[object, int] = {}
    return np.array([first.setdefault(key, k) for k, key in enumerate(keys)], np.int64)


def _families(table: Floats, limits: Floats, twin: Ints) -> tuple[list[int], Ints]:
    """Return the agent that stands for each family, and each agent's family.

    An agent may lack the pairs of its family that it has no room for. One with lower or soft limits
    needs a table of its own, so its family is its twins.
    """
    is_plain, upper = limits[:, OVERLOAD:].sum(axis=(1, 2)) == 0, limits[:, UPPER]
    heads: list[int] = []
    family, distinct = np.empty(len(table), np.int64), np.unique(twin)
    for agent in distinct[np.argsort(-upper[distinct].sum(axis=1), kind="stable")].tolist():
        own, known = table[agent], np.array(heads, np.int64)
        allowed = own[:, 0] < np.inf
        probe = np.flatnonzero(allowed)[:4]
        alike = (table[known[:, None], probe] == own[probe]).all(axis=(1, 2))
        for other in np.flatnonzero(alike & is_plain[known] & is_plain[agent])[:RELATIVES]:
            theirs = table[heads[other]]
            barred = (theirs[:, 0] == np.inf) | (theirs[:, 1:] > upper[agent]).any(axis=1)
            if np.where(allowed, (theirs == own).all(axis=1), barred).all():
                family[agent] = other
                break
        else:
            family[agent] = len(heads)
            heads.append(agent)
    return heads, family[twin]


def _chains(terms: Array, upper: Floats) -> Ints:
    """Return the first kind of each kind's chain. All `terms` of a chain are the same."""
    follows = (terms[1:] == terms[:-1]).all(axis=1) & (upper[1:] >= upper[:-1]).all(axis=1)
    return np.maximum.accumulate(np.where(np.append(False, follows), 0, np.arange(len(upper))))


def _clashes(exclusions: Exclusions | None, jobs: int) -> Flags:
    """Mark the pairs of different jobs that must stay apart."""
    clash = np.zeros((jobs, jobs), np.bool_)
    if exclusions is not None:
        groups = owners(exclusions.start)
        sizes = np.diff(exclusions.start)[groups]
        others = exclusions.member[ranges(exclusions.start[groups], sizes)]
        clash[exclusions.member.repeat(sizes), others] = True
        np.fill_diagonal(clash, False)
    return clash


def _job_kinds(table: Floats, clash: Flags) -> tuple[Ints, Ints]:
    """Return a job of each kind, and each job's kind. Twins may clash with each other, or not."""
    label = _labels(column.tobytes() for column in table.transpose(1, 0, 2))
    if clash.any():
        friends, rivals = (
            _labels(zip(label.tolist(), map(bytes, np.packbits(marks, axis=1)), strict=True))
            for marks in (clash, clash | np.eye(len(clash), dtype=np.bool_))
        )
        label = np.minimum(friends, rivals)  # No job has twins of both sorts.
    return np.unique(label, return_inverse=True)


def _kind_clashes(clash: Flags, sample: Ints, job_kind: Ints) -> Flags:
    """Mark the kinds that clash, also with themselves."""
    between = np.ascontiguousarray(clash[sample][:, sample])
    twins_clash = clash[sample[job_kind], np.arange(len(job_kind))]
    np.fill_diagonal(between, np.bincount(job_kind, twins_clash) > 0)
    return between


def _step(kinds: Kinds) -> float:
    """Return the greatest common divisor of whole costs."""
    parts = kinds.cost, kinds.left_out, kinds.opening, kinds.limits[:, OVERLOAD]
    costs = np.concatenate([part[part < np.inf] for part in parts])
    if costs.max(initial=0) > 2**53 or (costs != np.rint(costs)).any():
        return 1.0
    return float(np.gcd.reduce(costs.astype(np.int64))) or 1.0
