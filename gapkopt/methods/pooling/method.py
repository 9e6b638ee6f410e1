"""Pooling as a method: a bound from each resource's knapsack, then a split that may meet it."""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from gapkopt.form.form import has_gates
from gapkopt.methods.incumbent import Incumbent
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.methods.pooling.answer import can_split, completed, targets
from gapkopt.methods.pooling.knapsack import best_items, expand, new_core
from gapkopt.methods.pooling.pool import Jobs, Pool, as_jobs, cardinality_ceiling, new_pool
from gapkopt.methods.pooling.split import WAITING, new_split, repack
from gapkopt.native.jit import Flags, Ints, new_stop

FIRST_SLICE, SLICE = 500_000, 15_000_000
"""The work of a task. The split's tasks start short, as it often needs no more."""

HEAD_START, HEAD_START_A_JOB = 10_000_000, 3000
"""It has this much work to itself, which is mostly all that it needs."""

KNAPSACK_WORK = 300_000_000
"""A knapsack that is not solved by then gives the bound that it has."""

SPLIT_WORK, SPLIT_WORK_A_PAIR = 100_000_000, 2000
"""The split gives up after this much work, or on a small problem after so much for each pair
and agent."""

MANY_AGENTS = 100
"""With more agents to open, and no job to leave out, it is not worth a look."""

JOB_WORK, PAIR_WORK = 400, 3
"""Nanoseconds for sorting a job and for passing a pair, outside the kernels."""


class Pooling:
    """Advances the knapsacks and then the split, a task at a time."""

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if each job weighs the same at every agent."""
        form = shared.form
        if has_gates(form.extras) and form.problem.upper.shape[1] == form.agents > MANY_AGENTS:
            return None
        jobs = as_jobs(form)
        return None if jobs is None else cls(shared.incumbent, jobs)

    def __init__(self, incumbent: Incumbent, jobs: Jobs) -> None:
        self.incumbent, self.form, self.jobs = incumbent, incumbent.form, jobs
        self.head_start: float = HEAD_START + HEAD_START_A_JOB * self.form.jobs
        self.stop = new_stop()  # that of the task that runs
        self.reports = self._reports()
        self.ended = False

    def share(self) -> float:
        """Return the share of the work that it asks for: all, for the little that it needs."""
        return 0.0 if self.ended or self.incumbent.closed else 1.0

    def plan(self) -> Task:
        """Return the next stretch of work."""
        return Task(self._run, self._finish, SLICE)

    def _run(self, stop: Flags) -> Report | None:
        self.stop = stop
        return next(self.reports, None)

    def _finish(self, report: Report | None) -> int:
        if report is None:
            self.ended = True
            return 0
        self.incumbent.take(report.solution, report.bound)
        return report.work

    def _reports(self) -> Iterator[Report]:
        """Do all the work, pausing after each task's worth."""
        for resource in range(len(self.jobs.weight)):
            pool = new_pool(self.form, self.jobs, resource)
            if pool.room < 0:
                yield Report(math.inf, None, 0)
                return
            core, ceiling = new_core(pool), cardinality_ceiling(pool)
            spent, is_done, setup = 0, False, JOB_WORK * len(pool.taken)
            while not is_done and spent < KNAPSACK_WORK:
                numbers = pool.gain, pool.weight, pool.room, ceiling
                is_done, work = expand(core, *numbers, SLICE, self.stop)
                yield Report(_bound(pool, min(core.gains.max(), ceiling)), None, setup + work)
                spent, setup = spent + work, 0
        if can_split(self.form, self.jobs):
            certain = np.flatnonzero(pool.taken)
            yield from self._splits(np.append(certain, pool.job[best_items(core)]), pool)

    def _splits(self, chosen: Ints, pool: Pool) -> Iterator[Report]:
        """Split the chosen jobs, and offer what stands after each task."""
        form, jobs = self.form, self.jobs
        problem, agents = form.problem, form.agents
        weight = jobs.weight[0, chosen]
        capacity = targets(form, jobs, pool, weight.sum())
        split = new_split(weight, capacity, bool(problem.whole[0]))
        wanted = np.append(np.flatnonzero(pool.taken), pool.job)
        spent, allowed = 0, min(SPLIT_WORK, SPLIT_WORK_A_PAIR * len(problem.cost) * agents)
        while split.waiting[0] and spent < allowed:
            work = repack(split, min(FIRST_SLICE + spent, SLICE), self.stop)
            agent_of = np.full(len(pool.taken), WAITING)
            agent_of[chosen] = split.agent_of
            pair_of = completed(form, jobs, wanted, agent_of)
            solution = None if pair_of is None else form.evaluate(pair_of)
            yield Report(-math.inf, solution, work + PAIR_WORK * len(problem.cost))
            spent += work


def _bound(pool: Pool, gain: float) -> float:
    """Return the bound on costs that follows from a limit on the gain."""
    if pool.whole:
        return pool.base - math.floor(gain + pool.rounding)
    return float(pool.base - gain - 2 * pool.rounding)
