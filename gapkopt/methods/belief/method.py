"""The belief search as a method: each task is one run."""

from functools import partial
from typing import Self

import numpy as np

from gapkopt.form.form import has_gates
from gapkopt.form.problem import Problem
from gapkopt.methods.belief.planner import PlannedRun, Planner
from gapkopt.methods.belief.run import run
from gapkopt.methods.method import Report, Shared, Task

JOBS_AN_AGENT, SAMPLE = 8, 200
"""Beliefs are sharp from so many jobs an agent; so many jobs tell whether weights are unrelated."""

RELATED = 0.5
"""Two agents' weights are related if their correlation is above this."""


def is_at_home(problem: Problem) -> bool:
    """Say whether a problem is of the classic kind: one capacity, many jobs, unrelated weights."""
    jobs, (resources, agents) = len(problem.job_start) - 1, problem.upper.shape
    if resources > 1 or problem.lower.any() or jobs < JOBS_AN_AGENT * agents:
        return False
    first = problem.job_start[:-1][np.diff(problem.job_start) > 1][:SAMPLE]
    if len(first) < 2:
        return True
    own, other = (weight - weight.mean() for weight in problem.weight[0, [first, first + 1]])
    return bool(own @ other < RELATED * np.sqrt((own @ own) * (other @ other)))


class BeliefSearch:
    """Hands out the planner's runs, any number at once. It sees a form's extras only as prices."""

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the search, unless loads are charged or gated: no price stands for that.

        Without the time for a run on all jobs, it needs a solution to take parts of.
        """
        extras = shared.form.extras
        if extras and (has_gates(extras) or len(extras.sums.resource)):
            return None
        search = cls(shared)
        return search if search.planner.base or search.planner.has_time() else None

    def __init__(self, shared: Shared) -> None:
        self.is_at_home = shared.form.extras is None and is_at_home(shared.form.problem)
        self.planner = Planner(shared, is_at_home=self.is_at_home)
        self.problem, self.prices = self.planner.problem, shared.prices

    @property
    def fresh(self) -> float:
        """The least cost that a run from the prices alone has reached."""
        return self.planner.fresh

    def plan(self) -> Task:
        """Return the next run."""
        planned = self.planner.plan()
        return Task(
            run=partial(run, self.problem, self.prices, planned.plan),
            finish=partial(self._finish, planned),
            work=planned.expected_work,
        )

    def _finish(self, planned: PlannedRun, report: Report) -> int:
        if report.solution:
            self.planner.learn(planned, report.solution, report.work)
        return report.work
