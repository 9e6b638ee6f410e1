"""Ruin and recreate as a search: each task is one run from the best solution. Runs grow."""

import math
import time
from functools import partial
from typing import Self

import numpy as np

from gapkopt.form.form import has_gates, used_agents
from gapkopt.form.problem import Solution
from gapkopt.methods.location.nearness import Nearness, find_nearness
from gapkopt.methods.location.rebuild import anneal, new_layout
from gapkopt.methods.method import Shared, Task
from gapkopt.native.jit import Flags

LEAST_PAIRS, MOST_JOBS_AN_AGENT = 2000, 300
"""It suits forms of so many pairs, whose agents are light enough to empty in one step."""

NEIGHBOURS, LEAST_WIDTH = 6, 16
"""A job looks as far as to meet about so many open agents, and at so many agents at least."""

FIRST_WORK, FIRST_WORK_A_JOB, GROWTH, MOST_WORK_A_JOB = 10_000_000, 3000, 1.5, 3_000_000
"""The work of the first run, by how much runs grow, and up to what."""

HEAT, COLD, HEATING_WORK_A_JOB = (0.3, 1.5), 0.01, 100_000
"""The first and the last temperature, in what a job costs above its least. A run with less work
than this starts cooler."""

SORTING_WORK = 15
"""For each pair."""


class Location:
    """Hands out runs, any number at once."""

    is_at_home = False

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the search, if there is a solution, and all rules are gates and capacities."""
        form, best = shared.form, shared.incumbent.best
        problem, extras = form.problem, form.extras
        if not (best and extras and has_gates(extras)) or len(problem.cost) < LEAST_PAIRS:
            return None
        if len(extras.sums.lower) or len(extras.exclusions.member) or problem.lower.any():
            return None
        if not np.ptp(problem.cost[problem.agent < form.agents]):
            return None  # In a packing no agent is nearer than another.
        used = int(np.count_nonzero(used_agents(problem, best.pair_of)))
        return cls(shared, used) if form.jobs <= MOST_JOBS_AN_AGENT * used else None

    def __init__(self, shared: Shared, used: int) -> None:
        self.form, self.incumbent, self.budget = shared.form, shared.incumbent, shared.budget
        self.random, self.fresh = np.random.default_rng([shared.budget.seed, 4]), math.inf
        self.width = max(NEIGHBOURS * self.form.agents // used, LEAST_WIDTH)
        self.near: Nearness | None = None
        self.work = float(FIRST_WORK + FIRST_WORK_A_JOB * self.form.jobs)
        self.speed = 4e8
        """The work done in a second, which matters only under a time limit."""

    def plan(self) -> Task:
        """Return the next run."""
        assert self.incumbent.best
        work, seed, jobs = self.work, int(self.random.integers(2**47)), self.form.jobs
        self.work = min(GROWTH * work, max(MOST_WORK_A_JOB * jobs, work))
        heat = math.exp(self.random.uniform(*np.log(HEAT)))
        run = partial(self._run, self.incumbent.best, self.near, work, heat, seed)
        return Task(run, self._finish, min(work, 1e9 * self.budget.seconds_left()))

    def _run(
        self,
        start: Solution,
        near: Nearness | None,
        work: float,
        heat: float,
        seed: int,
        stop: Flags,
    ) -> tuple[Solution, Nearness | None, int, float]:
        form, problem = self.form, self.form.problem
        assert form.extras
        sorting = 0 if near else SORTING_WORK * len(problem.cost)
        if not (near := near or find_nearness(problem, self.width, stop)):
            return start, None, 0, self.speed
        began, left = time.perf_counter(), 0.85 * self.speed * self.budget.seconds_left()
        work = left if work > 0.5 * left else work
        unit = max((start.cost - near.cost[:, 0].sum()) / form.jobs, 1e-100)
        heat = max(heat * min(work / (HEATING_WORK_A_JOB * form.jobs), 1), 2 * COLD)
        layout = new_layout(problem, form.extras.gates, start.pair_of, seed)
        done = anneal(
            problem, form.extras.gates, near, layout, (heat * unit, COLD * unit), int(work), stop
        )
        speed = done / (time.perf_counter() - began + 1e-9)
        return form.evaluate(layout.pair_of), near, sorting + done, speed

    def _finish(self, result: tuple[Solution, Nearness | None, int, float]) -> int:
        found, self.near, work, speed = result
        self.speed = (self.speed + speed) / 2
        self.incumbent.offer(found)
        self.fresh = self.fresh if found.violation else min(self.fresh, found.cost)
        return work
