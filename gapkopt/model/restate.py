"""State a `Limit` or `Goal` again, by position: for copies, other labels and files."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gapkopt.model.labels import Labels
from gapkopt.model.limit import ABSENT, Bound, Limit
from gapkopt.model.numbers import narrowed
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.sparse import Moves, Repeated, Sparse, sparse_weights
from gapkopt.model.summed import Grouping, Summed
from gapkopt.model.terms import PerSum, Side, Terms
from gapkopt.model.value import Array
from gapkopt.model.weights import ByAgent, ByJob, ByPair, Copied, Moved

S = TypeVar("S", bound=Summed)

MOST_LISTED = 2**20
"""The weights of pairs are listed for each copy up to so many, and beyond that kept once."""


class Copies:
    """How often each agent, or each job, is repeated; and the `labels` of the copies."""

    def __init__(self, labels: Labels, counts: Array | None = None) -> None:
        self.labels, self.is_renaming = labels, counts is None
        self.counts = np.ones(len(labels), np.int64) if counts is None else counts
        self.first = starts(self.counts)

    @cached_property
    def source(self) -> Array:
        """The original of each copy."""
        return owners(self.first)

    def of(self, originals: Array) -> tuple[Array, Array]:
        """Return all copies of some originals, and the place in `originals` that each is for."""
        counts = self.counts[originals]
        return ranges(self.first[originals], counts), np.arange(len(counts)).repeat(counts)


def restated(item: S, terms: Terms, agents: Copies, jobs: Copies) -> S:
    """Return a limit or goal that means for the copies what it meant for their originals.

    Each copy of an agent has its own sums under `per_agent`. Those of a job share theirs.
    """
    per_job = item.per_job and jobs.is_renaming
    changes: dict[str, Any] = {
        "_weights": _weights(item._weights, terms, agents, jobs),
        "_agent_groups": None if item.per_agent else _grouping(terms.agent_side, agents),
        "_job_groups": None if per_job else _grouping(terms.job_side, jobs),
        "per_job": per_job,
    }
    for name in ABSENT if isinstance(item, Limit) else ():
        if getattr(item, f"_{name}") is not None:
            changes[f"_{name}"] = _bound(getattr(terms, name), terms, agents, jobs)
    return item._with(**changes)


def _weights(given: Any, terms: Terms, agents: Copies, jobs: Copies) -> Any:
    weights, (m, n) = terms.weights, (len(agents.labels), len(jobs.labels))
    if isinstance(given, Sparse) and given.keys is None and not given.shape:
        return given
    if isinstance(weights, ByJob):
        job, entry = jobs.of(weights.job)
        return sparse_weights((n,), (job,), weights.amounts[entry])
    if isinstance(weights, ByAgent):
        agent, entry = agents.of(weights.agent)
        return sparse_weights((m, 1), (agent, 0 * agent), weights.amounts[entry])
    if isinstance(weights, Moved):
        home = np.full(len(jobs.counts), -1)
        # Any place that no agent is at stands for a home that is gone.
        home[weights.job] = np.where(weights.home < 0, len(weights.place), weights.home)
        return Moves(agents.labels, jobs.labels, weights.place[agents.source], home[jobs.source])
    if isinstance(weights, Copied):
        sides = zip((weights.agent_counts, weights.job_counts), (agents, jobs), strict=True)
        agent_counts, job_counts = (np.diff(new.first[starts(old)]) for old, new in sides)
        return Repeated(given.original, agent_counts, job_counts)
    return _of_pairs(weights, agents, jobs) if isinstance(weights, ByPair) else given


def _of_pairs(weights: ByPair, agents: Copies, jobs: Copies) -> Any:
    job, agent = np.divmod(weights.key, weights.m)
    if agents.counts[agent] @ jobs.counts[job] > max(MOST_LISTED, len(job)):
        shape = len(agents.counts), len(jobs.counts)
        original = sparse_weights(shape, (agent, job), weights.amounts)
        return Repeated(original, agents.counts, jobs.counts)
    job, entry = jobs.of(job)
    agent, again = agents.of(agent[entry])
    shape = len(agents.labels), len(jobs.labels)
    return sparse_weights(shape, (agent, job[again]), weights.amounts[entry[again]])


def _grouping(side: Side | None, copies: Copies) -> Grouping | None:
    if side is None:
        return None
    return Grouping(side.group[copies.source], side.labels, None, side.noun)


def _bound(given: PerSum, terms: Terms, agents: Copies, jobs: Copies) -> Bound:
    if given.is_uniform:
        return Bound(narrowed(given.numbers.reshape(())))
    if terms.per_agent and terms.job_side is None:
        return Bound(narrowed(given.numbers[agents.source]))
    index = np.arange(terms.size) if given.index is None else given.index
    row, column = np.divmod(index, max(terms.shape[1], 1))
    if terms.per_agent:
        row, entry = agents.of(row)
    else:
        entry = np.flatnonzero(_remains(terms.agent_side, agents)[row])
        row = row[entry]
    remains = _remains(terms.job_side, jobs)[column[entry]]
    row, entry = row[remains], entry[remains]
    keys = []
    if terms.agent_side is not None:
        labels = agents.labels if terms.per_agent else terms.agent_side.labels
        keys.append([labels[g] for g in row.tolist()])
    if terms.job_side is not None:
        labels = jobs.labels if terms.per_job and jobs.is_renaming else terms.job_side.labels
        keys.append([labels[g] for g in column[entry].tolist()])
    named = tuple(keys[0]) if len(keys) == 1 else tuple(zip(*keys, strict=True))
    return Bound(narrowed(given.numbers[entry]), named)


def _remains(side: Side | None, copies: Copies) -> Array:
    """Mark the groups that still have a member."""
    if side is None:
        return np.ones(1, bool)
    return np.bincount(side.group + 1, copies.counts, len(side.labels) + 1)[1:] > 0
