"""The weights of sums by position: a class for each way to store them in little memory."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from gapkopt.model.kinds import Kinds
from gapkopt.model.ranges import looked_up, owners, starts
from gapkopt.model.value import Array, Value


@attrs.frozen(eq=False, slots=False, repr=False)
class Weights(Value):
    """A weight for each allowed pair. `amounts` has every number that occurs, but maybe for 0."""

    amounts: Array

    @property
    def agents(self) -> Array | None:
        """The rising agents that may have a weight other than 0, or None for all."""
        return None

    @property
    def jobs(self) -> Array | None:
        """The rising jobs that may have a weight other than 0, or None for all."""
        return None

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """Return the weights of allowed pairs; `pair` is their positions, if those are known."""
        raise NotImplementedError


@attrs.frozen(eq=False, slots=False, repr=False)
class ByJob(Weights):
    """An amount for each rising `job`, the same at every agent."""

    job: Array

    @property
    def jobs(self) -> Array:
        """See `Weights`."""
        return self.job

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        return looked_up(self.job, self.amounts, job)


@attrs.frozen(eq=False, slots=False, repr=False)
class ByAgent(Weights):
    """An amount for each rising `agent`, the same for every job."""

    agent: Array

    @property
    def agents(self) -> Array:
        """See `Weights`."""
        return self.agent

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        return looked_up(self.agent, self.amounts, agent)


@attrs.frozen(eq=False, slots=False, repr=False)
class ByPair(Weights):
    """An amount for each rising `key`, which is `job * m + agent` of an allowed pair."""

    key: Array
    m: int

    @cached_property
    def jobs(self) -> Array:
        """See `Weights`."""
        job = self.key // self.m
        return np.asarray(job[np.diff(job, prepend=-1) > 0])

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        return looked_up(self.key, self.amounts, job * np.int64(self.m) + agent)


@attrs.frozen(eq=False, slots=False, repr=False)
class Copied(Weights):
    """As `ByPair`, but the keys are of originals, whose copies follow in turn."""

    key: Array
    agent_counts: Array
    job_counts: Array

    @cached_property
    def _sources(self) -> tuple[Array, Array]:
        return owners(starts(self.agent_counts)), owners(starts(self.job_counts))

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        agents, jobs = self._sources
        return looked_up(self.key, self.amounts, jobs[job] * len(self.agent_counts) + agents[agent])


@attrs.frozen(eq=False, slots=False, repr=False)
class Moved(Weights):
    """1 for each rising `job`, unless the agent's `place` is the job's `home`.

    A place is named by its first agent. A home that no agent has any more is -1.
    """

    job: Array
    home: Array
    place: Array

    @cached_property
    def _homes(self) -> Array:
        """The home of each job, or -2; the last stands for all further jobs."""
        return looked_up(self.job, self.home, np.arange(self.job.max(initial=-1) + 2), -2)

    @property
    def jobs(self) -> Array:
        """See `Weights`."""
        return self.job

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        home = self._homes.take(job, mode="clip")
        return np.asarray((home != -2) & (home != self.place[agent]), np.int64)


@attrs.frozen(eq=False, slots=False, repr=False)
class Own(Weights):
    """The instance's own numbers, which a `word` names: an amount for each pair of `kinds`.

    `resource` is a position, or None for the values. For "utilization", and only then, the
    amounts are yet to be divided by the agent's `divisor`.
    """

    word: str
    resource: int | None
    kinds: Kinds
    divisor: Array | None = None

    def at(self, agent: Array, job: Array, pair: Array | None) -> Array:
        """See `Weights`."""
        if pair is None or not self.kinds.is_plain:
            pair = self.kinds.find(agent, job)
        amounts = self.amounts[pair]
        return np.asarray(amounts if self.divisor is None else amounts / self.divisor[agent])

    def _compared(self) -> Iterable[Any]:
        return self.word, self.resource
