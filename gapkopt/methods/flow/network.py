"""Recognise a problem whose limits only count jobs, and state it as a tree of counts.

A limit is a count if it sums pairs of one agent that all weigh the same. If it sums all of that
agent's pairs it limits the agent; otherwise it makes a slot, which feeds the agent. Agents feed the
sink. An apart group has a slot of one place at each real agent. The problem is a flow as long as
no two slots overlap, except that a group's slot may lie within another.

Nodes are numbered agents first, then the sink, then the slots of limits. The groups' slots can be
millions, and get a node only while they hold a job.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions
from gapkopt.form.form import Extras, Form, has_gates
from gapkopt.form.loads import Loads, loads_of
from gapkopt.form.problem import Problem
from gapkopt.form.sums import Sums, listed
from gapkopt.model.value import Array
from gapkopt.native.jit import EPSILON, Flags, Floats, Floats2, Indices, Ints


class Overloads(NamedTuple):
    """What agents pay above soft capacities: a row for each resource that has any."""

    rate: Floats2
    weight: Floats2  # of each job at the agent
    soft: Floats2


class Network(NamedTuple):
    """A tree of nodes, each with limits on the number of jobs that pass through it."""

    node: Indices  # for each pair: the lowest node that counts it
    parent: Ints  # the sink is its own parent
    lower: Ints
    upper: Ints
    overloads: Overloads


class _Counts(NamedTuple):
    """Limits on sums of pairs, restated as limits on their number."""

    agent: Ints
    size: Ints  # how many pairs each limit sums
    weight: Floats
    lower: Ints
    upper: Ints
    binds: Flags
    pair: Ints  # the entries; needed only of limits that leave out some of their agent's pairs
    limit: Array


def as_network(form: Form) -> Network | None:
    """Return the problem as a network, or None if it is no flow."""
    problem, extras = form.problem, form.extras
    if _is_plainly_uneven(problem):
        return None
    loads, found = loads_of(form), []
    if extras is not None and _has_other_rules(extras, loads):
        return None
    for r, rate in enumerate(loads.rate):
        if (counts := _resource_counts(problem, r, rate > 0)) is None:
            return None
        found.append(counts)
    charged = loads.rate.any(axis=1)
    weight = np.array([counts.weight for counts in found])
    overloads = Overloads(loads.rate[charged], weight[charged], loads.soft[charged])
    if extras is not None and len(extras.sums.lower) > loads.blocks * problem.upper.shape[1]:
        if (counts := _sparse_counts(problem, extras.sums)) is None:
            return None
        found.append(counts)
    network = _tree(problem, found, overloads)
    if network is None or extras is None or _nest(problem, extras.exclusions, network):
        return network
    return None


def _has_other_rules(extras: Extras, loads: Loads) -> bool:
    sums, _, exclusions = extras
    is_soft = (sums.rate[loads.blocks * loads.rate.shape[1] :] < np.inf).any()
    is_odd = loads.blocks < len(sums.resource) or is_soft or (sums.factor < 0).any()
    return bool(has_gates(extras) or is_odd or (np.diff(exclusions.job_start) > 1).any())


def _is_plainly_uneven(problem: Problem) -> bool:
    """Look at one agent only, which is enough to turn most problems away."""
    start = problem.agent_start
    agent = (start[1:-1] - start[:-2]).argmax() if len(start) > 2 else 0
    weights = problem.weight[:, problem.by_agent[start[agent] : start[agent + 1]]]
    uneven = ((weights > 0) & (weights < weights.max(axis=1, initial=0, keepdims=True))).any(axis=1)
    return bool((uneven & (weights.sum(axis=1) > problem.upper[:, agent])).any())


def _resource_counts(problem: Problem, r: int, charged: Flags) -> _Counts | None:
    weight, start = problem.weight[r], problem.agent_start
    limits, size = (problem.lower[r], problem.upper[r]), start[1:] - start[:-1]
    agent, own = np.arange(len(size)), np.zeros(len(size))
    own[size > 0] = weight[problem.by_agent[start[:-1][size > 0]]]
    is_constant = not len(weight) or weight.min() == weight.max()
    if is_constant or (weight == own[problem.agent]).all():
        lower, upper = _as_counts(own, size, *limits)
        return _Counts(agent, size, own, lower, upper, size >= 0, agent[:0], agent[:0])
    pair = np.flatnonzero(weight)
    counts = _counts(agent, pair, problem.agent[pair], weight[pair], *limits, charged)
    if counts is None or (charged & (counts.size > 0) & (counts.size < size)).any():
        return None
    return counts


def _sparse_counts(problem: Problem, sums: Sums) -> _Counts | None:
    first = len(sums.resource) * problem.upper.shape[1]
    pair, owner, factor = listed(sums)
    pair, owner, factor = pair[factor > 0], owner[factor > 0], factor[factor > 0]
    owner, lower, upper = owner - first, sums.lower[first:], sums.upper[first:]
    agent, charged = np.zeros(len(lower), np.int64), np.zeros(len(lower), bool)
    agent[owner] = problem.agent[pair]
    counts = _counts(agent, pair, owner, factor, lower, upper, charged)
    if counts is None or counts.binds[owner[agent[owner] != problem.agent[pair]]].any():
        return None
    return counts


def _counts(
    agent: Ints, pair: Ints, limit: Array, factor: Floats, low: Floats, high: Floats, charged: Flags
) -> _Counts | None:
    """Restate limits given by their entries, unless one that can bind has uneven factors."""
    weight, size = np.zeros(len(agent)), np.bincount(limit, minlength=len(agent))
    weight[limit] = factor
    binds = charged | (low > 0) | (np.bincount(limit, factor, len(agent)) > high)
    if binds[limit[weight[limit] != factor]].any():
        return None
    return _Counts(agent, size, weight, *_as_counts(weight, size, low, high), binds, pair, limit)


def _as_counts(weight: Floats, size: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """Return how few and how many of `size` equal weights keep within limits.

    Where rounding could decide, the count is allowed: a bound then still holds.
    """
    slack = np.where(weight == np.rint(weight), 0, EPSILON * (size + 4))
    with np.errstate(all="ignore"):
        lower = np.where(low > 0, np.ceil(low / weight * (1 - slack)), 0)
        upper = np.floor(high / weight * (1 + slack))
    return np.fmin(lower, size + 1).astype(np.int64), np.fmin(upper, size).astype(np.int64)


def _tree(problem: Problem, found: list[_Counts], overloads: Overloads) -> Network | None:
    """Put the counts together, unless two slots overlap."""
    size = problem.agent_start[1:] - problem.agent_start[:-1]
    sink, node = len(size), problem.agent
    parent, lower, upper = np.full(sink + 1, sink), np.zeros(sink + 1, np.int64), np.append(size, 0)
    for counts in found:
        is_slot = counts.binds & (counts.size < size[counts.agent])
        entire = counts.binds & ~is_slot
        np.maximum.at(lower, counts.agent[entire], counts.lower[entire])
        np.minimum.at(upper, counts.agent[entire], counts.upper[entire])
        if not is_slot.any():
            continue
        pair, limit = counts.pair[is_slot[counts.limit]], counts.limit[is_slot[counts.limit]]
        if (node[pair] > sink).any() or (pair[1:] == pair[:-1]).any():
            return None
        node = node.copy()
        node[pair] = len(parent) + np.cumsum(is_slot)[limit] - 1
        parent = np.append(parent, counts.agent[is_slot])
        lower = np.append(lower, counts.lower[is_slot])
        upper = np.append(upper, counts.upper[is_slot])
    return Network(node, parent, lower, upper, overloads)


def _nest(problem: Problem, exclusions: Exclusions, network: Network) -> bool:
    """Say whether the pairs of a group with an agent always lie in one node."""
    agents = problem.upper.shape[1]
    if len(network.parent) == agents + 1 or not len(exclusions.group):
        return True
    pair = np.flatnonzero(np.diff(exclusions.job_start)[problem.job])
    group = exclusions.group[exclusions.job_start[problem.job[pair]]].astype(np.int64)
    key = group * agents + problem.agent[pair]
    order = np.argsort(key, kind="stable")
    key, node = key[order], network.node[pair[order]]
    return not ((key[1:] == key[:-1]) & (node[1:] != node[:-1])).any()
