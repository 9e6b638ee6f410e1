"""Recognise a form that is a min-cost flow, and state it as a tree of counts.

Its rules must all be counts, of sets that nest: two of them are disjoint, or one holds the other.
Each set is then a node, which feeds the next larger one, or the sink.

The copies of a job share their pairs. They start from a *hub*, which has an arc of one place to
each agent. Sets within those arcs, such as a paper's senior reviewers, need only nest among
themselves: they are hubs too. A hub passes on a negative count, since jobs come out of it.

Any other apart group has a *slot* of one place at each real agent. The slots can be millions, and
get a node only while they hold a job.
"""

from typing import NamedTuple

import numpy as np

from gapkopt.form.exclusions import Exclusions
from gapkopt.form.form import Form, gated_agents
from gapkopt.form.problem import Problem
from gapkopt.form.sums import NONE, Columns
from gapkopt.methods.flow.charges import NO_CHARGES, Charges
from gapkopt.methods.flow.copies import find_copies, group_of, holders
from gapkopt.methods.flow.counts import Counts, as_counts, is_plainly_uneven, turned
from gapkopt.model.ranges import starts
from gapkopt.native.jit import Flags, Floats, Indices, Ints, kernel


class Arcs(NamedTuple):
    """The pairs, by job. A hub counts as a job, and a copy is a job with no arcs."""

    job_start: Ints
    job: Indices
    agent: Indices
    cost: Floats
    hub: Ints  # for each job: its node if it is a hub, or -1


class Network(NamedTuple):
    """A tree of nodes, each with limits on its count: the agents, the sink, and the others."""

    arcs: Arcs
    node: Indices  # for each arc: the node that it leads to
    parent: Ints  # the sink is its own parent
    lower: Ints
    upper: Ints
    charges: Charges
    sink: int
    gate: Ints  # as in `Counts`, for the first nodes
    quorum: Ints
    extremes: Columns | None = None  # the soft sums that are in one, and so not in `charges`
    exclusions: Exclusions | None = None  # if any group needs slots
    origin: Ints | None = None  # for each arc: its pair, if they are not the same

    def pair_of(self, problem: Problem, chosen: Ints) -> Ints:
        """Return a pair for each job of the form, given the chosen arcs."""
        if self.origin is None:
            return np.sort(chosen)
        pair = np.sort(self.origin[chosen])  # Each run of copies has as many as it has jobs.
        return np.asarray(pair - problem.job_start[problem.job[pair]] + problem.job_start[:-1])

    def pairs_within(self, is_marked: Flags) -> Ints:
        """Return the pairs that some nodes count."""
        while (is_marked[self.parent] > is_marked).any():
            is_marked = is_marked | is_marked[self.parent]
        hub = self.arcs.hub[self.arcs.job]
        arcs = np.flatnonzero(is_marked[self.node] | (is_marked[hub] & (hub >= 0)))
        return arcs if self.origin is None else self.origin[arcs]


def has_extremes(form: Form) -> bool:
    """Say whether some sums are paid only by the dearest of them."""
    return form.extras is not None and bool((form.extras.sums.extreme != NONE).any())


def as_network(form: Form) -> Network | None:
    """Return the form as a network, or None if it is no flow but for its gates and extremes."""
    problem, extras = form.problem, form.extras
    if is_plainly_uneven(problem) or (extras and (np.diff(extras.exclusions.job_start) > 1).any()):
        return None
    if (counts := as_counts(form)) is None:
        return None
    if extras is not None:
        gated = np.flatnonzero(gated_agents(extras))
        counts.gate[gated], counts.quorum[gated] = gated, counts.quorum[gated].clip(1)
    arcs = Arcs(problem.job_start, problem.job, problem.agent, problem.cost, np.full(form.jobs, -1))
    if extras is None:
        return _tree(arcs, counts, problem.upper.shape[1])
    leader, is_apart = find_copies(form, counts)
    if (leader == np.arange(form.jobs)).all():
        network = _tree(arcs, counts, problem.upper.shape[1])
    else:
        network = _with_hubs(form, counts, leader, is_apart)
    return network and _with_slots(network, extras.exclusions)


def of_copies(problem: Problem, copies: Ints, lower: Ints, upper: Ints) -> Network:
    """Return the network of jobs that each need so many agents, which take so many jobs."""
    sink, supply = len(lower), copies[copies > 1]
    hub = np.where(copies > 1, sink + np.cumsum(copies > 1), NONE)
    arcs = Arcs(problem.job_start, problem.job, problem.agent, problem.cost, hub)
    lower, upper = (np.concatenate((own, [0], -supply)) for own in (lower, upper))
    parent, none = np.full(len(lower), sink), lower[:0]
    return Network(arcs, problem.agent, parent, lower, upper, NO_CHARGES, sink, none, none)


def _tree(arcs: Arcs, counts: Counts, sink: int) -> Network | None:
    """Put the sets in a tree, unless two overlap."""
    parent, node = np.full(len(counts.lower), sink), arcs.agent
    if len(counts.pair):
        # An agent whose count is free would only stand in the way.
        size = np.bincount(node, minlength=len(parent))
        binds = (counts.lower > 0) | (counts.upper < size)
        binds[counts.soft["node"]] = binds[counts.gate[counts.gate != NONE]] = True
        own, node = np.flatnonzero(binds[node]), np.full(len(node), sink, np.uint32)
        owner = np.append(arcs.agent[own].astype(np.int64), counts.owner)
        if not _nest(np.append(own, counts.pair), owner, node, parent):
            return None
    is_own = counts.soft["extreme"] == NONE
    soft, extremes = (
        {name: x[own] for name, x in counts.soft.items()} for own in (is_own, ~is_own)
    )
    order = np.argsort(soft["node"], kind="stable")
    start = starts(np.bincount(soft["node"]))
    charges = Charges(start, *(soft[name][order] for name in Charges._fields[1:]))
    gates = counts.gate, counts.quorum
    return Network(arcs, node, parent, counts.lower, counts.upper, charges, sink, *gates, extremes)


def _nest(member: Ints, owner: Ints, node: Indices, parent: Ints) -> bool:
    """Hang sets below the nodes that their members have so far; say whether they nest."""
    size = np.bincount(owner, minlength=len(parent))
    return _hang(
        member, owner, np.argsort(owner - size[owner] * len(size), kind="stable"), node, parent
    )


@kernel
def _hang(member: Ints, owner: Ints, order: Ints, node: Indices, parent: Ints) -> bool:
    """Go through the sets, the largest first. All members of one must be in the same node."""
    latest = -1
    for entry in order:
        if owner[entry] != latest:
            latest = owner[entry]
            parent[latest] = node[member[entry]]
        elif parent[latest] != node[member[entry]]:
            return False
        node[member[entry]] = latest
    return True


def _with_hubs(form: Form, counts: Counts, leader: Ints, is_apart: Flags) -> Network | None:
    """Return the network in which each run of copies starts from a hub."""
    problem, sink, sets = form.problem, form.problem.upper.shape[1], len(counts.lower)
    copies = np.bincount(leader, minlength=form.jobs)
    is_spare = (is_apart & (copies == 0))[problem.job] & (problem.agent < form.agents)
    origin, is_listed = np.flatnonzero(~is_spare), ~is_spare[counts.pair]
    counts = counts._replace(
        pair=np.searchsorted(origin, counts.pair[is_listed]), owner=counts.owner[is_listed]
    )
    run = leader[problem.job[origin]]
    is_class = np.append(copies > 1, False)[holders(counts, run[counts.pair])]
    root = np.where(copies > 1, sets + np.cumsum(copies > 1) - 1, sink)
    source, above = root[run].astype(np.uint32), np.full(sets, sink)
    inner = is_class[counts.owner]
    is_gated = (counts.gate[is_class] != NONE).any()
    if is_gated or not _nest(counts.pair[inner], counts.owner[inner], source, above):
        return None
    hub = np.flatnonzero(np.append(is_class, copies[copies > 1]))
    job = np.where(source == sink, run, form.jobs + np.searchsorted(hub, source))
    order = np.argsort(job, kind="stable")
    place = np.empty_like(order)
    place[order], origin = np.arange(len(order)), origin[order]
    arcs = Arcs(
        starts(np.bincount(job, minlength=form.jobs + len(hub))),
        job[order].astype(np.uint32),
        problem.agent[origin],
        problem.cost[origin],
        np.append(np.full(form.jobs, -1), hub),
    )
    counts = turned(counts, is_class, np.zeros(sets, np.int64))
    outer = counts._replace(
        lower=np.append(counts.lower, -copies[copies > 1]),
        upper=np.append(counts.upper, -copies[copies > 1]),
        pair=place[counts.pair[~inner]],
        owner=counts.owner[~inner],
    )
    if network := _tree(arcs, outer, sink):
        network.parent[:sets][is_class] = above[is_class]
    return network and network._replace(origin=origin)


def _with_slots(network: Network, exclusions: Exclusions) -> Network | None:
    """Add the apart groups that are no copies, if the arcs of each to an agent meet in one node."""
    arcs, group = network.arcs, group_of(exclusions)
    if not np.diff(arcs.job_start)[exclusions.member].any():
        return network
    if network.node is not arcs.agent:
        arc = np.flatnonzero(arcs.agent[: arcs.job_start[len(group)]] < exclusions.agents)
        arc = arc[group[arcs.job[arc]] >= 0]
        key = group[arcs.job[arc]] * network.sink + arcs.agent[arc]
        order = np.argsort(key, kind="stable")
        key, node = key[order], network.node[arc[order]]
        if ((key[1:] == key[:-1]) & (node[1:] != node[:-1])).any():
            return None
    return network._replace(exclusions=exclusions)
