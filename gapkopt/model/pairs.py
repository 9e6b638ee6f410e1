"""The list of allowed pairs, which is how an instance holds its values and weights."""

from functools import cached_property

import attrs
import numpy as np

from gapkopt.model.ranges import looked_up
from gapkopt.model.value import Array, Value

FEW_PAIRS = 8
"""Below so many pairs for each that is sought, a pass over all is the quickest way to find them."""


@attrs.frozen(eq=False, slots=False, repr=False)
class Pairs(Value):
    """The allowed pairs of an instance, sorted by job and then by agent.

    Attributes
    ----------
    start
        Job j has the pairs from `start[j]` to below `start[j + 1]`.
    agent, job, values
        One entry a pair.
    weights
        One row a resource, one column a pair.
    """

    start: Array
    agent: Array
    job: Array
    values: Array
    weights: Array

    @cached_property
    def _by_agent(self) -> tuple[Array, Array]:
        """The positions of the pairs in the order of their agents, and those agents."""
        order = np.argsort(self.agent, kind="stable")
        return order, self.agent[order]

    def __len__(self) -> int:
        return len(self.agent)

    def __repr__(self) -> str:
        return f"Pairs({len(self)})"


def every_pair(m: int, n: int) -> tuple[Array, Array]:
    """Return the agent and the job of all pairs, in order."""
    agent = np.empty((n, m), np.int32)
    agent[:] = np.arange(m)
    return agent.ravel(), np.arange(n, dtype=np.int32).repeat(m)


def find(pairs: Pairs, agent_of: Array, agents: int, job: Array | None = None) -> Array:
    """Return the pair of each job, or of these, with its agent, or -1 where there is none."""
    low = pairs.start[:-1] if job is None else pairs.start[job]
    if len(pairs) == agents * (len(pairs.start) - 1):
        return np.where(agent_of < 0, -1, low + agent_of)
    if not len(pairs) or not len(low):
        return np.full(len(low), -1)
    if job is not None and len(pairs) < FEW_PAIRS * len(job):
        keys = pairs.job * np.int64(agents) + pairs.agent
        wanted = np.where(agent_of < 0, -1, job * np.int64(agents) + agent_of)
        return looked_up(keys, np.arange(len(pairs)), wanted, -1)
    end = pairs.start[1:] if job is None else pairs.start[job + 1]
    high, last = end, len(pairs) - 1
    # A binary search for all jobs at once: a pass over the pairs would be far slower.
    for _ in range(int((end - low).max()).bit_length()):
        middle = (low + high) >> 1
        before = (pairs.agent[np.minimum(middle, last)] < agent_of) & (low < high)
        low, high = np.where(before, middle + 1, low), np.where(before, high, middle)
    return np.where((low < end) & (pairs.agent[np.minimum(low, last)] == agent_of), low, -1)


def per_job(operation: np.ufunc, numbers: Array, start: Array, empty: float = 0) -> Array:
    """Reduce one number a pair to one a job; a job with no pair gets `empty`."""
    filled = start[:-1] < start[1:]
    if np.count_nonzero(filled) == len(filled):
        return np.asarray(operation.reduceat(numbers, start[:-1]), dtype=np.float64)
    result = np.full(len(filled), empty, dtype=np.float64)
    result[filled] = operation.reduceat(numbers, start[:-1][filled])
    return result
