"""Lower a few of an instance's pairs, with all of its rules, where all pairs would be too many."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from gapkopt.model.assignment import UNASSIGNED
from gapkopt.model.instance import Instance
from gapkopt.model.pairs import Pairs
from gapkopt.model.ranges import owners, starts
from gapkopt.model.terms import Terms
from gapkopt.model.value import Array
from gapkopt.model.weights import Weights

MOST_LISTED, MOST_SEARCHED = 4_000_000, 10_000_000
"""Unless they came as a list, more pairs are not listed merely for a look, or for a search."""


@attrs.frozen(eq=False, slots=False, repr=False)
class _Borrowed(Weights):
    """The weights of another instance, in which the pairs have other positions."""

    original: Weights

    @property
    def jobs(self) -> Array | None:
        """See `Weights`."""
        return self.original.jobs

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        return self.original.at(agent, job, None)


def is_huge(instance: Instance) -> bool:
    """Say whether listing the pairs would take far more time and memory than the instance does."""
    return instance._kinds.count > max(MOST_LISTED, 4 * len(instance._kinds.pairs))


def on_pairs(instance: Instance, agent: Array, job: Array) -> Instance:
    """Return the instance with only these pairs, as far as they are allowed. It is for lowering."""
    (m, n), is_real = instance.shape, agent != UNASSIGNED
    key = np.sort(job[is_real] * np.int64(m) + agent[is_real])
    job, agent = np.divmod(key[np.diff(key, prepend=-1) > 0], m)
    kept = np.flatnonzero((stored := instance._kinds.find(agent, job)) >= 0)
    old, stored, job = instance._kinds.pairs, stored[kept], job[kept]
    start, agent = starts(np.bincount(job, minlength=n)), agent[kept].astype(np.int32)
    numbers = old.values[stored], old.weights.take(stored, axis=1)
    return with_pairs(instance, Pairs(start, agent, job.astype(np.int32), *numbers))


def with_pairs(instance: Instance, pairs: Pairs, **changes: Any) -> Instance:
    """Return the instance with some of its pairs, without matching its limits again."""
    window = instance._with(pairs=pairs, _shortlist=None, **changes)
    for name in ("_terms", "_goal_terms", "_load_terms"):
        window._set(**{name: tuple(map(_borrowed, getattr(instance, name)))})
    return window


def _borrowed(terms: Terms) -> Terms:
    return terms._with(weights=_Borrowed(terms.weights.amounts, terms.weights))


def spread_out(instance: Instance, agent_of: Array, width: int, random: Generator) -> Instance:
    """Return the instance in which each job has about so many agents, its own among them.

    The agents stand in a random ring, and a job has the neighbours of its own. So jobs can be
    exchanged, and those that share an agent can move together.
    """
    (m, n), kinds = instance.shape, instance._kinds
    ring, width = random.permutation(m), min(width, m)
    place = np.where(agent_of == UNASSIGNED, random.integers(m, size=n), np.argsort(ring)[agent_of])
    if (groups := instance.together) is not None:
        place[groups.member] = place[groups.member[groups.start[owners(groups.start)]]]
    agent = ring[(place[:, None] + np.arange(width) - width // 2) % m]
    if kinds.count < m * n:  # A job may be allowed at few of those.
        first, ends = kinds.pairs.start[kinds.job_kind], starts(np.bincount(kinds.agent_kind))
        counts = np.maximum(kinds.pairs.start[kinds.job_kind + 1] - first, 1)[:, None]
        kind = kinds.pairs.agent.take(
            first[:, None] + random.integers(counts, size=agent.shape), mode="clip"
        )
        agent = np.hstack((agent, random.integers(ends[kind], ends[kind + 1])))
    return on_pairs(instance, agent.ravel(), np.arange(n).repeat(agent.shape[1]))


def sampled(instance: Instance) -> Instance:
    """Return the instance or, if it is huge, one with a sample of its pairs."""
    if not is_huge(instance):
        return instance
    nobody = np.full(len(instance.jobs), UNASSIGNED)
    return spread_out(instance, nobody, 4, np.random.default_rng(0))
