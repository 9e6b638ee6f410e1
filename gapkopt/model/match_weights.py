"""Match the weights of a `Limit` or `Goal` to the agents, jobs and pairs of an instance."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from gapkopt.model.errors import InvalidInputError
from gapkopt.model.kinds import Kinds
from gapkopt.model.labels import Aligner, Labels, Locator, carried, some
from gapkopt.model.numbers import summable
from gapkopt.model.pairs import per_job
from gapkopt.model.sparse import Given, Moves, Repeated, Sparse
from gapkopt.model.value import Array
from gapkopt.model.weights import ByAgent, ByJob, ByPair, Copied, Moved, Own, Weights

Entries = tuple[Array | None, Array | None, Array]
"""Agents, jobs and amounts. A side is None if the amounts do not depend on it."""


class WeightMatcher:
    """Builds its look-up tables once, so that a limit costs only its own entries."""

    def __init__(
        self, kinds: Kinds, capacities: Array, agents: Labels, jobs: Labels, resources: Labels
    ) -> None:
        self.kinds, self.capacities, self.resources = kinds, capacities, resources
        self.m, self.n = kinds.shape
        self.agents, self.jobs = Locator(agents), Locator(jobs)

    def weights(self, given: Given, resource: Hashable | None) -> Weights:
        """Return weights by position, without those that are 0 or that no allowed pair has."""
        if isinstance(given, str):
            return self._own(given, resource)
        if isinstance(given, Moves):
            return self._moved(given)
        if isinstance(given, Repeated):
            return self._copied(given)
        agent, job, amounts = self._cells(given) if given.keys is None else self._keys(given)
        if job is None:
            assert agent is not None
            order = _rising(np.where(self._has_jobs[agent], agent, -1))
            heaviest = float(np.abs(amounts[order] + 0.0).max(initial=0)) * self.n
            found: Weights = ByAgent(_summable(amounts[order], heaviest), agent[order])
        else:
            allowed = (
                self.kinds.choices[job] > 0 if agent is None else self.kinds.find(agent, job) >= 0
            )
            key = job if agent is None else job * self.m + agent
            order = _rising(np.where(allowed, key, -1))
            amounts = _summable(amounts[order], _heaviest(job[order], amounts[order]))
            found = (
                ByJob(amounts, key[order]) if agent is None else ByPair(amounts, key[order], self.m)
            )
        return found if len(order) else ByJob(found.amounts, order)

    def order(self, name: str, axis: str, own: Labels) -> Array:
        """Return where each label of an axis stands among `own`, which must be the same ones."""
        return Aligner.of(agents=self.agents.labels, jobs=self.jobs.labels).order(name, axis, own)

    @cached_property
    def _has_jobs(self) -> Array:
        kind = self.kinds.agent_kind
        return np.asarray(np.bincount(self.kinds.pairs.agent, minlength=kind[-1] + 1)[kind] > 0)

    def _own(self, word: str, resource: Hashable | None) -> Own:
        kinds, labels = self.kinds, self.resources
        if word == "values":
            values = kinds.pairs.values
            return Own(_summable(values, kinds.heaviest(np.abs(values + 0.0))), word, None, kinds)
        if resource not in labels and (resource is not None or len(labels) > 1):
            raise InvalidInputError(
                f"resource is {resource!r:.60}: say which of {some(labels)} {word!r} means"
            )
        r = 0 if resource is None else labels.index(resource)
        if word == "weights":
            return Own(kinds.pairs.weights[r], word, r, kinds)
        capacity = np.atleast_2d(self.capacities)[r]
        return Own(kinds.pairs.weights[r], word, r, kinds, np.where(capacity > 0, capacity, np.inf))

    def _moved(self, given: Moves) -> Moved:
        agent = carried("the plan of the moves", "agents", given.agents, self.agents)
        job = carried("the plan of the moves", "jobs", given.jobs, self.jobs)
        stays = agent >= 0
        first = np.full(max(given.place.max(), given.home.max(initial=0)) + 1, self.m)
        np.minimum.at(first, given.place[stays], agent[stays])
        first[first == self.m] = -1
        place = np.arange(self.m)
        place[agent[stays]] = first[given.place[stays]]
        order = _rising(np.where(given.home >= 0, job, -1))
        return Moved(np.ones(1, np.int64), job[order], first[given.home[order]], place)

    def _copied(self, given: Repeated) -> Copied:
        counts = given.agent_counts, given.job_counts
        if (shape := tuple(int(side.sum()) for side in counts)) != (self.m, self.n):
            raise InvalidInputError(f"weights has shape {shape} but needs {(self.m, self.n)}")
        assert given.original.cells is not None
        agent, job = np.divmod(given.original.cells, len(given.job_counts))
        order = np.argsort(key := job * len(given.agent_counts) + agent)
        amounts, largest = given.original.amounts[order], np.zeros(len(given.job_counts))
        np.maximum.at(largest, job[order], np.abs(amounts + 0.0))
        return Copied(_summable(amounts, float(largest @ given.job_counts)), key[order], *counts)

    def _cells(self, given: Sparse) -> Entries:
        """Return the entries of weights that were an array."""
        assert given.cells is not None
        if not given.shape:
            return None, np.arange(self.n * len(given.cells)), given.amounts.repeat(self.n)
        if given.shape == (self.n,):
            return None, given.cells, given.amounts
        (rows, columns), wanted = given.axes, (self.m, self.n)
        if len(given.shape) != 2 or (columns is None and given.shape not in (wanted, (self.m, 1))):
            hint = "it looks transposed, as rows are agents" * (given.shape == wanted[::-1])
            raise InvalidInputError(
                f"weights has shape {given.shape} but needs {(self.n,)}, {(self.m, 1)} or "
                f"{wanted}: {hint or 'give a number for each job, each agent or each pair'}"
            )
        agent, job = np.divmod(given.cells, max(given.shape[1], 1))
        if rows and columns and set(rows) == set(self.jobs.labels) != set(columns):
            is_column = len(columns) == 1 and set(rows) == set(self.agents.labels)
            if not is_column:
                agent, job, rows, columns = job, agent, columns, rows
        if rows is not None:
            agent = np.argsort(self.order("weights", "agents", rows))[agent]
        elif given.shape[0] != self.m:
            raise InvalidInputError(f"weights has {given.shape[0]} rows for {self.m} agents")
        width = given.shape[1] if columns is None else len(columns)
        if width == 1 and (self.n != 1 or (columns and columns[0] not in self.jobs.labels)):
            return agent, job if self.n == 1 else None, given.amounts
        if columns is not None:
            job = np.argsort(self.order("weights", "jobs", columns))[job]
        return agent, job, given.amounts

    def _keys(self, given: Sparse) -> Entries:
        """Return the entries of weights that were a mapping."""
        keys = given.keys or ()
        # A job's label may itself be a tuple, so jobs are tried first.
        own = self.jobs.find(keys)
        if (own >= 0).all():
            return None, own, given.amounts
        split = [key if isinstance(key, tuple) and len(key) == 2 else (None, key) for key in keys]
        agent = self.agents.find([key[0] for key in split])
        job = self.jobs.find([key[1] for key in split])
        known = (agent >= 0) & (job >= 0)
        if known.all():
            return agent, job, given.amounts
        if (self.agents.find(keys) >= 0).all():
            raise InvalidInputError(
                f"weights has agents such as {keys[own.argmin()]!r} as keys, not jobs: give a "
                "number for each agent as an (m, 1) array, or as a frame of one column"
            )
        if (known | (own >= 0)).all():
            raise InvalidInputError(
                f"weights has the job {keys[own.argmax()]!r} and the pair "
                f"{keys[known.argmax()]!r} as keys: use only jobs, or only pairs"
            )
        e = int((known | (own >= 0)).argmin())
        kind, axis, label = ("job", self.jobs, split[e][1])
        if job[e] >= 0:
            kind, axis, label = ("agent", self.agents, split[e][0])
        key = "" if label is keys[e] else f" in {keys[e]!r:.80}"
        raise InvalidInputError(
            f"weights names the {kind} {label!r:.60}{key}, which is unknown: "
            f"the {kind}s are {some(axis.labels)}"
        )


def _rising(keys: Array) -> Array:
    """Return the order of the keys that are not -1."""
    return np.argsort(keys, kind="stable")[np.count_nonzero(keys < 0) :]


def _summable(amounts: Array, heaviest: float) -> Array:
    return summable("weights", amounts, heaviest, lambda _: "a weight")


def _heaviest(job: Array, amounts: Array) -> float:
    """Return the largest sum that one pair for each job can reach; `job` is sorted."""
    if not len(job):
        return 0.0
    start = np.concatenate(([0], np.flatnonzero(job[1:] != job[:-1]) + 1, [len(job)]))
    with np.errstate(over="ignore"):
        return float(per_job(np.maximum, np.abs(amounts + 0.0), start).sum())
