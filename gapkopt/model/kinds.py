"""How an instance stores its pairs: once for each kind of agent and kind of job."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import attrs
import numpy as np

from gapkopt.model.numbers import summable
from gapkopt.model.pairs import Pairs, every_pair, find, per_job
from gapkopt.model.ranges import owners, ranges, starts
from gapkopt.model.size import check_size
from gapkopt.model.value import Array, Value, read_only

BLOCK = 2**18
"""About so many pairs are copied at a time, which keeps their index small."""

LISTING_CURE = "the instance stores them once for equal agents or jobs, but this needs each listed"


@attrs.frozen(eq=False, slots=False, repr=False)
class Kinds(Value):
    """The `pairs` between kinds. It unpacks as `job_kind, agent_kind, pairs`.

    A kind is a run of adjacent agents, or jobs, that share their values, weights and allowed
    pairs. They may differ in all else, such as capacities, and two kinds may be alike.
    `agent_counts` and `job_counts` are the lengths of the runs, or None if all are 1.
    """

    pairs: Pairs
    shape: tuple[int, int]
    agent_counts: Array | None = None
    job_counts: Array | None = None

    @property
    def is_plain(self) -> bool:
        """Whether each agent and job is a kind of its own, so that `pairs` are the instance's."""
        return self.agent_counts is None and self.job_counts is None

    @cached_property
    def agent_kind(self) -> Array:
        """The kind of each agent. It never falls."""
        return _kind_of(self.agent_counts, self.shape[0])

    @cached_property
    def job_kind(self) -> Array:
        """The kind of each job. It never falls."""
        return _kind_of(self.job_counts, self.shape[1])

    @cached_property
    def count(self) -> int:
        """The number of allowed pairs of the instance."""
        return len(self.pairs) if self.is_plain else int(self.choices.sum())

    @cached_property
    def choices(self) -> Array:
        """The number of agents that each job is allowed at."""
        start = self.pairs.start
        if self.agent_counts is not None:
            start = starts(self.agent_counts[self.pairs.agent])[start]
        return read_only(np.diff(start)[self.job_kind])

    @cached_property
    def listed(self) -> Pairs:
        """All allowed pairs of the instance."""
        return self.among()

    def find(self, agent: Array, job: Array | None = None) -> Array:
        """Return where in `pairs` each agent with its job is stored, or -1 if that is forbidden.

        The default is all jobs, in order. An agent of -1 gives -1.
        """
        agents = self.shape[0]
        if self.agent_counts is not None:
            agent, agents = np.where(agent < 0, -1, self.agent_kind[agent]), len(self.agent_counts)
        if self.job_counts is not None:
            job = self.job_kind if job is None else self.job_kind[job]
        return find(self.pairs, agent, agents, job)

    def numbers(self, agent: Array, job: Array) -> tuple[Array, Array]:
        """Return the values and the (r, k) weights of k allowed pairs."""
        stored = self.find(agent, job)
        return self.pairs.values[stored], self.pairs.weights.take(stored, axis=1)

    def heaviest(self, sizes: Array) -> float:
        """Return the most that a plan can sum to, of numbers for `pairs` that are not negative."""
        with np.errstate(over="ignore"):
            largest = per_job(np.maximum, sizes, self.pairs.start)
            return float(largest.sum() if self.job_counts is None else largest @ self.job_counts)

    def check_sums(self) -> None:
        """Raise if the copies of jobs make a load too large to add exactly."""
        heaviest = max(map(self.heaviest, self.pairs.weights))
        summable("weights", self.pairs.weights, heaviest, lambda _: "the weight of a copy")

    def among(self, agents: Array | None = None, jobs: Array | None = None) -> Pairs:
        """Return the allowed pairs of chosen agents and jobs, numbered by their place in these.

        `agents` must not fall, and both may repeat. The default is all. The cost follows the
        pairs returned and the stored pairs of those jobs.
        """
        if self.is_plain and agents is None and jobs is None:
            return self.pairs
        agent_kind = self.agent_kind if agents is None else self.agent_kind[agents]
        job_kind = self.job_kind if jobs is None else self.job_kind[jobs]
        if len(self.pairs) == (len(self.pairs.start) - 1) * (self.agent_kind[-1] + 1) > 0:
            return _of_matrix(self.pairs, agent_kind, job_kind)
        copies = np.bincount(agent_kind, minlength=self.agent_kind[-1] + 1)
        first, old = starts(copies), self.pairs
        # The stored pairs of each chosen kind of job that have a chosen agent.
        kinds, job_kind = np.unique(job_kind, return_inverse=True)
        lengths = old.start[kinds + 1] - old.start[kinds]
        stored = ranges(old.start[kinds], lengths)
        repeats, ends = copies[old.agent[stored]], starts(lengths)
        sizes = np.diff(starts(repeats)[ends])[job_kind]
        stored, ends = stored[repeats > 0], starts(repeats > 0)[ends]
        start = starts(sizes)
        check_size(size := int(start[-1]), len(old.weights), cure=LISTING_CURE)
        agent, values = np.empty(size, np.int32), np.empty(size, old.values.dtype)
        weights = np.empty((len(old.weights), size), old.weights.dtype)
        cuts = [*start.searchsorted(np.arange(0, size, BLOCK)).tolist(), len(sizes)]
        for low, high in pairwise(cuts):
            block, part = job_kind[low:high], slice(start[low], start[high])
            source = stored[ranges(ends[block], ends[block + 1] - ends[block])]
            repeats = copies[old.agent[source]]
            agent[part] = ranges(first[old.agent[source]], repeats)
            values[part] = old.values[source].repeat(repeats)
            weights[:, part] = old.weights[:, source].repeat(repeats, axis=1)
        job = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        return Pairs(start, agent, job, values, weights)

    def repeated(self, agents: Array, jobs: Array) -> Self:
        """Return the kinds of an instance that has these agents and jobs. Neither may fall."""
        agent_first, job_first = _firsts(self.agent_kind[agents]), _firsts(self.job_kind[jobs])
        return self._of_runs(agents, agent_first, jobs, job_first)

    def split(self, agents: Array, jobs: Array) -> Self:
        """Return the same pairs by finer kinds: a new one starts at each of these positions."""
        if self.is_plain:
            return self
        m, n = self.shape
        agent_first = np.union1d(_firsts(self.agent_kind), agents[agents < m])
        job_first = np.union1d(_firsts(self.job_kind), jobs[jobs < n])
        return self._of_runs(np.arange(m), agent_first, np.arange(n), job_first)

    def _of_runs(self, agents: Array, agent_first: Array, jobs: Array, job_first: Array) -> Self:
        """Return the kinds of chosen agents and jobs, given where among them each run starts."""
        pairs = self.pairs
        if (len(agent_first), len(job_first)) != (self.agent_kind[-1] + 1, len(pairs.start) - 1):
            pairs = self.among(agents[agent_first], jobs[job_first])
        counts = _counts(agent_first, len(agents)), _counts(job_first, len(jobs))
        return type(self)(pairs, (len(agents), len(jobs)), *counts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Kinds) or (self.shape, self.count) != (other.shape, other.count):
            return False
        mine = self.split(_firsts(other.agent_kind), _firsts(other.job_kind))
        return mine.pairs == other.split(_firsts(self.agent_kind), _firsts(self.job_kind)).pairs

    def __hash__(self) -> int:
        # Each job's extremes do not depend on how the agents are split into kinds.
        rows, start = (self.pairs.values, *self.pairs.weights), self.pairs.start
        ends = [per_job(end, row, start) for row in rows for end in (np.minimum, np.maximum)]
        return hash((self.shape, self.count, *((x[self.job_kind] + 0.0).tobytes() for x in ends)))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.job_kind, self.agent_kind, self.pairs))


def _kind_of(counts: Array | None, size: int) -> Array:
    return read_only(np.arange(size) if counts is None else owners(starts(counts)))


def _firsts(kind: Array) -> Array:
    """Return where each run of a kind starts."""
    return np.flatnonzero(np.diff(kind, prepend=-1))


def _counts(first: Array, size: int) -> Array | None:
    return None if len(first) == size else np.diff(first, append=size)


def _of_matrix(pairs: Pairs, agent_kind: Array, job_kind: Array) -> Pairs:
    """Return the pairs of chosen agents and jobs, where none is forbidden."""
    (r, _), m, n, kinds = pairs.weights.shape, len(agent_kind), len(job_kind), len(pairs.start) - 1
    check_size(m * n, r, cure=LISTING_CURE)
    values = pairs.values.reshape(kinds, -1).take(job_kind, 0).take(agent_kind, 1)
    weights = pairs.weights.reshape(r, kinds, -1).take(job_kind, 1).take(agent_kind, 2)
    return Pairs(np.arange(n + 1) * m, *every_pair(m, n), values.ravel(), weights.reshape(r, m * n))
