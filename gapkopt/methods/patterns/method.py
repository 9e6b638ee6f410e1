"""Patterns as a method: where they suit, and how much work they ask for."""

from functools import partial
from typing import Self

import numpy as np

from gapkopt.form.form import Form, has_gates, is_capped
from gapkopt.form.loads import loads_of, states_all
from gapkopt.form.problem import Solution
from gapkopt.methods.method import Report, Shared, Task
from gapkopt.methods.patterns.keeper import FormKeeper
from gapkopt.methods.patterns.kinds import group
from gapkopt.methods.patterns.search import Search
from gapkopt.native.jit import Flags, Floats

JOBS_AN_AGENT = 8
"""With more jobs an agent, patterns bound hardly better than prices do, and take much longer."""

MOST_JOBS, MOST_NUMBERS = 2000, 4_000_000
"""Kinds are found in dense tables: of jobs by jobs, and of the costs and weights of all pairs."""

SLICE = 20_000_000
"""The work of one task."""

FULL_SHARE, FADED_SHARE, LEAST_SHARE = 0.5, 0.2, 0.05
"""The share of the work: while it is promising, when it has long given nothing, and at least."""

PATIENCE, ROW_PATIENCE = 500_000_000, 20
"""It is promising for this much work after a gain, and this much more times its rows cubed: that is
about the root and a dive."""

ROOT_WORK = 3
"""The root takes about this much work times its rows cubed."""


def suits(form: Form) -> bool:
    """Say whether the method can state a problem, and its agents hold few jobs."""
    problem, extras = form.problem, form.extras
    jobs, agents = len(problem.job_start) - 1, form.agents
    if not 0 < jobs <= min(MOST_JOBS, 3 * JOBS_AN_AGENT * agents):
        return False
    if jobs * agents * (1 + len(problem.upper)) > MOST_NUMBERS:
        return False
    loads = loads_of(form)
    if not states_all(form, loads):
        return False
    if extras and is_capped(extras.gates) and not extras.gates.counts[:agents].all():
        return False
    real_pairs = problem.agent_start[agents]
    if real_pairs == 0 or not np.diff(problem.job_start).all():
        return False
    room = loads.soft[:, :agents].mean(axis=1)
    weight = problem.weight.sum(axis=1) / real_pairs
    fitting = float((room[weight > 0] / weight[weight > 0]).min(initial=jobs))
    held = fitting if has_gates(extras) else jobs / agents
    is_optional = real_pairs < len(problem.cost)
    return (min(held, fitting) if is_optional else max(held, jobs / agents)) <= JOBS_AN_AGENT


class Patterns:
    """Advances the search, a task at a time."""

    @classmethod
    def of(cls, shared: Shared) -> Self | None:
        """Return the method, if it suits the form."""
        return cls(shared) if suits(shared.form) else None

    def __init__(self, shared: Shared) -> None:
        self.incumbent, self.budget = shared.incumbent, shared.budget
        self.search: Search | None
        self.search, self.keeper = new_search(shared.form, shared.prices.least, shared.budget.seed)
        self.work = self.gained_at = 0
        self.rows, self.is_at_root = 0, True

    def share(self) -> float:
        """Return the share of all work that it asks for."""
        if self.search is None:
            return 0.0
        if self.budget.exact:
            return FULL_SHARE
        root_left = ROOT_WORK * self.rows**3 - self.work
        if self.is_at_root and self.budget.timed and root_left > self.budget.work_left():
            return LEAST_SHARE
        idle = self.work - self.gained_at
        patience = PATIENCE + ROW_PATIENCE * self.rows**3 + self.gained_at
        return (
            FULL_SHARE if idle < patience else FADED_SHARE if idle < 4 * patience else LEAST_SHARE
        )

    def plan(self) -> Task:
        """Return the next stretch of the search."""
        assert self.search
        run = partial(_advance, self.search, self.keeper, self.incumbent.best)
        return Task(run, self._finish, SLICE)

    def _finish(self, result: tuple[Report, bool]) -> int:
        (report, has_ended), incumbent = result, self.incumbent
        cutoff, gap = incumbent.cutoff, incumbent.cutoff - incumbent.bound
        incumbent.take(report.solution, report.bound)
        self.work += report.work
        if incumbent.cutoff < cutoff or incumbent.cutoff - incumbent.bound < 0.95 * gap:
            self.gained_at = self.work
        if self.search and self.search.master:
            self.rows, self.is_at_root = self.search.master.rows, self.search.is_at_root
        if has_ended:
            self.search = None  # This frees its memory.
        return report.work


def new_search(form: Form, prices: Floats, seed: int) -> tuple[Search, FormKeeper]:
    """Return the search of a form, and its incumbent."""
    keeper = FormKeeper(form)
    return Search(partial(group, form), keeper, prices, seed), keeper


def _advance(
    search: Search, keeper: FormKeeper, best: Solution | None, stop: Flags
) -> tuple[Report, bool]:
    """Do a task's work. Return what is known by then, and whether the search has ended."""
    if best:
        keeper.offer(best)
    cutoff = keeper.cutoff
    work, has_ended = search.advance(SLICE, stop)
    found = keeper.best if keeper.cutoff < cutoff or not best else None
    return Report(search.bound(), found, work), has_ended
